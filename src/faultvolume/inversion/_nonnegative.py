"""Non-negative least squares from the normal equations, with a warm start."""

import numpy as np
from numba import njit
from scipy.linalg import cho_factor, cho_solve

from faultvolume._arrays import Array

_SWEEPS, _MOST_ROUNDS = 12, 60


@njit(cache=True, fastmath=True)
def _descend(normal: Array, x: Array, gradient: Array, sweeps: int) -> None:
    for _ in range(sweeps):
        for i in range(len(x)):
            change = max(-x[i], -gradient[i] / normal[i, i])
            if change != 0:
                x[i] += change
                for j in range(len(x)):
                    gradient[j] += change * normal[i, j]


def solve_on(normal: Array, free: Array, right: Array) -> Array:
    """Solve the equations of the unknowns numbered in `free`."""
    factor = cho_factor(normal.take(free, 0).take(free, 1).T, overwrite_a=True, check_finite=False)
    return cho_solve(factor, right, check_finite=False)


def nonnegative(normal: Array, right: Array, start: Array | None = None, tolerance: float = 1e-5) -> Array:
    """Minimise x' N x - 2 b' x over x >= 0, for positive definite N.

    Coordinate descent finds which unknowns are positive, and an exact solve on those finishes the
    job. A solve is kept only if it helps, so every round descends. The rounds end when no single
    unknown could gain `tolerance` squared of what has been gained so far.
    """
    x = np.zeros(len(right)) if start is None else start.copy()
    gradient = normal @ x - right
    for _ in range(_MOST_ROUNDS):
        _descend(normal, x, gradient, _SWEEPS)
        free, values = np.flatnonzero(x), np.zeros(0)
        while len(free) and (values := solve_on(normal, free, right[free])).min() < 0:
            free = free[values > 0]
        solved = np.zeros(len(right))
        solved[free] = values[: len(free)]
        if -right @ solved <= x @ (gradient - right):
            x = solved
        gradient = normal @ x - right
        if np.max(
            np.where(x > 0, gradient, np.minimum(gradient, 0)) ** 2 / normal.diagonal()
        ) <= tolerance**2 * (right @ x):
            break
    return x
