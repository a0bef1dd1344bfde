"""From raw counts to windows of filtered displacement.

For each sensor, `process` sets the window, corrects each channel's baseline, removes its response while it
filters and resamples, and rotates the channels to north, east and up.
"""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.fft import next_fast_len

from faultvolume.arrays import Array
from faultvolume.data.waveforms.baseline import MARGIN_S, QUIET_MARGIN_S, levelled
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.data.waveforms.passband import AppliedFilter, Passband
from faultvolume.data.waveforms.reading import RawRecords
from faultvolume.data.waveforms.records import Record, Remarks, Sensor, UnusableError
from faultvolume.data.waveforms.screening import amplitude_warnings
from faultvolume.errors import InputError, some
from faultvolume.model.frame import unit_vector
from faultvolume.model.layers import Layers, StationLayers
from faultvolume.model.spectra import Frequencies

# Doubtful early motion is kept out of the zero level if it changes a station's traces by this share.
_HARMFUL_ONSET = 0.02
# That is judged in a decade of periods that ends at the waves' duration, or at this if they are shorter.
_LEAST_JUDGED_S = 40.0
# A record that starts within this of its first wave is searched sample by sample for earlier motion. That
# is motion of this many times the scatter, after quiet of at least this length and this many samples.
_SHORT_START_S, _ABOVE_SCATTER, _SHORTEST_QUIET_S, _LEAST_SAMPLES = 6.0, 8.0, 0.25, 5
# A provider's high-pass still bends the phase at periods this many times shorter than its corner.
_FILTER_REACH = 2.0
_AXES = {"N": unit_vector(0.0), "E": unit_vector(90.0), "Z": unit_vector(0.0, -90.0)}

# For `above_noise`: the least ratio of RMS displacements, and the longest noise window.
_LEAST_SIGNAL_TO_NOISE = 2.5
_MOST_QUIET_S = 60.0


_LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class Windowing:
    """A window runs from the first wave until half the longest period after the last, within `limits_s`."""

    passband: Passband
    dt_s: float
    limits_s: tuple[float, float] | None = None


def process_records(
    reading: Mapping[str, Any],
    records: Sequence[Path],
    positions: Path | None,
    own_layers: Sequence[Path],
    layers: Layers,
) -> Waveforms:
    """From files to the data set. The arguments are those of `RawRecords`."""
    return checked_waveforms(RawRecords(reading, records, positions, own_layers, layers))


def checked_waveforms(raw: RawRecords, shifts_s: Mapping[str, float] | None = None) -> Waveforms:
    """`waveforms_of`, with one error for all the problems."""
    waveforms = waveforms_of(raw, shifts_s)
    raw.remarks.raise_problems()
    assert waveforms
    for remark in raw.remarks.left_out + raw.remarks.notes:
        _LOG.info(remark)
    return waveforms


def waveforms_of(raw: RawRecords, shifts_s: Mapping[str, float] | None = None) -> Waveforms | None:
    """The records in the band of their reading, or None if there are problems that leave nothing."""
    reading = raw.reading
    records = [record for sensor in raw.sensors for record in sensor.records]
    applied = applied_filter(reading["already_filtered"], records, raw.remarks)
    shortest, longest = reading["band_s"]
    passband = Passband(shortest, longest, applied=applied, refiltered=reading["refiltered"])
    windowing = Windowing(passband, reading["dt_s"] or shortest / 8, reading["window_s"])
    waveforms = process(raw.sensors, windowing, reading["sigma_m"], raw.remarks, shifts_s)
    return waveforms and replace(waveforms, own_layers=StationLayers.of(raw.geometry.own_layers))


