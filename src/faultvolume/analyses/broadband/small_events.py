"""Small earthquakes' records as empirical Green's functions.

Each is cut to the part that is its event's own, and used in the band where it stands above the noise. The
events' ratios to one another give their corner frequencies, and each segment of the fault takes one event.
"""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import least_squares

from faultvolume.analyses.broadband.motion import (
    DT_S,
    FREQUENCIES_HZ,
    event_geometry,
    read_event,
    recorded_motion,
    smoothed_power,
    span_s,
)
from faultvolume.analyses.broadband.source import (
    LOWEST_HZ,
    SHALLOWEST_KM,
    USUAL_STRESS_DROP_MPA,
    BroadbandSource,
    corner_hz,
    pulse_spectrum,
)
from faultvolume.arrays import Array, measured
from faultvolume.data.waveforms.records import Sensor, UnusableError
from faultvolume.errors import InputError
from faultvolume.model.frame import Event, LocalFrame
from faultvolume.model.layers import SAME_SITE_KM, Layers, first_arrival_s
from faultvolume.model.tensors import moment_of_magnitude

# At this ratio of amplitudes, noise is a quarter of the power.
LEAST_SIGNAL_TO_NOISE = 2.0
# A shallower event sends out mostly surface waves, unlike the slip at depth that it would stand for.
SHALLOW_KM = 2.0
_FARTHEST_KM = 1000.0
# A layered earth says little of real waves above this.
_HIGHEST_CROSSOVER_HZ = 2.0
_SCORED_HZ = FREQUENCIES_HZ[FREQUENCIES_HZ > 0.99 * LOWEST_HZ]
_UNMEASURED_CROSSOVER_HZ = 1.0
_NOISE_S, _LEAST_NOISE_S = 10.0, 2.0
_BEFORE_P_S, _SHORTEST_CODA_S, _LONGEST_CODA_S = 0.5, 5.0, 60.0
_ENVELOPE_S = 2.0
# The coda ends at this share of its peak, or this many times the noise.
_FAINT, _NEAR_NOISE = 0.03, 1.5
# Shaking that grows again by this factor is another earthquake.
_REVIVAL = 3.0
# Standard deviations of natural logarithms: a factor of 3 in stress drop, which goes as the corner
# cubed; and what radiation and path do to the level of one record.
_CORNER_SCATTER, _RECORD_SCATTER = np.log(3) / 3, 0.3


@dataclass(frozen=True)
class GivenEvent(Event):
    """A small event as the config gives it."""

    magnitude: float
    corner_hz: float | None = None


@dataclass(frozen=True)
class SmallEvents:
    time: tuple[str, ...]
    magnitude: Array = measured("Mw", "event")
    corner_hz: Array = measured("Hz", "event")
    stress_drop_mpa: Array = measured("MPa", "event")
    position_km: Array = measured("km", "event, (north, east, down)")

    def __len__(self) -> int:
        return len(self.time)

    def moment_nm(self, event: int) -> float:
        return moment_of_magnitude(self.magnitude[event])


@dataclass(frozen=True)
class Cut:
    """One record. Times are after its own origin, and `crossover_hz` is NaN if it is too noisy to use."""

    start_s: float
    acceleration: Array
    window_s: tuple[float, float]
    signal_to_noise: Array
    crossover_hz: float


