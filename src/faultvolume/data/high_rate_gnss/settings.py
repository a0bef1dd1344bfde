"""The config's `high_rate_gnss` section."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from faultvolume.model.scaling import centroid_band_s, usual_band_s
from faultvolume.settings import Call, DataSettings, Drawing, Positive, Section, Values, WindowLimits

if TYPE_CHECKING:
    from faultvolume.study.plan import VolumeStudy

_FIGURES = "faultvolume.data.high_rate_gnss.figures"
# Positions are mostly taken once a second, with no filter against aliasing. Shorter periods are then
# spoilt near the fault, and lost in the noise far from it.
_LEAST_USUAL_S = 5.0


def _as_band(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, None)


def _rising(band: tuple[float, float | None]) -> tuple[float, float | None]:
    if band[1] is not None and band[1] <= band[0]:
        raise ValueError("give the shorter period first, or one period for a low-pass")
    return band


Period = Annotated[float, Field(ge=0.1, le=1000)]
OpenBand = Annotated[tuple[Period, Period | None], BeforeValidator(_as_band), AfterValidator(_rising)]


class FilteredPositions(Section):
    """The digital Butterworth filter that the positions have been through. Kernels pass through it too."""

    period_s: OpenBand
    """The corner of a low-pass, or both corners of a band-pass."""
    poles: int = Field(4, ge=1, le=8)
    """At each corner."""
    passes: Literal[1, 2] = 1
    """1 is causal; 2 is forwards and backwards."""


class SiteSettings(Section):
    """What sets one site apart from the rest."""

    layers: str | None = None
    """A table of layers for its waves. Default: the study's."""
    weight: Positive = 1.0
    """Multiplies its rows, so 0.5 gives it a quarter of the say."""
    time_shift_s: float = 0.0
    """Added to its clock: positive moves the record later."""
    flip: list[Literal["E", "N", "Z"]] = []
    """Components whose sign is reversed, such as [Z]."""
    keep_jumps: bool = False
    """Take its sudden jumps for ground motion, and not for faults of the solution."""


class HighRateGnssSettings(DataSettings):
    """GNSS positions in time. They are only low-passed, so the permanent offset is fitted with the waves."""

    title = "High-rate GNSS used"
    timed = True

    files: Values[str]
    """Files, folders, globs or archives of SAC, miniSEED or text, with any table of channels or sites."""
    period_s: OpenBand | None = None
    """The corner of the low-pass; or two periods, for a band-pass. Default: by Mw, from 5 to 25 s."""
    quantity: Literal["displacement"] = "displacement"
    """What the files hold. Velocities, which lack the offset, go under `waveforms`."""
    unit: Literal["m", "cm", "mm", "um", "nm"] | None = None
    """The unit of files that state none. Default: m."""
    columns: list[str] | None = None
    """Headings for text files that have none, such as [time, east_m, north_m, up_m]."""
    time_system: Literal["utc", "gps"] = "utc"
    """The clock of files that do not say. GPS time has been 18 s ahead of UTC since 2017."""
    utc_offset_h: float = Field(0.0, ge=-12, le=14)
    """For files on local time that state no zone: 9 for Japan."""
    stations: str | None = None
    """A table of station, longitude and latitude. It overrides the positions in the files."""
    per_station: dict[str, SiteSettings] = {}
    """By site name, such as {NAST: {weight: 0.5}}."""
    already_filtered: FilteredPositions | None = None
    dt_s: Positive | None = None
    """The step to resample to. Default: an eighth of the shortest period."""
    window_s: WindowLimits | None = None
    """Limits on the length of a window. Default: none; it lasts until the rupture's waves have passed."""
    sigma_m: Positive | dict[str, Positive] | None = None
    """One sigma, or those of some sites. Default: each component's noise, with the model's error."""
    most_sites: int = Field(60, ge=1)
    """A larger network is thinned to this many, spread in azimuth and distance."""
    exclude: list[str] = []
    """Sites, or channels such as PB.P595.00.LXZ or P595.Z, not to use."""

    def paths(self) -> dict[str, str | list[str] | None]:
        own = {f"per_station.{name}.layers": each.layers for name, each in self.per_station.items()}
        return {"files": self.files, "stations": self.stations, **own}

    def shortest_period_s(self, magnitude: float) -> float:
        if self.period_s:
            return self.period_s[0]
        held_s = self.already_filtered.period_s[0] if self.already_filtered else 0.0
        return max(usual_band_s(magnitude)[0], _LEAST_USUAL_S, held_s)

    def reader(self, study: "VolumeStudy") -> Call:
        layered = [name for name, own in self.per_station.items() if own.layers]
        own = [study.files[f"high_rate_gnss.per_station.{name}.layers"] for name in layered]
        files = {
            "records": study.files["high_rate_gnss.files"],
            "positions": study.files["high_rate_gnss.stations"],
            "own_layers": [path for paths in own for path in paths],
            "layers": study.files["layers"],
        }
        unused: dict[str, Any] = {"files": True, "stations": True, "per_station": {"__all__": {"layers"}}}
        reading = self.model_dump(mode="json", exclude=unused) | {
            "event": asdict(study.event),
            "magnitude": study.magnitude,
            "box": study.wave_box("set1"),
            "shortest_s": self.shortest_period_s(study.magnitude),
            "stations_with_layers": layered,
        }
        return Call(
            "faultvolume.data.high_rate_gnss.processing.process_positions", files, {"reading": reading}
        )

    def centroid_reader(self, study: "VolumeStudy", magnitude: float) -> Call:
        reader = self.reader(study)
        longest_s = (self.period_s and self.period_s[1]) or float("inf")
        shortest_s = centroid_band_s(magnitude, (self.shortest_period_s(magnitude), longest_s))[0]
        reading = reader.settings["reading"] | {"shortest_s": shortest_s, "dt_s": None}
        return replace(reader, settings={"reading": reading})

    def fit_figures(self, study: "VolumeStudy", files: Mapping[str, str]) -> dict[str, Drawing]:
        mapped, box = {**files, "overlays": "overlays.h5"}, {"box": study.boxes["set1"]}
        return {
            "high_rate_gnss_fits": Drawing(f"{_FIGURES}.draw_fits", files),
            "high_rate_gnss_map": Drawing(f"{_FIGURES}.draw_map", mapped, box),
        }

    @model_validator(mode="after")
    def _has_one_clock(self) -> Self:
        if self.time_system == "gps" and self.utc_offset_h:
            raise ValueError("GPS time has no zones; take out time_system or utc_offset_h")
        return self
