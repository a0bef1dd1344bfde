"""What a search for the fault assumes, and what it finds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.greens.protocol import SourceRegion
from faultvolume.inversion.error_model import ErrorModel
from faultvolume.inversion.model import Model
from faultvolume.inversion.surface.evidence import Evidence
from faultvolume.inversion.surface.far_costs import FarCosts
from faultvolume.inversion.surface.patch import Limits, Patch, Surface
from faultvolume.model.source import FiniteSource
from faultvolume.model.spectra import Frequencies, TimeWindows

# The other plane is ruled out by odds of 20 to 1, if it also loses this share of bootstrap samples.
DECISIVE_SCORE, DECISIVE_PERCENT = 6.0, 95.0
# Stored results that have no score went by this ratio of the two misfits.
_DECISIVE_RATIO = 1.15
# A change of shape that is kept or refused by less than this would go the other way with slightly other data.
CLOSE_SCORE = 3.0
# Scores differ by this much between fits of one shape. A change that gained less would soon be undone.
LEAST_GAIN = 2.0
LEAST_SITES = 6
BEND_ALONG, BEND_DOWN, FLATTEN = "bend along strike", "bend down dip", "flatten a segment"
SPLIT, ADD, MERGE, REMOVE = "split a segment", "add a segment", "merge two segments", "remove a segment"
RESTART = "start on another segment"
_LEVELS_PER_CELL = 3
Member = TypeVar("Member")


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
    catalogue's, and `smoothing` is that with which the sheets are refined. `spanning` names the surveys, or
    their kinds, that hold another earthquake too. If it `is_fixed`, the sheets may not move. It has
    `far_costs` if all the data are teleseismic.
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
    spanning: tuple[str, ...] = ()
    is_fixed: bool = False
    far_costs: FarCosts | None = None

    @property
    def region(self) -> SourceRegion:
        grid, period_s = self.mesh, self.frequencies.period_s if self.frequencies else 0.0
        return SourceRegion(grid.deepest_km, grid.reach_km, period_s)


@dataclass(frozen=True)
class PlaneContest:
    """The best fault from each nodal plane, with their cross-validated misfits.

    `merged` says that both ended on one fault. `lead` is the other's score less this one's, and
    `evidence_lead` the part of that which comes from the priors, such as the hypocentre and the aftershocks.
    `fitted_lead` is the lead with no data left out. If the two disagree, a few sites that are hard to predict
    have decided, and the contest is open.
    """

    misfit_percent: float
    other_misfit_percent: float
    wins_percent: float
    merged: bool
    sites: int
    lead: float | None = None
    evidence_lead: float | None = None
    fitted_lead: float | None = None

    @property
    def decisive(self) -> bool:
        ratio = self.other_misfit_percent / self.misfit_percent
        clear = ratio >= _DECISIVE_RATIO if self.lead is None else self.lead >= DECISIVE_SCORE
        agreed = self.fitted_lead is None or self.fitted_lead > 0
        return self.sites >= LEAST_SITES and (
            self.merged or (clear and agreed and self.wins_percent >= DECISIVE_PERCENT)
        )


@dataclass(frozen=True)
class Change:
    """A change of shape that was tried, with the number of `sheets` and the cross-validated misfit it led to.

    `gain` is the fall in score, less what the shape has to pay. `refusal` is any reason against it besides.
    `sheet` is the one that was changed or added.
    """

    change: str
    sheets: int
    before_percent: float
    after_percent: float
    gain: float
    refusal: str = ""
    kept: bool = False
    sheet: Patch | None = None


@dataclass(frozen=True)
class Shape:
    """A `Surface` as it is stored, with the changes that were tried on the way to it. Keys count from 1."""

    sheets: dict[str, Patch]
    changes: dict[str, Change]
    rupture_velocity_km_s: float
    origin_s: float
    hypocentre_km: Array = measured("km", "(north, east, down)")

    @classmethod
    def of(cls, surface: Surface, changes: Sequence[Change] = ()) -> "Shape":
        timing = surface.rupture_velocity_km_s, surface.origin_s, surface.hypocentre_km
        return cls(_numbered(surface.patches), _numbered(changes), *timing)

    @property
    def surface(self) -> Surface:
        patches = tuple(self.sheets[key] for key in sorted(self.sheets, key=int))
        return Surface(patches, self.rupture_velocity_km_s, self.hypocentre_km, self.origin_s)

    @property
    def history(self) -> list[Change]:
        return [self.changes[key] for key in sorted(self.changes, key=int)]


def _numbered(members: Sequence[Member]) -> dict[str, Member]:
    return {str(number): each for number, each in enumerate(members, 1)}


@dataclass(frozen=True)
class Lead:
    """A candidate between the stages of a search, with all that is needed to fit it again."""

    setting: SearchSettings
    errors: ErrorModel
    smoothing: float
    shape: Shape


@dataclass(frozen=True)
class RivalPlanes:
    """The best single plane from each nodal plane. They share their settings and errors."""

    best: Lead
    other: Lead
    contest: PlaneContest


@dataclass(frozen=True)
class GivenContest:
    """How the user's geometry fares against the free search, and whether it was `used` for the result.

    The misfits are cross-validated: on the surfaces as given, after any change that their `use` allows, and
    on the free search's fault. Each lead is the free search's score less that of the user's. `separation_km`
    is the mean distance of the free search's moment from the given surfaces.
    """

    use: str
    used: bool
    as_given_percent: float
    refined_percent: float
    free_percent: float
    lead: float
    refined_lead: float
    separation_km: float
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class FoundFault:
    """The `best` fault, and the `other` candidate.

    `objective_percent` is the cross-validated misfit for each number of segments, from the fewest that were
    tried up to the first that was refused. `compaction` and `kept_cost` are those of `on_support`. The fields
    that have defaults are absent from the earliest stored results, whose faults were planes and began at the
    catalogue's origin.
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
    kept_cost: float = 0.0
    shape: Shape | None = None
    other_shape: Shape | None = None
    given: GivenContest | None = None

    @classmethod
    def of(
        cls, settings: SearchSettings, models: Sequence[Model], shapes: Sequence[Shape], **rest: Any
    ) -> "FoundFault":
        """`models` and `shapes` are the best and the other."""
        level_km = settings.mesh.level_km
        patches = [
            (
                *(*patch.mechanism, patch.north_km, patch.east_km, patch.columns, patch.rows),
                *(patch.top_km / level_km, patch.cell_km[1] * patch.axes[1, 2] / level_km),
            )
            for patch in shapes[0].surface.patches
        ]
        misfits, count = {}, len(patches)
        for each in shapes[0].history:
            misfits[each.sheets - (each.change in (ADD, SPLIT)) + (each.change in (MERGE, REMOVE))] = (
                each.before_percent
            )
            if each.kept:
                misfits[each.sheets] = each.after_percent
            elif each.sheets > count:
                misfits[each.sheets] = min(each.after_percent, misfits.get(each.sheets, np.inf))
        return cls(
            settings,
            models[0],
            models[1],
            objective_percent=np.array([misfits[each] for each in sorted(misfits) if each <= count + 1]),
            patches=np.array(patches),
            shape=shapes[0],
            other_shape=shapes[1],
            **rest,
        )

    @property
    def own_source(self) -> FiniteSource:
        """The study's earthquake alone: the best fault without the sheets of any other."""
        return self.best.source.without(self.surface.of_other_earthquake)

    @property
    def other_surface(self) -> Surface:
        """The earliest stored results have only the timing, which the two candidates shared."""
        return self.other_shape.surface if self.other_shape else self.surface

    @property
    def history(self) -> list[Change]:
        return self.shape.history if self.shape else []

    @property
    def surface(self) -> Surface:
        if self.shape:
            return self.shape.surface
        patches = []
        for row, segment in zip(self.patches.tolist(), self.best.source.segments, strict=True):
            strike, dip, rake, north, east, columns, rows, top_level, _ = row
            place = north, east, top_level * self.setting.mesh.level_km
            patches.append(
                Patch(strike, dip, rake, *place, segment.length_km, segment.width_km, int(columns), int(rows))
            )
        return Surface(tuple(patches), self.best.rupture_velocity_km_s, self.setting.hypocentre_km)
