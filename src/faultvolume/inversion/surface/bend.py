"""How a sheet departs from its plane.

With u along the sheet's strike and v down its dip, both from its middle, a point of it is

    along = u
    to the right = aside(u, v) + integral of cos(dip(v)) dv
    down = integral of sin(dip(v)) dv

So a row of cells stays at one depth, and a sheet that reaches the surface does so all along its top.
Beyond an edge, the sheet runs straight on.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.polynomial import legendre

from faultvolume.arrays import Array

FLATTEST_DIP = 2.0
_KNOTS = np.linspace(-1, 1, 33)
# One standard deviation of the first mode of bending. That of mode k is k times less.
_USUAL_DEG = 20.0


@dataclass(frozen=True, eq=False)
class Bend:
    """Values at equal steps from edge to edge, with straight lines between them.

    Attributes
    ----------
    dip_deg
        What is added to the sheet's dip, from its top to its bottom.
    aside_km
        The horizontal offset to the right of strike: (along strike, down dip).
    along_modes, down_modes
        How many Legendre polynomials of strike and of dip a search may change, besides their means.
    """

    dip_deg: Array = field(default_factory=lambda: np.zeros(2), metadata={"units": "degrees", "axes": "down"})
    aside_km: Array = field(
        default_factory=lambda: np.zeros((2, 2)), metadata={"units": "km", "axes": "along, down"}
    )
    along_modes: int = 0
    down_modes: int = 0

    def dips(self, dip: float, down: Array) -> Array:
        """At places from -1 at the top to 1 at the bottom, on a sheet whose mean dip is given."""
        added = np.interp(down, np.linspace(-1, 1, len(self.dip_deg)), self.dip_deg)
        return np.clip(dip + added, FLATTEST_DIP, 180 - FLATTEST_DIP)

    def profile(self, dip: float) -> Array:
        """The cross-section from its middle, in shares of the width: (knot, [to the right, down])."""
        angles = np.radians(self.dips(dip, (_KNOTS[1:] + _KNOTS[:-1]) / 2))
        steps = np.column_stack([np.cos(angles), np.sin(angles)]) / len(angles)
        knots = np.vstack([np.zeros(2), np.cumsum(steps, axis=0)])
        return knots - knots[len(knots) // 2]

    def aside(self, along: Array, down: Array) -> Array:
        """At pairs of places, each from -1 to 1."""
        rear, top = (
            between(each, count) for each, count in zip((along, down), self.aside_km.shape, strict=True)
        )
        return np.sum(rear @ self.aside_km * top, axis=-1)

    def coefficients(self, length_km: float) -> Array:
        """Of the modes that may change, in degrees: those along strike, then those down dip."""
        trace_km = self.aside_km.mean(axis=1)
        turns = np.degrees(np.diff(trace_km) * (len(trace_km) - 1) / length_km)
        dips = self.dips(90.0, _KNOTS) - 90
        return np.append(
            _in_modes(turns, self.along_modes), _in_modes((dips[1:] + dips[:-1]) / 2, self.down_modes)
        )

    def residuals(self, length_km: float) -> Array:
        """Their squares sum to -2 log of the bend's prior probability, less a constant."""
        orders = np.append(np.arange(self.along_modes), np.arange(self.down_modes)) + 1
        return self.coefficients(length_km) * orders / _USUAL_DEG

    def changed(self, degrees: Array, length_km: float) -> "Bend":
        """With these added to its `coefficients`."""
        along, down = (np.append(0, each) for each in np.split(degrees, [self.along_modes]))
        trace_km = legendre.legval(_KNOTS, legendre.legint(np.radians(along))) * length_km / 2
        aside_km = between(_KNOTS, len(self.aside_km)) @ self.aside_km + (trace_km - trace_km.mean())[:, None]
        dip_deg = between(_KNOTS, len(self.dip_deg)) @ self.dip_deg + legendre.legval(_KNOTS, down)
        return replace(self, dip_deg=dip_deg, aside_km=aside_km)

    def part(self, dip: float, along: Array, down: Array) -> tuple[float, "Bend"]:
        """The mean dip and the bend between other edges, which are given as places on this one."""
        dips = self.dips(dip, np.linspace(down[0], down[1], len(_KNOTS)))
        rear, top = (
            between(np.linspace(ends[0], ends[1], count), count)
            for ends, count in zip((along, down), self.aside_km.shape, strict=True)
        )
        mean = float(dips.mean())
        return mean, replace(self, dip_deg=dips - mean, aside_km=rear @ self.aside_km @ top.T)

    def reversed(self) -> "Bend":
        """The same shape, on a sheet that is named by the opposite strike."""
        return replace(self, dip_deg=-self.dip_deg, aside_km=-self.aside_km[::-1])


def between(places: Array, count: int) -> Array:
    """Weights (..., knot) of equally spaced knots from -1 to 1, for lines that run on beyond the ends."""
    steps = (np.asarray(places) + 1) / 2 * (count - 1)
    first = np.clip(np.floor(steps), 0, count - 2)[..., None]
    share, knots = steps[..., None] - first, np.arange(count)
    return (knots == first) * (1 - share) + (knots == first + 1) * share


def _in_modes(values: Array, count: int) -> Array:
    """The Legendre coefficients from 1 to `count`, of values in the middles of equal steps."""
    places = (2 * np.arange(len(values)) + 1) / len(values) - 1
    return (
        (2 * np.arange(1, count + 1) + 1) * (values @ legendre.legvander(places, count)[:, 1:]) / len(values)
    )
