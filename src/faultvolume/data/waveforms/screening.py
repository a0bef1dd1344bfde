"""Quality control of raw records: dead channels, spikes, clipping, and errors of timing or gain.

A channel or a sensor that fails a test is left out. One that is only suspect is used, with a warning. All
tests but that of amplitude look at unfiltered samples, so they do not depend on the band.
"""

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.data.waveforms.records import Arrivals, Record, UnusableError

# Above any ground motion on record, in SI units.
_IMPOSSIBLE = {"displacement": 80.0, "velocity": 20.0, "acceleration": 100.0}
_SI = {"displacement": "m", "velocity": "m/s", "acceleration": "m/s²"}
_LEAST_NOISE_S = 2.0

# Errors in the layers and the hypocentre move an arrival by this much, and by a tenth of its time.
_ARRIVAL_ERROR_S = 2.0
# Sites, directivity and radiation seldom make a factor of 10. A length in the wrong unit makes 100.
_ODD_AMPLITUDE = 30.0

# Motion that rises by less than this when the waves come is noise.
_LEAST_SIGNAL_TO_NOISE = 1.5
# A record may miss the start of P if it begins with no more than this share of its strongest motion.
_GENTLE_START = 0.1


def channel_defect(record: Record, sensor: list[Record], arrivals: Arrivals) -> str | None:
    """Test one channel: it must cover S, be alive, be no copy of another, and have no spike.

    Parameters
    ----------
    record : Record
    sensor : list of Record
        All the channels of its sensor, itself among them.
    arrivals : Arrivals

    Returns
    -------
    str or None
        Why it cannot be used, continuing a sentence that names it; None if it can.
    """
    if record.start_s > arrivals.s_s or record.end_s < arrivals.s_s + 1:
        return _misses_the_waves(record, arrivals)
    during = record.between(arrivals.first_s, arrivals.last_s)
    if len(during) < 2 or not np.ptp(during):
        return "is dead: it is constant while the waves pass"
    for other in sensor:
        if other is not record and np.array_equal(record.counts, other.counts):
            return f"holds the same samples as {other.channel}, so one of the two is mislabelled"
    if has_spike(record.between(arrivals.first_s - 60, arrivals.last_s + 60)):
        return "has a spike far above the earthquake's motion"
    sizes = [
        np.std(other.between(arrivals.first_s, arrivals.last_s)) * abs(other.scale)
        for other in sensor
        if other.start_s < arrivals.s_s < other.end_s
    ]
    if _signal_to_noise(
        record, arrivals.first_s, arrivals.last_s
    ) < _LEAST_SIGNAL_TO_NOISE and during.std() * abs(record.scale) < 0.05 * max(sizes, default=0):
        return "is dead: it holds only noise while the other channels move"
    return None


def _misses_the_waves(record: Record, arrivals: Arrivals) -> str:
    span = f"from {record.start_s:.1f} to {record.end_s:.1f} s after the origin"
    if record.start_s < arrivals.first_s < record.end_s:
        return f"breaks off {record.end_s:.1f} s after the origin, too soon for S at {arrivals.s_s:.1f} s"
    # Some zones, such as Nepal's, are on a quarter of an hour.
    hours = round((record.start_s + record.end_s) / 2 / 900) / 4
    if 1 <= abs(hours) <= 14 and record.start_s < 3600 * hours + arrivals.s_s < record.end_s:
        return (
            f"runs {span}, which is {abs(hours):g} h off. If its clock is on local time, set "
            f"waveforms.utc_offset_h to {hours:g}; if event.time is, state its zone"
        )
    return f"runs {span}, and misses S at {arrivals.s_s:.1f} s. Check event.time, or give a longer record"


def check_sensor(name: str, records: list[Record], arrivals: Arrivals, notes: list[str]) -> None:
    """Test a sensor's channels together, for clipping, signal-to-noise ratio, timing and a late start.

    Parameters
    ----------
    name : str
        The station's.
    records : list of Record
        The channels that have no `channel_defect`.
    arrivals : Arrivals
    notes : list of str
        It gains warnings about a sensor that is used.

    Raises
    ------
    UnusableError
        If the sensor must be left out.
    """
    # A clipped channel spoils the others too: most seismometers mix three oblique masses.
    if over := [
        record.channel
        for record in records
        if record.quantity != "displacement"
        and is_clipped(record.between(arrivals.first_s, arrivals.last_s + 60))
    ]:
        raise UnusableError(f"is clipped on {', '.join(over)}")
    if (
        max(_signal_to_noise(record, arrivals.first_s, arrivals.last_s) for record in records)
        < _LEAST_SIGNAL_TO_NOISE
    ):
        raise UnusableError(
            "shows no more motion after the origin than before. Check event.time and its clock"
        )
    if warning := timing_warning(records, arrivals):
        notes.append(f"{name} {warning}.")
    start_s = max(record.start_s for record in records)
    if start_s > arrivals.p_s:
        late = f"starts {start_s - arrivals.p_s:.1f} s after P"
        for record in records:
            motion = np.abs(record.counts - np.median(record.counts))
            if np.median(motion[: max(3, round(0.5 / record.dt_s))]) > _GENTLE_START * motion.max():
                raise UnusableError(f"{late}, when the ground is already moving strongly")
        notes.append(f"{name} {late}. The weak motion that it misses is taken as zero.")
        # Near a fault, displacement builds up between P and S while the acceleration is still small.
        if start_s > (arrivals.p_s + arrivals.s_s) / 2:
            notes[-1] += " So near S, that can distort it by tens of percent: consider a lower weight."


