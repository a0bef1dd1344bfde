"""Trial faults: sheets of cells, where and when the rupture starts on them, and the user's limits."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from faultvolume.arrays import Array, measured
from faultvolume.inversion.surface.bend import FLATTEST_DIP, Bend, between
from faultvolume.model.mesh import Mesh, Segment
from faultvolume.model.tensors import Mechanism, double_couple, plane_axes, tilted

LEAST_COLUMNS, LEAST_ROWS = 3, 2


@dataclass(frozen=True, eq=False)
class Onset:
    """A sheet's own rupture front. It leaves `start_km` when the main front gets there, plus `delay_s`.

    Its speed is `speed_ratio` times the main front's.
    """

    start_km: Array = measured("km", "(north, east, down)")
    delay_s: float = 0.0
    speed_ratio: float = 1.0


@dataclass(frozen=True)
class Patch:
    """A sheet of `columns` x `rows` cells, placed by its centre on the map and the depth of its top.

    It is a rectangle, unless it has a `bend`; then `length_km` is its chord, and `width_km` runs along it.
    Slip is within 45 degrees of `rake`. The dip may pass 90, so that a search can cross the vertical.
    A sheet of an `other_earthquake` is seen only by the data that span that earthquake too.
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
    bend: Bend | None = None
    onset: Onset | None = None
    other_earthquake: bool = False

    @classmethod
    def spanning(
        cls, mechanism: Mechanism, through_km: Array, along_km: Array, down_km: Array, cell_km: Array | float
    ) -> "Patch":
        """On the plane through a point, between distances from it along strike and down dip.

        What would stand above the surface is cut off. `cell_km` is one size, or a length and a width.
        """
        dip = float(np.clip(mechanism.dip, FLATTEST_DIP, 180 - FLATTEST_DIP))
        north, east, depth_km = through_km
        point = cls(mechanism.strike, dip, mechanism.rake, north, east, depth_km, 0.0, 0.0, 1, 1)
        return point._spanning(along_km, down_km, cell_km)

    def _spanning(self, along_km: Array, down_km: Array, cell_km: Array | float) -> "Patch":
        cell_length, cell_width = np.broadcast_to(cell_km, 2)
        upper = max(down_km[0], self._surfacing_km)
        length = max(np.ptp(along_km), LEAST_COLUMNS * cell_length)
        width = max(down_km[1] - upper, LEAST_ROWS * cell_width)
        cut = self._cut(np.mean(along_km) + np.array([-0.5, 0.5]) * length, np.array([upper, upper + width]))
        columns, rows = round(length / cell_length), round(width / cell_width)
        return replace(cut, top_km=max(cut.top_km, 0.0), columns=columns, rows=rows)

    def _cut(self, along_km: Array, down_km: Array) -> "Patch":
        """The same surface between distances from its centre, with as many cells."""
        (_, top_km), (right_km, _) = self._section_km(np.array([down_km[0], down_km.mean()]))
        north, east, _ = self.centre_km + along_km.mean() * self.axes[0] + right_km * self._right
        dip, bend = self.dip, self.bend
        if bend:
            dip, bend = bend.part(dip, 2 * along_km / self.length_km, 2 * down_km / self.width_km)
        return replace(
            self,
            dip=dip,
            north_km=north,
            east_km=east,
            top_km=round(self.centre_km[2] + top_km, 9),
            length_km=float(np.ptp(along_km)),
            width_km=float(np.ptp(down_km)),
            bend=bend,
        )

    # Its shape

    @property
    def mechanism(self) -> Mechanism:
        return Mechanism(self.strike, self.dip, self.rake)

    @cached_property
    def tensors(self) -> Array:
        """The two directions of slip that each cell mixes: (cell, direction, basis)."""
        strike, dip = self.cells.strike[:, None], self.cells.dip[:, None]
        # Where a flat fault turns, the slip keeps its direction and the rake changes.
        rake = self.rake + (strike - self.strike) * np.cos(np.radians(dip))
        return double_couple(strike, dip, rake + np.array([-45.0, 45.0]))

    @cached_property
    def axes(self) -> Array:
        """Unit vectors along strike, down dip and into the hanging wall, of its mean plane."""
        return np.array(plane_axes(self.strike, self.dip))

    @property
    def _right(self) -> Array:
        return np.array([-self.axes[0, 1], self.axes[0, 0], 0.0])

    @cached_property
    def _profile_km(self) -> Array:
        assert self.bend
        return self.width_km * self.bend.profile(self.dip)

    def _section_km(self, down_km: Array) -> Array:
        """To the right of the centre and below it, at distances down dip: (..., 2)."""
        if self.bend:
            return between(2 * down_km / self.width_km, len(self._profile_km)) @ self._profile_km
        return np.multiply.outer(down_km, [np.cos(np.radians(self.dip)), self.axes[1, 2]])

    @property
    def _top_slope(self) -> float:
        """The sine of the dip at its top."""
        if self.bend:
            return (
                (self._profile_km[1, 1] - self._profile_km[0, 1])
                * (len(self._profile_km) - 1)
                / self.width_km
            )
        return self.axes[1, 2]

    @property
    def _surfacing_km(self) -> float:
        """How far down dip of its centre it would meet the surface."""
        return -self.width_km / 2 - self.top_km / self._top_slope

    @cached_property
    def centre_km(self) -> Array:
        """A bent sheet may pass to one side of this."""
        above_km = self._section_km(np.array(-self.width_km / 2))[1]
        return np.array([self.north_km, self.east_km, self.top_km - above_km])

    @property
    def cell_km(self) -> Array:
        return np.array([self.length_km / self.columns, self.width_km / self.rows])

    def at(self, along_km: ArrayLike, down_km: ArrayLike) -> Array:
        """Points of the sheet, by their distances from its centre: (..., [north, east, down])."""
        along, down = np.broadcast_arrays(np.asarray(along_km, float), np.asarray(down_km, float))
        right_km, below_km = np.moveaxis(self._section_km(down), -1, 0)
        if self.bend:
            right_km = right_km + self.bend.aside(2 * along / self.length_km, 2 * down / self.width_km)
        axes = np.array([self.axes[0], self._right, [0, 0, 1]])
        return self.centre_km + np.stack([along, right_km, below_km], axis=-1) @ axes

    @cached_property
    def cells(self) -> Mesh:
        """On a bent sheet, each is the rectangle with the centre, normal and area of its four corners."""
        segment = Segment(self.strike, self.dip, self.length_km, self.width_km, self.centre_km)
        flat = segment.cells(self.columns, self.rows)
        if not self.bend:
            return flat
        nodes = self.at(
            np.linspace(-0.5, 0.5, self.columns + 1)[:, None] * self.length_km,
            np.linspace(-0.5, 0.5, self.rows + 1) * self.width_km,
        )
        rear, front = nodes[:-1], nodes[1:]
        middles, edges = (rear + front) / 2, front - rear
        along = (edges[:, 1:] + edges[:, :-1]).reshape(-1, 3) / 2
        down = np.diff(middles, axis=1).reshape(-1, 3)
        length_km = np.linalg.norm(along, axis=1)
        right_km = (along[:, 0] * down[:, 1] - along[:, 1] * down[:, 0]) / length_km
        return replace(
            flat,
            position_km=(middles[:, 1:] + middles[:, :-1]).reshape(-1, 3) / 2,
            size_km=np.column_stack([length_km, np.hypot(right_km, down[:, 2])]),
            strike=self.strike + np.degrees(np.arctan2(along @ self._right, along @ self.axes[0])),
            dip=np.degrees(np.arctan2(down[:, 2], right_km)),
        )

    @property
    def corners_km(self) -> Array:
        """Points that bound it: (point, [north, east, down])."""
        if self.bend:
            return self.cells.corners_km.reshape(-1, 3)
        return Segment(self.strike, self.dip, self.length_km, self.width_km, self.centre_km).corners()

    def local(self, points_km: Array) -> Array:
        """Along strike and down dip from its centre, and from the sheet into the hanging wall: (..., 3)."""
        offsets = points_km - self.centre_km
        if not self.bend:
            return offsets @ self.axes.T
        along_km, profile = offsets @ self.axes[0], self._profile_km
        along, step_km = 2 * along_km / self.length_km, self.width_km / (len(profile) - 1)
        down = 2 * np.interp(offsets[..., 2], profile[:, 1], np.linspace(-0.5, 0.5, len(profile)))
        aside_km, ahead_km = (self.bend.aside(along + each, down) for each in (0, 1e-3))
        section = np.stack([offsets @ self._right - aside_km, offsets[..., 2]], axis=-1)
        nearest = np.linalg.norm(section[..., None, :] - (profile[1:] + profile[:-1]) / 2, axis=-1).argmin(-1)
        right, below = np.moveaxis(section - profile[nearest], -1, 0)
        cos, sin = np.moveaxis(np.diff(profile, axis=0)[nearest] / step_km, -1, 0)
        down_km = nearest * step_km - self.width_km / 2 + right * cos + below * sin
        turn = (ahead_km - aside_km) / (0.5e-3 * self.length_km)
        return np.stack([along_km, down_km, (right * sin - below * cos) / np.hypot(1, turn * sin)], axis=-1)

    def foot(self, point_km: Array, *, within: bool = False) -> Array:
        """A point moved onto the sheet, or onto its continuation below the surface unless `within`."""
        along_km, down_km, _ = self.local(point_km)
        if within:
            half = np.array([self.length_km, self.width_km]) / 2
            along_km, down_km = np.clip([along_km, down_km], -half, half)
        return self.at(along_km, max(down_km, self._surfacing_km))

    def in_cells(self, points_km: Array) -> Array:
        """Column and row, with their fractions. The first cell runs from 0 to 1."""
        return self.local(points_km)[..., :2] / self.cell_km + np.array([self.columns, self.rows]) / 2

    def distance_km(self, points_km: Array) -> Array:
        half = np.array([self.length_km, self.width_km, 0]) / 2
        return np.linalg.norm(np.maximum(np.abs(self.local(points_km)) - half, 0), axis=-1)

    def degrees_from(self, other: "Patch") -> float:
        """The angle between their mean planes."""
        return float(np.degrees(np.arccos(min(1, abs(self.axes[2] @ other.axes[2])))))

    # Changes

    def moved(self, strike: float, dip: float, normal_km: float, *bending: float) -> "Patch":
        """Turned about its centre, shifted along its normal, and with more of each of its bend's modes.

        The slip keeps its direction as nearly as it can, since on a flat fault strike and rake trade off.
        If it reached the surface or would now pass it, it is stretched or cut to end there.
        """
        north, east, depth_km = self.centre_km + normal_km * self.axes[2]
        turned = replace(
            self,
            strike=self.strike + strike,
            dip=float(np.clip(self.dip + dip, FLATTEST_DIP, 180 - FLATTEST_DIP)),
            rake=self.rake + strike * np.cos(np.radians(self.dip)),
            north_km=north,
            east_km=east,
            bend=self.bend.changed(np.array(bending), self.length_km)
            if self.bend and any(bending)
            else self.bend,
        )
        turned = replace(turned, top_km=turned.top_km + depth_km - turned.centre_km[2])
        if self.top_km > 0 and turned.top_km >= 0:
            return turned
        # On a nearly flat plane a small change in depth is a long way, which the slip could not follow.
        half = np.array([-0.5, 0.5])
        upper_km = np.clip(turned._surfacing_km, -5 / 6 * self.width_km, -self.width_km / 6)
        stretched = turned._cut(half * self.length_km, np.array([upper_km, self.width_km / 2]))
        return stretched.slid(max(stretched.top_km, 0.0))

    def hinged(self, dip: float, *bending: float) -> "Patch":
        """With more dip, and more of each of its bend's modes, about the middle of its top edge."""
        bend = (
            self.bend.changed(np.array(bending), self.length_km) if self.bend and any(bending) else self.bend
        )
        turned = replace(
            self, dip=float(np.clip(self.dip + dip, FLATTEST_DIP, 180 - FLATTEST_DIP)), bend=bend
        )
        north, east, _ = self.at(0, -self.width_km / 2) - turned.at(0, -self.width_km / 2)
        return replace(turned, north_km=self.north_km + north, east_km=self.east_km + east)

    def slid(self, top_km: float) -> "Patch":
        """Along its mean plane, until its top is at another depth."""
        north, east, _ = self.centre_km + (top_km - self.top_km) / self.axes[1, 2] * self.axes[1]
        return replace(self, north_km=north, east_km=east, top_km=top_km)

    def part(self, columns: tuple[float, float], rows: tuple[float, float]) -> "Patch":
        """The same surface between other columns and rows, counted from this one's first.

        Each pair is start and stop.
        """
        along = (np.array(columns) - self.columns / 2) * self.cell_km[0]
        down = (np.array(rows) - self.rows / 2) * self.cell_km[1]
        return self._spanning(along, down, self.cell_km)

    def remeshed(self, cell_km: float) -> "Patch":
        """The same sheet, in cells of about that size."""
        columns, rows = round(self.length_km / cell_km), round(self.width_km / cell_km)
        return replace(self, columns=max(columns, LEAST_COLUMNS), rows=max(rows, LEAST_ROWS))

    def reversed(self) -> "Patch":
        """The same sheet, named by the opposite strike."""
        bend = self.bend and self.bend.reversed()
        return replace(self, strike=self.strike + 180, dip=180 - self.dip, rake=-self.rake, bend=bend)

    def upright(self) -> "Patch":
        """The same sheet under its usual name, with a mean dip of 90 degrees or less."""
        usual = self.reversed() if self.dip > 90 else self
        return replace(usual, **tilted(usual.mechanism, 0, 0)._asdict())


