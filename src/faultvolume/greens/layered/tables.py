"""A layered earth as tables in depth and distance, so that a trial fault costs no wave calculation.

The response jumps at an interface, so each layer has a level at its top and at its bottom, and a source is
interpolated between two levels of its own layer. Cells outside the tables are refused. Only in the top 40 m
(10 m for offsets), which hold little moment, are the first two levels continued upwards.
"""

import threading
from dataclasses import replace
from typing import Any

import numpy as np

from faultvolume.arrays import Array
from faultvolume.greens.compiling import plain
from faultvolume.greens.lanes import SINGLES, aligned, whole
from faultvolume.greens.layered.quadrature import rectangles, shared_points
from faultvolume.greens.layered.radiation import Rows, sum_from_table, weigh_pairs
from faultvolume.greens.layered.statics import StaticTable
from faultvolume.greens.layered.sweep import METRES_PER_NM
from faultvolume.greens.layered.waves import wave_integrals
from faultvolume.greens.protocol import SHALLOWEST_KM, Channels, FarChannels, Filter, SourceRegion, Sources
from faultvolume.greens.teleseismic.body_waves import BodyWaves
from faultvolume.greens.threads import in_threads, pieces
from faultvolume.model.layers import Layers, earths_of
from faultvolume.model.spectra import Frequencies

_ROWS_PER_WAVELENGTH, _ROWS_PER_E_FOLD = 4, 6
_LEVELS_PER_WAVELENGTH = 12
# The step between levels, as a share of their depth. The near field changes over that distance.
_STATIC_STEP, _WAVE_STEP = 0.08, 0.25
_FIRST_WAVE_KM = 0.04
# How far a level keeps from an interface.
_INSIDE_KM = 1e-5
# Of a site and a point source, whose weights are held at once.
_MOST_PAIRS = 2**17
# Pairs times bands: about a millisecond, which is worth a thread.
_SUMS_A_PIECE = 2**15


def table_depths(layers: Layers, first_km: float, last_km: float, share: float, step_km: Array) -> Array:
    """Levels that are at most `share` of their depth apart, and at most their layer's `step_km`."""
    depths: list[float] = []
    for top, bottom, step in zip(layers.top_km, [*layers.top_km[1:], np.inf], step_km, strict=True):
        if bottom <= first_km or top >= last_km or bottom - top < 4 * _INSIDE_KM:
            continue
        start = max(top + _INSIDE_KM, min(first_km, max(bottom / 2, SHALLOWEST_KM)))
        end, own = min(bottom - _INSIDE_KM, last_km + 2 * _INSIDE_KM), [start]
        while own[-1] < end or len(own) < 2:
            own.append(own[-1] + min(step, max(share * own[-1], first_km)))
        depths += list(start + (np.array(own) - start) * (end - start) / (own[-1] - start))
    return np.array(depths)


def _integrals(
    layers: Layers,
    depths_km: Array,
    distances_km: Array,
    frequencies: Frequencies,
    shallow_km: float,
    cached: bool,
) -> list[Array]:
    """Each level's `wave_integrals`, whose cost grows as 1/depth, with a short cut above `shallow_km`.

    That is a small part of a wavelength. There the response to slip is the static one, which is cheap and
    holds all that changes quickly with depth, plus a remainder that is continued up along a straight line.
    """
    layer = layers.index_at(depths_km)
    pairs = np.flatnonzero((layer[:-1] == layer[1:]) & (depths_km[:-1] >= shallow_km))
    first = pairs[0] if len(pairs) else 0
    deep = wave_integrals(layers, depths_km[first:], distances_km, frequencies, cached)
    upper_km = depths_km[: first + 2]
    static = StaticTable(layers, upper_km).integrals(distances_km)[..., None] / METRES_PER_NM
    static, rigidity = static.astype(np.float32), layers.rigidity_pa(upper_km, 0.0)
    near, far = deep[:2] - static[first:]
    shallow = [
        static[level]
        + np.float32(rigidity[first] / rigidity[level]) * (near + np.float32(share) * (far - near))
        for level, share in enumerate((upper_km[:first] - upper_km[first]) / np.diff(upper_km)[first])
    ]
    return [*shallow, *deep]


def _in_bands(spectra: Array) -> Array:
    """From (..., 2 x frequency) to (band, ..., lane)."""
    return np.moveaxis(spectra.reshape(*spectra.shape[:-1], -1, SINGLES), -2, 0)


