"""A layered earth as tables in depth and distance, so that a trial fault costs no wave calculation."""

from dataclasses import dataclass

import numpy as np

from faultvolume._arrays import Array
from faultvolume.greens._radiation import sum_from_table, sum_offsets_from_table, table_row
from faultvolume.greens._statics import StaticTable
from faultvolume.greens._waves import wave_integrals
from faultvolume.source._layers import Layers
from faultvolume.source._spectra import Frequencies

_ROWS_PER_WAVELENGTH = 4
_STATIC_STEP_KM = 2.0
# Tables hold metres for this much moment, which keeps single precision far from underflow.
_UNIT_NM = 1e18


@dataclass(frozen=True)
class PointSources:
    """Each cell's points: positions (cell, point, [north, east]), levels of the table, and moments in N m."""

    position_km: Array
    level: Array
    moment_nm: Array


class TabulatedEarth:
    """Sources lie at the depths of the table, so nothing is interpolated across an interface."""

    def __init__(
        self,
        layers: Layers,
        depths_km: Array,
        frequencies: Frequencies | None,
        wave_reach_km: float,
        static_reach_km: float,
    ) -> None:
        self._near = float(depths_km[0])
        if frequencies:
            highest_hz = frequencies.stop / frequencies.period_s
            # Only sources and stations in the slowest layers see the shortest waves, and the filter all
            # but stops them.
            self._step = layers.mean_vs_above(2.0) / highest_hz / _ROWS_PER_WAVELENGTH
            self._laplace = frequencies.laplace
            integrals = wave_integrals(
                layers, depths_km, self._distances(self._step, wave_reach_km), frequencies
            )
            integrals = _UNIT_NM * integrals.transpose(2, 0, 1, 3)
            self._waves = np.ascontiguousarray(np.concatenate([integrals.real, integrals.imag], axis=-1))
        if static_reach_km:
            distances = self._distances(_STATIC_STEP_KM, static_reach_km)
            self._statics = np.array([StaticTable(layers, depth)(distances) for depth in depths_km])

    def _distances(self, step: float, reach_km: float) -> Array:
        fine = np.concatenate([[0], np.geomspace(1e-3 * self._near, reach_km + 4 * step, 4000)])
        rows = table_row(fine, step, self._near)
        return np.interp(np.arange(int(rows[-1]) + 1), rows, fine)

    def spectra(
        self, sources: PointSources, delay_s: Array, tensors: Array, receivers_km: Array, directions: Array
    ) -> Array:
        """Each cell's sum over its delayed points: (channel, cell, tensor, frequency)."""
        phase = (delay_s[..., None] * self._laplace.imag).astype(np.float32)
        size = (sources.moment_nm / _UNIT_NM * np.exp(-delay_s * self._laplace[0].real)).astype(np.float32)
        factors = size[..., None, None] * np.stack([np.cos(phase), -np.sin(phase)], axis=-2)
        width = len(self._laplace)
        out = np.zeros((len(receivers_km), len(factors), len(tensors), 2 * width), np.float32)
        sum_from_table(
            self._waves,
            self._step,
            self._near,
            sources.position_km,
            sources.level,
            factors,
            tensors,
            receivers_km,
            directions,
            out,
        )
        spectra = np.empty((*out.shape[:3], width), np.complex64)
        spectra.real, spectra.imag = out[..., :width], out[..., width:]
        return spectra

    def statics(self, sources: PointSources, tensors: Array, receivers_km: Array) -> Array:
        """Each cell's sum over its points: (receiver, [north, east, up], cell, tensor)."""
        out = np.zeros((len(receivers_km), 3, len(sources.level), len(tensors)))
        sum_offsets_from_table(
            self._statics,
            _STATIC_STEP_KM,
            self._near,
            sources.position_km,
            sources.level,
            sources.moment_nm,
            tensors,
            receivers_km,
            out,
        )
        return out
