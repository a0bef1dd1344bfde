from dataclasses import dataclass, replace

import numpy as np
import pytest
from toy import WINDOWS, problem

from faultvolume.data.dataset import Observations
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.data.waveforms.passband import Passband
from faultvolume.errors import InputError
from faultvolume.inversion.averaged.smoothing import CANDIDATES, Curves, choose, trade_off
from faultvolume.inversion.averaged.solve import average, invert
from faultvolume.inversion.kernels import Kernels, predict, responses
from faultvolume.inversion.model import Trial
from faultvolume.inversion.nonnegative import slip_roughness
from faultvolume.inversion.operator import UNIT_NM, volume_operator
from faultvolume.inversion.regularisation import (
    TIME_SMOOTHING,
    Roughness,
    second_differences,
    time_differences,
)
from faultvolume.inversion.weights import WeightedData
from faultvolume.model.mesh import ACROSS, ALONG, DOWN, Box, Segment
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import Mechanism, double_couple, nodal_planes
from faultvolume.study.plan import resolution_patches
from faultvolume.study.settings import BoxSettings
from faultvolume.synthetic.resolution import known_source, recovery, synthetic_data

MECHANISM = Mechanism(20, 70, 150)
KERNELS, OBSERVATIONS = problem()
FRONT_S = KERNELS.front_s(3.0)


def differences(cells, axis):
    """Cell by cell: moment is zero beyond the box, and mirrored at its top."""
    steps = cells.index[:, None] - cells.index
    neighbours = (np.abs(steps).sum(axis=2) == 1) & (steps[..., axis] != 0)
    return neighbours - np.diag(2 - (axis == DOWN) * (cells.index[:, DOWN] == 1))


def written_out(geodetic_weight, smoothing):
    """The paper's stacked system, with the levelling datum as one more unknown."""
    waveforms, geodesy, cells = OBSERVATIONS.sets["waveforms"], OBSERVATIONS.sets["geodesy"], KERNELS.cells
    rows = (
        responses(KERNELS, OBSERVATIONS, double_couple(*MECHANISM), FRONT_S, WINDOWS)
        .reshape(len(cells) * 3, -1)
        .T
    )
    r_s, r_g = 1 / np.repeat(waveforms.sigma_m, waveforms.samples), 1 / geodesy.sigma_m
    relative = geodesy.values_m - np.average(geodesy.values_m, weights=r_g**2)
    s = np.linalg.norm(r_s * waveforms.values_m) / np.linalg.norm(r_g * relative)
    weights = np.concatenate([r_s, geodetic_weight * s * r_g])
    rows[-9:] -= np.average(rows[-9:], axis=0, weights=r_g**2)
    spatial = [(ACROSS, 4), (ALONG, 1), (DOWN, (4 / 5) ** 2)]
    c = [weight * np.kron(differences(cells, axis), np.eye(3)) for axis, weight in spatial]
    c = np.vstack([*c, np.kron(np.eye(len(cells)), [[-2, 1, 0], [1, -2, 1], [0, 1, -2]])])
    a = weights[:, None] * rows
    c *= smoothing * np.linalg.norm(a) / np.linalg.norm(c)
    datum = np.r_[np.zeros(len(r_s)), weights[-9:]]
    matrix = np.block([[a * 1e18, datum[:, None]], [c * 1e18, np.zeros((len(c), 1))]])
    values = np.concatenate([weights * np.r_[waveforms.values_m, relative], np.zeros(len(c))])
    return matrix, values


def test_the_matrix_and_the_prediction_are_one_operator():
    moment, tensor = np.random.default_rng(1).normal(0, 1e18, (len(FRONT_S), 3)), double_couple(*MECHANISM)
    by_matrix = np.tensordot(moment, responses(KERNELS, OBSERVATIONS, tensor, FRONT_S, WINDOWS), axes=2)
    direct = predict(KERNELS, OBSERVATIONS, moment[..., None] * tensor, FRONT_S, WINDOWS)
    assert np.linalg.norm(by_matrix - direct) < 1e-5 * np.linalg.norm(direct)


