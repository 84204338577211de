"""Finds wording that is given in only one of the two languages."""

from collections.abc import Iterator

from msgspec import Struct

from bmsdiag.text import Text
from bmsdiag.vehicles.procedures.findings import Finding, Place
from bmsdiag.vehicles.procedures.sentences import blanks_in

_MISSING = {
    "en": Text("the English wording (en) is missing.", "缺少英文（en）。"),
    "zh": Text("the Chinese wording (zh) is missing.", "缺少中文（zh）。"),
}


def wordings(value: object, place: Place) -> Iterator[tuple[Place, Text]]:
    """Every wording in an entry, whether the entry is typed or still as TOML gave it."""
    if isinstance(value, Text):
        yield place, value
        return
    if isinstance(value, Struct):
        value = {name: getattr(value, name) for name in value.__struct_fields__}
    if isinstance(value, dict):
        if value.keys() & _MISSING.keys():
            yield place, Text(str(value.get("en", "")), str(value.get("zh", "")))
        for key, child in value.items():
            yield from wordings(child, place.at(str(key)))
    elif isinstance(value, list | tuple):
        for number, child in enumerate(value, 1):
            yield from wordings(child, place.at(str(number)))


def untranslated(value: object, place: Place) -> Iterator[Finding]:
    for where, text in wordings(value, place):
        missing = [language for language, words in (("en", text.en), ("zh", text.zh)) if not words.strip()]
        for language in missing:
            yield Finding(where, "missing-translation", _MISSING[language])
        if not missing and (odd := blanks_in(Text(text.en, "")) ^ blanks_in(Text("", text.zh))):
            problem = Text("only one language has {blank}.", "只有一种语言包含 {blank}。")
            yield Finding(where, "missing-translation", problem.format(blank=f"{{{min(odd)}}}"))
