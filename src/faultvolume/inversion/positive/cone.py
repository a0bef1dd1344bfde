"""The least-squares problem in which each cell and window keeps to one or more cones of mechanisms."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations
from faultvolume.errors import InputError
from faultvolume.inversion.kernels import Kernels
from faultvolume.inversion.model import Trial
from faultvolume.inversion.operator import UNIT_NM, Operator, volume_operator
from faultvolume.inversion.regularisation import Roughness, second_differences, time_differences, window_costs
from faultvolume.inversion.weights import WeightedData
from faultvolume.model.layers import Layers
from faultvolume.model.tensors import Mechanism, double_couple


def cone_axes(guess: Mechanism, half_angle_deg: float) -> Array:
    """Five tensors, such that weights x give a tensor within the angle of the guess when |x[1:]| <= x[0].

    Turning a mechanism by an angle moves its tensor by at most twice that angle.
    """
    centre = double_couple(*guess)
    return np.vstack([centre, np.tan(np.radians(half_angle_deg)) * np.linalg.svd(centre[None])[2][1:]])


def project(x: Array) -> Array:
    """The nearest point of the cone |x[1:]| <= x[0], along the first axis, in place."""
    radius = np.sqrt(np.einsum("i...,i...->...", x[1:], x[1:]))
    height = np.maximum(x[0], np.maximum(0.5 * (x[0] + radius), 0))
    x[1:] *= np.minimum(1, height / np.maximum(radius, 1e-30))
    x[0] = height
    return x


def shrink(x: Array, amounts: Array) -> Array:
    """Shorten x along its first axis, in place: the proximal step for a cost on its length."""
    length = np.sqrt(np.einsum("i...,i...->...", x, x))
    x *= np.maximum(0, 1 - amounts / np.maximum(length, 1e-30))
    return x


@dataclass(frozen=True)
class ConeProblem:
    """Minimise |mask (A x - values)|^2 + penalty x' R x + costs . x[0], for x (5, source, case).

    A source is a cone, a cell and a window, in that order. R is `roughness` within each cone, scaled to unit
    trace. `powers` is the mean of A'A's diagonal over the five weights. `turns` (cone, 5, 5) holds each
    cone's axes in terms of the operator's five tensors; with none, those are the axes of the only cone.
    """

    operator: Operator
    values: Array
    roughness: Roughness
    powers: Array
    turns: Array | None = None

    @property
    def cones(self) -> int:
        return 1 if self.turns is None else len(self.turns)

    def summed(self, x: Array) -> Array:
        """The weights of the operator's tensors, (5, cell and window, case), summed over the cones."""
        if self.turns is None:
            return x
        return np.tensordot(self.turns, x.reshape(5, self.cones, -1, x.shape[2]), ((1, 0), (0, 1)))

    def predict(self, x: Array) -> Array:
        """(row, case). The cones are summed first, so they share one pass over the kernels."""
        return self.operator.apply(self.summed(x))

    def solve(
        self,
        masks: Array,
        penalties: Array,
        costs: Array,
        iterations: int,
        start: Array | None = None,
        *,
        nuisance: Sequence[Array] = (),
        confined: bool = True,
    ) -> Array:
        """Accelerated projected gradients (FISTA), for several cases at once.

        One pass over the kernels serves every case, and that pass is nearly all the cost.

        Parameters
        ----------
        masks : array, (row, case)
            The rows to fit.
        penalties : array, (case,)
        costs : array, (source,)
        iterations : int
        start : array, optional
        nuisance : sequence of array, optional
            For each case, orthonormal patterns (row, pattern) in its own rows, whose amounts are free.
        confined : bool
            If not, any tensor is allowed, and the cost is on the length of x.
        """
        masks, penalties = masks.astype(np.float32), (penalties / self.roughness.trace).astype(np.float32)
        values = self.values.astype(np.float32)[:, None]

        def gradient(x: Array, target: Array | float) -> Array:
            residual = masks * (self.predict(x) - target)
            for own, patterns in zip(residual.T, nuisance, strict=False):
                own -= patterns @ (own @ patterns)
            result = self.operator.transposed(residual).reshape(5, -1, x.shape[2])
            if self.turns is not None:
                result = np.concatenate([np.tensordot(turn, result, 1) for turn in self.turns], axis=1)
            parts = x.reshape(5 * self.cones, -1, x.shape[2])
            return result + penalties * np.array([self.roughness.times(p) for p in parts]).reshape(x.shape)

        # The five weights of a source share one step, or the projection would not be exact.
        diagonal = (self.powers[:, None] + penalties * self.roughness.diagonal[:, None]).astype(np.float32)
        diagonal = np.tile(diagonal, (self.cones, 1))
        probe = np.random.default_rng(0).random((5, *diagonal.shape), np.float32)
        for _ in range(12):
            probe = gradient(probe, 0.0) / diagonal
            largest = np.sqrt(np.sum(probe**2 * diagonal, axis=(0, 1)))
            probe /= largest
        step = 1 / (1.15 * largest * diagonal)

        x = np.zeros_like(probe) if start is None else np.broadcast_to(start, probe.shape).astype(np.float32)
        ahead, half_costs = x, costs.astype(np.float32)[:, None] / 2
        for iteration in range(iterations):
            slope = gradient(ahead, values)
            if confined:
                slope[0] += half_costs
                new = project(ahead - step * slope)
            else:
                new = shrink(ahead - step * slope, step * half_costs)
            ahead = new + np.float32(iteration / (iteration + 4)) * (new - x)
            x = new
        return x


