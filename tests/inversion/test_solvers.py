"""The solvers of the positive and the surface model, and the resampling of their data."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import minimize, nnls
from scipy.spatial.transform import Rotation
from toy import WINDOWS, problem

from faultvolume.data.dataset import Observations
from faultvolume.greens.packed import PackedProduct
from faultvolume.inversion.kernels import Forward
from faultvolume.inversion.nonnegative import SlipProblem, nonnegative
from faultvolume.inversion.operator import Operator, PlainProduct, volume_operator
from faultvolume.inversion.positive.cone import ConeProblem, cone_axes, project
from faultvolume.inversion.regularisation import Roughness
from faultvolume.inversion.weights import WeightedData
from faultvolume.model.tensors import (
    Mechanism,
    double_couple,
    from_matrix,
    to_matrix,
)
from faultvolume.study.settings import PositiveSettings

CONE_DEG = PositiveSettings().cone_degrees
planes = st.builds(Mechanism, st.floats(0, 360), st.floats(15, 165), st.floats(-180, 180))


@given(planes, st.integers(0, 1000))
def test_the_cone_holds_every_mechanism_20_degrees_from_the_guess(guess, seed):
    axis = np.random.default_rng(seed).normal(size=3)
    turn = Rotation.from_rotvec(np.radians(20) * axis / np.linalg.norm(axis)).as_matrix()
    weights = from_matrix(turn @ to_matrix(double_couple(*guess)) @ turn.T) @ np.linalg.inv(
        cone_axes(guess, CONE_DEG)
    )
    assert np.linalg.norm(weights[1:]) <= weights[0]


@given(st.integers(0, 1000))
def test_projection_on_the_cone_is_orthogonal(seed):
    x = np.random.default_rng(seed).normal(size=(5, 20))
    nearest = project(x.copy())
    rest = x - nearest
    assert np.all(np.linalg.norm(nearest[1:], axis=0) <= nearest[0] + 1e-12)
    assert np.all(np.linalg.norm(rest[1:], axis=0) <= -rest[0] + 1e-12)
    assert np.sum(rest * nearest, axis=0) == pytest.approx(0, abs=1e-12)


def test_the_cone_solver_agrees_with_scipy():
    random = np.random.default_rng(0)
    matrix, values, costs = random.normal(size=(5, 3, 30)), random.normal(size=30), np.array([0.1, 0.5, 0.2])

    def objective(x):
        return np.sum((x @ matrix.reshape(15, 30) - values) ** 2) + 2 * x @ x + costs @ x[:3]

    inside = {
        "type": "ineq",
        "fun": lambda x: x[:3] - np.sqrt(np.sum(x.reshape(5, 3)[1:] ** 2, axis=0) + 1e-14),
    }
    expected = minimize(
        objective, np.r_[np.ones(3), np.zeros(12)], constraints=inside, tol=1e-10, options={"maxiter": 500}
    )
    flat = matrix.reshape(15, 30)
    operator = SimpleNamespace(apply=lambda x: flat.T @ x.reshape(15, -1), transposed=lambda y: flat @ y)
    cone = ConeProblem(operator, values, Roughness([np.eye(3)]), np.sum(matrix**2, axis=(0, 2)) / 5)
    found = cone.solve(np.ones((30, 1)), np.array([6.0]), costs, 300)
    assert found.ravel() == pytest.approx(expected.x, abs=2e-3)


@given(st.integers(0, 1000), st.booleans())
def test_non_negative_least_squares_agrees_with_scipy(seed, warm):
    random = np.random.default_rng(seed)
    matrix, values = np.cumsum(random.normal(size=(60, 40)), axis=1), random.normal(size=60)
    normal, start = matrix.T @ matrix, random.random(40) if warm else None
    found = nonnegative(normal.dot, matrix.T @ values, values @ values, normal.diagonal(), start, 1e-10)
    assert found.min() >= 0
    assert np.linalg.norm(matrix @ found - values) == pytest.approx(nnls(matrix, values)[1], rel=1e-6)


def test_curvature_allows_for_the_free_slip():
    kernels, observations = problem()
    data, random = WeightedData(observations), np.random.default_rng(0)
    front_s, weights = kernels.front_s(3.0), data.row_weights(1.0)
    operator = volume_operator(kernels, data, weights, np.eye(5)[:2], front_s, WINDOWS)
    count = operator.sources * operator.windows
    matrix, free = operator.apply(np.eye(count)), random.random(count) < 0.6
    smoothing, slopes = np.linalg.norm(matrix, 2) / 3, matrix @ random.normal(size=(count, 3))
    system = SlipProblem(operator, weights * data.centred, sparse.eye_array(count).tocsr(), np.zeros(count))
    kept = matrix[:, free]
    answer = np.linalg.solve(kept.T @ kept + smoothing**2 * np.eye(free.sum()), kept.T @ slopes)
    expected = slopes.T @ (slopes - kept @ answer)
    assert system.curvature(slopes, free, smoothing) == pytest.approx(expected, abs=0.002 * expected.max())


@pytest.mark.parametrize("cases", [1, 3])
@pytest.mark.parametrize(("channels", "sources", "geodetic"), [(8, 1, True), (7, 16, False), (3, 37, True)])
def test_packed_kernels_give_what_whole_ones_do(channels, sources, geodetic, cases):
    kernels, observations = problem()
    waves = observations.sets["waveforms"]
    kept = {name: each[:channels] for name, each in vars(waves).items() if np.shape(each)[:1] == (8,)}
    waves = replace(waves, **kept, values_m=waves.values_m[: kept["samples"].sum()])
    observations = Observations.of(waves, observations.sets["geodesy"] if geodetic else None)
    data, random = WeightedData(observations), np.random.default_rng(0)
    count = len(kernels.frequencies)
    # Channels of very different sizes, one of them dead, and one that alone reaches the highest frequencies.
    sizes = np.outer(np.logspace(-9, 0, channels), np.logspace(0, -12, count))
    sizes[0], sizes[1] = 1e-9 * (np.arange(count) < 0.8 * count), 0
    spectra = (random.normal(size=(channels, sources, count, 2)) @ [1, 1j] * sizes[:, None]).astype("c8")
    offsets = (
        1e-3 * random.normal(size=(len(observations.sets["geodesy"].values_m), sources)) if geodetic else None
    )
    forward = Forward(observations, kernels.period_s, WINDOWS)
    series = forward.parts["waveforms"]
    whole, packed = (
        Operator([product, *[offsets] * geodetic], sources, forward, data, data.row_weights(1.0))
        for product in (
            PlainProduct(spectra.transpose(2, 0, 1), series.timing),
            PackedProduct(np.split(spectra, [sources // 3], axis=1), series.timing, series.sampling),
        )
    )

    x, y = random.random((sources * WINDOWS.count, cases)), random.normal(size=(whole.rows, cases))
    stops = np.cumsum(waves.samples)
    for found, exact in zip(*(np.split(each.apply(x), stops) for each in (packed, whole)), strict=True):
        assert np.linalg.norm(found - exact) <= 2e-4 * np.linalg.norm(exact)
    exact = whole.transposed(y)
    assert np.linalg.norm(packed.transposed(y) - exact) < 1e-4 * np.linalg.norm(exact)
    # The solver's line search needs a transpose that is true to single precision, rounded kernels and all.
    image = packed.apply(x)
    assert np.sum(x * packed.transposed(image)) == pytest.approx(np.sum(image**2), rel=2e-6)


def test_folds_and_bootstrap_samples_take_whole_stations():
    data = WeightedData(problem()[1].without(["B"]))
    folds, drawn = data.folds(3), data.bootstrapped(np.random.default_rng(1))
    assert np.array_equal(folds.sum(axis=0), data.group != "B")
    counts = {}
    for name in set(data.group) - {"B"}:
        rows = data.group == name
        assert len(np.unique(folds[:, rows], axis=1).T) == 1
        (counts[name],) = set(np.round((drawn.scale[rows] / data.scale[rows]) ** 2, 9))
    assert sum(counts[name] for name in "ACD") == 3 and sum(counts.values()) == 12


def test_two_sites_always_leave_something_to_fit():
    observations = Observations.of(problem()[1].sets["geodesy"]).without(
        [f"M{number}" for number in range(7)]
    )
    data, random = WeightedData(observations), np.random.default_rng(0)
    for drawn in (data.bootstrapped(random) for _ in range(20)):
        assert np.linalg.norm(drawn.scale * drawn.centred) == pytest.approx(1)
