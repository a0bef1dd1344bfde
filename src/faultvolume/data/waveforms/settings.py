"""The config's `waveforms` section, and the keys that other sections of records share with it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationError, model_validator

from faultvolume.model.scaling import centroid_band_s, usual_band_s
from faultvolume.settings import (
    Analysis,
    Call,
    DataSettings,
    Drawing,
    NonNegative,
    Positive,
    Range,
    Section,
    Values,
    WindowLimits,
)

if TYPE_CHECKING:
    from faultvolume.study.plan import VolumeStudy

_FIGURES = "faultvolume.data.waveforms.figures"
Band = Range[Annotated[float, Field(ge=0.1, le=1000)]]
Quantity = Literal["displacement", "velocity", "acceleration"]
Unit = Literal["m", "cm", "mm", "nm", "gal", "g"]


def check_unit(quantity: Quantity | None, unit: Unit | None) -> None:
    if unit and not quantity:
        raise ValueError("unit needs quantity too; add it")
    if unit in ("g", "gal") and quantity != "acceleration":
        raise ValueError(f"{unit} is a unit of acceleration, not of {quantity}; correct one of the two")


class AlreadyFiltered(Section):
    """The digital Butterworth band-pass that the records have been through. Kernels pass through it too."""

    period_s: Range[Annotated[float, Field(gt=0, le=1000)]]
    """Its corners."""
    poles: int = Field(4, ge=1, le=8)
    """At each corner."""
    passes: Literal[1, 2] = 1
    """1 is causal; 2 is forwards and backwards."""


class BaselineSettings(Section):
    """The repair of steps in the baseline of velocity and acceleration. It does not depend on the band."""

    repair: bool = True
    """With false, only the level before the first wave is removed, and steps are noted."""
    least_drift_percent: NonNegative = 5.0
    """A step is removed if it makes over this share of the unfiltered displacement while waves pass."""


def _one_or_two(times_s: list[float]) -> list[float]:
    if len(times_s) > 2 or times_s != sorted(times_s):
        raise ValueError("give one time, or two with the earlier first")
    return times_s


class StationBaseline(Section):
    """One station's repair of its baseline. Times are in seconds after the origin."""

    repair: bool | None = None
    """Default: waveforms.baseline.repair."""
    least_drift_percent: NonNegative | None = None
    """Default: waveforms.baseline.least_drift_percent."""
    step_s: dict[str, Annotated[Values[float], AfterValidator(_one_or_two)]] = {}
    """When a channel steps, by its last letter, as in {N: 13.2} or {N: [10, 16]}. Default: estimated."""
    fit_s: Range[float] | None = None
    """The quiet tail whose trend gives a step's size. Default: chosen from those after the last wave."""

    @model_validator(mode="after")
    def _steps_are_repaired(self) -> Self:
        if self.step_s and self.repair is False:
            raise ValueError("step_s asks for a repair; take out that, or repair")
        return self


class StationSettings(Section):
    """What sets one station apart from the rest."""

    layers: str | None = None
    """A table of layers for its waves. Default: the study's."""
    weight: Positive = 1.0
    """Multiplies its rows, so 0.5 gives it a quarter of the say."""
    time_shift_s: float = 0.0
    """Added to its clock: positive moves the record later."""
    turn_deg: float | None = Field(None, ge=-360, le=360)
    """Added to the azimuths of its horizontal channels.

    For channels 1 and 2 that state none, the azimuth of 1.
    """
    flip: list[str] = []
    """Channels whose sign is reversed, by their last letter, such as [Z]."""
    p_pick_s: float | None = None
    """For a record with no absolute time: when P arrives, after its first sample. Default: picked."""
    s_pick_s: float | None = None
    """The same for S, for a record that starts after P."""
    baseline: StationBaseline = StationBaseline()


