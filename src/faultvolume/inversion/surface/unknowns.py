"""The nonlinear unknowns of a trial fault: what each changes, its largest step, and its bounds."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from faultvolume.arrays import Array
from faultvolume.inversion.surface.patch import Onset, Patch, Surface
from faultvolume.inversion.surface.result import SearchSettings

# The largest steps: in degrees; in the log of a speed; and in cells or in the length of a time window.
_STRIKE_DEG, _DIP_DEG, _BEND_DEG, _SPEED, _SHIFT, _START, _DELAY = 8.0, 10.0, 12.0, 0.12, 0.8, 1.0, 0.3
# A sheet may start this much sooner than the front would reach it, as a share of the front's travel time.
# A P wave is about twice as fast as a front.
_EARLIEST = 0.5
# The sine of the least dip at which a sheet turns about its trace. A flatter one turns about its slip.
_HINGED = 0.4
MAIN_FRONT = -1


class Unknown(NamedTuple):
    """One of a sheet's, or of the `MAIN_FRONT`. `least` and `most` bound its change."""

    sheet: int
    name: str
    stride: float
    least: float = -np.inf
    most: float = np.inf

    @property
    def is_timing(self) -> bool:
        return self.name in ("speed", "start", "delay")

    @property
    def group(self) -> str:
        """Those that move a sheet's trace go together, as do those that keep it; and all the timing."""
        return "timing" if self.is_timing else f"{self.sheet} {self.name in ('dip', 'bend down')}"


def unknowns_of(surface: Surface, settings: SearchSettings) -> list[Unknown]:
    """For each sheet: strike, dip, its shift along its normal, its modes of bending, and its own front's.

    Then the main front's. A front has the log of its speed, its start along strike and down dip, and a delay.
    """
    found: list[Unknown] = []
    for number, patch in enumerate(surface.patches):
        found += _of_shape(number, patch, settings)
        if patch.onset:
            speed = surface.rupture_velocity_km_s * patch.onset.speed_ratio
            found += _of_front(
                number, speed, earliest_delay_s(surface, patch.onset) - patch.onset.delay_s, settings
            )
    return [*found, *_of_front(MAIN_FRONT, surface.rupture_velocity_km_s, -np.inf, settings)]


def earliest_delay_s(surface: Surface, onset: Onset) -> float:
    return -_EARLIEST * (float(surface.front_s(onset.start_km)) - surface.origin_s)


def _of_shape(number: int, patch: Patch, settings: SearchSettings) -> Iterator[Unknown]:
    if settings.is_fixed:
        return
    strike, dip = settings.limits.angles(patch) - [[patch.strike], [patch.dip]]
    yield Unknown(number, "strike", _STRIKE_DEG, *strike)
    yield Unknown(number, "dip", _DIP_DEG, *dip)
    yield Unknown(number, "shift", _SHIFT * settings.mesh.cell_km)
    if patch.bend:
        yield from [Unknown(number, "bend along", _BEND_DEG)] * patch.bend.along_modes
        yield from [Unknown(number, "bend down", _BEND_DEG)] * patch.bend.down_modes


def _of_front(number: int, speed_km_s: float, earliest_s: float, settings: SearchSettings) -> list[Unknown]:
    timed = settings.frequencies is not None
    speeds = np.log(settings.velocity_range_km_s / speed_km_s) if timed else (0.0, 0.0)
    delays = (earliest_s, np.inf) if timed else (0.0, 0.0)
    start = Unknown(number, "start", _START * settings.mesh.cell_km)
    delay = Unknown(number, "delay", _DELAY * settings.windows.triangle_s, *delays)
    return [Unknown(number, "speed", _SPEED, *speeds), start, start, delay]


def room_of(unknowns: list[Unknown], held: Collection[tuple[int, str]] = ()) -> Array:
    """How far each may change in one step, in strides: ([down, up], unknown). Those `held` may not."""
    room = [
        (0, 0) if each[:2] in held else (each.least / each.stride, each.most / each.stride)
        for each in unknowns
    ]
    return np.clip(np.transpose(room), [[-1], [0]], [[0], [1]])


def stepped(surface: Surface, settings: SearchSettings, step: Array) -> Surface:
    """After a change of each unknown, in strides."""
    unknowns = unknowns_of(surface, settings)
    changes = step * [each.stride for each in unknowns]
    sheets, timing = np.array([(each.sheet, each.is_timing) for each in unknowns]).T
    patches = []
    for number, patch in enumerate(surface.patches):
        shape, front = (changes[(sheets == number) & (timing == timed)] for timed in (0, 1))
        moved = settings.limits.applied(_moved(patch, shape)) if shape.any() else patch
        if (onset := patch.onset) and front.any():
            start_km = moved.foot(onset.start_km + front[1:3] @ patch.axes[:2])
            delay_s, ratio = onset.delay_s + front[3], onset.speed_ratio * np.exp(front[0])
            moved = replace(moved, onset=Onset(start_km, float(delay_s), float(ratio)))
        patches.append(moved)
    speed, along, down, delay = changes[-4:]
    timed = Surface(
        surface.patches,
        float(surface.rupture_velocity_km_s * np.exp(speed)),
        surface.hypocentre_km + np.array([along, down]) @ surface.host.axes[:2],
        float(surface.origin_s + delay),
    )
    return timed.on(*patches)


def _moved(patch: Patch, shape: Array) -> Patch:
    """A steep sheet that breaks the surface dips about its trace, which the sites beside it hold closely."""
    if patch.top_km > 0 or patch.axes[1, 2] < _HINGED:
        return patch.moved(*shape)
    strike, dip, shift_km, *bending = shape
    along, down = np.split(bending, [patch.bend.along_modes if patch.bend else 0])
    traced = patch.moved(strike, 0, shift_km, *along, *0 * down)
    return traced.hinged(dip, *0 * along, *down)
