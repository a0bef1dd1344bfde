"""Green's functions that were computed beforehand, for the cells of one mesh.

They are the costly part of a study, so jobs compute them in pieces and keep them. They hold all three
components and no filter, and so outlast a change of band.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from faultvolume.arrays import Array, measured, releasing
from faultvolume.greens.protocol import Channels, FarChannels, GreensFunctions, Sources
from faultvolume.model.spectra import Frequencies
from faultvolume.model.tensors import BASIS_AXIS


@dataclass(frozen=True)
class WaveGreens:
    """Spectra from a mesh's cells to some stations, for one block of frequencies."""

    stations: tuple[str, ...]
    frequencies: Frequencies
    spectra: Array = measured(
        "m / N m", f"station, cell, (north, east, up), {BASIS_AXIS}, frequency", bulky=True
    )


@dataclass(frozen=True)
class StaticGreens:
    """Offsets at some points, from moment spread evenly over each of a mesh's cells."""

    offsets: Array = measured("m / N m", f"point, (north, east, up), cell, {BASIS_AXIS}", bulky=True)
    points_km: Array | None = measured("km", "point, (north, east)")


class StoredGreens:
    """A back end for the mesh that `waves` and `statics` were computed for.

    `otherwise` serves the stations, frequencies and points that they lack. `stations_km` says where the
    stored stations are, since another network may use the same names.
    """

    def __init__(
        self,
        waves: Sequence[WaveGreens],
        statics: StaticGreens | None = None,
        otherwise: GreensFunctions | None = None,
        stations_km: Mapping[str, Array] | None = None,
    ) -> None:
        self._waves, self._statics, self._otherwise = waves, statics, otherwise
        self._stations_km = stations_km or {}

    def spectra(self, sources: Sources, channels: Channels) -> Array:
        if self._otherwise and not self._holds(channels):
            return self._otherwise.spectra(sources, channels)
        return for_sources(sources, self._basis_spectra(channels), self._frequencies(channels))

    def body_waves(self, sources: Sources, channels: FarChannels) -> Array:
        if not self._otherwise:
            raise ValueError("teleseismic waves are never stored")
        return self._otherwise.body_waves(sources, channels)

    def offsets(self, sources: Sources, points_km: Array) -> Array:
        statics = self._statics
        if statics and statics.points_km is not None and np.array_equal(statics.points_km, points_km):
            return offsets_for_sources(sources, statics.offsets)
        if not self._otherwise:
            raise ValueError("the Green's functions lack the offsets at these points")
        return self._otherwise.offsets(sources, points_km)

    def _holds(self, channels: Channels) -> bool:
        stored = {name for block in self._waves for name in block.stations} & set(self._stations_km)
        return (
            not channels.period_s
            and all(
                name in stored and np.array_equal(self._stations_km[name], place_km)
                for name, place_km in zip(channels.station, channels.position_km, strict=True)
            )
            and self._frequencies(channels).stop <= max(block.frequencies.stop for block in self._waves)
        )

    def _frequencies(self, channels: Channels) -> Frequencies:
        return channels.frequencies(self._waves[0].frequencies.period_s)

    def _basis_spectra(self, channels: Channels) -> Array:
        """Project on the channels, and filter as the records were."""
        frequencies = self._frequencies(channels)
        response = channels.passband.response(frequencies.laplace).astype(np.complex64)
        shape = (5, len(channels.station), self._waves[0].spectra.shape[1], len(frequencies))
        result, filled = np.empty(shape, np.complex64), np.zeros(shape[1::2], bool)
        for block in self._waves:
            band = slice(block.frequencies.first, block.frequencies.stop)
            places = {name: place for place, name in enumerate(block.stations)}
            served = [channel for channel, name in enumerate(channels.station) if name in places]
            for channel in releasing(served, block.spectra):
                spectra = np.asarray(block.spectra[places[channels.station[channel]]], np.complex64, "C")
                motions = spectra.view(np.float32).reshape(len(spectra), 3, -1)
                along = (channels.direction[channel].astype(np.float32) @ motions).view(np.complex64)
                along = along.reshape(len(spectra), 5, -1)[..., : len(response[band])]
                np.multiply(along.swapaxes(0, 1), response[band], out=result[:, channel, :, band])
                filled[channel, band] = True
        if not filled.all():
            raise ValueError("the Green's functions lack some of the stations or frequencies")
        return result


def for_sources(sources: Sources, basis: Array, frequencies: Frequencies) -> Array:
    """From the spectra of the basis tensors at the cells' centres to those of the sources."""
    if sources.are_basis:
        return basis
    delays = np.exp(-np.outer(sources.delays_s(sources.cells.position_km), frequencies.laplace))
    spectra = np.einsum("ctb,bscf->tscf", sources.cell_tensors, basis, optimize=True)
    return (spectra * (_moments_nm(sources) * delays)).astype(np.complex64)


def offsets_for_sources(sources: Sources, basis: Array) -> Array:
    """The same for offsets."""
    if sources.are_basis:
        return basis
    return np.einsum("ctb,pacb->pact", sources.cell_tensors, basis, optimize=True) * _moments_nm(sources)


def _moments_nm(sources: Sources) -> Array:
    """(cell, 1). Several points down dip find the mean rigidity of a cell that crosses an interface."""
    if sources.rigidity_pa is None:
        return np.ones((len(sources.cells), 1))
    positions_km, area_m2 = sources.cells.points(1, 12)
    return np.sum(area_m2 * sources.rigidity_pa(positions_km[..., 2]), axis=1, keepdims=True)
