import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated, Any

from bmsdiag.cli.changing import Changing
from bmsdiag.cli.command import Argument, Option, command
from bmsdiag.cli.guide_opening import Opening, show_workplace
from bmsdiag.cli.guide_resuming import abandon_job, earlier_job, job_meant, list_jobs, resume_job
from bmsdiag.cli.guide_sitting import Sitting, Wishes
from bmsdiag.cli.options import Link, Vehicle, bad_value, complete_codes
from bmsdiag.errors import BadInput, NoLink, NotDone
from bmsdiag.jobs.fault_codes import describe, read_codes
from bmsdiag.jobs.guide import starting
from bmsdiag.jobs.guide.job import Workplace
from bmsdiag.jobs.guide.media import read_media
from bmsdiag.jobs.guide.planning import codes_left
from bmsdiag.jobs.guide.script import parse_answers
from bmsdiag.jobs.guide.walker import GRAVE
from bmsdiag.jobs.snapshot import keep_snapshot
from bmsdiag.jobs.typed_values import is_vin
from bmsdiag.records.guide_events import Reach
from bmsdiag.records.store import new_id
from bmsdiag.settings import load_settings
from bmsdiag.text import Text
from bmsdiag.uds.faults import FaultList
from bmsdiag.uds.identity import Identity
from bmsdiag.vehicles.codes import codes_of
from bmsdiag.vehicles.procedures.book import Procedures
from bmsdiag.vehicles.procedures.model import Tree
from bmsdiag.vehicles.profile import Profile
from bmsdiag.views.faults import show_faults, show_hazards, show_next
from bmsdiag.views.guide.lists import pick, show_symptoms, symptoms_json
from bmsdiag.views.guide.transcript import show_marked
from bmsdiag.views.labels import HAZARDS
from bmsdiag.views.screen import Screen


def _complete(typed: Mapping[str, Any]) -> Iterable[str]:
    return dict.fromkeys([*complete_codes(typed), *Procedures(Vehicle(typed.get("profile")).load()).ids])


@command(
    Text(
        "Go from a fault code or a symptom to the repair. The tool answers what the bus can tell. "
        "With no code, it reads them all and plans the visit.",
        "从故障码或故障现象一步步引导到维修结论，总线能回答的由工具自动回答。不给故障码时，读取全部故障码并安排诊断顺序。",
    ),
    "bmsdiag guide --sim",
    "bmsdiag guide P0AA073",
    "bmsdiag guide --resume",
    "bmsdiag guide insulation-test",
    "bmsdiag guide P0AA073 --offline --answers 1=done,2=yes,3=yes,4=no",
)
def run(
    screen: Screen,
    link: Link,
    changing: Changing,
    target: Annotated[
        list[str] | None,
        Argument(
            "CODE",
            Text(
                "A code, a procedure, a job, or a symptom's words", "故障码、流程名称、任务编号或现象关键词"
            ),
            _complete,
        ),
    ] = None,
    symptom: Annotated[
        bool,
        Option(
            "--symptom", Text("List or search the procedures that need no code", "列出或查找无需故障码的流程")
        ),
    ] = False,
    resume: Annotated[
        bool, Option("--resume", Text("Go on with an unfinished job", "继续未完成的任务"))
    ] = False,
    jobs: Annotated[bool, Option("--jobs", Text("List the unfinished jobs", "列出未完成的任务"))] = False,
    abandon: Annotated[
        bool, Option("--abandon", Text("Give up an unfinished job", "放弃一个未完成的任务"))
    ] = False,
    offline: Annotated[
        bool,
        Option("--offline", Text("Use no adapter; you answer every step", "不用适配器，每一步都由人回答")),
    ] = False,
    vin: Annotated[
        str | None,
        Option("--vin", Text("The vehicle, offline or to resume", "指定车辆（离线或继续任务时）"), "VIN"),
    ] = None,
    answers: Annotated[
        str | None,
        Option(
            "--answers", Text("By step: 1=done,2=yes,3=4.26V", "按步骤给出回答：1=done,2=yes,3=4.26V"), "LIST"
        ),
    ] = None,
    note: Annotated[
        list[str] | None, Option("--note", Text("Add a note to the job", "给任务添加备注"), "TEXT")
    ] = None,
    attach: Annotated[
        list[Path] | None,
        Option("--attach", Text("Add a photo or video to the job", "给任务附上照片或视频"), "FILE"),
    ] = None,
) -> None:
    if symptom + resume + jobs + abandon > 1:
        raise BadInput(
            Text(
                "Give only one of --symptom, --resume, --jobs and --abandon.",
                "--symptom、--resume、--jobs、--abandon 只能选一个。",
            )
        )
    if len(target or ()) > 1 and not symptom:
        raise BadInput(
            Text("Give one code or procedure.", "一次只能给出一个故障码或流程。"),
            Text(
                "With none, all the codes are taken in turn. For words, add --symptom.",
                "不给则依次处理全部故障码；按文字查找请加 --symptom。",
            ),
        )
    words, vin = " ".join(target or ()), None if vin is None else _checked_vin(vin)
    script = None if answers is None else parse_answers(answers)
    wishes = Wishes(script, changing.yes, note or (), [read_media(path) for path in attach or ()])
    with ExitStack() as stack:
        opening = Opening(screen, link, changing, stack)
        if jobs:
            list_jobs(opening, vin)
        elif abandon:
            abandon_job(opening, job_meant(opening, wishes, words, vin, must_be_named=True))
        elif resume:
            resume_job(opening, wishes, job_meant(opening, wishes, words, vin), offline=offline)
        else:
            _begin(opening, wishes, words, vin, offline=offline, symptom=symptom)


