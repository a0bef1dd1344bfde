"""Step 1: fit the thicknesses of the top layers to each station's record.

This fit and that of the sections minimise the same cost:

    sum over stations of N ln(misfit + floor)  +  |x|^2

where N counts a station's independent samples, and x holds the unknowns in prior standard deviations. The
first term takes a record's error to be its own misfit, so a station that cannot be fitted has little weight.
The unknowns are logarithms of thickness, the logarithm of the moment, and a delay of the origin time.
"""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from faultvolume.analyses.structure.seismograph import Aftershock, Seismograph
from faultvolume.arrays import Array, measured
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.errors import InputError
from faultvolume.formats.tables.table import SYNTHETIC_REMARK, csv_text
from faultvolume.inversion.model import Model
from faultvolume.model.earth_models import SiteLayers, with_thicknesses
from faultvolume.model.frame import Event
from faultvolume.model.layers import Layers, StationLayers
from faultvolume.model.source import FiniteSource

# A layer may well be twice or half as thick, and the layers of a basin thicken together.
_SPREAD, _LAYER_CORRELATION = 0.7, 0.7
# No record is trusted beyond this misfit, since the velocities and the source are held fixed.
_LEAST_MISFIT = 0.02
# Errors of modelling repeat from one cycle to the next, so a cycle is one independent sample.
_SAMPLES_A_CYCLE = 1.0
# One standard deviation of a catalogue's origin time, and the delays that are tried.
DELAY_SPREAD_S, DELAYS_S = 0.3, np.linspace(-1, 1, 21)
# The same for the logarithm of the moment, about its last estimate.
MOMENT_SPREAD = 0.3

# Logarithms of a factor on all the free layers. Waveforms have a false minimum for each skipped cycle.
_SCAN = np.linspace(-1.8, 1.5, 23)
_AS_GIVEN = int(np.abs(_SCAN).argmin())
# How much better reversed records must correlate for the source to be refused.
_REVERSED = 0.2
# The engine works in single precision, so the usual tiny step would give noise.
_STEP = 0.02
_ROUNDS, _MOST_STEPS, _TOLERANCE = 2, 6, 3e-3
_LOGARITHMS = (-2.8, 2.0)
# Cells of the main shock under this share of the largest cost time, and change nothing.
_LEAST_SHARE = 0.005


@dataclass(frozen=True)
class FittedLayers(SiteLayers):
    """In every prediction the source's moment is multiplied by `moment_factor`, and it is `delay_s` late."""

    before_m: Array = measured("m", "waveform sample")
    after_m: Array = measured("m", "waveform sample")
    held_out_m: Array = measured("m", "waveform sample, each component's from a fit to the others")
    moment_factor: float = field(kw_only=True)
    delay_s: float = field(kw_only=True)


def layer_root(layers: int) -> Array:
    """The Cholesky factor of the covariance between layers."""
    return _SPREAD * np.linalg.cholesky((1 - _LAYER_CORRELATION) * np.eye(layers) + _LAYER_CORRELATION)


def _independent_samples(seismograph: Seismograph) -> Array:
    """N for each station: its seconds of record times the bandwidth."""
    waveforms, band = seismograph.waveforms, seismograph.waveforms.passband
    seconds = seismograph.by_station(np.full(len(waveforms.values_m), waveforms.dt_s))
    return _SAMPLES_A_CYCLE * seconds * (1 / band.shortest_s - 1 / band.longest_s)


def data_costs(seismograph: Seismograph, misfits: Array) -> Array:
    """N ln(misfit + floor), for each station."""
    return _independent_samples(seismograph) * np.log(misfits + _LEAST_MISFIT)


def row_weights(seismograph: Seismograph, predicted: Array) -> Array:
    """With these, the sum of squared residuals has the gradient of `data_costs`."""
    weights = np.sqrt(
        _independent_samples(seismograph)
        / (seismograph.powers * (seismograph.misfits(predicted) + _LEAST_MISFIT))
    )
    return np.repeat(weights, [rows.stop - rows.start for rows in seismograph.rows])


def source_derivatives(seismograph: Seismograph, predicted: Array) -> Array:
    """What one standard deviation of the moment, and of the delay, does to a prediction: (sample, 2)."""
    nudge_s = seismograph.waveforms.dt_s / 10
    later, sooner = (seismograph.delayed(predicted, way * nudge_s) for way in (1, -1))
    return np.column_stack([MOMENT_SPREAD * predicted, DELAY_SPREAD_S * (later - sooner) / (2 * nudge_s)])


