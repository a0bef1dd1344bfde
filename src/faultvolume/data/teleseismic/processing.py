"""From raw counts to windows of P and SH displacement: remove the response, rotate, align and screen."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.teleseismic.alignment import picked_onset_s, station_shifts_s
from faultvolume.data.teleseismic.dataset import Teleseismic, trace_name
from faultvolume.data.teleseismic.reading import FarStation, channels_of, read_stations_afar, sensors_of
from faultvolume.data.teleseismic.screening import crowding_weights, miscalibrated
from faultvolume.data.waveforms.passband import Passband
from faultvolume.data.waveforms.processing import applied_filter, check_band, displacement, given_sigmas
from faultvolume.data.waveforms.reading import reworded
from faultvolume.data.waveforms.records import Correction, Handling, Record, Remarks, UnusableError
from faultvolume.data.waveforms.seismograms import period_for
from faultvolume.errors import InputError, some
from faultvolume.greens.teleseismic.rays import Rays
from faultvolume.greens.teleseismic.tracing import trace_rays
from faultvolume.model.frame import Event, unit_vector
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import Box

# The speed of a slow rupture, as a share of the S velocity at the hypocentre.
_SLOW_RUPTURE = 0.6
# A window opens this many of the shortest periods before the onset, and at least this long.
_LEAD_PERIODS, _LEAST_LEAD_S = 1.5, 10.0
# The filter settles in this many of its longest periods.
_SETTLING_PERIODS = 3
_LEAST_SIGNAL_TO_NOISE = 2.0
# A good model misses about this share of a trace's amplitude. Noise counts against that.
_MODEL_ERROR = 0.4


@dataclass(frozen=True)
class _Wave:
    """One phase at one station. It is due `due_s` after the origin, and a header may hold its `pick_s`."""

    station: FarStation
    phase: str
    due_s: float
    records: list[Record]
    pick_s: float | None

    @property
    def name(self) -> str:
        return trace_name(self.station.name, self.phase)

    @property
    def direction(self) -> Array:
        """Up, or to the right of the waves' heading."""
        return unit_vector(0.0, -90.0) if self.phase == "P" else unit_vector(self.station.heading_deg + 90)

    @property
    def shares(self) -> Array:
        """What each record adds to the motion in that direction."""
        axes = unit_vector([r.azimuth_deg for r in self.records], [r.dip_deg for r in self.records])
        shares = self.direction @ np.linalg.pinv(axes, rtol=0.3)
        if np.linalg.norm(shares @ axes - self.direction) > 0.05:
            raise UnusableError("needs a vertical channel" if self.phase == "P" else "needs two horizontals")
        return shares


def read_teleseismic(
    reading: Mapping[str, Any], records: Sequence[Path], positions: Path | None, layers: Layers
) -> Teleseismic:
    """From files to the data set.

    Parameters
    ----------
    reading
        From `TeleseismicSettings.reader`.
    records
        Files of records and of their metadata.
    positions
        A table of stations, which overrides the files.
    layers
        The study's. With the box, they set the length of the windows.
    """
    remarks, depth_km = Remarks(), reading["event"]["depth_km"]
    stations, handling = read_stations_afar(reading, records, positions, remarks)
    length_s = _length_s(Box(**reading["box"]), Event(**reading["event"]), layers, reading["band_s"][0])
    length_s = float(np.clip(length_s, *(reading["window_s"] or (0, np.inf))))
    wanted = _wanted(stations, reading["phases"], handling, remarks)

    data = None
    if wanted:
        paths = [(p, at.distance_deg, at.azimuth_deg, reading["t_star_s"][p]) for at, p in wanted]
        rays = trace_rays(depth_km, *zip(*paths, strict=True))
        waves = [
            _best_sensor(station, phase, float(due_s), handling, length_s, remarks)
            for (station, phase), due_s in zip(wanted, rays.travel_s, strict=True)
        ]
        if found := [each for each in waves if each]:
            usable = rays.subset(np.array([each is not None for each in waves]))
            data = _windows(found, usable, reading, handling, length_s, remarks)
    if not data:
        remarks.nothing_is_left()
    if remarks.problems:
        raise InputError("\n".join(_own(remarks.problems)))
    assert data
    return replace(data, notes=_own(remarks.notes), left_out=_own(remarks.left_out))


def _own(lines: Sequence[str]) -> tuple[str, ...]:
    """The shared readers name keys of the waveforms section."""
    return reworded(list(dict.fromkeys(lines)), {"waveforms.": "teleseismic."})


