"""The installed product works from any folder, with its procedures inside it."""

import json
import subprocess
import sys
import tomllib
import zipfile

from tests.support.reference import PROJECT


def test_the_wheel_holds_the_procedures_and_runs_anywhere(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=PROJECT, check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    script = (
        "import sys; sys.path.insert(0, 'site')\n"
        "from bmsdiag.vehicles.library import SHIPPED; print(SHIPPED, file=sys.stderr)\n"
        "from bmsdiag.cli.main import main; main()"
    )

    def run(*arguments):
        return subprocess.run(
            [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
        )

    reading = run("read-dtc", "--sim", "--json")
    assert reading.stderr.strip() == str(tmp_path / "site" / "bmsdiag" / "procedures")
    assert json.loads(reading.stdout)["dtcs"][0]["known"]
    run("report", "--sim", "-o", "report.html")
    assert "<html" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_shipped_procedures_are_plain_toml_1_0():
    files = list((PROJECT / "procedures").rglob("*.toml"))
    assert files
    assert all(tomllib.loads(file.read_text(encoding="utf-8")) for file in files)
