"""A record's zero level, and steps in its baseline such as tilt leaves.

All of it works on unfiltered counts, over a span that the waves' arrivals set. So the band of a study has no
say in whether a record is repaired, or how.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.waveforms.records import Record, Sensor
from faultvolume.errors import InputError
from faultvolume.formats.records.recording import DERIVATIVES

MARGIN_S = 60.0
"""How much record is used before the first wave, and after the last."""
QUIET_MARGIN_S = 0.5
"""The zero level leaves out this much, just before the first wave."""
# A small step shows only once the coda has died. But later tails hold more aftershocks and drift, so those
# that end this long after the last wave serve only where the first `MARGIN_S` show no step.
_LONG_TAILS_S = (120.0, 240.0)
_LEAST_QUIET_S, _LEAST_TAIL_S, _LEAST_TAIL_SAMPLES = 1.0, 6.0, 8
# The ramp that a step makes in the record's integral must be this many times the scatter about it.
_LEAST_STEP_RATIO = 12.0
# A shift within this many standard errors of the zero level is no step.
_LEVEL_ERRORS = 3.0


@dataclass(frozen=True)
class _Shift:
    """A baseline that is off by `during` counts from `start_s`, and by `after` from `end_s`."""

    start_s: float
    end_s: float
    during: float
    after: float

    @classmethod
    def meeting(cls, zero_s: float, size: float, start_s: float, end_s: float) -> "_Shift":
        """Two levels whose integral ends on the line `size` (t - `zero_s`)."""
        return cls(start_s, end_s, size * (end_s - zero_s) / (end_s - start_s), size)

    def at(self, times_s: Array) -> Array:
        return np.where(times_s >= self.end_s, self.after, self.during * (times_s >= self.start_s))


def levelled(record: Record, sensor: Sensor, notes: list[str]) -> Record:
    """The record less its zero level, and less a step in its baseline as `sensor.baseline` asks.

    Parameters
    ----------
    record : Record
    sensor : Sensor
        The record's own, for the times at which waves pass and for the config's settings.
    notes : list of str
        It gains a line for each step that is found.

    Returns
    -------
    Record
        From `MARGIN_S` before the first wave, or from a step that comes before that wave.

    Raises
    ------
    InputError
        If the times that the config gives do not suit the record.
    """
    given, subject = sensor.baseline, f"{sensor.name}: channel {record.channel}"
    record = record.within(sensor.first_wave_s - MARGIN_S, math.inf)
    fitted = record.within(
        -math.inf, given.fit_s[1] if given.fit_s else sensor.last_wave_s + _LONG_TAILS_S[-1]
    )
    if given.repair and (first := _after_early_step(fitted.counts, fitted.times_s, sensor.first_wave_s)):
        record, fitted = (each.within(fitted.times_s[first - 1], math.inf) for each in (record, fitted))
        notes.append(
            f"{subject} has a step in its baseline at {record.start_s:.1f} s, before the waves, and is used "
            "from there."
        )
    level = _zero_level(record.within(-math.inf, sensor.last_wave_s + MARGIN_S), sensor.first_wave_s)
    record, fitted = (replace(each, counts=each.counts - level) for each in (record, fitted))
    if steps_s := given.step_s.get(record.channel[-1:]):
        shift = _given_shift(fitted, sensor, *steps_s)
        notes.append(f"{subject} has its baseline repaired from {shift.start_s:g} s, as the config asks.")
        return replace(record, counts=record.counts - shift.at(record.times_s))
    # A step in displacement is the earthquake's own offset.
    if record.quantity == "displacement" or not (found := _found_shift(fitted, sensor)):
        return record
    percent = _drift_percent(fitted, found, sensor)
    if percent <= given.least_drift_percent:
        return record
    least_error, error = _level_errors(fitted, sensor.first_wave_s)
    if abs(found.after) < _LEVEL_ERRORS * error:
        # No step. If even white noise would put the zero level so far off, the tail measures it better.
        is_level = given.repair and abs(found.after) < _LEVEL_ERRORS * least_error
        return replace(record, counts=record.counts - found.after) if is_level else record
    outcome = "It is removed; its time is an estimate." if given.repair else "It stays, as the config asks."
    notes.append(
        f"{subject} has a step in its baseline at {found.start_s:.1f} s, which made {min(percent, 100):.0f}% "
        f"of its displacement. {outcome}"
    )
    return replace(record, counts=record.counts - found.at(record.times_s)) if given.repair else record


def _after_early_step(counts: Array, times_s: Array, first_wave_s: float) -> int:
    """The first sample after a step that comes before the waves, as a foreshock leaves; else 0."""
    quiet = counts[times_s <= first_wave_s - QUIET_MARGIN_S]
    if len(quiet) < 40:
        return 0
    sums, places = np.cumsum(quiet - quiet.mean())[:-1], np.arange(1, len(quiet))
    at = 1 + int(np.argmax(sums**2 / (places * (len(quiet) - places))))
    before, after = quiet[:at], quiet[at:]
    if min(at, len(after)) < 10 or times_s[at] > first_wave_s - _LEAST_QUIET_S:
        return 0
    # The halves of a steady drift differ by 3.5 times their scatter. Coarse records flicker by one count.
    scatter = max(before.std(), after.std(), np.diff(np.unique(counts)).min(initial=np.inf))
    return at if abs(before.mean() - after.mean()) > 5 * scatter else 0


def _zero_level(record: Record, first_wave_s: float) -> float:
    """The mean before the first wave. With too little of that, the ground is taken to end at rest."""
    if record.start_s <= first_wave_s - _LEAST_QUIET_S:
        return float(record.counts[record.times_s <= first_wave_s - QUIET_MARGIN_S].mean())
    return float(record.counts[0] if record.quantity == "displacement" else record.counts.mean())


def _level_errors(record: Record, first_wave_s: float) -> tuple[float, float]:
    """The standard error of the mean before the first wave, in counts: for white noise, and for its own.

    Both are 0 if that mean is not the zero level.
    """
    if record.start_s > first_wave_s - _LEAST_QUIET_S:
        return 0.0, 0.0
    quiet = record.between(record.start_s, first_wave_s - QUIET_MARGIN_S)
    # Neighbouring samples of ground noise err together, so the covariance is summed while it is positive.
    power = np.abs(np.fft.rfft(quiet - quiet.mean(), 2 * len(quiet))) ** 2
    covariance = np.fft.irfft(power)[: len(quiet)] / len(quiet)
    shared = covariance[: max(1, int(np.argmax(covariance <= 0)))]
    return math.sqrt(shared[0] / len(quiet)), math.sqrt((2 * shared.sum() - shared[0]) / len(quiet))


def _drift_percent(record: Record, shift: _Shift, sensor: Sensor) -> float:
    """The RMS of the shift's displacement over the record's, unfiltered, while the waves pass."""
    passing = record.within(sensor.first_wave_s, max(sensor.last_wave_s, shift.end_s + _LEAST_TAIL_S))
    both = np.array([shift.at(passing.times_s), passing.counts])
    for _ in range(DERIVATIVES[record.quantity]):
        both = both.cumsum(axis=1)
    drift, whole = np.linalg.norm(both, axis=1)
    return float(100 * drift / whole) if whole else 0.0


def _found_shift(record: Record, sensor: Sensor) -> _Shift | None:
    """One step, or else two levels: one from 5% to 90% of the record's energy, and one after that."""
    usual = record.within(-math.inf, sensor.last_wave_s + MARGIN_S)
    if sensor.baseline.fit_s:
        step = _fit_step(record, [_given_tail(record, sensor, sensor.first_wave_s)])
    else:
        later = [tail for length_s in _LONG_TAILS_S for tail in _tails(record, sensor, length_s)]
        step = _fit_step(usual, _tails(record, sensor, MARGIN_S)) or _fit_step(record, later)
    if not step:
        return None
    at_s, size = step
    if at_s >= sensor.first_wave_s:
        return _Shift(at_s, at_s, 0.0, size)
    # Nothing steps before the waves come, so the baseline was further off still while the ground shook.
    energy = np.cumsum(usual.counts**2)
    start_s, end_s = record.times_s[np.searchsorted(energy, np.array([0.05, 0.9]) * energy[-1])].tolist()
    return _Shift.meeting(at_s, size, start_s, max(end_s, start_s + record.dt_s))


