"""Trial faults: rectangles of cells, where and when the rupture starts on them, and the user's limits."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from faultvolume.arrays import Array
from faultvolume.model.mesh import Mesh, Segment
from faultvolume.model.tensors import Mechanism, double_couple, plane_axes, tilted

FLATTEST_DIP = 2.0
LEAST_COLUMNS, LEAST_ROWS = 3, 2


@dataclass(frozen=True)
class Patch:
    """A rectangle of `columns` x `rows` cells, placed by its centre on the map and the depth of its top.

    Slip is within 45 degrees of `rake`. The dip may pass 90, so that a search can cross the vertical.
    """

    strike: float
    dip: float
    rake: float
    north_km: float
    east_km: float
    top_km: float
    length_km: float
    width_km: float
    columns: int
    rows: int

    @classmethod
    def spanning(
        cls, mechanism: Mechanism, through_km: Array, along_km: Array, down_km: Array, cell_km: Array | float
    ) -> "Patch":
        """On the plane through a point, between distances from it along strike and down dip.

        What would stand above the surface is cut off. `cell_km` is one size, or a length and a width.
        """
        dip = float(np.clip(mechanism.dip, FLATTEST_DIP, 180 - FLATTEST_DIP))
        along, down, _ = plane_axes(mechanism.strike, dip)
        cell_length, cell_width = np.broadcast_to(cell_km, 2)
        upper = max(down_km[0], -through_km[2] / down[2])
        length = max(np.ptp(along_km), LEAST_COLUMNS * cell_length)
        width = max(down_km[1] - upper, LEAST_ROWS * cell_width)
        north, east, _ = through_km + np.mean(along_km) * along + (upper + width / 2) * down
        top_km = max(round(through_km[2] + upper * down[2], 9), 0.0)
        counts = round(length / cell_length), round(width / cell_width)
        return cls(mechanism.strike, dip, mechanism.rake, north, east, top_km, length, width, *counts)

    @property
    def mechanism(self) -> Mechanism:
        return Mechanism(self.strike, self.dip, self.rake)

    @property
    def tensors(self) -> Array:
        """The two directions of slip that each cell mixes."""
        return double_couple(self.strike, self.dip, self.rake + np.array([-45.0, 45.0]))

    @cached_property
    def axes(self) -> Array:
        """Unit vectors along strike, down dip and into the hanging wall."""
        return np.array(plane_axes(self.strike, self.dip))

    @property
    def centre_km(self) -> Array:
        return np.array([self.north_km, self.east_km, self.top_km + self.width_km / 2 * self.axes[1, 2]])

    @property
    def cell_km(self) -> Array:
        return np.array([self.length_km / self.columns, self.width_km / self.rows])

    @property
    def segment(self) -> Segment:
        return Segment(self.strike, self.dip, self.length_km, self.width_km, self.centre_km)

    @cached_property
    def cells(self) -> Mesh:
        return self.segment.cells(self.columns, self.rows)

    def local(self, points_km: Array) -> Array:
        """From its centre, on its own `axes`: (..., 3)."""
        return (points_km - self.centre_km) @ self.axes.T

    def in_cells(self, points_km: Array) -> Array:
        """Column and row, with their fractions. The first cell runs from 0 to 1."""
        return self.local(points_km)[..., :2] / self.cell_km + np.array([self.columns, self.rows]) / 2

    def distance_km(self, points_km: Array) -> Array:
        half = np.array([self.length_km, self.width_km, 0]) / 2
        return np.linalg.norm(np.maximum(np.abs(self.local(points_km)) - half, 0), axis=-1)

    def degrees_from(self, other: "Patch") -> float:
        """The angle between their planes."""
        return float(np.degrees(np.arccos(min(1, abs(self.axes[2] @ other.axes[2])))))

    def moved(self, strike: float, dip: float, normal_km: float) -> "Patch":
        """Turned about its centre, and shifted along its normal.

        The slip keeps its direction as nearly as it can, since on a flat fault strike and rake trade off.
        If it reached the surface or would now pass it, it is stretched or cut to end there.
        """
        north, east, depth_km = self.centre_km + normal_km * self.axes[2]
        new_dip = float(np.clip(self.dip + dip, FLATTEST_DIP, 180 - FLATTEST_DIP))
        turned = replace(
            self,
            strike=self.strike + strike,
            dip=new_dip,
            rake=self.rake + strike * np.cos(np.radians(self.dip)),
            north_km=north,
            east_km=east,
            top_km=depth_km - self.width_km / 2 * np.sin(np.radians(new_dip)),
        )
        if self.top_km > 0 and turned.top_km >= 0:
            return turned
        # On a nearly flat plane a small change in depth is a long way, which the slip could not follow.
        added_km = float(np.clip(turned.top_km / turned.axes[1, 2], -self.width_km / 3, self.width_km / 3))
        north, east, _ = turned.centre_km - added_km / 2 * turned.axes[1]
        top_km = round(turned.top_km - added_km * turned.axes[1, 2], 9)
        stretched = replace(
            turned, north_km=north, east_km=east, top_km=top_km, width_km=self.width_km + added_km
        )
        return stretched.slid(max(top_km, 0.0))

    def slid(self, top_km: float) -> "Patch":
        """On the same plane, with its top at another depth."""
        north, east, _ = self.centre_km + (top_km - self.top_km) / self.axes[1, 2] * self.axes[1]
        return replace(self, north_km=north, east_km=east, top_km=top_km)

    def part(self, columns: tuple[float, float], rows: tuple[float, float]) -> "Patch":
        """The same plane between other columns and rows, counted from this one's first.

        Each pair is start and stop.
        """
        along = (np.array(columns) - self.columns / 2) * self.cell_km[0]
        down = (np.array(rows) - self.rows / 2) * self.cell_km[1]
        return Patch.spanning(self.mechanism, self.centre_km, along, down, self.cell_km)

    def remeshed(self, cell_km: float) -> "Patch":
        """The same rectangle, in cells of about that size."""
        columns, rows = round(self.length_km / cell_km), round(self.width_km / cell_km)
        return replace(self, columns=max(columns, LEAST_COLUMNS), rows=max(rows, LEAST_ROWS))

    def upright(self) -> "Patch":
        """The same patch under its usual name, with a dip of 90 degrees or less."""
        return replace(self, **tilted(self.mechanism, 0, 0)._asdict())


@dataclass(frozen=True)
class Surface:
    """A trial fault. A spherical front leaves `hypocentre_km` at `origin_s` after the catalogue's time."""

    patches: tuple[Patch, ...]
    rupture_velocity_km_s: float
    hypocentre_km: Array
    origin_s: float = 0.0

    @property
    def host(self) -> Patch:
        """The patch nearest the hypocentre."""
        return min(self.patches, key=lambda patch: patch.distance_km(self.hypocentre_km))

    def on(self, *patches: Patch) -> "Surface":
        """With other patches, and the hypocentre moved onto the plane of the nearest."""
        host = replace(self, patches=patches).host
        hypocentre_km = self.hypocentre_km - host.local(self.hypocentre_km)[2] * host.axes[2]
        hypocentre_km -= min(hypocentre_km[2], 0) / host.axes[1, 2] * host.axes[1]
        return replace(self, patches=patches, hypocentre_km=hypocentre_km)

    def with_patch(self, number: int, *patches: Patch) -> "Surface":
        """With one of its patches replaced."""
        return self.on(*self.patches[:number], *patches, *self.patches[number + 1 :])

    def front_s(self, points_km: Array) -> Array:
        distance_km = np.linalg.norm(points_km - self.hypocentre_km, axis=-1)
        return self.origin_s + distance_km / self.rupture_velocity_km_s


