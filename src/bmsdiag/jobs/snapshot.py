"""Quietly keeps what a swap would need, since a BMS is usually replaced because it is dead."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import timedelta

from bmsdiag.errors import BmsdiagError
from bmsdiag.jobs.swap.items import COUNTERS, TOTALS, is_blank, item_from, known_items, number_of
from bmsdiag.jobs.visit import Visit
from bmsdiag.records.backup import Item
from bmsdiag.records.store import Record, Records, kind_of
from bmsdiag.records.swap_events import SnapshotKept
from bmsdiag.vehicles.readings import Reading

_FRESH = timedelta(minutes=10)


def keep_snapshot(visit: Visit, *, changed: bool = False) -> None:
    """For after a command's answer is printed: brief, and never a failure. `changed`: a write came before."""
    from bmsdiag.uds.hurried import read_in_a_hurry

    names = known_items(visit.profile)
    if not visit.identity.vin or visit.is_other_make or visit.bms.link_failure or set(names) <= {"vin"}:
        return
    with suppress(BmsdiagError):
        last = _last(visit)
        is_fresh = (
            last is not None
            and last.ecu_serial == visit.identity.ecu_serial
            and timedelta(0) <= visit.clock.now() - last.time < _FRESH
        )
        if changed or not is_fresh:
            keep_readings(visit, read_in_a_hurry(visit.bms, names), changed=changed)


def keep_readings(visit: Visit, readings: Mapping[str, Reading], *, changed: bool = False) -> None:
    """Raises `NotSaved`. Values that look like a new unit's are dropped: they would hide the pack's own."""
    now = visit.clock.now()
    items = {
        name: item_from(reading, visit.profile.signals[name], "snapshot", now)
        for name, reading in readings.items()
        if reading.problem is None and not is_blank(name, reading)
    }
    if "vin" not in items or items["vin"].value != visit.identity.vin or len(items) == 1:
        return
    last = _last(visit)
    if last and not _is_other_pack(last.event.items, items):
        is_same_unit = visit.identity.ecu_serial and last.ecu_serial == visit.identity.ecu_serial
        # The same unit's counts fall when a contactor is replaced. Its totals fall only if somebody writes them.
        guarded = () if changed and is_same_unit else TOTALS if changed or is_same_unit else COUNTERS
        if any(_has_fallen(last.event.items.get(name), readings.get(name)) for name in guarded):
            return
    visit.record(SnapshotKept(items=items))


def newest_items(records: Records, vin: str) -> tuple[dict[str, Item], str | None]:
    """Each item as it was last seen, and the serial number of the BMS that was last seen."""
    items: dict[str, Item] = {}
    serial = None
    for record in records.find(SnapshotKept, vehicle=vin):
        newer, serial = record.event.items, record.ecu_serial
        items = newer if _is_other_pack(items, newer) else items | newer
    return items, serial


def vehicles_with_snapshots(records: Records) -> list[str]:
    """Last seen first."""
    if not records.path.exists():
        return []
    with records.database() as database:
        rows = database.execute(
            "SELECT vehicle FROM events WHERE kind = ? GROUP BY vehicle ORDER BY max(time) DESC",
            (kind_of(SnapshotKept),),
        )
        return [row[0] for row in rows]


def _last(visit: Visit) -> Record[SnapshotKept] | None:
    return next(iter(visit.records.find(SnapshotKept, vehicle=visit.identity.vehicle, newest=1)), None)


def _is_other_pack(older: Mapping[str, Item], newer: Mapping[str, Item]) -> bool:
    serials = [items["battery_serial"].value for items in (older, newer) if "battery_serial" in items]
    return len(set(map(str, serials))) == 2


def _has_fallen(was: Item | None, now: Reading | None) -> bool:
    before = number_of(was)
    if before is None or now is None or now.raw is None:
        return False
    return (0 if is_blank(now.name, now) else now.number or 0) < before
