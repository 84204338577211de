"""Whatever an ECU answers, a command ends in a result or a message, and prints no escape code."""

import json
import random

import pytest

from bmsdiag.vehicles.loader import load_profile

COMMANDS = (
    ["read-dtc", "--details", "--all"],
    ["data", "--count", "2", "--interval", "0", "--csv", "sweeps.csv"],
    ["info"],
    ["cells"],
    ["contactors"],
    ["alarms"],
    ["dashboard"],
)
FROM_THE_RECORDS = (["history"], ["report", "-o", "report.html"])
WORDS = (b"\x1b[2J[bold]{0}<b>", b"=1+1\r\n", "电池".encode(), b"LGWEEUA59NE000123")


def noise(chance):
    length = chance.choice([0, 1, 1, 2, 2, 3, 4, 4, 17, 33, 212])
    filler = chance.choice([b"\x00", b"\xff", b"\x7f", b"\x80", b"\x0e\x74"])
    return chance.choice([chance.randbytes(length), (filler * length)[:length], chance.choice(WORDS)])


def babbler(seed, dids):
    chance = random.Random(seed)

    def answer(request):
        service = request[:2]
        if chance.random() < 0.1:
            return [f"7F{service}{chance.choice([0x10, 0x11, 0x14, 0x31, 0x33, 0x7F, 0xF0]):02X}"]
        head = f"{int(service, 16) + 0x40:02X}"
        if request.startswith("1902"):
            codes = chance.sample(["0AA073", "10D011", "198500", "000001", "FFFFFF"], chance.randrange(5))
            listed = "".join(code + chance.randbytes(1).hex() for code in codes)
            return [f"5902{chance.randbytes(1).hex()}{listed}{chance.choice(['', '', noise(chance).hex()])}"]
        if service == "19":
            return [f"59{request[2:10]}2F0101{chance.choice(dids):04X}{noise(chance).hex()}"]
        return [head + request[2:6] + noise(chance).hex()]

    return dict.fromkeys(["*", "22F190"], answer)


def no_constant(name):
    raise AssertionError(f"{name} is not JSON")


@pytest.mark.parametrize("profile", ["gwm", "haval-hev", "byd-atto3"])
@pytest.mark.parametrize("seed", range(4))
def test_any_reply(cli, ecu, profile, seed):
    dids = [signal.did for signal in load_profile(profile).signals.values() if signal.did]
    link = [*ecu(babbler(seed, dids)).link, "-p", profile, "--tx", "78B", "--rx", "7CB"]
    output = ["--json"] if seed % 2 else ["--lang", "zh" if seed % 4 else "en"]
    for command in (*([*words, *link] for words in COMMANDS), *FROM_THE_RECORDS):
        result = cli(*command, *output)
        assert result.status in (0, 1), result.words
        assert "\x1b" not in result.out + result.err
        if seed % 2:
            assert [json.loads(line, parse_constant=no_constant) for line in result.out.splitlines()]
