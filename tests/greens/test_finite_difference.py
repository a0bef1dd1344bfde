import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from faultvolume.data.waveforms.passband import Passband
from faultvolume.errors import InputError
from faultvolume.greens.finite_difference.earths import Section, ThreeDEarth, section_grid
from faultvolume.greens.finite_difference.grid import GridLimits, Speeds, plan_grid
from faultvolume.greens.finite_difference.medium import (
    B_DOWN,
    B_NORTH,
    C11,
    C13,
    C33,
    C66,
    averaged,
    moduli,
    relaxation,
)
from faultvolume.greens.layered.earth import LayeredEarth
from faultvolume.model.earth_models import Basin, GriddedModel, map_places
from faultvolume.model.layers import checked_layers
from faultvolume.model.spectra import Frequencies, moment_spectrum
from faultvolume.model.tensors import from_matrix, to_matrix

ROWS = [[0, 2.6, 1.3, 2.0, 100, 50], [1.1, 4.2, 2.4, 2.4, 200, 100], [3, 5.2, 3.0, 2.6, 400, 200]]
LAYERS = checked_layers(ROWS)
BAND, DURATION_S = Passband(4, 16), 20
FREQUENCIES = Frequencies.up_to(BAND.highest_hz, 64)
STATION, FREE = np.zeros((1, 2)), GridLimits("structure.grid")
TENSOR = np.array([4.5, 7.5, -7, 3.5, 2.6]) * 1e15
AXIS_KM = np.linspace(-8, 8, 5)
BASIN = Basin(LAYERS, AXIS_KM, AXIS_KM, np.random.default_rng(0).uniform(0, 1.4, (2, 5, 5)))
SOURCE, RECEIVER = np.array([3.0, -2.0, 1.2]), np.array([-2.5, 3.0])


def traces(transfer, duration_s=DURATION_S):
    laplace = FREQUENCIES.laplace
    return (
        transfer * BAND.response(laplace) / laplace @ FREQUENCIES.synthesis(np.arange(0, duration_s, 0.25))
    ).real


def error(transfer, true):
    return np.linalg.norm(traces(transfer - true)) / np.linalg.norm(traces(true))


def speeds_of(model):
    return Speeds.of(model.columns(map_places(model.north_km, model.east_km)))


def grid_for(model, points_km, limits=FREE, shortest_s=BAND.shortest_s):
    return plan_grid(speeds_of(model), np.array(points_km, float), shortest_s, DURATION_S, limits)


def section(layers, source_km, duration_s=DURATION_S):
    model = Basin.flat(layers)
    grid = section_grid(speeds_of(model), np.hypot(*source_km[:2]), source_km[2], 4, duration_s, FREE)
    return Section(grid, source_km, STATION[0], duration_s).spectra(model, FREQUENCIES)


def layered(layers, source_km):
    return LayeredEarth(layers).spectra(source_km[None], STATION, FREQUENCIES)[0, 0]


def direct(earth, source_km=SOURCE, tensor=TENSOR, receiver_km=RECEIVER, onset_s=0.5, rise_s=1.5):
    """The moment's spectrum is divided out, which leaves a transfer function."""
    timing = np.array([[onset_s], [rise_s]])
    (motion,) = earth.motion(source_km[None], tensor[None], *timing, receiver_km[None], FREQUENCIES)
    return motion / moment_spectrum(FREQUENCIES.laplace, rise_s) * np.exp(onset_s * FREQUENCIES.laplace)


@pytest.fixture(scope="module")
def grid():
    """The same northwards as eastwards."""
    planned = grid_for(BASIN, [[-4, -4, 0], [4, 4, 2]])
    return replace(planned, north_km=planned.east_km)


@pytest.fixture(scope="module")
def in_basin(grid):
    return direct(ThreeDEarth(BASIN, grid, DURATION_S))


def test_three_d_matches_the_layered_engine():
    # Among them are sources just above an interface and just below it.
    sources_km = np.array([[4, 7, depth] for depth in (0.4, 1.0, 1.2, 2.9, 5)])
    model = Basin.flat(LAYERS)
    earth = ThreeDEarth(model, grid_for(model, [*sources_km, [0, 0, 0]]), DURATION_S)
    for source_km, spectra in zip(
        sources_km, earth.spectra(sources_km, STATION, FREQUENCIES)[0], strict=True
    ):
        assert error(spectra, layered(LAYERS, source_km)) < 0.05


@pytest.mark.parametrize("source_km", [(1, -1, 0.8), (-6, 5, 1.2), (-9, -14, 0.4), (15, 0, 8)])
def test_a_section_matches_the_layered_engine(source_km):
    source_km = np.array(source_km, float)
    assert error(section(LAYERS, source_km), layered(LAYERS, source_km)) < 0.05


