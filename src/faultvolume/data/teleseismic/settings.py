"""The config's `teleseismic` section."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from faultvolume.data.waveforms.settings import Band, StationSettings, WaveformSettings
from faultvolume.model.scaling import centroid_band_s, teleseismic_band_s
from faultvolume.settings import Call, Drawing, Positive, Section, Values, WindowLimits, picked

if TYPE_CHECKING:
    from faultvolume.study.plan import VolumeStudy

_FIGURES = "faultvolume.data.teleseismic.figures"
TStar = Annotated[float, Field(ge=0, le=10)]


class FarAlignSettings(Section):
    """Each record is set on its P onset, since the earth's 3-D structure moves that by seconds."""

    most_shift_s: float = Field(6.0, ge=0, le=30)
    """How far from its predicted time the onset is sought. With 0, no record is moved before the search."""


class FarStationSettings(StationSettings):
    """What sets one distant station apart from the rest."""

    layers: None = None
    """Not used: every distant station stands on the same crust."""
    p_pick_s: float | None = None
    """When P arrives, after the record's first sample. Default: SAC's header `a`, or else picked."""
    s_pick_s: float | None = None
    """The same for S. Default: predicted, and moved as P is."""
    baseline: None = None  # type: ignore[assignment]
    """Not used: distant waves do not tilt a sensor."""


class TeleseismicSettings(WaveformSettings):
    """Broadband records at 30 to 90 degrees, for their P and SH waves."""

    title = "Teleseismic waves used"
    is_far = True

    period_s: Band | None = None
    """The band to fit. Default: by Mw, from a seventh of the usual duration to three times it."""
    phases: Values[Literal["P", "SH"]] = ["P", "SH"]
    """P is taken from the vertical channel, and SH from the two horizontals."""
    t_star_p_s: TStar = 1.0
    """The attenuation of P along its path."""
    t_star_s_s: TStar = 4.0
    """That of S."""
    per_station: dict[str, FarStationSettings] = {}  # type: ignore[assignment]
    """By station name, such as {KOWA: {weight: 0.5}}."""
    align: FarAlignSettings = FarAlignSettings()  # type: ignore[assignment]
    baseline: None = None  # type: ignore[assignment]
    """Not used: distant waves do not tilt a sensor."""
    columns: None = None
    """Not used: bare columns have no response."""
    window_s: WindowLimits | None = None
    """Limits on a window's length after the onset. Default: none; it lasts until the depth phases end."""
    sigma_m: Positive | dict[str, Positive] | None = None
    """One sigma, or one for each trace, as in {KOWA P: 1e-5}. Default: from its size and its noise."""
    exclude: list[str] = []
    """Stations, sensors, channels, or traces such as `KOWA SH`, not to use."""

    def paths(self) -> dict[str, str | list[str] | None]:
        return {"files": self.files, "stations": self.stations}

    def band_for(self, magnitude: float) -> tuple[float, float]:
        if self.period_s:
            return self.period_s
        shortest_s, longest_s = teleseismic_band_s(magnitude)
        if self.already_filtered:
            longest_s = min(longest_s, self.already_filtered.period_s[1])
            shortest_s = max(min(shortest_s, longest_s / 2), self.already_filtered.period_s[0])
        return shortest_s, longest_s

    def shortest_period_s(self, magnitude: float) -> float:
        return self.band_for(magnitude)[0]

    def reader(self, study: "VolumeStudy") -> Call:
        files = {
            "records": study.files["teleseismic.files"],
            "positions": study.files["teleseismic.stations"],
            "layers": study.files["layers"],
        }
        reading = self.reading(processed=True) | picked(self, "phases")
        reading |= {
            "event": asdict(study.event),
            "box": study.wave_box("set1"),
            "band_s": self.band_for(study.magnitude),
            "t_star_s": {"P": self.t_star_p_s, "SH": self.t_star_s_s},
            "most_shift_s": self.align.most_shift_s,
        }
        return Call("faultvolume.data.teleseismic.processing.read_teleseismic", files, {"reading": reading})

    def centroid_reader(self, study: "VolumeStudy", magnitude: float) -> Call:
        reader, band_s = self.reader(study), centroid_band_s(magnitude, self.band_for(magnitude))
        reading = reader.settings["reading"] | {"band_s": band_s, "dt_s": None, "sigma_m": None}
        return replace(reader, settings={"reading": reading})

    def fit_figures(self, study: "VolumeStudy", files: Mapping[str, str]) -> dict[str, Drawing]:
        return {"teleseismic_fits": Drawing(f"{_FIGURES}.draw_fits", files)}

    def exclusion_figures(self, study: "VolumeStudy", files: Mapping[str, Any]) -> dict[str, Drawing]:
        return {}

    @model_validator(mode="after")
    def _samples_the_band(self) -> Self:
        if self.dt_s and not (self.period_s and self.dt_s <= self.period_s[0] / 4):
            raise ValueError("dt_s needs a period_s that starts at four times it, or more")
        return self
