"""Non-negative least squares for slip on a fault, from products with the operator alone."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse

from faultvolume.arrays import Array
from faultvolume.greens.compiling import compiled
from faultvolume.inversion.operator import Operator
from faultvolume.inversion.regularisation import (
    time_differences,
)
from faultvolume.model.mesh import ALONG, DOWN, Mesh

_MEMORY, _PATIENCE, _NEAR_BOUND, _BLUNTED = 10, 8, 0.3, 0.05
TOLERANCE = 3e-4
# Single precision cannot tell apart misfits below this share of the data's power.
_FLOOR = 1e-6
# Compiled code may assume that no number is infinite.
_FAR = 1e100


def nonnegative(
    times: Callable[[Array], Array],
    right: Array,
    power: float,
    diagonal: Array,
    start: Array | None = None,
    tolerance: float = TOLERANCE,
) -> Array:
    """Minimise power + x' N x - 2 right' x over x >= 0, by projected L-BFGS.

    The objective is quadratic, so the one product of each step gives an exact line search too.

    Parameters
    ----------
    times
        Multiplies a vector by the normal matrix N, which is never formed.
    right
        A'd, less half of any linear cost.
    power
        d'd, so that the objective is the misfit with its penalties.
    diagonal
        Scales the unknowns. It need only be near N's diagonal.
    start
        A first guess. By default, zero.
    tolerance
        It ends when the last few steps together gain less than this share of the objective.
    """
    scale = 1 / np.sqrt(diagonal)
    x = np.zeros(len(right)) if start is None else start / scale
    gradient = scale * (times(scale * x) - right)
    objectives = [power + x @ (gradient - scale * right)]
    steps, images, kept = np.zeros((_MEMORY, len(x))), np.zeros((_MEMORY, len(x))), 0
    while True:
        step, promised = _step(x, gradient, steps, images, kept)
        if not gradient @ step < _BLUNTED * promised * bool(kept):
            if not kept:
                break
            # The bounds have taken the descent out of the step, which they cannot do to steepest descent.
            kept = 0
            continue
        image = scale * times(scale * step)
        objectives.append(objectives[-1] + _advance(x, gradient, step, image))
        steps[kept % _MEMORY], images[kept % _MEMORY] = step, image
        kept += 1
        if len(objectives) > _PATIENCE:
            gained = objectives[-1 - _PATIENCE] - objectives[-1]
            if not gained > tolerance * max(objectives[-1], _FLOOR * power):
                break
    return scale * x


@compiled
def _advance(x: Array, gradient: Array, step: Array, image: Array) -> float:
    """Move to the least objective along a step, or to the first bound; and return the objective's change."""
    slope, curvature, room = 0.0, 0.0, _FAR
    for i in range(len(x)):
        slope += gradient[i] * step[i]
        curvature += step[i] * image[i]
        if x[i] < -step[i] * room:
            room = x[i] / -step[i]
    length = min(-slope / curvature, room) if curvature > 0 else 1.0
    for i in range(len(x)):
        x[i] = max(x[i] + length * step[i], 0.0)
        gradient[i] += length * image[i]
    return length * (2 * slope + length * curvature)


@compiled
def _step(x: Array, gradient: Array, steps: Array, images: Array, kept: int) -> tuple[Array, float]:
    """The two-loop recursion on the unknowns that are free to move, cut off at zero; and its uncut slope."""
    size, count = len(x), min(kept, len(steps))
    free, direction = np.empty(size), np.empty(size)
    for i in range(size):
        # One that is all but at its bound, and pushed towards it, would bend every step.
        free[i] = x[i] > _NEAR_BOUND * gradient[i]
        direction[i] = -gradient[i] * free[i]
    amounts, inverse, gain = np.zeros(count), np.zeros(count), 0.0
    for age in range(count):
        row = (kept - 1 - age) % len(steps)
        along = curvature = square = 0.0
        for i in range(size):
            along += steps[row, i] * direction[i]
            curvature += free[i] * steps[row, i] * images[row, i]
            square += free[i] * images[row, i] ** 2
        if curvature > 0:
            inverse[age], amounts[age] = 1 / curvature, along / curvature
            gain = gain or curvature / square
            for i in range(size):
                direction[i] -= amounts[age] * free[i] * images[row, i]
    for i in range(size):
        direction[i] *= gain or 1.0
    for age in range(count - 1, -1, -1):
        row, along = (kept - 1 - age) % len(steps), 0.0
        for i in range(size):
            along += images[row, i] * direction[i]
        for i in range(size):
            direction[i] += (amounts[age] - inverse[age] * along) * free[i] * steps[row, i]
    promised = 0.0
    for i in range(size):
        promised += free[i] * gradient[i] * direction[i]
        direction[i] = max(direction[i], -x[i]) if free[i] else -x[i]
    return direction, min(promised, 0.0)


