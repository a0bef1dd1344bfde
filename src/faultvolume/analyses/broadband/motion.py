"""Horizontal ground motion at 0.1 to 10 Hz: its peaks, durations and spectra, and how it is read and written.

Simulated and recorded motion are measured alike. No measure depends on how the sensor was oriented.
"""

import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.fft import next_fast_len
from scipy.interpolate import make_interp_spline

from faultvolume.arrays import Array, measured
from faultvolume.data.waveforms.passband import Passband
from faultvolume.data.waveforms.processing import corrected_displacement, rotate
from faultvolume.data.waveforms.reading import own_names, read_sensors, reworded
from faultvolume.data.waveforms.records import Geometry, Handling, Remarks, Sensor, UnusableError
from faultvolume.formats.tables.places import read_stations
from faultvolume.formats.tables.table import SYNTHETIC_REMARK, csv_text
from faultvolume.model.frame import Event
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import Mesh

BAND, DT_S = Passband(0.1, 10.0), 0.01
QUANTITIES = {"acceleration": "m/s²", "velocity": "m/s", "displacement": "m"}
COMPONENTS = ("north", "east")
MEASURES = {"pga": "pga_m_s2", "pgv": "pgv_m_s", "pgd": "pgd_m", "duration": "duration_s"}
MEASURE_AXIS = "(PGA, PGV, PGD, 5-95% duration)"
MEASURE_UNITS = "m/s2, m/s, m, s"
FREQUENCIES_HZ = np.geomspace(0.1, 10, 41)
PERIODS_S = FREQUENCIES_HZ.copy()
_DAMPING = 0.05
_AXES = "station, (true north, true east), sample"
_UNITS = dict(zip(QUANTITIES, ("m_s2", "m_s", "m"), strict=True))
_ANGLES = np.radians(np.arange(180))
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
# A spline of this degree has the right curvature to 0.01% at 10 Hz, but only some way from its ends.
_DEGREE, _MARGIN = 7, 16


@dataclass(frozen=True)
class Motions:
    """Sample k is `start_s + k * dt_s` after the origin."""

    station: tuple[str, ...]
    start_s: float
    dt_s: float
    acceleration: Array = measured("m/s2", _AXES)
    velocity: Array = measured("m/s", _AXES)
    displacement: Array = measured("m", _AXES)

    @classmethod
    def of(cls, by_station: dict[str, Array], start_s: float) -> "Motions":
        """Each station's motion is (quantity, component, sample)."""
        return cls(tuple(by_station), start_s, DT_S, *np.stack(list(by_station.values()), axis=1))

    @property
    def times_s(self) -> Array:
        return self.start_s + self.dt_s * np.arange(self.acceleration.shape[2])

    def at(self, station: str) -> Array:
        """(quantity, component, sample)."""
        row = self.station.index(station)
        return np.array([self.acceleration[row], self.velocity[row], self.displacement[row]])


def median_peak(pair: Array) -> float:
    """RotD50: the median over all horizontal directions of the peak along each."""
    # No sample nearer the centre than the least peak can be a peak, and a few samples bound that.
    few = pair[:, np.abs(_DIRECTIONS[::30] @ pair).argmax(axis=1)]
    outer = pair[:, np.hypot(*pair) >= 0.999 * np.abs(_DIRECTIONS @ few).max(axis=1).min()]
    return float(np.median(np.abs(_DIRECTIONS @ outer).max(axis=1)))


def strong_span_s(acceleration: Array) -> Array:
    """When the two components' Arias intensity reaches 5% and 95%, after the first sample."""
    built_up = np.cumsum(np.sum(np.square(acceleration, dtype=float), axis=0))
    return DT_S * np.searchsorted(built_up, np.array([0.05, 0.95]) * built_up[-1])


def measures(motion: Array) -> Array:
    """Those of MEASURES, from (quantity, component, sample)."""
    return np.array([*map(median_peak, motion), np.ptp(strong_span_s(motion[0]))])


def smoothed_power(pair: Array, frequencies_hz: Array, octaves: float) -> Array:
    """The squared Fourier amplitude, as a mean over both components and a band about each frequency."""
    # Padding puts several harmonics in the narrowest band.
    length = next_fast_len(max(pair.shape[1], math.ceil(6 / (octaves * frequencies_hz[0] * DT_S))), real=True)
    power = np.mean(np.abs(np.fft.rfft(pair, length) * DT_S) ** 2, axis=0)
    edges = np.searchsorted(
        np.fft.rfftfreq(length, DT_S), np.outer(frequencies_hz, 2 ** (octaves * np.array([-0.5, 0.5])))
    )
    return np.array([power[low:high].mean() for low, high in edges])