@pytest.mark.parametrize("geodetic_weight", [0.0, 0.5, 1.0])
def test_the_inversion_solves_the_papers_system(geodetic_weight):
    expected = np.linalg.lstsq(*written_out(geodetic_weight, 0.7))[0][:-1] * 1e18
    found = invert(KERNELS, OBSERVATIONS, MECHANISM, Trial(3.0, geodetic_weight, 0.7, 1.0, WINDOWS))
    assert found.moment_nm.ravel() == pytest.approx(expected, abs=1e-4 * np.abs(expected).max())


def test_second_differences_ignore_a_slope_except_at_the_buried_edges():
    assert (second_differences(4) @ [1, 2, 3, 4]).tolist() == [0, 0, 0, -5]
    assert second_differences(3, DOWN).sum(axis=1).tolist() == [0, 0, -1]


def test_the_operator_is_the_matrix():
    data, tensors = WeightedData(OBSERVATIONS), np.eye(5)[1:3]
    weights = data.row_weights(0.7)
    operator = volume_operator(KERNELS, data, weights, tensors, FRONT_S, WINDOWS)
    rows = np.concatenate(
        [responses(KERNELS, OBSERVATIONS, UNIT_NM * tensor, FRONT_S, WINDOWS) for tensor in tensors]
    )
    matrix = (data.centre(rows) * weights).reshape(-1, len(weights))
    close = {"abs": 1e-5 * np.abs(matrix).max()}
    assert pytest.approx(matrix, **close) == operator.apply(np.eye(len(matrix))).T
    assert operator.transposed(np.eye(len(weights))) == pytest.approx(matrix, **close)
    assert operator.powers() == pytest.approx(np.sum(matrix.reshape(len(rows), -1) ** 2, axis=1), rel=1e-4)


def test_random_probes_give_the_curves_of_the_whole_matrix(monkeypatch):
    keys = {"velocity_km_s": 3.0, "geodetic_weight": 0.8, "time_smoothing": 1.0}
    whole = trade_off(KERNELS, OBSERVATIONS, MECHANISM, WINDOWS, **keys)
    monkeypatch.setattr("faultvolume.inversion.averaged.smoothing._MOST_EXACT", 0)
    probed = trade_off(KERNELS, OBSERVATIONS, MECHANISM, WINDOWS, **keys)
    assert probed.curves.left_out_percent == pytest.approx(whole.curves.left_out_percent, rel=1e-3)
    monkeypatch.setattr("faultvolume.inversion.averaged.smoothing._MOST_PATTERNS", 60)
    few = trade_off(KERNELS, OBSERVATIONS, MECHANISM, WINDOWS, **keys).curves
    assert 8 <= len(few.smoothing) < len(CANDIDATES)
    assert few.left_out_percent == pytest.approx(
        whole.curves.left_out_percent[-len(few.smoothing) :], rel=0.01
    )


def test_the_shortcut_for_leaving_stations_out_equals_doing_so():
    curves = trade_off(
        KERNELS,
        OBSERVATIONS,
        MECHANISM,
        WINDOWS,
        velocity_km_s=3.0,
        geodetic_weight=0.8,
        time_smoothing=1.0,
    ).curves
    owner = WeightedData(OBSERVATIONS).group
    for candidate in (4, 12):
        matrix, values = written_out(0.8, CANDIDATES[candidate])
        total = 0.0
        for name in set(owner):
            out = np.flatnonzero(owner == name)
            model = np.linalg.lstsq(np.delete(matrix, out, axis=0), np.delete(values, out))[0]
            total += np.sum((values[out] - matrix[out] @ model) ** 2)
        assert curves.left_out_percent[candidate] == pytest.approx(100 * total / (values @ values), rel=1e-3)
        moments = np.linalg.lstsq(matrix, values)[0][:-1].reshape(-1, 3).sum(axis=1)
        backward = -100 * moments[moments < 0].sum() / np.abs(moments).sum()
        assert curves.backward_percent[candidate] == pytest.approx(backward, rel=1e-3)


