"""Waves that come before the origin time and the layers allow.

The zero level, the baseline repair and the screening all take what precedes the first wave for noise. A late
origin time, or layers that are too slow, would put the earthquake itself there.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.waveforms.picking import P_BAND_S, aic_onset, band_energy, running_mean
from faultvolume.data.waveforms.records import Arrivals, EarlyOnset, Geometry, Record, Sensor

# An onset is sought this long before the first possible wave, plus a share of that wave's travel time.
_REACH_S, _REACH_SHARE = 15.0, 0.4
# The zero level leaves out this much anyway.
_HARMLESS_S = 0.5
_NOISE_S, _SMOOTHING_S = 60.0, 1.0
# Motion is a wave if its RMS is this many times the noise's, and this share of the strongest shaking.
_ABOVE_NOISE, _LEAST_SHARE = 5.0, 0.005
# One station is believed alone only for motion this strong, which a small foreshock does not make.
_STRONG_SHARE = 0.03
# P is often emergent, and starts this long before it is picked.
_EMERGENCE_S = 0.5
_TOO_EARLY = "before any wave from the hypocentre can have come"


def early_onset(records: Sequence[Record], arrivals: Arrivals) -> EarlyOnset | None:
    """The start of shaking that is under way before any wave should have come.

    The shaking must rise out of quiet and go on without a break into the earthquake's own, which a step in
    the baseline, a glitch or an earlier small event does not.

    A zero-phase low-pass spreads motion ahead of a wave that is on time. So a lead is stated only if the
    motion is more than such a filter could make, or else if the strong shaking clearly precedes S.

    Parameters
    ----------
    records : sequence of Record
        The channels of one sensor, with absolute time.
    arrivals : Arrivals

    Returns
    -------
    EarlyOnset or None
    """
    first_s = arrivals.first_s
    earliest_s = first_s - _REACH_S - _REACH_SHARE * first_s
    covering = [
        record for record in records if record.start_s < first_s - 2 * _SMOOTHING_S < record.end_s - 3
    ]
    if not covering:
        return None
    start_s = max(earliest_s - _NOISE_S, *(record.start_s for record in covering))
    cut = [replace(r, start_s=start_s, counts=r.between(start_s, arrivals.last_s)) for r in covering]
    times_s, dt_s = cut[0].times_s, cut[0].dt_s
    energy = band_energy(cut, P_BAND_S if dt_s < P_BAND_S[1] / 2 else (dt_s, 2 * dt_s))
    envelope = running_mean(energy, _SMOOTHING_S, dt_s)
    # The filters need a second to settle.
    before = np.flatnonzero((times_s >= start_s + _SMOOTHING_S) & (times_s <= first_s))
    if not len(before):
        return None
    strongest = int(np.argmax(np.where(times_s > earliest_s, envelope, 0)))
    peak = envelope[strongest]
    level = max(_ABOVE_NOISE**2 * np.quantile(envelope[before], 0.1), _LEAST_SHARE**2 * peak)
    # With a very late origin, the strongest shaking may be over before it should have begun.
    end = min(strongest, before[-1])
    quiet = np.flatnonzero(envelope[: end + 1] <= level)
    if not len(quiet) or quiet[-1] == end or times_s[quiet[-1]] < earliest_s:
        return None
    # A step's or a glitch's energy lingers for as long as the filters last, and is then gone.
    if (envelope[(times_s >= times_s[end]) & (times_s < times_s[end] + 2.5 * _SMOOTHING_S)] <= level).any():
        return None
    shaking = np.arange(quiet[-1] + 1, end + 1)
    shaking = shaking[times_s[shaking] <= first_s - _HARMLESS_S]
    start = max(0, quiet[-1] - 4 * round(_SMOOTHING_S / dt_s + 0.5))
    onset_s = float(times_s[min(quiet[-1], start + aic_onset(energy[start : quiet[-1] + 2], 1))])
    period_s = _mean_period_s(cut, times_s[strongest])
    half_height_s = float(times_s[quiet[-1] + np.argmax(envelope[quiet[-1] :] > peak / 4)])
    lead_s = None
    if (beyond := envelope[shaking] > _precursor(envelope, times_s, first_s, period_s)[shaking]).any():
        lead_s = arrivals.p_s - onset_s
    elif len(shaking) and half_height_s < arrivals.s_s - max(period_s / 2, _SMOOTHING_S):
        lead_s = min(arrivals.s_s - half_height_s, arrivals.p_s - onset_s)
    strong = envelope[shaking].max(initial=0) > _STRONG_SHARE**2 * peak
    return EarlyOnset(onset_s - _EMERGENCE_S, lead_s, bool(strong and beyond.any()))


def _mean_period_s(records: Sequence[Record], at_s: float) -> float:
    """Rice's mean period about a time: 2 pi times the RMS of the motion over that of its rate."""
    parts = [record.scale * record.between(at_s - 2, at_s + 2) for record in records]
    rates = [np.diff(part) / record.dt_s for part, record in zip(parts, records, strict=True)]
    power, of_rate = (sum(part.var() for part in each if len(part)) for each in (parts, rates))
    return float(2 * np.pi * np.sqrt(power / of_rate)) if power and of_rate else records[0].dt_s


