"""From one sensor's recordings to one unbroken record a channel, timed from the origin and screened.

Each channel's pieces are joined, and given a unit and a direction. A sensor with no absolute time is
aligned on a pick. `screening` then says which channels can be used.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.waveforms.onsets import early_onset, first_wave_s
from faultvolume.data.waveforms.picking import pick
from faultvolume.data.waveforms.records import (
    ALIGNING,
    Arrivals,
    Correction,
    EarlyOnset,
    Handling,
    Record,
    Remarks,
    UnusableError,
)
from faultvolume.data.waveforms.screening import channel_defect, check_sensor, impossible_peak
from faultvolume.errors import InputError
from faultvolume.formats.records.recording import ORIENTATIONS, Recording, in_si

# Azimuths of channels 1 and 2, before the station's turn_deg is added.
_NUMBERED = {"1": 0.0, "2": 90.0}

# A straight line over a gap this short hardly touches periods of a second or more.
_LONGEST_BRIDGED_S = 0.05
# Loggers state one rate in several ways: 100 Hz, 99.99999 Hz.
_SAME_RATE = 1e-4

_LEAST_FILL_SAMPLES, _SIDE_SAMPLES = 10, 25
# Beside a filled gap, second differences are this many times what rounding could make them.
_LEAST_CURVATURE = 10.0


def sensor_records(
    name: str, recordings: list[Recording], handling: Handling, arrivals: Arrivals, remarks: Remarks
) -> tuple[list[Record], EarlyOnset | None]:
    """The usable channels of one sensor.

    Parameters
    ----------
    name : str
        The station's name in the study.
    recordings : list of Recording
        Every piece of each of the sensor's channels.
    handling : Handling
    arrivals : Arrivals
        At this station.
    remarks : Remarks
        It gains what was assumed, and the channels that are left out.

    Returns
    -------
    records : list of Record
        One a channel, in seconds after the origin.
    onset : EarlyOnset or None
        If they shake before any wave should have come.

    Raises
    ------
    UnusableError
        If the data are at fault, so that the sensor is left out.
    InputError
        If the config must supply something.
    """
    records, reasons = unbroken_records(name, recordings, handling, arrivals, remarks.notes)
    onset = None
    if records and recordings[0].start is None:
        records = _aligned_on_pick(name, records, handling, arrivals, remarks.notes)
    elif records and not handling.filtered_two_ways:
        onset = early_onset(records, arrivals)
        arrivals = replace(arrivals, first_s=first_wave_s(arrivals, onset))
    for record in records:
        if reason_text := channel_defect(record, records, arrivals):
            reasons[record.channel] = reason_text
    records = [record for record in records if record.channel not in reasons]
    if not records:
        raise UnusableError(next(iter(reasons.values())))
    check_sensor(name, records, arrivals, remarks.notes)
    if not handling.unit and any(recording.scale is None for recording in recordings):
        remarks.notes.append(
            f"Files that state no unit are taken as {handling.quantity} in metres and seconds. If they are "
            "in g, gal or cm, set waveforms.unit."
        )
    remarks.left_out += [f"{name}: channel {channel} {reason}." for channel, reason in reasons.items()]
    return records, onset


def unbroken_records(
    name: str, recordings: list[Recording], handling: Handling, arrivals: Arrivals, notes: list[str]
) -> tuple[list[Record], dict[str, str]]:
    """Each channel's stretch that holds `arrivals.p_s`, not yet screened; and why others have none."""
    correction = handling.corrections.get(name, Correction())
    channels = defaultdict(list)
    for recording in recordings:
        channels[recording.channel].append(_on_utc(recording, handling, correction))
    for key, letters in (("flip", correction.flip), ("baseline.step_s", handling.baseline_of(name).step_s)):
        if unknown := set(letters) - {channel[-1:] for channel in channels}:
            raise InputError(
                f"waveforms.per_station.{name}.{key} names {', '.join(sorted(unknown))}, but the channels "
                f"are {', '.join(channels)}. Give the last letter of one."
            )
    records, reasons = [], {}
    for channel, pieces in channels.items():
        try:
            joined = _join(pieces, handling.origin, arrivals.p_s, notes)
            records.append(_record(joined, handling, correction, arrivals))
        except UnusableError as reason:
            reasons[channel] = str(reason)
    return records, reasons


def _on_utc(recording: Recording, handling: Handling, correction: Correction) -> Recording:
    if recording.start is None:
        return recording
    offset_s = 0.0 if recording.zone_stated else 3600 * handling.utc_offset_h
    return replace(recording, start=recording.start - offset_s + correction.time_shift_s)


