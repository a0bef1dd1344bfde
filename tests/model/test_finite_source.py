"""A finite source's slip, segments and timing, on random faults whose slip is known by construction."""

from dataclasses import replace

import h5py
import numpy as np
import pytest

from faultvolume.formats.hdf5 import read, write
from faultvolume.formats.slip.stored import RuptureFile
from faultvolume.model.layers import checked_layers
from faultvolume.model.mesh import Segment, join_meshes
from faultvolume.model.source import FiniteSource, RiseTimes, SampledRates, listed_cells
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import Mechanism, double_couple, moment_magnitude

LAYERS = checked_layers([[0, 5, 3, 2.5, 300, 150], [9, 6, 3.5, 2.8, 600, 300]])
TIMINGS = ["time windows", "rise times", "sampled rates"]


class Fault:
    """Up to three segments of any attitude. The first cell does not slip."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.segments = [
            Segment(*random.uniform([0, 5, 4, 4], [360, 90, 20, 10]), random.uniform([-9, -9, 6], 12))
            for _ in range(1 + seed % 3)
        ]
        self.cells = join_meshes([segment.cells(*random.integers(2, 5, 2)) for segment in self.segments])
        count = len(self.cells)
        self.slip, self.rake = random.uniform(0.1, 3, count), random.uniform(-60, 170, count)
        self.slip[0] = 0
        self.moments = self.slip * self.cells.moment_of_a_metre_nm(LAYERS)
        self.tensors = self.moments[:, None] * double_couple(self.cells.strike, self.cells.dip, self.rake)

    def source(self, timing):
        random, count = self.random, len(self.cells)
        front, shares = random.uniform(-1, 5, count), np.ones((count, 1))
        if timing == "time windows":
            windows, shares = TimeWindows(3, *random.uniform(0.5, 2, 3)), random.dirichlet(np.ones(3), count)
        elif timing == "rise times":
            windows = RiseTimes(random.uniform(0.5, 3, count))
        else:
            windows = SampledRates(0.2, 7 * random.uniform(-0.1, 1, (count, 12)))
        return FiniteSource(self.cells, windows, front, shares[..., None] * self.tensors[:, None])


@pytest.fixture(params=range(6))
def fault(request):
    return Fault(request.param)


def stored(folder, content):
    write(folder / "file.h5", content, {}, {})
    with h5py.File(folder / "file.h5") as file:
        return read(folder / "file.h5", type(content)), file.attrs["content"], set(file)


@pytest.mark.parametrize("timing", TIMINGS)
def test_slip_and_moment_agree(fault, timing):
    source = fault.source(timing).in_layers(LAYERS)
    assert source.cell_moments_nm == pytest.approx(fault.moments)
    for slip in (source.slip_m, source.equivalent_slip_m, source.slip_along_rake_m.sum(axis=1)):
        assert slip == pytest.approx(fault.slip)
    assert source.rake == pytest.approx([source.segment_rakes[0], *fault.rake[1:]])


def test_a_stated_model_keeps_its_own_numbers(fault):
    source = FiniteSource.of_slip(fault.cells, fault.moments, fault.rake, fault.cells.rigidity_pa(LAYERS))
    assert np.array_equal(source.rake, fault.rake) and np.array_equal(source.cell_moments_nm, fault.moments)
    assert source.slip_m == pytest.approx(fault.slip)


def test_segments_come_back_from_cells_in_any_order(fault):
    order, cells = fault.random.permutation(len(fault.cells)), fault.cells
    columns = (cells.position_km, cells.size_km, cells.strike, cells.dip, cells.index[:, 0])
    shuffled = listed_cells(*(column[order] for column in columns))
    assert np.array_equal(shuffled.index, cells.index[order])
    source = FiniteSource(shuffled, None, np.zeros(len(order)), fault.tensors[order, None])
    for found, true in zip(source.segments, fault.segments, strict=True):
        np.testing.assert_allclose(found.corners(), true.corners(), atol=1e-9)
    assert np.concatenate([order[own].ravel() for own in source.members]).tolist() == sorted(order)


@pytest.mark.parametrize("timing", TIMINGS)
def test_the_moment_rate_integrates_to_the_moment(fault, timing):
    source = fault.source(timing)
    own = source.times_s()
    times = np.linspace(own[0], own[-1], 4000)
    assert np.trapezoid(source.moment_rate(times), times) == pytest.approx(source.moment_nm, rel=1e-4)
    histories = source.histories()
    assert histories.step_s * histories.rate_nm_s.sum(axis=1) == pytest.approx(fault.moments)


@pytest.mark.parametrize("timing", TIMINGS)
def test_the_spectra_and_the_histories_are_those_of_the_moment_rate(fault, timing):
    source, laplace = fault.source(timing), 0.1 + 1j * np.array([0, 0.7, 2])
    times = np.linspace(-5, 15, 8000)
    rates = np.einsum("cwb,cwt->cbt", source.tensors_nm, source.windows.rates(source.front_s, times))
    expected = rates @ np.exp(-np.outer(times, laplace)) * (times[1] - times[0]) / laplace
    places, spectra = source.moment_spectra(laplace)
    order = np.lexsort(fault.cells.position_km.T[::-1])
    assert np.array_equal(places, fault.cells.position_km[order])
    np.testing.assert_allclose(spectra, expected[order], atol=1e-4 * np.abs(expected).max())
    histories, along = source.histories(), np.einsum("cbt,cb->ct", rates, fault.tensors)[1:]
    centroids = np.average(histories.times_s[1:], axis=1, weights=histories.rate_nm_s[1:])
    assert centroids == pytest.approx(along @ times / along.sum(axis=1), abs=0.01)


@pytest.mark.parametrize("timing", TIMINGS[:2])
def test_its_triangles_are_the_same_source(fault, timing):
    source, laplace = fault.source(timing), np.array([0.1 + 1j])
    position, tensors, onset, base = source.triangles()
    ones = np.ones(len(base), int)
    cells = listed_cells(position, np.ones((len(base), 2)), ones, ones, ones)
    points = FiniteSource(cells, RiseTimes(base), onset, tensors[:, None])
    np.testing.assert_allclose(points.moment_spectra(laplace)[1], source.moment_spectra(laplace)[1])


def test_the_strongest_cells_keep_their_places_and_times(fault):
    source, kept = fault.source("time windows"), fault.moments > 0.3 * fault.moments.max()
    strong = source.strongest(0.3)
    assert strong.cell_moments_nm == pytest.approx(fault.moments[kept])
    assert np.array_equal(strong.cells.position_km, fault.cells.position_km[kept])
    assert np.array_equal(strong.window_starts_s, source.window_starts_s[kept])


def test_a_point_has_its_magnitude_and_mechanism():
    point = FiniteSource.point(np.array([1.0, 2, 3]), Mechanism(20, 55, 70), 4.7)
    assert moment_magnitude(point.moment_nm) == pytest.approx(4.7)
    assert point.tensor / point.moment_nm == pytest.approx(double_couple(20, 55, 70))
    assert point.centroid_km == pytest.approx([1, 2, 3])
    assert point.released_by(0.5) == pytest.approx(point.windows.rise_s / 2)


def test_what_a_source_lacks_is_named(fault):
    source = fault.source("rise times")
    with pytest.raises(ValueError, match="in_layers"):
        _ = source.slip_m
    with pytest.raises(ValueError, match="no time windows"):
        _ = source.time_windows
    with pytest.raises(ValueError, match="static"):
        replace(source, windows=None).times_s()
    with pytest.raises(ValueError, match="rows and columns"):
        _ = replace(source, cells=replace(fault.cells, index=fault.cells.index * [1, 2, 1])).members
    with pytest.raises(ValueError, match="one rise time"):
        RuptureFile.of(fault.source("time windows"), LAYERS)


def test_an_inversions_model_is_stored_under_its_released_names(fault, tmp_path):
    source = fault.source("time windows")
    again, content, names = stored(tmp_path, source)
    assert (content, names) == ("Source", {"cells", "windows", "front_s", "tensors_nm"})
    assert again.windows == source.windows and np.array_equal(again.tensors_nm, source.tensors_nm)


def test_a_rupture_comes_back_from_its_file(fault, tmp_path):
    source = fault.source("rise times")
    again, content, _ = stored(tmp_path, RuptureFile.of(source, LAYERS))
    assert content == "Rupture" and np.array_equal(again.layers.vs_km_s, LAYERS.vs_km_s)
    assert all(map(np.array_equal, again.source.triangles(), source.triangles()))
    assert np.array_equal(again.source.cells.index, source.cells.index)