class WaveTable:
    """Filtered spectra, for sources in a region and stations within `farthest_km` of its middle.

    If `cached`, the table goes through the user's cache.
    """

    def __init__(
        self,
        layers: Layers,
        region: SourceRegion,
        passband: Filter,
        farthest_km: float,
        *,
        cached: bool = True,
    ) -> None:
        frequencies = Frequencies.up_to(passband.highest_hz, region.period_s)
        highest_hz, slowest = frequencies.stop / frequencies.period_s, layers.mean_vs_above(2.0)
        # The filter's corner is about an octave below its end.
        self._layers, self._period_s, self._laplace = layers, 2 / highest_hz, frequencies.laplace
        steps_km = self._period_s * np.maximum(layers.vs_km_s, slowest) / _LEVELS_PER_WAVELENGTH
        self._depths_km = table_depths(layers, _FIRST_WAVE_KM, region.deepest_km, _WAVE_STEP, steps_km)
        # Only sources and stations in the slowest layers see the shortest waves, and the filter all
        # but stops them.
        self._rows = Rows(slowest / highest_hz / _ROWS_PER_WAVELENGTH, self._depths_km[0], _ROWS_PER_E_FOLD)
        distances = self._rows.distances(farthest_km + region.reach_km)
        integrals = _integrals(layers, self._depths_km, distances, frequencies, steps_km[0], cached)
        response = passband.response(frequencies.laplace).astype(np.complex64)
        rows, bands = integrals[0].shape[:2], whole(2 * len(frequencies), SINGLES) // SINGLES
        self._table = aligned((bands, len(integrals), *rows, SINGLES), np.float32, cleared=False)
        filtered = np.zeros((*rows, bands * SINGLES // 2), np.complex64)
        for level, own in enumerate(integrals):
            np.multiply(own, response, out=filtered[..., : len(frequencies)])
            self._table[:, level] = _in_bands(filtered.view(np.float32))

    def spectra(self, sources: Sources, receivers_km: Array, directions: Array) -> Array:
        """Each cell's integral, behind its rupture front: (channel, cell, tensor, frequency).

        Channels at one place share most of the work, if they are next to each other.
        """
        moved = np.any(receivers_km[1:] != receivers_km[:-1], axis=1)
        channels = np.flatnonzero(np.concatenate([[True], moved, [True]]))
        cells, sites, depths_km = sources.cells, plain(receivers_km[channels[:-1]]), self._depths_km
        wavelength_km = self._period_s * np.interp(
            cells.position_km[:, 2], depths_km, self._layers.vs_km_s[self._layers.index_at(depths_km)]
        )
        points_km, shares, starts = shared_points(
            cells, self._layers.top_km[1:], sites, wavelength_km, depths_km[0]
        )
        level = np.clip(np.searchsorted(depths_km, points_km[:, 2]) - 1, 0, len(depths_km) - 2)
        below = np.maximum((points_km[:, 2] - depths_km[level]) / np.diff(depths_km)[level], -1)
        if sources.rigidity_pa:
            shares = (
                shares * np.repeat(cells.areas_m2, np.diff(starts)) * sources.rigidity_pa(depths_km)[level]
            )

        factors = self._spectra_of_moment(shares, sources.delays_s(points_km))
        tensors, rows = plain(sources.cell_tensors), self._table.shape[2]
        per_cell, owners = tensors.shape[1], np.repeat(np.arange(len(cells)), np.diff(starts))
        of_points = plain(points_km), owners, plain(level, np.intp), plain(below), tensors.reshape(-1, 5)
        out = aligned(
            (len(receivers_km), len(cells), per_cell, len(factors) * SINGLES), np.float32, cleared=False
        )
        for some in pieces(len(sites), _MOST_PAIRS // len(points_km)):
            north, east = (sites[some, axis, None] - points_km[:, axis] for axis in range(2))
            places = plain(self._rows.place(np.sqrt(north**2 + east**2)))
            order = np.argsort(level * rows + places, axis=None)
            pairs = (
                np.empty((len(order), 5), np.uint32),
                np.empty((len(order), 10 + 5 * per_cell), np.float32),
            )
            weigh_pairs(order, places, rows, *of_points, sites[some], *pairs)
            self._add_up(
                pairs, factors, channels[some.start : some.stop + 1], plain(directions, np.float32), out
            )
        return out.view(np.complex64)[..., : len(self._laplace)]

    def _add_up(
        self, pairs: tuple[Array, Array], factors: Array, channels: Array, directions: Array, out: Array
    ) -> None:
        def add(bands: slice) -> None:
            total = aligned((out.shape[1], len(channels) - 1, out.shape[2], 3, SINGLES), np.float32)
            sum_from_table(
                self._table, bands.start, bands.stop, *pairs, factors, channels, directions, total, out
            )

        in_threads(add, pieces(len(factors), _SUMS_A_PIECE // len(pairs[0])))

    def _spectra_of_moment(self, shares: Array, delays_s: Array) -> Array:
        """Of point sources: (band, point, lane)."""
        bands = len(self._table)
        angular = np.resize(self._laplace.imag, (bands, 1, SINGLES // 2)).astype(np.float32)
        phase = -delays_s[:, None].astype(np.float32) * angular
        size = plain(shares * METRES_PER_NM * np.exp(-delays_s * self._laplace[0].real), np.float32)
        factors = aligned((bands, len(shares), SINGLES), np.float32, cleared=False)
        for part, function in enumerate((np.cos, np.sin)):
            np.multiply(function(phase), size[:, None], factors[..., part::2])
        return factors


class TabulatedGreens:
    """The back end for a search. Tables for the whole region are made when they are first needed.

    Each cell is integrated as `quadrature` says. Threads may share one of these. The tables of an earth
    that will not be met again need not be `cached`.
    """

    def __init__(self, layers: Layers, region: SourceRegion, *, cached: bool = True) -> None:
        self._cached = cached
        self._layers, self._region, self._lock = layers, region, threading.Lock()
        self._waves: dict[Any, list[tuple[WaveTable, Array]]] = {}
        self._statics: StaticTable | None = None
        self._far = BodyWaves(layers)

    def spectra(self, sources: Sources, channels: Channels) -> Array:
        self._region.check(sources.cells)
        tables = self._wave_tables(channels)
        parts = [
            table.spectra(sources, channels.position_km[at], channels.direction[at]) for table, at in tables
        ]
        spectra = parts[0]
        if len(parts) > 1:
            spectra = np.empty((len(channels.station), *spectra.shape[1:]), np.complex64)
            for part, (_, at) in zip(parts, tables, strict=True):
                spectra[at] = part
        return np.moveaxis(spectra, 2, 0)

    def body_waves(self, sources: Sources, channels: FarChannels) -> Array:
        return self._far.spectra(
            sources, channels.rays, channels.passband, channels.frequencies, channels.lead_s
        )

    def offsets(self, sources: Sources, points_km: Array) -> Array:
        self._region.check(sources.cells)
        table, cells = self._static_table(), sources.cells
        factors = (
            sources.rigidity_pa(table.depths_km) if sources.rigidity_pa else np.ones(len(table.depths_km))
        )
        offsets = table.integrated(
            rectangles(cells), self._layers.top_km[1:], factors, sources.cell_tensors, points_km
        )
        return offsets * cells.areas_m2[:, None] if sources.rigidity_pa else offsets

    def _wave_tables(self, channels: Channels) -> list[tuple[WaveTable, Array]]:
        """One for each set of layers, with the channels that stand on it."""
        own_layers = channels.own_layers and channels.own_layers.rows.tobytes()
        region = replace(self._region, period_s=channels.period_s or self._region.period_s)
        key = (channels.station, channels.position_km.tobytes(), channels.passband, own_layers, region)
        with self._lock:
            if key not in self._waves:
                distance_km = np.linalg.norm(channels.position_km, axis=-1)
                self._waves[key] = [
                    (
                        WaveTable(own, region, channels.passband, distance_km[at].max(), cached=self._cached),
                        at,
                    )
                    for own, at in earths_of(channels.station, self._layers, channels.own_layers)
                ]
            return self._waves[key]

    def _static_table(self) -> StaticTable:
        with self._lock:
            if not self._statics:
                layers, no_limit = self._layers, np.full(len(self._layers.top_km), np.inf)
                depths_km = table_depths(
                    layers, SHALLOWEST_KM, self._region.deepest_km, _STATIC_STEP, no_limit
                )
                self._statics = StaticTable(layers, depths_km)
            return self._statics
