"""Join the pieces of a mapped trace into a few smooth strands."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from faultvolume.arrays import Array

# In units of the gap: the spacing of points, the smoothing, how near a strand a piece is taken for a part
# of it, and the shortest strand.
_STEP, _SMOOTHING, MERGED, SHORTEST = 1 / 8, 1 / 4, 1 / 2, 2.0
# Riedel shears lie within 30 degrees of their fault, and conjugate faults 60 or more from each other.
_JOINED_DEG, _CROSSING_DEG = 45.0, 60.0


@dataclass(frozen=True)
class Strand:
    """A line of (north, east) in km, and the number of the piece under each step of its route."""

    line_km: Array
    pieces: Array


def length_km(line_km: Array) -> float:
    return float(np.linalg.norm(np.diff(line_km, axis=0), axis=1).sum())


def resampled(line_km: Array, step_km: float) -> Array:
    """Evenly, from end to end, at that spacing or less."""
    along = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(line_km, axis=0), axis=1))])
    wanted = np.linspace(0, along[-1], max(int(np.ceil(along[-1] / step_km)), 1) + 1)
    return np.column_stack([np.interp(wanted, along, axis) for axis in line_km.T])


def smoothed(line_km: Array, sigma_km: float) -> Array:
    """An evenly sampled line under a Gaussian. Its ends stay, and a straight line stays straight."""
    sigma = sigma_km * (len(line_km) - 1) / length_km(line_km)
    margin = int(4 * sigma) + 2
    padded = np.pad(line_km, ((margin, margin), (0, 0)), mode="reflect", reflect_type="odd")
    return gaussian_filter1d(padded, sigma, axis=0)[margin:-margin]


def join(lines_km: Sequence[Array], leans: Array, gap_km: float) -> tuple[list[Strand], float]:
    """Strands through the pieces of a trace.

    Two points are linked if they are within the gap of each other, and their fault planes within 45 degrees.
    In each linked group, a strand takes the shortest route between the two points that are farthest apart,
    with jumps costing more than steps along a piece. Whatever lies within half a gap of it is taken for a
    part of it, and the rest is joined again. So a splay or a crossing fault becomes a strand of its own.

    Parameters
    ----------
    lines_km
        Each piece, as rows of (north, east).
    leans
        (piece, [north, east]): the direction of its dip, times the cosine of that dip.
    gap_km
        The widest gap or step that is crossed.

    Returns
    -------
    strands
        The longest first. None is shorter than two gaps from end to end.
    left_out_km
        The length of trace that is a part of no strand.
    """
    step_km = _STEP * gap_km
    lines = [resampled(line, step_km) for line in lines_km]
    piece = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    points, tangents = np.vstack(lines), np.vstack([np.gradient(line, axis=0) for line in lines])
    shares_km = np.concatenate([np.full(len(line), length_km(line) / len(line)) for line in lines])
    heading = np.arctan2(tangents[:, 1], tangents[:, 0])
    right = np.column_stack([-np.sin(heading), np.cos(heading)])
    cosine = np.linalg.norm(leans[piece], axis=1) * np.where(np.sum(right * leans[piece], axis=1) < 0, -1, 1)
    normals = np.column_stack([right * np.sqrt(1 - cosine**2)[:, None], -cosine])

    # A dense map has thousands of cracks within a gap. One point for each place and heading will do.
    inner = np.concatenate([np.arange(len(line)) % (len(line) - 1) > 0 for line in lines])
    ends_first = np.argsort(inner, kind="stable")
    bins = np.column_stack([points // step_km, heading % np.pi // (np.pi / 8)])
    kept = ends_first[np.unique(bins[ends_first], axis=0, return_index=True)[1]]

    one, other = KDTree(points[kept]).query_pairs(gap_km, output_type="ndarray").T
    apart_km = np.linalg.norm(points[kept[one]] - points[kept[other]], axis=1)
    costs = apart_km * (1 + apart_km / (4 * step_km)) + 1e-9
    linked = np.ones(len(one), bool)
    for directions in (right, normals):
        cosines = np.sum(directions[kept[one]] * directions[kept[other]], axis=1)
        linked &= np.abs(cosines) > np.cos(np.radians(_JOINED_DEG))
    graph = coo_array((costs[linked], (one[linked], other[linked])), shape=(len(kept),) * 2).tocsr()

    strands = []
    groups = _groups(graph, np.arange(len(kept)))
    while groups:
        group = groups.pop()
        own = points[kept[group]]
        if np.hypot(*np.ptp(own, axis=0)) < SHORTEST * gap_km:
            continue
        route = kept[group[_route(graph[group][:, group], own)]]
        if np.linalg.norm(points[route[0]] - points[route[-1]]) >= SHORTEST * gap_km:
            line = resampled(points[route], step_km)
            strands.append(Strand(resampled(smoothed(line, _SMOOTHING * gap_km), 2 * step_km), piece[route]))
            # What crosses the strand is no part of it, and must not be cut in two.
            smooth = strands[-1].line_km
            along = np.gradient(smooth, axis=0)[KDTree(smooth).query(own)[1]]
            sines = np.abs(np.sum(along * right[kept[group]], axis=1)) / np.linalg.norm(along, axis=1)
            merged = _is_near(own, line, gap_km) & (sines < np.sin(np.radians(_CROSSING_DEG)))
            groups += _groups(graph, group[~(merged | np.isin(kept[group], route))])
    strands = _distinct(strands, gap_km)
    covered = _is_near(points, np.vstack([np.zeros((0, 2)), *(each.line_km for each in strands)]), gap_km)
    return strands, float(shares_km[~covered].sum())


def _distinct(strands: list[Strand], gap_km: float) -> list[Strand]:
    """The longest first, less those that only retrace a longer one, as a row of cross cracks does."""
    kept: list[Strand] = []
    for strand in sorted(strands, key=lambda each: -length_km(each.line_km)):
        longer = np.vstack([np.zeros((0, 2)), *(each.line_km for each in kept)])
        if _is_near(strand.line_km, longer, gap_km).mean() < 0.75:
            kept.append(strand)
    return kept


def _is_near(points_km: Array, line_km: Array, gap_km: float) -> Array:
    return np.isfinite(KDTree(line_km).query(points_km, distance_upper_bound=MERGED * gap_km)[0])


def _groups(graph: Array, members: Array) -> list[Array]:
    if not len(members):
        return []
    label = connected_components(graph[members][:, members], directed=False)[1]
    order = np.argsort(label, kind="stable")
    return np.split(members[order], np.flatnonzero(np.diff(label[order])) + 1)


def _route(graph: Array, points_km: Array) -> Array:
    """The cheapest between the two points that are farthest apart."""
    end = 0
    for _ in range(3):
        start, end = end, int(np.linalg.norm(points_km - points_km[end], axis=1).argmax())
    before = dijkstra(graph, directed=False, indices=start, return_predecessors=True)[1]
    route = [end]
    while route[-1] != start:
        route.append(before[route[-1]])
    return np.array(route)
