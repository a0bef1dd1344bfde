"""Surfaces cut into small triangles of like size, so that a tree of their centres finds the nearest place."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from faultvolume.arrays import Array
from faultvolume.formats.geometry.surfaces import TriangulatedSurface, vector_areas

# No edge is longer than the side of a square with this share of the whole area.
_SHARE = 1 / 1000
_NEIGHBOURS = 6


@dataclass(frozen=True)
class Facets:
    """Triangles as (facet, corner, [north, east, down]), and the number of the surface that each is of."""

    corners_km: Array
    surface: Array

    @classmethod
    def of(cls, surfaces: Sequence[TriangulatedSurface], longest_km: float = np.inf) -> "Facets":
        """Longest edges are halved until all are short, which leaves the surfaces just where they were."""
        longest_km = min(longest_km, np.sqrt(_SHARE * sum(each.area_km2 for each in surfaces)))
        parts = [_bisected(each.corners_km, longest_km) for each in surfaces]
        return cls(np.concatenate(parts), np.repeat(np.arange(len(parts)), list(map(len, parts))))

    def __getitem__(self, chosen: Array) -> "Facets":
        return Facets(self.corners_km[chosen], self.surface[chosen])

    @cached_property
    def centres_km(self) -> Array:
        return self.corners_km.mean(axis=1)

    @cached_property
    def areas_km2(self) -> Array:
        return np.linalg.norm(vector_areas(self.corners_km), axis=1)

    @cached_property
    def normals(self) -> Array:
        return vector_areas(self.corners_km) / self.areas_km2[:, None]

    @cached_property
    def tree(self) -> KDTree:
        # Boxes that are not shrunk to the surface are much quicker to search from far off it.
        return KDTree(self.centres_km, compact_nodes=False, balanced_tree=False)

    def across_km(self, points_km: Array) -> Array:
        """From the nearest surface along its normal, for rows of points.

        It is the mean of n_i . (x - c_i) over the nearest facets of that surface, with the weights
        r_k^2 - r_i^2, where r_k is the distance of the farthest. A facet so enters with no weight, and the
        result is continuous. On a plane it is exact.
        """
        radii, near = self.tree.query(points_km, _NEIGHBOURS)
        weights = (radii[:, -1:] ** 2 - radii**2 + 1e-12) * (self.surface[near] == self.surface[near[:, :1]])
        heights = np.sum((points_km[:, None] - self.centres_km[near]) * self.normals[near], axis=-1)
        return np.sum(weights * heights, axis=1) / weights.sum(axis=1)

    def separation_km(self, points_km: Array) -> Array:
        """To the nearest point of the nearest facets, for rows of points."""
        near = self.tree.query(points_km, 3 * _NEIGHBOURS)[1]
        corners, normals = self.corners_km[near], self.normals[near][:, :, None]
        edges, offsets = np.roll(corners, -1, axis=2) - corners, points_km[:, None, None] - corners
        inside = (np.sum(np.cross(edges, offsets) * normals, axis=-1) >= 0).all(axis=-1)
        shares = np.clip(np.sum(offsets * edges, axis=-1) / np.sum(edges**2, axis=-1), 0, 1)
        to_edge = np.linalg.norm(offsets - shares[..., None] * edges, axis=-1).min(axis=-1)
        return np.where(inside, np.abs(np.sum(offsets * normals, axis=-1)[..., 0]), to_edge).min(axis=1)


def _bisected(corners_km: Array, longest_km: float) -> Array:
    done = []
    while len(corners_km):
        lengths = np.linalg.norm(np.roll(corners_km, -1, axis=1) - corners_km, axis=-1)
        long = lengths.max(axis=1) > longest_km
        done.append(corners_km[~long])
        order = (lengths[long].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(corners_km[long], order[..., None], axis=1).swapaxes(0, 1)
        corners_km = np.concatenate(
            [np.stack(half, axis=1) for half in ((a, (a + b) / 2, c), ((a + b) / 2, b, c))]
        )
    return np.concatenate(done)