@dataclass(frozen=True)
class SmallRecords:
    """A row for each small event at each station. A row too noisy to use has NaN as its crossover."""

    events: SmallEvents
    station: tuple[str, ...]
    notes: tuple[str, ...]
    event: Array = measured("counted from 1", "row")
    position_km: Array = measured("km", "row, (north, east)")
    true_north_deg: Array = measured("degrees from grid north", "row")
    start_s: Array = measured("s after the small event's origin", "row")
    acceleration: Array = measured("m/s2", "row, (true north, true east), sample at 0.01 s")
    window_s: Array = measured("s after the small event's origin", "row, (start, end)")
    crossover_hz: Array = measured("Hz", "row")
    frequency_hz: Array = measured("Hz", "frequency")
    signal_to_noise: Array = measured("1", "row, frequency")

    @classmethod
    def of(
        cls, events: SmallEvents, rows: Sequence[tuple[int, str, Array, float, Cut]], notes: Sequence[str]
    ) -> "SmallRecords":
        """Each row is the event's number, the station's name, position and north, and the record."""
        numbers, names, places, norths, cuts = zip(*rows, strict=True)
        samples = max(cut.acceleration.shape[1] for cut in cuts)
        return cls(
            events,
            names,
            tuple(notes),
            np.array(numbers),
            np.array(places),
            np.array(norths),
            np.array([cut.start_s for cut in cuts]),
            np.array(
                [np.pad(c.acceleration, ((0, 0), (0, samples - c.acceleration.shape[1]))) for c in cuts]
            ),
            np.array([cut.window_s for cut in cuts]),
            np.array([cut.crossover_hz for cut in cuts]),
            _SCORED_HZ,
            np.array([cut.signal_to_noise for cut in cuts]),
        )

    def usable(self) -> dict[str, dict[int, int]]:
        """The row of each station and event, counted from 0. Stations nearest the epicentre come first."""
        found: dict[str, dict[int, int]] = {}
        for row in np.argsort(np.hypot(*self.position_km.T), kind="stable"):
            if np.isfinite(self.crossover_hz[row]):
                found.setdefault(self.station[row], {})[int(self.event[row]) - 1] = int(row)
        return {station: dict(sorted(rows.items())) for station, rows in found.items()}

    def times_s(self, row: int) -> Array:
        return self.start_s[row] + DT_S * np.arange(self.acceleration.shape[2])

    def windowed(self, row: int) -> Array:
        return self.acceleration[row] * _taper(self.times_s(row), *self.window_s[row])


def read_small_events(
    event: Event,
    small_events: Sequence[GivenEvent],
    layers: Layers,
    positions: Path | None,
    handling: Mapping[str, Any],
    crossover_hz: float | None,
    **files: Sequence[Path],
) -> SmallRecords:
    """Read the small events' records, cut a Green's function from each, and fit the events' corners.

    Parameters
    ----------
    event
        The main shock, on whose map all is placed.
    small_events, layers
        As in the config.
    positions, handling
        A table of stations, and what else the config adds to the files.
    crossover_hz
        The config's, or None to measure each record's.
    **files
        Each small event's records and metadata, as `event1`, `event2` and so on.

    Returns
    -------
    SmallRecords
    """
    frame, notes, problems, rows = event.frame, list[str](), list[str](), []
    events, places = _placed(small_events, frame, layers, notes), dict[str, Array]()
    for number, given in enumerate(small_events, 1):
        geometry = event_geometry(replace(given, depth_km=events.position_km[number - 1, 2]), layers)
        key = f"broadband.small_events[{number}].files"
        sensors, remarks = read_event(files[f"event{number}"], positions, handling, key, given.time, geometry)
        for sensor in sensors:
            longitude, latitude = geometry.frame.to_geographic(*sensor.position_km)
            place = np.array(frame.to_local(longitude, latitude))
            if (apart_km := np.linalg.norm(places.setdefault(sensor.name, place) - place)) > SAME_SITE_KM:
                problems.append(
                    f"{key}: {sensor.name} is {apart_km:.3g} km from its place in an earlier small event's "
                    "files. Give its position in broadband.stations, or list it in broadband.exclude."
                )
            s_wave_s = geometry.arrivals(sensor.name, sensor.position_km).s_s
            try:
                cut = cut_record(sensor, s_wave_s, crossover_hz, remarks.notes)
                rows.append(
                    (number, sensor.name, place, float(frame.true_north_deg(longitude, latitude)), cut)
                )
            except UnusableError as reason:
                remarks.left_out.append(f"{sensor.name} {reason}.")
            except InputError as error:
                problems.append(str(error))
        problems += remarks.problems
        notes += [f"Small event {number}: {line}" for line in remarks.left_out + remarks.notes]
    notes += [
        f"broadband.exclude names {name}, which no small event's files hold."
        for name in handling["exclude"]
        if not any(f": {name} is named in" in note for note in notes)
    ]
    if not (problems or any(np.isfinite(cut.crossover_hz) for *_, cut in rows)):
        reasons = "".join(f"\n  {note}" for note in notes)
        problems.append(f"broadband.small_events has no record that can be used. Add a clearer one.{reasons}")
    if problems:
        raise InputError("\n".join(dict.fromkeys(problems)))
    logging.getLogger(__name__).info("\n".join(notes))
    free = np.array([given.corner_hz is None for given in small_events])
    return with_fitted_corners(SmallRecords.of(events, rows, notes), layers, free)


