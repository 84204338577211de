from pathlib import Path
from typing import Annotated, Literal

from bmsdiag.cli.command import Option, command
from bmsdiag.cli.connecting import connected
from bmsdiag.cli.options import Link, bad_value
from bmsdiag.errors import BadInput, NotDone
from bmsdiag.jobs.cells.survey import Survey, ensure_cells_known, survey_live, survey_recording
from bmsdiag.jobs.recordings.recording import Choices
from bmsdiag.text import Text
from bmsdiag.vehicles.chemistries import cell_data, chemistry_named
from bmsdiag.views.cells.survey import show_survey, survey_json
from bmsdiag.views.screen import Screen
from bmsdiag.views.vehicle import show_simulated, show_vehicle, vehicle_json

_UNITS: dict[str, Literal["V", "mV"]] = {"v": "V", "mv": "mV"}
_ROWS: dict[str, Literal["cells", "modules", "readings"]] = {
    "cells": "cells",
    "modules": "modules",
    "readings": "readings",
}


@command(
    Text(
        "Map every cell, and tell weak and high cells from sense-wire faults. "
        "From a recording under load, also rank the cells by sag.",
        "显示全部电芯的电压分布，区分电芯偏低、偏高和采样线故障。对于带载记录，还会按压降排序。",
    ),
    "bmsdiag cells",
    "bmsdiag cells --file measured.csv --chemistry lfp",
    "bmsdiag data cell_voltages pack_current --count 300 --csv drive.csv",
    "bmsdiag cells --file drive.csv",
)
def run(
    screen: Screen,
    link: Link,
    file: Annotated[
        Path | None,
        Option("-f --file", Text("Read a CSV file instead of the BMS", "读取 CSV 文件，不连接 BMS"), "CSV"),
    ] = None,
    chemistry: Annotated[
        str | None,
        Option(
            "--chemistry",
            Text("The kind of cell, for closer limits", "电芯类型，可使判定更准确"),
            "nmc|lfp",
            lambda _: cell_data().chemistries,
        ),
    ] = None,
    unit: Annotated[
        str | None,
        Option(
            "--unit",
            Text("Of the file's cell voltages", "文件中单体电压的单位"),
            "V|mV",
            lambda _: _UNITS.values(),
        ),
    ] = None,
    rows: Annotated[
        str | None,
        Option(
            "--rows",
            Text(
                "What the file's rows are: cells, modules or readings",
                "文件每行的含义：cells 电芯、modules 模组、readings 读数",
            ),
            "KIND",
            lambda _: _ROWS,
        ),
    ] = None,
    column: Annotated[
        str | None,
        Option(
            "--column",
            Text("The file's voltage column, by heading or number", "文件中电压列的标题或序号"),
            "NAME",
        ),
    ] = None,
) -> int:
    if chemistry and not chemistry_named(chemistry):
        raise bad_value("--chemistry", chemistry, Text(" or ", " 或 ").join(cell_data().chemistries))
    if unit and unit.lower() not in _UNITS:
        raise bad_value("--unit", unit, Text("V or mV", " V 或 mV"))
    if rows and rows.lower() not in _ROWS:
        raise bad_value("--rows", rows, Text("cells, modules or readings", " cells、modules 或 readings"))
    choices = Choices(_UNITS.get((unit or "").lower()), _ROWS.get((rows or "").lower()), column)
    if file:
        survey, about = _from_file(screen, link, file, choices, chemistry)
    elif choices != Choices():
        raise BadInput(
            Text("--unit, --rows and --column describe a file.", "--unit、--rows 和 --column 只用于文件。"),
            Text("Add --file, or leave them out.", "请加上 --file，或去掉这些选项。"),
        )
    else:
        survey, about = _from_bms(screen, link, chemistry)
    if screen.json:
        screen.emit({**about, **survey_json(survey)})
    else:
        show_survey(screen, survey)
    return 0 if survey.analysis.complete else NotDone.exit_status


def _from_file(
    screen: Screen, link: Link, file: Path, choices: Choices, chemistry: str | None
) -> tuple[Survey, dict[str, object]]:
    from bmsdiag.jobs.recordings.reader import read_recording

    profile = link.load()
    recording = read_recording(file, profile, choices)
    survey = survey_recording(file, recording, profile.pack, chemistry)
    if recording.simulated and not screen.json:
        show_simulated(screen)
    return survey, {"vin": None, "simulated": recording.simulated, "profile": profile.name}


def _from_bms(screen: Screen, link: Link, chemistry: str | None) -> tuple[Survey, dict[str, object]]:
    profile = link.load()
    if not link.sim:  # this needs no adapter to be told
        ensure_cells_known(profile)
    with connected(screen, link, profile) as visit:
        if not screen.json:
            show_vehicle(screen, visit)
        return survey_live(visit, chemistry), vehicle_json(visit)