def _length_s(box: Box, event: Event, layers: Layers, shortest_s: float) -> float:
    """Until a slow rupture has crossed the box, and the S wave from there has come back off the surface."""
    cells, vs_km_s = box.cells(), layers.vs_at(event.depth_km)
    front_s = cells.distance_from(event.hypocentre_km) / (_SLOW_RUPTURE * vs_km_s)
    echo_s = [2 * depth_km / layers.mean_vs_above(depth_km) for depth_km in cells.position_km[:, 2]]
    return float(np.max(front_s + echo_s) + 2 * shortest_s)


def _wanted(
    stations: Sequence[FarStation], phases: Sequence[str], handling: Handling, remarks: Remarks
) -> list[tuple[FarStation, str]]:
    wanted = []
    for phase in sorted(phases):
        holding = [each for each in stations if sensors_of(each, phase)]
        if lacking := [each.name for each in stations if not sensors_of(each, phase)]:
            kind = "vertical" if phase == "P" else "horizontal"
            remarks.notes.append(f"{some(lacking)}: no {kind} channel, so no {phase} wave.")
        for station in holding:
            if (name := trace_name(station.name, phase)) in handling.exclude:
                remarks.left_out.append(f"{name} is named in teleseismic.exclude.")
            else:
                wanted.append((station, phase))
    for station in stations:
        letters = {each.channel[-1:] for own in station.site.sensors.values() for each in own}
        if unknown := set(handling.corrections.get(station.name, Correction()).flip) - letters:
            remarks.problems.append(
                f"teleseismic.per_station.{station.name}.flip names {', '.join(sorted(unknown))}. Give the "
                f"last letter of a channel: {', '.join(sorted(letters))}."
            )
    return wanted


def _best_sensor(
    station: FarStation, phase: str, due_s: float, handling: Handling, length_s: float, remarks: Remarks
) -> _Wave | None:
    sensors, name = sensors_of(station, phase), trace_name(station.name, phase)
    for at, recordings in enumerate(sensors):
        first, notes = recordings[0], list[str]()
        try:
            records = channels_of(station.name, recordings, handling, due_s, length_s, notes)
            clock_s = handling.corrections.get(station.name, Correction()).time_shift_s - handling.origin
            wave = _Wave(station, phase, due_s, records, first.pick and first.pick + clock_s)
            _ = wave.shares
        except UnusableError as reason:
            remarks.left_out.append(f"{name}{f' ({first.id[:-1]})' * (len(sensors) > 1)} {reason}.")
        else:
            remarks.notes += notes
            if spare := [each[0].id[:-1] for each in sensors[at + 1 :]]:
                remarks.left_out.append(f"{name} is taken from {first.id[:-1]}, and not {', '.join(spare)}.")
            return wave
    return None


def _shifts_s(waves: Sequence[_Wave], handling: Handling, most_s: float, notes: list[str]) -> Array:
    """How late each wave is. S is seldom clear enough to pick, so it starts with its station's P."""
    given: dict[str, dict[str, float]] = {"P": {}, "SH": {}}
    picked: dict[str, float | None] = {}
    for wave in waves:
        name, record = wave.station.name, wave.records[0]
        own = handling.corrections.get(name, Correction())
        if (pick_s := own.p_pick_s if wave.phase == "P" else own.s_pick_s) is not None:
            given[wave.phase][name] = record.start_s + pick_s - wave.due_s
        elif wave.phase == "P" and most_s:
            in_header = wave.pick_s is not None and abs(wave.pick_s - wave.due_s) <= most_s
            onset_s = wave.pick_s if in_header else picked_onset_s(record, wave.due_s, most_s)
            picked[name] = None if onset_s is None else onset_s - wave.due_s
    shifts_s = station_shifts_s(given["P"], picked, notes)
    usual_s = float(np.median(list(shifts_s.values()))) if picked else 0.0
    return np.array([(shifts_s | given[each.phase]).get(each.station.name, usual_s) for each in waves])


