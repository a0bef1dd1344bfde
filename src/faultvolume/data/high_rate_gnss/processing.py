"""From tracks to the data set: the zero level, the filter, the noise, and the choice of sites."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.high_rate_gnss.dataset import LEAST_SIGNAL_TO_NOISE, HighRateGnss
from faultvolume.data.high_rate_gnss.plausibility import check_clock, in_one_unit
from faultvolume.data.high_rate_gnss.reading import Track, read_tracks
from faultvolume.data.high_rate_gnss.screening import screened
from faultvolume.data.waveforms.passband import AppliedFilter, Passband
from faultvolume.data.waveforms.reading import reworded
from faultvolume.data.waveforms.records import Geometry, Remarks
from faultvolume.data.waveforms.seismograms import period_for
from faultvolume.errors import gathered, refuse, some
from faultvolume.formats.earth.layers import read_layers
from faultvolume.model.frame import Event
from faultvolume.model.layers import Layers, StationLayers
from faultvolume.model.mesh import Box
from faultvolume.model.scaling import usual_duration_s
from faultvolume.model.spectra import Frequencies
from faultvolume.model.tensors import moment_of_magnitude

# Positions wander over minutes, so a longer mean would be no nearer to the level when the waves come.
_LEVEL_S = 30.0
# Less record than this before the first wave does not show that wandering.
_LEAST_QUIET_S = 20.0
# Usual for kinematic positions over a few minutes. Satellites are all overhead, so height is the worst known.
_USUAL_NOISE_M = {"N": 0.005, "E": 0.005, "Z": 0.015}
# Positions are seldom written more finely.
_LEAST_NOISE_M = 1e-4
_OWN_WORDS = {"waveforms.": "high_rate_gnss."}

_LOG = logging.getLogger(__name__)


def process_positions(
    reading: Mapping[str, Any],
    records: Sequence[Path],
    positions: Path | None,
    own_layers: Sequence[Path],
    layers: Layers,
) -> HighRateGnss:
    """From files to the data set.

    Parameters
    ----------
    reading
        From `HighRateGnssSettings.reader`: the section's keys, with the event and the box.
    records
        Files of positions in time, with any tables of channels or sites.
    positions
        A table of sites, which overrides the files.
    own_layers
        A table of layers for each of the reading's `stations_with_layers`.
    layers
        The study's.

    Raises
    ------
    InputError
        With every problem that was found.
    """
    remarks, event, by_site = Remarks(), Event(**reading["event"]), {}
    for name, path in zip(reading["stations_with_layers"], own_layers, strict=True):
        with gathered(remarks.problems):
            by_site[name] = read_layers(path, remarks.notes)
    geometry = Geometry(event.frame, layers, Box(**reading["box"]).cells(), event.hypocentre_km, by_site)
    tracks = read_tracks(reading, records, positions, geometry, remarks)
    _stop_at_problems(bool(tracks), remarks)
    passband = _passband(reading, tracks, remarks)
    tracks = [track for track in tracks if _samples_the_band(track, passband, remarks.left_out)]
    keep_jumps = [name for name, own in reading["per_station"].items() if own["keep_jumps"]]
    duration_s = usual_duration_s(moment_of_magnitude(reading["magnitude"]))
    tracks = screened(tracks, passband.shortest_s, duration_s, keep_jumps, remarks)
    _stop_at_problems(bool(tracks), remarks)
    if not (passband.applied and passband.applied.passes == 2):
        check_clock(tracks, event, remarks)
    data = _windows(tracks, passband, duration_s, reading, remarks)
    data = in_one_unit(data, event.depth_km, reading["magnitude"], remarks)
    data = _chosen(data, reading["most_sites"], remarks)
    sigma_m = _sigmas(data, reading["sigma_m"], {track.name for track in tracks}, remarks.problems)
    _stop_at_problems(bool(data.station), remarks)
    ends_s = {track.name: track.end_s + track.dt_s < track.arrivals.last_s for track in tracks}
    if early := [name for name in data.sites if ends_s[name]]:
        remarks.notes.append(f"{some(early)}: the record ends before the slowest waves can have passed.")
    if data.late:
        remarks.notes.append(
            f"{some(data.late)}: the ground may already move when the record starts, so the zero level is "
            "fitted with the slip."
        )
    for remark in remarks.left_out + remarks.notes:
        _LOG.info(remark)
    return replace(
        data,
        sigma_m=sigma_m,
        period_s=period_for(data.last_stop * data.dt_s, passband.shortest_s),
        own_layers=StationLayers.of(by_site),
        notes=reworded(list(dict.fromkeys(remarks.notes)), _OWN_WORDS),
        left_out=reworded(remarks.left_out, _OWN_WORDS),
    )


def _stop_at_problems(any_left: bool, remarks: Remarks) -> None:
    if not any_left:
        remarks.nothing_is_left()
    refuse(reworded(list(dict.fromkeys(remarks.problems)), _OWN_WORDS))


def _passband(reading: Mapping[str, Any], tracks: Sequence[Track], remarks: Remarks) -> Passband:
    """The band that was asked for. A default one gives way to the rate that most sites have."""
    shortest_s, steps_s = reading["shortest_s"], sorted(track.dt_s for track in tracks)
    usual_step_s, applied = steps_s[len(steps_s) // 2], None
    if not reading["period_s"] and shortest_s < 4 * usual_step_s:
        shortest_s = 4 * usual_step_s
        remarks.notes.append(
            f"Positions come every {usual_step_s:g} s, so the low-pass is at {shortest_s:g} s."
        )
    if reading["dt_s"] and reading["dt_s"] > shortest_s / 4:
        remarks.problems.append(f"high_rate_gnss.dt_s would alias the band. Give {shortest_s / 4:g} or less.")
    if given := reading["already_filtered"]:
        low_s, high_s = given["period_s"]
        applied = AppliedFilter(low_s, high_s or np.inf, given["poles"], given["passes"], usual_step_s)
        if low_s <= 2 * usual_step_s or steps_s[-1] > 1.0001 * steps_s[0]:
            remarks.problems.append(
                "high_rate_gnss.already_filtered describes one digital filter, so the records need one "
                f"sampling rate, with over two samples in {low_s:g} s. Correct it, or give unfiltered ones."
            )
    return Passband(shortest_s, (reading["period_s"] or [0, None])[1] or np.inf, applied=applied)


def _samples_the_band(track: Track, passband: Passband, left_out: list[str]) -> bool:
    if coarse := track.dt_s * passband.highest_hz > 0.5 + 1e-4:
        left_out.append(
            f"{track.name} is sampled every {track.dt_s:g} s, too coarsely for periods of "
            f"{passband.shortest_s:g} s. Set high_rate_gnss.period_s to {4 * track.dt_s:g} s or more."
        )
    return not coarse


def low_passed(values_m: Array, start_s: float, dt_s: float, passband: Passband, times_s: Array) -> Array:
    """Filter and resample one component, at rest at zero before it starts and at its last value after.

    The transform is damped, as the kernels' is, so that the offset does not wrap round to the start.

    Parameters
    ----------
    values_m : array
        With the zero level removed.
    start_s, dt_s : float
        The time of the first value, and the step.
    passband : Passband
    times_s : array
        Evenly spaced, and within the record.
    """
    lead = math.ceil(6 * passband.shortest_s / dt_s)
    padded = np.pad(np.pad(values_m, (lead, 0)), (0, 2 * (lead + len(values_m))), "edge")
    frequencies = Frequencies.up_to(min(passband.highest_hz, 0.5 / dt_s), len(padded) * dt_s)
    damped = padded * np.exp(-frequencies.damping * np.arange(len(padded)) / len(padded))
    spectrum = np.fft.rfft(damped)[: frequencies.stop] * dt_s * passband.record_response(frequencies.laplace)
    return frequencies.at(spectrum, times_s - start_s + lead * dt_s)


def _windows(
    tracks: Sequence[Track],
    passband: Passband,
    duration_s: float,
    reading: Mapping[str, Any],
    remarks: Remarks,
) -> HighRateGnss:
    """Each track from its first wave until its offset is in view.

    After the slowest wave from the rupture's front, slip may go on for half of the rupture's `duration_s`,
    and the filter takes a period to settle.
    """
    shortest_s, limits_s = passband.shortest_s, reading["window_s"] or (0, np.inf)
    dt_s, firsts, traces, late = reading["dt_s"] or shortest_s / 8, [], [], []
    for track in tracks:
        opens_s, times_s = track.arrivals.first_s, track.times_s
        length_s = float(np.clip(track.arrivals.last_s + duration_s / 2 + shortest_s - opens_s, *limits_s))
        quiet = (times_s <= opens_s) & (times_s > opens_s - _LEVEL_S)
        if track.start_s > track.arrivals.p_s:
            # The filter needs a period to forget that it has not seen the start.
            opens_s = track.start_s + shortest_s
        if track.start_s > track.arrivals.p_s or (passband.applied and passband.applied.passes == 2):
            late.append(track.name)
        quiet[0] |= not quiet.any()
        first = math.floor(opens_s / dt_s)
        stop = math.floor(min(track.arrivals.first_s + length_s, track.end_s) / dt_s) + 1
        wanted_s = dt_s * np.arange(first, max(stop, first + 4))
        for row in track.values_m:
            firsts.append(first)
            traces.append(low_passed(row - row[quiet].mean(), track.start_s, track.dt_s, passband, wanted_s))
    owners = [track for track in tracks for _ in track.components]
    components = tuple(name for track in tracks for name in track.components)
    return HighRateGnss(
        station=tuple(track.name for track in owners),
        component=components,
        passband=passband,
        dt_s=dt_s,
        notes=(),
        position_km=np.array([track.position_km for track in owners]),
        direction=np.vstack([track.direction for track in tracks]),
        first_sample=np.array(firsts),
        samples=np.array([len(trace) for trace in traces]),
        sigma_m=np.ones(len(owners)),
        weight=np.array([reading["per_station"].get(track.name, {}).get("weight", 1.0) for track in owners]),
        values_m=np.concatenate(traces),
        period_s=0.0,
        noise_m=_noises(tracks, np.array(components), passband, remarks.notes),
        late=tuple(late),
    )


def _noises(tracks: Sequence[Track], components: Array, passband: Passband, notes: list[str]) -> Array:
    """Each channel's noise. A short quiet may be quiet by luck, so none is put below the network's median."""
    noise_m = np.array([_noise_m(track, row, passband) for track in tracks for row in track.values_m])
    if np.isnan(noise_m).all():
        notes.append(
            f"Under {_LEAST_QUIET_S:g} s of record come before the first waves, so the noise is taken as "
            f"{1000 * _USUAL_NOISE_M['E']:g} mm horizontally and {1000 * _USUAL_NOISE_M['Z']:g} mm in height."
        )
    for name, usual_m in _USUAL_NOISE_M.items():
        own = noise_m[components == name]
        measured = own[np.isfinite(own)]
        noise_m[components == name] = np.fmax(own, np.median(measured) if len(measured) else usual_m)
    return np.maximum(noise_m, _LEAST_NOISE_M)


def _noise_m(track: Track, values_m: Array, passband: Passband) -> float:
    """The RMS of the filtered record before the first wave, or NaN if there is too little.

    The zero level has wandered as far as any other moment has, which doubles the variance.
    """
    quiet = values_m[track.times_s <= track.arrivals.first_s]
    if len(quiet) < 4 or len(quiet) * track.dt_s < _LEAST_QUIET_S:
        return np.nan
    times_s = track.dt_s * np.arange(len(quiet))
    return math.sqrt(2) * float(low_passed(quiet - quiet.mean(), 0.0, track.dt_s, passband, times_s).std())


def _chosen(data: HighRateGnss, most: int, remarks: Remarks) -> HighRateGnss:
    """Less the far sites that hold only noise, and those that a dense network can spare.

    A still site among moving ones stays, since it says that little slipped near it.
    """
    ratios = data.signal_to_noise()
    distances_km = {name: float(np.hypot(*place)) for name, place in data.sites.items()}
    moving_km = [distances_km[name] for name, ratio in ratios.items() if ratio >= LEAST_SIGNAL_TO_NOISE]
    within_km = np.median(moving_km) if moving_km else -1.0
    still = [
        n for n, ratio in ratios.items() if ratio < LEAST_SIGNAL_TO_NOISE and distances_km[n] > within_km
    ]
    if still:
        remarks.left_out.append(
            f"{some(still)}: the motion is under {LEAST_SIGNAL_TO_NOISE:g} times the noise."
        )
    data = data.without(still)
    if len(data.sites) <= most:
        return data
    fewer = data.sparser(most)
    remarks.left_out.append(
        f"{some(name for name in data.sites if name not in fewer.station)}: near other sites, and beyond the "
        f"{most} of high_rate_gnss.most_sites."
    )
    return fewer


def _sigmas(
    data: HighRateGnss, given: float | Mapping[str, float] | None, names: set[str], problems: list[str]
) -> Array:
    if given is not None and not isinstance(given, Mapping):
        return np.full(len(data.station), given)
    if unknown := sorted(set(given or {}) - names):
        problems.append(f"high_rate_gnss.sigma_m names {some(unknown)}, which no usable record holds.")
    usual_m = data.usual_sigma_m() if data.station else np.zeros(0)
    return np.array([(given or {}).get(name, each) for name, each in zip(data.station, usual_m, strict=True)])
