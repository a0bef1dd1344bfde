"""From raw counts to windows of filtered displacement."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.fft import next_fast_len

from faultvolume._arrays import Array
from faultvolume._errors import InputError
from faultvolume.observations._data import Stations, Waveforms
from faultvolume.observations._passband import Passband
from faultvolume.observations._records import Record
from faultvolume.source._frame import LocalFrame, unit_vector
from faultvolume.source._spectra import Frequencies

# The zero level is the mean of up to this much record, ending a little before the first wave.
_BASELINE_S, _BASELINE_MARGIN_S = 60.0, 0.5
_AXES = {"N": unit_vector(0.0), "E": unit_vector(90.0), "Z": unit_vector(0.0, -90.0)}


def displacement(record: Record, passband: Passband, first_wave_s: float, times_s: Array) -> Array:
    """Remove the response, filter, integrate and resample, all in one transform.

    The band-pass falls off faster than the response does, so the division needs no water level.
    """
    if record.dt_s * passband.highest_hz > 0.5:
        raise InputError(
            f"{record} is sampled every {record.dt_s:g} s, too coarsely for periods of "
            f"{passband.shortest_s:g} s. Start waveforms.period_s at {4 * record.dt_s:g} s or more."
        )
    clock = record.start_s + record.dt_s * np.arange(len(record.counts))
    kept = (clock > first_wave_s - _BASELINE_S) & (clock < times_s[-1] + 10 * passband.shortest_s)
    counts, clock = record.counts[kept], clock[kept]
    counts = counts - counts[clock <= first_wave_s - _BASELINE_MARGIN_S].mean()
    # The filter must ring down before the record comes round again.
    length = next_fast_len(len(counts) + math.ceil(passband.ringing_s / record.dt_s), real=True)
    whole = Frequencies.up_to(passband.highest_hz, length * record.dt_s, damping=0.0)
    frequencies = replace(whole, first=1)
    laplace = frequencies.laplace
    spectrum = np.fft.rfft(counts, length)[1 : frequencies.stop] * record.dt_s
    spectrum *= passband.record_response(laplace) / record.response(laplace.imag / (2 * np.pi))
    if not np.isfinite(spectrum).all():
        raise InputError(f"{record} has a response of zero within the band. Correct its StationXML.")
    return (spectrum @ frequencies.synthesis(times_s - clock[0])).real


def rotate(records: list[Record], traces: Array) -> list[tuple[str, Array, Array]]:
    """Name, true direction and motion of each component: north, east and up where the sensor spans them."""
    directions = unit_vector([r.azimuth_deg for r in records], [r.dip_deg for r in records])
    if len(records) > 3 or np.linalg.svd(directions, compute_uv=False).min() < 0.3:
        raise InputError(
            f"{records[0]}: the channels of this sensor do not point different ways. "
            "Correct their azimuths and dips in the StationXML."
        )
    inverse = np.linalg.pinv(directions)
    spanned = {
        name: axis
        for name, axis in _AXES.items()
        if np.allclose(axis @ inverse @ directions, axis, atol=1e-6)
    }
    components = [(name, axis, axis @ inverse @ traces) for name, axis in spanned.items()]
    others = [
        (f"N{record.azimuth_deg:03.0f}E", direction, trace)
        for record, direction, trace in zip(records, directions, traces, strict=True)
        if not any(abs(axis @ direction) > 1 - 1e-6 for axis in spanned.values())
    ]
    return (others[: len(records) - len(components)]) + components


def process(
    sensors: Mapping[str, list[Record]],
    stations: Stations,
    frame: LocalFrame,
    passband: Passband,
    *,
    dt_s: float,
    window_s: tuple[float, float] | None,
    sigma_m: float | Mapping[str, float] | None,
    notes: list[str],
) -> Waveforms:
    """A window runs from the first wave until half the longest period after the last, within `window_s`."""
    channels, notes = [], list(notes)
    for at, name in enumerate(stations.names):
        records, first_wave_s = sensors[name], stations.first_wave_s[at]
        first = math.floor(first_wave_s / dt_s)
        length_s = stations.last_wave_s[at] + passband.longest_s / 2 - first_wave_s
        wanted = round(float(np.clip(length_s, *window_s) if window_s else length_s) / dt_s)
        shortest = min(records, key=lambda record: record.end_s)
        samples = min(wanted, math.floor(shortest.end_s / dt_s) - first)
        if samples < wanted / 4:
            raise InputError(
                f"{shortest} ends {shortest.end_s:.1f} s after the origin, before a quarter of its window. "
                "Give a longer record, or list the station in waveforms.exclude."
            )
        if samples < wanted:
            notes.append(f"{name} ends early: {samples * dt_s:g} s of a {wanted * dt_s:g} s window are used.")
        times = (first + np.arange(samples)) * dt_s
        traces = np.array([displacement(record, passband, first_wave_s, times) for record in records])
        north = np.exp(1j * np.radians(frame.true_north_deg(records[0].longitude, records[0].latitude)))
        for component, (true_north, true_east, up), trace in rotate(records, traces):
            turned = (true_north + 1j * true_east) * north
            channels.append((name, component, at, (turned.real, turned.imag, up), first, trace))
    names, components, places, directions, firsts, values = zip(*channels, strict=True)
    waveforms = Waveforms(
        station=names,
        component=components,
        passband=passband,
        dt_s=dt_s,
        notes=tuple(notes),
        position_km=stations.position_km[list(places)],
        direction=np.array(directions),
        first_sample=np.array(firsts),
        samples=np.array([len(trace) for trace in values]),
        sigma_m=np.ones(len(names)),
        values_m=np.concatenate(values),
    )
    return replace(waveforms, sigma_m=waveforms.station_rms() if sigma_m is None else _given(sigma_m, names))


def _given(sigma_m: float | Mapping[str, float], stations: tuple[str, ...]) -> Array:
    if not isinstance(sigma_m, Mapping):
        return np.full(len(stations), sigma_m)
    if unmatched := sorted(set(sigma_m) ^ set(stations)):
        raise InputError(
            f"waveforms.sigma_m and the records differ in {', '.join(unmatched)}. "
            "Give one sigma for each station, or one number for all."
        )
    return np.array([sigma_m[station] for station in stations])
