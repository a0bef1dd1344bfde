"""What goes wrong with positions: held values, outliers, jumps and gaps.

A receiver that loses its satellites must find its carrier phases again, and may come back metres out. So a
track ends at its first jump or long gap, and nothing after that is trusted.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from faultvolume.arrays import Array
from faultvolume.data.high_rate_gnss.reading import Track
from faultvolume.data.waveforms.records import Remarks, UnusableError
from faultvolume.data.waveforms.sensors import filled_gaps, runs
from faultvolume.errors import some

# A value is held if noise would repeat it that often with less than this chance.
_BY_CHANCE, _LEAST_REPEATS = 1e-6, 3
# A jump or an outlier is this many times every step in so many samples beside it, and at least this large.
_SUDDEN, _BESIDE, _LEAST_JUMP_M = 5.0, 10, 0.05
# No ground has been seen to move faster.
_FASTEST_M_S = 5.0
# While waves pass, a jump must also be this many times the fastest motion of so many neighbours.
_ABOVE_NEIGHBOURS, _NEIGHBOURS = 4.0, 3
# A straight line follows a wave for about this share of its period.
_BRIDGED_PERIODS = 0.25


def screened(
    tracks: Sequence[Track],
    shortest_s: float,
    duration_s: float,
    keep_jumps: Collection[str],
    remarks: Remarks,
) -> list[Track]:
    """The sound part of each track, with no gap left. `remarks` gains each repair, cut and loss.

    A track must hold the S waves of half a rupture that lasts `duration_s`.
    """
    repairs: dict[str, list[str]] = defaultdict(list)
    cleaned = [_without_false_values(track, track.name in keep_jumps, repairs) for track in tracks]
    speeds = np.array([_steps(track).max(initial=0) / track.dt_s for track in cleaned])
    places_km, kept = np.array([track.position_km for track in cleaned]), []
    for track, original in zip(cleaned, tracks, strict=True):
        apart_km = np.linalg.norm(places_km - track.position_km, axis=1)
        nearest = np.argsort(apart_km, kind="stable")[1 : _NEIGHBOURS + 1]
        # Only sites that are much nearer to it than the earthquake is can vouch for its motion.
        vouch = len(nearest) == _NEIGHBOURS and apart_km[nearest].max() < np.hypot(*track.position_km) / 2
        fastest = min(_FASTEST_M_S, _ABOVE_NEIGHBOURS * speeds[nearest].max() if vouch else np.inf)
        jumps = np.zeros(0, int) if track.name in keep_jumps else _jumps(track, fastest)
        try:
            whole = _with_live_components(track, remarks.left_out)
            kept.append(_sound_part(whole, jumps, shortest_s, duration_s / 2, repairs, remarks.notes))
        except UnusableError as reason:
            held = np.isnan(track.values_m).sum() > 1.1 * np.isnan(original.values_m).sum() + _BESIDE
            remarks.left_out.append(f"{track.name} {reason}{' (a value that is held is a gap)' * int(held)}.")
    names = {track.name for track in kept}
    for text, sites in repairs.items():
        if used := [name for name in dict.fromkeys(sites) if name in names]:
            remarks.notes.append(f"{some(used)}: {text}.")
    return kept


def _without_false_values(track: Track, keep_jumps: bool, repairs: dict[str, list[str]]) -> Track:
    values, times_s = track.values_m.copy(), track.times_s
    for row in values:
        for first, stop in _held(row) + filled_gaps(row):
            # Stillness until the waves come is what a synthetic has, and what padding gives.
            if first or times_s[stop - 1] > track.arrivals.s_s:
                row[first:stop] = np.nan
                if times_s[first] < track.arrivals.last_s and times_s[stop - 1] > track.arrivals.first_s:
                    repairs["values that are held or filled in are taken as gaps"].append(track.name)
        if not keep_jumps and len(outliers := _outliers(row)):
            row[outliers] = np.nan
            repairs["lone outliers are removed"].append(track.name)
    return replace(track, values_m=values)


def _held(values: Array) -> list[tuple[int, int]]:
    """The start and stop of each run of one value. Coarse rounding repeats values too, but only so often."""
    steps = np.abs(np.diff(values))
    moves = steps[steps > 0]
    chance = np.clip(moves.min() / np.median(moves), 1e-9, 0.95) if len(moves) > _BESIDE else 1e-9
    least = max(_LEAST_REPEATS, math.log(_BY_CHANCE) / math.log(chance))
    return [(first, last + 1) for first, last in runs(steps == 0) if last - first >= least]


def _largest_before(steps: Array) -> Array:
    """For each step, the largest of those just before it."""
    return maximum_filter1d(np.append(0, steps), _BESIDE, mode="constant", origin=(_BESIDE - 1) // 2)[:-1]


def _outliers(values: Array) -> Array:
    """Samples that leave their neighbours and come straight back."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < _BESIDE:
        return known[:0]
    steps = np.diff(values[known])
    sizes = np.abs(steps)
    beside = np.maximum(_largest_before(sizes)[:-1], _largest_before(sizes[::-1])[::-1][1:])
    large = np.minimum(sizes[:-1], sizes[1:]) > np.maximum(_SUDDEN * beside, _LEAST_JUMP_M)
    return known[1:-1][large & (steps[:-1] * steps[1:] < 0)]