def applied_filter(
    given: Mapping[str, Any] | None, records: Sequence[Record], remarks: Remarks
) -> AppliedFilter | None:
    """From the config's `already_filtered`."""
    if not (given and records):
        return None
    steps = [record.dt_s for record in records]
    (shortest, longest), dt_s = given["period_s"], steps[0]
    # Where every rate is far above the band, the digital filters are all alike.
    if max(steps) > 1.0001 * min(steps) and max(steps) > shortest / 40:
        remarks.problems.append(
            "waveforms.already_filtered describes one digital filter, but the records have several "
            "sampling rates. Give records of one rate, or unfiltered ones."
        )
    elif shortest <= 2 * dt_s:
        remarks.problems.append(
            f"waveforms.already_filtered starts at {shortest:g} s, which {records[0]} is sampled "
            f"too coarsely to hold. If it was resampled after filtering, give {2.1 * dt_s:.3g} s."
        )
    else:
        return AppliedFilter(shortest, longest, given["poles"], given["passes"], dt_s)
    return None


def process(
    sensors: Sequence[Sensor],
    windowing: Windowing,
    sigma_m: float | Mapping[str, float] | None,
    remarks: Remarks,
    shifts_s: Mapping[str, float] | None = None,
) -> Waveforms | None:
    """Turn sensors into the waveforms that an inversion fits.

    Parameters
    ----------
    sensors : sequence of Sensor
    windowing : Windowing
        The filter, the sampling interval and the limits on a window's length.
    sigma_m : float, mapping or None
        The data's standard deviation: one for all, one by station name, or None for each station's RMS.
    remarks : Remarks
        It gains what was assumed or left out, and every problem.
    shifts_s : mapping, optional
        Seconds to add to the times of a station's records, by its name.

    Returns
    -------
    Waveforms or None
        Displacement in metres, with directions on the study's map. None if no sensor is left.
    """
    channels, passband = [], windowing.passband
    for sensor in _from_harmful_onsets(sensors, passband.applied, remarks.notes):
        notes: list[str] = []
        try:
            check_band(sensor.name, sensor.records, passband, notes)
            sensor, first, samples = _window(sensor, windowing, notes, remarks.left_out)
            # The window is set first, so that a shift never changes which channels there are.
            if shift_s := (shifts_s or {}).get(sensor.name):
                sensor = replace(
                    sensor, records=[replace(r, start_s=r.start_s + shift_s) for r in sensor.records]
                )
                samples = min(
                    samples, math.floor(min(r.end_s for r in sensor.records) / windowing.dt_s) - first
                )
            times = (first + np.arange(samples)) * windowing.dt_s
            traces = np.array(
                [corrected_displacement(record, sensor, passband, times, notes) for record in sensor.records]
            )
            north = np.exp(1j * np.radians(sensor.true_north_deg))
            for component, (true_north, true_east, up), trace in rotate(sensor.records, traces):
                turned = (true_north + 1j * true_east) * north
                channels.append((sensor, component, (turned.real, turned.imag, up), first, trace))
            remarks.notes += notes
        except UnusableError as reason:
            remarks.left_out.append(f"{sensor.name} {reason}.")
        except InputError as error:
            remarks.problems.append(str(error))
    if not channels:
        remarks.nothing_is_left()
        return None
    channel_sensors, components, directions, firsts, values = zip(*channels, strict=True)
    names = tuple(sensor.name for sensor in channel_sensors)
    waveforms = Waveforms(
        station=names,
        component=components,
        passband=passband,
        dt_s=windowing.dt_s,
        notes=tuple(remarks.notes),
        left_out=tuple(remarks.left_out),
        position_km=np.array([sensor.position_km for sensor in channel_sensors]),
        direction=np.array(directions),
        first_sample=np.array(firsts),
        samples=np.array([len(trace) for trace in values]),
        sigma_m=np.ones(len(names)),
        weight=np.array([sensor.weight for sensor in channel_sensors]),
        values_m=np.concatenate(values),
    )
    remarks.notes += amplitude_warnings(waveforms)
    return replace(
        waveforms,
        notes=tuple(remarks.notes),
        sigma_m=waveforms.station_rms() if sigma_m is None else given_sigmas(sigma_m, names, remarks),
    )