def test_a_deep_interface_sends_its_echo():
    layers, source_km = (
        checked_layers([[0, *ROWS[2][1:]], [16, 7.8, 4.4, 3.2, 800, 400]]),
        np.array([20.0, 0, 5]),
    )
    true = layered(layers, source_km)
    assert error(layered(checked_layers([[0, *ROWS[2][1:]]]), source_km), true) > 0.08
    assert error(section(layers, source_km), true) < 0.03


def test_reciprocal_runs_match_a_direct_one(grid, in_basin):
    spectra = ThreeDEarth(BASIN, grid, DURATION_S).spectra(SOURCE[None], RECEIVER[None], FREQUENCIES)
    assert error(TENSOR @ spectra[0, 0], in_basin) < 0.005


def test_turning_a_basin_turns_its_motion(grid, in_basin):
    turn = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])
    basin = replace(BASIN, thickness_km=np.rot90(BASIN.thickness_km, axes=(1, 2)))
    tensor = from_matrix(turn @ to_matrix(TENSOR) @ turn.T)
    turned = direct(ThreeDEarth(basin, grid, DURATION_S), turn @ SOURCE, tensor, turn[:2, :2] @ RECEIVER)
    assert error(turned, turn @ in_basin) < 0.02
    flat = direct(ThreeDEarth(Basin.flat(LAYERS), grid, DURATION_S))
    assert error(flat, in_basin) > 0.2


def test_a_gridded_model_gives_what_its_layers_do():
    source_km, rows = np.array([6.0, 5, 2]), np.array(ROWS)
    # The interfaces lie halfway between these.
    depths_km = np.array([0.2, 2, 4])
    properties = np.broadcast_to(rows.T[1:, :, None, None], (5, 3, 5, 5))
    model = GriddedModel(AXIS_KM, AXIS_KM, depths_km, properties)
    grid = section_grid(speeds_of(model), np.hypot(6, 5), 2, 4, DURATION_S, FREE)
    spectra = Section(grid, source_km, STATION[0], DURATION_S).spectra(model, FREQUENCIES)
    assert error(spectra, section(LAYERS, source_km)) < 1e-4


def test_attenuation_takes_what_constant_q_takes():
    source_km = np.array([12.0, 5, 0.6])
    lossy, elastic = (checked_layers([[*row[:4], 2 * q, q] for row in ROWS]) for q in (25, 1e5))
    true_loss = layered(elastic, source_km) - layered(lossy, source_km)
    assert error(layered(lossy, source_km), layered(elastic, source_km)) > 0.2
    assert error(section(elastic, source_km) - section(lossy, source_km), true_loss) < 0.1


@pytest.mark.parametrize("q", [30, 300])
def test_q_is_nearly_constant_over_the_band(grid, q):
    (_, modulus), (_, lost) = moduli(grid, np.array([5.2, 3, 2.6, 2 * q, q]))
    kept, weight = relaxation(grid)[:, 20:22, None]
    delay = np.exp(-2j * np.pi * grid.dt_s / np.geomspace(4, 24, 9))
    felt = modulus - lost * np.mean(weight * (1 + delay) / (1 - kept * delay), axis=0)
    np.testing.assert_allclose(felt.real / felt.imag, q, rtol=0.12)


def test_threads_change_no_bit(monkeypatch):
    # Long enough for three threads, with the source where two of them meet.
    earth = ThreeDEarth(BASIN, grid_for(BASIN, [[-30, 0, 0], [30, 0, 2]]), 1)

    def motion(count):
        monkeypatch.setenv("OMP_NUM_THREADS", str(count))
        sources_km = np.array([[0, 0, 1], [13.5, 0, 1]])
        receivers_km = np.column_stack([np.linspace(-30, 30, 31), np.zeros(31)])
        return earth.motion(
            sources_km, np.array([TENSOR] * 2), np.zeros(2), np.ones(2), receivers_km, FREQUENCIES
        )

    alone = motion(1)
    for threads in 2, 3:
        np.testing.assert_array_equal(motion(threads), alone)


def test_soft_ground_stays_stable_at_the_edges():
    layers = checked_layers([[0, 1.8, 0.4, 1.8, 100, 50], [0.5, 5.5, 3.2, 2.6, 400, 200]])
    model, frequencies = Basin.flat(layers), Frequencies.up_to(1, 256, damping=0.01)
    grid = section_grid(speeds_of(model), 2, 0.3, 4, 200, FREE)
    spectra = Section(grid, np.array([2, 0, 0.3]), STATION[0], 200).spectra(model, frequencies)
    motion = np.abs(frequencies.sample(spectra * BAND.response(frequencies.laplace), 1024))
    assert motion[..., 600:760].max() < 0.01 * motion.max()


