"""Today's code, given the release's config and inputs, writes the release's files and numbers."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from release import (
    SHOCKS,
    STUDIES,
    assert_same_fields,
    assert_same_numbers,
    assert_same_paths,
    records_of,
    released_summary,
    results_of,
    unpack,
)

# tests/pipeline/test_workflow.py makes the same comparison for the tiny study.
NAMES = os.environ.get("RELEASED_STUDIES", "").split() or [name for name in STUDIES if name != "tiny"]
CORES = os.environ.get("RELEASED_CORES", "2")


@pytest.fixture(scope="module", params=[pytest.param(name, marks=pytest.mark.slow) for name in NAMES])
def name(request):
    return request.param


@pytest.fixture(scope="module")
def results(name, tmp_path_factory):
    folder = unpack(name, tmp_path_factory.mktemp(name), results=False)
    if name == "structure":
        run_on_released_records(folder, unpack(name, tmp_path_factory.mktemp("released")))
    else:
        run(folder)
    return results_of(folder)


def run(folder, *targets):
    command = [sys.executable, "-m", "faultvolume", "run", "study.yaml", *targets, "--cores", CORES]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr


def run_on_released_records(folder, released):
    """The release spoilt station DD's records, and each of the structure's numbers depends on them.

    So the steps after the processing get the release's records. Today's are put back at the end, so that
    their fields are checked. test_released_records.py checks their values.
    """
    paths = [f"results/tiny/{records_of(shock)}" for shock in SHOCKS]
    run(folder, *paths)
    ours = {path: (folder / path).read_bytes() for path in paths}
    for path in paths:
        shutil.copyfile(released / path, folder / path)
    run(folder)
    for path, content in ours.items():
        assert (folder / path).read_bytes() == (released / path).read_bytes(), f"{path} was made again"
        (folder / path).write_bytes(content)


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