def is_clipped(values: Array) -> bool:
    """Whether samples pile up at a ceiling.

    A rounded peak spends 0.6 times as long in its top 3% as in the 18% beneath. A digitiser's filter
    lets a clipped record overshoot, so the ceiling is sought a little below the peak too.
    """
    # The start is the zero: a mass that sticks at its stop would move the median there.
    centred = values - np.median(values[:10])
    for side in (centred, -centred):
        peak = side.max()
        # A weak side, or one of few counts, piles up by chance.
        if peak < 0.5 * np.abs(centred).max() or len(np.unique(side[side > 0])) < 15:
            continue
        for top in peak * np.arange(1.0, 0.87, -0.01):
            at = np.flatnonzero((side <= top) & (side > top - 0.03 * peak))
            beneath = np.count_nonzero((side <= top - 0.03 * peak) & (side > top - 0.21 * peak))
            if len(at) >= 12 and len(at) > 2 * beneath:
                return True
        # Brief clipping of a short-period record: one value is reached again and again, and never passed.
        at = np.flatnonzero(side == peak)
        if len(at) >= 4 and len(at) > 3 * np.count_nonzero((side < peak) & (side > 0.98 * peak)):
            return True
    return False


def has_spike(values: Array) -> bool:
    """Whether up to three samples dwarf all the rest, which no sensor's bandwidth allows."""
    sizes = np.sort(np.abs(values - np.median(values)))
    if len(sizes) <= 100:
        return False
    # The largest sample may also be a spike in the coda, and dwarf only what is near it.
    at = int(np.argmax(np.abs(values - np.median(values))))
    near = np.concatenate([values[max(0, at - 50) : max(0, at - 2)], values[at + 3 : at + 51]])
    alone = abs(values[at] - np.median(near)) > 5 * np.ptp(near) > 0
    return bool(alone or sizes[-1] > 20 * sizes[-4] > 0)


def _signal_to_noise(record: Record, first_wave_s: float, last_wave_s: float) -> float:
    """The standard deviation while waves pass over that before; infinite if too little comes before."""
    before, during = (
        record.between(first_wave_s - 60, first_wave_s),
        record.between(first_wave_s, last_wave_s),
    )
    if len(before) * record.dt_s < _LEAST_NOISE_S or len(before) < 8:
        return np.inf
    # The quietest part, so that a foreshock does not count as noise.
    noise = min(
        part.std() for part in np.array_split(before, max(1, len(before) // max(50, int(10 / record.dt_s))))
    )
    return float(during.std() / noise) if noise else np.inf


def impossible_peak(values: Array, quantity: str, scale: float) -> str | None:
    """What is wrong, if the peak of `values` times `scale`, in SI units, can only be a mistake of units."""
    values = values[np.isfinite(values)]
    if not len(values) or has_spike(values):
        return None
    peak = np.abs(values - np.median(values)).max() * abs(scale)
    if peak > _IMPOSSIBLE[quantity]:
        return f"peaks at {peak:.3g} {_SI[quantity]}, which no ground has reached"
    return None


def timing_warning(records: list[Record], arrivals: Arrivals) -> str | None:
    """A warning if the absolute timing disagrees with the predicted arrivals.

    It is given only where every channel agrees, and the waves stand far above the noise.
    """
    errors = {_timing_error(record, arrivals) for record in records}
    if len(errors) == 1 and (warning := errors.pop()):
        return (
            f"{warning}. Check event.time and its clock; time_shift_s in waveforms.per_station corrects one"
        )
    return None


def _timing_error(record: Record, arrivals: Arrivals) -> str | None:
    soonest_s = 0.9 * arrivals.first_s - _ARRIVAL_ERROR_S
    before = record.between(soonest_s - 20, soonest_s)
    # A two-way filter spreads displacement ahead of P.
    if record.quantity == "displacement" or len(before) < 40:
        return None
    spans = [np.ptp(part) for part in np.array_split(before, 4)]
    peak = np.ptp(record.between(soonest_s, arrivals.last_s + 60))
    if spans[-1] > max(0.05 * peak, 30 * min(spans)):
        return "shakes before any wave from the hypocentre can have come"
    until_s = np.ptp(record.between(soonest_s, 1.1 * arrivals.s_s + _ARRIVAL_ERROR_S))
    if 0 < until_s < min(2 * max(spans), 0.01 * peak):
        return "is still at rest when S should have come"
    return None


def amplitude_warnings(waveforms: Waveforms) -> list[str]:
    """Warnings for stations far stronger or weaker than the rest, with and without a 1/distance decay."""
    names, first = np.unique(waveforms.station, return_index=True)
    if len(names) < 3:
        return []
    sizes = waveforms.station_rms()[first]
    spread = sizes * np.maximum(np.hypot(*waveforms.position_km[first].T), 10)
    ratios = np.array([sizes / np.median(sizes), spread / np.median(spread)])
    return [
        f"{name} moves {high:.2g} times as much as is usual among the stations. Check its unit or response."
        for name, low, high in zip(names, ratios.min(axis=0), ratios.max(axis=0), strict=True)
        if low > _ODD_AMPLITUDE or high < 1 / _ODD_AMPLITUDE
    ]
