"""byd-atto3 and haval-hev through `data`, on every reply that was recorded from those vehicles."""

from collections import defaultdict

import pytest

from tests.support.reference import obdb_cases, reassemble
from tests.support.replaying import ReplayingEcu

pytestmark = pytest.mark.shared
# By identifier: our signals, in the order of the recording's expected values.
ATTO = {
    "0005": "soc",
    "0008": "pack_voltage",
    "0009": "pack_current",
    "000A": "charge_power_limit",
    "000B": "charge_count",
    "000E": "discharge_power_limit",
    "000F": "charge_ah",
    "0011": "charge_energy",
    "002A": "lowest_cell",
    "002B": "cell_voltage_min",
    "002C": "highest_cell",
    "002D": "cell_voltage_max",
    "002F": "temperature_min",
    "0031": "temperature_max",
    "0032": "temperature_mean",
    "1FFC": "nominal_soc nominal_capacity",
    "1FFE": "factory_soc factory_capacity",
}
JOLION = {
    "E006": "pack_voltage",
    "E007": "cell_voltage_sum",
    "E008": "cell_voltage_max",
    "E009": "cell_voltage_min",
    "E00A": "highest_cell",
    "E00B": "lowest_cell",
    "E088": "temperature_max",
    "E089": "temperature_min",
    "E0A1": "temperature_mean",
    "E0A4": "pack_current",
    "E0C6": "discharge_current_limit",
    "E0C8": "charge_current_limit",
    "E0DD": "last_sleep",
    "E0E4": "coolant_inlet_temperature",
    "E0F1": "cell_soc_max",
    "E0F2": "cell_soc_min",
    "E0F4": "soc",
    "E0F5": "soh",
    "E0F6": "energy",
    "E13D": "discharge_power_limit_2s",
    "E13E": "discharge_power_limit_10s",
    "E13F": "charge_power_limit_2s",
    "E140": "charge_power_limit_10s",
    "E15B": "ah_counter_1",
    "E15C": "ah_counter_2",
}
H6 = {"E114": "cell_voltages", "E115": "module_temperatures"}
IN_MILLIVOLTS = ("E008", "E009", "E114")
VEHICLES = pytest.mark.parametrize(
    ("vehicle", "profile", "tx", "rx", "names"),
    [
        pytest.param("BYD-Atto-3", "byd-atto3", 0x7E7, 0x7EF, ATTO, id="atto3"),
        pytest.param("Haval-Jolion-HEV", "haval-hev", 0x78B, 0x7CB, JOLION, id="jolion"),
        pytest.param("Haval-H6-HEV", "haval-hev", 0x78B, 0x7CB, H6, id="h6"),
    ],
)


def cases_of(vehicle):
    cases = defaultdict(list)
    for command, expected, frames in obdb_cases(vehicle):
        did = command[10:14]
        factor = 0.001 if did in IN_MILLIVOLTS else 1
        cases[did].append(([float(value) * factor for value in expected.values()], frames))
    return cases


def assert_as_recorded(cli, profile, names, cases, link):
    assert cases.keys() == names.keys()
    count, wanted = max(map(len, cases.values())), " ".join(names.values()).split()
    result = cli("data", *wanted, "-p", profile, "--json", "--count", count, "--interval", 0, *link)
    assert (result.status, len(result.json_lines)) == (0, count)
    for did, recorded in cases.items():
        for (expected, _), sweep in zip(recorded, result.json_lines, strict=False):
            readings = [sweep["signals"][name] for name in names[did].split()]
            values = [reading["value"] for reading in readings]
            assert (values[0] if isinstance(values[0], list) else values) == pytest.approx(expected), did
            assert {(reading["source"], reading["problem"]) for reading in readings} == {("confirmed", None)}


@VEHICLES
def test_every_recorded_case_gives_its_expected_value(cli, vehicle, profile, tx, rx, names):
    cases = cases_of(vehicle)
    with ReplayingEcu(
        tx, rx, {f"22{did}": [frames for _, frames in each] for did, each in cases.items()}
    ) as ecu:
        assert_as_recorded(cli, profile, names, cases, ecu.link)


@pytest.mark.posix
@VEHICLES
def test_the_reference_ecu_gives_the_same_values(cli, peer, vehicle, profile, tx, rx, names):
    cases = cases_of(vehicle)
    replies = {
        f"22{did}": {
            "in_turn": [[reassemble([bytes.fromhex(f[3:]) for f in frames])[0].hex()] for _, frames in each]
        }
        for did, each in cases.items()
    }
    ecu = peer(request_id=f"{tx:X}", response_id=f"{rx:X}", replies=replies)
    assert_as_recorded(cli, profile, names, cases, ecu.link)
