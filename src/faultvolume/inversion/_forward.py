"""The forward problem: data from moment, as a matrix or as a prediction.

Rows are every waveform sample, then every geodetic datum.
"""

import numpy as np

from faultvolume._arrays import Array
from faultvolume.inversion._kernels import Kernels
from faultvolume.observations._data import Observations, Waveforms
from faultvolume.source._spectra import Frequencies
from faultvolume.source._timing import TimeWindows


def responses(
    kernels: Kernels, observations: Observations, tensor: Array, front_s: Array, windows: TimeWindows
) -> Array:
    """The data from unit moment of one tensor in each cell and window: (cell, window, row)."""
    waveforms, geodesy = observations.waveforms, observations.geodesy
    samples = len(waveforms.values_m) if waveforms else 0
    result = np.empty((len(front_s), windows.count, samples + (len(geodesy.values_m) if geodesy else 0)))
    if waveforms and kernels.frequencies and kernels.waveforms is not None:
        laplace = kernels.frequencies.laplace
        delays = np.exp(-np.outer(front_s, laplace)).astype(np.complex64)
        synthesis = (
            windows.spectra(laplace).T[:, :, None] * _synthesis(kernels.frequencies, waveforms)[:, None]
        )
        # Rows of real and minus imaginary parts turn the complex product into half as much real work.
        real = np.stack([synthesis.real, -synthesis.imag], axis=1).astype(np.float32)
        weights = tensor.astype(np.float32)
        for channel, rows in enumerate(waveforms.slices):
            parts = kernels.waveforms[:, channel].view(np.float32)
            spectra = np.tensordot(weights, parts, axes=1).view(np.complex64) * delays
            matrix = real[..., _span(waveforms, channel)].reshape(2 * len(laplace), -1)
            result[..., rows] = (spectra.view(np.float32) @ matrix).reshape(len(front_s), windows.count, -1)
    if geodesy and kernels.geodesy is not None:
        result[..., samples:] = np.tensordot(tensor, kernels.geodesy, axes=1).T[:, None]
    return result


def predict(
    kernels: Kernels, observations: Observations, tensors: Array, front_s: Array, windows: TimeWindows
) -> Array:
    """The data that moment tensors (cell, window, basis), in N m, would give."""
    parts = []
    if (waveforms := observations.waveforms) and kernels.frequencies and kernels.waveforms is not None:
        laplace = kernels.frequencies.laplace
        sources = np.einsum("cwb,wf->bcf", tensors, windows.spectra(laplace)) * np.exp(
            -np.outer(front_s, laplace)
        )
        spectra = np.einsum("bkcf,bcf->kf", kernels.waveforms, sources)
        traces = (spectra @ _synthesis(kernels.frequencies, waveforms)).real
        parts += [trace[_span(waveforms, channel)] for channel, trace in enumerate(traces)]
    if observations.geodesy and kernels.geodesy is not None:
        parts.append(np.einsum("bdc,cb->d", kernels.geodesy, tensors.sum(axis=1)))
    return np.concatenate(parts)


def _synthesis(frequencies: Frequencies, waveforms: Waveforms) -> Array:
    return frequencies.synthesis(
        np.arange(np.max(waveforms.first_sample + waveforms.samples)) * waveforms.dt_s
    )


def _span(waveforms: Waveforms, channel: int) -> slice:
    first = waveforms.first_sample[channel]
    return slice(first, first + waveforms.samples[channel])