@dataclass(frozen=True)
class Surface:
    """A trial fault. A spherical front leaves `hypocentre_km` at `origin_s` after the catalogue's time."""

    patches: tuple[Patch, ...]
    rupture_velocity_km_s: float
    hypocentre_km: Array
    origin_s: float = 0.0

    @property
    def host(self) -> Patch:
        """The sheet on which the rupture began: the nearest of those that follow the main front."""
        return min(
            self.patches,
            key=lambda patch: (
                patch.other_earthquake,
                bool(patch.onset),
                patch.distance_km(self.hypocentre_km),
            ),
        )

    @property
    def of_other_earthquake(self) -> tuple[int, ...]:
        """The numbers, from 1, of the sheets that are no part of the study's earthquake."""
        return tuple(number for number, patch in enumerate(self.patches, 1) if patch.other_earthquake)

    def on(self, *patches: Patch) -> "Surface":
        """With other sheets, and the hypocentre moved onto the host."""
        host = replace(self, patches=patches).host
        foot_km = host.foot(self.hypocentre_km)
        # A move by rounding alone would make every sheet's kernels look new.
        moves = np.abs(foot_km - self.hypocentre_km).max() > 1e-6
        return replace(self, patches=patches, hypocentre_km=foot_km if moves else self.hypocentre_km)

    def with_patch(self, number: int, *patches: Patch) -> "Surface":
        """With one of its sheets replaced, or left out."""
        return self.on(*self.patches[:number], *patches, *self.patches[number + 1 :])

    def front_s(self, points_km: Array, onset: Onset | None = None) -> Array:
        """When points of a sheet with that onset may start to slip."""
        start_km, velocity, start_s = self.hypocentre_km, self.rupture_velocity_km_s, self.origin_s
        if onset:
            start_s = float(self.front_s(onset.start_km)) + onset.delay_s
            start_km, velocity = onset.start_km, velocity * onset.speed_ratio
        return start_s + np.linalg.norm(points_km - start_km, axis=-1) / velocity

    @property
    def sheet_fronts(self) -> Array:
        """Each sheet's start in s after the origin, its wait in s, and its speed in km/s: (3, sheet)."""
        onsets = [patch.onset or Onset(self.hypocentre_km) for patch in self.patches]
        starts_s = [self.front_s(each.start_km, each) - self.origin_s for each in onsets]
        speeds = [self.rupture_velocity_km_s * each.speed_ratio for each in onsets]
        return np.array([starts_s, [each.delay_s for each in onsets], speeds])

    @property
    def cell_fronts_s(self) -> Array:
        return np.concatenate([self.front_s(each.cells.position_km, each.onset) for each in self.patches])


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
            patch = patch.reversed()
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
