"""Files that people edit: each slip is refused with its cause, and none gets further than `check`."""

import os
import random
from pathlib import Path

import pytest
import tomli
import tomli_w

from bmsdiag.home import home as home_folder
from bmsdiag.vehicles import loader
from bmsdiag.vehicles.procedures.flow import trapped
from tests.support.mutation import assert_clean, mutated, places

FIXTURES = Path(__file__).parent / "records" / "fixtures"
WORKSHOP = (FIXTURES / "profile-format-1.toml").read_text(encoding="utf-8")
# Without the large profiles behind it, which every test would check again.
SMALL = WORKSHOP.replace('"gwm"\nborrows = "haval-hev"', '"generic"')
HEAD = 'format = 1\nname = "ours"\n'


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("rated_ah = 126.5", "rated_ah = inf", "pack.rated_ah: expected a finite number"),
        ("amps = 150", "amps = nan", "contactors.main_positive.loads.1.amps: expected a finite"),
        ("at_most = 40", "at_most = inf", "measure.plausible.at_most: expected a finite"),
        ("stop = 50_000", f"stop = {10**400}", "bands.1.stop: expected a finite"),
        ("No cooling", "x" * 10_001, "trees.no-cooling.title.en: longer than 10000"),
        ("[4, 4]", "[2000, 2000]", "pack.modules: expected at most 2000 cells"),
        ("[4, 4]", "[4, 5]", "pack.modules: they add up to 9 cells; expected 8"),
        ('["A", "B"]', '["A"]', "pack.module_names: expected one name for each"),
        ('"nmc"', '"nmx"', "pack.chemistry: expected one of"),
        ("rx = 0x7CB", "rx = 0x78B", "bus.rx: expected another id"),
        ('signal = "main_positive_count"', 'signal = "main"', "bands.1.signal: there is no signal “main”"),
        ('"generic"', r'"C:\Users\ours.toml"', "Put a path in single quotes"),
        ('"generic"', r'"D:\profiles\ours.toml"', "Put a path in single quotes"),
        ('"generic"', r'"D:\temp\new.toml"', "extends: it holds a control character. Between double"),
        ('"generic"', "“generic”", 'Type a plain " in place of “'),
        ('"generic"', '"generic”', 'Type a plain " in place of ”'),
        ('"generic"', "＂generic＂", 'Type a plain " in place of ＂'),
        ("[4, 4]", "[4，4]", "Type a plain , in place of ，"),
        ("[pack]", "【pack】", "Type a plain [ in place of 【"),
        ("cells = 8", "cells\u00a0= 8", "special space there (U+00A0)"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_a_slip_in_a_profile_is_named(cli, old, new, words):
    write("ours.toml", SMALL.replace(old, new, 1))
    result = cli("check", "ours.toml")
    assert result.status == 2
    assert words in result.words


def test_a_mutated_profile_is_refused_or_works(cli):
    document, chance = tomli.loads(SMALL), random.Random(1)
    commands = [("show", "--all"), ("spec",), ("pins",), ("alarms", "--list"), ("profile", "show")]
    passed = 0
    for place in chance.sample(list(places(document)), 60):
        write("ours.toml", tomli_w.dumps(mutated(document, place, chance)))
        checked = cli("check", "ours.toml")
        assert_clean(checked, is_json=False)
        assert checked.status in (0, 2)
        passed += checked.status == 0
        for command in commands if checked.status == 0 else ():
            flags = chance.choice([[], ["--json"]])
            result = cli(*command, *flags, "-p", "ours.toml")
            assert_clean(result, is_json=bool(flags))
            assert result.status == 0, (place, result.err)
    assert 5 < passed < 55


def test_a_profile_that_is_extended_and_borrowed_from_is_read_once(monkeypatch):
    for number in range(10):
        write(f"{number}.toml", HEAD + f'extends = "{number + 1}"\nborrows = "{number + 1}"' * (number < 9))
    read, read_toml = [], loader.read_toml
    monkeypatch.setattr(loader, "read_toml", lambda *given: read.append(given) or read_toml(*given))
    assert len(loader.load_profile("0.toml").layers) == len(read) == 10


def test_only_the_loop_itself_is_named_in_a_long_procedure():
    assert trapped({n: [n + 1] for n in range(20_000)} | {20_000: [19_999]}) == [19_999, 20_000]


def test_a_folder_with_chinese_and_spaces(cli, monkeypatch):
    monkeypatch.setenv("BMSDIAG_HOME", f'"{Path("维修 记录").absolute()}"')
    write("维修 记录/profiles/欧拉 好猫.toml", SMALL)
    assert cli("data", "soh", "--sim", "-p", "欧拉 好猫").status == 0
    assert home_folder().name == "维修 记录"


def test_an_ending_that_windows_hides(cli, home):
    write("cells.csv.txt", "3.7\n")
    assert "Rename it to cells.csv." in cli("cells", "--file", "cells.csv").words
    write("ours/profile.toml", HEAD)
    write("ours/codes.toml.txt", "")
    assert "Rename it to codes.toml." in cli("check", "ours").words
    write(home / "settings.toml.txt", "")
    assert "Rename it to settings.toml." in cli("config").words


@pytest.mark.parametrize("command", ["config", "history", "sim"])
def test_a_data_folder_that_may_not_be_entered_is_not_taken_for_empty(cli, home, monkeypatch, command):
    def stat(path, real=Path.stat, **options):
        if path.parent == home:
            raise PermissionError(13, "Permission denied")
        return real(path, **options)

    monkeypatch.setattr(Path, "stat", stat)
    assert "Permission denied. Check its permissions" in cli(command).words


def test_a_reply_id_of_zero(cli):
    write("ours.toml", SMALL.replace("rx = 0x7CB", "rx = 0"))
    assert cli("info", "--sim", "-p", "ours.toml").status == 0


def test_a_profile_with_a_hidden_ending(cli, home):
    write(home / "profiles/ours.toml.txt", HEAD)
    assert "Rename it to ours.toml." in cli("spec", "-p", "ours").words


def test_the_companion_files_of_macos_are_passed_over(cli):
    write("ours/profile.toml", HEAD)
    write("ours/trees/._cells.toml", "\0\5\x16\7")
    assert cli("check", "ours").status == 0


def test_a_folder_is_no_file(cli):
    assert ". is a folder, not a file" in cli("cells", "--file", ".").words


@pytest.mark.posix
@pytest.mark.parametrize(
    "command", [("cells", "--file"), ("swap", "verify", "--sim"), ("profile", "import", "-o", "x.toml")]
)
def test_a_pipe_that_nobody_writes_to_is_not_waited_for(process, command):
    os.mkfifo("pipe")
    result = process(*command, "pipe")
    assert (result.status, "empty pipe" in result.words) == (2, True)


@pytest.mark.posix
def test_a_pipe_with_content_is_read(cli):
    reading, writing = os.pipe()
    os.write(writing, b"3.7\n3.71\n3.7\n")
    os.close(writing)
    assert cli("cells", "--json", "--file", f"/dev/fd/{reading}").json["count"] == 3
    os.close(reading)


@pytest.mark.parametrize("text", ["\n" * 500_001, "," * 500_001], ids=["lines", "length"])
def test_a_csv_beyond_the_limits(cli, text):
    write("cells.csv", text)
    assert "500000 lines, or 500000 characters in a line" in cli("cells", "--file", "cells.csv").words


@pytest.mark.parametrize("flag", ["1", "1.0", "1,00", "TRUE"])
def test_a_simulated_recording_stays_so_when_saved_again(cli, flag):
    write("drive.csv", f"seconds;simulated;cell_voltages[1] (V);cell_voltages[2] (V)\n0;{flag};3.7;3.7\n")
    assert cli("cells", "--file", "drive.csv", "--json").json["simulated"] is True


def test_utf8_with_a_stray_byte_is_not_taken_for_gbk(cli):
    Path("cells.csv").write_bytes("电芯,电压,备注\n1,3.7,".encode() + b"\xb0C\n2,3.7\n")
    assert "is not text in UTF-8" in cli("cells", "--file", "cells.csv").words


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ("timeout = nan", "timeout"),
        ('tx = "7E4"', "tx"),
        (r'key_command = "C:\tools\run.bat"', "key_command"),
    ],
)
def test_a_bad_setting_is_removed_as_the_error_says(cli, home, line, key):
    write(home / "settings.toml", f'technician = "Bay 3"\n{line}')
    assert f"bmsdiag config unset {key}" in cli("read-dtc").words
    assert cli("config", "unset", key).status == 0
    assert cli("config", "--json").json["settings"] == {"technician": "Bay 3"}


def test_unreadable_settings_are_set_aside_as_the_error_says(cli, home):
    write(home / "settings.toml", "technician = Bay 3")
    assert "bmsdiag config reset" in cli("config", "set", "language", "en").words
    assert cli("config", "reset").status == 0
    assert cli("config", "--json").json["settings"] == {}
    assert (home / "settings.1.toml").read_text(encoding="utf-8") == "technician = Bay 3"


@pytest.mark.parametrize("command", [("reset",), ("unset", "tx"), ("set", "fd", "on")])
def test_newer_settings_are_not_repaired(cli, home, command):
    write(home / "settings.toml", "format = 2\nnovelty = nan")
    assert "newer bmsdiag" in cli("config", *command).words
    assert (home / "settings.toml").read_text(encoding="utf-8") == "format = 2\nnovelty = nan"


def test_a_setting_that_could_not_be_read_again_is_not_saved(cli, home):
    assert "Nothing was saved. key_command" in cli("config", "set", "key_command", "a\tb").words
    assert not home.exists()
