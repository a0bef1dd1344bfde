"""Two mistakes that a good fit would hide if a whole network shared them: its unit and its clock."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from faultvolume.data.high_rate_gnss.dataset import HighRateGnss
from faultvolume.data.high_rate_gnss.reading import Track
from faultvolume.data.waveforms.records import Remarks
from faultvolume.formats.tables.clocks import gps_ahead_s
from faultvolume.model.frame import Event

# Sites scatter about the scaling law by a factor of two, and the nearest wrong unit is a factor of 100 away.
_ODD_RATIO, _WRONG_RATIO = 6.0, 25.0
# No usable solution is this noisy.
_MOST_NOISE_M = 0.15
# Horizontal motion has begun once it passes this, which noise seldom does within a minute.
_BEGUN_M, _BEFORE_S = 0.03, 45.0


def usual_peak_m(magnitude: float, distance_km: float) -> float:
    """Peak ground displacement at a distance from the hypocentre (Melgar et al., 2015)."""
    return float(10 ** (-4.434 + 1.047 * magnitude - 0.138 * magnitude * np.log10(distance_km)) / 100)


def in_one_unit(data: HighRateGnss, depth_km: float, magnitude: float, remarks: Remarks) -> HighRateGnss:
    """Set the noise against what GNSS can do, and the peaks against what such an earthquake does.

    A site that alone is far too large is left out, since it would swell the sigmas of all the others.
    """
    cure = "Check high_rate_gnss.unit, any gain in a table of channels, and event.magnitude."
    if (noise_m := float(np.median(data.noise_m))) > _MOST_NOISE_M:
        remarks.problems.append(
            f"high_rate_gnss.files: the noise before the waves is {noise_m:.2g} m. {cure}"
        )
        return data
    peaks_m = np.array([np.abs(data.values_m[rows]).max() for rows in data.slices])
    station, ratios = np.array(data.station), []
    for name, place_km in data.sites.items():
        usual_m = usual_peak_m(magnitude, float(np.linalg.norm([*place_km, depth_km])))
        # Noise alone peaks at a few times its RMS.
        expected_m = np.hypot(usual_m, 2 * np.linalg.norm(data.noise_m[station == name]))
        ratios.append(np.linalg.norm(peaks_m[station == name]) / expected_m)
    ratio = float(np.quantile(ratios, 0.5, method="lower"))
    text = f"the sites move {ratio:.2g} times as far as is usual for Mw {magnitude:g}. {cure}"
    if ratio > _WRONG_RATIO:
        remarks.problems.append(f"high_rate_gnss.files: {text}")
    # A long low-pass or a band-pass also makes peaks small, so that is never refused.
    elif not 1 / _WRONG_RATIO < ratio < _ODD_RATIO:
        remarks.notes.append(f"In high_rate_gnss, {text}")
    most = max(_WRONG_RATIO * ratio, _ODD_RATIO)
    large = {name: own / ratio for name, own in zip(data.sites, ratios, strict=True) if own > most}
    remarks.left_out += [
        f"{name} moves {times:.0f} times as far as the other sites would have it. Check its unit or gain."
        for name, times in large.items()
    ]
    return data.without(large)


def check_clock(tracks: Sequence[Track], event: Event, remarks: Remarks) -> None:
    """Note motion that starts before P, or long after S, at most sites. GPS time is the usual cause."""
    early, late = [], []
    for track in tracks:
        recent = track.times_s > track.arrivals.first_s - _BEFORE_S
        level_m = track.values_m[np.array(track.components) != "Z"][:, recent]
        moved_m = np.linalg.norm(level_m - np.median(level_m[:, :5], axis=1, keepdims=True), axis=0)
        if moved_m.max() > 3 * _BEGUN_M:
            onset_s = track.times_s[recent][np.argmax(moved_m > _BEGUN_M)]
            early.append(track.arrivals.first_s - onset_s)
            late.append(onset_s - track.arrivals.s_s)
    if not early:
        return
    ahead_s = gps_ahead_s(datetime.fromisoformat(event.time).timestamp())
    cure = f"Check event.time, and high_rate_gnss.time_system: GPS time was {ahead_s:g} s ahead of UTC."
    if np.median(early) > 1:
        remarks.notes.append(f"The GNSS sites move {np.median(early):.0f} s before any wave can come. {cure}")
    elif min(late) > 0.75 * ahead_s > 0:
        remarks.notes.append(
            f"No GNSS site moves much until {min(late):.0f} s after its S wave. The rupture may have started "
            f"weakly, or the clock may be wrong. {cure}"
        )