def fourier_spectrum(acceleration: Array) -> Array:
    """In m/s, at FREQUENCIES_HZ, over a third of an octave."""
    return np.sqrt(smoothed_power(acceleration, FREQUENCIES_HZ, 1 / 3))


def response_spectrum(acceleration: Array) -> Array:
    """The response spectrum at 5% damping, as RotD50.

    An oscillator of natural frequency w and damping h has the pseudo-acceleration
    w^2 / (s^2 + 2 h w s + w^2) times the ground's, where s = 2 pi i f.

    Parameters
    ----------
    acceleration : array (2, sample)
        North and east, in m/s², at steps of `DT_S`.

    Returns
    -------
    array
        Peak pseudo-acceleration in m/s², at `PERIODS_S`.
    """
    peaks = []
    for period_s in PERIODS_S:
        natural = 2 * np.pi / period_s
        # It must ring down before the record comes round again, and be sampled finely enough to peak.
        length = next_fast_len(acceleration.shape[1] + math.ceil(6 / (_DAMPING * natural * DT_S)), real=True)
        finer = math.ceil(30 * DT_S / period_s)
        s = 2j * np.pi * np.fft.rfftfreq(length, DT_S)
        gain = natural**2 / (s**2 + 2 * _DAMPING * natural * s + natural**2)
        peaks.append(
            median_peak(finer * np.fft.irfft(np.fft.rfft(acceleration, length) * gain, finer * length))
        )
    return np.array(peaks)


def event_geometry(event: Event, layers: Layers, extent_km: Array | None = None) -> Geometry:
    """On a map about that event's own epicentre. It is a point, unless `extent_km` lists others."""
    places = event.hypocentre_km[None] if extent_km is None else extent_km
    ones = np.ones(len(places))
    cells = Mesh(places, np.outer(ones, [1, 1]), ones, ones, np.outer(ones, [1, 1, 1]), np.ones(3))
    return Geometry(event.frame, layers, cells, event.hypocentre_km)


def read_event(
    paths: Sequence[Path],
    positions: Path | None,
    handling: Mapping[str, Any],
    key: str,
    time: str,
    geometry: Geometry,
) -> tuple[list[Sensor], Remarks]:
    """One earthquake's raw records, large or small. One with no absolute time is set on a pick.

    `positions` is a table of stations, `key` is where the config names the files, and `time` is the origin.
    """
    places, table_notes = read_stations(positions) if positions else ({}, [])
    how = Handling.of(handling, time, may_pick=True, positions=places, shared=True)
    sensors, remarks = read_sensors(paths, how, geometry)
    own_time = key.replace(".files", ".time") if "small_events" in key else "event.time"
    names = own_names("broadband") | {"event.time": own_time, "waveforms.files": key}
    parts = (table_notes + remarks.notes, remarks.left_out, remarks.problems)
    return sensors, Remarks(*(list(reworded(lines, names)) for lines in parts))


def span_s(sensor: Sensor) -> tuple[float, float]:
    """The times that all its channels cover."""
    return max(r.start_s for r in sensor.records), min(r.end_s for r in sensor.records)


def recorded_motion(sensor: Sensor, times_s: Array, notes: list[str]) -> Array:
    """A sensor's records as horizontal motion in the band: (quantity, component, sample).

    `times_s` are at steps of `DT_S`. The motion is zero where there is no record.
    """
    dt_s = max(record.dt_s for record in sensor.records)
    if dt_s * BAND.highest_hz > 0.5 + 1e-4:
        raise UnusableError(f"has {1 / dt_s:g} samples a second, and 10 Hz needs {2 * BAND.highest_hz:g}")
    wider = times_s[0] + DT_S * np.arange(-_MARGIN, len(times_s) + _MARGIN)
    traces = np.array(
        [corrected_displacement(record, sensor, BAND, wider, notes) for record in sensor.records]
    )
    components = {name: trace for name, _, trace in rotate(sensor.records, traces)}
    if not {"N", "E"} <= components.keys():
        raise UnusableError("lacks two horizontal channels")
    spline = make_interp_spline(wider, np.array([components["N"], components["E"]]), _DEGREE, axis=1)
    start_s, end_s = span_s(sensor)
    return np.array([spline(times_s, order) for order in (2, 1, 0)]) * (
        (times_s >= start_s) & (times_s <= end_s)
    )


