"""Confirms a `related` signal by comparing it with a meter or the dealer tool."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from bmsdiag.clock import day
from bmsdiag.errors import BadInput, NotDone
from bmsdiag.files import already_exists, unwritable
from bmsdiag.jobs.meter_values import parse_value
from bmsdiag.jobs.visit import Visit
from bmsdiag.records.profile_events import Reference, SignalCompared
from bmsdiag.text import SPACE, Text, fold
from bmsdiag.vehicles.library import user_folder
from bmsdiag.vehicles.loader import load_profile
from bmsdiag.vehicles.profile import Profile, section_parts
from bmsdiag.vehicles.readings import Number, Reading
from bmsdiag.vehicles.signals import Signal
from bmsdiag.vehicles.writer import add_to_profile, reference_to, save_profile

UNCHANGED = Text("Nothing was confirmed.", "未确认任何信号。")
_NEW_FILE = Text("Give a new file with -o.", "请用 -o 指定一个新文件。")
_SUFFIX = "-workshop"
_SHARE = 0.01
_DEGREES = 2
_CELSIUS = ("°C", "C", "celsius")


@dataclass(frozen=True)
class Comparison:
    name: str
    item: int | None
    against: Reference
    typed: str


def ensure_confirmable(profile: Profile, name: str) -> None:
    source = profile.signals[name].source
    if source == "simulated":
        why = Text("{name} is made up for the simulator.", "{name} 仅为模拟器虚构。")
    elif source != "related":
        why = Text(
            "{name} needs no confirming: its source is “{source}”.", "{name} 无需确认：其来源为“{source}”。"
        )
    else:
        return
    raise NotDone(
        why.format(name=name, source=source),
        Text(
            "To see which signals are unverified: bmsdiag profile show",
            "查看哪些信号未验证：bmsdiag profile show",
        ),
    )


def destination(profile: Profile, output: Path | None) -> tuple[Profile, Path]:
    """The profile to read with and the file to write: a new one on top, or the one made for an earlier signal."""
    stem = "".join(c if c.isalnum() else "-" for c in profile.name)
    usual = profile.path if profile.name.endswith(_SUFFIX) else user_folder() / f"{stem}{_SUFFIX}.toml"
    path = output or usual
    if _is_file_of(profile, path) or not path.exists():
        return profile, path
    with suppress(BadInput):
        earlier = load_profile(str(path.absolute()))
        if earlier.name.endswith(_SUFFIX) and any(_is_file_of(profile, each.path) for each in earlier.layers):
            return earlier, path
    raise NotDone(already_exists(path).message, _NEW_FILE)


def ensure_room_for(profile: Profile, name: str, path: Path) -> None:
    own = (table for _, table in section_parts(profile.layers[-1], "signals"))
    if _is_file_of(profile, path) and any(name in table for table in own):
        defined = Text(
            "{path} defines {name} itself, and is not rewritten.",
            "{path} 自身已定义 {name}，不会改写该文件。",
        )
        raise BadInput(defined.format(path=path, name=name), _NEW_FILE)


def _is_file_of(profile: Profile, path: Path) -> bool:
    return path.resolve() == profile.path.resolve()


def read_for_comparison(visit: Visit, name: str, item: int | None) -> tuple[Reading, Number | str]:
    """The reading and its one value to compare. Raises if that could prove nothing."""
    if visit.identity.simulated:
        raise NotDone(
            SPACE.join(
                [
                    Text("The simulator proves nothing about a vehicle.", "模拟器不能证明真实车辆的情况。"),
                    UNCHANGED,
                ]
            ),
            Text("Connect the vehicle and run it again.", "请连接真实车辆后重新运行。"),
        )
    if visit.is_other_make:
        other = Text("This vehicle is of another make than the profile.", "该车辆与车型配置不属于同一品牌。")
        raise NotDone(
            SPACE.join([other, UNCHANGED]),
            Text("Choose its own profile with -p.", "请用 -p 选择该车的车型配置。"),
        )
    reading = visit.bms.read([name])[name]
    if visit.bms.link_failure:
        raise visit.bms.link_failure
    values = reading.value if isinstance(reading.value, list) else [reading.value]
    if not 1 <= (item or 1) <= len(values) and not reading.problem:
        raise BadInput(
            Text("{name} has {n} values.", "{name} 共有 {n} 个数值。").format(name=name, n=len(values)),
            Text("Give an --item within that.", "请给出此范围内的 --item。"),
        )
    if reading.problem or (value := values[(item or 1) - 1]) is None:
        unsound = Text("The BMS gave no sound value for {name}.", "BMS 未给出 {name} 的有效数值。")
        raise NotDone(
            SPACE.join([unsound.format(name=name), UNCHANGED]),
            Text("To see why: bmsdiag data {name}", "查看原因：bmsdiag data {name}").format(name=name),
        )
    if not isinstance(value, str) and abs(value) <= 2 * _tolerance(visit.profile, name, value):
        near_zero = Text(
            "{name} reads {value}, too near zero to prove its scale.",
            "{name} 的读数为 {value}，太接近零，无法验证比例系数。",
        )
        raise NotDone(
            SPACE.join([near_zero.format(name=name, value=value), UNCHANGED]),
            Text(
                "Try again when it is larger, such as a current under load.",
                "请在数值较大时重试，例如带负载时的电流。",
            ),
        )
    return reading, value


def _tolerance(profile: Profile, name: str, value: Number) -> float:
    """1 % and one step; 2 degrees for a temperature; nothing for a count."""
    signal = profile.signals[name]
    if signal.unit in _CELSIUS:
        return _DEGREES
    if isinstance(value, int) and not signal.unit:
        return 0
    first = profile.signals[signal.parts[0]] if signal.parts else None
    unknown = signal.equation or (first and first.equation)
    step = 0 if unknown else abs(signal.scale * (first.scale if first else 1))
    return _SHARE * abs(value) + step


def compare(visit: Visit, comparison: Comparison, shown: tuple[Reading, Number | str]) -> SignalCompared:
    """Against the value that was shown and a fresh one, since it may have moved. The result is recorded."""
    name, profile = comparison.name, visit.profile
    reading, value = shown
    measured = comparison.typed.strip() if isinstance(value, str) else _number(comparison.typed, reading.unit)

    def agrees(value: Number | str) -> bool:
        if isinstance(value, str) or isinstance(measured, str):
            return fold(str(value)) == fold(str(measured))
        return abs(value - measured) <= _tolerance(profile, name, value) + 1e-9

    visit.ensure_same_bms(UNCHANGED)
    if not agrees(value):
        reading, value = read_for_comparison(visit, name, comparison.item)
    event = SignalCompared(
        label=profile.label(name),
        reading=reading,
        item=(comparison.item or 1) if isinstance(reading.value, list) else None,
        against=comparison.against,
        measured=measured,
        agreed=agrees(value),
    )
    visit.record(event)
    if not event.agreed:
        differ = Text(
            "The BMS says {value} and you measured {measured}: they do not agree.",
            "BMS 读数为 {value}，实测为 {measured}，两者不一致。",
        )
        said, typed = (f"{each} {reading.unit}".strip() for each in (value, measured))
        raise NotDone(
            SPACE.join([differ.format(value=said, measured=typed), UNCHANGED]),
            Text(
                "Measure again. If they still differ, do not rely on this signal.",
                "请重新测量。若仍不一致，请勿采信该信号。",
            ),
        )
    return event


def _number(typed: str, unit: str) -> float:
    value = parse_value(
        typed,
        {"volts": "V", "millivolts": "mV", "amps": "A", "celsius": "°C", "percent": "%"}.get(unit, unit),
    )
    if value.number is None or value.over_range:
        raise BadInput(
            Text("A reading that is over range confirms nothing.", "超出量程的读数不能用于确认。"),
            Text("Measure in a range that shows a number.", "请换用能显示具体数值的量程。"),
        )
    return value.number


def save_confirmation(visit: Visit, event: SignalCompared, path: Path) -> Profile:
    """Seeing a value proves how to read it, and nothing about writing it."""
    profile, name = visit.profile, event.reading.name
    measured = f"{event.measured} {event.reading.unit}".strip() + (
        f" at no. {event.item}" if event.item else ""
    )
    note = f"{day(visit.clock.now())}, {visit.identity.vehicle}, {event.against} {measured}"
    signal: Signal = replace(profile.signals[name], source="confirmed", writable=False, checked=note)
    address = visit.bms.channel.transport.address
    bus = {key: getattr(address, key) for key in ("tx", "rx", "tx_address", "rx_address")}
    if _is_file_of(profile, path):
        if any(getattr(profile.bus, key) != value for key, value in bus.items()):
            other = Text("{path} is for a BMS at another address.", "{path} 对应的是另一地址上的 BMS。")
            raise NotDone(SPACE.join([other.format(path=path), UNCHANGED]), _NEW_FILE)
        return add_to_profile(path, {"signals": {name: signal}})
    if path.parent == user_folder():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise unwritable(path, error) from error
    document = {
        "name": profile.name.removesuffix(_SUFFIX) + _SUFFIX,
        "title": profile.title,
        "extends": reference_to(profile),
        "bus": bus | {"source": "confirmed"},
        "signals": {name: signal},
    }
    return save_profile(path, document, comment="Signals that this workshop has checked on a vehicle.")
