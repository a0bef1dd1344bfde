"""Scaling relations: the usual size and duration of an earthquake, and the periods that suit it."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from faultvolume.arrays import Array
from faultvolume.model.tensors import moment_of_magnitude

# Blaser, Krüger, Ohrnberger and Scherbaum (2010), BSSA 100, 2914-2926: log10 km = a + b Mw, for length
# and then width.
_SCALING = {
    "reverse": ((-2.37, 0.57), (-1.86, 0.46)),
    "normal": ((-1.91, 0.52), (-1.20, 0.36)),
    "strike-slip": ((-2.69, 0.64), (-1.12, 0.33)),
}
# One standard deviation of the natural logarithm of either, about those lines.
_SIZE_SCATTER = 0.4
# The band in which regional records see the outline of a rupture of about Mw 7, and not its detail.
REGIONAL_PERIOD_S = (20.0, 100.0)
# Few ruptures span more than this in depth.
_SEISMOGENIC_KM = 45.0
# Accelerometers drift at longer periods than this.
_DRIFT_S = 100.0
# At shorter periods than this, a hypocentre that is 5 km out shifts S waves by over a fifth of a cycle.
_OUTLINE_S = 8.0


def faulting_style(rake: float) -> str:
    """Strike-slip, reverse or normal: whichever lies within 45 degrees of the rake."""
    steepness = math.sin(math.radians(rake))
    return "strike-slip" if abs(steepness) < math.sqrt(0.5) else "reverse" if steepness > 0 else "normal"


def usual_size_km(magnitude: float, style: str) -> tuple[float, float]:
    """Length and width of the rupture, for Mw and a `faulting_style` (Blaser et al., 2010)."""
    length, width = (10 ** (a + b * magnitude) for a, b in _SCALING[style])
    return length, width


def share_within(apart: Array) -> Array:
    """The chance that a place slips, if it lies `apart` from the hypocentre, in usual lengths or widths.

    The hypocentre is anywhere in a rupture whose size L is lognormal, so that is the mean of 1 - apart / L
    where it is positive.
    """
    above = -np.log(np.maximum(apart, 1e-9)) / _SIZE_SCATTER
    return ndtr(above) - apart * math.exp(_SIZE_SCATTER**2 / 2) * ndtr(above - _SIZE_SCATTER)


def effective_size_km(slip_m: Array, cell_km: ArrayLike) -> tuple[float, float]:
    """The length and width of slip (column, row), which do not depend on how far the mesh reaches.

    Each is the autocorrelation width, (integral f)^2 / integral f^2, of the slip f integrated in the other
    direction (Mai and Beroza, 2000, BSSA 90, 604-615). For even slip it is the whole size. `cell_km` is one
    length and width, or each cell's: (column, row, 2).
    """
    sizes = np.broadcast_to(cell_km, (*slip_m.shape, 2))
    potency = slip_m * sizes.prod(axis=2)
    profiles = (
        (potency.sum(axis=1), sizes[..., 0].mean(axis=1)),
        (potency.sum(axis=0), sizes[..., 1].mean(axis=0)),
    )
    length, width = (
        float(summed.sum() ** 2 / (summed @ (summed / steps) or 1)) for summed, steps in profiles
    )
    return length, width


def usual_duration_s(moment_nm: float) -> float:
    """The duration of the whole rupture: 10 s at 1e19 N m, and in proportion to the moment's cube root."""
    return 10 * (moment_nm / 1e19) ** (1 / 3)


def better_shortest_s(moment_nm: float, shortest_s: float) -> int | None:
    """A shortest period that sees the rupture's outline and not its detail; None if `shortest_s` does."""
    duration_s = usual_duration_s(moment_nm)
    return None if shortest_s / 3 <= duration_s <= 1.25 * shortest_s else max(2, round(1.5 * duration_s))


def blended_size_km(magnitude: float, dip: float) -> tuple[float, float]:
    """Length and width where the rake is not known: strike-slip if vertical, and reverse by a dip of 45."""
    steepness = max(0.0, -math.cos(math.radians(2 * dip)))
    (length, width), (longer, narrower) = (usual_size_km(magnitude, s) for s in ("reverse", "strike-slip"))
    return length * (longer / length) ** steepness, width * (narrower / width) ** steepness


def rupture_reach_km(magnitude: float) -> tuple[float, float]:
    """How far most of the moment may lie from the hypocentre, sideways and in depth, for any mechanism.

    The length is a reverse fault's with a margin: the relation for strike-slip faults has no data above Mw 8.
    """
    length, width = usual_size_km(magnitude, "reverse")
    return min(1.3 * length, 150 + 0.5 * length), min(width, _SEISMOGENIC_KM)


def usual_band_s(magnitude: float) -> tuple[float, float]:
    """The periods in which to image a rupture: a decade that starts at a seventh of its duration.

    That resolves a few patches along it, whatever its size. Plain layers seldom predict periods under 2 s,
    and accelerometers drift beyond 100 s, so the largest earthquakes get only two octaves.
    """
    shortest_s = max(2.0, usual_duration_s(moment_of_magnitude(magnitude)) / 7)
    shortest_s = min(round(2 * shortest_s) / 2 if shortest_s < 5 else round(shortest_s), _DRIFT_S / 4)
    return float(shortest_s), float(min(10 * shortest_s, _DRIFT_S))


def teleseismic_band_s(magnitude: float) -> tuple[float, float]:
    """The same short end, and a long end that outlasts the rupture, so that the moment is seen.

    Below 50 s there is no need to stop, and beyond 200 s the waves no longer follow rays.
    """
    longest_s = 3 * usual_duration_s(moment_of_magnitude(magnitude))
    return usual_band_s(magnitude)[0], float(np.clip(round(longest_s, -1), 50, 200))


def centroid_band_s(magnitude: float, band_s: tuple[float, float]) -> tuple[float, float]:
    """The long end of a band, which sees the rupture's outline and not its detail.

    It stays over an octave wide, or a shift of half a cycle would pass for the opposite slip.
    """
    outline_s = max(usual_duration_s(moment_of_magnitude(magnitude)), _OUTLINE_S)
    return max(band_s[0], min(outline_s, band_s[1] / 2.5)), band_s[1]
