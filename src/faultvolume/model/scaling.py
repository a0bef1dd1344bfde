"""Scaling relations: the usual size and duration of an earthquake, and the periods that suit it."""

import math

# Blaser, Krüger, Ohrnberger and Scherbaum (2010), BSSA 100, 2914-2926: log10 km = a + b Mw, for length
# and then width.
_SCALING = {
    "reverse": ((-2.37, 0.57), (-1.86, 0.46)),
    "normal": ((-1.91, 0.52), (-1.20, 0.36)),
    "strike-slip": ((-2.69, 0.64), (-1.12, 0.33)),
}
# The band in which regional records see the outline of a rupture of about Mw 7, and not its detail.
REGIONAL_PERIOD_S = (20.0, 100.0)


def faulting_style(rake: float) -> str:
    """Strike-slip, reverse or normal: whichever lies within 45 degrees of the rake."""
    steepness = math.sin(math.radians(rake))
    return "strike-slip" if abs(steepness) < math.sqrt(0.5) else "reverse" if steepness > 0 else "normal"


def usual_size_km(magnitude: float, style: str) -> tuple[float, float]:
    """Length and width of the rupture, for Mw and a `faulting_style` (Blaser et al., 2010)."""
    length, width = (10 ** (a + b * magnitude) for a, b in _SCALING[style])
    return length, width


def usual_duration_s(moment_nm: float) -> float:
    """The duration of the whole rupture: 10 s at 1e19 N m, and in proportion to the moment's cube root."""
    return 10 * (moment_nm / 1e19) ** (1 / 3)


def better_shortest_s(moment_nm: float, shortest_s: float) -> int | None:
    """A shortest period that sees the rupture's outline and not its detail; None if `shortest_s` does."""
    duration_s = usual_duration_s(moment_nm)
    return None if shortest_s / 3 <= duration_s <= 1.25 * shortest_s else max(2, round(1.5 * duration_s))
