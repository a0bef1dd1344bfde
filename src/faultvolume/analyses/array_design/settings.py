"""The config's `array_design` section: its keys, each case's defaults, and its figures."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, model_validator

from faultvolume.data.waveforms.settings import Band
from faultvolume.report.plan import OVERLAYS
from faultvolume.settings import (
    Analysis,
    Drawing,
    Name,
    NonNegative,
    Rake,
    Range,
    Section,
    Strike,
    Values,
    picked,
)

if TYPE_CHECKING:
    from faultvolume.study.study import Study

_CASE_FILES = ("stations", "region", "candidates")
_MOST_STATIONS = 100
_PAPERS_STATION_COUNT = 16


class ArraySegment(Section):
    """A rectangle of the fault."""

    strike: Strike
    """Degrees clockwise from north; it dips to its right."""
    dip: float = Field(ge=1, le=90)
    """Degrees from the horizontal."""
    rake: Rake
    """Degrees."""
    along_km: Range[Annotated[float, Field(ge=-1000, le=1000)]]
    """Its ends along strike, from the hypocentre or from its own longitude and latitude."""
    top_km: float = Field(ge=0, le=700)
    """The depth of its top edge."""
    width_km: float = Field(ge=0.1, le=500)
    """Down dip."""
    longitude: float | None = Field(None, ge=-180, le=360)
    """Of a point on the line of its top edge. Default: its plane passes through the hypocentre."""
    latitude: float | None = Field(None, gt=-90, lt=90)
    """Of the same point."""

    @model_validator(mode="after")
    def _has_both_coordinates(self) -> Self:
        if (self.longitude is None) != (self.latitude is None):
            raise ValueError("give both longitude and latitude, or neither")
        return self


class ArrayCase(Section):
    """An earthquake, the stations that record it, and where new ones may go."""

    fault: Values[ArraySegment] | None = None
    """One segment, or a list. Default: the fault that the study's inversion finds."""
    subfault_km: Annotated[float, Field(ge=0.1)] | None = None
    """The size to resolve. Default: the shortest S wavelength, or more if that makes over 60 subfaults."""
    rupture_velocity_km_s: Annotated[float, Field(ge=0.3, le=10)] | None = None
    """Default: that of the study's fault, or for one of yours 0.8 of the S velocity at the hypocentre."""
    rise_time_s: Annotated[float, Field(gt=0, le=1000)] | None = None
    """The base of each subfault's triangle of moment rate. Default: the shortest period."""
    stations: str | None = None
    """The existing array: a table of station, longitude and latitude. Default: the study's stations."""
    station_count: Annotated[int, Field(ge=1, le=_MOST_STATIONS)] | None = None
    """Design a new array of so many instead. Default: 16, if there is no existing array."""
    region: str | None = None
    """Where new stations may go: GeoJSON polygons, or a table of one polygon's longitudes and latitudes."""
    candidates: str | None = None
    """Or the only sites that they may take: a table of station, longitude and latitude."""

    @model_validator(mode="after")
    def _has_one_of_each_pair(self) -> Self:
        for first, second in (("stations", "station_count"), ("region", "candidates")):
            if getattr(self, first) and getattr(self, second):
                raise ValueError(f"give {first} or {second}, and not both")
        return self


class ArrayUncertainty(Section):
    """One standard deviation of each parameter that is taken as known. 0 makes it exact."""

    strike_deg: NonNegative = Field(5.0, le=30)
    """Of each subfault's mechanism."""
    dip_deg: NonNegative = Field(5.0, le=30)
    """Of each subfault's mechanism."""
    rake_deg: NonNegative = Field(10.0, le=45)
    """Of each subfault's mechanism."""
    rise_time_percent: NonNegative = Field(10.0, le=50)
    """Of the rise time that all subfaults share."""
    arrival_s: NonNegative = Field(0.1, le=30)
    """Of the time at which waves reach each station."""
    gain_percent: NonNegative = Field(10.0, le=100)
    """Of each station's amplification."""


class ArrayDesignSettings(Analysis):
    """What a layout of stations can resolve, and where to put more."""

    title = "Array design"

    cases: dict[Name, ArrayCase] = Field(default_factory=lambda: {"study": ArrayCase()}, min_length=1)
    """By a name of yours. Default: one named `study`, of the study's own fault and stations."""
    period_s: Band | None = None
    """The band that an inversion would fit. Default: that of the waveforms, or else 2 to 20 s."""
    noise_percent: float = Field(20.0, ge=0.1, le=1000)
    """What no model would fit, as a share of each station's RMS displacement."""
    uncertainty: ArrayUncertainty = ArrayUncertainty()
    new_sites: int = Field(3, ge=1, le=20)
    """How many to add to the array, best first."""
    inversions: int = Field(500, ge=10, le=100_000)
    """Of noisy data, to check each prediction. The scatter of n is itself uncertain by 1 / sqrt(2 n)."""
    seed: int = Field(0, ge=0)
    """For their noise."""

    def paths(self) -> dict[str, str | list[str] | None]:
        return {
            f"cases.{name}.{key}": getattr(case, key)
            for name, case in self.cases.items()
            for key in _CASE_FILES
        }

    def needs_inversion(self) -> str | None:
        lacking = [f"array_design.cases.{name}.fault" for name, case in self.cases.items() if not case.fault]
        return f"give {', '.join(lacking)}" if lacking else None

    def figures(self, study: "Study") -> dict[str, Drawing]:
        figures, draw = dict[str, Drawing](), f"{__package__}.figures.draw"
        for name in self.cases:
            folder = f"array_design/cases/{name}"
            design = {"design": f"{folder}/design.h5"}
            scatters = {layout: f"{folder}/{layout}_scatter.h5" for layout in ("array", "optimised")}
            figures |= {
                f"array_layouts_{name}": Drawing(f"{draw}_layouts", design),
                f"array_errors_{name}": Drawing(
                    f"{draw}_errors", design, picked(study.settings.report, "colormap")
                ),
                f"array_sites_{name}": Drawing(f"{draw}_sites", design | {"overlays": OVERLAYS}),
                f"array_check_{name}": Drawing(f"{draw}_check", design | scatters),
            }
        return figures

    def case_files(self, study: "Study", name: str) -> dict[str, list[Path]]:
        """The user's tables for a case, by their keys."""
        return {key: study.files[f"array_design.cases.{name}.{key}"] for key in _CASE_FILES}

    def case_options(self, study: "Study", name: str) -> dict[str, Any]:
        """The fields of `jobs.CaseOptions`, with the defaults that come from the rest of the study."""
        case, waveforms = self.cases[name], study.settings.waveforms
        has_array = case.stations or self.uses_own_stations(study, name)
        return (
            case.model_dump(mode="json", exclude=set(_CASE_FILES))
            | picked(self, "noise_percent", "uncertainty")
            | {
                "name": name,
                "event": study.event,
                "has_waveforms": waveforms is not None,
                "period_s": self.period_s or (waveforms.band_s if waveforms else (2.0, 20.0)),
                "station_count": case.station_count or (None if has_array else _PAPERS_STATION_COUNT),
            }
        )

    def uses_own_stations(self, study: "Study", name: str) -> bool:
        """Whether a case's array is that of the study's inversion."""
        case, settings = self.cases[name], study.settings
        return bool(settings.box and settings.waveforms and not (case.stations or case.station_count))
