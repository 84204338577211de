"""Reads through ELM327-emulator, which we did not write. Its licence keeps it in a process of its own."""

import socket
import subprocess
import sys

import pytest

from tests.support.scripted import VIN

CELLS = [3600 + number for number in range(92)]
REPLIES = {
    "22F190": "62F190" + VIN.encode().hex(),
    "22F18C": "7F2231",
    "22E006": "62E0060DEC",
    "22E114": "62E114" + "".join(f"{cell:04X}" for cell in CELLS),
    "1902FF": "5902FF0AA0732F0AA17308",
}
SERVE = f"""
import sys, time
from elm import Elm
emulator = Elm(net_port=int(sys.argv[1]) or None, net_interface="127.0.0.1")
emulator.ObdMessage["bms"] = {{
    request: {{"Request": f"^{{request}}$", "Header": "7E4", "Descr": request, "Response": f"<answer>{{reply}}</answer>"}}
    for request, reply in {REPLIES!r}.items()
}}
with emulator:
    while emulator.threadState != emulator.THREAD.ACTIVE:
        time.sleep(0.05)
    emulator.set_sorted_obd_msg("bms")
    print("port", int(sys.argv[1]) or emulator.get_pty(), flush=True)
    sys.stdin.read()
"""


@pytest.fixture(params=[pytest.param("pty", marks=pytest.mark.posix), "tcp"])
def emulator(request):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1] if request.param == "tcp" else 0
    command = [sys.executable, "-c", SERVE, str(port)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        name = next(line.split()[1] for line in process.stdout if line.startswith("port "))
        yield ["-i", "elm327", "-c", f"127.0.0.1:{port}" if port else name, "--tx", "7E4", "--timeout", 5]
        process.kill()


def test_codes_and_values_are_read(cli, emulator):
    codes = cli("read-dtc", *emulator, "--json").json
    assert (codes["vin"], codes["complete"]) == (VIN, True)
    assert {each["code"]: each["status"] for each in codes["dtcs"]} == {"P0AA073": 0x2F, "P0AA173": 0x08}
    signals = cli("data", "pack_voltage", "cell_voltages", *emulator, "--json").json["signals"]
    assert signals["pack_voltage"]["value"] == 356.4
    assert signals["cell_voltages"]["value"] == [cell / 1000 for cell in CELLS]