def _tails(record: Record, sensor: Sensor, length_s: float) -> list[tuple[float, float]]:
    """Spans that end `length_s` after the last wave, or with the record, and start later and later."""
    end_s = record.within(-math.inf, sensor.last_wave_s + length_s).end_s
    latest_s = end_s - _LEAST_TAIL_S
    return [(start_s, end_s) for start_s in np.linspace(min(sensor.last_wave_s, latest_s), latest_s, 8)]


def _fit_step(record: Record, tails: list[tuple[float, float]]) -> tuple[float, float] | None:
    """The time and size of a step in the baseline, if there is a clear one.

    After a step of size a at time t0, the record's integral is the line a (t - t0), which is fitted to each
    of the `tails`. The one that stands clearest of its scatter is taken.
    """
    best, step = _LEAST_STEP_RATIO, None
    for start_s, end_s in tails:
        times_s, integral = _integral(record, start_s, end_s)
        if len(times_s) < _LEAST_TAIL_SAMPLES or start_s <= record.start_s:
            continue
        size, intercept = np.polyfit(times_s, integral, 1)
        ratio = abs(size) * (end_s - start_s) / (np.std(integral - size * times_s - intercept) + 1e-300)
        if ratio > best and 2 * record.start_s - end_s <= -intercept / size <= start_s:
            best, step = ratio, (float(-intercept / size), float(size))
    return step