def _placed(given: Sequence[GivenEvent], frame: LocalFrame, layers: Layers, notes: list[str]) -> SmallEvents:
    """On the main shock's map, each with its given corner or that of the usual stress drop."""
    places, usual_hz = [], []
    for number, event in enumerate(given, 1):
        depth_km = max(event.depth_km, SHALLOWEST_KM)
        if depth_km != event.depth_km:
            notes.append(
                f"Small event {number}: its depth of {event.depth_km:g} km is taken as {depth_km:g} km."
            )
        places.append([*frame.to_local(event.longitude, event.latitude), depth_km])
        if not np.linalg.norm(np.array(places[-1])) < _FARTHEST_KM:
            raise InputError(
                f"broadband.small_events[{number}] is more than {_FARTHEST_KM:g} km from the epicentre. "
                "Check the signs of its longitude and latitude."
            )
        moment_nm = moment_of_magnitude(event.magnitude)
        usual_hz.append(corner_hz(moment_nm, USUAL_STRESS_DROP_MPA, layers.vs_at(depth_km)))
    corners = np.array([event.corner_hz or usual for event, usual in zip(given, usual_hz, strict=True)])
    return SmallEvents(
        tuple(event.time for event in given),
        np.array([event.magnitude for event in given]),
        corners,
        USUAL_STRESS_DROP_MPA * (corners / usual_hz) ** 3,
        np.array(places),
    )


def cut_record(sensor: Sensor, s_wave_s: float, crossover_hz: float | None, notes: list[str]) -> Cut:
    """Window a small event's record, and find the frequency above which it stands clear of the noise.

    Small events come in swarms, so the noise is what came just before P, and the next event is cut off.

    Parameters
    ----------
    sensor
        Its records, in time after the small event's origin.
    s_wave_s
        When S should arrive.
    crossover_hz
        The config's, or None to take the foot of the widest band that is twice the noise.
    notes
        Cautions are added to it.

    Returns
    -------
    Cut
    """
    opens_s, (first_s, last_s) = sensor.first_wave_s - _BEFORE_P_S, span_s(sensor)
    steps = math.floor((opens_s - _NOISE_S) / DT_S), math.ceil((s_wave_s + _LONGEST_CODA_S) / DT_S)
    times = DT_S * np.arange(*steps)
    acceleration = recorded_motion(sensor, times, notes)[0]
    before = acceleration[:, (times >= first_s) & (times < opens_s)]
    measurable = before.shape[1] * DT_S >= _LEAST_NOISE_S
    noise = float(np.sqrt(np.mean(before**2))) if measurable else 0.0
    window = opens_s, min(last_s, _coda_end_s(acceleration, times, s_wave_s, noise))
    taper = _taper(times, *window)
    ratio = np.full(len(_SCORED_HZ), np.nan)
    if measurable:
        # A bell would waste most of the few long periods that the noise window holds.
        flat = np.sin(np.pi / 2 * np.minimum(1, 3 * np.bartlett(before.shape[1]))) ** 2
        signal_power = smoothed_power(acceleration * taper, _SCORED_HZ, 1.0) / (taper @ taper)
        noise_power = smoothed_power(before * flat, _SCORED_HZ, 1.0) / (flat @ flat)
        ratio = np.sqrt(signal_power / np.maximum(noise_power, 1e-12 * signal_power))
    if crossover_hz is None:
        crossover_hz = _crossover_hz(sensor, ratio, before.shape[1] * DT_S, notes)
    if (
        np.isfinite(crossover_hz)
        and (weak := (crossover_hz < _SCORED_HZ) & (ratio < LEAST_SIGNAL_TO_NOISE)).any()
    ):
        notes.append(
            f"{sensor.name} is under twice its noise between {_SCORED_HZ[weak][0]:.2g} and "
            f"{_SCORED_HZ[weak][-1]:.2g} Hz, where the motion will be too strong."
        )
    return Cut(float(times[0]), acceleration, window, ratio, crossover_hz)


