"""How large studies are split, and what their jobs declare."""

import re
from dataclasses import replace

import numpy as np
import pytest
from tiny import NO_CHECKS, SIMULATED, Tiny
from toy import WINDOWS, problem

from benchmarks.scale_estimate import estimate, m8_study
from benchmarks.scale_study import ScaleStudy
from faultvolume.formats.hdf5 import read, write
from faultvolume.inversion.kernels import Kernels, predict, responses
from faultvolume.pipeline.costs import Forecast, cost, wave_cost

STUDY, SIZE = m8_study()
STAGES = list(Forecast(STUDY, SIZE).jobs)
MORE = {
    "stations": {"stations": 10 * SIZE.stations, "offsets": 10 * SIZE.offsets, "points": 10 * SIZE.points},
    "cells": {"cells": 10 * SIZE.cells},
    "band": {"highest_hz": 2 * SIZE.highest_hz, "samples": 2 * SIZE.samples},
}


@pytest.mark.parametrize("more", MORE)
@pytest.mark.parametrize("stage", STAGES)
def test_costs_grow_with_the_problem_and_no_faster(stage, more):
    before, after = cost(stage, SIZE), cost(stage, replace(SIZE, **MORE[more]))
    if (stage, more) in (("static_greens", "band"), ("surface", "cells")):
        assert after == pytest.approx(before)
    else:
        assert 1 < after.mb / before.mb <= 10 and 1 < after.seconds / before.seconds <= 10
    assert after.mb < after.declared_mb and after.seconds < 60 * after.declared_minutes


def test_parts_keep_a_job_small_however_many_the_stations():
    block_hz = STUDY.blocks_hz[0]
    for stations in (300, 3000, 30_000):
        size = replace(SIZE, stations=stations)
        assert wave_cost(size, block_hz, size.parts(block_hz)).mb < 2000 < wave_cost(size, block_hz, 1).mb


def test_more_cores_shorten_the_forecast_down_to_its_longest_chain():
    forecast = Forecast(STUDY, SIZE)
    chain_s = sum(forecast.jobs[stage][0].seconds for stage in ("positive_choices", "positive_model"))
    assert forecast.seconds(1) > forecast.seconds(8) > forecast.seconds(10_000) > chain_s
    assert "estimate" in estimate()["note"]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    ScaleStudy(folder, 3, (1, 2, 2), 32).greens()
    return read(folder / "kernels.h5", Kernels)


# With four parts, one has no station: parts are planned before the records are read.
@pytest.mark.parametrize("parts", [2, 4])
def test_split_jobs_give_the_same_kernels_as_one(tmp_path, whole, parts):
    ScaleStudy(tmp_path, 3, (1, 2, 2), 32).greens(parts)
    errors = np.abs(read(tmp_path / "kernels.h5", Kernels).blocks["waveforms"] - whole.blocks["waveforms"])
    assert (errors.max(axis=(0, 2, 3)) < 2e-3 * np.abs(whole.blocks["waveforms"]).max(axis=(0, 2, 3))).all()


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