def station_layers(
    waveforms: Waveforms,
    layers: Layers,
    event: Event,
    shock: Aftershock | None,
    main_shock: Model | None,
    free_layers: int,
    synthetic: bool,
) -> dict[str, Any]:
    """The layers that fit an aftershock, or else the main shock's model, and their tables."""
    if shock:
        source = shock.source(event)
    else:
        assert main_shock
        source = main_shock.source.strongest(_LEAST_SHARE)
    fitted = fit_layers(Seismograph(waveforms), source, layers, free_layers)
    return {"fitted": fitted, "tables": _layer_tables(fitted, synthetic)}


def fit_layers(seismograph: Seismograph, shock: FiniteSource, layers: Layers, free: int) -> FittedLayers:
    """Fit the top layers' thicknesses at each station, and the source's moment and origin time.

    A grid search over one factor on all the free layers finds the right cycle, and damped least squares
    refines it. This is the first step of Hikima's thesis.

    Parameters
    ----------
    seismograph
        The earthquake's records.
    shock
        Its source.
    layers
        The starting model. Its velocities are kept.
    free
        How many top layers vary.

    Returns
    -------
    FittedLayers

    Raises
    ------
    InputError
        If most records have the reverse of the predicted polarity.
    """
    start_km, root = np.diff(layers.top_km)[:free], layer_root(free)
    scanned = np.array(
        [seismograph.in_layers(shock, with_thicknesses(layers, start_km * np.exp(s))) for s in _SCAN]
    )
    starts = np.outer(_SCAN, np.linalg.solve(root, np.ones(free)))
    priors = np.sum(starts**2, axis=1)[:, None]
    _refuse_reversed(seismograph, scanned)
    factor, delay_s = _source_errors(seismograph, scanned, priors)
    misfits = seismograph.misfits(factor * seismograph.delayed(scanned, delay_s))
    best = (data_costs(seismograph, misfits) + priors).argmin(axis=0)
    problem = _LayerProblem(seismograph, shock, layers, start_km, factor)
    unknowns = problem.refine(np.append(starts[best], [0, delay_s / DELAY_SPREAD_S]))
    thickness_km, factor, delay_s = problem.parameters(unknowns)
    scanned = factor * seismograph.delayed(scanned, delay_s)
    return FittedLayers(
        layers,
        seismograph.stations,
        seismograph.position_km,
        thickness_km,
        scanned[_AS_GIVEN],
        problem.predict(unknowns),
        _held_out(seismograph, scanned, priors),
        moment_factor=factor,
        delay_s=delay_s,
    )


def _correlations(seismograph: Seismograph, scanned: Array) -> Array:
    """Correlations: (step of the scan, station)."""
    return seismograph.best_factors(scanned) * np.sqrt(
        seismograph.by_station(scanned**2) / seismograph.powers
    )


def _refuse_reversed(seismograph: Seismograph, scanned: Array) -> None:
    """Other layers can shift a reversed record by half a cycle, but that matches less well."""
    correlations = _correlations(seismograph, scanned)
    upright, reversed_ = np.median(correlations.max(axis=0)), np.median(-correlations.min(axis=0))
    if not upright > max(0, reversed_ - _REVERSED):
        raise InputError(
            "structure: most records are the reverse of what their source predicts. Check its rake and its "
            "origin time, and the sensors' polarity."
        )


def _source_errors(seismograph: Seismograph, scanned: Array, priors: Array) -> tuple[float, float]:
    """A factor on the moment and a delay, for all stations. A catalogue's errors would else become depth.

    Each station is judged in the layers that correlate best with its record.
    """
    trials = []
    for delay_s in DELAYS_S:
        moved = seismograph.delayed(scanned, delay_s)
        costs = data_costs(seismograph, 1 - _correlations(seismograph, moved).clip(0) ** 2) + priors
        factors = np.take_along_axis(seismograph.best_factors(moved), costs.argmin(axis=0)[None], axis=0)
        cost = costs.min(axis=0).sum() + (delay_s / DELAY_SPREAD_S) ** 2
        trials.append((cost, float(np.median(np.abs(factors))), float(delay_s)))
    return min(trials)[1:]


