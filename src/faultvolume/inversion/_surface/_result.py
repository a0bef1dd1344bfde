"""What a search for the fault leaves behind."""

from dataclasses import astuple, dataclass

import numpy as np

from faultvolume._arrays import Array, measured
from faultvolume.inversion._model import Model
from faultvolume.inversion._surface._patch import Mesh, Patch, Surface
from faultvolume.source._spectra import Frequencies
from faultvolume.source._timing import TimeWindows

# The other plane is ruled out if it fits this much worse, in this share of resamplings of the stations.
DECISIVE_RATIO, DECISIVE_PERCENT = 1.15, 95.0
LEAST_SITES = 6


@dataclass(frozen=True)
class Setting:
    """What every trial surface shares.

    Slip of `potency_m3` costs `slip_cost_percent`, and scales the smoothing.
    """

    mesh: Mesh
    windows: TimeWindows
    frequencies: Frequencies | None
    geodetic_weight: float
    potency_m3: float
    slip_cost_percent: float
    hypocentre_km: Array = measured("km", "(north, east, down)")
    velocity_range_km_s: Array = measured("km/s", "(least, most)")


@dataclass(frozen=True)
class PlaneContest:
    """The best single plane from each nodal plane. `merged` says that both searches found the same one."""

    misfit_percent: float
    other_misfit_percent: float
    wins_percent: float
    merged: bool
    sites: int

    @property
    def decisive(self) -> bool:
        clear = self.other_misfit_percent >= DECISIVE_RATIO * self.misfit_percent
        return self.sites >= LEAST_SITES and (
            self.merged or (clear and self.wins_percent >= DECISIVE_PERCENT)
        )


@dataclass(frozen=True)
class FoundFault:
    """`objective_percent` runs from one segment up to the first count that was refused."""

    setting: Setting
    best: Model
    other: Model
    contest: PlaneContest
    objective_percent: Array = measured("percent", "number of segments, from 1")
    patches: Array = measured(
        "degrees, km and counts",
        "segment, (strike, dip, rake, north, east, columns, rows, top level, levels a row)",
    )

    @staticmethod
    def tabulate(surface: Surface) -> Array:
        return np.array([astuple(patch) for patch in surface.patches])

    @property
    def surface(self) -> Surface:
        rows = [[*row[:5], *map(int, row[5:])] for row in self.patches.tolist()]
        return Surface(tuple(Patch(*row) for row in rows), self.best.rupture_velocity_km_s)


@dataclass(frozen=True)
class Draws:
    """The fault found again, with resampled stations in altered layers."""

    strike: Array = measured("degrees", "draw, segment")
    dip: Array = measured("degrees", "draw, segment")
    segment_moment_nm: Array = measured("N m", "draw, segment")
    moment_nm: Array = measured("N m", "draw")


@dataclass(frozen=True)
class DipProfiles:
    """One segment's dip held at each value, and all else fitted again."""

    dip: Array = measured("degrees", "segment, trial")
    misfit_percent: Array = measured("percent", "segment, trial")
