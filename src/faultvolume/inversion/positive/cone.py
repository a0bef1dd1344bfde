"""The least-squares problem in which each cell and window keeps to a cone of mechanisms."""

from dataclasses import dataclass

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


@dataclass(frozen=True)
class ConeProblem:
    """Minimise |mask (A x - values)|^2 + penalty x' R x + costs . x[0], for x (5, cell and window, case).

    R is `roughness` scaled to unit trace. `powers` is the mean of A'A's diagonal over the five weights.
    """

    operator: Operator
    values: Array
    roughness: Roughness
    powers: Array

    def predict(self, x: Array) -> Array:
        """(row, case)."""
        return self.operator.apply(x)

    def solve(
        self, masks: Array, penalties: Array, costs: Array, iterations: int, start: Array | None = None
    ) -> Array:
        """Accelerated projected gradients (FISTA), for several cases at once: `masks` is (row, case).

        One pass over the kernels serves every case, and that pass is nearly all the cost.
        """
        masks, penalties = masks.astype(np.float32), (penalties / self.roughness.trace).astype(np.float32)
        values = self.values.astype(np.float32)[:, None]

        def gradient(x: Array, target: Array | float) -> Array:
            result = self.operator.transposed(masks * (self.predict(x) - target)).reshape(x.shape)
            return result + penalties * np.array([self.roughness.times(part) for part in x])

        # The five weights of a source share one step, or the projection would not be exact.
        diagonal = (self.powers[:, None] + penalties * self.roughness.diagonal[:, None]).astype(np.float32)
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
            slope[0] += half_costs
            new = project(ahead - step * slope)
            ahead = new + np.float32(iteration / (iteration + 4)) * (new - x)
            x = new
        return x


_FOLDS = 3
# Iterations: to rank velocities, and for everything else.
ROUGH, FINE = 100, 200


class VolumeSystem:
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

    def cross_validate(self, candidates: Array, costs: Array) -> Array:
        """Each row's squared error in cross-validation: (row, candidate)."""
        folds, problem = self.data.folds(_FOLDS), self.problem
        held = np.tile(folds.T, len(candidates))
        x = problem.solve(~held, np.repeat(candidates**2, len(folds)), costs, FINE)
        errors = held * (problem.predict(x) - problem.values[:, None]) ** 2
        return errors.reshape(len(held), len(candidates), -1).sum(axis=2)