def _windows(
    waves: Sequence[_Wave],
    rays: Rays,
    reading: Mapping[str, Any],
    handling: Handling,
    length_s: float,
    remarks: Remarks,
) -> Teleseismic | None:
    every = [record for wave in waves for record in wave.records]
    shortest_s, longest_s = reading["band_s"]
    passband = Passband(
        shortest_s, longest_s, applied=applied_filter(reading["already_filtered"], every, remarks)
    )
    dt_s = reading["dt_s"] or passband.shortest_s / 8
    lead_s = dt_s * math.ceil(max(_LEAD_PERIODS * passband.shortest_s, _LEAST_LEAD_S) / dt_s)
    times_s = dt_s * np.arange(math.ceil((lead_s + length_s) / dt_s)) - lead_s
    shifts_s = _shifts_s(waves, handling, reading["most_shift_s"], remarks.notes)
    traces, noises_m, kept = [], [], np.zeros(len(waves), bool)
    for at, (wave, shift_s) in enumerate(zip(waves, shifts_s, strict=True)):
        try:
            trace, noise_m = _trace(wave, passband, wave.due_s + shift_s, times_s, remarks.notes)
        except (UnusableError, InputError) as reason:
            remarks.left_out.append(f"{wave.name} {str(reason).rstrip('.')}.")
        else:
            traces.append(trace)
            noises_m.append(noise_m)
            kept[at] = True
    if not traces:
        return None
    waves, ones = [each for each, used in zip(waves, kept, strict=True) if used], np.ones(len(traces))
    sizes_m = np.array([np.sqrt(np.mean(each**2)) for each in traces])
    data = Teleseismic(
        station=tuple(each.name for each in waves),
        component=tuple(each.phase for each in waves),
        passband=passband,
        dt_s=dt_s,
        notes=(),
        position_km=np.array([each.station.site.position_km for each in waves]),
        direction=np.array([each.direction for each in waves]),
        first_sample=np.zeros(len(traces), int),
        samples=np.array([len(each) for each in traces]),
        sigma_m=ones,
        weight=np.array([handling.corrections.get(each.station.name, Correction()).weight for each in waves]),
        values_m=np.concatenate(traces),
        rays=rays.subset(kept),
        lead_s=lead_s,
        period_s=period_for(lead_s + length_s, passband.shortest_s),
        shift_s=shifts_s[kept],
        signal_to_noise=np.divide(sizes_m, noises_m, out=0 * ones, where=np.array(noises_m) > 0),
    )
    odd = miscalibrated(data)
    remarks.left_out += [f"{name} {reason}." for name, reason in odd.items()]
    return _weighted(data.without(odd), reading["sigma_m"], remarks)


def _trace(
    wave: _Wave, passband: Passband, onset_s: float, times_s: Array, notes: list[str]
) -> tuple[Array, float]:
    """Displacement at these times after the onset, as far as the record lasts; and the RMS of that before.

    That noise is 0 where too little comes before to measure it.
    """
    check_band(wave.name, wave.records, passband, notes)
    start_s = max(onset_s - _SETTLING_PERIODS * passband.longest_s, *(r.start_s for r in wave.records))
    end_s, dt_s = min(each.end_s for each in wave.records), times_s[1] - times_s[0]
    if start_s > onset_s - 1 or end_s < onset_s + times_s[-1] / 4:
        raise UnusableError(f"does not hold its pick, {onset_s:.0f} s after the origin")
    # The filter looks a little ahead, so it would see the record's end.
    held = times_s[onset_s + times_s < end_s - passband.shortest_s]
    if len(held) < len(times_s):
        notes.append(f"{wave.name} ends early: {held[-1]:.0f} s of a {times_s[-1]:.0f} s window are used.")
    # The first half of what comes before is tapered, and the second is noise.
    before = max(0, math.floor(((onset_s - start_s) / 2 + times_s[0]) / dt_s))
    sampled_s, trace = onset_s + held[0] + dt_s * np.arange(-before, len(held)), np.zeros(before + len(held))
    for record, share in zip(wave.records, wave.shares, strict=True):
        inside = (record.times_s >= start_s) & (record.times_s < sampled_s[-1] + 10 * passband.shortest_s)
        counts, raw_s = record.counts[inside], record.times_s[inside]
        taper = np.sin(np.pi / 2 * np.minimum(2 * (raw_s - start_s) / (onset_s - start_s), 1)) ** 2
        level = np.average(counts, weights=taper * (raw_s < onset_s))
        cut = replace(record, counts=taper * (counts - level), start_s=raw_s[0])
        trace += share * displacement(cut, passband, sampled_s)
    if before * dt_s < 2 * passband.shortest_s:
        return trace[before:], 0.0
    noise_m, signal_m = (float(np.sqrt(np.mean(part**2))) for part in np.split(trace, [before]))
    if signal_m < _LEAST_SIGNAL_TO_NOISE * noise_m:
        raise UnusableError(f"is only {signal_m / noise_m:.1f} times as large as the noise before it")
    return trace[before:], noise_m


def _weighted(
    data: Teleseismic, sigma_m: float | Mapping[str, float] | None, remarks: Remarks
) -> Teleseismic:
    """A nodal wave is weak, but what the earth scatters into it is not. So the usual size counts too."""
    sizes_m, phases = data.station_rms(), np.array(data.component)
    usual_m = np.array([np.median(sizes_m[phases == each]) for each in phases])
    ratios = np.where(data.signal_to_noise > 0, data.signal_to_noise, np.inf)
    own_m = np.sqrt((sizes_m**2 + usual_m**2) / 2 + (sizes_m / ratios / _MODEL_ERROR) ** 2)
    sigmas_m = own_m if sigma_m is None else given_sigmas(sigma_m, data.station, remarks)
    return replace(data, sigma_m=sigmas_m, weight=data.weight * crowding_weights(data))