def _range(units: str) -> Array | None:
    return field(default=None, metadata={"units": units, "axes": "(least, most)"})


@dataclass(frozen=True)
class Limits:
    """What the user allows of every segment. The strike's range runs clockwise, and is from grid north."""

    strike: Array | None = _range("degrees")
    dip: Array | None = _range("degrees")
    top_km: Array | None = _range("km")
    length_km: Array | None = _range("km")
    width_km: Array | None = _range("km")

    def angles(self, patch: Patch) -> Array:
        """The ranges of strike and dip, under the name that the patch has: ([strike, dip], [least, most])."""
        strike, (least, most) = [-np.inf, np.inf], (0, 90) if self.dip is None else self.dip
        least, most = (max(each, FLATTEST_DIP) for each in (least, most))
        if self.strike is not None:
            half = (self.strike[1] - self.strike[0]) % 360 / 2
            middle = patch.strike + (self.strike[0] + half - patch.strike + 180) % 360 - 180
            strike = [middle - half, middle + half]
        elif most == 90:
            most = 180 - least
        elif patch.dip > 90:
            least, most = 180 - most, 180 - least
        return np.array([strike, [least, most]])

    def applied(self, patch: Patch) -> Patch:
        """The nearest patch that is allowed, with as many cells."""
        if self.strike is not None and abs(self.angles(patch)[0].mean() - patch.strike) > 90:
            patch = replace(patch, strike=patch.strike + 180, dip=180 - patch.dip, rake=-patch.rake)
        own = np.array([patch.strike, patch.dip])
        if (change := np.clip(own, *self.angles(patch).T) - own).any():
            patch = patch.moved(change[0], change[1], 0.0)
        length_km, width_km = _within(patch.length_km, self.length_km), _within(patch.width_km, self.width_km)
        if (length_km, width_km) != (patch.length_km, patch.width_km):
            top_km = patch.centre_km[2] - width_km / 2 * patch.axes[1, 2]
            patch = replace(patch, length_km=length_km, width_km=width_km, top_km=top_km)
        top_km = max(_within(patch.top_km, self.top_km), 0.0)
        return patch if top_km == patch.top_km else patch.slid(top_km)


def _within(value: float, limits: Array | None) -> float:
    return value if limits is None else float(np.clip(value, *limits))
