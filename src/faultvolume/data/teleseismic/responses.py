"""A seismometer's response, for a record that has only its sensitivity and the sensor's name."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import some
from faultvolume.formats.records.recording import NO_RESPONSE, Recording

# Nominal corner periods in s. SAC keeps eight letters of a name, which often leaves only the maker's.
_CORNERS_S = {
    r"STS-?1|STS-?6|KS-?54000|M2166|METROZET|T(RILLIUM)?-?360": 360.0,
    r"T(RILLIUM)?-?240": 240.0,
    r"STS-?[25]|T(RILLIUM)?-?120|CMG-?3T": 120.0,
}
# The observatories' sensors have corners from 120 to 360 s. This is midway between them in frequency.
_USUAL_S, _LEAST_S = 180.0, 120.0
_DAMPING = 0.707
# Counts for a metre a second, of any broadband sensor with its digitiser.
_SENSITIVITIES = (1e7, 1e12)


def with_assumed_responses(
    recordings: list[Recording], longest_s: float, notes: list[str]
) -> list[Recording]:
    """Those in counts with no response get a nominal one, which is flat in velocity up to its corner.

    `longest_s` is the end of the band, at which a note states the error that this may cause.
    """
    completed, known, unknown = [], list[str](), list[str]()
    for each in recordings:
        sensitivity = each.sensitivity or 0.0
        is_seismometer = each.channel[1:2] == "H" and _SENSITIVITIES[0] < abs(sensitivity) < _SENSITIVITIES[1]
        if is_seismometer and (each.fault or "").startswith(NO_RESPONSE):
            name = each.instrument.upper().replace(" ", "")
            corner_s = next((period for names, period in _CORNERS_S.items() if re.search(names, name)), None)
            (known if corner_s else unknown).append(each.station)
            response = partial(_velocity_sensor, sensitivity, corner_s or _USUAL_S)
            each = replace(each, fault=None, quantity="velocity", scale=1 / sensitivity, response=response)
        completed.append(each)
    taken = "no response, so the header's scale is taken as the counts for 1 m/s"
    if known:
        notes.append(f"{some(dict.fromkeys(known))}: {taken}, with the named sensor's nominal corner.")
    if unknown:
        ours, other = (_velocity_sensor(1, each, np.array(1 / longest_s)) for each in (_USUAL_S, _LEAST_S))
        notes.append(
            f"{some(dict.fromkeys(unknown))}: {taken}. The sensor is not known, so its corner is taken as "
            f"{_USUAL_S:g} s. That may turn the phase at {longest_s:g} s by "
            f"{abs(np.degrees(np.angle(ours / other))):.0f}°. StationXML or pole-zero files would be better."
        )
    return completed


def _velocity_sensor(sensitivity: float, corner_s: float, frequency_hz: Array) -> Array:
    """Counts for a metre of displacement: S s^3 / (s^2 + 2 h w s + w^2)."""
    s, corner = 2j * np.pi * frequency_hz, 2 * np.pi / corner_s
    return sensitivity * s**3 / (s**2 + 2 * _DAMPING * corner * s + corner**2)