def _given_shift(record: Record, sensor: Sensor, start_s: float, end_s: float | None = None) -> _Shift:
    """The step at `start_s`, or the two levels from then and from `end_s`, that best fit the tail."""
    if record.quantity == "displacement" or start_s <= record.start_s:
        raise InputError(
            f"waveforms.per_station.{sensor.name}.baseline.step_s needs velocity or acceleration from before "
            f"the step, and {record} is {record.quantity} from {record.start_s:.1f} s. Take it out."
        )
    times_s, integral = _integral(record, *_given_tail(record, sensor, start_s if end_s is None else end_s))
    if end_s is None:
        since_s = times_s - start_s
        return _Shift(start_s, start_s, 0.0, float(since_s @ integral / (since_s @ since_s)))
    after, gathered = np.polyfit(times_s - end_s, integral, 1)
    return _Shift(start_s, end_s, gathered / (end_s - start_s), after)


def _given_tail(record: Record, sensor: Sensor, earliest_s: float) -> tuple[float, float]:
    """The config's `fit_s`, or else all that follows both the waves and `earliest_s`."""
    calm_s = min(sensor.last_wave_s, record.end_s - _LEAST_TAIL_S)
    start_s, end_s = sensor.baseline.fit_s or (max(calm_s, earliest_s), sensor.last_wave_s + MARGIN_S)
    end_s = min(end_s, record.end_s)
    if start_s < earliest_s or end_s - start_s < _LEAST_TAIL_SAMPLES * record.dt_s:
        raise InputError(
            f"waveforms.per_station.{sensor.name}.baseline leaves nothing of {record} to fit. Its fit_s must "
            f"start after the first wave and any step, here {earliest_s:.1f} s, and before "
            f"{record.end_s:.1f} s. Both keys count from the origin."
        )
    return start_s, end_s


def _integral(record: Record, start_s: float, end_s: float) -> tuple[Array, Array]:
    """The times between two, and the record's integral from its start up to each."""
    times_s = record.times_s
    kept = (times_s >= start_s) & (times_s <= end_s)
    return times_s[kept], np.cumsum(record.counts)[kept] * record.dt_s
