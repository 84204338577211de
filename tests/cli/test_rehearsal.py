import pytest

VIN = "LGWEEUA59NE000123"


@pytest.mark.parametrize(
    "command",
    [
        ["insulation", "2M", "400"],
        ["capacity", "--chemistry", "nmc", "--rated-ah", "150", "--rig-limit", "10"],
        ["pins", "K156", "17", "-p", "byd-tang", "--answers", "17=0.5", "--yes"],
    ],
)
def test_a_rehearsed_bench_test_stays_out_of_the_real_records(cli, home, command):
    result = cli(*command, "--vin", VIN, "--sim")
    assert (result.status, result.out.startswith("SIMULATED")) == (0, True)
    assert cli(*command, "--vin", VIN, "--sim", "--json").json["simulated"] is True
    assert len(cli("history", VIN, "--sim", "--json").json["visits"]) == 1
    assert not (home / "records.sqlite").exists()
