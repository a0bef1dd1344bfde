"""What the steps from files to waveforms pass between them: records, sensors, and a study's settings.

A `Recording` is what a file says. It becomes a `Record` once its direction, unit and time after the origin
are known, and the records of one instrument make a `Sensor`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.waveforms.dataset import Stations
from faultvolume.errors import InputError
from faultvolume.formats.records.recording import DERIVATIVES, Recording
from faultvolume.model.frame import LocalFrame
from faultvolume.model.layers import Layers, StationLayers, first_arrival_s
from faultvolume.model.mesh import Mesh

# The cure for records with no absolute time.
ALIGNING = "Add `align: {}` to the waveforms section, to set such records on a pick"

# As fractions of the mean S velocity above the hypocentre: a slow rupture, and its surface waves.
_SLOW_RUPTURE, _SLOW_WAVE = 0.6, 0.85


class UnusableError(Exception):
    """A record that is left out. The message continues a sentence that names its station."""


@dataclass(frozen=True)
class Record:
    """One unbroken channel. `scale` turns counts into SI units of `quantity`, in the middle of its band."""

    source: str
    seed_id: str
    azimuth_deg: float
    dip_deg: float
    start_s: float
    dt_s: float
    counts: Array
    quantity: str
    scale: float
    instrument: Callable[[Array], Array] | None = None
    longest_s: float | None = None
    """The longest period that its provider's filter left."""

    @property
    def end_s(self) -> float:
        """The time of the last sample: like `start_s`, in seconds after the origin."""
        return self.start_s + (len(self.counts) - 1) * self.dt_s

    @property
    def times_s(self) -> Array:
        return self.start_s + self.dt_s * np.arange(len(self.counts))

    @property
    def channel(self) -> str:
        return self.seed_id.rpartition(".")[2]

    def between(self, start_s: float, end_s: float) -> Array:
        """The counts between two times after the origin."""
        first, stop = (max(0, int(np.ceil((time - self.start_s) / self.dt_s))) for time in (start_s, end_s))
        return self.counts[first:stop]

    def within(self, start_s: float, end_s: float) -> "Record":
        """The part that lies strictly between two times after the origin."""
        times_s = self.times_s
        first, stop = np.searchsorted(times_s, start_s, "right"), np.searchsorted(times_s, end_s)
        return replace(self, start_s=self.start_s + self.dt_s * int(first), counts=self.counts[first:stop])

    def response(self, frequency_hz: Array) -> Array:
        """The instrument's transfer function, in counts for a metre of displacement."""
        if self.instrument:
            return self.instrument(frequency_hz)
        return (2j * np.pi * frequency_hz) ** DERIVATIVES[self.quantity] / self.scale

    def __str__(self) -> str:
        return f"{self.source}: {self.seed_id}"


@dataclass(frozen=True)
class EarlyOnset:
    """Shaking that starts before any wave should have come."""

    quiet_until_s: float
    lead_s: float | None
    """How early the waves are. None if a filter could have spread this motion ahead of waves on time."""
    certain: bool
    """Whether it is strong and clear enough to be believed without other stations."""


@dataclass(frozen=True)
class Baseline:
    """How a station's baseline is repaired. The fields are the keys of `StationBaseline`, in the config."""

    repair: bool = True
    least_drift_percent: float = 5.0
    step_s: Mapping[str, Sequence[float]] = field(default_factory=dict)
    fit_s: tuple[float, float] | None = None


@dataclass(frozen=True)
class Sensor:
    """The usable channels at one station, and when waves pass there, in seconds after the origin.

    `true_north_deg` is the azimuth of true north on the study's map. A sensor that is not `timed` has no
    absolute time, and was aligned on a pick. Its records are noise until `first_wave_s`, which is the first
    possible arrival unless waves are seen to come sooner.
    """

    name: str
    records: list[Record]
    position_km: Array
    true_north_deg: float
    first_wave_s: float
    last_wave_s: float
    weight: float = 1.0
    timed: bool = True
    format: str = ""
    early_onset: EarlyOnset | None = None
    baseline: Baseline = Baseline()


@dataclass
class Remarks:
    """What reading found: `problems` stop a run, and the rest go in the report."""

    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def nothing_is_left(self) -> None:
        if not self.problems:
            reasons = "".join(f"\n  {line}" for line in self.left_out + self.notes)
            self.problems.append(f"waveforms.files holds no record that can be used.{reasons}")

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError("\n".join(self.problems))


