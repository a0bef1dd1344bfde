"""Pick the onset of P or S, to align records that have no absolute time."""

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.waveforms.records import Record

# The noise before P must last twice this long, and be below this fraction of the strongest shaking.
_LEAST_LEAD_S, _QUIET = 1.0, 0.01
# The RMS amplitude must grow by this factor at P.
_LEAST_JUMP = 5.0
_SMOOTHING_S, _GLITCH_S = 0.3, 0.3
# Each band is the difference of running means over these spans.
P_BAND_S, _S_BAND_S = (0.06, 1.0), (0.1, 4.0)


def pick(records: list[Record]) -> tuple[str, float]:
    """Pick P, or S if the record starts too late for P.

    The onset is the minimum of Akaike's information criterion for two stationary parts of N samples::

        AIC(k) = k ln(mean e[:k]) + (N - k) ln(mean e[k:])

    where e is the band-passed energy, summed over all channels for P and over the horizontals for S.

    Parameters
    ----------
    records : list of Record
        The channels of one sensor, which share their first sample.

    Returns
    -------
    phase : {"P", "S"}
    onset_s : float
        Seconds after the first sample.
    """
    dt_s = records[0].dt_s
    # The band leaves out hiss, drift, and the swell that a two-way filter puts before P.
    sharp = band_energy(records, P_BAND_S)
    envelope = running_mean(sharp, _SMOOTHING_S, dt_s)
    lead = max(2, round(_LEAST_LEAD_S / dt_s))
    stop = lead + int(np.argmax(envelope[lead:] > 0.1**2 * envelope.max()))
    onset = 0
    # Padding and changes of gain make onsets too, so P is the last one that has quiet before it.
    while stop - onset > 1.2 * lead:
        later = onset + aic_onset(sharp[onset:stop], lead // 2)
        quiet = np.median(envelope[onset:later]) < _QUIET**2 * envelope.max()
        if (
            later - onset < 2 * lead
            or not quiet
            or sharp[later:stop].mean() < _LEAST_JUMP**2 * sharp[onset:later].mean()
        ):
            break
        onset = later
    if onset:
        # An emergent P draws the pick late, towards its stronger part.
        start = max(0, onset - 2 * lead)
        onset = start + aic_onset(sharp[start : onset + lead // 2], lead // 2)
        return "P", onset * dt_s
    horizontals = [record for record in records if abs(record.dip_deg) < 45] or records
    strong = band_energy(horizontals, _S_BAND_S)
    envelope = running_mean(strong, _SMOOTHING_S, dt_s)
    stop = max(int(np.argmax(envelope > 0.7**2 * envelope.max())), lead) + lead // 2
    # Providers taper the first samples, which would look like an onset.
    skipped = lead // 2
    return "S", (skipped + aic_onset(strong[skipped:stop], max(1, lead // 5))) * dt_s


def band_energy(records: list[Record], band_s: tuple[float, float]) -> Array:
    """The squared, band-passed motion, summed over channels at the first one's sample times."""
    times = records[0].times_s - records[0].start_s
    total = np.zeros(len(times))
    for record in records:
        motion = record.scale * (record.counts - np.median(record.counts))
        # A provider's filter can leave a glitch in the first samples.
        glitch = max(1, round(_GLITCH_S / record.dt_s))
        motion[:glitch] = motion[min(glitch, len(motion) - 1)]
        motion = running_mean(motion, band_s[0], record.dt_s) - running_mean(motion, band_s[1], record.dt_s)
        total += np.interp(times, record.times_s - record.start_s, motion**2, right=0)
    return total


def running_mean(values: Array, span_s: float, dt_s: float) -> Array:
    """The mean over the span before each sample. It is causal, so nothing moves ahead of an onset."""
    count = max(1, round(span_s / dt_s))
    return np.convolve(np.pad(values, (count - 1, 0), "edge"), np.ones(count) / count, "valid")


def aic_onset(energy: Array, margin: int) -> int:
    """The sample, at least `margin` from the start, at which the variance steps up."""
    count, sums = len(energy), np.cumsum(energy + 1e-12 * energy.max())
    at = np.arange(margin, max(margin + 1, count - 1))
    before, after = sums[at - 1] / at, (sums[-1] - sums[at - 1]) / (count - at)
    criterion = at * np.log(before) + (count - at) * np.log(after)
    return int(at[np.argmin(np.where(after > before, criterion, np.inf))])