def test_growth_is_reported(grid):
    with pytest.raises(InputError, match="grew without bound"), np.errstate(all="ignore"):
        direct(ThreeDEarth(BASIN, replace(grid, dt_s=1.6 * grid.dt_s), 2))


def test_points_in_the_edges_are_refused(grid):
    with pytest.raises(ValueError, match="outside the grid"):
        direct(ThreeDEarth(BASIN, grid, DURATION_S), receiver_km=np.array([0, grid.east_km[-3]]))


def suggested(pattern, refusal):
    return float(re.search(pattern.replace("#", r"([\d.e+-]*\d)"), str(refusal.value))[1])


PERIODS, SIZES = st.floats(0.5, 10), st.floats(2, 60)


@given(PERIODS, st.floats(1.01, 5))
def test_a_coarse_grid_is_refused_with_two_ways_out(period_s, excess):
    points_km, limits = [[0, 0, 0], [5, 5, 3]], replace(FREE, spacing_km=excess * 1.3 * period_s / 6)
    with pytest.raises(InputError, match=r"structure\.grid\.spacing_km .* too coarse") as refusal:
        grid_for(BASIN, points_km, limits, period_s)
    grid_for(BASIN, points_km, replace(FREE, spacing_km=suggested("Give # or less", refusal)), period_s)
    grid_for(BASIN, points_km, limits, suggested("start the band at # s", refusal))


@given(PERIODS, st.floats(1.001, 5))
def test_an_unstable_step_is_refused_with_a_stable_one(period_s, excess):
    points_km = [[0, 0, 0], [5, 5, 3]]
    longest_s = grid_for(BASIN, points_km, FREE, period_s).dt_s
    with pytest.raises(InputError, match=r"structure\.grid\.dt_s .* unstable") as refusal:
        grid_for(BASIN, points_km, replace(FREE, dt_s=excess * longest_s), period_s)
    dt_s = suggested("Give # or less", refusal)
    assert 0.9 * longest_s < grid_for(BASIN, points_km, replace(FREE, dt_s=dt_s), period_s).dt_s == dt_s


@settings(max_examples=25)
@given(st.floats(1, 4), st.floats(60, 100), st.floats(0.2, 0.95))
def test_a_large_grid_is_refused_with_one_that_fits(period_s, size_km, share):
    points_km = [[0, 0, 0], [size_km, size_km, 10]]
    most_gb = share * grid_for(BASIN, points_km, replace(FREE, most_memory_gb=1e3), period_s).memory_gb
    with pytest.raises(InputError, match="most_memory_gb") as refusal:
        grid_for(BASIN, points_km, replace(FREE, most_memory_gb=most_gb), period_s)
    if "start the band" in str(refusal.value):
        period_s = suggested("start the band at # s", refusal)
    limits = replace(FREE, most_memory_gb=most_gb, spacing_km=suggested("a spacing_km of #", refusal))
    assert grid_for(BASIN, points_km, limits, period_s).memory_gb <= most_gb


@given(st.lists(st.tuples(SIZES, SIZES, st.floats(0, 40)), min_size=1, max_size=4), st.floats(2, 10))
def test_a_grid_holds_its_points_and_conserves_energy(points_km, period_s):
    grid = grid_for(BASIN, points_km, FREE, period_s)
    assert grid.holds(np.array(points_km))
    (to_levels, to_halves), (levels, halves) = grid.levels.differences, grid.levels.height_km
    np.testing.assert_allclose(levels[:, None] * to_levels, -(halves[:, None] * to_halves).T, atol=1e-12)
    np.testing.assert_allclose((to_halves @ grid.levels.depth_km[0])[:-2], 1, atol=0.02)


@given(st.floats(0.1, 2.9), st.floats(1.5, 8), st.floats(0, 2), st.floats(0, 2))
def test_averages_keep_the_mass_and_stay_solid(grid, vs, vp_over_vs, first_km, second_km):
    layers = checked_layers([[0, min(vp_over_vs * vs, 5.2), vs, 1.7, 60, 30], *ROWS[1:]])
    thickness_km = np.tile([[[first_km]], [[second_km]]], (1, 5, 5))
    values = averaged(grid, Basin(layers, AXIS_KM, AXIS_KM, thickness_km).columns(STATION))[..., 0].T
    for buoyancy, heights in zip(values[[B_NORTH, B_DOWN]], grid.levels.height_km, strict=True):
        assert heights @ (2.6 - 1 / buoyancy) == pytest.approx(0.9 * first_km + 0.2 * second_km, abs=1e-6)
    assert (np.delete(values, C13, axis=0) > 0).all()
    assert ((values[C11] - values[C66]) * values[C33] > values[C13] ** 2).all()