class AlignSettings(Section):
    """Use records with no absolute time. Each is set on a pick, then shifted to fit the others' model."""

    most_shift_s: float = Field(1.5, ge=0, le=30)
    """The bound on the shift from the pick."""


class WaveformSettings(DataSettings):
    """Strong-motion or broadband records."""

    title = "Stations used"
    timed = True

    files: Values[str]
    """Files, folders, globs or archives of records and their metadata. Formats are detected."""
    period_s: Band | None = None
    """The band to fit. Default: 2 to 20 s, or already_filtered's from 2 s up; with `box: auto`, by Mw."""
    quantity: Quantity | None = None
    """What files hold that do not say, in SI units unless `unit` is given."""
    unit: Unit | None = None
    """The unit of those files: a length (so cm is cm/s for velocity), or gal or g for acceleration."""
    columns: list[str] | None = None
    """For records in plain columns with no headings, such as [time, north, east, up]."""
    utc_offset_h: float = Field(0.0, ge=-12, le=14)
    """For files on local time whose format states no zone: 9 for Japan."""
    stations: str | None = None
    """A table of station, longitude and latitude. It overrides the positions in the files."""
    per_station: dict[str, StationSettings] = {}
    """By station name, such as {CLC: {weight: 0.5}}."""
    align: AlignSettings | None = None
    already_filtered: AlreadyFiltered | None = None
    baseline: BaselineSettings = BaselineSettings()
    dt_s: Positive | None = None
    """The step to resample to. Default: an eighth of the shortest period."""
    window_s: WindowLimits | None = None
    """Limits on the length of a window. Default: none; it lasts until the rupture's waves have passed."""
    sigma_m: Positive | dict[str, Positive] | None = None
    """One sigma, or one for each station. Default: each station's RMS."""
    exclude: list[str] = []
    """Stations, sensors such as CI.CLC..HH, or channels such as CI.CLC..HHZ, not to use."""

    def paths(self) -> dict[str, str | list[str] | None]:
        own = {f"per_station.{name}.layers": each.layers for name, each in self.per_station.items()}
        return {"files": self.files, "stations": self.stations, **own}

    def reader(self, study: "VolumeStudy") -> Call:
        return Call(
            "faultvolume.data.waveforms.processing.process_records",
            study.record_files | {"layers": study.files["layers"]},
            {"reading": study.reading(processed=True)},
        )

    def centroid_reader(self, study: "VolumeStudy", magnitude: float) -> Call:
        reader, band_s = self.reader(study), centroid_band_s(magnitude, self.band_s)
        if band_s == self.band_s:
            return reader
        reading = reader.settings["reading"] | {"band_s": band_s, "refiltered": True, "dt_s": None}
        return replace(reader, settings={"reading": reading})

    def shortest_period_s(self, magnitude: float) -> float:
        return self.band_s[0]

    def fit_figures(self, study: "VolumeStudy", files: Mapping[str, str]) -> dict[str, Drawing]:
        return {"waveform_fits": Drawing(f"{_FIGURES}.draw_waveform_fits", files)}

    def exclusion_figures(self, study: "VolumeStudy", files: Mapping[str, Any]) -> dict[str, Drawing]:
        settings = {"leave_out": list(study.leave_out.values())}
        return {"left_out_fits": Drawing(f"{_FIGURES}.draw_left_out_fits", files, settings, "exclusion")}

    def reading(self, *, processed: bool) -> dict[str, Any]:
        """The keys that reading uses. Green's functions need only positions, so the band's are apart."""
        keys = {"exclude", "quantity", "unit", "utc_offset_h"}
        keys |= {"columns"} if self.columns else set()
        unused = {"layers"} if processed else {"layers", "weight", "baseline"}
        corrections = {
            name: station.model_dump(exclude=unused, exclude_defaults=True)
            for name, station in self.per_station.items()
        }
        settings: dict[str, Any] = {
            "may_pick": self.align is not None,
            "stations_with_layers": [name for name, own in self.per_station.items() if own.layers],
            "corrections": {name: given for name, given in corrections.items() if given or processed},
        }
        if processed:
            keys |= {"already_filtered", "baseline", "dt_s", "window_s", "sigma_m"}
            settings |= {"band_s": self.band_s, "refiltered": self.refiltered}
        return settings | self.model_dump(mode="json", include=keys)

    @property
    def band_s(self) -> tuple[float, float]:
        if self.period_s or not self.already_filtered:
            return self.period_s or (2.0, 20.0)
        shortest, longest = self.already_filtered.period_s
        return max(shortest, min(2.0, longest / 2)), longest

    @property
    def refiltered(self) -> bool:
        """A backward pass rings before P, where the zero level is taken, so it needs a band-pass after it."""
        given = self.already_filtered
        return bool(not given or self.period_s or given.passes == 2 or self.band_s != given.period_s)

    @model_validator(mode="after")
    def _unit_suits_quantity(self) -> Self:
        check_unit(self.quantity, self.unit)
        return self

    @model_validator(mode="after")
    def _samples_the_band(self) -> Self:
        if self.dt_s and self.dt_s > self.band_s[0] / 4:
            raise ValueError(f"dt_s would alias the band; give {self.band_s[0] / 4:g} or less")
        return self