def _record(recording: Recording, handling: Handling, correction: Correction, arrivals: Arrivals) -> Record:
    subject, alternative = f"{recording.source}: {recording.id}", "Or list the station in waveforms.exclude."
    try:
        quantity, scale = in_si(recording, handling.quantity, handling.unit, "waveforms.")
    except InputError as error:
        raise InputError(f"{subject} {error} {alternative}") from None
    azimuth, dip = _direction(recording, correction)
    record = Record(
        source=recording.source,
        seed_id=recording.id,
        azimuth_deg=azimuth,
        dip_deg=dip,
        start_s=0.0 if recording.start is None else recording.start - handling.origin,
        dt_s=recording.dt_s,
        counts=-recording.values if recording.channel[-1:] in correction.flip else recording.values,
        quantity=quantity,
        scale=scale,
        instrument=recording.response,
        longest_s=recording.filtered_s[1],
    )
    read = record.between(arrivals.first_s - 60, arrivals.last_s + 60)
    if peak := impossible_peak(record.counts if recording.start is None else read, quantity, scale):
        raise InputError(f"{subject} {peak}. Correct waveforms.unit or its response. {alternative}")
    return record


def _direction(recording: Recording, correction: Correction) -> tuple[float, float]:
    """Azimuth and dip in degrees, from the metadata or else the channel's last letter."""
    letter = recording.channel[-1:]
    usual: tuple[float | None, float | None] = ORIENTATIONS.get(letter, (None, None))
    if letter in _NUMBERED:
        usual = (None if correction.turn_deg is None else _NUMBERED[letter], 0.0)
    dip = usual[1] if recording.dip_deg is None else recording.dip_deg
    azimuth = usual[0] if recording.azimuth_deg is None else recording.azimuth_deg
    if dip is not None and abs(dip) == 90:
        return 0.0, dip
    if azimuth is None or dip is None:
        raise UnusableError(
            "has no known direction. Add metadata that give it, or for channels 1 and 2 set the azimuth "
            "of 1 as the station's turn_deg in waveforms.per_station"
        )
    return azimuth + (correction.turn_deg or 0.0), dip


def _aligned_on_pick(
    name: str, records: list[Record], handling: Handling, arrivals: Arrivals, notes: list[str]
) -> list[Record]:
    """Set the start time so that the picked or given onset falls at its predicted arrival."""
    if not handling.may_pick:
        raise InputError(
            f"{records[0].source}: {name} has no absolute time. {ALIGNING}; "
            "or list the station in waveforms.exclude."
        )
    correction = handling.corrections.get(name, Correction())
    given = {"P": correction.p_pick_s, "S": correction.s_pick_s}
    phase, onset_s = next(((p, s) for p, s in given.items() if s is not None), None) or pick(records)
    start_s = (arrivals.p_s if phase == "P" else arrivals.s_s) - onset_s + correction.time_shift_s
    how = "picked" if given[phase] is None else "given"
    notes.append(
        f"{name} has no absolute time, and is set on {phase}, {how} {onset_s:.2f} s into the record."
    )
    return [replace(record, start_s=start_s) for record in records]


def _join(pieces: list[Recording], origin: float, first_wave_s: float, notes: list[str]) -> Recording:
    """One stretch of a channel that may come split, twice, or with gaps.

    It is the stretch that holds the first wave, or else the next, or else the last.
    """
    if any(piece.start is None for piece in pieces):
        return _untimed(_only_copy(pieces, notes), notes)
    pieces = [part for piece in pieces for part in _without_gaps(piece, origin, notes)]
    if not pieces:
        raise UnusableError("holds no values that are numbers")
    pieces = sorted(pieces, key=lambda piece: (piece.start, -len(piece.values)))
    stretches, copies = [[pieces[0]]], 0
    for piece in pieces[1:]:
        end = max(_end(earlier) for earlier in stretches[-1])
        copies += _end(piece) < end + piece.dt_s / 2
        if (piece.start or 0) - end > 1.5 * piece.dt_s + _LONGEST_BRIDGED_S:
            stretches.append([])
        stretches[-1].append(piece)
    later = [parts for parts in stretches if max(map(_end, parts)) > origin + first_wave_s] or stretches[-1:]
    joined = _spliced(later[0], notes)
    if copies:
        notes.append(f"{joined.id} comes more than once, and is used once.")
    if len(later) > 1:
        notes.append(f"{joined.id} has a gap {_end(joined) - origin:.1f} s after the origin.")
    return joined


def _without_gaps(piece: Recording, origin: float, notes: list[str]) -> list[Recording]:
    """The parts of a piece between values that are not numbers, or that were filled in."""
    known, start = np.isfinite(piece.values), piece.start or 0
    for first, stop in filled_gaps(np.where(known, piece.values, np.nan)):
        known[first:stop] = False
        times = [start + at * piece.dt_s - origin for at in (first, stop)]
        notes.append(
            "{} is a straight line from {:.1f} to {:.1f} s after the origin, which is taken as a gap that "
            "was filled in.".format(piece.id, *times)
        )
    return [replace(piece, start=start + a * piece.dt_s, values=piece.values[a:b]) for a, b in runs(known)]


