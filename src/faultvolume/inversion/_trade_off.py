"""The smoothing weight, chosen by how well each station is predicted from all the others.

The errors of a fixed-mechanism inversion are not noise, and neighbouring samples are not
independent, so criteria that count data smooth too little. Leaving out whole stations does not
count data. One eigendecomposition gives every station's error at every weight exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from faultvolume._arrays import Array, measured
from faultvolume.inversion._forward import responses
from faultvolume.inversion._kernels import Kernels
from faultvolume.inversion._roughness import Roughness
from faultvolume.inversion._weights import WeightedData
from faultvolume.observations._data import Observations
from faultvolume.source._tensors import Mechanism, double_couple
from faultvolume.source._timing import TimeWindows

CANDIDATES = 10.0 ** np.arange(-2, 3.01, 0.125)


@dataclass(frozen=True)
class TradeOff:
    """The first guess's inversion at each candidate weight. Misfits are of the weighted data's power."""

    chosen: float
    fixed: bool
    rupture_velocity_km_s: float
    geodetic_weight: float
    time_smoothing: float
    windows: TimeWindows
    smoothing: Array = measured("1", "candidate")
    misfit_percent: Array = measured("percent", "candidate")
    left_out_percent: Array = measured("percent", "candidate")
    tolerance_percent: Array = measured("percent", "candidate")
    roughness_nm: Array = measured("N m", "candidate")


def trade_off(
    kernels: Kernels,
    observations: Observations,
    mechanism: Mechanism,
    windows: TimeWindows,
    *,
    velocities_km_s: Sequence[float],
    geodetic_weight: float,
    time_smoothing: float,
    fixed: float | None = None,
) -> TradeOff:
    """Take the velocity that predicts best, and the most smoothing within one standard error of its best."""
    data = WeightedData(observations)
    roughness = Roughness(kernels.cells, windows.count, time_smoothing)
    weights = data.row_weights(geodetic_weight)
    curves = []
    for velocity in velocities_km_s:
        rows = responses(kernels, observations, double_couple(*mechanism), kernels.front_s(velocity), windows)
        misfit, errors, rough = _candidates(data.centre(rows) * weights, data, weights, roughness)
        total = errors.sum(axis=1)
        # Stations are paired across candidates, so only the scatter of their changes matters.
        changes = errors - errors[total.argmin()]
        tolerance = changes.std(axis=1) * np.sqrt(errors.shape[1])
        chosen = CANDIDATES[total <= total.min() + tolerance].max()
        curve = TradeOff(
            chosen, False, velocity, geodetic_weight, time_smoothing, windows, CANDIDATES, misfit, total, tolerance, rough
        )
        curves.append(curve)
    best = min(curves, key=lambda curve: curve.left_out_percent.min())
    return replace(best, chosen=fixed, fixed=True) if fixed else best


def _candidates(rows: Array, data: WeightedData, weights: Array, roughness: Roughness) -> tuple[Array, Array, Array]:
    """For each candidate: the misfit, each station's misfit when it is left out, and the roughness."""
    penalties = CANDIDATES**2 * np.sum(rows**2) / roughness.trace
    patterns, power = _principal(roughness.whiten(rows).reshape(-1, rows.shape[-1]), penalties[0])
    passed = power / (power + penalties[:, None])
    values = weights * data.centred
    amplitudes = patterns @ values
    residuals = values - (passed * amplitudes) @ patterns
    rough = np.linalg.norm(passed * amplitudes / np.sqrt(power), axis=1)

    # A group's constant is one more pattern, which no smoothing holds back.
    for group in data.groups:
        if weights[group].any():
            constant = np.zeros(len(values))
            constant[group] = weights[group] / np.linalg.norm(weights[group])
            patterns, passed = np.vstack([patterns, constant]), np.pad(passed, ((0, 0), (0, 1)), constant_values=1)
    stations = [np.flatnonzero(data.owner == name) for name in np.unique(data.owner[weights > 0])]
    errors = [_left_out(patterns[:, station], passed, residuals[:, station]) for station in stations]
    percent = 100 / (values @ values)
    return percent * np.sum(residuals**2, axis=1), percent * np.transpose(errors), rough


def _principal(matrix: Array, least_penalty: float) -> tuple[Array, Array]:
    """Orthonormal patterns in the data, and the power of each, less those that no candidate lets through."""
    wide = matrix.shape[0] < matrix.shape[1]
    power, vectors = np.linalg.eigh(matrix @ matrix.T if wide else matrix.T @ matrix)
    kept = power > max(1e-3 * least_penalty, 1e-13 * power[-1])
    power, vectors = power[kept], vectors[:, kept]
    return (vectors / np.sqrt(power)).T @ matrix if wide else vectors.T, power


def _left_out(patterns: Array, passed: Array, residuals: Array) -> Array:
    """With H the station's block of the hat matrix, its residual when left out is (I - H)^-1 r."""
    # Band-limited samples span few directions, and H is zero along the rest.
    strength, directions = np.linalg.eigh(patterns.T @ patterns)
    directions = directions[:, strength > 1e-6]
    patterns, inside = patterns @ directions, residuals @ directions
    errors = np.sum(residuals**2, axis=1) - np.sum(inside**2, axis=1)
    for candidate, (shares, residual) in enumerate(zip(passed, inside, strict=True)):
        scaled = patterns * np.sqrt(shares)[:, None]
        kept = (1 + 1e-9) * np.eye(len(residual)) - scaled.T @ scaled
        errors[candidate] += np.sum(np.linalg.solve(kept, residual) ** 2)
    return errors
