from typing import Annotated

from bmsdiag.cli.command import Argument, Option, command
from bmsdiag.cli.options import Vehicle, complete_codes
from bmsdiag.errors import BadInput, NotDone
from bmsdiag.jobs.alarms.lookup import alarms_meant
from bmsdiag.jobs.lookup import codes_meant, similar_codes
from bmsdiag.text import COMMA, Text
from bmsdiag.vehicles.codes import codes_of, unknown_code
from bmsdiag.vehicles.procedures.book import Procedures
from bmsdiag.vehicles.spelling import parse_code, tidy_code
from bmsdiag.views.alarms.listing import alarm_code_json, meaning_json, show_meaning
from bmsdiag.views.code import code_json, show_code
from bmsdiag.views.screen import Screen
from bmsdiag.views.tree import show_named_tree, tree_json


@command(
    Text(
        "Explain a fault code and print its tree. No adapter is needed.",
        "查看故障码说明及排查步骤，无需连接适配器。",
    ),
    "bmsdiag show P0AA073",
    "bmsdiag show p0aa0-73 --lang zh",
    "bmsdiag show insulation-test",
)
def run(
    screen: Screen,
    vehicle: Vehicle,
    typed: Annotated[
        list[str] | None,
        Argument(
            "CODE",
            Text(
                "The code as you would write it, or a tree's or alarm's name",
                "故障码、报警码，或流程、报警的名称",
            ),
            complete_codes,
        ),
    ] = None,
    everything: Annotated[
        bool, Option("--all", Text("Every code of the profile", "该车型的全部故障码"))
    ] = False,
) -> None:
    profile = vehicle.load()
    known = codes_of(profile)
    if not typed and not everything:
        raise BadInput(
            Text("Give a code, or --all.", "请给出故障码，或使用 --all。"),
            Text("For example: bmsdiag show P0AA073", "例如：bmsdiag show P0AA073"),
        )
    words = " ".join(typed or ())  # "P0AA0 73" arrives as two arguments
    procedures = Procedures(profile)
    numbered, alarms = alarms_meant(None if everything else words, profile)
    if everything:
        codes, named = list(known), [tree for tree in procedures.trees() if not tree.codes]
    elif words in procedures.ids and not tidy_code(words):
        codes, named = [], [procedures.tree(words)]
    elif numbered or alarms:
        codes, named = [], []
    else:
        codes, named = codes_meant(words, profile) or [parse_code(words)], []
    shown = [(code, known.get(code) or unknown_code(code), procedures.for_code(code)) for code in codes]
    if screen.json:
        screen.emit(
            {
                "codes": [
                    *({**code_json(code, meaning), **tree_json(tree)} for code, meaning, tree in shown),
                    *({**alarm_code_json(*each, profile), **tree_json(None)} for each in numbered.items()),
                ],
                "alarms": [meaning_json(each, profile) for each in alarms],
                "trees": [{"title": t.title, "symptoms": t.symptoms, **tree_json(t)} for t in named],
            }
        )
    else:
        for code, meaning, tree in shown:
            show_code(screen, code, meaning, tree)
            if tree is None and code in known:
                screen.say(
                    Text(
                        "The profile has no procedure for this code.", "该车型配置中没有此故障码的排查步骤。"
                    )
                )
            screen.say()
        for tree in named:
            show_named_tree(screen, tree)
            screen.say()
        for each in alarms:
            show_meaning(screen, each, profile)
            screen.say()
    if codes and codes[0] not in known:
        similar = similar_codes(codes[0], profile)
        raise NotDone(
            Text(
                "The profile {name} does not describe {code}.", "车型配置 {name} 中没有 {code} 的说明。"
            ).format(name=profile.name, code=codes[0]),
            Text("Similar codes: {codes}", "相近的故障码：{codes}").format(codes=COMMA.join(similar))
            if similar
            else Text("Choose the vehicle's profile with -p.", "请用 -p 选择对应的车型配置。"),
        )
