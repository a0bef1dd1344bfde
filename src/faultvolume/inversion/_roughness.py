"""The paper's C: second differences of moment in space and time."""

from functools import cached_property

import numpy as np

from faultvolume._arrays import Array
from faultvolume.source._cells import Cells

ACROSS, ALONG, DOWN = range(3)


def second_differences(cells: Cells, axis: int) -> Array:
    """One row a cell. Moment is zero beyond the grid, except above it, where slip may reach the surface."""
    number = {tuple(index): cell for cell, index in enumerate(cells.index.tolist())}
    matrix = -2.0 * np.eye(len(cells))
    for index, cell in number.items():
        for step in (-1, 1):
            neighbour = number.get((*index[:axis], index[axis] + step, *index[axis + 1 :]))
            if neighbour is not None:
                matrix[cell, neighbour] = 1
            elif axis == DOWN and step < 0:
                matrix[cell, cell] += 1
    return matrix


def time_differences(windows: int) -> Array:
    """Second differences, with no moment before the first window or after the last. One window has none."""
    return (np.eye(windows, k=-1) - 2 * np.eye(windows) + np.eye(windows, k=1)) * (windows > 1)


class Roughness:
    """C'C for unknowns (cell, window), kept as its two small factors.

    Differences in space are weighted by 1/spacing^2, relative to those along strike. Those in
    time are weighted by `time_weight`.
    """

    def __init__(self, cells: Cells, windows: int, time_weight: float) -> None:
        self._space = np.zeros((len(cells), len(cells)))
        for axis in (ACROSS, ALONG, DOWN):
            if axis == ALONG or cells.index[:, axis].max() > 1:
                rows = (
                    second_differences(cells, axis) * (cells.spacing_km[ALONG] / cells.spacing_km[axis]) ** 2
                )
                self._space += rows.T @ rows
        rows = time_weight * time_differences(windows)
        self._time = rows.T @ rows

    @property
    def trace(self) -> float:
        return float(np.trace(self._space) * len(self._time) + np.trace(self._time) * len(self._space))

    def add_to(self, normal: Array, weight: float) -> Array:
        """Add `weight` times C'C to a normal matrix, in place."""
        cells, windows = len(self._space), len(self._time)
        blocks = normal.reshape(cells, windows, cells, windows)
        for window in range(windows):
            blocks[:, window, :, window] += weight * self._space
        blocks[np.arange(cells), :, np.arange(cells), :] += weight * self._time
        return normal

    @cached_property
    def _modes(self) -> tuple[Array, Array, Array]:
        (space, in_space), (time, in_time) = np.linalg.eigh(self._space), np.linalg.eigh(self._time)
        return in_space, in_time, np.sqrt(space[:, None] + time)[..., None]

    def whiten(self, rows: Array) -> Array:
        """Turn responses (cell, window, row) into those to unknowns whose length is |C m|."""
        in_space, in_time, size = self._modes
        return in_time.T @ np.tensordot(in_space.T, rows, axes=1) / size

    def unwhiten(self, unknowns: Array) -> Array:
        """Turn such unknowns (cell, window, model) back into moment."""
        in_space, in_time, size = self._modes
        return np.tensordot(in_space, in_time @ (unknowns / size), axes=1)