def _steps(track: Track) -> Array:
    """How far the site moves to each sample from the one before, in its fastest component."""
    return np.nan_to_num(np.abs(np.diff(track.values_m, prepend=np.nan))).max(axis=0)


def _jumps(track: Track, fastest_m_s: float) -> Array:
    """The samples that follow a jump.

    Beside a fault the ground itself can start as suddenly. So while waves pass, a jump must also be faster
    than the ground can be.
    """
    steps, times_s = _steps(track), track.times_s
    before = np.maximum(_largest_before(steps), np.median(steps[steps > 0]) if steps.any() else 0)
    sudden = steps > np.maximum(_SUDDEN * before, _LEAST_JUMP_M)
    passing = (times_s > track.arrivals.first_s) & (times_s < track.arrivals.last_s)
    return np.flatnonzero(sudden & (~passing | (steps > fastest_m_s * track.dt_s)))


def _with_live_components(track: Track, left_out: list[str]) -> Track:
    """A site's components share one window, so one that is mostly missing must not cut the others short."""
    times_s = track.times_s
    passing = (times_s >= track.arrivals.first_s) & (times_s <= track.arrivals.last_s)
    counts = np.isfinite(track.values_m[:, passing]).sum(axis=1)
    if not counts.any():
        raise UnusableError(
            f"has no positions while the waves pass, {track.arrivals.first_s:.0f} to "
            f"{track.arrivals.last_s:.0f} s after the origin"
        )
    live = counts >= counts.max() / 2
    left_out += [
        f"{track.name}: component {name} is missing or held for most of the waves."
        for name in np.array(track.components)[~live]
    ]
    return track.only(live)


def _sound_part(
    track: Track,
    jumps: Array,
    shortest_s: float,
    least_s: float,
    repairs: dict[str, list[str]],
    notes: list[str],
) -> Track:
    """The stretch that holds the first wave, or else the next, with its short gaps bridged."""
    times_s, arrivals = track.times_s, track.arrivals
    known = np.flatnonzero(np.isfinite(track.values_m).all(axis=0))
    if not len(known) or times_s[known[-1]] <= arrivals.first_s:
        raise UnusableError("has no time during the waves at which all its components are known")
    missing = np.diff(known) - 1
    long = (missing > 1) & (missing * track.dt_s > _BRIDGED_PERIODS * shortest_s)
    # The first sample of each later stretch, and why the one before it ends.
    breaks = dict.fromkeys(known[1:][long].tolist(), "has a gap") | dict.fromkeys(jumps.tolist(), "jumps")
    stretches = [each for each in np.split(known, np.searchsorted(known, sorted(breaks))) if len(each)]
    used = next(each for each in stretches if times_s[each[-1]] > arrivals.first_s)
    end_s = times_s[used[-1]]
    why = next((breaks[at] for at in sorted(breaks) if at > used[-1]), "ends")
    if end_s < arrivals.s_s + least_s:
        raise UnusableError(f"{why} {end_s:.0f} s after the origin, before most of the waves have come")
    if arrivals.p_s < (start_s := times_s[used[0]]) > min(end_s, arrivals.last_s) - 2 * shortest_s:
        raise UnusableError(f"starts {start_s:.0f} s after the origin, and holds too little of the waves")
    if why != "ends" and end_s < arrivals.last_s:
        cure = " If the ground did, set keep_jumps for it in high_rate_gnss.per_station." * (why == "jumps")
        notes.append(f"{track.name} {why} {end_s:.0f} s after the origin, and is used up to there.{cure}")
    filled = np.arange(used[0], used[-1] + 1)
    bridged_s = times_s[np.setdiff1d(filled, used)]
    if ((bridged_s > arrivals.first_s) & (bridged_s < arrivals.last_s)).any():
        repairs["short gaps are bridged by straight lines"].append(track.name)
    values = np.array([np.interp(filled, used, row[used]) for row in track.values_m])
    return replace(track, start_s=float(times_s[used[0]]), values_m=values)
