import pytest

HEADING = """
format = 1
name = "ours"
extends = "{extends}"

[codes.P1A3400]
description = {{ en = "Precharge failed", zh = "预充失败" }}
"""


@pytest.fixture
def profile_file(tmp_path):
    """Writes a profile with one code, P1A3400, and these sections."""

    def write(sections, extends="generic"):
        path = tmp_path / "ours.toml"
        path.write_text(HEADING.format(extends=extends) + sections, encoding="utf-8")
        return path

    return write
