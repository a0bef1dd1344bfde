"""Triangulated surfaces in the study's frame, which every reader of geometry makes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from faultvolume.arrays import Array, measured

# Corners that agree to a decimetre are one vertex.
_DECIMALS = 4
_LEAST_KM2 = 1e-9


@dataclass(frozen=True)
class TriangulatedSurface:
    """One connected fault surface. Its triangles all face the hanging wall. `rake` is the user's, if any."""

    name: str
    vertices_km: Array = measured("km", "vertex, (north, east, down)")
    triangles: Array = measured("vertices, counted from 0", "triangle, corner")
    rake: float | None = None

    @classmethod
    def of_lattice(cls, name: str, nodes_km: Array, rake: float | None = None) -> "TriangulatedSurface":
        """From nodes as (along strike, down dip, [north, east, down])."""
        return cls(name, nodes_km.reshape(-1, 3), lattice_triangles(*nodes_km.shape[:2]), rake).facing_up()

    @property
    def corners_km(self) -> Array:
        return self.vertices_km[self.triangles]

    @cached_property
    def vector_areas_km2(self) -> Array:
        return vector_areas(self.corners_km)

    @property
    def area_km2(self) -> float:
        return float(np.linalg.norm(self.vector_areas_km2, axis=1).sum())

    def facing_up(self) -> "TriangulatedSurface":
        """With its mean normal upwards. A vertical surface keeps the side that it has."""
        down = self.vector_areas_km2[:, 2].sum() > 1e-9 * self.area_km2
        return replace(self, triangles=self.triangles[:, ::-1].copy()) if down else self


def vector_areas(corners_km: Array) -> Array:
    """Each triangle's normal times its area, from (triangle, corner, axis)."""
    return np.cross(corners_km[:, 1] - corners_km[:, 0], corners_km[:, 2] - corners_km[:, 0]) / 2


def lattice_triangles(columns: int, rows: int) -> Array:
    """Two for each cell of a lattice of nodes. They face along (down the rows) x (along the columns)."""
    number = np.arange(columns * rows).reshape(columns, rows)
    first, below, across, beside = number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1]
    return np.stack([first, below, across, first, across, beside], axis=-1).reshape(-1, 3)


def clipped(corners_km: Array, direction: Array, limit_km: float) -> Array:
    """The parts of triangles where x . direction <= limit, as triangles that face the same way."""
    excess = corners_km @ direction - limit_km
    outside = excess > 1e-9
    parts = [corners_km[~outside.any(axis=1)]]
    for count in (1, 2):
        chosen = outside.sum(axis=1) == count
        # The corner that is alone on its side comes first.
        order = (np.argmax(outside[chosen] == (count == 1), axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(corners_km[chosen], order[..., None], axis=1).swapaxes(0, 1)
        at_a, at_b, at_c = np.take_along_axis(excess[chosen], order, axis=1).T[..., None]
        ab, ac = a + (b - a) * at_a / (at_a - at_b), a + (c - a) * at_a / (at_a - at_c)
        kept = [(ab, b, c), (ab, c, ac)] if count == 1 else [(a, ab, ac)]
        parts += [np.stack(triangle, axis=1) for triangle in kept]
    return np.concatenate(parts)


def connected_surfaces(name: str, corners_km: Array, rake: float | None = None) -> list[TriangulatedSurface]:
    """Loose triangles as surfaces, the largest first, however the file ordered their corners.

    Two triangles join along an edge that no third one shares, so a branch is a surface of its own.
    """
    corners_km = corners_km[np.linalg.norm(vector_areas(corners_km), axis=1) > _LEAST_KM2]
    if not len(corners_km):
        return []
    points = corners_km.reshape(-1, 3)
    _, first, number = np.unique(
        points.round(_DECIMALS) + 0.0, axis=0, return_index=True, return_inverse=True
    )
    triangles = number.reshape(-1, 3)
    triangles = triangles[np.sort(np.unique(np.sort(triangles, axis=1), axis=0, return_index=True)[1])]
    part, backwards = _parts(triangles)
    triangles[backwards] = triangles[backwards, ::-1]
    order = np.argsort(part, kind="stable")
    surfaces = []
    for own in np.split(triangles[order], np.flatnonzero(np.diff(part[order])) + 1):
        used, renumbered = np.unique(own, return_inverse=True)
        surface = TriangulatedSurface(name, points[first[used]], renumbered.reshape(-1, 3), rake)
        surfaces.append(surface.facing_up())
    surfaces.sort(key=lambda surface: -surface.area_km2)
    if len(surfaces) == 1:
        return surfaces
    return [replace(surface, name=f"{name}, part {n}") for n, surface in enumerate(surfaces, start=1)]


def _parts(triangles: Array) -> tuple[Array, Array]:
    """Each triangle's part, and whether it faces the other way from that part's first.

    The graph has a node for each side of each triangle. Neighbours that face alike run along their shared
    edge in opposite directions.
    """
    count, start, end = len(triangles), triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    edge = np.minimum(start, end) * (triangles.max() + 1) + np.maximum(start, end)
    order = np.argsort(edge, kind="stable")
    _, first, sharing = np.unique(edge[order], return_index=True, return_counts=True)
    one, other = order[first[sharing == 2]], order[first[sharing == 2] + 1]
    unlike = start[one] == start[other]
    rows = np.concatenate([one // 3, one // 3 + count])
    columns = np.concatenate([other // 3 + count * unlike, other // 3 + count * ~unlike])
    graph = coo_array((np.ones(len(rows)), (rows, columns)), shape=(2 * count, 2 * count))
    front, back = connected_components(graph, directed=False)[1].reshape(2, count)
    return np.minimum(front, back), front > back
