"""From the eight wavenumber integrals to the motion that a tensor radiates.

With the integrals I and the tensor's `harmonics`, as in `reference.radiation`::

    down       = I0 Mdd + I2 C1 + I5 C2
    radial     = I3 Mdd + (I1 + I6) C1 + (I4 + I7) C2
    transverse = (I1 - I6) D1 + (I4 - I7) D2

The integrals are interpolated in distance from a table, whose `Rows` crowd towards the epicentre. A table of
waves holds complex singles seen as real ones, with frequency last. `places` are fractional rows.
"""

import math
from dataclasses import dataclass

import numpy as np

from faultvolume.arrays import Array
from faultvolume.greens.compiling import compiled, inlined
from faultvolume.greens.lanes import SINGLES, Lanes, load, paired_product, prefetch, store

# A pair's rows are asked for this many pairs before its turn.
_AHEAD = 12


@dataclass(frozen=True)
class Rows:
    """Rows are `step_km` apart far off, and closer within a few `near_km`, the least source depth.

    There the field changes with the logarithm of distance, and has `per_e_fold` rows for each unit of it.
    """

    step_km: float
    near_km: float
    per_e_fold: float

    def place(self, distance_km: Array) -> Array:
        """The row number, with its fraction."""
        return distance_km / self.step_km + self.per_e_fold * np.arcsinh(distance_km / self.near_km)

    def count(self, reach_km: float) -> int:
        """With some to spare, in round numbers, so that studies of like reach share a table."""
        return 16 * math.ceil((self.place(np.asarray(reach_km)) + 5) / 16)

    def distances(self, reach_km: float) -> Array:
        rows = np.arange(self.count(reach_km))
        # `place` is concave, so Newton's method climbs to each row from below.
        distance = np.zeros(len(rows))
        for _ in range(20):
            slope = 1 / self.step_km + self.per_e_fold / np.hypot(distance, self.near_km)
            distance += (rows - self.place(distance)) / slope
        return distance