def start_guide(screen: Screen, link: Link, code: str | None) -> int:
    """For other commands: walks the code's tree or, with None, plans the visit. It opens a link of its own."""
    with ExitStack() as stack:
        _begin(
            Opening(screen, link, Changing(), stack), Wishes(), code or "", None, offline=False, symptom=False
        )
    return 0


def _checked_vin(typed: str) -> str:
    vin = unicodedata.normalize("NFKC", typed).strip().upper()
    if not is_vin(vin):
        raise bad_value(
            "--vin",
            typed,
            Text("17 letters and digits, without I, O or Q", " 17 位字母和数字（不含 I、O、Q）"),
        )
    return vin


def _begin(
    opening: Opening, wishes: Wishes, words: str, vin: str | None, *, offline: bool, symptom: bool
) -> None:
    screen, link = opening.screen, opening.link
    profile = link.load()
    book = Procedures(profile)
    tree, code = starting.tree_meant(words, profile, book) if words and not symptom else (None, None)
    if symptom and (tree := _by_symptom(opening, wishes, profile, book, words)) is None:
        return
    if offline and tree is None:
        raise BadInput(
            Text("Offline, the tool cannot read the codes.", "离线时无法读取故障码。"),
            Text("Name one: bmsdiag guide CODE --offline", "请指定故障码：bmsdiag guide 故障码 --offline"),
        )
    if code in codes_of(profile) and code and (hazard := codes_of(profile)[code].hazard) in GRAVE and hazard:
        show_marked(screen, "!", HAZARDS[hazard], "bold red")
    plan = new_id()
    workplace = None if offline else _read_first(opening, profile, book, tree, vin, plan)
    if workplace is None:
        workplace = opening.offline(profile, book, Identity(vin=vin, simulated=link.sim))
        show_workplace(screen, workplace)
    reach: Reach = "offline" if workplace.connect is None else "simulator" if link.sim else "adapter"
    sitting = Sitting(screen, link, wishes, workplace, plan, reach, starting.reference_to(profile))
    if wishes.at_keyboard and (job := earlier_job(screen, workplace, tree)):
        sitting.plan = job.start.plan
        sitting.run(job)
    else:
        sitting.run(sitting.start(tree, code) if tree else None)


def _read_first(
    opening: Opening, profile: Profile, book: Procedures, tree: Tree | None, vin: str | None, plan: str
) -> Workplace | None:
    """Saves every code and freeze frame before a tree can clear them. None where no BMS is needed, or there."""
    screen, link = opening.screen, opening.link
    is_optional = tree is not None and not (link.sim or link.interface or starting.needs_bus(book, tree))
    if is_optional and not load_settings().interface:
        return None
    try:
        with opening.first_contact(profile, book, vin) as (workplace, visit):
            show_workplace(screen, workplace)
            if tree is None:
                _show_first_read(screen, workplace, read_codes(visit, details=True, job=plan).faults, plan)
            else:
                with suppress(NotDone, NoLink):  # a step that needs the list says what is wrong with it
                    read_codes(visit, details=True, job=plan)
            keep_snapshot(visit)
            return workplace
    except NoLink as error:
        if is_optional:
            return None
        if tree:
            hint = Text("To go on without the BMS, add --offline.", "不连接 BMS 也可以诊断：加上 --offline。")
            error.next_step = Text("\n", "\n").join([*filter(None, [error.next_step]), hint])
        raise


def _show_first_read(screen: Screen, workplace: Workplace, faults: FaultList, plan: str) -> None:
    described = describe(faults.faults, workplace.profile)
    if faults.complete and codes_left(workplace, plan):
        show_hazards(screen, described)
    else:
        show_faults(screen, faults, described)
    if not faults.complete:
        raise NotDone(
            Text("A visit cannot be planned from part of the list.", "故障码列表不完整，无法安排诊断顺序。"),
            Text("Check the cable and its termination, and try again.", "请检查线缆及终端电阻后重试。"),
        )


def _by_symptom(
    opening: Opening, wishes: Wishes, profile: Profile, book: Procedures, words: str
) -> Tree | None:
    screen, trees = opening.screen, starting.by_symptom(book, words)
    if not trees:
        none = Text(
            "The profile {profile} has no procedure by symptom.",
            "车型配置 {profile} 中没有按现象排查的流程。",
        )
        if words:
            none = Text(
                "No procedure of the profile {profile} matches “{words}”.",
                "车型配置 {profile} 中没有与“{words}”相符的流程。",
            )
        raise NotDone(
            none.format(profile=profile.name, words=words),
            Text(
                "--symptom alone lists them all; bmsdiag search TEXT looks through the codes.",
                "只用 --symptom 可列出全部流程；bmsdiag search 文字 可查找故障码。",
            ),
        )
    if len(trees) == 1 and words and wishes.answers is not None:
        return trees[0]
    if screen.json and wishes.answers is None:
        screen.emit(symptoms_json(trees))
        return None
    show_symptoms(screen, trees)
    if wishes.answers is not None:
        raise BadInput(
            Text(
                "--answers needs one procedure: give its name.", "--answers 只能用于一个流程，请给出其名称。"
            )
        )
    if not wishes.at_keyboard:
        show_next(screen, opening.link.suggest("guide NAME"))
        return None
    number = pick(
        screen, range(1, len(trees) + 1), Text("start it", "开始该流程"), 1 if len(trees) == 1 else None
    )
    return trees[number - 1] if number else None
