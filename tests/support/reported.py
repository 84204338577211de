"""Records to report on: a simulated vehicle's year, made with the commands, and real ones written event by event."""

import io
import re
from contextlib import closing, redirect_stderr, redirect_stdout
from datetime import UTC, datetime, timedelta
from html import unescape
from pathlib import Path

import pytest
from PIL import Image

from bmsdiag.cli.main import run
from bmsdiag.clock import Clock
from bmsdiag.records.events import ValuesRead
from bmsdiag.records.guide_events import GuideEnded, GuideStarted, MediaAttached
from bmsdiag.records.store import Records, records_path
from bmsdiag.text import Text
from bmsdiag.uds.identity import Identity
from bmsdiag.vehicles.readings import Reading

VIN = "LGWEEUA59NE000123"
START = datetime(2025, 3, 3, 9, tzinfo=UTC)
AT = {"tree": "P0AA072", "step": 1}
ENDED = GuideEnded(path=(1,), outcomes=())


def live_a_year(folder):
    """An intermittent fault twice, then a welded contactor, a BMS swap, and a weak cell that needs a follow-up."""
    photo, backup = folder / "meter.jpg", folder / "backup.json"
    Image.new("RGB", (1200, 900), "slategray").save(photo)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BMSDIAG_HOME", str(folder / "home"))
        patch.setattr(Clock, "sleep", lambda self, seconds: None)

        def do(days_ago, *commands):
            patch.setattr(Clock, "now", lambda self: datetime.now(UTC) - timedelta(days=days_ago))
            for command in commands:
                words = [{"PHOTO": str(photo), "BACKUP": str(backup)}.get(w, w) for w in command.split()]
                with redirect_stdout(io.StringIO()) as said, redirect_stderr(said):
                    status = run([*words, *["--sim"] * (words[0] != "sim")])
                assert status == ("P198500" in words), f"{command}: {said.getvalue()}"

        for days_ago in (200, 90):
            do(days_ago, "sim reset intermittent", "cells")
            do(days_ago, "guide P0AA072 --yes --answers 1=done,2=done,3=done", "read-dtc")
        do(
            0,
            *("sim reset welded-contactor", "read-dtc --details", "cells"),
            "guide P0AA073 --yes --attach PHOTO --answers 1=done,3=done,4=no,repair=replace-bdu,contactor=0.2Ω",
            *("swap backup BACKUP", "sim fit-blank", "swap restore BACKUP --yes", "sim power-cycle"),
            *("swap verify BACKUP --power-cycled", "sim scenario weak-cell", "sim power-cycle", "sim hv on"),
            *("swap --backup BACKUP --yes", "guide P198500 --answers 1=done", "cells"),
        )
    return folder / "home"


def record(*events, day=0.0, job=None, vin=VIN, profile="gwm", serial="BMS-1"):
    """Files these a minute apart, from `day` days after `START`."""
    with closing(Records(records_path(simulated=False), Clock())) as records:
        for minute, event in enumerate(events):
            moment = START + timedelta(days=day, minutes=minute)
            records.add(Identity(vin=vin, ecu_serial=serial), profile, event, job, at=moment)


def attach(content):
    with closing(Records(records_path(simulated=False), Clock())) as records:
        return records.attach(content)


def reading(name, value, unit="", raw="00", source="confirmed", **more):
    return Reading(name=name, value=value, unit=unit, raw=raw, source=source, **more)


def good_values():
    return ValuesRead(readings=(reading("soh", 95, "%"), reading("cell_voltages", [3.7] * 106, "V")))


def words_of(path, section=None):
    """What a reader sees of a page, or of the section with this id."""
    page = Path(path).read_text(encoding="utf-8").partition("<body>")[2]
    if section:
        page = re.search(rf'<section[^>]* (?:id|class)="{section}".*?</section>', page, re.DOTALL)[0]
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", page)).split())


def started(code, title="A fault", reach="adapter", **more):
    return GuideStarted(
        tree=code,
        title=Text(title, title),
        codes=(code,),
        present=True,
        fingerprint="",
        plan="",
        reach=reach,
        profile="gwm",
        **more,
    )


def attached(content, name, media_type):
    return MediaAttached(**AT, name=name, media_type=media_type, size=len(content), sha256=attach(content))
