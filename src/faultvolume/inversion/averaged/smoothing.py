"""The smoothing weight, chosen by leave-one-station-out cross-validation.

The errors of a fixed-mechanism inversion are not noise, and neighbouring samples are not
independent, so criteria that count data smooth too little. Leaving out whole stations does not
count data. One eigendecomposition gives every station's error at every weight exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.data.dataset import Observations
from faultvolume.inversion.kernels import Kernels, responses
from faultvolume.inversion.operator import UNIT_NM, Operator, volume_operator
from faultvolume.inversion.regularisation import Roughness
from faultvolume.inversion.weights import WeightedData
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import Mechanism, double_couple

_MOST_PATTERNS, _BLOCK = 1280, 32
# A smoothing is safe if its penalty is this many times the weakest power that was found.
_MARGIN = 100.0


def principal(matrix: Array, least_penalty: float) -> tuple[Array, Array]:
    """From responses (unknown, row): orthonormal patterns (pattern, row), less any that no penalty passes."""
    wide = matrix.shape[0] < matrix.shape[1]
    power, vectors = np.linalg.eigh(matrix @ matrix.T if wide else matrix.T @ matrix)
    kept = power > max(1e-3 * least_penalty, 1e-13 * power[-1])
    power, vectors = power[kept], vectors[:, kept]
    return (vectors / np.sqrt(power)).T @ matrix if wide else vectors.T, power


def leading(operator: Operator, roughness: Roughness, least_penalty: float) -> tuple[Array, Array, float]:
    """The strongest patterns, from random probes and without the matrix; and the least safe penalty.

    Powers fall steeply, so the unknowns that random data excite hold nearly all that matter.
    """
    from scipy.linalg import qr  # small problems never come here, and their jobs must start quickly

    random, unknowns = np.random.default_rng(0), operator.sources * operator.windows
    count = min(_MOST_PATTERNS, unknowns, operator.rows)
    blocks = [slice(start, min(start + _BLOCK, count)) for start in range(0, count, _BLOCK)]
    basis = np.empty((unknowns, count), order="F")
    for block in blocks:
        probes = random.standard_normal((operator.rows, block.stop - block.start))
        basis[:, block] = roughness.whiten(operator.transposed(probes))
    # In place: NumPy's would hold four more copies of the job's largest array.
    basis = qr(basis, overwrite_a=True, mode="economic", check_finite=False)[0]
    responses = np.empty((count, operator.rows))
    for block in blocks:
        responses[block] = operator.apply(roughness.unwhiten(basis[:, block])).T
    del basis
    patterns, power = principal(responses, least_penalty)
    return patterns, power, _MARGIN * power[0] if len(power) == _MOST_PATTERNS else 0.0


CANDIDATES = 10.0 ** np.arange(-1.5, 2.51, 0.125)
NEAR_BEST = 1.1
MOST_BACKWARD_PERCENT = 20.0
MOST_SACRIFICED_PERCENT = 10.0
# Past these sizes only the leading patterns are found, and candidates too rough for them are not tried.
_MOST_EXACT, _MOST_ENTRIES, _LEAST_CANDIDATES = 2000, 4e7, 8
_FEW_DIRECTIONS = 12


@dataclass(frozen=True)
class Curves:
    """The first guess's inversion at each candidate weight. Misfits are of the weighted data's power."""

    smoothing: Array = measured("1", "candidate")
    misfit_percent: Array = measured("percent", "candidate")
    left_out_percent: Array = measured("percent", "candidate")
    backward_percent: Array = measured("percent of the cells' unsigned moment", "candidate")
    roughness_nm: Array = measured("N m", "candidate")


@dataclass(frozen=True)
class TradeOff:
    """`chosen` is the rule's weight, or the user's if `fixed`."""

    chosen: float
    fixed: bool
    rupture_velocity_km_s: float
    geodetic_weight: float
    time_smoothing: float
    windows: TimeWindows
    curves: Curves

    @property
    def left_out_percent(self) -> float:
        return float(
            np.interp(np.log(self.chosen), np.log(self.curves.smoothing), self.curves.left_out_percent)
        )


def trade_off(
    kernels: Kernels,
    observations: Observations,
    mechanism: Mechanism,
    windows: TimeWindows,
    *,
    velocity_km_s: float,
    geodetic_weight: float,
    time_smoothing: float,
    fixed: float | None = None,
) -> TradeOff:
    """Cross-validate every candidate smoothing at once, and choose one.

    With U and p the eigenvectors and eigenvalues of A (C'C)^-1 A', the hat matrix at penalty e^2 is
    H = U diag(p / (p + e^2)) U'. A station's residual r becomes (I - H_ss)^-1 r when it is left out, where
    H_ss is its block of H.

    Parameters
    ----------
    kernels, observations
        The problem.
    mechanism
        The first guess, which stands for all the mechanisms of the sweep.
    windows, velocity_km_s, geodetic_weight, time_smoothing
        As in a `Trial`.
    fixed
        The user's smoothing. The curves are still computed, for the report.
    """
    data = WeightedData(observations)
    roughness = Roughness.in_box(kernels.cells, windows.count, time_smoothing)
    weights = data.row_weights(geodetic_weight)
    front_s, tensor = kernels.front_s(velocity_km_s), double_couple(*mechanism)
    operator = volume_operator(kernels, data, weights, tensor[None], front_s, windows)
    penalties = CANDIDATES**2 * operator.powers().sum() / roughness.trace
    unknowns = operator.sources * windows.count
    if min(unknowns, len(weights)) <= _MOST_EXACT and unknowns * len(weights) <= _MOST_ENTRIES:
        rows = data.centre(responses(kernels, observations, UNIT_NM * tensor, front_s, windows))
        rows *= weights
        patterns, power = principal(roughness.whiten(rows.reshape(unknowns, -1)), penalties.min())
        trusted = np.ones(len(penalties), bool)
        del rows
    else:
        patterns, power, missed = leading(operator, roughness, penalties.min())
        trusted = penalties >= min(missed, penalties[-_LEAST_CANDIDATES])
    curves = _curves(
        operator, roughness, data, weights, (patterns, power), CANDIDATES[trusted], penalties[trusted]
    )
    chosen = fixed or choose(curves)
    return TradeOff(chosen, bool(fixed), velocity_km_s, geodetic_weight, time_smoothing, windows, curves)


def best_predictor(tried: Sequence[TradeOff]) -> TradeOff:
    """Of several velocities, the one that predicts best."""
    return min(tried, key=lambda each: each.curves.left_out_percent.min())


def choose(curves: Curves) -> float:
    """The least smoothing that predicts about as well as any, and that does not slip much backwards.

    The minimum of the prediction error is broad, and smoothing biases the moment low, so the search
    starts at the minimum's rough side. It gives up only so much prediction to stop backward slip.
    """
    errors, best = curves.left_out_percent, curves.left_out_percent.min()
    start = curves.smoothing[errors <= NEAR_BEST * best].min()
    allowed = (curves.smoothing >= start) & (errors <= max(NEAR_BEST * best, best + MOST_SACRIFICED_PERCENT))
    plausible = allowed & (curves.backward_percent <= MOST_BACKWARD_PERCENT)
    return float(curves.smoothing[plausible].min() if plausible.any() else curves.smoothing[allowed].max())


def _curves(
    operator: Operator,
    roughness: Roughness,
    data: WeightedData,
    weights: Array,
    spectrum: tuple[Array, Array],
    candidates: Array,
    penalties: Array,
) -> Curves:
    patterns, power = spectrum
    passed = power / (power + penalties[:, None])
    values = weights * data.centred
    fitted = passed * (patterns @ values)
    residuals = values - fitted @ patterns
    unknowns = UNIT_NM * roughness.whiten(operator.transposed(((fitted / power) @ patterns).T))
    moments = roughness.unwhiten(unknowns).reshape(operator.sources, operator.windows, -1).sum(axis=1)

    # Nuisance terms give more patterns, which no smoothing holds back.
    free = data.nuisance_patterns(weights)
    passed = np.pad(passed, ((0, 0), (0, len(free))), constant_values=1)
    group = np.unique(data.group, return_inverse=True)[1]
    members = np.split(group.argsort(kind="stable"), np.bincount(group).cumsum()[:-1])
    stations = [at for at in members if weights[at].any()]
    errors = sum(
        _cross_validated(np.vstack([patterns[:, at], free[:, at]]), passed, residuals[:, at])
        for at in stations
    )
    percent = 100 / (values @ values)
    return Curves(
        smoothing=candidates,
        misfit_percent=percent * np.sum(residuals**2, axis=1),
        left_out_percent=percent * errors,
        backward_percent=100 * np.maximum(-moments, 0).sum(axis=0) / np.abs(moments).sum(axis=0),
        roughness_nm=np.linalg.norm(unknowns, axis=0),
    )


def _cross_validated(patterns: Array, passed: Array, residuals: Array) -> Array:
    """With H the station's block of the hat matrix, its residual when left out is (I - H)^-1 r."""
    # Band-limited samples span few directions, and H is zero along the rest.
    directions = principal(patterns, 1e-3)[0].T
    patterns, inside = patterns @ directions, residuals @ directions
    errors = np.sum(residuals**2, axis=1) - np.sum(inside**2, axis=1)
    kept = (1 + 1e-9) * np.eye(inside.shape[1]) - _hat_blocks(patterns, passed)
    return errors + np.sum(np.linalg.solve(kept, inside[..., None]) ** 2, axis=(1, 2))


def _hat_blocks(patterns: Array, passed: Array) -> Array:
    """For each candidate."""
    if patterns.shape[1] <= _FEW_DIRECTIONS:
        return np.tensordot(passed, patterns[:, :, None] * patterns[:, None], axes=1)
    # Patterns that a candidate all but stops add nothing.
    scaled = (patterns[shares > 1e-3] * shares[shares > 1e-3, None] for shares in np.sqrt(passed))
    return np.array([each.T @ each for each in scaled])
