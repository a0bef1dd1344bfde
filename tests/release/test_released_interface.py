"""The release's config keys, example configs, flags, targets and functions still work."""

import csv
import json
import re
import shutil
import subprocess
import sys
from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest

import faultvolume
from release import FIXTURES, calls, unpack
from release.config_keys import broken_promises, config_keys

ROOT = Path(__file__).parents[2]
INTERFACE, KEYS, HEADERS = (
    json.loads((FIXTURES / f"{name}.json").read_text()) for name in ("interface", "config_keys", "headers")
)
# The release let these keys have any size. Beyond these limits a value is in the wrong unit, or the run would
# exhaust the memory or take days, so it is now refused at once.
_SECONDS, _SIDES = {"minimum": 0.001, "maximum": 10_000}, ("length_km", "width_km")
OUT_OF_REACH = {
    **{f"box.cell_km.{side}": {"minimum": 0.001} for side in ("along", "across", "down")},
    **{
        f"{planes}[].{side}": {"maximum": 2000}
        for planes in ("structure.planes", "simulation.segments")
        for side in _SIDES
    },
    "inversion.time_windows.count": {"maximum": 1000},
    "inversion.time_windows.triangle_s": _SECONDS,
    "inversion.time_windows.spacing_s": _SECONDS,
    "inversion.time_windows.lead_s": {"maximum": 10_000},
    "positive.window_count": {"maximum": 1000},
    "surface.earths": {"maximum": 10_000},
    "surface.resamplings": {"maximum": 10_000},
    "structure.grid.dt_s": {"minimum": 1e-4, "maximum": 10},
    "simulation.rupture_velocity_km_s": {"minimum": 0.01},
    "simulation.rise_time_s": {"maximum": 1000},
    "simulation.highest_hz": {"minimum": 0.001, "maximum": 100},
}
CRUSTAL = "Crust\nnumber of layers\n2\nLayers\ntop vp vs\n0 4.8 2.6 2.3 100 50\n2 6.0 3.5 2.7 600 300\n"


def command(*arguments, cwd=None):
    words = [sys.executable, "-m", "faultvolume", *map(str, arguments)]
    done = subprocess.run(words, cwd=cwd, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def answers():
    with np.load(FIXTURES / "answers.npz") as file:
        return dict(file)


def test_each_config_key_keeps_its_default_and_its_range():
    today = config_keys(json.loads((ROOT / "config/schema.json").read_text()))
    usable = deepcopy(KEYS)
    for key, limits in OUT_OF_REACH.items():
        usable[key]["forms"] = [
            {
                name: value
                for name, value in form.items()
                if name != "exclusiveMinimum" or "minimum" not in limits
            }
            | limits
            if form["type"] != "null"
            else form
            for form in KEYS[key]["forms"]
        ]
    assert list(broken_promises(today, usable)) == []


@pytest.mark.parametrize(
    ("key", "change", "broken"),
    [
        ("report.dpi", None, True),
        ("report.dpi", {"default": 100}, True),
        ("report.dpi", {"required": True}, True),
        ("report.dpi", {"forms": [{"type": "integer", "minimum": 41}]}, True),
        ("report.dpi", {"forms": [{"type": "integer", "exclusiveMaximum": 600}]}, True),
        ("report.dpi", {"forms": [{"type": "integer", "multipleOf": 10}]}, True),
        ("coulomb.planes", {"forms": [{"type": "string", "enum": ["given"]}]}, True),
        ("report.new", {"required": True}, True),
        ("report.dpi", {"forms": [{"type": "string"}, {"type": "number", "minimum": 1}]}, False),
        ("event.depth_km", {"required": False, "default": 10}, False),
        ("report.new", {"default": 1}, False),
        ("new.files", {"required": True}, False),
    ],
)
def test_the_comparison_of_keys_refuses_only_what_would_break_a_config(key, change, broken):
    today = deepcopy(KEYS)
    old = today.pop(key, {"forms": []})
    if change:
        today[key] = old | change
    assert bool(list(broken_promises(today, KEYS))) == broken


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """The released configs, and a stand-in for each example file, so that none is downloaded.

    Loading a study reads its layers, and only looks for the other files.
    """
    folder = tmp_path_factory.mktemp("examples")
    shutil.copytree(FIXTURES / "config", folder / "config")
    (folder / "resources").symlink_to(ROOT / "resources")
    with (ROOT / "resources/example_data.csv").open(encoding="utf-8") as manifest:
        for row in csv.DictReader(manifest):
            path = folder / "data" / row["file"]
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(CRUSTAL if path.name == "crustal.dat" else "")
    return folder


@pytest.mark.parametrize("name", sorted(path.name for path in FIXTURES.glob("config/*.yaml")))
def test_each_example_config_is_accepted(name, examples, tmp_path, monkeypatch):
    config = examples / "config" / name
    monkeypatch.setenv("FAULTVOLUME_DATA", str(examples / "data"))
    monkeypatch.chdir(tmp_path)
    if hasattr(faultvolume, "load_study"):
        faultvolume.load_study(config)
    else:
        command("run", config, "--list-rules")


@pytest.mark.parametrize("name", INTERFACE["flags"])
def test_each_command_keeps_its_flags(name):
    options = command(*name.split(), "--help").partition("\nOptions:")[2]
    listed = re.findall(r"^  (?:(-\w), )?(--[\w-]+)", options, re.MULTILINE)
    assert set(INTERFACE["flags"][name]) <= {flag for pair in listed for flag in pair}


@pytest.mark.parametrize("target", INTERFACE["targets"])
def test_each_target_leads_to_the_report(target, tmp_path):
    unpack("tiny", tmp_path, results=False)
    assert "/report.html" in command("run", "study.yaml", target, "--dry-run", cwd=tmp_path)


@pytest.mark.parametrize("name", INTERFACE["functions"])
def test_each_function_keeps_its_signature(name):
    """It may gain optional parameters, but no positional one may move."""
    released, today = INTERFACE["functions"][name], calls.signature(calls.FUNCTIONS[name])
    positional = [parameter for parameter in released if parameter[1] != "KEYWORD_ONLY"]
    assert today[: len(positional)] == positional
    assert all(parameter in today for parameter in released)
    assert all(parameter in released or parameter[2] != "required" for parameter in today)


@pytest.mark.parametrize(("name", "tolerance"), [("seismograms", 3e-5), ("static_offsets", 1e-9)])
def test_greens_functions_keep_their_values(name, tolerance, answers):
    """Between processors, seismograms differ by up to 3e-6 of a receiver's peak, and offsets by 1e-13."""
    ours, theirs = getattr(calls, name)(), answers[name]
    assert ours.shape == theirs.shape
    for motion, released in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(motion, released, rtol=0, atol=tolerance * np.abs(released).max())


@pytest.mark.parametrize("form", HEADERS)
def test_records_are_read_as_they_were(form, answers, tmp_path):
    headers, samples = zip(*calls.traces(unpack("records", tmp_path) / form), strict=True)
    np.testing.assert_allclose(samples, answers[form], rtol=1e-6)
    for header, released in zip(headers, HEADERS[form], strict=True):
        assert {key: header.get(key) for key in released} == pytest.approx(released)