def _precursor(envelope: Array, times_s: Array, first_s: float, period_s: float) -> Array:
    """The most energy that a zero-phase low-pass could spread to before `first_s`, from the waves after it.

    A pulse's amplitude is taken to hold for half a period ahead of it, and then to fall by e each period.
    """
    later = times_s >= first_s
    reaching = np.max(envelope[later] * np.exp(-2 * (times_s[later] - first_s) / period_s), initial=0)
    return np.asarray(reaching * np.exp(1 - 2 * np.maximum(first_s - times_s, 0) / period_s))


def first_wave_s(arrivals: Arrivals, onset: EarlyOnset | None) -> float:
    """The time before which a sensor's record is noise, on its own evidence."""
    return onset.quiet_until_s if onset and onset.certain else arrivals.first_s


def with_common_lead(sensors: list[Sensor], geometry: Geometry, notes: list[str]) -> list[Sensor]:
    """If most sensors shake too early, bring every one's first wave forward, and say so.

    The median lead also serves sensors whose own onset is lost in noise, or precedes their record. No record
    is shifted.
    """
    timed = [sensor for sensor in sensors if sensor.timed]
    arrivals = {sensor.name: geometry.arrivals(sensor.name, sensor.position_km) for sensor in timed}
    onsets = {sensor.name: sensor.early_onset for sensor in timed if sensor.early_onset}
    leads_s = {name: onset.lead_s for name, onset in onsets.items() if onset.lead_s is not None}
    lead_s = float(np.median(list(leads_s.values()) or 0))
    # A record that starts after the waves do has no say.
    witnesses = sum(
        sensor.name in leads_s
        or sensor.records[0].start_s < arrivals[sensor.name].p_s - lead_s - _SMOOTHING_S
        for sensor in timed
    )
    if len(leads_s) < 2 or 2 * len(leads_s) <= witnesses:
        notes += [
            f"{name} shakes {_TOO_EARLY}, about {onset.lead_s:.1f} s early, and is used from then. Check "
            "event.time, the layers and its clock; time_shift_s in waveforms.per_station corrects a clock."
            for name, onset in onsets.items()
            if onset.certain
        ]
        return sensors
    notes.append(
        f"{len(leads_s)} of {witnesses} stations shake {_TOO_EARLY}, about {lead_s:.1f} s early. So "
        "event.time may be that much too late, or else the layers are too slow or the hypocentre too deep. "
        "Zero levels and windows follow the onsets."
    )
    if any(arrivals[name].p_s < own_s for name, own_s in leads_s.items()):
        notes[-1] += (
            " No window opens before event.time, so near stations lack their start until it is right."
        )

    def brought_forward(sensor: Sensor) -> Sensor:
        own_s = sensor.early_onset.quiet_until_s if sensor.early_onset else np.inf
        return replace(sensor, first_wave_s=min(own_s, arrivals[sensor.name].first_s - lead_s - _EMERGENCE_S))

    return [brought_forward(sensor) if sensor.timed else sensor for sensor in sensors]
