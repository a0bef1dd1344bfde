"""What a search for the fault assumes, and what it finds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.greens.protocol import SourceRegion
from faultvolume.inversion.error_model import ErrorModel
from faultvolume.inversion.model import Model
from faultvolume.inversion.surface.evidence import Evidence
from faultvolume.inversion.surface.patch import Limits, Patch, Surface
from faultvolume.model.spectra import Frequencies, TimeWindows

# The other plane is ruled out by odds of 20 to 1, if it also loses this share of bootstrap samples.
DECISIVE_SCORE, DECISIVE_PERCENT = 6.0, 95.0
# Stored results that have no score went by this ratio of the two misfits.
_DECISIVE_RATIO = 1.15
LEAST_SITES = 6
_LEVELS_PER_CELL = 3


@dataclass(frozen=True)
class SearchGrid:
    """Cells are about `cell_km` square. Surfaces stay within `reach_km` of the epicentre, and above a depth.

    That depth is stored as a number of `levels`, each a third of a cell.
    """

    cell_km: float
    levels: float
    reach_km: float

    @classmethod
    def reaching(cls, cell_km: float, deepest_km: float, reach_km: float) -> "SearchGrid":
        return cls(float(cell_km), float(deepest_km / cell_km * _LEVELS_PER_CELL), float(reach_km))

    @property
    def level_km(self) -> float:
        return self.cell_km / _LEVELS_PER_CELL

    @property
    def deepest_km(self) -> float:
        return self.levels * self.level_km


@dataclass(frozen=True)
class SearchSettings:
    """What every trial surface shares.

    Slip of `potency_m3` costs `slip_cost_percent`, and scales the smoothing. The hypocentre is the
    catalogue's, and `smoothing` is that with which the planes are refined.
    """

    mesh: SearchGrid
    windows: TimeWindows
    frequencies: Frequencies | None
    geodetic_weight: float
    potency_m3: float
    slip_cost_percent: float
    hypocentre_km: Array = measured("km", "(north, east, down)")
    velocity_range_km_s: Array = measured("km/s", "(least, most)")
    smoothing: float | None = None
    typical_slip_m: float = 1.0
    compaction: float = 1.0
    limits: Limits = Limits()
    evidence: Evidence = Evidence()

    @property
    def region(self) -> SourceRegion:
        grid, period_s = self.mesh, self.frequencies.period_s if self.frequencies else 0.0
        return SourceRegion(grid.deepest_km, grid.reach_km, period_s)


@dataclass(frozen=True)
class PlaneContest:
    """The best single plane from each nodal plane, with their cross-validated misfits.

    `merged` says that every start ended on one plane. `lead` is the other's score less this one's, and
    `evidence_lead` the part of that which comes from the hypocentre and the aftershocks.
    """

    misfit_percent: float
    other_misfit_percent: float
    wins_percent: float
    merged: bool
    sites: int
    lead: float | None = None
    evidence_lead: float | None = None

    @property
    def decisive(self) -> bool:
        ratio = self.other_misfit_percent / self.misfit_percent
        clear = ratio >= _DECISIVE_RATIO if self.lead is None else self.lead >= DECISIVE_SCORE
        return self.sites >= LEAST_SITES and (
            self.merged or (clear and self.wins_percent >= DECISIVE_PERCENT)
        )


@dataclass(frozen=True)
class Nucleation:
    """Where the rupture began, and how long after the catalogue's origin time."""

    hypocentre_km: Array = measured("km", "(north, east, down)")
    origin_s: float = 0.0


@dataclass(frozen=True)
class FoundFault:
    """The `best` fault, and the best single plane of the `other` candidate.

    `objective_percent` is the cross-validated misfit, from one segment up to the first count that was
    refused. `compaction` is that of `refine.on_support`. The fields that have defaults are absent from the
    earliest stored results, whose ruptures began at the catalogue's origin.
    """

    setting: SearchSettings
    best: Model
    other: Model
    contest: PlaneContest
    objective_percent: Array = measured("percent", "number of segments, from 1")
    patches: Array = measured(
        "degrees, km and counts",
        "segment, (strike, dip, rake, north, east, columns, rows, top level, levels a row)",
    )
    errors: ErrorModel | None = None
    compaction: float = 0.0
    nucleation: Nucleation | None = None
    other_nucleation: Nucleation | None = None

    @classmethod
    def of(
        cls,
        settings: SearchSettings,
        errors: ErrorModel,
        compaction: float,
        contest: PlaneContest,
        misfits: Array,
        models: Sequence[Model],
        surfaces: Sequence[Surface],
    ) -> "FoundFault":
        """`models` and `surfaces` are the best and the other."""
        level_km = settings.mesh.level_km
        patches = [
            (
                *(*patch.mechanism, patch.north_km, patch.east_km, patch.columns, patch.rows),
                *(patch.top_km / level_km, patch.cell_km[1] * patch.axes[1, 2] / level_km),
            )
            for patch in surfaces[0].patches
        ]
        best, other = (Nucleation(each.hypocentre_km, each.origin_s) for each in surfaces)
        return cls(
            settings,
            models[0],
            models[1],
            contest,
            misfits,
            np.array(patches),
            errors,
            compaction,
            best,
            other,
        )

    @property
    def start(self) -> Nucleation:
        return self.nucleation or Nucleation(self.setting.hypocentre_km)

    @property
    def other_start(self) -> Nucleation:
        return self.other_nucleation or Nucleation(self.setting.hypocentre_km)

    @property
    def surface(self) -> Surface:
        patches = []
        for row, segment in zip(self.patches.tolist(), self.best.source.segments, strict=True):
            strike, dip, rake, north, east, columns, rows, top_level, _ = row
            place = north, east, top_level * self.setting.mesh.level_km
            patches.append(
                Patch(strike, dip, rake, *place, segment.length_km, segment.width_km, int(columns), int(rows))
            )
        return Surface(
            tuple(patches), self.best.rupture_velocity_km_s, self.start.hypocentre_km, self.start.origin_s
        )
