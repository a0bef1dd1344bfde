"""What a search for the fault finds, and its 95% intervals."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np
from scipy.special import stdtrit

from faultvolume.arrays import Array, measured
from faultvolume.greens.protocol import SourceRegion
from faultvolume.inversion.model import Model
from faultvolume.inversion.surface.patch import FLATTEST_DIP, Patch, SearchGrid, Surface
from faultvolume.model.spectra import Frequencies, TimeWindows

# The other plane is ruled out if it fits this much worse, in this share of bootstrap samples.
DECISIVE_RATIO, DECISIVE_PERCENT = 1.15, 95.0
LEAST_SITES = 6


@dataclass(frozen=True)
class SearchSettings:
    """What every trial surface shares.

    Slip of `potency_m3` costs `slip_cost_percent`, and scales the smoothing.
    """

    mesh: SearchGrid
    windows: TimeWindows
    frequencies: Frequencies | None
    geodetic_weight: float
    potency_m3: float
    slip_cost_percent: float
    hypocentre_km: Array = measured("km", "(north, east, down)")
    velocity_range_km_s: Array = measured("km/s", "(least, most)")

    @property
    def region(self) -> SourceRegion:
        grid, period_s = self.mesh, self.frequencies.period_s if self.frequencies else 0.0
        return SourceRegion(grid.level_km, grid.levels, grid.reach_km, period_s)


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

    setting: SearchSettings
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
class Bootstrap:
    """The fault refitted to bootstrap samples of the data, in one perturbed earth."""

    stored_as = "Draws"

    strike: Array = measured("degrees", "draw, segment")
    dip: Array = measured("degrees", "draw, segment")
    segment_moment_nm: Array = measured("N m", "draw, segment")
    moment_nm: Array = measured("N m", "draw")


@dataclass(frozen=True)
class DipProfiles:
    """One segment's dip held at each value, and all else fitted again."""

    dip: Array = measured("degrees", "segment, trial")
    misfit_percent: Array = measured("percent", "segment, trial")


@dataclass(frozen=True)
class Intervals:
    """95% intervals, as (..., [low, high])."""

    strike: Array
    dip: Array
    segment_moment_nm: Array
    moment_nm: Array


def intervals(found: FoundFault, bootstraps: Sequence[Bootstrap]) -> Intervals:
    """The estimate +/- Student's t times the samples' RMS distance from it (in logs, for moment).

    Samples that share an earth are not independent, so the degrees of freedom are the earths.
    """
    factor = stdtrit(len(bootstraps), 0.975)

    def about(estimate: Array, values: list[Array]) -> Array:
        half = factor * np.sqrt(np.mean((np.concatenate(values) - estimate) ** 2, axis=0))
        return np.stack([estimate - half, estimate + half], axis=-1)

    def in_logs(estimate: Array, values: list[Array]) -> Array:
        return np.exp(about(np.log(estimate), [np.log(np.maximum(each, 1e-3 * estimate)) for each in values]))

    source, dip = found.best.source, about(found.patches[:, 1], [each.dip for each in bootstraps])
    # Samples pile up on the flattest dip that is tried, which says nothing of flatter ones.
    dip[dip[:, 0] < FLATTEST_DIP + 1, 0] = 0
    return Intervals(
        strike=about(found.patches[:, 0], [each.strike for each in bootstraps]),
        dip=dip,
        segment_moment_nm=in_logs(source.segment_moments_nm, [each.segment_moment_nm for each in bootstraps]),
        moment_nm=in_logs(np.array(source.moment_nm), [each.moment_nm for each in bootstraps]),
    )
