"""Lay out a grid, or refuse one that would be too coarse, unstable or too large.

The map is evenly spaced, and the levels spread apart downwards. Normal stresses and horizontal velocities lie
on the levels, and the other fields halfway between. The difference back from the halves is the adjoint of the
one to them. So energy is conserved, reciprocity is exact, and the surface is free of shear traction with no
points above it.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.errors import InputError
from faultvolume.model.earth_models import Columns

# Taylor's weights for a staggered difference of fourth order.
_NEAR, _FAR = 9 / 8, -1 / 24
# The summation-by-parts closure of Gao, Del Rey Fernandez, Carpenter and Keyes (2019): the first rows of
# the difference from levels to halves, and the first weights of the levels and of the halves.
_FIRST_ROWS = (
    (-79 / 78, 27 / 26, -1 / 26, 1 / 78, 0),
    (2 / 21, -9 / 7, 9 / 7, -2 / 21, 0),
    (1 / 75, 0, -27 / 25, 83 / 75, -1 / 25),
)
_FIRST_WEIGHTS = ((7 / 18, 9 / 8, 1, 71 / 72), (13 / 12, 7 / 8, 25 / 24, 1))


# Points in the shortest S wave of the band: the default, and the fewest that are allowed.
USUAL_POINTS, _LEAST_POINTS = 7.0, 6.0
ABSORBING = 10
# Rows are stepped this many points at a time.
_BLOCK = 16
# The levels' spacing over that of the map: at the surface, and at most. And its growth in half a step.
_FIRST_STEP, _LAST_STEP, _GROWTH = 0.33, 4.0, 1.06
# The share of the plane-wave limit that is safe beside a free surface and with Q.
_SAFE = 0.93
_BYTES_A_POINT = 190
# The grid reaches down to any interface whose echo has this share of the direct wave's size.
_FAINTEST_ECHO = 0.015
_MOST_STEPS = 200_000
# About 3/640, with which the band's shortest S wave travels at its true speed along an axis.
_TUNING = 0.0045


@dataclass(frozen=True)
class Levels:
    """`steps_km` are the local spacing at the surface, at the first half, at the next level, and so on."""

    steps_km: Array

    def __len__(self) -> int:
        return len(self.steps_km) // 2

    @cached_property
    def depth_km(self) -> Array:
        """([levels, halves], level)."""
        return np.append(0, np.cumsum(self.steps_km[1:] + self.steps_km[:-1]) / 4).reshape(-1, 2).T

    @cached_property
    def height_km(self) -> Array:
        """How much of the earth each point stands for: ([levels, halves], level)."""
        heights = self.steps_km.reshape(-1, 2).T.copy()
        heights[:, :4] *= _FIRST_WEIGHTS
        return heights

    @cached_property
    def differences(self) -> Array:
        """Matrices in 1/km: the one that gives derivatives on the levels, then the one on the halves."""
        count = len(self)
        to_halves = sum(
            weight * np.eye(count, k=k)
            for k, weight in zip(range(-1, 3), (-_FAR, -_NEAR, _NEAR, _FAR), strict=True)
        ) + np.zeros((count, count))
        to_halves[:3, :5] = _FIRST_ROWS
        to_halves /= self.steps_km[1::2, None]
        return np.array([-to_halves.T * self.height_km[1] / self.height_km[0, :, None], to_halves])

    @cached_property
    def largest_wavenumber(self) -> float:
        """In 1/km. It limits the time step."""
        return float(np.sqrt(np.abs(np.linalg.eigvals(np.matmul(*self.differences))).max()))


@dataclass(frozen=True)
class GridLimits:
    """What the user fixed. `key` is where in the config, for the messages."""

    key: str
    spacing_km: float | None = None
    dt_s: float | None = None
    most_memory_gb: float = math.inf


@dataclass(frozen=True)
class Speeds:
    """The least S velocity at or below each top, and the greatest P velocity anywhere."""

    top_km: Array
    least_vs_km_s: Array
    most_vp_km_s: float

    @classmethod
    def of(cls, columns: Columns) -> "Speeds":
        vp, vs = columns.properties[:2]
        below = np.minimum.accumulate(vs.min(axis=1)[::-1])[::-1]
        return cls(columns.top_km.max(axis=1), below, float(vp.max()))

    def least_at(self, depth_km: float) -> float:
        return float(self.least_vs_km_s[np.searchsorted(self.top_km, depth_km, side="right") - 1])

    def deepest_echo_km(self, across_km: float, source_km: float) -> float:
        """The depth of the last interface whose echo matters, beside the direct wave from that source."""
        vs, top_km = self.least_vs_km_s, self.top_km[1:]
        spreading = math.hypot(across_km, source_km) / np.hypot(across_km, 2 * top_km - source_km).clip(1e-9)
        return float(top_km[spreading * np.diff(vs) / (vs[1:] + vs[:-1]) > _FAINTEST_ECHO].max(initial=0))


@dataclass(frozen=True)
class Grid:
    """It includes the absorbing edges. With one row, it is a section that runs east."""

    shortest_s: float
    spacing_km: float
    dt_s: float
    least_vs_km_s: float
    most_vp_km_s: float
    north_km: Array = measured("km", "row")
    east_km: Array = measured("km", "column")
    steps_km: Array = measured("km", "levels and halves by turns")

    @cached_property
    def levels(self) -> Levels:
        return Levels(self.steps_km)

    @property
    def flat(self) -> bool:
        return len(self.north_km) == 1

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.north_km), len(self.levels), len(self.east_km)

    @property
    def points(self) -> int:
        return math.prod(self.shape)

    @property
    def memory_gb(self) -> float:
        return _BYTES_A_POINT * self.points / 1e9

    @property
    def sideways(self) -> tuple[float, float]:
        """The near and far weights of a difference on the map.

        Taylor's weights slow every wave, and the shortest most. These spread the error over the band, which
        cuts the worst to about a quarter. The change goes as the spacing squared, so the order is still four.
        """
        change = _TUNING * (math.tau * self.spacing_km / (self.least_vs_km_s * self.shortest_s)) ** 2
        return _NEAR + 3 * change, _FAR - change

    @property
    def longest_dt_s(self) -> float:
        near, far = self.sideways
        sideways = (1 if self.flat else 2) * (2 * (near - far) / self.spacing_km) ** 2
        return _SAFE * 2 / (self.most_vp_km_s * math.sqrt(sideways + self.levels.largest_wavenumber**2))

    def holds(self, points_km: Array) -> bool:
        """Whether rows of (north, east, down) are clear of the absorbing edges."""
        axes = (self.north_km, self.east_km, self.levels.depth_km[0])
        low = [self.north_km[ABSORBING], self.east_km[ABSORBING], 0]
        return bool(np.all((points_km >= low) & (points_km <= [axis[-1 - ABSORBING] for axis in axes])))


def plan_grid(
    speeds: Speeds,
    points_km: Array,
    shortest_s: float,
    duration_s: float,
    limits: GridLimits,
    *,
    flat: bool = False,
) -> Grid:
    """A grid round some points, with absorbing edges and a stable time step.

    Parameters
    ----------
    speeds
        Of the earth model. The slowest S wave sets the spacing, and the fastest P wave the time step.
    points_km
        Rows of (north, east, down) that the grid must hold.
    shortest_s, duration_s
        The shortest period of the waves, and the length of a run.
    limits
        What the user fixed.
    flat
        Whether it is a section, with one row.

    Raises
    ------
    InputError
        If the limits make the grid too coarse, unstable or too large.
    """
    wavelength_km = speeds.least_at(0) * shortest_s
    spacing_km = limits.spacing_km or wavelength_km / USUAL_POINTS
    if spacing_km > 1.0001 * wavelength_km / _LEAST_POINTS:
        raise InputError(
            f"{limits.key}.spacing_km is {spacing_km:g}, too coarse for S waves of "
            f"{speeds.least_at(0):g} km/s at {shortest_s:g} s: they get "
            f"{wavelength_km / spacing_km:.1f} points, and need {_LEAST_POINTS:g}. "
            f"Give {_down(wavelength_km / _LEAST_POINTS):g} or less, or start the band at "
            f"{-_down(-shortest_s * spacing_km * _LEAST_POINTS / wavelength_km):g} s."
        )
    grid = _laid_out(speeds, points_km, shortest_s, spacing_km, flat)
    if grid.memory_gb > limits.most_memory_gb:
        raise InputError(
            f"{limits.key}: a grid of {' x '.join(map(str, grid.shape))} points, {spacing_km:.3g} km apart, "
            f"needs {grid.memory_gb:.3g} GB, and most_memory_gb is {limits.most_memory_gb:g}. "
            f"Raise that{_way_to_fit(speeds, points_km, grid, limits.most_memory_gb)}."
        )
    longest_s = grid.longest_dt_s
    if limits.dt_s and limits.dt_s > longest_s:
        raise InputError(
            f"{limits.key}.dt_s is {limits.dt_s:g}, which is unstable for P waves of {speeds.most_vp_km_s:g} "
            f"km/s on this grid. Give {_down(longest_s):g} or less, or leave it out."
        )
    dt_s = limits.dt_s or longest_s
    if duration_s / dt_s > _MOST_STEPS:
        raise InputError(
            f"{limits.key}: {duration_s:.0f} s in steps of {dt_s:.3g} s is over {_MOST_STEPS} steps. "
            "Leave out dt_s and spacing_km, shorten the windows, or start the band at a longer period."
        )
    return replace(grid, dt_s=dt_s)


def _way_to_fit(speeds: Speeds, points_km: Array, grid: Grid, most_gb: float) -> str:
    """The rest of the advice: the least spacing that fits, and the band that it allows."""
    spacing_km = grid.spacing_km
    while spacing_km < 1e3:
        spacing_km = -_down(-1.02 * spacing_km)
        period_s, band = spacing_km * _LEAST_POINTS / grid.least_vs_km_s, ""
        if period_s > grid.shortest_s:
            period_s = -_down(-period_s)
            band = f" and start the band at {period_s:g} s"
        if (
            _laid_out(speeds, points_km, max(period_s, grid.shortest_s), spacing_km, grid.flat).memory_gb
            <= most_gb
        ):
            return f", leave out the farthest stations, or give a spacing_km of {spacing_km:g}{band}"
    return ""


def _down(value: float) -> float:
    """Rounded down to two figures."""
    unit = 10.0 ** (math.floor(math.log10(abs(value))) - 1)
    return float(f"{math.floor(value / unit + 1e-9) * unit:.2g}")


def _laid_out(speeds: Speeds, points_km: Array, shortest_s: float, spacing_km: float, flat: bool) -> Grid:
    # The edges absorb travelling waves, and the near field must have room to fade first.
    margin_km = max(4 * spacing_km, speeds.most_vp_km_s * shortest_s / 4)
    low, high = points_km.min(axis=0), points_km.max(axis=0)
    axes = []
    for axis, block in enumerate((1, _BLOCK)):
        inner = (high[axis] - low[axis] + 2 * margin_km) / spacing_km
        count = block * math.ceil((inner + 1 + 2 * ABSORBING) / block)
        axes.append((low[axis] + high[axis]) / 2 + spacing_km * (np.arange(count) - (count - 1) / 2))
    # Waves between far points dive, and deep interfaces send echoes.
    across_km = math.hypot(*(high - low)[:2])
    bottom_km = max(high[2] + margin_km, across_km / 4, speeds.deepest_echo_km(across_km, high[2]))
    steps, depth_km = [_FIRST_STEP * spacing_km], 0.0
    while depth_km < bottom_km or len(steps) % 2:
        # Interfaces need finer steps than waves do, and most of all where the ground is soft.
        faster = speeds.least_at(depth_km) / speeds.least_at(0)
        allowed = spacing_km * min(_LAST_STEP, faster, _FIRST_STEP * faster**2)
        # It slows as it nears the limit, since a kink in the spacing would reflect.
        steps.append(steps[-1] + min((_GROWTH - 1) * steps[-1], 0.15 * (allowed - steps[-1])))
        depth_km += steps[-1] / 2
    steps += [steps[-1]] * (2 * ABSORBING + 2)
    north_km = np.zeros(1) if flat else axes[0]
    return Grid(
        shortest_s,
        spacing_km,
        0.0,
        speeds.least_at(0),
        speeds.most_vp_km_s,
        north_km,
        axes[1],
        np.array(steps),
    )