def check_band(name: str, records: Sequence[Record], passband: Passband, notes: list[str]) -> None:
    """Refuse a sensor whose sampling rate, or whose provider's filter, does not cover the band."""
    dt_s = max(record.dt_s for record in records)
    if dt_s * passband.highest_hz > 0.5 + 1e-4:
        raise UnusableError(
            f"is sampled every {dt_s:g} s, too coarsely for periods of {passband.shortest_s:g} s. "
            f"Start waveforms.period_s at {4 * dt_s:g} s or more"
        )
    longest_s = min(record.longest_s or np.inf for record in records)
    if passband.applied or longest_s >= _FILTER_REACH * passband.longest_s:
        return
    text = f"was filtered by its provider, and holds no periods above {longest_s:.3g} s"
    cure = f"End waveforms.period_s at {longest_s / _FILTER_REACH:.3g} s, or give the uncorrected record"
    if longest_s < 0.99 * passband.longest_s:
        raise UnusableError(f"{text}. {cure}")
    notes.append(f"{name} {text}, so the band's long end is a little weak. {cure}.")


def _from_harmful_onsets(
    sensors: Sequence[Sensor], applied: AppliedFilter | None, notes: list[str]
) -> list[Sensor]:
    """Bring first waves forward to doubtful early onsets, where taking those for noise changes the traces.

    The motion may be an early wave, or what a filter spread ahead of one on time. Neither is noise: in the
    zero level it tilts the record's integral, and the tilt then passes for a step in the baseline.
    """
    moved = {own.name: earlier for own in sensors if (earlier := _if_harmed(own, applied))}
    if moved:
        notes.append(
            f"{some(moved)}: the ground already moves before the first wave is due, so the zero level is "
            "taken earlier. Check event.time and the layers, unless the records were low-passed both ways."
        )
    return [moved.get(sensor.name, sensor) for sensor in sensors]


def _quiet_until_s(sensor: Sensor, applied: AppliedFilter | None) -> float:
    """When the sensor's motion starts, if that is before its first wave."""
    if sensor.early_onset:
        return sensor.early_onset.quiet_until_s
    # A pick has already set the first wave, and a band-pass both ways leaves no quiet at all.
    if not sensor.timed or (applied and applied.passes == 2):
        return sensor.first_wave_s
    return min(_first_motion_s(record, sensor.first_wave_s) for record in sensor.records)


def _first_motion_s(record: Record, first_wave_s: float) -> float:
    """When a record that starts shortly before `first_wave_s` leaves the level of its first samples.

    The search for early onsets needs seconds of quiet to settle, which a triggered recorder may not keep.
    """
    if record.start_s < first_wave_s - _SHORT_START_S:
        return first_wave_s
    counts = record.between(record.start_s, first_wave_s - QUIET_MARGIN_S)
    known = max(_LEAST_SAMPLES, round(_SHORTEST_QUIET_S / record.dt_s))
    if len(counts) <= known:
        return first_wave_s
    # Each sample is set against those up to a moment before it, so that a slow start does not hide itself.
    offsets, sizes = counts - counts[0], np.arange(1, len(counts) + 1)
    means = np.cumsum(offsets) / sizes
    scatter = np.sqrt(np.maximum(np.cumsum(offsets**2) / sizes - means**2, 0))
    later = np.arange(known, len(counts))
    before = np.maximum(known - 1, later - known)
    # Coarse records flicker by one count.
    flicker = np.diff(np.unique(record.counts)).min(initial=np.inf)
    moving = np.abs(offsets[later] - means[before]) > _ABOVE_SCATTER * np.maximum(scatter[before], flicker)
    return float(record.times_s[before[moving][0]]) + QUIET_MARGIN_S if moving.any() else first_wave_s


