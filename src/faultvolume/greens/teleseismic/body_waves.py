"""Green's functions for teleseismic P and SH, integrated over each cell behind its rupture front.

Over a rectangle in one layer, a plane wave's delay and a straight front's are both linear. If their sum is
t at the centre, and gains a and b over the half sides, the mean of its spectrum is exactly::

    exp(-s t) * sinh(s a) / (s a) * sinh(s b) / (s b)
"""

import math
import threading
from typing import Any

import numpy as np

from faultvolume.arrays import Array
from faultvolume.greens.compiling import compiled, inlined, plain
from faultvolume.greens.lanes import SINGLES, Lanes, aligned, imag, joined, load, real, rounded, store, whole
from faultvolume.greens.protocol import Filter, Sources
from faultvolume.greens.teleseismic.arrivals import find_arrivals
from faultvolume.greens.teleseismic.earth import middle_depths, source_layers
from faultvolume.greens.teleseismic.parts import Parts, cut_cells
from faultvolume.greens.teleseismic.rays import Rays
from faultvolume.model.layers import Layers
from faultvolume.model.spectra import Frequencies

# An arrival is left out of a layer where it is weaker than this share of the channel's strongest.
_WEAKEST = 2e-3
# The step of the table of sinh(s a) / (s a), in radians at the filter's corner. Interpolation loses 0.05%.
_TABLE_STEP = 0.1
_MOST_KEPT = 8


class BodyWaves:
    """Teleseismic waves from sources in a study's layers. Threads may share one of these."""

    def __init__(self, layers: Layers) -> None:
        self._layers, self._lock = layers, threading.Lock()
        self._tables: dict[Any, _Table] = {}

    def spectra(
        self, sources: Sources, rays: Rays, passband: Filter, frequencies: Frequencies, lead_s: float
    ) -> Array:
        """Filtered displacement in metres, for an impulse of moment.

        Parameters
        ----------
        sources : Sources
            Cells, placed from the epicentre on the axes that the rays' azimuths refer to.
        rays : Rays
        passband : Filter
        frequencies : Frequencies
        lead_s : float
            When the direct wave arrives from a source at the hypocentre at time zero.

        Returns
        -------
        complex64 array, (tensor, channel, cell, frequency)
        """
        if not len(rays) or not len(sources.cells):
            shape = sources.tensors.shape[-2], len(rays), len(sources.cells), len(frequencies)
            return np.zeros(shape, np.complex64)
        key = rays.key, passband, frequencies
        with self._lock:
            table = self._tables.pop(key, None) or _Table(self._layers, rays, passband, frequencies)
            self._tables[key] = table
            if len(self._tables) > _MOST_KEPT:
                del self._tables[next(iter(self._tables))]
        return np.moveaxis(table.spectra(sources, lead_s), 2, 0)


class _Table:
    """The filtered arrivals of each (channel, layer), laid out for `sum_arrivals`."""

    def __init__(self, study: Layers, rays: Rays, passband: Filter, frequencies: Frequencies) -> None:
        layers, self._frequencies = source_layers(study, rays.depth_km), frequencies
        found = find_arrivals(layers, study.water_km, rays, frequencies)
        response = passband.response(frequencies.laplace)
        gain = np.abs(response)
        self._corner_hz = (
            frequencies.first + np.flatnonzero(gain >= gain.max() / 2)[-1] + 1
        ) / frequencies.period_s
        self._top_km, self._middles_km = layers.top_km, middle_depths(layers.top_km)

        spectrum = found.spectrum * response
        # As for a step in moment.
        peak = np.abs(spectrum / frequencies.laplace).max(axis=-1) * np.linalg.norm(found.radiation, axis=-1)
        strongest = np.zeros((len(rays), len(layers.top_km)))
        np.maximum.at(strongest, found.channel, peak)
        arrival, layer = np.nonzero(peak > _WEAKEST * strongest[found.channel])
        group = found.channel[arrival] * strongest.shape[1] + layer
        order = np.argsort(group, kind="stable")
        kept, group = (arrival[order], layer[order]), group[order]
        self._starts = plain(np.searchsorted(group, np.arange(strongest.size + 1)), np.intp)
        self._curvature = plain(found.curvature[kept[0]])
        self._slowness, self._radiation = plain(found.slowness[kept]), plain(found.radiation[kept])
        self._spectra, self._channels = _in_lanes(spectrum[kept]), len(rays)
        self._step_s = _TABLE_STEP / (2 * np.pi * self._corner_hz)
        self._steepest = np.linalg.norm(self._slowness, axis=-1).max()
        self._sincs = self._spectra[:0]

    def spectra(self, sources: Sources, lead_s: float) -> Array:
        """(channel, cell, tensor, frequency)."""
        frequencies, cells = self._frequencies, sources.cells
        parts = cut_cells(sources, self._top_km, self._corner_hz)
        weights, frames_km, front_s = parts.share, parts.frame_km.copy(), parts.front_s.copy()
        if sources.rigidity_pa:
            weights = weights * cells.areas_m2[parts.cell] * sources.rigidity_pa(frames_km[:, 0, 2])
        frames_km[:, 0, 2] -= self._middles_km[parts.layer]
        front_s[:, 0] += lead_s
        tensors, width = plain(sources.cell_tensors), self._spectra.shape[2]
        out = aligned((self._channels, len(cells), tensors.shape[1], 2 * width), np.float32, cleared=False)
        sum_arrivals(
            (self._starts, self._slowness, self._curvature, self._radiation, self._spectra),
            (
                plain(np.searchsorted(parts.cell, np.arange(len(cells) + 1)), np.intp),
                plain(parts.layer, np.intp),
                plain(weights),
                plain(frames_km),
                plain(front_s),
            ),
            tensors,
            self._sincs_for(parts),
            self._step_s,
            np.array([frequencies.first + np.arange(SINGLES), np.full(SINGLES, SINGLES)], np.float32),
            float(frequencies.period_s),
            float(frequencies.damping),
            aligned((tensors.shape[1], 2, width), np.float32),
            out,
        )
        return out.view(np.complex64)[..., : len(frequencies)]

    def _sincs_for(self, parts: Parts) -> Array:
        """sinh(s a) / (s a) at even steps of a, as far as these parts need."""
        sides_km = np.linalg.norm(parts.frame_km[:, 1:], axis=-1)
        # The compiled loop does not check its bounds. A part that is not finite fails here instead.
        rows = int((np.abs(parts.front_s[:, 1:]) + self._steepest * sides_km).max() / self._step_s) + 3
        sincs = self._sincs
        if len(sincs) < rows:
            gains = np.outer(np.arange(2 * rows) * self._step_s, self._frequencies.laplace)
            self._sincs = sincs = _in_lanes(np.sinc(gains / (1j * np.pi)))
        return sincs


