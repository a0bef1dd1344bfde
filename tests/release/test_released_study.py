"""Today's code, given the release's config and inputs, writes the release's files and numbers."""

import json
import os
import subprocess
import sys

import pytest

from release import (
    STUDIES,
    assert_same_fields,
    assert_same_numbers,
    assert_same_paths,
    released_summary,
    results_of,
    unpack,
)

# tests/pipeline/test_workflow.py makes the same comparison for the tiny study.
NAMES = os.environ.get("RELEASED_STUDIES", "").split() or [name for name in STUDIES if name != "tiny"]


@pytest.fixture(scope="module", params=[pytest.param(name, marks=pytest.mark.slow) for name in NAMES])
def name(request):
    return request.param


@pytest.fixture(scope="module")
def results(name, tmp_path_factory):
    folder = unpack(name, tmp_path_factory.mktemp(name), results=False)
    command = [sys.executable, "-m", "faultvolume", "run", "study.yaml", "--cores", "2"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return results_of(folder)


def test_each_released_path_is_written(name, results):
    assert_same_paths(results, name)


def test_each_released_field_and_column_is_written(name, results):
    assert_same_fields(results, name)


def test_the_summary_has_the_released_numbers(name, results):
    summary = json.loads((results / "summary.json").read_text(encoding="utf-8"))
    tolerance = os.environ.get("RELEASED_TOLERANCE")
    assert_same_numbers(summary, released_summary(name), tolerance=float(tolerance) if tolerance else None)


@pytest.mark.parametrize(
    "change",
    [
        {"mw": 6.01},
        {"mw": float("nan")},
        {"mw": None},
        {"pga_m_s2": 2e-7},
        {"decisive": 1},
        {"planes": []},
        {"planes": [{}]},
        {"planes": [{"dip": 79.0}]},
        {"level": "poor"},
    ],
)
def test_the_comparison_of_numbers_sees_a_change(change):
    released = {"mw": 6.0, "pga_m_s2": 1e-7, "decisive": True, "planes": [{"dip": 78.0}], "level": "good"}
    assert_same_numbers(released | {"mw": 6.0000001, "new": 1}, released)
    with pytest.raises(AssertionError, match=next(iter(change))):
        assert_same_numbers(released | change, released)
