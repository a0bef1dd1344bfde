"""Static offsets: the sweep at zero frequency, a fast Hankel transform, and a table in log distance.

`reference.statics` gives the same by a plain sum over wavenumbers.
"""

import math
from functools import cache

import numpy as np
from scipy.fft import fht, irfft, rfft

from faultvolume.arrays import Array
from faultvolume.greens.compiling import compiled, inlined, plain
from faultvolume.greens.lanes import (
    DOUBLES,
    Lanes,
    aligned,
    load,
    log,
    rounded,
    sqrt,
    store,
    transpose,
    where_less,
    whole,
)
from faultvolume.greens.layered.quadrature import MOST_PARTS, MOST_POINTS, fill_cell
from faultvolume.greens.layered.radiation import cubic, eight, harmonics, motion
from faultvolume.greens.layered.sweep import METRES_PER_NM, ORDERS, Stack
from faultvolume.model.layers import Layers

# Static integrands are smooth in log k, so these serve every depth and distance, in km and 1/km.
_LOG_STEP = 0.04
_LOGS = _LOG_STEP * (np.arange(1280) - 639.5)
# The table's rows: from a tenth of a millimetre to round the earth.
_KEPT = slice(240, 908)
_FIRST_LOG = float(_LOGS[_KEPT.start])
_FIRST_KM = float(np.exp(_FIRST_LOG))
_CUTOFF = 40.0
# Within this share of the depth from the epicentre, the offset is the epicentre's.
_NEAREST = 1e-4


class StaticTable:
    """The eight integrals of F_j(k) J_n(k r) k dk / 2 pi at zero frequency, in metres for each N m.

    Parameters
    ----------
    layers
        The earth, whose Q is ignored.
    depths_km
        The table's levels, increasing.
    """

    def __init__(self, layers: Layers, depths_km: Array) -> None:
        self.depths_km = plain(depths_km)
        wavenumbers, distances = np.exp(_LOGS), np.exp(_LOGS[_KEPT])
        reached = whole(int(np.searchsorted(wavenumbers, _CUTOFF / depths_km[0])), DOUBLES)
        integrands = Stack(layers, depths_km, None, _CUTOFF).statics(wavenumbers[:reached])
        self._table = aligned((len(depths_km), len(distances), len(ORDERS)), np.float64)
        for depth_km, integrand, rows in zip(depths_km, integrands, self._table, strict=True):
            spectra = rfft(integrand * wavenumbers[:reached], len(_LOGS))
            transforms = irfft(spectra.conj() * _hankel_kernels())[:, _KEPT]
            rows[:] = (transforms * (METRES_PER_NM / (2 * np.pi) / distances)).T
            nearest = np.searchsorted(distances, _NEAREST * depth_km)
            rows[:nearest] = rows[nearest] * np.equal(ORDERS, 0)

    def integrals(self, distances_km: Array) -> Array:
        """At every level: (level, distance, 8)."""
        place = (np.log(np.maximum(distances_km, _FIRST_KM)) - _FIRST_LOG) / _LOG_STEP
        row = np.clip(place.astype(int) - 1, 0, self._table.shape[1] - 4)
        weights = cubic(place - row)
        return np.sum([weights[tap][:, None] * self._table[:, row + tap] for tap in range(4)], axis=0)

    def offsets(
        self, sources_km: Array, levels: Array, moments_nm: Array, tensors: Array, receivers_km: Array
    ) -> Array:
        """Each cell's sum over its point sources.

        Parameters
        ----------
        sources_km
            (cell, point, [north, east]).
        levels, moments_nm
            Each point's level in the table, and its moment: (cell, point).
        tensors
            Rows of weights of the five basis tensors.
        receivers_km
            Rows of (north, east).

        Returns
        -------
        Offsets in metres: (receiver, [north, east, up], cell, tensor).
        """
        receivers = np.zeros((2, whole(len(receivers_km), DOUBLES)))
        receivers[:, : len(receivers_km)] = receivers_km[:, :2].T
        out = np.empty((len(receivers_km), 3, len(levels), len(tensors)))
        room = aligned((5 + DOUBLES + 3 * len(tensors), DOUBLES), np.float64)
        sources = plain(sources_km), plain(levels, np.intp), plain(moments_nm), plain(tensors)
        work = room[:5], room[5 : 5 + DOUBLES], room[5 + DOUBLES :].reshape(-1, 3, DOUBLES)
        sum_offsets_from_table(self._table, *sources, receivers, *work, out)
        return out

    def integrated(
        self, cells: Array, interfaces_km: Array, factors: Array, tensors: Array, receivers_km: Array
    ) -> Array:
        """The mean over each rectangle, by points that suit each receiver, interpolated between levels.

        Parameters
        ----------
        cells
            From `quadrature.rectangles`.
        interfaces_km
            Depths at which the response jumps. The table needs a level on each side of one.
        factors
            What multiplies the sources below each level, such as the rigidity.
        tensors
            Each rectangle's own: (cell, tensor, basis).
        receivers_km
            As for `offsets`, whose axes the result has too.
        """
        rows = plain(tensors.reshape(-1, 5))
        out = np.zeros((len(receivers_km), 3, len(cells), tensors.shape[1]))
        geometry = cells, plain(interfaces_km), plain(factors), rows, plain(receivers_km[:, :2])
        room = np.empty((MOST_PARTS, 4)), np.empty((MOST_POINTS, 4)), aligned((DOUBLES,), np.float64)
        integrate_offsets(self._table, self.depths_km, *geometry, *room, out)
        return out