_FOLDS = 3
# A nuisance term with less of its size in the rows that are kept cannot be found from them.
_UNDECIDED = 0.05
# Iterations: to rank velocities, and for everything else.
ROUGH, FINE = 100, 200


class VolumeSystem:
    """The weighted problem for one trial.

    Unknowns are in proportion to slip, and the data have unit power. It has the one cone of `axes`, until
    `with_cones` adds more.
    """

    def __init__(
        self, kernels: Kernels, observations: Observations, layers: Layers, axes: Array, trial: Trial
    ) -> None:
        thinned, cells, windows = observations.thinned(), kernels.cells, trial.windows
        self.axes = axes
        self.data = data = WeightedData(thinned)
        self.front_s = kernels.front_s(trial.rupture_velocity_km_s)
        weights = data.row_weights(trial.geodetic_weight)
        weights /= np.linalg.norm(weights * data.centred)
        self.weights = weights
        operator = volume_operator(kernels, data, weights, axes, self.front_s, windows)
        rigidity = layers.rigidity_pa(cells.position_km[:, 2], cells.spacing_km[2])
        relative = rigidity / rigidity.max()
        powers = operator.powers().reshape(5, -1) * relative**2
        size = np.sqrt(powers[0].sum())
        operator.scale(np.tile(relative / size, 5))
        self.unit_nm = UNIT_NM * relative / size
        self.window_costs = np.tile(window_costs(windows.count), len(cells))
        # Sensitivity weighting. Without it, slip would drift upwards, where less of it fits the data.
        self.sensitivity = np.repeat(np.sqrt(powers.sum(axis=0)) / size, windows.count)
        across, along, down = cells.index.max(axis=0)
        unsmoothed = [np.zeros((1, count)) for count in (across, down)]
        roughness = Roughness(
            [
                unsmoothed[0],
                second_differences(along),
                unsmoothed[1],
                trial.time_smoothing * time_differences(windows.count),
            ]
        )
        self.problem = ConeProblem(
            operator, weights * data.centred, roughness, self.sensitivity**2 / (5 * windows.count)
        )

    def with_cones(self, others: Sequence[Array]) -> "VolumeSystem":
        """With these cones beside the first, each given by its `cone_axes`. The kernels are shared."""
        if not len(others):
            return self
        wider, count, cones = copy.copy(self), len(self.problem.powers), 1 + len(others)
        turns = np.array([self.axes, *others]) @ np.linalg.inv(self.axes)
        wider.problem = replace(self.problem, turns=turns.astype(np.float32))
        wider.window_costs = np.tile(self.window_costs[:count], cones)
        wider.sensitivity = np.tile(self.sensitivity[:count], cones)
        return wider

    def fit(self, smoothing: float, costs: Array, iterations: int, start: Array | None = None) -> Array:
        every_row = np.ones((len(self.problem.values), 1))
        return self.problem.solve(every_row, np.array([smoothing**2]), costs, iterations, start)

    def rough(self, smoothing: float) -> tuple[Array, float]:
        """A quick fit in which slip is free, and its misfit in percent."""
        x = self.fit(smoothing, np.zeros(len(self.window_costs)), ROUGH)
        return x, float(100 * np.sum((self.problem.predict(x)[:, 0] - self.problem.values) ** 2))

    def costs(self, percent: float, like: Array) -> Array:
        """Such that the slip of `like`, all in the first window, would cost `percent`."""
        if not like.any():
            raise InputError(
                "no slip of the first guess's sense fits the data at all. Check event.strike, dip and rake, "
                "and the signs of the data."
            )
        return percent / 100 * self.window_costs * self.sensitivity / (self.sensitivity @ like[0, :, 0])

    def unconfined(self, smoothing: float, costs: Array, start: Array) -> Array:
        """Each cell's tensor (cell, basis) in a fit with no cone, in proportion to its effect on the data."""
        # In the basis tensors themselves, the length of the weights is the size of the tensor.
        problem = replace(self.problem, turns=np.linalg.inv(self.axes)[None].astype(np.float32))
        count, every_row = len(problem.powers), np.ones((len(problem.values), 1))
        start = np.tensordot(self.axes.T, self.problem.summed(start), 1)
        x = problem.solve(every_row, np.array([smoothing**2]), costs[:count], FINE, start, confined=False)
        return (x[..., 0] * self.sensitivity[:count]).reshape(5, len(self.front_s), -1).sum(axis=2).T

    def cross_validate(self, candidates: Array, costs: Array) -> Array:
        """Each row's squared error in cross-validation, (row, candidate), for candidate smoothings."""
        # More cones take fewer candidates at a time, and so no more memory.
        batches = np.array_split(candidates, min(len(candidates), self.problem.cones))
        return np.hstack([self._held_out_errors(batch, costs) for batch in batches])

    def _held_out_errors(self, candidates: Array, costs: Array) -> Array:
        folds, problem = self.data.folds(_FOLDS), self.problem
        # Datums and ramps are fitted again too. Taken from all the rows, they would give the fold away.
        patterns = self.data.nuisance_patterns(self.weights).T
        kept, whole = zip(*(_seen_without(patterns, fold) for fold in folds), strict=True)
        kept, whole, held = kept * len(candidates), whole * len(candidates), np.tile(folds.T, len(candidates))
        x = problem.solve(~held, np.repeat(candidates**2, len(folds)), costs, FINE, nuisance=kept)
        residuals = problem.predict(x) - problem.values[:, None]
        for residual, in_kept, in_all in zip(residuals.T, kept, whole, strict=True):
            residual -= in_all @ (residual @ in_kept)
        return (held * residuals**2).reshape(len(held), len(candidates), -1).sum(axis=2)


def _seen_without(patterns: Array, held: Array) -> tuple[Array, Array]:
    """Nuisance patterns (row, pattern), made orthonormal in the rows that are kept; and those in all rows."""
    kept, sizes, turn = np.linalg.svd(patterns * ~held[:, None], full_matrices=False)
    known = sizes > _UNDECIDED
    return kept[:, known].astype(np.float32), patterns @ turn[known].T / sizes[known]
