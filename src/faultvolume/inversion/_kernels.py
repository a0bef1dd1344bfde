"""What each datum would be for unit moment of each basis tensor in each cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from faultvolume._arrays import Array, measured
from faultvolume.greens._interface import StaticGreens, WaveGreens
from faultvolume.observations._data import Observations, Waveforms
from faultvolume.source._cells import Cells
from faultvolume.source._spectra import Frequencies
from faultvolume.source._tensors import BASIS_AXIS


@dataclass(frozen=True)
class Kernels:
    """Waveform kernels are filtered spectra, so any delay or time function is an exact product."""

    cells: Cells
    frequencies: Frequencies | None
    hypocentre_km: Array = measured("km", "(north, east, down)")
    waveforms: Array | None = measured("m / N m", f"{BASIS_AXIS}, channel, cell, frequency")
    geodesy: Array | None = measured("m / N m", f"{BASIS_AXIS}, datum, cell")

    def front_s(self, rupture_velocity_km_s: float) -> Array:
        """When a spherical front from the hypocentre reaches each cell."""
        return self.cells.distance_from(self.hypocentre_km) / rupture_velocity_km_s

    def of(self, tensor: Array, front_s: Array) -> tuple[Array | None, Array | None]:
        """One tensor's delayed spectra (channel, cell, frequency), and its offsets (datum, cell)."""
        spectra = None
        if self.frequencies and self.waveforms is not None:
            spectra = np.tensordot(tensor.astype(np.float32), self.waveforms.view(np.float32), axes=1).view(
                np.complex64
            )
            spectra *= np.exp(-np.outer(front_s, self.frequencies.laplace)).astype(np.complex64)
        return spectra, None if self.geodesy is None else np.tensordot(tensor, self.geodesy, axes=1)


def build_kernels(
    cells: Cells,
    hypocentre_km: Array,
    observations: Observations,
    waves: Sequence[WaveGreens],
    statics: StaticGreens | None,
) -> Kernels:
    frequencies = waveforms = geodesy = None
    if observations.waveforms:
        frequencies, waveforms = _waveform_kernels(waves, observations.waveforms)
    if observations.geodesy and statics:
        geodesy = np.ascontiguousarray(observations.geodesy.project(statics.offsets).transpose(2, 0, 1))
    return Kernels(cells, frequencies, hypocentre_km, waveforms, geodesy)


def _waveform_kernels(blocks: Sequence[WaveGreens], waveforms: Waveforms) -> tuple[Frequencies, Array]:
    """Join blocks of rising frequency, project them on the channels, and filter them as the data were."""
    frequencies = Frequencies.up_to(waveforms.passband.highest_hz, blocks[0].frequencies.period_s)
    response = waveforms.passband.response(frequencies.laplace)
    cells = blocks[0].spectra.shape[1]
    kernels = np.empty((5, len(waveforms.station), cells, len(frequencies)), np.complex64)
    for channel, (station, direction) in enumerate(zip(waveforms.station, waveforms.direction, strict=True)):
        spectra = np.concatenate([block.spectra[block.stations.index(station)] for block in blocks], axis=-1)
        kernels[:, channel] = np.einsum("d,cdbf->bcf", direction, spectra[..., : len(frequencies)]) * response
    return frequencies, kernels