@cache
def _hankel_kernels() -> Array:
    """In log k and log r the transform is a correlation. These are the spectra of its kernels."""
    impulse = np.eye(1, len(_LOGS))[0]
    return rfft([fht(impulse, _LOG_STEP, order) for order in range(4)])[list(ORDERS)]


@inlined
def _interpolated(table: Array, level: int, place: Lanes, taps: Array, rows: Array) -> tuple[Lanes, ...]:
    """The eight integrals, at a place for each lane. A row of the table is itself as wide as the lanes."""
    first, last = rounded(place - 1.5), table.shape[1] - 4
    weights = cubic(place - where_less(first, 0, 0, where_less(first, last, first, last)))
    for tap in range(4):
        store(taps, (tap, 0), weights[tap])
    store(taps, (4, 0), first)
    for lane in range(DOUBLES):
        # Bounded as an integer, so that even a position that is not a number reads within the table.
        row = min(max(int(taps[4, lane]), 0), last)
        value = (
            taps[0, lane] * load(table, (level, row, 0))
            + taps[1, lane] * load(table, (level, row + 1, 0))
            + taps[2, lane] * load(table, (level, row + 2, 0))
            + taps[3, lane] * load(table, (level, row + 3, 0))
        )
        store(rows, (lane, 0), value)
    transpose(rows)
    return eight(rows, 0)


@compiled
def sum_offsets_from_table(
    table: Array,
    sources: Array,
    levels: Array,
    moments: Array,
    tensors: Array,
    receivers: Array,
    taps: Array,
    rows: Array,
    total: Array,
    out: Array,
) -> None:
    """The loop of `StaticTable.offsets`, with a receiver in each lane. `total` comes in as zeros."""
    for first in range(0, len(out), DOUBLES):
        for cell in range(sources.shape[0]):
            for point in range(sources.shape[1]):
                north = load(receivers, (0, first)) - sources[cell, point, 0]
                east = load(receivers, (1, first)) - sources[cell, point, 1]
                # The epicentre has no azimuth, and needs none: it is given that of north.
                square = north * north + east * east
                north, square = (
                    where_less(square, _FIRST_KM**2, _FIRST_KM, north),
                    where_less(square, _FIRST_KM**2, _FIRST_KM**2, square),
                )
                over = 1 / sqrt(square)
                cos, sin = north * over, east * over
                place = (0.5 * log(square) - _FIRST_LOG) * (1 / _LOG_STEP)
                integrals = _interpolated(table, levels[cell, point], place, taps, rows)
                for tensor in range(len(tensors)):
                    moved = motion(integrals, harmonics(cos, sin, tensors, tensor), cos, sin)
                    for axis in range(3):
                        sum_so_far = load(total, (tensor, axis, 0))
                        store(total, (tensor, axis, 0), sum_so_far + moments[cell, point] * moved[axis])
            for lane in range(min(DOUBLES, len(out) - first)):
                for axis in range(3):
                    for tensor in range(len(tensors)):
                        out[first + lane, axis, cell, tensor] = total[tensor, axis, lane]
            for tensor in range(len(tensors)):
                for axis in range(3):
                    store(total, (tensor, axis, 0), 0 * load(receivers, (0, first)))


@compiled
def integrate_offsets(
    table: Array,
    depths: Array,
    cells: Array,
    interfaces: Array,
    factors: Array,
    tensors: Array,
    receivers: Array,
    parts: Array,
    points: Array,
    i: Array,
    out: Array,
) -> None:
    """The loop of `StaticTable.integrated`. `i` is room for the eight integrals, and `out` comes as zeros."""
    level = 0
    for cell in range(len(cells)):
        for receiver in range(len(receivers)):
            count = fill_cell(
                cells, cell, interfaces, receivers, receiver, receiver + 1, 1e30, depths[0], parts, points, 0
            )
            for point in range(count):
                # The last point was seldom far from this one.
                while level > 0 and depths[level] > points[point, 2]:
                    level -= 1
                while level < len(depths) - 2 and depths[level + 1] < points[point, 2]:
                    level += 1
                below = max((points[point, 2] - depths[level]) / (depths[level + 1] - depths[level]), -1.0)
                north, east = (
                    receivers[receiver, 0] - points[point, 0],
                    receivers[receiver, 1] - points[point, 1],
                )
                distance = math.sqrt(north * north + east * east)
                if distance < _FIRST_KM:
                    north, east, distance = _FIRST_KM, 0.0, _FIRST_KM
                place = (math.log(distance) - _FIRST_LOG) * (1 / _LOG_STEP)
                row = min(max(int(place), 0), table.shape[1] - 2)
                upper, lower = _in_line(table, level, row, place), _in_line(table, level + 1, row, place)
                store(i, (0,), points[point, 3] * factors[level] * (upper + below * (lower - upper)))
                integrals = i[0], i[1], i[2], i[3], i[4], i[5], i[6], i[7]
                cos, sin = north / distance, east / distance
                for tensor in range(out.shape[3]):
                    pattern = harmonics(cos, sin, tensors, cell * out.shape[3] + tensor)
                    moved = motion(integrals, pattern, cos, sin)
                    for axis in range(3):
                        out[receiver, axis, cell, tensor] += moved[axis]


@inlined
def _in_line(table: Array, level: int, row: int, place: float) -> Lanes:
    """The eight integrals, on the straight line between two rows."""
    near = load(table, (level, row, 0))
    return near + (place - row) * (load(table, (level, row + 1, 0)) - near)