def with_usual_band(section: dict[str, Any], magnitude: float) -> dict[str, Any]:
    """A section of records as the user wrote it, with the `period_s` that suits Mw if it has none."""
    if section.get("period_s") is not None:
        return section
    shortest_s, longest_s = usual_band_s(magnitude)
    if section.get("already_filtered"):
        try:
            held_s = AlreadyFiltered.model_validate(section["already_filtered"]).period_s
        except ValidationError:
            return section  # The section's own check names the fault.
        # The provider's long corner is trusted, so only the short end can be unsuitable.
        shortest_s, longest_s = min(shortest_s, held_s[1] / 2), held_s[1]
        if shortest_s <= held_s[0]:
            return section
    return section | {"period_s": (shortest_s, longest_s)}


# A clock's error and a pick belong to one record. These belong to the sensor.
OF_THE_SENSOR = frozenset({"turn_deg", "flip"})


class ReadsRecords(Analysis):
    quantity: Quantity | None = None
    """What files hold that do not say. Default: waveforms.quantity."""
    unit: Unit | None = None
    """The unit of those files, as in waveforms.unit. It needs `quantity`."""
    utc_offset_h: Annotated[float, Field(ge=-12, le=14)] | None = None
    """For files on local time whose format states no zone. Default: waveforms.utc_offset_h."""
    stations: str | None = None
    """A table of station, longitude and latitude. Default: waveforms.stations."""
    exclude: list[str] = []
    """Stations, sensors or channels not to use here. waveforms.exclude does not apply."""

    def handling(
        self, waveforms: WaveformSettings | None, corrected: frozenset[str] = OF_THE_SENSOR
    ) -> dict[str, Any]:
        """`corrected` are the keys of `waveforms.per_station` that apply."""
        units = waveforms if waveforms and not self.quantity else self
        inherited_h = waveforms.utc_offset_h if waveforms else 0.0
        return {
            "exclude": self.exclude,
            "quantity": units.quantity,
            "unit": units.unit,
            "utc_offset_h": inherited_h if self.utc_offset_h is None else self.utc_offset_h,
            "baseline": waveforms.baseline.model_dump() if waveforms else {},
            **({"columns": waveforms.columns} if waveforms and waveforms.columns else {}),
            "corrections": {
                name: given
                for name, station in (waveforms.per_station if waveforms else {}).items()
                if (given := station.model_dump(include=set(corrected), exclude_defaults=True))
            },
        }

    @model_validator(mode="after")
    def _unit_suits_quantity(self) -> Self:
        check_unit(self.quantity, self.unit)
        return self
