"""One non-negative inversion in the volume, and the rules that set it up."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from faultvolume._arrays import Array
from faultvolume._errors import InputError
from faultvolume.inversion._choices import PositiveChoices
from faultvolume.inversion._cone import ConeProblem, cone_axes
from faultvolume.inversion._fixed_mechanism import Trial
from faultvolume.inversion._forward import responses
from faultvolume.inversion._kernels import Kernels
from faultvolume.inversion._model import Model, Source, fitted_model
from faultvolume.inversion._priors import TIME_SMOOTHING, lateness
from faultvolume.inversion._roughness import ALONG, second_differences, time_differences
from faultvolume.inversion._weights import WeightedData
from faultvolume.observations._data import Observations
from faultvolume.source._layers import Layers
from faultvolume.source._tensors import Mechanism
from faultvolume.source._timing import TimeWindows

CANDIDATES = 10.0 ** np.arange(-1.0, 1.01, 0.5)
_FOLDS, _NEAR_BEST = 3, 1.05
_BALANCE_LIMITS = (0.5, 2.0)
# The cost of all the slip, as a share of the misfit.
_SLIP_COST = 0.5
# In later passes, a cell with no slip costs this many times what a typical one does.
_CONTRAST, _PASSES = 6.0, 3
# Iterations: to rank velocities, and for everything else.
_ROUGH, _FINE = 100, 200


class _System:
    """The weighted problem for one trial.

    Unknowns are in proportion to slip, and the data have unit power.
    """

    def __init__(
        self, kernels: Kernels, observations: Observations, layers: Layers, axes: Array, trial: Trial
    ) -> None:
        thinned, cells, windows = observations.thinned(), kernels.cells, trial.windows
        self.data = data = WeightedData(thinned)
        self.front_s = kernels.front_s(trial.rupture_velocity_km_s)
        weights = data.row_weights(trial.geodetic_weight)
        weights /= np.linalg.norm(weights * data.centred)
        matrix = np.empty((5, len(cells), windows.count, len(weights)), np.float32)
        for part, tensor in zip(matrix, axes, strict=True):
            part[:] = responses(kernels, thinned, 1e18 * tensor, self.front_s, windows, np.float32)
        rigidity = layers.rigidity_pa(cells.position_km[:, 2], cells.spacing_km[2])
        relative = rigidity / rigidity.max()
        data.centre(matrix)
        matrix *= np.outer(relative, weights).astype(np.float32)[:, None]
        size = np.linalg.norm(matrix[0])
        matrix /= size
        self.unit_nm = 1e18 * relative / size
        self.lateness = np.tile(lateness(windows.count), len(cells))
        # Slip is charged by how loudly the data hear it, or it would drift up to where less of it will do.
        self.loudness = np.repeat(np.sqrt(np.einsum("icwr,icwr->c", matrix, matrix)), windows.count)

        along = sparse.csr_array(second_differences(cells, ALONG))
        time = sparse.csr_array(trial.time_smoothing * time_differences(windows.count))
        roughness = sparse.kronsum(time.T @ time, along.T @ along, format="csr")
        flat = matrix.reshape(5, -1, len(weights))
        self.problem = ConeProblem(
            flat, weights * data.centred, (roughness / roughness.trace()).astype(np.float32)
        )

    def fit(self, smoothing: float, costs: Array, iterations: int, start: Array | None = None) -> Array:
        every_row = np.ones((len(self.problem.values), 1))
        return self.problem.solve(every_row, np.array([smoothing**2]), costs, iterations, start)

    def rough(self, smoothing: float) -> tuple[Array, float]:
        """A quick fit in which slip is free, and its misfit in percent."""
        x = self.fit(smoothing, np.zeros(len(self.lateness)), _ROUGH)
        return x, float(100 * np.sum((self.problem.predict(x)[:, 0] - self.problem.values) ** 2))

    def costs(self, percent: float, like: Array) -> Array:
        """Such that the slip of `like`, all in the first window, would cost `percent`."""
        if not like.any():
            raise InputError(
                "no slip of the first guess's sense fits the data at all. Check event.strike, dip and rake, "
                "and the signs of the data."
            )
        return percent / 100 * self.lateness * self.loudness / (self.loudness @ like[0, :, 0])

    def left_out(self, candidates: Array, costs: Array) -> Array:
        """Each row's squared error when its fold is left out: (row, candidate)."""
        folds, problem = self.data.folds(_FOLDS), self.problem
        held = np.tile(folds.T, len(candidates))
        x = problem.solve(~held, np.repeat(candidates**2, len(folds)), costs, _FINE)
        errors = held * (problem.predict(x) - problem.values[:, None]) ** 2
        return errors.reshape(len(held), len(candidates), -1).sum(axis=2)


