"""How large studies are split, and what their jobs declare."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from tiny import NO_CHECKS, SIMULATED, Tiny
from toy import WINDOWS, problem

from benchmarks.scale import logged_costs
from benchmarks.scale_study import ScaleStudy
from faultvolume.data.waveforms.dataset import Stations, Waveforms
from faultvolume.formats.hdf5 import read, write
from faultvolume.inversion.kernels import Kernels, predict, responses
from faultvolume.model.mesh import Box
from faultvolume.pipeline.costs import Forecast, cost, wave_cost
from faultvolume.study.kernels import build_kernels, wave_greens
from faultvolume.study.loading import load_study
from faultvolume.study.size import Size

# A great earthquake in a dense network.
SIZE = Size(
    stations=300,
    samples=240,
    offsets=900,
    points=300,
    cells=3000,
    depths=6,
    period_s=320,
    highest_hz=0.4,
    windows=8,
    positive_windows=10,
    positive_velocities=4,
)
MORE = {
    "stations": {"stations": 10 * SIZE.stations, "offsets": 10 * SIZE.offsets, "points": 10 * SIZE.points},
    "cells": {"cells": 10 * SIZE.cells},
    "band": {"highest_hz": 2 * SIZE.highest_hz, "samples": 2 * SIZE.samples},
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return load_study(ScaleStudy().write(tmp_path_factory.mktemp("scale")))


@pytest.mark.parametrize("more", MORE)
def test_costs_grow_with_the_problem_and_no_faster(study, more):
    for stage in Forecast(study, SIZE).jobs:
        before, after = cost(stage, SIZE), cost(stage, replace(SIZE, **MORE[more]))
        of_fault = stage.startswith(("surface", "cross_checks", "dip_profiles"))
        if (stage, more) == ("static_greens", "band") or (of_fault and more == "cells"):
            assert after == pytest.approx(before), stage
        else:
            assert 1 < after.mb / before.mb <= 10 and 1 < after.seconds / before.seconds <= 10, stage
        assert after.mb < after.declared_mb and after.seconds < 60 * after.declared_minutes, stage


def test_a_log_gives_the_memory_that_its_job_held(tmp_path):
    (tmp_path / "logs").mkdir()
    work = "import numpy; numpy.ones({})"
    for name, count in (("small", 1), ("large", 25_000_000)):
        job = f"run_logged({name!r}, {{}}, Path('logs/{name}.log'), lambda: exec({work.format(count)!r}))"
        script = f"from pathlib import Path; from faultvolume.pipeline.runner import run_logged; {job}"
        # Through a shell, as in a run: a process inherits the peak of the one that it replaces.
        subprocess.run(["sh", "-c", '"$0" -c "$1"; true', sys.executable, script], cwd=tmp_path, check=True)
    (small,), (large,) = (logged_costs(tmp_path)[name] for name in ("small", "large"))
    assert large.mb - small.mb == pytest.approx(200, abs=20) and small.seconds > 0


def test_parts_keep_a_job_small_however_many_the_stations():
    block_hz = (0, 0.25)
    for stations in (300, 3000, 30_000):
        size = replace(SIZE, stations=stations)
        assert wave_cost(size, block_hz, size.parts(block_hz)).mb < 2000 < wave_cost(size, block_hz, 1).mb


def test_more_cores_shorten_the_forecast_down_to_its_longest_chain(study):
    forecast = Forecast(study, SIZE)
    chain_s = sum(forecast.jobs[stage][0].seconds for stage in ("positive_choices", "positive_model"))
    assert forecast.seconds(1) > forecast.seconds(8) > forecast.seconds(10_000) > chain_s


# With five parts, one has no station: parts are planned before the records are read.
@pytest.mark.parametrize("parts", [2, 5])
def test_split_jobs_give_the_same_kernels_as_one(study, parts):
    records = problem()[1].get(Waveforms)
    places_km = np.array(list(records.sites.values()))
    stations = Stations(tuple(records.sites), places_km, np.zeros(4), np.full(4, 20.0))
    box = Box(0, 90, np.array([-3, 3]), np.array([-8, 0, 8]), np.array([1, 6, 11]))

    def kernels(count):
        waves = [
            wave_greens(stations, study.layers, box, (0, 1.0), (part, count), 20, 0)
            for part in range(1, count + 1)
        ]
        return build_kernels([records], study.layers, box, study.event, waves).blocks["waveforms"]

    whole = kernels(1)
    errors = np.abs(kernels(parts) - whole)
    assert (errors.max(axis=(0, 2, 3)) < 2e-3 * np.abs(whole).max(axis=(0, 2, 3))).all()


def test_mapped_kernels_predict_what_the_matrix_does(tmp_path):
    kernels, observations = problem()[:2]
    write(tmp_path / "kernels.h5", kernels, {}, {})
    mapped, front_s = read(tmp_path / "kernels.h5", Kernels), kernels.front_s(2.5)
    assert not mapped.blocks["waveforms"].flags.writeable
    tensors = 1e17 * np.random.default_rng(0).standard_normal((len(kernels.cells), WINDOWS.count, 5))
    matrix = np.stack([responses(kernels, observations, basis, front_s, WINDOWS) for basis in np.eye(5)])
    expected = np.einsum("bcwr,cwb->r", matrix, tensors)
    predicted = predict(mapped, observations, tensors, front_s, WINDOWS)
    assert np.array_equal(predicted, predict(kernels, observations, tensors, front_s, WINDOWS))
    assert predicted == pytest.approx(expected, abs=1e-5 * np.abs(expected).max())


@pytest.mark.slow
def test_a_large_box_is_split_and_declares_memory_for_the_stations_that_were_read(tmp_path):
    def declared():
        plan = study.snakemake("--dry-run", "results/tiny/kernels/set1.h5")
        jobs = re.findall(r"(?s)rule (\w+):.*?mem_mb=(\d+)", plan)
        return [[int(mb) for name, mb in jobs if name == rule] for rule in ("wave_greens", "kernels")]

    fine = {"box": {"cell_km": {"along": 0.1, "across": 0.1, "down": 0.5}}}
    study = Tiny(tmp_path, SIMULATED, NO_CHECKS, fine)
    waves, (guessed_mb,) = declared()
    assert len(waves) >= 8
    study.snakemake("results/tiny/observations/stations.h5")
    same_waves, (known_mb,) = declared()
    # Twenty stations were assumed, and there are four.
    assert len(same_waves) == len(waves) and 600 < known_mb < guessed_mb / 2