def _in_lanes(spectra: Array) -> Array:
    """(row, [real, imaginary], frequency), padded to whole lanes."""
    parts = aligned((len(spectra), 2, whole(spectra.shape[1], SINGLES)), np.float32)
    parts[:, 0, : spectra.shape[1]], parts[:, 1, : spectra.shape[1]] = spectra.real, spectra.imag
    return parts


@inlined
def _row(table: Array, row: int, start: int) -> Lanes:
    return joined(load(table, (row, 0, start)), load(table, (row, 1, start)))


@inlined
def _keep(table: Array, row: int, start: int, value: Lanes) -> None:
    store(table, (row, 0, start), real(value))
    store(table, (row, 1, start), imag(value))


@inlined
def _between(table: Array, row: int, share: float, start: int) -> Lanes:
    first = _row(table, row, start)
    return first + share * (_row(table, row + 1, start) - first)


@inlined
def _turned(turns: Lanes) -> Lanes:
    """exp(2 pi i turns), in single precision: the series for a quarter of the angle, squared twice."""
    x = (turns - rounded(turns)) * (math.pi / 2)
    y = x * x
    value = joined(
        1 + y * (-1 / 2 + y * (1 / 24 + y * (-1 / 720 + y * (1 / 40320)))),
        x * (1 + y * (-1 / 6 + y * (1 / 120 + y * (-1 / 5040 + y * (1 / 362880))))),
    )
    value = value * value
    return value * value


@inlined
def _delay(slowness: Array, arrival: int, frames: Array, fronts: Array, part: int, which: int) -> float:
    """The front's and the wave's together: at a part's centre, or their gain over a half side."""
    delay = fronts[part, which]
    for axis in range(3):
        delay += slowness[arrival, axis] * frames[part, which, axis]
    return delay


@compiled
def sum_arrivals(
    arrivals: tuple[Array, ...],
    parts: tuple[Array, ...],
    tensors: Array,
    sincs: Array,
    step: float,
    harmonics: Array,
    period: float,
    damping: float,
    sums: Array,
    out: Array,
) -> None:
    """Fill (channel, cell, tensor, 2 x frequency).

    `harmonics` are those of the first lanes, and their gain from one set of lanes to the next. `sums` is room
    for each tensor's spectrum.
    """
    starts, slowness, curvature, radiation, spectra = arrivals
    first_parts, layers, weights, frames, fronts = parts
    channels, cells, count, _ = out.shape
    layer_count = (len(starts) - 1) // channels
    sizes = np.empty(count, np.float32)
    for channel in range(channels):
        for cell in range(cells):
            sums[:] = 0
            for part in range(first_parts[cell], first_parts[cell + 1]):
                group = channel * layer_count + layers[part]
                north, east = frames[part, 0, 0], frames[part, 0, 1]
                for arrival in range(starts[group], starts[group + 1]):
                    delay = (
                        _delay(slowness, arrival, frames, fronts, part, 0) + curvature[arrival, 2] * east**2
                    )
                    delay += north * (curvature[arrival, 0] * north + curvature[arrival, 1] * east)
                    turns = -delay / period
                    along = abs(_delay(slowness, arrival, frames, fronts, part, 1)) / step
                    down = abs(_delay(slowness, arrival, frames, fronts, part, 2)) / step
                    phase = _turned(turns * load(harmonics, (0, 0))) * math.exp(damping * turns)
                    advance = _turned(turns * load(harmonics, (1, 0)))
                    for tensor in range(count):
                        size = 0.0
                        for basis in range(5):
                            size += tensors[cell, tensor, basis] * radiation[arrival, basis]
                        sizes[tensor] = size * weights[part]
                    for start in range(0, sums.shape[2], SINGLES):
                        wave = _between(sincs, int(along), along - int(along), start)
                        wave = wave * _between(sincs, int(down), down - int(down), start)
                        wave = wave * (phase * _row(spectra, arrival, start))
                        phase = phase * advance
                        for tensor in range(count):
                            _keep(sums, tensor, start, _row(sums, tensor, start) + sizes[tensor] * wave)
            for tensor in range(count):
                for column in range(sums.shape[2]):
                    out[channel, cell, tensor, 2 * column] = sums[tensor, 0, column]
                    out[channel, cell, tensor, 2 * column + 1] = sums[tensor, 1, column]
