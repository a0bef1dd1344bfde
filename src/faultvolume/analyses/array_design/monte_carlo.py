"""Check a prediction: invert noisy records of earthquakes whose known parameters are all a little wrong."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from faultvolume.analyses.array_design.design import Design, Scatter
from faultvolume.analyses.array_design.prediction import Experiment, derivatives, prior, tensors_and_slopes
from faultvolume.arrays import Array
from faultvolume.greens.layered.earth import LayeredEarth
from faultvolume.model.layers import Layers
from faultvolume.model.spectra import moment_spectrum

# Each inversion starts this far from the truth: in moment, and in rupture time over the shortest period.
_START_MOMENT, _START_TIME = 0.3, 0.03
# It ends when the slope of the misfit puts the minimum within this share of a standard deviation.
_TOLERANCE, _MOST_STEPS = 0.01, 300
_TOGETHER = 50
_MEMORY, _MOST_HALVINGS, _ARMIJO = 8, 30, 1e-4
_Misfit = Callable[[Array, Array], tuple[Array, Array]]


@dataclass(frozen=True)
class _Records:
    """Predicted spectra (frequency, trial, station, component), and the factors that they were made of."""

    spectra: Array
    of_station: Array
    of_cell: Array
    delays: Array
    tensors: Array
    slopes: Array
    rise_time_s: Array


class Inversion:
    """The non-linear problem. Its parameters are the prediction's, then each station's arrival and gain.

    They are departures from the scenario, so zeros describe it. Arrays of them have a row for each trial.
    """

    def __init__(self, experiment: Experiment, responses: Array) -> None:
        self._experiment = experiment
        self._stations, self._cells = stations, cells = responses.shape[:2]
        self._kernel = responses.transpose(4, 0, 3, 1, 2).reshape(-1, 3 * stations, 5 * cells).copy()
        self._laplace, self._angles = experiment.band.laplace[:, None, None], experiment.scenario.angles
        self._rise = moment_spectrum(self._laplace, experiment.scenario.rise_time_s)
        self.times = slice(3 * cells + 1, 4 * cells + 1)
        self.moments = slice(4 * cells + 1, 5 * cells + 1)
        self.known = np.repeat([1.0, 0.0, 1.0], [3 * cells + 1, 2 * cells, 2 * stations])
        self._scaling = self._step_scaling(responses)

    def _step_scaling(self, responses: Array) -> Array:
        """Makes the misfit nearly round. It changes how fast the search finds the minimum, and not where."""
        shared = self.moments.stop
        normal = np.eye(len(self.known))
        normal[:shared, :shared] = prior(self._cells)
        # A first step must not leap over whole periods where the array resolves nothing.
        normal[self.times, self.times] += np.eye(self._cells) / self._experiment.band.shortest_s**2
        for station, response in enumerate(responses):
            rows = np.vstack(derivatives(self._experiment, response))
            at = np.r_[:shared, shared + 2 * station, shared + 2 * station + 1]
            normal[np.ix_(at, at)] += rows @ rows.T
        return solve_triangular(np.linalg.cholesky(normal), np.eye(len(normal)), lower=True).T

    def _records(self, parameters: Array) -> _Records:
        experiment, errors, trials = self._experiment, self._experiment.errors, len(parameters)
        angle_changes = (
            parameters[:, 1 : self.times.start].reshape(trials, 3, -1) * experiment.angle_errors[:, None]
        )
        tensors, slopes = tensors_and_slopes((self._angles + angle_changes).swapaxes(0, 1))
        rise_time_s = experiment.scenario.rise_time_s * np.exp(
            parameters[:, :1] * errors.rise_time_percent / 100
        )
        arrival, gain = parameters[:, self.moments.stop :: 2], parameters[:, self.moments.stop + 1 :: 2]
        of_station = self._delayed(arrival * errors.arrival_s) * np.exp(gain * errors.gain_percent / 100)
        of_station *= moment_spectrum(self._laplace, rise_time_s) / self._rise
        delays = self._delayed(parameters[:, self.times])
        of_cell = delays * (1 + parameters[:, self.moments])
        summed = (of_cell[..., None] * tensors).reshape(len(delays), trials, -1) @ self._kernel.swapaxes(1, 2)
        spectra = summed.reshape(-1, trials, self._stations, 3) * of_station[..., None]
        return _Records(spectra, of_station, of_cell, delays, tensors, slopes, rise_time_s)

    def _delayed(self, delay_s: Array) -> Array:
        """exp(-s t). The frequencies are evenly spaced, so each factor follows from the one before."""
        band = self._experiment.band
        factors = np.empty((band.count, *delay_s.shape), complex)
        factors[0] = np.exp(-self._laplace[0] * delay_s)
        factors[1:] = np.exp(-2j * np.pi * band.width_hz / band.count * delay_s)
        return np.cumprod(factors, axis=0)

    def predict(self, parameters: Array) -> Array:
        """(frequency, trial, station, component), in units of the noise."""
        return self._records(parameters).spectra

    def misfit(self, parameters: Array, data: Array) -> tuple[Array, Array]:
        """Half the sum of squares, of residuals and of adjustments to known parameters; and its gradient."""
        experiment, errors, trials = self._experiment, self._experiment.errors, len(parameters)
        records = self._records(parameters)
        residual = (records.spectra - data).conj()
        at_station = np.einsum("ftsk,ftsk->fts", residual, records.spectra)
        adjoint = (residual * records.of_station[..., None]).reshape(len(data), trials, -1) @ self._kernel
        adjoint = adjoint.reshape(len(data), trials, self._cells, 5)
        at_cell = np.einsum("ftcb,tcb->ftc", adjoint, records.tensors)
        at_tensor = np.einsum("ftcb,ftc->tcb", adjoint, records.of_cell).real
        own = [
            (-self._laplace * at_station).sum(axis=0) * errors.arrival_s,
            at_station.sum(axis=0) * errors.gain_percent / 100,
        ]
        parts = [
            np.einsum("fts,tf->t", at_station, experiment.rise_slope(records.rise_time_s)),
            np.einsum("atcb,tcb->tac", records.slopes, at_tensor) * experiment.angle_errors[:, None],
            (-self._laplace * records.of_cell * at_cell).sum(axis=0),
            (records.delays * at_cell).sum(axis=0),
            np.stack(own, axis=2),
        ]
        adjustment = self.known * parameters
        squares = np.einsum("ftsk,ftsk->t", *[residual.view(float)] * 2) + (adjustment**2).sum(axis=1)
        return squares / 2, np.hstack([part.real.reshape(trials, -1) for part in parts]) + adjustment

    def solve(self, data: Array, start: Array) -> tuple[Array, Array]:
        """For each trial, the parameters that fit best, and whether the search converged."""

        def scaled(steps: Array, trials: Array) -> tuple[Array, Array]:
            values, gradients = self.misfit(start[trials] + steps @ self._scaling.T, data[:, trials])
            return values, gradients @ self._scaling

        steps, converged = _descend(scaled, np.zeros_like(start), _TOLERANCE, _MOST_STEPS)
        return start + steps @ self._scaling.T, converged


def check_layout(design: Design, layers: Layers, layout: str, inversions: int, seed: int) -> Scatter:
    """`repeat_inversions` for one of a design's layouts: `array` or `optimised`."""
    optimised = layout == "optimised"
    sites_km = (design.optimised if optimised else design.array).position_km
    responses = design.experiment.responses(LayeredEarth(layers, cached=True), sites_km)
    return repeat_inversions(design.experiment, responses, inversions, [seed, int(optimised)])