def _held_out(seismograph: Seismograph, scanned: Array, priors: Array) -> Array:
    """Cross-validation: each component, from the step of the scan that its station's others choose."""
    waveforms, result = seismograph.waveforms, scanned[_AS_GIVEN].copy()
    slices, squares = waveforms.slices, (waveforms.values_m - scanned) ** 2
    totals, powers = seismograph.by_station(squares), seismograph.powers
    for station, channels in enumerate(seismograph.channels):
        for rows in (slices[channel] for channel in channels if len(channels) > 1):
            power = powers[station] - np.sum(waveforms.values_m[rows] ** 2)
            others = (totals[:, station] - squares[:, rows].sum(axis=1)) / power
            costs = data_costs(seismograph, others[:, None])[:, station] + priors[:, 0]
            result[rows] = scanned[costs.argmin(), rows]
    return result


class _LayerProblem:
    """Damped least squares for every station's thicknesses, and for the source's errors, which they share.

    The unknowns are in prior standard deviations: each station's layers, the moment, and the delay.
    """

    def __init__(
        self, seismograph: Seismograph, shock: FiniteSource, layers: Layers, start_km: Array, factor: float
    ) -> None:
        self._seismograph, self._shock, self._layers = seismograph, shock, layers
        self._start_km, self._factor, self._root = start_km, factor, layer_root(len(start_km))
        self._last = np.zeros(0), np.zeros(0)

    def parameters(self, unknowns: Array) -> tuple[Array, float, float]:
        """Thicknesses (station, free layer), the factor on the moment, and the delay."""
        logarithms = (unknowns[:-2].reshape(-1, len(self._root)) @ self._root.T).clip(*_LOGARITHMS)
        factor = self._factor * np.exp(MOMENT_SPREAD * unknowns[-2])
        return self._start_km * np.exp(logarithms), float(factor), float(DELAY_SPREAD_S * unknowns[-1])

    def predict(self, unknowns: Array) -> Array:
        if not np.array_equal(unknowns, self._last[0]):
            seismograph, (thickness_km, factor, delay_s) = self._seismograph, self.parameters(unknowns)
            earths = (with_thicknesses(self._layers, own) for own in thickness_km)
            own = StationLayers.of(dict(zip(seismograph.stations, earths, strict=True)))
            predicted = seismograph.in_layers(self._shock, self._layers, own, delay_s)
            self._last = unknowns.copy(), factor * predicted
        return self._last[1]

    def _jacobian(self, unknowns: Array) -> Array:
        """A record depends only on its station's layers, so one run differences a layer at all stations."""
        here, free = self.predict(unknowns), len(self._root)
        jacobian = np.zeros((len(here), len(unknowns)))
        jacobian[:, -2:] = source_derivatives(self._seismograph, here)
        for layer in range(free):
            moved = unknowns.copy()
            moved[layer:-2:free] += _STEP
            change = (self.predict(moved) - here) / _STEP
            for station, rows in enumerate(self._seismograph.rows):
                jacobian[rows, station * free + layer] = change[rows]
        return jacobian

    def refine(self, unknowns: Array) -> Array:
        """Iteratively reweighted, since the weights follow the misfits."""
        for _ in range(_ROUNDS):
            unknowns = self._solve(unknowns)
        return unknowns

    def _solve(self, start: Array) -> Array:
        observed, weights = (
            self._seismograph.waveforms.values_m,
            row_weights(self._seismograph, self.predict(start)),
        )
        # From zero, the solver's first step is one standard deviation at most.
        return (
            start
            + least_squares(
                lambda change: np.append(weights * (self.predict(start + change) - observed), start + change),
                np.zeros_like(start),
                lambda change: np.vstack(
                    [weights[:, None] * self._jacobian(start + change), np.eye(len(start))]
                ),
                ftol=_TOLERANCE,
                max_nfev=_MOST_STEPS,
            ).x
        )


def table_names(stations: Sequence[str]) -> list[str]:
    """Numbered, since two names may differ only in case, or in what a file name cannot hold."""
    return [f"{n}_{re.sub(r'[^A-Za-z0-9]+', '_', name)[:40]}.csv" for n, name in enumerate(stations, 1)]


def _layer_tables(fitted: FittedLayers, synthetic: bool) -> dict[str, str]:
    """By file name: a table for each station, and the lines of a config that names them all."""
    remark, names = SYNTHETIC_REMARK if synthetic else "", table_names(fitted.stations)
    texts = {
        name: csv_text(own.columns, remark)
        for name, own in zip(names, fitted.by_station().values(), strict=True)
    }
    lines = [
        f"    {json.dumps(station, ensure_ascii=False)}: {{layers: layers/{name}}}\n"
        for station, name in zip(fitted.stations, names, strict=True)
    ]
    heading = "# For a config beside a copy of this folder. Drop stations that its records lack.\n"
    return texts | {"per_station.yaml": "".join([heading, "waveforms:\n  per_station:\n", *lines])}