def _crossover_hz(sensor: Sensor, ratio: Array, noise_s: float, notes: list[str]) -> float:
    """The foot of the widest band that stands above the noise."""
    # A provider's high-pass still bends the phase an octave above its corner.
    lowest_hz = max(LOWEST_HZ, *(2 / (record.longest_s or np.inf) for record in sensor.records))
    if noise_s < _LEAST_NOISE_S:
        foot_hz = _UNMEASURED_CROSSOVER_HZ
        notes.append(
            f"{sensor.name} has under {_LEAST_NOISE_S:g} s before P to measure noise in, so it is trusted "
            f"from {max(foot_hz, lowest_hz):.2g} Hz up. Set broadband.crossover_hz if you know better."
        )
    else:
        edges = np.flatnonzero(np.diff(np.pad(ratio >= LEAST_SIGNAL_TO_NOISE, 1))).reshape(-1, 2)
        widest = edges[np.argmax(np.diff(edges))] if len(edges) else None
        clear = widest is not None and _SCORED_HZ[widest[1] - 1] >= _HIGHEST_CROSSOVER_HZ
        # The noise is known only at periods that fit twice into its window.
        foot_hz = max(_SCORED_HZ[widest[0]], 2 / noise_s) if widest is not None and clear else np.inf
    crossover_hz = float(max(foot_hz, lowest_hz))
    if crossover_hz > _HIGHEST_CROSSOVER_HZ:
        notes.append(
            f"{sensor.name} is not used: it is under twice its noise at {_HIGHEST_CROSSOVER_HZ:g} Hz."
        )
        return np.nan
    return crossover_hz


def _coda_end_s(acceleration: Array, times_s: Array, s_wave_s: float, noise: float) -> float:
    power = uniform_filter1d(np.mean(acceleration**2, axis=0), round(_ENVELOPE_S / DT_S))
    envelope = np.sqrt(np.maximum(power, 0))
    # Real S waves come later than those of a rock model.
    near_s = np.flatnonzero((times_s > s_wave_s - 1) & (times_s < 1.3 * s_wave_s + 3))
    if not envelope[near_s].any():
        raise UnusableError("shows no horizontal motion when S should come")
    peak = near_s[envelope[near_s].argmax()]
    coda = envelope[peak:]
    faded = coda < max(_FAINT * coda[0], _NEAR_NOISE * noise)
    ends = np.flatnonzero(faded | (coda > _REVIVAL * np.minimum.accumulate(coda)))
    last = coda[: ends[0] + 1].argmin() if len(ends) else len(coda) - 1
    return float(min(times_s[-1], max(times_s[peak + last], times_s[peak] + _SHORTEST_CODA_S)))


def _taper(times_s: Array, start_s: float, end_s: float) -> Array:
    ramps = np.minimum((times_s - start_s) / _BEFORE_P_S, (end_s - times_s) / _ENVELOPE_S)
    return np.sin(np.pi / 2 * np.clip(ramps, 0, 1)) ** 2


def s_paths(layers: Layers, sources_km: Array, station_km: Array, least_km: float) -> tuple[Array, Array]:
    """The S wave's size from unit moment, 1 / (r sqrt(density Vs^5)), and its travel time, by ray theory.

    A source has some extent, so r is no less than `least_km`.
    """
    depth_km, away_km = sources_km[:, 2], np.linalg.norm(sources_km[:, :2] - station_km, axis=1)
    stiffness = np.sqrt(layers.density_g_cm3 * layers.vs_km_s**5)[layers.index_at(depth_km)]
    travel_s = [first_arrival_s(layers, "S", *path) for path in zip(depth_km, away_km, strict=True)]
    return 1 / (np.maximum(np.hypot(away_km, depth_km), least_km) * stiffness), np.array(travel_s)


