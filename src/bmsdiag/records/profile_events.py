"""What is recorded when a workshop confirms a signal."""

from typing import Literal

from bmsdiag.records.events import Event
from bmsdiag.text import Text
from bmsdiag.vehicles.readings import Reading

Reference = Literal["meter", "dealer-tool"]


class SignalCompared(Event, frozen=True, kw_only=True, tag="signal-compared"):
    """The BMS's value beside an independent one. Only agreement confirms the signal."""

    label: Text
    reading: Reading
    item: int | None
    """Which value of an array, counted from 1."""
    against: Reference
    measured: float | str
    agreed: bool
