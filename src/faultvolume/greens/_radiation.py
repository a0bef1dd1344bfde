"""From the eight wavenumber integrals to the motion that a tensor radiates.

The compiled functions share this file because Numba's cache does not follow calls between files.
"""

import math
from typing import Any

import numpy as np
from numba import njit

from faultvolume._arrays import Array

_compiled = njit(cache=True, fastmath=True, error_model="numpy")


@njit(cache=True, fastmath=True, inline="always")
def _pattern(cos: float, sin: float, tensor: Array, direction: Array, out: Array) -> None:
    """The weight of each integral in the motion along `direction`, at an azimuth from the source.

    A tensor acts through Mdd and two horizontal harmonics, C1 = Mnd cos(az) + Med sin(az) and
    C2 = (Mnn - Mee)/2 cos(2 az) + Mne sin(2 az). D1 and D2 are those a quarter of a cycle on:

        down       = I0 Mdd + I2 C1 + I5 C2
        radial     = I3 Mdd + (I1 + I6) C1 + (I4 + I7) C2
        transverse =          (I1 - I6) D1 + (I4 - I7) D2
    """
    cos2, sin2 = cos * cos - sin * sin, 2 * sin * cos
    mdd = tensor[4] * (2 / math.sqrt(3))
    c1, d1 = tensor[2] * cos + tensor[3] * sin, tensor[3] * cos - tensor[2] * sin
    c2, d2 = tensor[1] * cos2 + tensor[0] * sin2, tensor[0] * cos2 - tensor[1] * sin2
    radial, transverse = direction[0] * cos + direction[1] * sin, direction[1] * cos - direction[0] * sin
    down = -direction[2]
    out[0], out[2], out[5], out[3] = down * mdd, down * c1, down * c2, radial * mdd
    out[1], out[6] = radial * c1 + transverse * d1, radial * c1 - transverse * d1
    out[4], out[7] = radial * c2 + transverse * d2, radial * c2 - transverse * d2


@_compiled
def _basis_patterns(azimuth: Array, basis: Array, axes: Array, out: Array) -> None:
    for pair in range(len(azimuth)):
        cos, sin = math.cos(azimuth[pair]), math.sin(azimuth[pair])
        for axis in range(3):
            for tensor in range(5):
                _pattern(cos, sin, basis[tensor], axes[axis], out[pair, 5 * axis + tensor])


def radiate(azimuth: Array, integrals: Array) -> Array:
    """Combine integrals (pair, 8, ...) into motions (pair, [north, east, up], basis, ...)."""
    real = np.ascontiguousarray(integrals).reshape(len(azimuth), 8, -1).view(integrals.real.dtype)
    patterns = np.empty((len(azimuth), 15, 8))
    _basis_patterns(azimuth, np.eye(5), np.eye(3), patterns)
    motions = patterns.astype(real.dtype) @ real
    return motions.view(integrals.dtype).reshape(len(azimuth), 3, 5, *integrals.shape[2:])


@_compiled
def table_row(distance: Any, step: float, near: float) -> Any:
    """Where a distance lies in a table. Rows are `step` apart far off, and closer within a few `near`."""
    return distance / step + 6 * np.arcsinh(distance / near)


@_compiled
def _cubic(place: float, rows: int) -> tuple[int, np.float32, np.float32, np.float32, np.float32]:
    """The first of four rows, and their weights in Lagrange's cubic."""
    row = min(max(int(place), 1), rows - 3)
    u = place - row
    return (
        row - 1,
        np.float32(-u * (u - 1) * (u - 2) / 6),
        np.float32((u + 1) * (u - 1) * (u - 2) / 2),
        np.float32(-(u + 1) * u * (u - 2) / 2),
        np.float32((u + 1) * u * (u - 1) / 6),
    )


@_compiled
def sum_from_table(
    table: Array,
    step: float,
    near: float,
    sources: Array,
    levels: Array,
    factors: Array,
    tensors: Array,
    receivers: Array,
    directions: Array,
    out: Array,
) -> None:
    """Add up each cell's point sources, into `out` (channel, cell, tensor, 2 x frequency).

    `table` is (level, row, 8, 2 x frequency), with real parts before imaginary ones.
    `sources`, `levels` and the complex `factors` are by (cell, point).
    Channels at one place must be next to each other: they share the interpolation.
    """
    width = factors.shape[3]
    integrals, turned = np.empty((8, 2 * width), np.float32), np.empty((8, 2 * width), np.float32)
    weights = np.empty(8)
    first = 0
    while first < len(receivers):
        stop = first + 1
        while (
            stop < len(receivers)
            and receivers[stop, 0] == receivers[first, 0]
            and receivers[stop, 1] == receivers[first, 1]
        ):
            stop += 1
        for cell in range(sources.shape[0]):
            for point in range(sources.shape[1]):
                north = receivers[first, 0] - sources[cell, point, 0] + 1e-9
                east = receivers[first, 1] - sources[cell, point, 1]
                distance = math.sqrt(north * north + east * east)
                row, w0, w1, w2, w3 = _cubic(table_row(distance, step, near), table.shape[1])
                rows, factor = table[levels[cell, point], row : row + 4], factors[cell, point]
                for term in range(8):
                    for f in range(2 * width):
                        integrals[term, f] = (
                            w0 * rows[0, term, f]
                            + w1 * rows[1, term, f]
                            + w2 * rows[2, term, f]
                            + w3 * rows[3, term, f]
                        )
                    for f in range(width):
                        real, imaginary = integrals[term, f], integrals[term, width + f]
                        turned[term, f] = real * factor[0, f] - imaginary * factor[1, f]
                        turned[term, width + f] = real * factor[1, f] + imaginary * factor[0, f]
                for channel in range(first, stop):
                    for tensor in range(len(tensors)):
                        _pattern(
                            north / distance, east / distance, tensors[tensor], directions[channel], weights
                        )
                        total = out[channel, cell, tensor]
                        for term in range(8):
                            weight = np.float32(weights[term])
                            if weight != 0:
                                for f in range(2 * width):
                                    total[f] += weight * turned[term, f]
        first = stop


@_compiled
def sum_offsets_from_table(
    table: Array,
    step: float,
    near: float,
    sources: Array,
    levels: Array,
    factors: Array,
    tensors: Array,
    receivers: Array,
    out: Array,
) -> None:
    """The static twin of `sum_from_table`, into `out` (receiver, [north, east, up], cell, tensor)."""
    integrals, weights, axes = np.empty(8), np.empty(8), np.eye(3)
    for receiver in range(len(receivers)):
        for cell in range(sources.shape[0]):
            for point in range(sources.shape[1]):
                north = receivers[receiver, 0] - sources[cell, point, 0] + 1e-9
                east = receivers[receiver, 1] - sources[cell, point, 1]
                distance = math.sqrt(north * north + east * east)
                row, w0, w1, w2, w3 = _cubic(table_row(distance, step, near), table.shape[1])
                rows = table[levels[cell, point]]
                for term in range(8):
                    value = (
                        w0 * rows[row, term]
                        + w1 * rows[row + 1, term]
                        + w2 * rows[row + 2, term]
                        + w3 * rows[row + 3, term]
                    )
                    integrals[term] = value * factors[cell, point]
                for axis in range(3):
                    for tensor in range(len(tensors)):
                        _pattern(north / distance, east / distance, tensors[tensor], axes[axis], weights)
                        total = 0.0
                        for term in range(8):
                            total += weights[term] * integrals[term]
                        out[receiver, axis, cell, tensor] += total