@pytest.mark.parametrize(
    ("backward", "chosen"), [([9] * 5, 2), ([40, 30, 19, 9, 1], 3), ([40, 40, 40, 30, 1], 4)]
)
def test_the_rule_takes_the_least_smoothing_that_predicts_well_and_slips_forwards(backward, chosen):
    smoothing, errors = np.arange(1.0, 6), np.array([50, 32, 30, 31, 45])
    assert choose(Curves(smoothing, errors, errors, np.array(backward), errors)) == chosen


def test_misfits_are_the_papers_and_ignore_the_levelling_datum():
    data = WeightedData(OBSERVATIONS)
    misfits = data.misfits(0.75 * data.values + np.where(np.char.startswith(data.group, "M"), 5.0, 0))
    for misfit in (misfits["waveforms"], misfits["geodesy"]):
        assert (misfit.l1, misfit.l2) == pytest.approx((25, 6.25))


def test_a_station_left_out_has_no_say():
    waveforms = OBSERVATIONS.sets["waveforms"]
    spoilt = waveforms.values_m.copy()
    spoilt[waveforms.slices[2]] = 9.0
    sets = [OBSERVATIONS, Observations.of(replace(waveforms, values_m=spoilt), OBSERVATIONS.sets["geodesy"])]
    first, second = (
        invert(KERNELS, each.without(["B"]), MECHANISM, Trial(3.0, 1, 1, 1, WINDOWS)) for each in sets
    )
    assert np.array_equal(first.moment_nm, second.moment_nm)
    with pytest.raises(InputError, match="names Q"):
        OBSERVATIONS.without(["Q"])
    with pytest.raises(InputError, match="nothing is left of the waveforms"):
        WeightedData(OBSERVATIONS.without(list("ABCD")))


def test_averaging_is_of_tensors_and_the_misfit_is_the_averages_own():
    trial = Trial(3.0, 1.0, 0.5, 1.0, WINDOWS)
    one = invert(KERNELS, OBSERVATIONS, MECHANISM, trial)
    assert average([one], KERNELS, OBSERVATIONS).misfits["waveforms"].l2 == pytest.approx(
        one.misfits["waveforms"].l2, rel=1e-5
    )
    pair = [
        replace(one, mechanism=np.array([20, 90, rake]), moment_nm=np.ones_like(one.moment_nm))
        for rake in (150, -150)
    ]
    model = average(pair, KERNELS, OBSERVATIONS)
    assert model.source.cell_moments_nm == pytest.approx(3 * np.cos(np.radians(30)))
    assert model.misfits["waveforms"].l2 == pytest.approx(100)


def test_the_moment_rate_integrates_to_the_moment():
    tensors = np.random.default_rng(2).normal(1, 1, (len(FRONT_S), 3, 5))
    source = FiniteSource(KERNELS.cells, WINDOWS, FRONT_S, tensors)
    times = source.times_s()
    assert np.trapezoid(source.moment_rate(times), times) == pytest.approx(source.moment_nm, rel=1e-3)


def test_the_default_resolution_input_on_the_kobe_box_is_the_papers():
    settings = BoxSettings(
        strike=50,
        along_km=(-18, 34),
        across_km=(-3, 3),
        depth_km=(1.5, 21.5),
        cell_km={"along": 4, "across": 2, "down": 5},
    )
    cells = Box(50, 90, np.linspace(-3, 3, 4), np.linspace(-18, 34, 14), np.linspace(1.5, 21.5, 5)).cells()
    guess = Mechanism(50, 90, 180)
    source = known_source(
        Kernels(cells, None, np.array([0, 0, 14]), {}),
        resolution_patches(settings, guess),
        WINDOWS,
        3.0,
    )
    assert source.cell_moments_nm.sum() == pytest.approx(2.5e19)
    assert source.moment_nm == pytest.approx(2.2e19, rel=0.03)
    assert nodal_planes(source.tensor, guess)[0] == pytest.approx((54, 79, 170), abs=3)