def path_q(layers: Layers, depth_km: Array, weights: Array | None = None) -> float:
    """Paths share the ground beneath the station, and differ in the rock about their sources."""
    return float(1 / np.average(1 / layers.qs[layers.index_at(depth_km)], weights=weights))


def with_fitted_corners(records: SmallRecords, layers: Layers, free: Array) -> SmallRecords:
    """Fit the small events' corner frequencies to their spectral ratios.

    Small events at one station should give one Green's function, once each has its path and its source
    taken out. Stress drops scatter widely, and one that is wrong passes straight into the main shock's
    motion. So this minimises

        sum over records of ((g - the station's mean g) / 0.3)^2 + sum over events of (d / (ln 3 / 3))^2,

    where g is the mean log spectrum of a Green's function, and d is the change in the log of a corner.

    Parameters
    ----------
    records
        With the corners to start from. An event that shares no station keeps its own.
    layers
        For the paths.
    free : array of bool
        The events whose corners may move.

    Returns
    -------
    SmallRecords
        With the new corners, and stress drops that go as their cubes.
    """
    events = records.events
    stations = [_levels(records, layers, rows) for rows in records.usable().values() if len(rows) > 1]
    if not (stations and free.any()):
        return records

    def changes(steps: Array) -> Array:
        whole = np.zeros(len(events))
        whole[free] = steps
        return np.exp(whole)

    def residuals(steps: Array) -> Array:
        corners, parts = events.corner_hz * changes(steps), [steps / _CORNER_SCATTER]
        for own, band_hz, levels in stations:
            sources = np.abs([pulse_spectrum(2j * np.pi * band_hz, corners[event]) for event in own])
            greens = np.mean(levels - np.log(sources), axis=1)
            parts.append((greens - greens.mean()) / _RECORD_SCATTER)
        return np.concatenate(parts)

    change = changes(least_squares(residuals, np.zeros(free.sum())).x)
    fitted = replace(
        events, corner_hz=events.corner_hz * change, stress_drop_mpa=events.stress_drop_mpa * change**3
    )
    return replace(records, events=fitted)


def _levels(records: SmallRecords, layers: Layers, rows: dict[int, int]) -> tuple[list[int], Array, Array]:
    """A station's events, the band where all are clear, and their log spectra less moment and path."""
    own, at = list(rows), list(rows.values())
    band_hz, places = (
        _SCORED_HZ[records.crossover_hz[at].max() <= _SCORED_HZ],
        records.events.position_km[own],
    )
    size, travel_s = s_paths(layers, places, records.position_km[at[0]], 1.0)
    spectra = np.sqrt([smoothed_power(records.windowed(row), band_hz, 1 / 3) for row in at])
    expected = size * [records.events.moment_nm(event) for event in own]
    loss = np.pi * np.outer(travel_s, band_hz) / path_q(layers, places[:, 2])
    return own, band_hz, np.log(spectra / expected[:, None]) + loss


def claimed_segments(source: BroadbandSource, segments: Sequence[Sequence[int]]) -> dict[int, int]:
    """The event, from 0, that the config gives to each segment's number."""
    claims = {segment: event for event, own in enumerate(segments) for segment in own}
    for segment, event in claims.items():
        if segment not in source.segment_numbers:
            raise InputError(
                f"broadband.small_events[{event + 1}].segments names {segment}, but the slip model's "
                f"segments with slip are {', '.join(map(str, source.segment_numbers))}. Name one of those."
            )
    return claims


def choose_events(
    source: BroadbandSource, events: SmallEvents, usable: Sequence[int], claims: dict[int, int]
) -> Array:
    """For each segment, one of the `usable` events: its own, or else the nearest to its centroid."""
    deep = [event for event in usable if events.position_km[event, 2] >= SHALLOW_KM] or list(usable)
    apart_km = np.linalg.norm(source.centroids_km[:, None] - events.position_km[deep], axis=2)
    return np.array(
        [
            claims[number] if claims.get(number) in usable else deep[nearest]
            for number, nearest in zip(source.segment_numbers, apart_km.argmin(axis=1), strict=True)
        ]
    )
