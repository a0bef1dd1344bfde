"""Time shifts for records that were set on a pick.

Each is matched with what the other stations predict for it. A model that had seen the record
would fit it wherever it lay.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations, TimeSeries
from faultvolume.inversion.kernels import Kernels
from faultvolume.inversion.model import Trial
from faultvolume.inversion.positive.cone import ROUGH, VolumeSystem, cone_axes
from faultvolume.inversion.regularisation import TIME_SMOOTHING
from faultvolume.model.layers import Layers
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import Mechanism

_FOLDS, _PASSES = 6, 4
# All stations move at once, so whole steps would overshoot.
_STEP = 0.7
# Below this, the best match is as likely another cycle.
_LEAST_CORRELATION = 0.4
# Errors in the layers move the best match too, so a pick gives way only to a clear gain.
_LEAST_GAIN = 0.1


@dataclass(frozen=True)
class Shift:
    """Positive moves the record later. Correlations are with the prediction from other stations."""

    seconds: float
    correlation_on_pick: float
    correlation: float

    def describe(self, station: str, bound_s: float) -> str:
        if not self.seconds:
            return (
                f"{station} stays on its pick, where it correlates "
                f"{self.correlation_on_pick:.2f} with what the "
                "other stations predict. No shift is clearly better."
            )
        text = (
            f"{station} is shifted {self.seconds:+.2f} s from its pick. It correlates {self.correlation:.2f} "
            f"with what the other stations predict, and {self.correlation_on_pick:.2f} unshifted."
        )
        return text + (" That is at the bound: check the pick." if abs(self.seconds) > 0.95 * bound_s else "")


def best_shifts(
    kernels: Kernels,
    observations: Observations,
    series: TimeSeries,
    layers: Layers,
    guess: Mechanism,
    windows: TimeWindows,
    *,
    stations: Sequence[str],
    most_shift_s: float,
    shortest_s: float,
    velocities_km_s: Sequence[float],
    cone_deg: float,
) -> dict[str, Shift]:
    """The shift of each of `stations`, which belong to `series`, one of the observations.

    Shifts are tried at a twentieth of `shortest_s`, the shortest period, up to `most_shift_s` either way.
    The other arguments set up the positive model that makes the predictions.
    """
    every_station = set(series.rows().site)
    if not (stations and most_shift_s) or len(every_station) < 2:
        return {}
    axes = cone_axes(guess, cone_deg)

    def system_at(velocity: float) -> VolumeSystem:
        return VolumeSystem(
            kernels, observations, layers, axes, Trial(velocity, 1.0, 1.0, TIME_SMOOTHING, windows)
        )

    system = system_at(min(velocities_km_s, key=lambda velocity: system_at(velocity).rough(1.0)[1]))
    problem, held = system.problem, system.data.folds(_FOLDS).T
    steps = math.ceil(20 * most_shift_s / shortest_s)
    trials = most_shift_s * np.arange(-steps, steps + 1) / steps
    first, sites = system.data.rows[series.name].start, series.thinned().rows().site
    rows = [first + np.flatnonzero(sites == name) for name in stations]
    moved = [
        _shifted(series, name, trials) * system.weights[own] for name, own in zip(stations, rows, strict=True)
    ]
    shifts, values, x = np.zeros(len(stations)), problem.values.copy(), None
    for remaining in reversed(range(_PASSES)):
        problem = replace(problem, values=values)
        x = problem.solve(~held, np.ones(held.shape[1]), np.zeros(len(system.window_costs)), ROUGH, x)
        cross_validated = np.sum(problem.predict(x) * held, axis=1)
        correlations = np.array(
            [_correlation(tried, cross_validated[own]) for tried, own in zip(moved, rows, strict=True)]
        )
        needed = np.maximum(_LEAST_CORRELATION, correlations[:, len(trials) // 2] + _LEAST_GAIN)
        trusted = correlations.max(axis=1) >= needed
        best = np.where(trusted, trials[correlations.argmax(axis=1)], 0.0)
        if not remaining:
            break
        shifts += _STEP * (best - shifts)
        # With no absolute timing anywhere, a common shift only trades against the rupture's own timing.
        if len(stations) == len(every_station):
            shifts -= np.median(shifts)
        for tried, own, shift in zip(moved, rows, shifts, strict=True):
            values[own] = tried[np.abs(trials - shift).argmin()]
    return {
        name: Shift(float(seconds), float(curve[len(trials) // 2]), float(curve.max()))
        for name, seconds, curve in zip(stations, best, correlations, strict=True)
    }


def _shifted(series: TimeSeries, station: str, shifts_s: Array) -> Array:
    """A station's thinned samples at each shift: (shift, sample)."""
    thinned, rows, parts = series.thinned(), series.rows(), []
    for channel, own in enumerate(series.slices):
        if rows.site[own.start] == station:
            spline = CubicSpline(series.times_s(channel), rows.values[own], extrapolate=False)
            parts.append(np.nan_to_num(spline(thinned.times_s(channel) - shifts_s[:, None])))
    return np.concatenate(parts, axis=1)


def _correlation(tried: Array, predicted: Array) -> Array:
    return tried @ predicted / np.maximum(np.linalg.norm(tried, axis=1) * np.linalg.norm(predicted), 1e-300)