def _if_harmed(sensor: Sensor, applied: AppliedFilter | None) -> Sensor | None:
    """The sensor with its first wave at its early onset, if that changes its traces.

    They are taken in a band of the record's own, so that the study's band does not move the zero level.
    """
    if (quiet_until_s := _quiet_until_s(sensor, applied)) >= sensor.first_wave_s:
        return None
    earlier = replace(sensor, first_wave_s=quiet_until_s)
    longest_s = max(
        _LEAST_JUDGED_S, sensor.last_wave_s - sensor.first_wave_s, *(40 * r.dt_s for r in sensor.records)
    )
    windowing = Windowing(Passband(longest_s / 10, longest_s), longest_s / 80)
    try:
        whole, first, samples = _window(sensor, windowing, [], [])
        times = (first + np.arange(samples)) * windowing.dt_s
        usual, mended = (
            np.array([corrected_displacement(r, own, windowing.passband, times, []) for r in whole.records])
            for own in (sensor, earlier)
        )
    except (UnusableError, InputError):
        return None  # `process` meets it again, and reports it.
    return earlier if np.linalg.norm(usual - mended) > _HARMFUL_ONSET * np.linalg.norm(mended) else None


def _window(
    sensor: Sensor, windowing: Windowing, notes: list[str], left_out: list[str]
) -> tuple[Sensor, int, int]:
    """The sensor less its channels that are too short, the first sample, and how many."""
    dt_s, limits_s = windowing.dt_s, windowing.limits_s
    # Synthetics are sampled from the origin time on.
    opens_s = max(0.0, sensor.first_wave_s)
    first = math.floor(opens_s / dt_s)
    length_s = sensor.last_wave_s + windowing.passband.longest_s / 2 - opens_s
    wanted = round(float(np.clip(length_s, *limits_s) if limits_s else length_s) / dt_s)
    records, reasons, samples = [], {}, wanted
    for record in sensor.records:
        if (held := math.floor(record.end_s / dt_s) - first) < wanted / 4:
            reasons[record.channel] = (
                f"ends {record.end_s:.1f} s after the origin, before a quarter of its window"
            )
        else:
            records.append(record)
            samples = min(samples, held)
    if not records:
        raise UnusableError(next(iter(reasons.values())))
    left_out += [f"{sensor.name}: channel {channel} {reason}." for channel, reason in reasons.items()]
    if samples < wanted:
        notes.append(
            f"{sensor.name} ends early: {samples * dt_s:g} s of a {wanted * dt_s:g} s window are used."
        )
    return replace(sensor, records=records), first, samples


def given_sigmas(sigma_m: float | Mapping[str, float], stations: tuple[str, ...], remarks: Remarks) -> Array:
    if not isinstance(sigma_m, Mapping):
        return np.full(len(stations), sigma_m)
    if unmatched := sorted(set(sigma_m) ^ set(stations)):
        remarks.problems.append(
            f"waveforms.sigma_m and the stations that are used differ in {', '.join(unmatched)}. "
            "Give one sigma for each station, or one number for all."
        )
    return np.array([sigma_m.get(station, 1.0) for station in stations])


def displacement(record: Record, passband: Passband, times_s: Array) -> Array:
    """Remove the instrument response, filter, integrate and resample, all in one transform.

    For the spectrum C of the counts, the band-pass H, and the response R in counts a metre::

        U(f) = C(f) H(f) / R(f)

    The band-pass falls off faster than the response does, so the division needs no water level.

    Parameters
    ----------
    record : Record
        With its zero level already removed.
    passband : Passband
    times_s : array
        Evenly spaced, in seconds after the origin.

    Returns
    -------
    array
        Displacement in metres at those times.

    Raises
    ------
    InputError
        If the response is zero within the band.
    """
    # The filter must ring down before the record wraps around.
    length = next_fast_len(len(record.counts) + math.ceil(passband.ringing_s / record.dt_s), real=True)
    whole = Frequencies.up_to(passband.highest_hz, length * record.dt_s, damping=0.0)
    frequencies = replace(whole, first=1)
    laplace = frequencies.laplace
    spectrum = np.fft.rfft(record.counts, length)[1 : frequencies.stop] * record.dt_s
    spectrum *= passband.record_response(laplace) / record.response(laplace.imag / (2 * np.pi))
    if not np.isfinite(spectrum).all():
        raise InputError(f"{record} has a response of zero within the band. Correct its metadata.")
    return frequencies.at(spectrum, times_s - record.start_s)


