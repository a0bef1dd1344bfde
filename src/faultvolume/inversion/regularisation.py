"""What the inversions prefer where the data do not care: smooth slip, less of it, and earlier.

Smoothness is the paper's C: second differences of moment in space and time.
"""

from functools import cached_property

import numpy as np

from faultvolume.arrays import Array
from faultvolume.model.mesh import ALONG, DOWN, Mesh


def second_differences(count: int, axis: int = ALONG) -> Array:
    """Along one line of cells. Moment is zero beyond it, except above, where slip may reach the surface."""
    matrix = np.eye(count, k=-1) - 2 * np.eye(count) + np.eye(count, k=1)
    matrix[0, 0] += axis == DOWN
    return matrix


def time_differences(windows: int) -> Array:
    """Second differences, with no moment before the first window or after the last. One window has none."""
    return second_differences(windows) * (windows > 1)


class Roughness:
    """C'C for unknowns on a lattice. It is a sum of one small matrix for each axis, and is kept so."""

    def __init__(self, differences: list[Array]) -> None:
        self.parts = [rows.T @ rows for rows in differences]
        self.shape = tuple(len(part) for part in self.parts)

    @classmethod
    def in_box(cls, cells: Mesh, windows: int, time_weight: float) -> "Roughness":
        """For (cell, window). Space is weighted by 1/spacing^2, relative to the spacing along strike."""
        weights = (cells.spacing_km[ALONG] / cells.spacing_km) ** 2
        space = [
            second_differences(count, axis) * weights[axis] * (axis == ALONG or count > 1)
            for axis, count in enumerate(cells.index.max(axis=0))
        ]
        return cls([*space, time_weight * time_differences(windows)])

    @cached_property
    def diagonal(self) -> Array:
        return sum(np.ix_(*(part.diagonal() for part in self.parts)), np.zeros(self.shape)).ravel()

    @property
    def trace(self) -> float:
        return float(self.diagonal.sum())

    def _along(self, axis: int, matrix: Array, x: Array) -> Array:
        lines = x.reshape(int(np.prod(self.shape[:axis])), self.shape[axis], -1)
        if lines.shape[2] == 1:
            return (lines[..., 0] @ matrix.T.astype(x.dtype)).reshape(x.shape)
        return (matrix.astype(x.dtype) @ lines).reshape(x.shape)

    def times(self, x: Array) -> Array:
        """C'C x, for x (unknown, ...)."""
        terms = (self._along(axis, part, x) for axis, part in enumerate(self.parts) if part.any())
        return sum(terms, np.zeros_like(x))

    @cached_property
    def _modes(self) -> tuple[list[Array], Array]:
        values, vectors = zip(*map(np.linalg.eigh, self.parts), strict=True)
        return list(vectors), np.sqrt(sum(np.ix_(*values))).reshape(-1, 1)

    def whiten(self, rows: Array) -> Array:
        """Turn responses (unknown, row) into those to unknowns whose length is |C m|."""
        vectors, size = self._modes
        for axis, modes in enumerate(vectors):
            rows = self._along(axis, modes.T, rows)
        rows /= size
        return rows

    def unwhiten(self, unknowns: Array) -> Array:
        """Turn such unknowns (unknown, model) back into moment."""
        vectors, size = self._modes
        moment = unknowns / size
        for axis, modes in enumerate(vectors):
            moment = self._along(axis, modes, moment)
        return moment


# Light, because second differences favour the middle windows, and so a front that is too fast.
TIME_SMOOTHING = 0.3
# Lighter still on a surface, whose front is measured.
SLIP_TIME_SMOOTHING = 0.1
# Misfits within this factor of the least are as good.
NEAR_BEST = 1.05
# The cost of all the slip, as a share of the misfit.
SLIP_COST = 0.5


def window_costs(windows: int) -> Array:
    """The cost of slip in each window, relative to the first. The last costs twice as much."""
    return np.linspace(1, 2, windows)
