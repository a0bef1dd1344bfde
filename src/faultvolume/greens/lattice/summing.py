"""The compiled loops that integrate a lattice's splines over cells.

The integral over a part of a cell is a weighted sum of the coefficients round it. The weights hold the
quadrature, the splines and the rupture front. They are the same for every station, and so are found once.
"""

from faultvolume.arrays import Array
from faultvolume.greens.compiling import compiled, inlined
from faultvolume.greens.lanes import SINGLES, Lanes, load, paired_product, store

# The coefficients that reach a point: four by four, on four levels.
TAPS = 64


@inlined
def _b_spline(place: float, nodes: int) -> tuple[int, tuple[float, float, float, float]]:
    """The first of four coefficients, and their weights, at a share of the way along a row of nodes."""
    first = min(int(place * (nodes - 1)), nodes - 2)
    u = place * (nodes - 1) - first
    v = 1 - u
    return first, (v**3 / 6, 2 / 3 - u * u * (1 - u / 2), 2 / 3 - v * v * (1 - v / 2), u**3 / 6)


@compiled
def gather_weights(
    counts: Array,
    firsts: Array,
    places: Array,
    levels: Array,
    in_depth: Array,
    factors: Array,
    starts: Array,
    latest: Array,
    used: Array,
    weights: Array,
    stops: Array,
) -> None:
    """List the coefficients that each part needs, and the spectrum that multiplies each.

    Parameters
    ----------
    counts, firsts
        Each level's nodes (across, along), and the number of its first coefficient.
    places, levels, in_depth
        Each point's shares of the way (across, along), and what `Lattice.in_depth` gives.
    factors
        Each point's spectrum of moment: (point, 2 x frequency).
    starts
        A part's points run from its entry here to the next.
    latest
        Room for each coefficient's last entry, filled with -1.
    used, weights, stops
        Take the result: each entry's coefficient and spectrum, and where each part's entries start and stop.
    """
    width, count = factors.shape[1], 0
    for part in range(len(starts) - 1):
        for point in range(starts[part], starts[part + 1]):
            for tap in range(4):
                level, share = levels[point] + tap, in_depth[point, tap]
                if share == 0:
                    continue
                row, across = _b_spline(places[point, 0], counts[level, 0])
                column, along = _b_spline(places[point, 1], counts[level, 1])
                for i in range(4):
                    for j in range(4):
                        coefficient = firsts[level] + (row + i) * (counts[level, 1] + 2) + column + j
                        if latest[coefficient] < stops[part]:
                            latest[coefficient], used[count] = count, coefficient
                            weights[count] = 0
                            count += 1
                        entry, weight = latest[coefficient], share * across[i] * along[j]
                        for f in range(0, width, SINGLES):
                            added = weight * load(factors, (point, f))
                            store(weights, (entry, f), load(weights, (entry, f)) + added)
        stops[part + 1] = count


@inlined
def _six_sums(
    splines: Array, used: Array, weights: Array, start: int, stop: int, axis: int, f: int
) -> tuple[Lanes, ...]:
    """Each field's weighted sum over some entries. They are named, so that they stay in registers."""
    a = b = c = d = e = g = 0 * load(weights, (start, f))
    for entry in range(start, stop):
        at, weight = used[entry], load(weights, (entry, f))
        a += paired_product(load(splines, (at, axis, 0, f)), weight)
        b += paired_product(load(splines, (at, axis, 1, f)), weight)
        c += paired_product(load(splines, (at, axis, 2, f)), weight)
        d += paired_product(load(splines, (at, axis, 3, f)), weight)
        e += paired_product(load(splines, (at, axis, 4, f)), weight)
        g += paired_product(load(splines, (at, axis, 5, f)), weight)
    return a, b, c, d, e, g


@compiled
def sum_splines(
    splines: Array,
    used: Array,
    weights: Array,
    stops: Array,
    cells: Array,
    tensors: Array,
    directions: Array,
    out: Array,
) -> None:
    """The spectra from each cell to the channels of one station.

    Parameters
    ----------
    splines
        (coefficient, [north, east, up], field, 2 x frequency).
    used, weights, stops
        From `gather_weights`.
    cells, tensors
        Each part's cell, and its weights of the fields: (part, tensor, field).
    directions
        (channel, [north, east, up]).
    out
        Comes in as zeros, and takes the result: (channel, cell, tensor, 2 x frequency).
    """
    # Neighbouring cells share most coefficients. A few frequencies of them stay in the processor's cache.
    for f in range(0, weights.shape[1], SINGLES):
        for part, cell in enumerate(cells):
            for axis in range(3):
                sums = _six_sums(splines, used, weights, stops[part], stops[part + 1], axis, f)
                for tensor in range(tensors.shape[1]):
                    motion = tensors[part, tensor, 0] * sums[0]
                    for field in range(1, 6):
                        motion += tensors[part, tensor, field] * sums[field]
                    for channel in range(len(directions)):
                        at = (channel, cell, tensor, f)
                        store(out, at, load(out, at) + directions[channel, axis] * motion)
