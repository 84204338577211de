import shutil

import pytest

from bmsdiag.vehicles.library import SHIPPED
from bmsdiag.vehicles.procedures.validation import findings_in

END = '{ outcome = "no-action" }'
BOTH = 'yes = "no-action", no = "no-action"'
TITLE = 'title = { en = "A", zh = "甲" }'


def listed(path):
    return [(finding.kind, finding.place.key) for finding in findings_in(path)]


@pytest.mark.parametrize("path", sorted(SHIPPED.glob("*/profile.toml")), ids=lambda path: path.parent.name)
def test_the_shipped_profiles_are_sound(path):
    assert findings_in(path) == []


@pytest.mark.parametrize(
    ("steps", "kind", "key"),
    [
        ('{ do = "hv-off", then = 2 }', "dangling-jump", "1.then"),
        ('{ do = "hv-off", then = 0 }', "dangling-jump", "1.then"),
        ('{ do = "hv-off", then = "tree:nowhere" }', "dangling-jump", "1.then"),
        (f"{END}, {END}", "unreachable-step", "2"),
        ('{ do = "hv-off", then = 1 }', "endless-loop", "1"),
        (
            '{ ask = "code-present", no = "no-action" }, { do = "hv-off" }, { do = "hv-on", then = 2 }',
            "endless-loop",
            "2",
        ),
        ('{ do = "hv-off" }', "missing-branch", "1.then"),
        ('{ ask = "code-present", yes = "no-action" }', "missing-branch", "1.no"),
        ('{ ask = "code-present", yes = [], no = "no-action" }', "missing-branch", "1.yes"),
        (f'{{ ask = "code-present" }}, {END}', "missing-branch", "1.no"),
        ('{ outcome = "replace-bsm" }', "unknown-name", "1.outcome"),
        ('{ do = "dance", minutes = 3, then = "no-action" }', "unknown-name", "1.do"),
        (f'{{ ask = "parts-ok", parts = ["flux"], {BOTH} }}', "unknown-name", "1.parts"),
        ('{ outcome = "no-action", notes = ["lost"] }', "unknown-name", "1.notes"),
        (f'{{ ask = "code-present", codes = ["P0FFFFF"], {BOTH} }}', "unknown-code", "1.codes"),
        ('{ outcome = "no-action", shows = ["mood"] }', "unknown-signal", "1.shows"),
        (
            f'{{ ask = "current-near-zero", signal = "mood", limit = {{ below = 1 }}, {BOTH} }}',
            "unknown-signal",
            "1.signal",
        ),
        ('{ do = { en = "Look." }, then = "no-action" }', "missing-translation", "1.do"),
        (
            '{ do = { en = "Wait {duration}.", zh = "等。" }, hours = 1, then = "no-action" }',
            "missing-translation",
            "1.do",
        ),
        ('{ do = "rest", then = "no-action" }', "invalid", "1.minutes"),
        ('{ do = "rest", minutes = -1, then = "no-action" }', "invalid", "1.minutes"),
        ('{ do = "rest", minutes = nan, then = "no-action" }', "invalid", "1.minutes"),
        ('{ do = "hv-off", hours = 1, then = "no-action" }', "invalid", "1.hours"),
        ('{ do = "hv-off", yes = "no-action" }', "invalid", "1.yes"),
        ('{ outcome = "no-action", colour = 1 }', "invalid", "1.colour"),
        (f'{{ ask = "parts-ok", {BOTH} }}', "invalid", "1.parts"),
        (f'{{ ask = "contactor-worn", {BOTH} }}', "invalid", "1.contactor"),
        (f'{{ ask = "12v-battery", limit = {{ above = 9, below = 8 }}, {BOTH} }}', "invalid", "1.limit"),
        (f'{{ ask = "12v-battery", limit = {{ above = nan }}, {BOTH} }}', "invalid", "1.limit.above"),
        ("{}", "invalid", "1"),
    ],
)
def test_a_mistake_in_a_step_is_found_once_and_in_its_place(profile_file, steps, kind, key):
    path = profile_file(f"[trees.P1A3400]\nsteps = [{steps}]")
    assert listed(path) == [(kind, f"trees.P1A3400.steps.{key}")]
    assert findings_in(path)[0].place.path == path


@pytest.mark.parametrize(
    ("warm", "cold", "sound"),
    [("above", "at_most", True), ("at_least", "at_most", False), ("above", "below", False)],
)
def test_temperature_bands_neither_overlap_nor_leave_a_gap(profile_file, warm, cold, sound):
    bands = ", ".join(
        f"{{ temperature = {{ {key} = -5 }}, limit = {{ below = 2 }} }}" for key in (warm, cold)
    )
    path = profile_file(f'[trees.P1A3400]\nsteps = [{{ ask = "lowest-cell", bands = [{bands}], {BOTH} }}]')
    assert listed(path) == ([] if sound else [("invalid", "trees.P1A3400.steps.1.bands")])


def test_a_loop_with_a_way_out_is_allowed(profile_file):
    steps = '{ do = "hv-off" }, { ask = "code-remains", yes = 1, no = "fault-gone" }'
    assert listed(profile_file(f"[trees.P1A3400]\nsteps = [{steps}]")) == []


def test_every_mistake_is_reported_not_only_the_first(profile_file):
    path = profile_file(f"""
        [trees.a]
        {TITLE}
        steps = [{{ do = "hv-off", then = "tree:b" }}]
        [trees.b]
        steps = [{{ do = "hv-off", then = "tree:a" }}]
        [trees.P1A3400]
        symptoms = ["No drive"]
        steps = [{{ colour = 1 }}, {{ outcome = "lost" }}]
        [trees.twin]
        codes = ["P1A3400", "P0FFFFF"]
        steps = [{END}]
        [outcomes.unused]
        zh = "无"
        torques = ["lost"]
        [signals.mood]
        did = 1
        type = "u8"
        source = "confirmed"
        label = "Mood"
        [codes.P1A3500]
        description = {{ zh = "故障" }}
    """)
    assert sorted(listed(path)) == [
        ("endless-loop", "trees.a"),
        ("invalid", "trees.P1A3400.steps.1.colour"),
        ("invalid", "trees.b.title"),
        ("invalid", "trees.twin.codes"),
        ("missing-translation", "codes.P1A3500.description"),
        ("missing-translation", "outcomes.unused"),
        ("missing-translation", "signals.mood.label"),
        ("missing-translation", "trees.P1A3400.symptoms.1"),
        ("unknown-code", "trees.twin.codes"),
        ("unknown-name", "outcomes.unused.torques"),
        ("unknown-name", "trees.P1A3400.steps.2.outcome"),
    ]


def test_broken_and_misplaced_files_are_each_named(tmp_path):
    folder = shutil.copytree(SHIPPED / "gwm", tmp_path / "copy")
    (folder / "trees/cells.toml").write_text("[trees.")
    (folder / "trees/supply.toml").write_text("= 1")
    (folder / "tree.toml").write_text(f"[trees.x]\nsteps = [{END}]")
    found = findings_in(folder / "profile.toml")
    assert [finding.place.path.name for finding in found] == ["tree.toml", "cells.toml", "supply.toml"]


def test_a_cause_must_name_known_codes(tmp_path):
    (tmp_path / "profile.toml").write_text('format = 1\nname = "ours"')
    (tmp_path / "causes.toml").write_text(
        '[causes.x]\ncause.codes = ["P0FFFFF"]\nsymptoms = {}\nreason = { en = "A", zh = "甲" }',
        encoding="utf-8",
    )
    assert listed(tmp_path / "profile.toml") == [("invalid", "causes.x.cause.codes")]
