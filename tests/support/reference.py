"""The reference material beside the checkout. Tests that use it are marked `shared`."""

from pathlib import Path

PROJECT = Path(__file__).parents[2]
SHARED = PROJECT.parent / "shared"


def reassemble(frames):
    """The ISO-TP messages in these frames' data, by a reading of ISO 15765-2 that owes nothing to the product."""
    messages, length = [], 0
    for frame in frames:
        kind = frame[0] >> 4
        if kind == 0:
            messages.append(frame[1 : 1 + frame[0]])
        elif kind == 1:
            length = int.from_bytes(frame[:2]) & 0xFFF
            messages.append(frame[2:])
        elif kind == 2:
            messages[-1] = (messages[-1] + frame[1:])[:length]
    return messages


def captured_frames(name, can_id):
    """The data of one id's frames in a capture, SavvyCAN CSV or `RX 7BB [8] 10 13 ...` lines."""
    lines = (SHARED / "data" / "captures" / name).read_text(encoding="utf-8").splitlines()
    if name.endswith(".csv"):
        rows = [line.split(",") for line in lines[1:]]
        return [bytes.fromhex("".join(row[6:14])) for row in rows if int(row[1], 16) == can_id]
    return [bytes.fromhex(line.partition("[8]")[2]) for line in lines if f" {can_id:03X} [8]" in line]


def obdb_cases(vehicle):
    """(command id, expected values, reply frames as text) for each recorded case of an OBDb vehicle."""
    import yaml

    for path in sorted((SHARED / "data" / "obdb" / vehicle).glob("tests/test_cases/*/commands/*.yaml")):
        document = yaml.load(path.read_text(encoding="utf-8"), yaml.BaseLoader)
        for case in document["test_cases"]:
            yield document["command_id"], case["expected_values"], case["response"].split()
