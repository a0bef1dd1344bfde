"""Green's functions of a layered earth, for any list of sources and receivers."""

from collections import defaultdict

import numpy as np

from faultvolume._arrays import Array
from faultvolume.greens._radiation import radiate
from faultvolume.greens._statics import StaticTable
from faultvolume.greens._waves import wave_integrals
from faultvolume.source._layers import Layers
from faultvolume.source._spectra import Frequencies


class LayeredEarth:
    """An `Earth` whose response depends on depth and distance alone."""

    def __init__(self, layers: Layers) -> None:
        self._layers = layers
        self._tables: dict[float, StaticTable] = {}

    def spectra(self, sources_km: Array, receivers_km: Array, frequencies: Frequencies) -> Array:
        result = np.empty((len(receivers_km), len(sources_km), 3, 5, len(frequencies)), np.complex64)
        # Depths with the same epicentres, as in a box, share one sweep and one set of Bessel functions.
        columns: dict[bytes, list[Array]] = defaultdict(list)
        for level in _levels(sources_km):
            columns[sources_km[level, :2].tobytes()].append(level)
        for levels in columns.values():
            distance, azimuth = _polar(sources_km[levels[0]], receivers_km)
            depths = np.array([sources_km[level[0], 2] for level in levels])
            integrals = wave_integrals(self._layers, depths, distance, frequencies)
            for depth, level in enumerate(levels):
                motions = radiate(azimuth, integrals[:, :, depth])
                result[:, level] = motions.reshape(len(receivers_km), len(level), 3, 5, -1)
        return result

    def statics(self, sources_km: Array, receivers_km: Array) -> Array:
        result = np.empty((len(receivers_km), len(sources_km), 3, 5))
        for level in _levels(sources_km):
            depth = round(float(sources_km[level[0], 2]), 9)
            if depth not in self._tables:
                self._tables[depth] = StaticTable(self._layers, depth)
            distance, azimuth = _polar(sources_km[level], receivers_km)
            motions = radiate(azimuth, self._tables[depth](distance))
            result[:, level] = motions.reshape(len(receivers_km), len(level), 3, 5)
        return result


def _levels(sources_km: Array) -> list[Array]:
    """The sources at each depth, shallowest first."""
    depths, level = np.unique(sources_km[:, 2].round(9), return_inverse=True)
    return [np.flatnonzero(level == index) for index in range(len(depths))]


def _polar(sources_km: Array, receivers_km: Array) -> tuple[Array, Array]:
    """Distance and azimuth of every pair, receiver by receiver."""
    north, east = (receivers_km[:, None, :2] - sources_km[None, :, :2]).reshape(-1, 2).T
    return np.hypot(north, east), np.arctan2(east, north)