_CURVATURE_STEPS = 6


def slip_roughness(cells: Mesh, windows: int) -> tuple[sparse.csr_array, sparse.csr_array]:
    """C'C for unknowns (cell, direction, window): of second differences between neighbours, and in time.

    Slip is zero beyond an edge, except above, where it may stop short at the surface or at a barrier.
    """
    return _slip_roughness(cells.neighbours[:, [ALONG, DOWN]].astype(np.intp).tobytes(), windows)


@cache
def _slip_roughness(packed_neighbours: bytes, windows: int) -> tuple[sparse.csr_array, sparse.csr_array]:
    """A search asks for the same few shapes hundreds of times."""
    along, down = np.frombuffer(packed_neighbours, np.intp).reshape(-1, 2, 2).swapaxes(0, 1)
    count = len(along)
    in_time, in_space = (
        time_differences(windows),
        sparse.csr_array((count, count)),
    )
    for neighbours, own in ((down, (down[:, 0] < 0) - 2.0), (along, np.full(count, -2.0))):
        cell, side = np.nonzero(neighbours >= 0)
        joins = sparse.csr_array((np.ones(len(cell)), (cell, neighbours[cell, side])), (count, count))
        differences = joins + sparse.diags_array(own)
        in_space += differences.T @ differences
    return (
        sparse.kron(in_space, sparse.eye_array(2 * windows), format="csr"),
        sparse.kron(sparse.eye_array(2 * count), in_time.T @ in_time, format="csr"),
    )


@dataclass(frozen=True)
class SlipProblem:
    """Minimise |A x - values|^2 + smoothing^2 x' roughness x + costs . x, for x >= 0.

    x is (cell, direction, window), flattened.
    """

    operator: Operator
    values: Array
    roughness: sparse.csr_array
    costs: Array

    def predict(self, slip_m: Array) -> Array:
        return self.operator.apply(slip_m[:, None])[:, 0]

    def diagonal(self, smoothing: float) -> Array:
        """About that of the normal matrix. It scales the unknowns."""
        # The columns of one cell are much alike.
        by_cell = self.operator.probed_powers().reshape(-1, 2 * self.operator.windows)
        return np.repeat(by_cell.mean(axis=1), by_cell.shape[1]) + smoothing**2 * self.roughness.diagonal()

    def solve(
        self,
        smoothing: float,
        start: Array | None = None,
        fitted: Array | None = None,
        tolerance: float = TOLERANCE,
        free: Array | None = None,
    ) -> Array:
        """`fitted` marks the rows to fit, if not all. Orthonormal patterns (row, pattern) may be `free`."""
        mask = np.ones((len(self.values), 1)) if fitted is None else fitted[:, None]

        def kept(rows: Array) -> Array:
            return mask * rows if free is None else mask * rows - free @ (free.T @ rows)

        operator, penalty, values = self.operator, smoothing**2 * self.roughness, kept(self.values[:, None])
        return nonnegative(
            lambda x: operator.transposed(kept(operator.apply(x[:, None])))[:, 0] + penalty @ x,
            operator.transposed(values)[:, 0] - self.costs / 2,
            float(np.sum(values**2)),
            self.diagonal(smoothing),
            start,
            tolerance,
        )

    def curvature(self, slopes: Array, free: Array, smoothing: float) -> Array:
        """The Gauss-Newton matrix of the nonlinear unknowns, by variable projection.

            J'J - J'A (A'A + smoothing^2 R)^-1 A'J

        J is `slopes` (row, unknown), and A holds the columns of the slip that is `free`, or not at its bound.
        A few steps of block conjugate gradients stand for the inverse. Stopping short overstates the
        curvature, which only shortens a step.
        """
        operator, penalty = self.operator, smoothing**2 * self.roughness
        inverse = (free / self.diagonal(smoothing))[:, None]
        curvature, residual = slopes.T @ slopes, operator.transposed(slopes)
        directions = inverse * residual
        for _ in range(_CURVATURE_STEPS):
            images = operator.transposed(operator.apply(directions)) + penalty @ directions
            solver = np.linalg.pinv(directions.T @ images, rtol=1e-7, hermitian=True)
            reached = directions.T @ residual
            curvature -= reached.T @ solver @ reached
            residual -= images @ (solver @ reached)
            scaled = inverse * residual
            directions = scaled - directions @ (solver @ (images.T @ scaled))
        return curvature
