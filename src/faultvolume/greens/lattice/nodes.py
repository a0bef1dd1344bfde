"""Where the waves of a 3-D earth are stored for a search.

The lattice surrounds the study's box. Each of its levels is a map with a spacing of its own, since waves are
short near the surface and long at depth. Waves have a kink at a strong interface, which would spoil a cubic
through it. So the levels are broken at the greatest depth that each such interface reaches.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.greens.finite_difference.grid import Speeds
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import Box, Mesh

# As shares of the box's height or of a wavelength: the margin round the box, and its outer part, which fades.
_MARGIN, _FADE = 0.75, 0.25
# With these, the spline on the map and the cubic in depth each err by about 1%.
_NODES_PER_WAVELENGTH, _LEVELS_PER_WAVELENGTH = 4, 8
# Surface waves and the near field reach a depth only if they are several times as long.
_STEP_OVER_DEPTH = 1 / 3
# The top levels have more, for the near field of a station that stands over them.
_NODES_AT_SURFACE = 5
# In the finest spacings from a station: where the lattice starts to serve, and where it serves alone.
NEAR_STATION = 1.5, 3.0
# An interface is strong if the S velocity rises by this share.
_STRONG = 0.1
_INSIDE_KM = 1e-5


@dataclass(frozen=True)
class Extent:
    """The block that a lattice fills, placed as a `Box` is. Its outer `fade_km` give way to flat layers."""

    strike: float
    fade_km: float
    limits_km: Array = measured("km", "(across, along, down), (least, most)")

    @classmethod
    def around(cls, box: Box, layers: Layers, shortest_s: float) -> "Extent":
        """With room for a fault that dips out of the box, and for the cells round its slip."""
        limits_km = np.array([edges[[0, -1]] for edges in box.edges], float)
        size_km = max(np.ptp(limits_km[2]), shortest_s * layers.vs_at(limits_km[2].mean()))
        limits_km += _MARGIN * size_km * np.array([-1, 1])
        # Nothing fades at the surface, so a lattice that comes near it goes all the way.
        if limits_km[2, 0] < _FADE * size_km:
            limits_km[2, 0] = 0
        return cls(box.strike, float(_FADE * size_km), limits_km)

    @cached_property
    def _axes(self) -> Array:
        cos, sin = math.cos(math.radians(self.strike)), math.sin(math.radians(self.strike))
        return np.array([[-sin, cos, 0], [cos, sin, 0], [0, 0, 1]])

    def local(self, points_km: Array) -> Array:
        """From (..., [north, east, down]) to (..., [across, along, down])."""
        return points_km @ self._axes.T

    def on_map(self, local_km: Array) -> Array:
        return local_km @ self._axes

    @property
    def corners_km(self) -> Array:
        return self.on_map(np.array(list(product(*self.limits_km))))

    def inside_km(self, points_km: Array) -> Array:
        """How far points (..., [north, east, down]) are within the faces, of which the surface is not one."""
        local_km, (least, most) = self.local(points_km), self.limits_km.T
        above = local_km - [*least[:2], least[2] or -np.inf]
        return np.minimum(above, most - local_km).min(axis=-1)


@dataclass(frozen=True)
class Lattice:
    """Levels of evenly spaced nodes, each of which spans the extent. There is one either side of a break."""

    extent: Extent
    breaks_km: Array = measured("km", "break")
    depth_km: Array = measured("km", "level")
    counts: Array = measured("nodes", "level, (across, along)")

    @classmethod
    def filling(cls, extent: Extent, speeds: Speeds, shortest_s: float) -> "Lattice":
        """Fine enough for the shortest waves of the band, in the slowest ground at each depth."""
        surface_km = _surface_wavelength_km(speeds, shortest_s)

        def wavelength_km(depth_km: float) -> float:
            return max(surface_km, shortest_s * speeds.least_at(depth_km))

        (least_km, most_km), vs = extent.limits_km[2], speeds.least_vs_km_s
        # Going up, so that of breaks that are too close to matter, the deepest is kept.
        ends_km = [most_km]
        for each in speeds.top_km[1:][vs[1:] > (1 + _STRONG) * vs[:-1]][::-1]:
            if min(ends_km[0] - each, each - least_km) > surface_km / _LEVELS_PER_WAVELENGTH / 2:
                ends_km.insert(0, each)
        depths_km: list[float] = []
        for top, bottom in pairwise([least_km, *ends_km]):
            own = [top + _INSIDE_KM]
            while own[-1] < bottom - _INSIDE_KM or len(own) < 3:
                own.append(own[-1] + wavelength_km(own[-1]) / _LEVELS_PER_WAVELENGTH)
            depths_km += list(np.interp(own, [own[0], own[-1]], [own[0], bottom - _INSIDE_KM]))
        steps_km = np.clip(
            _STEP_OVER_DEPTH * np.array(depths_km),
            surface_km / _NODES_AT_SURFACE,
            np.array([wavelength_km(each) for each in depths_km]) / _NODES_PER_WAVELENGTH,
        )
        counts = np.ceil(np.ptp(extent.limits_km[:2], axis=1) / steps_km[:, None]).astype(int) + 1
        return cls(extent, np.array(ends_km[:-1]), np.array(depths_km), counts.clip(4))

    def __len__(self) -> int:
        return int(self.counts.prod(axis=1).sum())

    @cached_property
    def finest_km(self) -> float:
        """The spacing of the finest level."""
        return float((np.ptp(self.extent.limits_km[:2], axis=1) / (self.counts - 1)).max(axis=1).min())

    @property
    def position_km(self) -> Array:
        """Rows of (north, east, down): level by level, and in each across and then along."""
        (left, right), (back, front), _ = self.extent.limits_km
        levels = [
            product(np.linspace(left, right, across), np.linspace(back, front, along), [depth_km])
            for depth_km, (across, along) in zip(self.depth_km, self.counts, strict=True)
        ]
        return self.extent.on_map(np.array([node for level in levels for node in level]))

    def in_depth(self, depth_km: Array) -> tuple[Array, Array]:
        """Lagrange's cubic through the levels about each depth: the first level, and four weights.

        Where there are only three between breaks, it is a parabola, and the last weight is zero.
        """
        levels_km, taps = self.depth_km, np.arange(4)
        depth_km = depth_km.clip(levels_km[0], levels_km[-1])
        bounds = np.array([0, *np.searchsorted(levels_km, self.breaks_km), len(levels_km)])
        above = np.searchsorted(self.breaks_km, depth_km, side="right")
        start, stop = bounds[above], bounds[above + 1]
        first = np.maximum(np.minimum(np.searchsorted(levels_km, depth_km) - 2, stop - 4), start)
        exists = first[:, None] + taps < stop[:, None]
        own_km = levels_km.take(first[:, None] + taps, mode="clip")
        others = exists[:, None] & exists[..., None] & (taps != taps[:, None])
        apart_km = np.where(others, own_km[..., None] - own_km[:, None], 1)
        ratios = np.where(others, (depth_km[:, None] - own_km)[:, None] / apart_km, 1)
        return first, exists * ratios.prod(axis=2)

    def shares(self, cells: Mesh, stations_km: Array) -> Array:
        """How much of each wave comes from the lattice, and not from flat layers: (station, cell).

        It is 0 for a cell that leaves the lattice, and for one so near the station that the field changes
        between nodes. It rises smoothly from there, since the search takes derivatives.
        """
        corners_km = cells.corners_km
        within = self.extent.inside_km(corners_km).min(axis=1) / self.extent.fade_km
        sides_km = corners_km[:, [1, 3]] - corners_km[:, :1]
        offsets_km = np.pad(stations_km, ((0, 0), (0, 1)))[:, None] - cells.position_km
        nearest = np.einsum("sck,cik->sci", offsets_km, sides_km) / np.sum(sides_km**2, axis=2)
        apart_km = np.linalg.norm(
            offsets_km - np.einsum("sci,cik->sck", nearest.clip(-0.5, 0.5), sides_km), axis=2
        )
        near, far = self.finest_km * np.array(NEAR_STATION)
        return _smooth_step(within) * _smooth_step((apart_km - near) / (far - near))


def _surface_wavelength_km(speeds: Speeds, period_s: float) -> float:
    """Twice the depth that S reaches in half a period. A thin skin of soil hardly slows a surface wave."""
    times_s = np.append(0, np.cumsum(np.diff(speeds.top_km) / speeds.least_vs_km_s[:-1]))
    layer = np.searchsorted(times_s, period_s / 2, side="right") - 1
    return float(2 * (speeds.top_km[layer] + (period_s / 2 - times_s[layer]) * speeds.least_vs_km_s[layer]))


def _smooth_step(x: Array) -> Array:
    x = x.clip(0, 1)
    return x * x * (3 - 2 * x)
