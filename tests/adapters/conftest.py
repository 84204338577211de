import pytest

from bmsdiag.adapters import discovery


@pytest.fixture
def plug():
    """Stops each fake that is passed through it, when the test ends."""
    started = []
    yield lambda device: started.append(device) or device
    for device in started:
        device.stop()


@pytest.fixture(autouse=True)
def attached(monkeypatch):
    """What `doctor` finds, in place of this machine's real ports."""
    found = []
    monkeypatch.setattr(discovery, "attached_adapters", lambda: found)
    return found
