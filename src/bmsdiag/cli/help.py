"""Help pages in the user's language. They are plain text, so that `--help` loads next to nothing."""

import re
import shutil
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING
from unicodedata import east_asian_width

from bmsdiag.cli.catalog import EXAMPLES, TASKS
from bmsdiag.text import Language, Text

if TYPE_CHECKING:
    from bmsdiag.cli.command import Command

_USAGE, _EXAMPLES = Text("Usage: ", "用法："), Text("Examples", "示例")
Rows = Iterable[tuple[str, Text]]


def overview(language: Language) -> str:
    about = Text(
        "Diagnose and service an EV battery's BMS over CAN.",
        "通过 CAN 诊断和维修电动汽车电池管理系统（BMS）。",
    )
    sections = [_section(task, commands.items(), language, 10) for task, commands in TASKS.items()]
    usage = _USAGE.say(language) + "bmsdiag COMMAND [OPTIONS]"
    return "\n\n".join([usage, about.say(language), *sections, _section(_EXAMPLES, EXAMPLES, language)])


def command_page(
    program: str, command: "Command | None", subcommands: Mapping[str, "Command"], language: Language
) -> str:
    from bmsdiag.cli.command import Argument

    usage = [program]
    own: list[tuple[str, Text]] = []
    shared: list[tuple[str, Text]] = []
    for parameter in command.parameters() if command else ():
        spec = parameter.spec
        if isinstance(spec, Argument):
            usage.append(spec.metavar if parameter.required else f"[{spec.metavar}]")
            own.append((spec.metavar, spec.help))
        else:
            row = (f"{', '.join(spec.flags.split())} {spec.metavar}".strip(), spec.help)
            (shared if parameter.shared else own).append(row)
    summaries = [
        (name, Text(*(words.partition("\n")[0] for words in (c.about.en, c.about.zh))))
        for name, c in subcommands.items()
    ]
    sections = [
        _USAGE.say(language) + " ".join([*usage, "[OPTIONS]" if command else "COMMAND"]),
        "\n".join(_wrap(command.about.say(language), _columns())) if command else "",
        _section(Text("Commands", "子命令"), summaries, language),
        _section(Text("Options", "选项"), own, language),
        _section(Text("Common options", "通用选项"), shared, language),
        _section(
            _EXAMPLES, ((line, Text("", "")) for line in (command.examples if command else ())), language
        ),
    ]
    return "\n\n".join(filter(None, sections))


def _section(title: Text, rows: Rows, language: Language, least: int = 0) -> str:
    said = [(name, words.say(language)) for name, words in rows]
    left = max([least, *(len(name) for name, _ in said)])
    lines = [title.say(language)] if said else []
    for name, words in said:
        for index, line in enumerate(_wrap(words, max(20, _columns() - left - 4))):
            lines.append(f"  {'' if index else name:{left}}  {line}".rstrip())
    return "\n".join(lines)


def _columns() -> int:
    return min(shutil.get_terminal_size().columns, 100) - 1


def _wrap(words: str, width: int) -> list[str]:
    if "\n" not in words and _width(words) <= width:
        return [words]
    lines = [""]
    for unit in re.findall(r"\n|[^\s\u2e80-\uffef]+ *|.[，。、；：）]* *", words):
        if unit == "\n" or (lines[-1] and _width(lines[-1] + unit.rstrip()) > width):
            lines.append("")
        lines[-1] += unit.strip("\n")
    return [line.rstrip() for line in lines]


def _width(words: str) -> int:
    return sum(2 if east_asian_width(character) in "WF" else 1 for character in words)
