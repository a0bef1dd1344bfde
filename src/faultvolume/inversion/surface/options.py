"""What the user may say about the search for the fault."""

from dataclasses import dataclass, field, replace

from faultvolume.inversion.surface.evidence import Evidence
from faultvolume.inversion.surface.patch import Limits
from faultvolume.inversion.surface.result import (
    SearchGrid,
    SearchSettings,
)
from faultvolume.model.spectra import TimeWindows


@dataclass(frozen=True)
class SearchOptions:
    """The user's say. What is None is chosen from the data.

    Attributes
    ----------
    most_segments
        The limit on their number.
    bend
        Whether they may bend.
    spanning
        The surveys, or kinds of survey, that hold another earthquake too.
    second_candidate
        Whether to go on with the plane that loses the contest.
    rise_time_s, window_count
        How long a cell may slip, and in how many windows.
    geodetic_weight
        The weight of static data against records in time.
    """

    most_segments: int = 3
    bend: bool = True
    spanning: tuple[str, ...] = ()
    cell_km: float | None = None
    second_candidate: bool = False
    smoothing: float | None = None
    rise_time_s: float | None = None
    window_count: int | None = None
    geodetic_weight: float | None = None
    station_terms: bool = True
    limits: Limits = field(default_factory=Limits)
    evidence: Evidence = field(default_factory=Evidence)

    def applied(self, settings: SearchSettings) -> SearchSettings:
        grid, windows = settings.mesh, settings.windows
        if self.cell_km:
            grid = SearchGrid.reaching(self.cell_km, grid.deepest_km, grid.reach_km)
        if settings.frequencies and (self.rise_time_s or self.window_count):
            count = self.window_count or windows.count
            half_s = self.rise_time_s / (count + 1) if self.rise_time_s else windows.spacing_s
            windows = TimeWindows(count, 2 * half_s, half_s, half_s)
        return replace(settings, mesh=grid, windows=windows)
