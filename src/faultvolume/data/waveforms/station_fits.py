"""Stations that a model fits badly, and the faults of installation that would explain it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from faultvolume.arrays import Array

if TYPE_CHECKING:
    from faultvolume.data.waveforms.seismograms import Seismograms

# A station is flagged above the first misfit, or above the second if that is also far above the median.
_BAD_PERCENT, _ODD_PERCENT, _ODD_RATIO = 70.0, 25.0, 3.0
# A cause is named if it lifts the correlation to this, and by this much.
_EXPLAINED, _GAIN = 0.6, 0.2


@dataclass(frozen=True)
class BadFit:
    l2_percent: float
    cause: str | None


def station_misfits(waveforms: "Seismograms", predicted_m: Array) -> dict[str, float]:
    """The L2 of each station's waveforms, in percent."""
    station, values = np.repeat(waveforms.station, waveforms.samples), waveforms.values_m
    errors = (values - predicted_m) ** 2
    return {
        name: float(100 * errors[station == name].sum() / np.sum(values[station == name] ** 2))
        for name in dict.fromkeys(waveforms.station)
    }


def bad_fits(waveforms: "Seismograms", predicted_m: Array) -> dict[str, BadFit]:
    misfits = station_misfits(waveforms, predicted_m)
    limit = min(_BAD_PERCENT, max(_ODD_PERCENT, _ODD_RATIO * float(np.median(list(misfits.values())))))
    return {
        name: BadFit(l2, _cause(waveforms, predicted_m, name)) for name, l2 in misfits.items() if l2 > limit
    }


def _cause(waveforms: "Seismograms", predicted_m: Array, station: str) -> str | None:
    channels, slices = np.flatnonzero(np.array(waveforms.station) == station), waveforms.slices
    observed, predicted = (
        np.array([values[slices[c]] for c in channels]) for values in (waveforms.values_m, predicted_m)
    )

    def match(trial: Array) -> float:
        return float(
            np.sum(trial * predicted) / max(np.linalg.norm(trial) * np.linalg.norm(predicted), 1e-300)
        )

    components = [waveforms.component[channel] for channel in channels]
    trials = [*_mended(observed, predicted, components), *_delayed(observed, waveforms)]
    cause, best = max(trials, key=lambda trial: match(trial[1]))
    if match(best) >= max(_EXPLAINED, match(observed) + _GAIN):
        return cause
    ratio = np.linalg.norm(observed) / (np.linalg.norm(predicted) + 1e-300)
    if not 0.4 < ratio < 2.5:
        return (
            f"it moves {ratio:.2g} times as much as predicted: check its unit and gain, or give "
            "it layers of its own"
        )
    return None


def _mended(observed: Array, predicted: Array, components: list[str]) -> Iterator[tuple[str, Array]]:
    yield "it would fit with every channel's sign reversed (flip)", -observed
    for row, name in enumerate(components):
        signs = np.where(np.arange(len(components)) == row, -1, 1)[:, None]
        yield f"it would fit with the sign of {name} reversed (flip)", signs * observed
    if components[:2] == ["N", "E"]:
        level, expected = observed[0] + 1j * observed[1], predicted[0] + 1j * predicted[1]
        turn = np.angle(np.vdot(level, expected))
        turned = level * np.exp(1j * turn)
        yield (
            f"it would fit if the sensor were turned (turn_deg {np.degrees(turn):+.0f})",
            np.vstack([turned.real, turned.imag, observed[2:]]),
        )
        yield "it would fit with north and east exchanged", observed[[1, 0, *range(2, len(observed))]]


def _delayed(observed: Array, waveforms: "Seismograms") -> Iterator[tuple[str, Array]]:
    most = round(2 * waveforms.passband.shortest_s / waveforms.dt_s)
    padded = np.pad(observed, ((0, 0), (most, most)))
    for step in range(-most, most + 1):
        cause = f"it would fit if its clock were moved (time_shift_s {step * waveforms.dt_s:+g})"
        yield cause, padded[:, most - step : most - step + observed.shape[1]]
