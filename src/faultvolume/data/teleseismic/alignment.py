"""When P really comes at each station. The earth's 3-D structure moves it by seconds."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from faultvolume.data.waveforms.picking import aic_onset, band_energy
from faultvolume.data.waveforms.records import Record
from faultvolume.errors import some

# Between these spans of running means lies about 1 Hz: above the microseisms, and below what t* leaves.
_BAND_S = (0.2, 1.0)
_NOISE_S, _ONSET_S = 20.0, 2.0
# A digitiser's filter rings ahead of a sharp onset, at under this share of its amplitude.
_PRECURSOR = 0.005
# The RMS amplitude must grow by this factor at the onset.
_LEAST_JUMP = 2.5
# The delays of P at different stations seldom differ from their median by more than this.
_MOST_SCATTER_S = 3.0


def picked_onset_s(record: Record, predicted_s: float, most_shift_s: float) -> float | None:
    """The onset of P within a bound of its predicted time, by Akaike's criterion; None if it is not clear."""
    start_s = predicted_s - most_shift_s - _NOISE_S
    counts = record.between(start_s, predicted_s + most_shift_s + _ONSET_S)
    if record.start_s > start_s or record.dt_s > _BAND_S[0]:
        return None
    energy = band_energy([replace(record, counts=counts)], _BAND_S)
    energy += _PRECURSOR**2 * energy.max()
    quiet, after = round(_NOISE_S / record.dt_s), round(_ONSET_S / record.dt_s)
    onset, stop = None, len(energy)
    # A large earthquake grows for a long while, which draws a pick late. So look again before each pick.
    while stop > quiet + after / 4:
        at = aic_onset(energy[:stop], quiet)
        if at <= quiet or energy[at : min(at + after, stop)].mean() < _LEAST_JUMP**2 * energy[:at].mean():
            break
        onset = stop = at
    shift_s = None if onset is None else (onset - quiet) * record.dt_s - most_shift_s
    return predicted_s + shift_s if shift_s is not None and shift_s <= most_shift_s else None


def station_shifts_s(
    given_s: Mapping[str, float], picked_s: Mapping[str, float | None], notes: list[str]
) -> dict[str, float]:
    """How late P is at each station. One with no pick, or with a pick far from the others', has the median.

    `given_s` are the delays of the user's own picks, which are always believed.
    """
    found = [*given_s.values(), *(each for each in picked_s.values() if each is not None)]
    median_s = float(np.median(found)) if found else 0.0
    believed = {
        name: shift_s
        for name, shift_s in picked_s.items()
        if shift_s is not None and abs(shift_s - median_s) <= _MOST_SCATTER_S
    }
    if found:
        notes.append(
            f"P comes {median_s:+.1f} s from its predicted time, in the median of {len(found)} stations. "
            "Each record is set on its onset"
            + (
                ". That is more than the earth explains: check event.time."
                if abs(median_s) > _MOST_SCATTER_S
                else "."
            )
        )
    if unclear := [name for name in picked_s if name not in believed]:
        notes.append(
            f"{some(unclear)}: no clear onset of P was found, so it is taken to be {median_s:+.1f} s from "
            "its predicted time. You can give p_pick_s in teleseismic.per_station."
        )
    return dict.fromkeys(picked_s, median_s) | believed | dict(given_s)
