"""What every step shares: an earthquake's source, its records, and their prediction from ground motion."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import shift

from faultvolume.arrays import Array, measured
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.errors import InputError
from faultvolume.greens.layered.earth import layered_motion
from faultvolume.model.frame import Event
from faultvolume.model.layers import Layers, StationLayers, earths_of
from faultvolume.model.mesh import Box, Mesh, Segment, join_meshes
from faultvolume.model.source import FiniteSource
from faultvolume.model.spectra import Frequencies
from faultvolume.model.tensors import Mechanism

_FARTHEST_KM = 300.0


@dataclass(frozen=True)
class Hypocentre:
    latitude: float
    longitude: float
    depth_km: float

    def position_km(self, event: Event) -> Array:
        """North, east and down, on the event's map."""
        return np.append(event.frame.to_local(self.longitude, self.latitude), self.depth_km)


@dataclass(frozen=True)
class Aftershock(Hypocentre):
    strike: float
    dip: float
    rake: float
    magnitude: float

    def source(self, event: Event) -> FiniteSource:
        mechanism = Mechanism(self.strike, self.dip, self.rake)
        return FiniteSource.point(self.position_km(event), mechanism, self.magnitude)


def cells_of(given: Mapping[str, Any]) -> Mesh:
    """From settings that hold a `box`, or `planes` that each have a `shape` in cells."""
    if "box" in given:
        return Box(**given["box"]).cells()
    return join_meshes([Segment.of(plane).cells(*plane["shape"]) for plane in given["planes"]])


def read_shock(
    reading: Mapping[str, Any],
    records: Sequence[Path],
    positions: Path | None,
    own_layers: Sequence[Path],
    layers: Layers,
    event: Event,
    key: str | None,
) -> Waveforms:
    """One earthquake's raw records as displacement, on the map about `event`.

    The first five arguments are those of `RawRecords`. `key` is an aftershock's place in the config, and
    None for the main shock. An aftershock's stations are left out unless they stand above their noise.
    """
    # Slow to import, and the many other jobs that load this module read no raw records.
    from faultvolume.data.waveforms.processing import above_noise, waveforms_of
    from faultvolume.data.waveforms.reading import RawRecords, own_names, reworded
    from faultvolume.data.waveforms.records import ALIGNING

    names = {}
    if key:
        names = own_names("structure") | {
            "waveforms.period_s": "structure.period_s",
            "waveforms.files": f"{key}.files",
            "event.time": f"{key}.time",
            ALIGNING: "An aftershock's records must have it. Give others",
        }
    raw = RawRecords(reading, records, positions, own_layers, layers)
    waveforms = waveforms_of(raw)
    if problems := reworded(raw.remarks.problems, names):
        raise InputError("\n".join(f"{key}: {problem}" if key else problem for problem in problems))
    assert waveforms
    if key:
        own = reading["event"]
        if not max(map(abs, event.frame.to_local(own["longitude"], own["latitude"]))) < _FARTHEST_KM:
            raise InputError(f"{key} is over {_FARTHEST_KM:g} km from the event. Check both positions.")
        waveforms = above_noise(waveforms.moved(raw.geometry.frame, event.frame), raw.sensors)
    notes, left_out = reworded(waveforms.notes, names), reworded(waveforms.left_out, names)
    if not waveforms.station:
        raise InputError("\n  ".join([f"{key} has no usable record.", *left_out]))
    logging.getLogger(__name__).info("\n".join([*left_out, *notes]))
    return replace(waveforms, notes=notes, left_out=left_out)


