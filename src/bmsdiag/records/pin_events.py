"""A connector measured pin by pin. One job is one checklist."""

from typing import Literal

from bmsdiag.records.events import Event
from bmsdiag.text import Text

PinVerdict = Literal["normal", "abnormal", "unjudged", "skipped"]


class PinsStarted(Event, frozen=True, kw_only=True, tag="pins-started"):
    """A pin of `pins` with no `PinMeasured` in the job was never reached."""

    connector: str
    label: Text
    pins: tuple[str, ...]
    scripted: bool


class PinMeasured(Event, frozen=True, kw_only=True, tag="pin-measured"):
    """A later one for the same pin corrects an earlier one."""

    connector: str
    pin: str
    label: Text
    condition: Text | None
    normal: Text | None
    verdict: PinVerdict
    by: Literal["tool", "technician"] | None = None
    """Who gave a verdict of normal or abnormal."""
    number: float | None = None
    """None with no reading, and for OL, which has `over_range`."""
    unit: str = ""
    over_range: bool = False
