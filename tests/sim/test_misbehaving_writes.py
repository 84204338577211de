"""The commands that change the BMS, against each misbehaviour that concerns a write."""

from datetime import timedelta

import pytest

from bmsdiag.clock import Clock


@pytest.fixture
def write_soh(cli):
    def write(misbehaviour):
        cli("sim", "reset", "healthy")
        cli("sim", "misbehave", misbehaviour)
        return cli("write", "soh", 100, "--sim", "--yes", "--json")

    return write


@pytest.mark.parametrize("misbehaviour", ["silent-write", "drops-mode", "stale-reply", "collision"])
def test_the_write_is_stored_and_verified(write_soh, values, misbehaviour):
    result = write_soh(misbehaviour)
    assert (result.status, result.json["verified"]) == (0, True)
    assert values("soh") == {"soh": 100}


@pytest.mark.parametrize(
    ("misbehaviour", "reason"),
    [("pending-refusal", "NRC 22"), ("refuses-key", "NRC 35"), ("locked-out", "NRC 37")],
)
def test_the_refusal_is_explained_and_nothing_changes(write_soh, values, misbehaviour, reason):
    result = write_soh(misbehaviour)
    assert (result.status, result.json["verified"]) == (1, False)
    assert reason in result.words
    assert values("soh") == {"soh": 93.4}


def test_a_refused_key_is_tried_once_a_command(write_soh, cli):
    write_soh("refuses-key")
    for reason in ("NRC 35", "NRC 36"):
        assert reason in cli("write", "soh", 100, "--sim", "--yes").words


@pytest.mark.parametrize(
    ("misbehaviour", "silence", "verified"),
    [("reverts", -60, False), ("reverts", 60, True), ("loses-writes", 60, False)],
)
def test_verify_tells_whether_a_swap_outlasted_the_power_cycle(
    cli, monkeypatch, misbehaviour, silence, verified
):
    cli("sim", "reset", "healthy")
    cli("sim", "misbehave", misbehaviour)
    assert cli("swap", "backup", "old.json", "--sim").status == 0
    cli("sim", "fit-blank")
    assert cli("swap", "restore", "old.json", "--sim", "--yes", "--json").json["verified"]
    cli("sim", "power-cycle")
    # A negative silence stays short however slowly this machine runs.
    now = Clock.now
    monkeypatch.setattr(Clock, "now", lambda clock: now(clock) + timedelta(seconds=silence))
    result = cli("swap", "verify", "old.json", "--sim", "--json")
    assert (result.status, result.json["verified"]) == (0 if verified else 1, verified)
