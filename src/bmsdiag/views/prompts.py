"""Questions to the technician. Nothing typed before a question appears can answer it."""

import sys

from bmsdiag.errors import NotDone
from bmsdiag.text import SPACE, Text, fold
from bmsdiag.views import keyboard
from bmsdiag.views.screen import Screen, Words

_YES = ("y", "yes", "是", "是的", "确认")
_NO = ("n", "no", "否", "不", "不是", "取消")


def ask(screen: Screen, question: Words) -> str | None:
    """A typed line, or None at the end of input. Check `keyboard.is_interactive()` first."""
    keyboard.discard_typeahead()
    screen.console.print(screen.styled((question, "bold"), " "), end="", soft_wrap=True)
    try:
        line = sys.stdin.readline()
    except UnicodeDecodeError:  # half a Chinese character, left by the backspace key
        return ask(screen, question)
    return line.strip().encode(errors="replace").decode() if line else None


def yes_or_no(typed: str) -> bool | None:
    answer = fold(typed)
    return True if answer in _YES else False if answer in _NO else None


def confirm(screen: Screen, question: Text, *, yes: bool, untouched: Text) -> None:
    """Returns only with consent. `untouched` says what has not happened, such as "Nothing was cleared."."""
    if yes:
        return
    if not keyboard.is_interactive():
        raise NotDone(
            SPACE.join(
                [Text("There is no terminal to ask for confirmation.", "没有可供确认的终端。"), untouched]
            ),
            Text("Run it in a terminal, or add --yes.", "请在终端中运行，或加上 --yes。"),
        )
    if not yes_or_no(
        ask(screen, Text("{question} [y/N]", "{question} [y 是 / N 否]").format(question=question)) or ""
    ):
        raise NotDone(untouched)
