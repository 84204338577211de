import json
import re
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from bmsdiag.errors import BadInput
from bmsdiag.records.backup import _checksum, load_backup, save_backup
from tests.support.bench import BLANK, LAYOUTS, OLD, PRODUCT_MODE, VIN, Bench, Unit, write_profile

FORMAT_1 = Path(__file__).parent / "fixtures" / "backup-format-1.json"
TEXT = FORMAT_1.read_text(encoding="utf-8")


def opened(content):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "backup.json")
        path.write_bytes(content)
        try:
            return load_backup(path)
        finally:
            assert path.read_bytes() == content


def test_format_1_opens_and_restores(cli, monkeypatch, tmp_path):
    backup = load_backup(FORMAT_1)
    assert (backup.vin, backup.unit.ecu_serial, backup.items["soh"].value) == (VIN, "OLD-1", 93.4)
    assert {LAYOUTS[name][0]: item.raw for name, item in backup.items.items()} == OLD
    bench = Bench(monkeypatch, write_profile(tmp_path / "our-ora.toml", PRODUCT_MODE))
    bench.unit = Unit(BLANK, "NEW-2")
    assert (cli("swap", "restore", FORMAT_1, "--yes", *bench.link).status, bench.unit.dids) == (0, OLD)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk"])
def test_an_editor_may_save_it_again(encoding):
    resaved = json.dumps(json.loads(TEXT), sort_keys=True, indent="\t").replace("\n", "\r\n")
    with_points = re.sub(r"(: [0-9]+)(?=[,\r])", r"\1.0", resaved)
    assert opened(with_points.encode(encoding)) == load_backup(FORMAT_1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT.replace('"format": 1', '"format": 2'), "format 2"),
        (TEXT.replace('"simulated": false', '"simulated": true'), "checksum"),
        (TEXT.replace("93.4", "1e999"), "checksum"),
        (TEXT[:-40], "cut off"),
        ("", "cut off"),
        ("[]", "not a bmsdiag backup"),
        ("[" * 100_000, "damaged"),
        (" " * 2_000_000, "larger than"),
    ],
    ids=range(8),
)
def test_anything_else_is_refused_untouched_with_the_cause(text, cause):
    with pytest.raises(BadInput, match=cause):
        opened(text.encode())


@settings(derandomize=True, deadline=None)
@given(st.integers(0, len(TEXT) - 1), st.binary(max_size=3))
def test_damage_is_refused_or_changes_nothing(at, noise):
    content = TEXT.encode()
    try:
        backup = opened(content[:at] + noise + content[at + 1 :])
    except BadInput:
        return
    assert backup == load_backup(FORMAT_1)


def places(node):
    for key, value in node.items():
        yield node, key
        if isinstance(value, dict):
            yield from places(value)


ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=3,
)


@settings(derandomize=True, deadline=None)
@given(st.integers(0, len(list(places(json.loads(TEXT)))) - 1), ANY_JSON)
def test_any_content_under_a_right_checksum_opens_or_is_refused(place, value):
    document = json.loads(TEXT)
    node, key = list(places(document))[place]
    node[key] = value
    document["checksum"] = _checksum(document)
    try:
        backup = opened(json.dumps(document).encode())
    except BadInput:
        return
    assert all(
        item.raw is None or bytes.fromhex(item.raw).hex().upper() == item.raw
        for item in backup.items.values()
    )


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.binary(max_size=40), st.none() | st.text() | st.integers(0, 2**40) | st.floats(-1e12, 1e12))
def test_round_trip(raw, value):
    original = load_backup(FORMAT_1)
    items = {"soh": replace(original.items["soh"], raw=raw.hex().upper(), value=value)}
    with tempfile.TemporaryDirectory() as folder:
        assert save_backup(Path(folder, "backup.json"), replace(original, items=items)).items == items