def repeat_inversions(experiment: Experiment, responses: Array, count: int, seed: Sequence[int]) -> Scatter:
    """Invert synthetic records many times, by non-linear least squares.

    Each trial has its own noise, true values of the known parameters, and wrong starting model.

    Parameters
    ----------
    experiment
        The earthquake, the band and the errors.
    responses
        Of the array's stations, from `Experiment.responses`.
    count
        How many trials.
    seed
        For NumPy's generator.

    Returns
    -------
    Scatter
        Each trial's moments, as shares of the true ones, and its errors of rupture time in seconds.
    """
    inversion, random = Inversion(experiment, responses), np.random.default_rng(seed)
    found, converged = np.empty((count, len(inversion.known))), np.empty(count, bool)
    start_error = np.zeros(len(inversion.known))
    start_error[inversion.moments] = _START_MOMENT
    start_error[inversion.times] = _START_TIME * experiment.band.shortest_s
    for first in range(0, count, _TOGETHER):
        trials = slice(first, first + _TOGETHER)
        truth, start = random.standard_normal((2, *found[trials].shape))
        data = inversion.predict(inversion.known * truth)
        data += random.standard_normal(data.shape) + 1j * random.standard_normal(data.shape)
        found[trials], converged[trials] = inversion.solve(data, start_error * start)
    return Scatter(1 + found[:, inversion.moments], found[:, inversion.times], converged)


def _descend(misfit: _Misfit, start: Array, tolerance: float, most_steps: int) -> tuple[Array, Array]:
    """L-BFGS for many small problems at once, so that their misfits share each matrix product.

    `misfit(points, rows)` gives the values and gradients of the problems numbered `rows`. It returns each
    row's minimum, and whether every part of its gradient fell to the tolerance.
    """
    points = start.copy()
    values, gradients = misfit(points, np.arange(len(points)))
    history: deque[tuple[Array, Array]] = deque(maxlen=_MEMORY)
    for _ in range(most_steps):
        rows = np.flatnonzero(np.abs(gradients).max(axis=1) > tolerance)
        if not len(rows):
            break
        steps = -_newton(gradients[rows], [(moved[rows], changed[rows]) for moved, changed in history])
        before = points.copy(), gradients.copy()
        for _ in range(_MOST_HALVINGS):
            # A step that overflows is refused like any other that is too long.
            with np.errstate(all="ignore"):
                tried, slopes = misfit(points[rows] + steps, rows)
            better = tried <= values[rows] + _ARMIJO * _dot(steps, gradients[rows])[:, 0]
            points[rows[better]] += steps[better]
            values[rows[better]], gradients[rows[better]] = tried[better], slopes[better]
            rows, steps = rows[~better], steps[~better] / 2
            if not len(rows):
                break
        history.append((points - before[0], gradients - before[1]))
    return points, np.abs(gradients).max(axis=1) <= tolerance


def _newton(gradients: Array, history: list[tuple[Array, Array]]) -> Array:
    """The two-loop recursion. Steps along which the misfit did not curve upwards are passed over."""
    terms = []
    for moved, changed in reversed(history):
        curvature = _dot(moved, changed)
        inverse = 1 / np.where(curvature > 1e-12, curvature, np.inf)
        weight = inverse * _dot(moved, gradients)
        gradients = gradients - weight * changed
        terms.append((moved, changed, inverse, weight))
    if terms:
        _, changed, inverse, _ = terms[0]
        stiffness = inverse * _dot(changed, changed)
        gradients = gradients / np.where(stiffness > 0, stiffness, 1)
    for moved, changed, inverse, weight in reversed(terms):
        gradients = gradients + moved * (weight - inverse * _dot(changed, gradients))
    return gradients


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("ij,ij->i", first, second)[:, None]