@dataclass(frozen=True)
class Spectra:
    """Of horizontal acceleration: smoothed Fourier amplitude, and RotD50 response at 5% damping."""

    station: tuple[str, ...]
    frequency_hz: Array = measured("Hz", "frequency")
    fourier: Array = measured("m/s", "station, frequency")
    period_s: Array = measured("s", "period")
    response: Array = measured("m/s2", "station, period")

    @classmethod
    def of(cls, motions: Motions) -> "Spectra":
        return cls(
            motions.station,
            FREQUENCIES_HZ,
            np.array([fourier_spectrum(pair) for pair in motions.acceleration]),
            PERIODS_S,
            np.array([response_spectrum(pair) for pair in motions.acceleration]),
        )


@dataclass(frozen=True)
class Comparison:
    """`observed` holds only the stations that recorded the main shock, over the simulation's times."""

    spectra: Spectra
    observed: Motions | None
    observed_spectra: Spectra | None
    notes: tuple[str, ...]


def compare(motions: Motions, sensors: Sequence[Sensor], notes: Sequence[str] = ()) -> Comparison:
    """Simulated `motions` beside the main shock's records, from `sensors` at the same stations."""
    found, notes = {}, list(notes)
    for sensor in sensors:
        try:
            found[sensor.name] = recorded_motion(sensor, motions.times_s, notes)
        except UnusableError as reason:
            notes.append(f"{sensor.name} {reason}.")
            continue
        fades_s = motions.start_s + strong_span_s(motions.at(sensor.name)[0])[1]
        if (end_s := span_s(sensor)[1]) < fades_s:
            notes.append(
                f"{sensor.name} ends at {end_s:.0f} s, while the simulated shaking is strong until "
                f"{fades_s:.0f} s. Its peaks and duration may be too small."
            )
        if (longest_s := min(record.longest_s or np.inf for record in sensor.records)) < BAND.longest_s:
            notes.append(
                f"{sensor.name} was filtered by its provider, and lacks periods above {longest_s:.3g} s."
            )
    observed = Motions.of(found, motions.start_s) if found else None
    return Comparison(Spectra.of(motions), observed, Spectra.of(observed) if observed else None, tuple(notes))


def seed_codes(stations: Sequence[str]) -> dict[str, str]:
    """A name that miniSEED's five characters cannot hold becomes S0001, S0002 and so on."""
    spare = (code for number in range(1, 10_000) if (code := f"S{number:04}") not in stations)
    return {name: name if re.fullmatch(r"[A-Za-z0-9]{1,5}", name) else next(spare) for name in stations}


def miniseed(motions: Motions, quantity: str, origin_time: str) -> bytes:
    """In SI units. Network SY and instrument X are SEED's codes for what no sensor recorded."""
    from obspy import Stream, Trace, UTCDateTime  # ObsPy is slow to import

    shared = {"network": "SY", "delta": motions.dt_s, "starttime": UTCDateTime(origin_time) + motions.start_s}
    traces = [
        Trace(values.astype(np.float32), shared | {"station": code, "channel": f"HX{letter}"})
        for code, pair in zip(seed_codes(motions.station).values(), getattr(motions, quantity), strict=True)
        for letter, values in zip("NE", pair, strict=True)
    ]
    # ObsPy writes from a C callback, where a full disk would go unnoticed.
    content = io.BytesIO()
    Stream(traces).write(content, format="MSEED")
    return content.getvalue()


def motion_table(motions: Motions, synthetic: bool) -> str:
    times = motions.times_s.round(6)
    columns: dict[str, Any] = {
        "station": [name for name in motions.station for _ in times],
        "time_s": np.tile(times, len(motions.station)),
    }
    for quantity, unit in _UNITS.items():
        for axis, component in enumerate(COMPONENTS):
            columns[f"{quantity}_{component}_{unit}"] = getattr(motions, quantity)[:, axis].ravel().tolist()
    return csv_text(columns, SYNTHETIC_REMARK if synthetic else "")