@dataclass(frozen=True)
class Correction:
    """One station's entry in `waveforms.per_station`."""

    weight: float = 1.0
    time_shift_s: float = 0.0
    turn_deg: float | None = None
    flip: Sequence[str] = ()
    p_pick_s: float | None = None
    s_pick_s: float | None = None
    baseline: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Handling:
    """What a study says about its records that their files do not.

    `positions` holds longitude and latitude by station name. If `shared`, these settings serve other sets
    of files too, so they may name stations that this set lacks. Records that were `filtered_two_ways` move
    before their waves come.
    """

    origin_time: str
    exclude: Sequence[str] = ()
    quantity: str | None = None
    unit: str | None = None
    utc_offset_h: float = 0.0
    may_pick: bool = False
    positions: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    corrections: Mapping[str, Correction] = field(default_factory=dict)
    shared: bool = False
    filtered_two_ways: bool = False
    baseline: Mapping[str, Any] = field(default_factory=dict)
    columns: Sequence[str] = ()

    @classmethod
    def of(cls, settings: Mapping[str, Any], origin_time: str, **more: Any) -> "Handling":
        """From a job's settings."""
        given = {key: settings[key] for key in ("exclude", "quantity", "unit", "utc_offset_h")}
        given["columns"] = settings.get("columns", ())
        corrections = {name: Correction(**own) for name, own in settings["corrections"].items()}
        return cls(
            origin_time, corrections=corrections, baseline=settings.get("baseline") or {}, **given, **more
        )

    def baseline_of(self, station: str) -> Baseline:
        """A station's own keys overrule the section's."""
        own = self.corrections.get(station, Correction()).baseline
        return Baseline(**{**self.baseline, **own})

    @property
    def origin(self) -> float:
        """The origin time, in POSIX seconds."""
        return datetime.fromisoformat(self.origin_time).timestamp()


@dataclass(frozen=True)
class Needs:
    """The stations whose files give no position, no unit, or no absolute time."""

    position: list[str]
    unit: list[str]
    time: list[str]


def needs_of(recordings: Sequence[Recording]) -> Needs:
    stations = {record.station for record in recordings}
    return Needs(
        sorted(stations - {r.station for r in recordings if r.longitude is not None}),
        # Counts lack a response, which no unit makes up for.
        sorted(stations - {r.station for r in recordings if r.scale or r.fault}),
        sorted(stations - {r.station for r in recordings if r.start is not None}),
    )


@dataclass(frozen=True)
class Arrivals:
    """When the rupture's waves pass a station, in seconds after the origin.

    Nothing comes before `first_s`, whatever the path. `p_s` and `s_s` are the first arrivals from the
    hypocentre, and the slowest waves from any cell have passed by `last_s`.
    """

    first_s: float
    p_s: float
    s_s: float
    last_s: float


@dataclass(frozen=True)
class Geometry:
    """What arrival times depend on. No setting of the inversion is here, so none moves a window."""

    frame: LocalFrame
    layers: Layers
    cells: Mesh
    hypocentre_km: Array
    own_layers: Mapping[str, Layers] = field(default_factory=dict)

    def arrivals(self, station: str, position_km: Array) -> Arrivals:
        """For a station at (north, east), through its own layers if it has any."""
        layers, place, depth_km = (
            self.own_layers.get(station, self.layers),
            np.append(position_km, 0),
            self.hypocentre_km[2],
        )
        front_s = self.cells.distance_from(self.hypocentre_km) / (
            _SLOW_RUPTURE * self.layers.mean_vs_above(depth_km)
        )
        travel_s = self.cells.distance_from(place) / (_SLOW_WAVE * layers.mean_vs_above(depth_km))
        p_s, s_s = (first_arrival_s(layers, phase, depth_km, float(np.hypot(*position_km))) for phase in "PS")
        first_s = float(np.linalg.norm(place - self.hypocentre_km) / layers.vp_km_s.max())
        return Arrivals(first_s, p_s, s_s, float(np.max(front_s + travel_s)))


def stations_of(sensors: Sequence[Sensor], geometry: Geometry) -> Stations:
    return Stations(
        tuple(sensor.name for sensor in sensors),
        np.array([sensor.position_km for sensor in sensors]),
        np.array([geometry.arrivals(sensor.name, sensor.position_km).first_s for sensor in sensors]),
        np.array([sensor.last_wave_s for sensor in sensors]),
        StationLayers.of(geometry.own_layers),
    )
