"""The config's `broadband` section, and its jobs' arguments, with what they inherit from `waveforms`."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from faultvolume.data.waveforms.settings import OF_THE_SENSOR, ReadsRecords
from faultvolume.errors import InputError
from faultvolume.settings import Drawing, Origin, Positive, Section, Values

if TYPE_CHECKING:
    from faultvolume.study.study import Study

Hertz = Annotated[float, Field(ge=0.2, le=2)]


class SmallEventSettings(Origin):
    """A small earthquake near the fault, whose records serve as Green's functions."""

    depth_km: float = Field(ge=-9, le=800)
    """Below the top of the layers. Less than 0.1 km is taken as 0.1 km."""
    magnitude: float = Field(ge=0, le=7)
    """Taken as its moment magnitude."""
    files: Values[str]
    """Files, folders, globs or archives of its records and their metadata."""
    corner_hz: Annotated[float, Field(ge=0.05, le=100)] | None = None
    """Of its source spectrum. Default: that of 5 MPa, corrected by its ratios to the other small events."""
    segments: Values[Annotated[int, Field(ge=1)]] | None = None
    """Segments that must use it. Default: each segment takes the small event nearest its centroid."""


class ImpulseSettings(Section):
    """The impulses that give slip its high frequencies."""

    at: Literal["peak", "onset"] = "peak"
    """When each comes: at the peak of slip velocity, or when slip starts."""
    stress_drop_mpa: float = Field(5.0, ge=0.01, le=100)
    """The main shock's Brune stress drop. The impulses grow as its 2/3 power."""
    above_hz: Hertz | None = None
    """They hold no lower frequencies. Default: where the slip model stops resolving, up to `lowpass_hz`."""
    most_slip_velocity_m_s: Positive | None = None
    """A faster subfault gets the impulse of one this fast. Default: no limit."""
    least_slip_percent: float = Field(0.0, ge=0, le=100)
    """Only subfaults with this share of the peak slip have impulses."""


class BroadbandSettings(ReadsRecords):
    """Broadband ground motion, from a slip model and small earthquakes' records."""

    title = "Broadband motion"

    small_events: list[SmallEventSettings] = Field(min_length=1)
    """Motion is simulated at each station that has a usable record of one."""
    slip_file: str | None = None
    """A slip model with timing, in FSP or SRF. Default: the study's surface model."""
    records: Values[str] | None = None
    """The main shock's, to compare with. Default: waveforms.files, unless already filtered. [] for none."""
    lowpass_hz: Hertz = 1.0
    """Slip velocity is low-passed here."""
    longest_slip_s: Annotated[float, Field(ge=0.1)] | None = None
    """Each subfault's slip is gathered into its strongest span of this length. Default: no limit."""
    impulse: ImpulseSettings = ImpulseSettings()
    crossover_hz: Hertz | None = None
    """Below it, Green's functions come from the layers. Default: where each record sinks into its noise."""
    seed: int = Field(0, ge=0)
    """For where the impulses fall within their patches."""

    def paths(self) -> dict[str, str | list[str] | None]:
        own = {f"small_events[{n}].files": event.files for n, event in enumerate(self.small_events, 1)}
        return {"slip_file": self.slip_file, "records": self.records or [], "stations": self.stations, **own}

    def needs_inversion(self) -> str | None:
        return None if self.slip_file else "name an FSP or SRF file in broadband.slip_file"

    def reads_waveforms(self) -> bool:
        return self.records is None

    def figures(self, study: "Study") -> dict[str, Drawing]:
        draw = f"{__package__}.figures.draw"
        simulation = {"simulation": "broadband/simulation.h5"}
        comparison = {"comparison": "broadband/comparison.h5"}
        records = {"records": "broadband/small_events.h5"}
        return {
            "broadband_motion": Drawing(f"{draw}_motion", simulation | comparison),
            "broadband_spectra": Drawing(f"{draw}_spectra", simulation | comparison | records),
            "broadband_source": Drawing(f"{draw}_source", simulation),
            "broadband_small_events": Drawing(f"{draw}_small_events", simulation | records),
        }

    def station_table(self, study: "Study") -> list[Path]:
        return study.files["broadband.stations"] or study.files["waveforms.stations"]

    def small_event_files(self, study: "Study") -> dict[str, list[Path]]:
        numbers = range(1, len(self.small_events) + 1)
        return {f"event{n}": study.files[f"broadband.small_events[{n}].files"] for n in numbers}

    def records_key(self, study: "Study") -> str:
        """The key that names the main shock's records."""
        waveforms = study.settings.waveforms
        # Records that were band-passed for the inversion have lost the frequencies to compare.
        inherited = self.records is None and waveforms and not waveforms.already_filtered
        return "waveforms.files" if inherited else "broadband.records"

    def small_event_arguments(self, study: "Study") -> dict[str, Any]:
        events = [each.model_dump(mode="json", exclude={"files", "segments"}) for each in self.small_events]
        return {
            "event": study.event,
            "small_events": events,
            "handling": self.handling(study.settings.waveforms),
            "crossover_hz": self.crossover_hz,
        }

    def simulation_arguments(self, study: "Study") -> dict[str, Any]:
        """It refuses a study whose slip would have no timing."""
        waveforms = study.settings.waveforms
        if not (self.slip_file or waveforms):
            raise InputError(
                f"{study.path}: broadband needs slip velocity, and geodesy alone says nothing of time. "
                "Add a waveforms section, or name an FSP or SRF file in broadband.slip_file."
            )
        recipe = self.model_dump(include={"lowpass_hz", "longest_slip_s"}) | self.impulse.model_dump()
        recipe["fitted_to_hz"] = 1 / waveforms.band_s[0] if waveforms and not self.slip_file else None
        return {
            "event": study.event,
            "recipe": recipe,
            "stations_with_layers": study.reading(processed=False)["stations_with_layers"]
            if waveforms
            else [],
            "segments": [each.segments or [] for each in self.small_events],
            "seed": self.seed,
        }

    def comparison_arguments(self, study: "Study") -> dict[str, Any]:
        corrected = OF_THE_SENSOR | {"time_shift_s", "p_pick_s", "s_pick_s", "baseline"}
        return {
            "event": study.event,
            "handling": self.handling(study.settings.waveforms, corrected),
            "records_key": self.records_key(study),
        }

    @model_validator(mode="after")
    def _one_event_a_segment(self) -> Self:
        claims = Counter(segment for event in self.small_events for segment in event.segments or [])
        if shared := [str(segment) for segment, count in claims.items() if count > 1]:
            raise ValueError(f"several small events name segment {', '.join(shared)}; leave it to one")
        return self
