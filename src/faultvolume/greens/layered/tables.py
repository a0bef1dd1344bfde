"""A layered earth as tables in depth and distance, so that a trial fault costs no wave calculation."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from faultvolume.arrays import Array
from faultvolume.greens.compiling import plain
from faultvolume.greens.lanes import SINGLES, aligned, whole
from faultvolume.greens.layered.radiation import Rows, sum_from_table
from faultvolume.greens.layered.statics import StaticTable
from faultvolume.greens.layered.sweep import METRES_PER_NM
from faultvolume.greens.layered.waves import wave_integrals
from faultvolume.greens.protocol import Channels, SourceRegion, Sources
from faultvolume.model.layers import Layers, earths_of
from faultvolume.model.spectra import Frequencies

_ROWS_PER_WAVELENGTH, _ROWS_PER_E_FOLD = 4, 6
# Points along each cell: offsets beside a fault need more than waves do.
_WAVE_POINTS, _STATIC_POINTS = 2, 3


@dataclass(frozen=True)
class PointSources:
    """Each cell's points: positions (cell, point, [north, east]), levels of the table, and moments in N m."""

    position_km: Array
    level: Array
    moment_nm: Array


class TabulatedEarth:
    """Sources lie at the depths of the table, so nothing is interpolated across an interface.

    The table of waves goes through the user's cache. That of offsets, which reaches any distance,
    is made unless `static_reach_km` is 0. Waves pass through `response`, a factor for each frequency.
    """

    def __init__(
        self,
        layers: Layers,
        depths_km: Array,
        frequencies: Frequencies | None,
        wave_reach_km: float,
        static_reach_km: float,
        response: Array | float = 1.0,
    ) -> None:
        if frequencies:
            highest_hz = frequencies.stop / frequencies.period_s
            # Only sources and stations in the slowest layers see the shortest waves, and the filter all
            # but stops them.
            step_km = layers.mean_vs_above(2.0) / highest_hz / _ROWS_PER_WAVELENGTH
            self._rows = Rows(step_km, float(depths_km[0]), _ROWS_PER_E_FOLD)
            self._laplace = frequencies.laplace
            distances = self._rows.distances(wave_reach_km)
            integrals = wave_integrals(layers, depths_km, distances, frequencies, cached=True)
            integrals = (integrals * np.asarray(response, np.complex64)).view(np.float32)
            self._waves = aligned((*integrals.shape[:3], whole(integrals.shape[3], SINGLES)), np.float32)
            self._waves[..., : integrals.shape[3]] = integrals
        if static_reach_km:
            self._statics = StaticTable(layers, depths_km)

    def spectra(
        self, sources: PointSources, delay_s: Array, tensors: Array, receivers_km: Array, directions: Array
    ) -> Array:
        """Each cell's sum over its delayed points: (channel, cell, tensor, frequency).

        Channels at one place share most of the work, if they are next to each other.
        """
        count, width = len(self._laplace), self._waves.shape[3]
        phase = delay_s[..., None].astype(np.float32) * -self._laplace.imag.astype(np.float32)
        size = sources.moment_nm * METRES_PER_NM * np.exp(-delay_s * self._laplace[0].real)
        factors = aligned((*delay_s.shape, width), np.float32)
        for part, function in enumerate((np.cos, np.sin)):
            np.multiply(
                function(phase), plain(size[..., None], np.float32), factors[..., part : 2 * count : 2]
            )

        moved = np.any(receivers_km[1:] != receivers_km[:-1], axis=1)
        channels = np.flatnonzero(np.concatenate([[True], moved, [True]]))
        sites, positions = plain(receivers_km[channels[:-1]]), plain(sources.position_km)
        north, east = (sites[:, axis, None, None] - positions[..., axis] for axis in range(2))
        places = self._rows.place(np.sqrt(north**2 + east**2))
        # The table is far larger than the processor's cache, so pairs that read the same rows go together.
        order = np.argsort(sources.level[:, 0] * self._waves.shape[1] + places[..., 0], axis=None)
        out = aligned((len(receivers_km), len(factors), len(tensors), width), np.float32, cleared=False)
        sum_from_table(
            self._waves,
            plain(places),
            positions,
            plain(sources.level, np.intp),
            factors,
            plain(tensors),
            sites,
            channels,
            plain(directions),
            order,
            aligned((8, width), np.float32),
            aligned((len(tensors), 3, width), np.float32),
            out,
        )
        return out.view(np.complex64)[..., :count]

    def statics(self, sources: PointSources, tensors: Array, receivers_km: Array) -> Array:
        """Each cell's sum over its points: (receiver, [north, east, up], cell, tensor)."""
        return self._statics.offsets(
            sources.position_km, sources.level, sources.moment_nm, tensors, receivers_km
        )


class TabulatedGreens:
    """The back end for a search. Tables for the whole region are made when they are first needed.

    Each cell is a few points along strike, at every level that it spans.
    """

    def __init__(self, layers: Layers, region: SourceRegion) -> None:
        self._layers, self._region = layers, region
        self._waves: dict[Any, list[tuple[TabulatedEarth, Array]]] = {}

    def spectra(self, sources: Sources, channels: Channels) -> Array:
        points, positions_km = self._points(sources, _WAVE_POINTS)
        delay_s, tables = sources.delays_s(positions_km), self._wave_tables(channels)
        parts = [
            table.spectra(points, delay_s, sources.tensors, channels.position_km[at], channels.direction[at])
            for table, at in tables
        ]
        spectra = parts[0]
        if len(parts) > 1:
            spectra = np.empty((len(channels.station), *spectra.shape[1:]), np.complex64)
            for part, (_, at) in zip(parts, tables, strict=True):
                spectra[at] = part
        return np.moveaxis(spectra, 2, 0)

    def offsets(self, sources: Sources, points_km: Array) -> Array:
        return self._statics.statics(self._points(sources, _STATIC_POINTS)[0], sources.tensors, points_km)

    def _points(self, sources: Sources, along: int) -> tuple[PointSources, Array]:
        cells, region = sources.cells, self._region
        down = round(cells.size_km[0, 1] * np.sin(np.radians(cells.dip[0])) / region.level_km)
        positions_km, moment_nm = sources.points(along, max(down, 1))
        depth_km = positions_km[..., 2]
        levels = region.level_of(depth_km)
        if not np.abs(region.depths_km.take(levels, mode="clip") - depth_km).max() < 1e-6:
            raise ValueError("the cells do not span whole levels of the tables")
        return PointSources(np.ascontiguousarray(positions_km[..., :2]), levels, moment_nm), positions_km

    def _wave_tables(self, channels: Channels) -> list[tuple[TabulatedEarth, Array]]:
        """One for each set of layers, with the channels that stand on it."""
        own_layers = channels.own_layers and channels.own_layers.rows.tobytes()
        key = (channels.station, channels.position_km.tobytes(), channels.passband, own_layers)
        if key not in self._waves:
            region, frequencies = self._region, channels.frequencies(self._region.period_s)
            response = channels.passband.response(frequencies.laplace)
            reach_km = np.linalg.norm(channels.position_km, axis=-1) + region.reach_km
            self._waves[key] = [
                (TabulatedEarth(own, region.depths_km, frequencies, reach_km[at].max(), 0, response), at)
                for own, at in earths_of(channels.station, self._layers, channels.own_layers)
            ]
        return self._waves[key]

    @cached_property
    def _statics(self) -> TabulatedEarth:
        return TabulatedEarth(self._layers, self._region.depths_km, None, 0, np.inf)