def choose_positive(
    kernels: Kernels,
    observations: Observations,
    layers: Layers,
    guess: Mechanism,
    windows: TimeWindows,
    *,
    velocities_km_s: Sequence[float],
    cone_deg: float,
    smoothing: float | None = None,
    geodetic_weight: float | None = None,
) -> PositiveChoices:
    """The slowest front that fits well, the smoothing that predicts well, and the balance of data."""
    axes, weight = cone_axes(guess, cone_deg), 1.0 if geodetic_weight is None else geodetic_weight
    trials = [Trial(velocity, weight, 1.0, TIME_SMOOTHING, windows) for velocity in sorted(velocities_km_s)]
    fits = [_System(kernels, observations, layers, axes, trial).rough(trial.smoothing) for trial in trials]
    misfits = np.array([misfit for _, misfit in fits])
    best = np.flatnonzero(misfits <= _NEAR_BEST * misfits.min())[0]
    cost = _SLIP_COST * float(misfits[best])

    system = _System(kernels, observations, layers, axes, trials[best])
    candidates = np.array([smoothing]) if smoothing else CANDIDATES
    errors = system.left_out(candidates, system.costs(cost, fits[best][0]))
    total = 100 * errors.sum(axis=0)
    chosen = np.flatnonzero(total <= _NEAR_BEST * total.min())[0]
    if geodetic_weight is None and len(system.data.rows) == 2:
        weight = _balance(system.data, errors[:, chosen])
    trial = replace(trials[best], smoothing=float(candidates[chosen]), geodetic_weight=weight)
    return PositiveChoices(
        trial, cone_deg, cost, np.array(guess), np.sort(velocities_km_s), misfits, candidates, total
    )


def _balance(data: WeightedData, errors: Array) -> float:
    """Weight each kind by the inverse of its error when left out, and geodesy less if it has fewer sites."""
    (waveforms, stations), (geodesy, sites) = (
        (errors[rows].sum(), len(set(data.owner[rows]))) for rows in data.rows.values()
    )
    return float(np.clip(np.sqrt(waveforms / geodesy * min(1, sites / stations)), *_BALANCE_LIMITS))


def invert_positive(
    kernels: Kernels, observations: Observations, layers: Layers, choices: PositiveChoices
) -> Model:
    """Minimise misfit, roughness along strike and in time, and the cost of slip, within the cones.

    A fault is thin, so each pass makes slip cheaper where the one before found much, and dearer elsewhere.
    """
    trial, axes = choices.trial, cone_axes(Mechanism(*choices.guess), choices.cone_deg)
    system = _System(kernels, observations, layers, axes, trial)
    shape = (len(kernels.cells), trial.windows.count)
    x = system.rough(trial.smoothing)[0]
    costs, relative = system.costs(choices.slip_cost_percent, x), np.ones(shape[0])
    for _ in range(_PASSES):
        x = system.fit(trial.smoothing, costs * np.repeat(relative, shape[1]), _FINE, x)
        slip = x[0].reshape(shape).sum(axis=1)
        relative = _CONTRAST / (1 + (_CONTRAST - 1) * slip / np.average(slip, weights=slip))
    tensors = system.unit_nm[:, None, None] * (x[..., 0].T.astype(float) @ axes).reshape(*shape, 5)
    return fitted_model(
        Source(kernels.cells, trial.windows, system.front_s, tensors), kernels, observations, trial
    )