def corrected_displacement(
    record: Record, sensor: Sensor, passband: Passband, times_s: Array, notes: list[str]
) -> Array:
    """`displacement` of a record whose baseline is first `levelled`. The arguments are those of the two."""
    end_s = max(times_s[-1] + 10 * passband.shortest_s, sensor.last_wave_s + MARGIN_S)
    return displacement(levelled(record, sensor, notes).within(-math.inf, end_s), passband, times_s)


def rotate(records: list[Record], traces: Array) -> list[tuple[str, Array, Array]]:
    """Rotate a sensor's channels to north, east and up, as far as they span those axes.

    With the channels' unit vectors as the rows of D, the motion along an axis a is a^T pinv(D) traces.
    Channels that cannot be rotated, such as a lone oblique horizontal, keep their own directions.

    Parameters
    ----------
    records : list of Record
        Up to three, which need not be orthogonal.
    traces : array, (record, sample)

    Returns
    -------
    list of (name, direction, trace)
        Each direction is a unit vector in true north, east and up.
    """
    directions = unit_vector([r.azimuth_deg for r in records], [r.dip_deg for r in records])
    if len(records) > 3 or np.linalg.svd(directions, compute_uv=False).min() < 0.3:
        raise InputError(
            f"{records[0]}: the channels of this sensor ({', '.join(r.channel for r in records)}) do not "
            "point different ways. Correct their azimuths and dips, or list some in waveforms.exclude."
        )
    inverse = np.linalg.pinv(directions)
    spanned = {
        name: axis
        for name, axis in _AXES.items()
        if np.allclose(axis @ inverse @ directions, axis, atol=1e-6)
    }
    components = [(name, axis, axis @ inverse @ traces) for name, axis in spanned.items()]
    others = [
        (f"N{record.azimuth_deg % 360:03.0f}E", direction, trace)
        for record, direction, trace in zip(records, directions, traces, strict=True)
        if not any(abs(axis @ direction) > 1 - 1e-6 for axis in spanned.values())
    ]
    return (others[: len(records) - len(components)]) + components


def above_noise(waveforms: Waveforms, sensors: Sequence[Sensor]) -> Waveforms:
    """Leave out stations whose signal-to-noise ratio within the band is too low.

    A small earthquake may be clear at high frequencies, and lost at long periods.
    """
    signals = dict(zip(waveforms.station, waveforms.station_rms(), strict=True))
    noises = {own.name: _noise_m(own, waveforms.passband) for own in sensors if own.name in signals}
    weak = [name for name, noise in noises.items() if signals[name] < _LEAST_SIGNAL_TO_NOISE * noise]
    reasons = [
        f"{name} is only {signals[name] / noises[name]:.1f} times its noise within the band. "
        "End waveforms.period_s at a shorter period, or choose a larger earthquake."
        for name in weak
    ]
    untested = [name for name, noise in noises.items() if np.isnan(noise)]
    notes = [f"{', '.join(untested)}: too little comes before P to measure the noise."] if untested else []
    kept = waveforms.without(weak)
    return replace(kept, left_out=(*kept.left_out, *reasons), notes=(*kept.notes, *notes))


def _noise_m(sensor: Sensor, passband: Passband) -> float:
    """The RMS displacement in the later half of the noise before P, once the filter has settled."""
    powers = []
    for record in sensor.records:
        # The filter looks a little ahead.
        end_s = sensor.first_wave_s - passband.shortest_s / 2
        quiet = (record.times_s < sensor.first_wave_s) & (record.times_s > end_s - _MOST_QUIET_S)
        counts, raw_times_s = record.counts[quiet], record.times_s[quiet]
        if len(raw_times_s) and end_s - raw_times_s[0] >= 2 * passband.shortest_s:
            before = replace(record, counts=counts - counts.mean(), start_s=raw_times_s[0])
            powers.append(
                np.mean(
                    displacement(before, passband, np.linspace((raw_times_s[0] + end_s) / 2, end_s, 64)) ** 2
                )
            )
    return float(np.sqrt(np.mean(powers))) if powers else np.nan