class Seismograph:
    """Turns spectra of ground motion into the samples that were recorded, and scores such predictions.

    Stations are numbered from 0, in the order of `stations`.

    Attributes
    ----------
    channels, rows
        Each station's channels, and its slice of the waveforms' samples.
    duration_s
        How long after the origin each station's ground motion is needed.
    frequencies
        Those at which it is needed.
    """

    def __init__(self, waveforms: Waveforms) -> None:
        self.waveforms, band = waveforms, waveforms.passband
        self.stations = tuple(waveforms.sites)
        self.channels = [np.flatnonzero(np.array(waveforms.station) == name) for name in self.stations]
        self.position_km = waveforms.position_km[[own[0] for own in self.channels]]
        slices, stops = waveforms.slices, waveforms.first_sample + waveforms.samples
        self.rows = [slice(slices[own[0]].start, slices[own[-1]].stop) for own in self.channels]
        # Time windows may open before the origin, and the filter looks a little ahead.
        self.duration_s = np.array([stops[own].max() * waveforms.dt_s for own in self.channels])
        self.duration_s += band.shortest_s
        period_s = max(1.5 * self.duration_s.max(), self.duration_s.max() + band.longest_s / 2)
        self.frequencies = Frequencies.up_to(band.highest_hz, 4.0 * math.ceil(period_s / 4 + band.shortest_s))
        self._synthesis = waveforms.synthesis(self.frequencies)

    def observed(self, station: int) -> Array:
        return self.waveforms.values_m[self.rows[station]]

    def at(self, station: int, ground: Array, delay_s: float = 0.0) -> Array:
        """One station's samples, from displacement ([north, east, up], frequency)."""
        own, waveforms = self.channels[station], self.waveforms
        traces = (
            waveforms.direction[own] @ ground * np.exp(-delay_s * self.frequencies.laplace) @ self._synthesis
        ).real
        spans = zip(traces, waveforms.first_sample[own], waveforms.samples[own], strict=True)
        return np.concatenate([trace[first : first + count] for trace, first, count in spans])

    def everywhere(self, ground: Array, delay_s: float = 0.0) -> Array:
        return np.concatenate([self.at(station, own, delay_s) for station, own in enumerate(ground)])

    def in_layers(
        self, shock: FiniteSource, layers: Layers, own: StationLayers | None = None, delay_s: float = 0.0
    ) -> Array:
        """All the samples, in m, computed in `layers` at stations that have none of their `own`."""
        ground = np.empty((len(self.stations), 3, len(self.frequencies)), complex)
        for earth, at in earths_of(self.stations, layers, own):
            ground[at] = layered_motion(shock, earth, self.position_km[at], self.frequencies)
        return self.everywhere(ground, delay_s)

    def delayed(self, predicted: Array, delay_s: float) -> Array:
        """Samples (..., sample) that are already cut to their windows, as they would be if later."""
        samples = [0] * (predicted.ndim - 1) + [delay_s / self.waveforms.dt_s]
        return np.concatenate(
            [shift(predicted[..., rows], samples, mode="nearest") for rows in self.waveforms.slices], axis=-1
        )

    def by_station(self, values: Array) -> Array:
        """Sums along the last axis, over each station's samples."""
        return np.add.reduceat(values, [rows.start for rows in self.rows], axis=-1)

    @property
    def powers(self) -> Array:
        return self.by_station(self.waveforms.values_m**2)

    def misfits(self, predicted: Array) -> Array:
        """Each station's L2 misfit, as a share."""
        return self.by_station((self.waveforms.values_m - predicted) ** 2) / self.powers

    def best_factors(self, predicted: Array) -> Array:
        """For each station, the least-squares factor on the moment."""
        return self.by_station(self.waveforms.values_m * predicted) / self.by_station(predicted**2)

    @property
    def _weights(self) -> Array:
        """Of each station's squares, as in the inversion."""
        return (self.waveforms.weight / self.waveforms.sigma_m)[[own[0] for own in self.channels]] ** 2

    def best_factor(self, predicted: Array) -> float:
        """The same for all stations together, but never negative."""
        weights = self._weights * self.by_station(predicted**2)
        return max(0.0, float(np.average(self.best_factors(predicted), weights=weights)))

    def mean_percent(self, misfits: Array) -> float:
        return float(100 * np.average(misfits, weights=self._weights * self.powers))

    def misfit_percent(self, predicted: Array) -> float:
        return self.mean_percent(self.misfits(predicted))


@dataclass(frozen=True)
class Predictions:
    """An aftershock's records as each earth predicts them, with nothing fitted."""

    layered: Array = measured("m", "waveform sample")
    station_layers: Array | None = measured("m", "waveform sample")
    three_d: Array | None = measured("m", "waveform sample")

    def by_earth(self) -> dict[str, Array]:
        return {name: values for name, values in vars(self).items() if values is not None}