@inlined
def first_row(place: float, taps: int, rows: int) -> int:
    """The first of the `taps` rows about a place."""
    return min(max(int(place) - (taps - 1) // 2, 0), rows - taps)


@inlined
def cubic(u: Lanes) -> tuple[Lanes, ...]:
    """Lagrange's weights for four rows, at `u` rows past the first."""
    low, high = u * (u - 1), (u - 2) * (u - 3)
    return high * (1 - u) * (1 / 6), high * u * 0.5, low * (3 - u) * 0.5, low * (u - 2) * (1 / 6)


@inlined
def _lagrange(u: float, weights: Array) -> None:
    """The same for as many rows as `weights` has room for."""
    for row in range(len(weights)):
        above = below = 1.0
        for other in range(len(weights)):
            if other != row:
                above, below = above * (u - other), below * (row - other)
        weights[row] = above / below


@inlined
def harmonics(cos: Lanes, sin: Lanes, tensors: Array, row: int) -> tuple[Lanes, ...]:
    """Mdd, C1, D1, C2 and D2 at an azimuth, for a row of weights of the basis tensors.

    C1 = Mnd cos(az) + Med sin(az), and C2 = (Mnn - Mee)/2 cos(2 az) + Mne sin(2 az).
    D1 and D2 are those a quarter of a cycle on.
    """
    mne, half_difference, mnd, med = tensors[row, 0], tensors[row, 1], tensors[row, 2], tensors[row, 3]
    cos2, sin2 = cos * cos - sin * sin, 2 * sin * cos
    return (
        tensors[row, 4] * (2 / math.sqrt(3)),
        mnd * cos + med * sin,
        med * cos - mnd * sin,
        half_difference * cos2 + mne * sin2,
        mne * cos2 - half_difference * sin2,
    )


@inlined
def motion(i: tuple[Lanes, ...], pattern: tuple[Lanes, ...], cos: Lanes, sin: Lanes) -> tuple[Lanes, ...]:
    """North, east and up, from the integrals `i` and the tensor's `harmonics`."""
    mdd, c1, d1, c2, d2 = pattern
    down = i[0] * mdd + i[2] * c1 + i[5] * c2
    radial = i[3] * mdd + (i[1] + i[6]) * c1 + (i[4] + i[7]) * c2
    transverse = (i[1] - i[6]) * d1 + (i[4] - i[7]) * d2
    return radial * cos - transverse * sin, radial * sin + transverse * cos, -down


@inlined
def eight(integrals: Array, column: int) -> tuple[Lanes, ...]:
    """Lanes from each row of an array that has a row for each integral."""
    return (
        load(integrals, (0, column)),
        load(integrals, (1, column)),
        load(integrals, (2, column)),
        load(integrals, (3, column)),
        load(integrals, (4, column)),
        load(integrals, (5, column)),
        load(integrals, (6, column)),
        load(integrals, (7, column)),
    )


@inlined
def _azimuth(north: float, east: float) -> tuple[float, float]:
    """Its cosine and sine. At the epicentre any will do."""
    distance = math.sqrt(north * north + east * east)
    return (north / distance, east / distance) if distance > 1e-12 else (1.0, 0.0)


@compiled
def radiate(
    table: Array,
    places: Array,
    sources: Array,
    levels: Array,
    receivers: Array,
    tensors: Array,
    weights: Array,
    integrals: Array,
    numbers: Array,
    out: Array,
) -> None:
    """The spectra from each point source to each receiver.

    Parameters
    ----------
    table
        The integrals: (level, row, 8, 2 x frequency). A row must be at least as wide as the lanes.
    places
        Of each pair in the table: (receiver, source).
    sources, receivers
        Rows of (north, east), in km.
    levels, numbers
        Each source's level in the table, and its index in `out`.
    tensors
        Rows of weights of the five basis tensors.
    weights, integrals
        Room for a weight for each row of the interpolation, and for one row of the table.
    out
        Takes the result: (receiver, source, [north, east, up], tensor, 2 x frequency).
    """
    width = table.shape[3]
    for source in range(len(sources)):
        level, number = levels[source], numbers[source]
        for receiver in range(len(receivers)):
            row = first_row(places[receiver, source], len(weights), table.shape[1])
            _lagrange(places[receiver, source] - row, weights)
            for term in range(8):
                for start in range(0, width, SINGLES):
                    # The last lanes overlap those before, and so end with the row.
                    f = min(start, width - SINGLES)
                    value = weights[0] * load(table, (level, row, term, f))
                    for tap in range(1, len(weights)):
                        value += weights[tap] * load(table, (level, row + tap, term, f))
                    store(integrals, (term, start), value)
            cos, sin = _azimuth(
                receivers[receiver, 0] - sources[source, 0], receivers[receiver, 1] - sources[source, 1]
            )
            for tensor in range(len(tensors)):
                pattern = harmonics(cos, sin, tensors, tensor)
                for start in range(0, width, SINGLES):
                    moved = motion(eight(integrals, start), pattern, cos, sin)
                    for axis in range(3):
                        store(out, (receiver, number, axis, tensor, min(start, width - SINGLES)), moved[axis])


@compiled
def weigh_pairs(
    order: Array,
    places: Array,
    rows: int,
    points: Array,
    cells: Array,
    levels: Array,
    below: Array,
    tensors: Array,
    sites: Array,
    numbers: Array,
    weights: Array,
) -> None:
    """All that `sum_from_table` needs of each site and point source, which is the same at every frequency.

    Parameters
    ----------
    order, places
        Every (site, point) by its flat index; and the place of each among the table's `rows`.
    points, sites
        Rows of (north, east), in km.
    cells, levels, below
        Each point's cell, its level in the table, and its share of the way to the next.
    tensors
        Rows of weights of the five basis tensors: those of the first cell, then of the next.
    numbers
        Takes each pair's site, point, cell, level and first row.
    weights
        Takes those of four rows at two levels; the azimuth's cosine and sine; and each tensor's `harmonics`.
    """
    per_cell = (weights.shape[1] - 10) // 5
    for pair in range(len(order)):
        site, point = divmod(order[pair], len(points))
        row = first_row(places[site, point], 4, rows)
        for column, number in enumerate((site, point, cells[point], levels[point], row)):
            numbers[pair, column] = number
        for tap, weight in enumerate(cubic(places[site, point] - row)):
            weights[pair, tap], weights[pair, 4 + tap] = weight * (1 - below[point]), weight * below[point]
        cos, sin = _azimuth(sites[site, 0] - points[point, 0], sites[site, 1] - points[point, 1])
        weights[pair, 8], weights[pair, 9] = cos, sin
        for tensor in range(per_cell):
            for term, value in enumerate(harmonics(cos, sin, tensors, cells[point] * per_cell + tensor)):
                weights[pair, 10 + 5 * tensor + term] = value


@inlined
def _interpolated(table: Array, at: tuple[int, int, int], term: int, w: tuple[float, ...]) -> Lanes:
    band, level, row = at
    return (
        w[0] * load(table, (band, level, row, term, 0))
        + w[1] * load(table, (band, level, row + 1, term, 0))
        + w[2] * load(table, (band, level, row + 2, term, 0))
        + w[3] * load(table, (band, level, row + 3, term, 0))
        + w[4] * load(table, (band, level + 1, row, term, 0))
        + w[5] * load(table, (band, level + 1, row + 1, term, 0))
        + w[6] * load(table, (band, level + 1, row + 2, term, 0))
        + w[7] * load(table, (band, level + 1, row + 3, term, 0))
    )


@inlined
def _prefetch_rows(table: Array, band: int, numbers: Array, pair: int) -> None:
    """Those that the pair before it does not read."""
    level, row = numbers[pair, 3], np.intp(numbers[pair, 4])
    first = max(row, numbers[pair - 1, 4] + 4) if numbers[pair - 1, 3] == level else row
    for new in range(first, row + 4):
        for term in range(8):
            prefetch(table, (band, level, new, term, 0))
            prefetch(table, (band, level + 1, new, term, 0))


@inlined
def _five(weights: Array, pair: int, first: int) -> tuple[float, ...]:
    return (
        weights[pair, first],
        weights[pair, first + 1],
        weights[pair, first + 2],
        weights[pair, first + 3],
        weights[pair, first + 4],
    )


@compiled
def sum_from_table(
    table: Array,
    first: int,
    stop: int,
    numbers: Array,
    weights: Array,
    factors: Array,
    channels: Array,
    directions: Array,
    total: Array,
    out: Array,
) -> None:
    """The spectra from each cell to each channel, as a sum over the cell's point sources.

    The table is far larger than the processor's cache. So one band of frequencies is done at a time, with
    the pairs in the order of their rows, and each row is fetched from memory once.

    Parameters
    ----------
    table
        The integrals, in bands that each fill the lanes: (band, level, row, 8, lane).
    first, stop
        The bands to do.
    numbers, weights
        From `weigh_pairs`.
    factors
        Each point's spectrum of moment: (band, point, lane).
    channels, directions
        A site's channels run from its entry in `channels` to the next. Each points (north, east, up).
    total
        Zeros: (cell, site, tensor, [north, east, up], lane).
    out
        Takes the result: (channel, cell, tensor, 2 x frequency).
    """
    cells, sites, tensors = total.shape[:3]
    for band in range(first, stop):
        for pair in range(len(numbers)):
            _prefetch_rows(table, band, numbers, min(pair + _AHEAD, len(numbers) - 1))
            site, cell, at = numbers[pair, 0], numbers[pair, 2], (band, numbers[pair, 3], numbers[pair, 4])
            w = _five(weights, pair, 0) + _five(weights, pair, 5)
            integrals = (
                _interpolated(table, at, 0, w),
                _interpolated(table, at, 1, w),
                _interpolated(table, at, 2, w),
                _interpolated(table, at, 3, w),
                _interpolated(table, at, 4, w),
                _interpolated(table, at, 5, w),
                _interpolated(table, at, 6, w),
                _interpolated(table, at, 7, w),
            )
            factor = load(factors, (band, numbers[pair, 1], 0))
            for tensor in range(tensors):
                moved = motion(integrals, _five(weights, pair, 10 + 5 * tensor), w[8], w[9])
                for axis in range(3):
                    own = cell, site, tensor, axis, 0
                    store(total, own, load(total, own) + paired_product(moved[axis], factor))
        for site in range(sites):
            for cell in range(cells):
                for tensor in range(tensors):
                    north, east = (
                        load(total, (cell, site, tensor, 0, 0)),
                        load(total, (cell, site, tensor, 1, 0)),
                    )
                    up = load(total, (cell, site, tensor, 2, 0))
                    for channel in range(channels[site], channels[site + 1]):
                        along = (
                            directions[channel, 0] * north
                            + directions[channel, 1] * east
                            + directions[channel, 2] * up
                        )
                        store(out, (channel, cell, tensor, band * SINGLES), along)
                    for axis in range(3):
                        store(total, (cell, site, tensor, axis, 0), 0 * up)