def test_recovery_scores_and_noise_level():
    patch = {"across": (1, 1), "along": (1, 2), "down": (1, 2), "moment_nm": 4e18, "mechanism": MECHANISM}
    given = known_source(KERNELS, [patch], WINDOWS, 3.0)
    half_moved = [
        patch | {"along": (1, 1), "moment_nm": 1e18},
        patch | {"across": (3, 3), "along": (2, 2), "moment_nm": 1e18},
    ]
    score = recovery(given, known_source(KERNELS, half_moved, WINDOWS, 3.0))
    assert (score.correlation, score.right_column_percent, score.moment_ratio) == pytest.approx(
        (0.4, 50, 0.5)
    )
    clean, noisy = (
        synthetic_data(given, KERNELS, OBSERVATIONS, percent, 0).sets["waveforms"].values_m
        for percent in (0, 20)
    )
    assert np.linalg.norm(noisy - clean) == pytest.approx(0.2 * np.linalg.norm(clean))


def test_a_second_time_series_has_its_own_band_and_nuisance_terms():
    """Against the dense matrix, with each channel's constant solved for by least squares."""

    @dataclass(frozen=True)
    class Drifting(Waveforms):
        name = "drifting"

        def nuisance_terms(self):
            return [(np.r_[rows], np.ones((rows.stop - rows.start, 1))) for rows in self.slices]

    waveforms, geodesy = OBSERVATIONS
    drifting = Drifting(**vars(waveforms) | {"passband": Passband(4, 20)})
    block = KERNELS.blocks["waveforms"][..., : len(drifting.frequencies(KERNELS.period_s))].copy()
    kernels = replace(KERNELS, blocks=KERNELS.blocks | {"drifting": block})
    observations = Observations.of(drifting, geodesy, waveforms)
    data, tensor = WeightedData(observations), double_couple(*MECHANISM)
    weights = data.row_weights(0.5)
    matrix = responses(kernels, observations, UNIT_NM * tensor, FRONT_S, WINDOWS).reshape(-1, len(weights)).T
    constants = np.zeros((len(weights), 9))
    constants[data.rows["geodesy"], 8] = 1
    constants[data.rows["drifting"], :8] = np.eye(8).repeat(drifting.samples, axis=0)
    matrix, constants = weights[:, None] * matrix, weights[:, None] * constants
    matrix -= constants @ np.linalg.lstsq(constants, matrix)[0]

    operator = volume_operator(kernels, data, weights, tensor[None], FRONT_S, WINDOWS)

    close = {"abs": 1e-5 * np.abs(matrix).max()}
    assert operator.apply(np.eye(matrix.shape[1])) == pytest.approx(matrix, **close)
    assert operator.transposed(np.eye(len(matrix))) == pytest.approx(matrix.T, **close)


@pytest.mark.parametrize(("columns", "rows", "windows"), [(1, 1, 1), (4, 3, 1), (3, 2, 4)])
def test_roughness_from_a_meshs_neighbours_is_that_of_its_lattice(columns, rows, windows):
    cells = Segment(10, 40, 8, 6, np.array([0, 0, 9.0])).cells(columns, rows)
    space = [second_differences(columns), second_differences(rows, DOWN)]
    lattice = Roughness([*space, np.zeros((1, 2)), TIME_SMOOTHING * time_differences(windows)])
    expected = lattice.times(np.eye(2 * len(cells) * windows))
    in_space, in_time = slip_roughness(cells, windows)
    assert (in_space + TIME_SMOOTHING**2 * in_time).toarray() == pytest.approx(expected)
