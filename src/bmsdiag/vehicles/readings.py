"""Bytes from the BMS, turned into a value or into the reason why there is none."""

from collections.abc import Sequence
from typing import Literal

from msgspec import Struct

from bmsdiag.text import Text
from bmsdiag.vehicles.signals import Layout, Signal, Source

Number = int | float
Value = Number | str | list[Number | None] | None
Problem = Literal[
    # There is no value:
    "refused",
    "no-answer",
    "invalid",
    "withheld",
    "too-short",
    "not-programmed",
    "not-available",
    # There is a value, and it is in doubt:
    "implausible",
    "too-long",
]


class Reading(Struct, frozen=True, kw_only=True, omit_defaults=True):
    name: str
    value: Value
    unit: str
    raw: str | None
    """Everything the BMS sent after the identifier, as unspaced hex."""
    source: Source
    problem: Problem | None = None
    detail: Text | None = None

    @property
    def trusted(self) -> bool:
        """Whether this reading may decide a step or an alarm alone."""
        return self.value is not None and self.problem is None and self.source != "related"

    @property
    def number(self) -> Number | None:
        return self.value if isinstance(self.value, int | float) else None

    @property
    def numbers(self) -> list[Number]:
        """The known numbers of an array, or the one number, or none."""
        items = self.value if isinstance(self.value, list) else [self.number]
        return [item for item in items if item is not None]


def missing(name: str, signal: Signal, problem: Problem, detail: Text | None = None) -> Reading:
    return Reading(
        name=name,
        value=None,
        unit=signal.unit,
        raw=None,
        source=signal.source,
        problem=problem,
        detail=detail,
    )


def decode(name: str, layout: Layout, payload: bytes, source: Source) -> Reading:
    value, problem = _value(layout, payload)
    return Reading(
        name=name, value=value, unit=layout.unit, raw=payload.hex().upper(), source=source, problem=problem
    )


def combine(name: str, signal: Signal, parts: Sequence[Reading]) -> Reading:
    """The array that several readings form. A lost part keeps its place, so that cell numbers stay true."""
    values: list[Number | None] = []
    for part in parts:
        items = part.value if isinstance(part.value, list) else [part.number]
        values += [None if item is None else _scaled(signal, item) for item in items]
    doubtful = next((part for part in parts if part.problem), None)
    if doubtful and doubtful.problem and all(value is None for value in values):
        return missing(name, signal, doubtful.problem, doubtful.detail)
    return Reading(
        name=name,
        value=values,
        unit=signal.unit,
        raw="".join(dict.fromkeys(part.raw or "" for part in parts)),
        source=signal.source,
        problem=doubtful.problem if doubtful else _doubt(signal, values),
        detail=doubtful.detail if doubtful else None,
    )


def _value(layout: Layout, payload: bytes) -> tuple[Value, Problem | None]:
    data = payload[layout.start or 0 :]
    size = layout.size or len(data)
    own, surplus = data[:size], data[size:] if layout.start is None else b""
    if layout.type == "ascii":
        if not own.strip(b"\xff\x00 "):
            return None, "not-programmed"
        if len(own) < size:
            return None, "too-short"
        words = own.strip(b"\xff\x00 ").decode("ascii", "replace")
        if not (words.isascii() and words.isprintable()):
            return "".join(c if c.isprintable() else "\ufffd" for c in words), "implausible"
        return words, "too-long" if surplus.strip(b"\xff\x00 ") else None
    if not own or len(own) < size or size % layout.width:
        return None, "too-short"
    if layout.type == "bytes":
        return own.hex().upper(), "too-long" if surplus else None
    numbers = _numbers(layout, own)
    if all(number is None for number in numbers):
        return None, "not-available"
    problem = _doubt(layout, numbers) or ("too-long" if surplus else None)
    return numbers if layout.count else numbers[0], problem


def _numbers(layout: Layout, data: bytes) -> list[Number | None]:
    width, signed = layout.width, str(layout.type).startswith("i")
    raws = (
        int.from_bytes(data[at : at + width], layout.endian, signed=signed)
        for at in range(0, len(data), width)
    )
    return [None if raw in layout.unavailable else _scaled(layout, raw) for raw in raws]


def _scaled(layout: Layout, raw: Number) -> Number:
    # Rounding removes only the binary noise: 3359 * 0.1 is 335.90000000000003.
    return round(raw * layout.scale + layout.offset, 9)


def is_plausible(layout: Layout, number: Number) -> bool:
    return (layout.min is None or number >= layout.min) and (layout.max is None or number <= layout.max)


def _doubt(layout: Layout, numbers: Sequence[Number | None]) -> Problem | None:
    if any(number is not None and not is_plausible(layout, number) for number in numbers):
        return "implausible"
    return "not-available" if None in numbers else None
