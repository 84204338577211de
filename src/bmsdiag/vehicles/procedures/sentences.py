"""Fills the `{blanks}` of a wording. Text from a file never goes through str.format."""

import re
from collections.abc import Mapping, Sequence

from bmsdiag.text import COMMA, Language, Text

_BLANK = re.compile(r"\{([a-z_]+)\}")
_SPANS = (
    (86400, Text("day", "天")),
    (3600, Text("hour", "小时")),
    (60, Text("minute", "分钟")),
    (1, Text("second", "秒")),
)
_HAN = "[\u4e00-\u9fff]"
_TOUCHING = re.compile(f"(?<={_HAN})(?=[A-Za-z0-9])|(?<=[A-Za-z0-9Ω%])(?={_HAN})")


def blanks_in(wording: Text) -> set[str]:
    return set(_BLANK.findall(wording.en + wording.zh))


def fill(wording: Text, values: Mapping[str, Text]) -> Text:
    def filled(language: Language, words: str) -> str:
        return _BLANK.sub(
            lambda blank: values[blank[1]].say(language) if blank[1] in values else blank[0], words
        )

    # A wording cannot know whether its blank will hold Chinese or Latin letters, which take a space.
    return Text(filled("en", wording.en), _TOUCHING.sub(" ", filled("zh", wording.zh)))


def duration(seconds: float) -> Text:
    size, unit = next((span for span in _SPANS if seconds % span[0] == 0), _SPANS[-1])
    amount = f"{seconds / size:.10g}"
    return Text(f"{amount} {unit.en}{'' if amount == '1' else 's'}", f"{amount} {unit.zh}")


def listed(items: Sequence[Text | str], last: Text) -> Text:
    """`a, b and c`, where `last` is the joining word."""
    return last.join([COMMA.join(items[:-1]), items[-1]] if len(items) > 1 else items)
