"""A box, cells, band and windows that suit an earthquake's size and mechanism."""

import math
from dataclasses import dataclass

from faultvolume.model.scaling import (
    REGIONAL_PERIOD_S,
    better_shortest_s,
    faulting_style,
    usual_band_s,
    usual_size_km,
)
from faultvolume.model.tensors import Mechanism, moment_of_magnitude
from faultvolume.study.settings import BoxSettings, CellSize

MAGNITUDES = (5.5, 8.5)
# Nearer, P and S turn in the upper mantle and come several times. Farther, they graze the core.
TELESEISMIC_DEG = (30.0, 90.0)
# About as many as the Ridgecrest study has. A solve's cost grows as their cube.
MOST_CELLS = 600
DIP_ERROR_DEG = 10.0
# Sideways, for each km along: a strike that is 3 degrees off, or a bend.
_STRIKE_ERROR = 0.05
_SHALLOWEST_KM = 0.5
_RUPTURE_VELOCITY_KM_S = 2.8
_CELL_LENGTHS_KM = (2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 50, 60, 80, 100, 150, 200)


@dataclass(frozen=True)
class Proposal:
    """`length_km` and `width_km` are those of a usual fault; `radius_km` is how far to look for stations."""

    style: str
    length_km: float
    width_km: float
    box: BoxSettings
    period_s: tuple[float, float]
    window_count: int
    radius_km: float


@dataclass(frozen=True)
class SearchArea:
    """Where to fetch records. The fault's length and the longest period set how long they must be.

    A `regional` search leaves out the nearest stations, and prefers broadband sensors.
    """

    radius_km: float
    length_km: float
    longest_s: float
    regional: bool = False

    @property
    def nearest_km(self) -> float:
        return self.radius_km / 3 if self.regional else 0.0

    def __str__(self) -> str:
        if self.regional:
            return f"at {self.nearest_km:.0f} to {self.radius_km:g} km"
        return f"within {self.radius_km:g} km"


@dataclass(frozen=True)
class TeleseismicRing:
    """How many teleseismic stations to fetch. The fault's length sets how long their records must be."""

    stations: int
    length_km: float

    @property
    def nearest_km(self) -> float:
        # The service measures on a sphere, and we on the ellipsoid.
        return 110.0 * TELESEISMIC_DEG[0]

    def __str__(self) -> str:
        return "at {:g} to {:g} degrees".format(*TELESEISMIC_DEG)


def propose_area(magnitude: float, rake: float | None, radius_km: float | None) -> SearchArea:
    """The stations for a study with `box: auto`. A fault of unknown style is taken as a reverse one."""
    length_km = usual_size_km(magnitude, "reverse" if rake is None else faulting_style(rake))[0]
    return SearchArea(radius_km or round(40 + length_km, -1), length_km, usual_band_s(magnitude)[1])


def propose_regional(
    magnitude: float | None, radius_km: float | None
) -> tuple[tuple[float, float], SearchArea]:
    """The band and the stations for a choice of plane: the usual ones, unless Mw is far from 7."""
    usual_s, longest_s = REGIONAL_PERIOD_S
    better_s = magnitude and better_shortest_s(moment_of_magnitude(magnitude), usual_s)
    scale = (better_s or usual_s) / usual_s
    # Stations stay as many wavelengths away, as far as a flat earth serves.
    area = SearchArea(
        radius_km or min(900, round(300 * scale, -1)), 50 * scale, longest_s * scale, regional=True
    )
    return (usual_s * scale, longest_s * scale), area


def propose(magnitude: float, mechanism: Mechanism, depth_km: float) -> Proposal:
    """Propose a study's box, band and time windows from scaling relations.

    The box holds a fault of the usual size with the hypocentre anywhere on it, even at a corner. Its cells
    are the smallest that keep their number within `MOST_CELLS`.

    Parameters
    ----------
    magnitude : float
        Mw.
    mechanism : Mechanism
        The nodal plane that is taken for the fault.
    depth_km : float
        Of the hypocentre.

    Returns
    -------
    Proposal
    """
    style = faulting_style(mechanism.rake)
    length, width = usual_size_km(magnitude, style)
    boxes = (_box(mechanism, depth_km, length, width, cell) for cell in _CELL_LENGTHS_KM)
    box = next(box for box in boxes if math.prod(box.shape) <= MOST_CELLS)
    # A cell acts as a point only for waves longer than itself. Plain layers seldom predict periods
    # under 2 s, but a small fault shows its shape at no others.
    shortest = max(box.cell_km.along / 2, 2.0 if magnitude >= 6 else 1.0)
    # Accelerometers seldom hold periods past 100 s.
    longest = max(min(10 * shortest, 100.0), 4 * shortest)
    slipping_s = length / _RUPTURE_VELOCITY_KM_S / 4
    windows = min(6, max(3, math.ceil(slipping_s / (shortest / 2))))
    return Proposal(style, length, width, box, (shortest, longest), windows, round(40 + length, -1))


def _box(mechanism: Mechanism, depth_km: float, length: float, width: float, cell: float) -> BoxSettings:
    across, down = [0.0], [depth_km]
    for change in (-DIP_ERROR_DEG, 0, DIP_ERROR_DEG):
        dip = math.radians(max(mechanism.dip + change, 0))
        up_dip = min(width, depth_km / math.sin(dip)) if dip else width
        across += [extent * math.cos(dip) for extent in (-up_dip, width)]
        down += [depth_km + extent * math.sin(dip) for extent in (-up_dip, width)]
    # Cells are thinnest through the fault, where its position is to be found.
    dip = math.radians(mechanism.dip)
    wide, tall = (
        max(0.5, round(2 * cell * share) / 2)
        for share in (0.5 + 0.5 * math.cos(dip), 0.25 + 0.5 * math.sin(dip))
    )
    margin = _STRIKE_ERROR * length
    # The hypocentre lies in the middle of a column, with at least one more on each side.
    left, right = (
        max(1, math.ceil((extent + margin) / wide - 0.5)) for extent in (-min(across), max(across))
    )
    top = max(math.floor(min(down)), min(_SHALLOWEST_KM, depth_km))
    half = math.ceil(length / cell) * cell
    return BoxSettings(
        strike=mechanism.strike,
        along_km=(-half, half),
        across_km=(-(left + 0.5) * wide, (right + 0.5) * wide),
        depth_km=(top, top + max(3, math.ceil((max(down) - top) / tall)) * tall),
        cell_km=CellSize(along=cell, across=wide, down=tall),
    )