def _untimed(piece: Recording, notes: list[str]) -> Recording:
    """Mend a piece with no absolute time. Channels share only their first sample, so the start is kept."""
    piece = _bridged(piece, piece.values, notes)
    if end := next((first for first, _ in filled_gaps(piece.values) if first), None):
        notes.append(
            f"{piece.id} is a straight line from {end * piece.dt_s:.1f} s into the record, and is used up "
            "to there."
        )
    return replace(piece, values=piece.values[:end])


def _end(piece: Recording) -> float:
    return (piece.start or 0) + (len(piece.values) - 1) * piece.dt_s


def _only_copy(pieces: list[Recording], notes: list[str]) -> Recording:
    first = pieces[0]
    for other in pieces[1:]:
        if not np.array_equal(first.values, other.values):
            raise UnusableError(_differing(first, other))
    if len(pieces) > 1:
        notes.append(f"{first.id} comes more than once, and is used once.")
    return first


def _differing(first: Recording, other: Recording) -> str:
    return f"comes twice with different samples, in {first.source} and {other.source}. Keep one copy"


def _spliced(parts: list[Recording], notes: list[str]) -> Recording:
    """Put pieces on one time axis. Where they overlap, they must agree."""
    first = parts[0]
    if len(parts) == 1:
        return _bridged(first, first.values, notes)
    places = [((part.start or 0) - (first.start or 0)) / first.dt_s for part in parts]
    values = np.full(
        max(round(at) + len(part.values) for at, part in zip(places, parts, strict=True)), np.nan
    )
    for at, part in zip(places, parts, strict=True):
        if abs(part.dt_s / first.dt_s - 1) > _SAME_RATE:
            raise UnusableError(
                f"comes at two sampling rates, in {first.source} and {part.source}. Keep the files of one"
            )
        held = values[round(at) : round(at) + len(part.values)]
        new = part.values * (part.scale / first.scale if part.scale and first.scale else 1)
        if np.nanmax(np.abs(held - new), initial=0) > 1e-5 * np.ptp(new) or part.quantity != first.quantity:
            raise UnusableError(_differing(first, part))
        held[:] = np.where(np.isnan(new), held, new)
    return _bridged(first, values, notes)


def _bridged(first: Recording, values: Array, notes: list[str]) -> Recording:
    """Interpolate over short gaps, and refuse a long one."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) == len(values):
        return replace(first, values=values)
    longest = np.diff(known, prepend=-1, append=len(values)).max() - 1
    if not len(known) or longest * first.dt_s > _LONGEST_BRIDGED_S + first.dt_s / 2:
        raise UnusableError(f"holds {len(values) - len(known)} values that are not numbers")
    notes.append(f"{first.id} lacks {len(values) - len(known)} samples, which are interpolated.")
    return replace(first, values=np.interp(np.arange(len(values)), known, values[known]))


def filled_gaps(values: Array) -> list[tuple[int, int]]:
    """The start and stop of each gap that a provider filled with zeros, a held value or a straight line.

    Quiet, coarse and smooth records have straight parts too, but those do not begin and end abruptly.
    """
    steps = np.abs(np.diff(values))
    if not (steps > 0).any():
        return []
    # One count, or the last place of single precision.
    rounding = np.maximum(1.01 * steps[steps > 0].min(), 4e-7 * np.abs(values[1:-1]))
    curvature = np.abs(np.diff(values, 2)) / rounding
    centred = values - np.nanmedian(values)
    # Each side has its own ceiling, since the zero level is seldom midway between them.
    at_ceiling = (centred > 0.87 * np.nanmax(centred)) | (centred < 0.87 * np.nanmin(centred))
    found = []
    for start, last in runs(curvature <= 1):
        stop = last + 2
        # A flat top is clipping, which is judged elsewhere.
        if stop - start < _LEAST_FILL_SAMPLES or (values[start] and at_ceiling[start:stop].all()):
            continue
        sides = [values[max(0, start - _SIDE_SAMPLES) : start], values[stop : stop + _SIDE_SAMPLES]]
        sides = [side for side in sides if len(side) > 2]
        floor = float(rounding[start])
        apart = not np.ptp(values[start:stop]) and all(
            abs(values[start] - np.median(side)) > max(2 * np.ptp(side), _LEAST_CURVATURE * floor)
            for side in sides
        )
        # Stillness at the start is what a synthetic has, and does no harm at the record's own level.
        abrupt = start and all(
            np.median(np.abs(np.diff(side, 2))) > _LEAST_CURVATURE * floor for side in sides
        )
        if sides and (apart or abrupt):
            found.append((start, stop))
    return found


def runs(mask: Array) -> list[tuple[int, int]]:
    """The start and stop of each run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))
