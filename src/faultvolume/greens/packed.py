"""Products with the spectra of a trial fault, held in 16 bits.

A solver's step reads every kernel twice and does little with it, so fewer bytes make it faster.
Each channel and frequency has a scale of its own, which keeps the rounding to about 3e-5 of a prediction:
far less than the tables' interpolation loses. `inversion.operator.PlainProduct` is the same in NumPy.
"""

from collections.abc import Sequence

import numpy as np

from faultvolume.arrays import Array
from faultvolume.greens.compiling import compiled, inlined
from faultvolume.greens.lanes import (
    SINGLES,
    Lanes,
    absolute,
    aligned,
    imag,
    joined,
    load,
    prefetch,
    real,
    rounded,
    store,
    store_shorts,
    summed,
    transpose,
    unpacked,
    where_less,
    whole,
)

_LARGEST = 2**15 - 1
# Keeps a scale and its reciprocal within single precision.
_LEAST_PEAK = 1e-25
# The highest frequencies are skipped while they hold less of every channel than rounding loses.
_NEGLIGIBLE = 1e-5
# Kernels are asked for this many words before their turn.
_AHEAD = 1024


class PackedProduct:
    """From amplitudes (source, window, case) to each channel's spectrum, and back.

    Parameters
    ----------
    spectra
        Filtered and delayed kernels (channel, source, frequency), in parts whose sources follow each other.
    timing
        Each window's moment function: (window, frequency).
    sampling
        The matrix (frequency, sample) that follows. It shows which frequencies can be skipped.
    """

    def __init__(self, spectra: Sequence[Array], timing: Array, sampling: Array) -> None:
        self._sources, self._timing = sum(part.shape[1] for part in spectra), timing.astype(np.complex64)
        kernels, self._scales = _packed(spectra)
        gains = np.abs(timing).max(axis=0) * np.linalg.norm(sampling, axis=1)
        tails = np.cumsum(((self._scales * gains[:, None]) ** 2)[::-1], axis=0)
        self._kernels = kernels[: np.sum(np.any(tails > _NEGLIGIBLE**2 * tails[-1], axis=1))]

    def _room(self, cases: int) -> tuple[Array, Array]:
        """Zeros for the amplitudes (case, window, source), and for the moments at one frequency."""
        room = aligned((cases * len(self._timing) + 2, self._kernels.shape[2]), np.float32)
        return room[2:].reshape(cases, len(self._timing), -1), room[:2]

    def to_spectra(self, x: Array) -> Array:
        amplitudes, moments = self._room(x.shape[2])
        amplitudes[..., : self._sources] = x.T
        parts = np.zeros((len(self._scales), 2, self._scales.shape[1], len(amplitudes)), np.float32)
        multiply(self._kernels, self._scales, self._timing, amplitudes, moments, parts)
        return parts

    def from_spectra(self, parts: Array) -> Array:
        amplitudes, moments = self._room(parts.shape[2])
        multiply_transposed(self._kernels, self._scales, self._timing, parts, moments, amplitudes)
        return amplitudes[..., : self._sources].T


def _packed(spectra: Sequence[Array]) -> tuple[Array, Array]:
    """Words for `unpacked`, as (frequency, channel, source), and the scale of each row of sources."""
    channels, _, count = spectra[0].shape
    sources = sum(part.shape[1] for part in spectra)
    # A channel at a time stays in the processor's cache.
    own = aligned((whole(sources, SINGLES), 2 * whole(count, SINGLES)), np.float32)
    kernels = aligned((count, channels, len(own)), np.float32, cleared=False)
    scales, tile = np.empty((count, channels), np.float32), aligned((SINGLES, SINGLES), np.float32)
    for channel in range(channels):
        np.concatenate([part[channel] for part in spectra], out=own.view(np.complex64)[:sources, :count])
        pack(own, channel, tile, tile.view(np.int16), kernels, scales)
    return kernels, scales


@inlined
def _peaks(spectra: Array, column: int) -> Lanes:
    peak = 0 * load(spectra, (0, column)) + _LEAST_PEAK
    for source in range(len(spectra)):
        size = absolute(load(spectra, (source, column)))
        peak = where_less(peak, size, size, peak)
    return peak


@compiled
def pack(spectra: Array, channel: int, tile: Array, shorts: Array, kernels: Array, scales: Array) -> None:
    """One channel, from (source, 2 x frequency), both in whole lanes. `shorts` is a view of `tile`."""
    factors = np.ones(2 * SINGLES, np.float32)
    for first in range(0, len(kernels), SINGLES):
        count = min(SINGLES, len(kernels) - first)
        for half in 0, SINGLES:
            store(factors, (half,), _peaks(spectra, 2 * first + half))
        for f in range(count):
            peak = max(factors[2 * f], factors[2 * f + 1])
            factors[2 * f] = factors[2 * f + 1] = _LARGEST / peak
            scales[first + f, channel] = peak / _LARGEST / 2**16
        for start in range(0, len(spectra), SINGLES):
            for row in range(SINGLES):
                for half in 0, SINGLES:
                    value = load(factors, (half,)) * load(spectra, (start + row, 2 * first + half))
                    store_shorts(shorts, (row, half), rounded(value))
            transpose(tile)
            for f in range(count):
                store(kernels, (first + f, channel, start), load(tile, (f, 0)))


@inlined
def _kernel(kernels: Array, f: int, channel: int, start: int) -> Lanes:
    prefetch(kernels, (f, channel, start + _AHEAD))
    return unpacked(load(kernels, (f, channel, start)))


@inlined
def _complex(rows: Array, start: int) -> Lanes:
    return joined(load(rows, (0, start)), load(rows, (1, start)))


@inlined
def _keep(rows: Array, start: int, value: Lanes) -> None:
    store(rows, (0, start), real(value))
    store(rows, (1, start), imag(value))


@compiled
def multiply(
    kernels: Array, scales: Array, timing: Array, amplitudes: Array, moments: Array, parts: Array
) -> None:
    """From `amplitudes` (case, window, source) to `parts`. `moments` is room for one frequency's."""
    count, channels, sources = kernels.shape
    zero = 0j * load(amplitudes, (0, 0, 0))
    for f in range(count):
        for case in range(len(amplitudes)):
            for start in range(0, sources, SINGLES):
                moment = zero
                for window in range(len(timing)):
                    moment += timing[window, f] * load(amplitudes, (case, window, start))
                _keep(moments, start, moment)
            # Two channels share each load of the moments. An odd one out is done twice.
            for one in range(0, channels, 2):
                two = min(one + 1, channels - 1)
                first = second = zero
                for start in range(0, sources, SINGLES):
                    moment = _complex(moments, start)
                    first += _kernel(kernels, f, one, start) * moment
                    second += _kernel(kernels, f, two, start) * moment
                for channel, total in (one, first), (two, second):
                    parts[f, 0, channel, case] = scales[f, channel] * summed(real(total))
                    parts[f, 1, channel, case] = -scales[f, channel] * summed(imag(total))


@compiled
def multiply_transposed(
    kernels: Array, scales: Array, timing: Array, parts: Array, moments: Array, amplitudes: Array
) -> None:
    """The transpose of `multiply`. `amplitudes` comes in as zeros."""
    count, channels, sources = kernels.shape
    for f in range(count):
        for case in range(len(amplitudes)):
            moments[:] = 0
            for one in range(0, channels, 2):
                two = min(one + 1, channels - 1)
                first = scales[f, one] * complex(parts[f, 0, case, one], parts[f, 1, case, one])
                second = scales[f, two] * complex(parts[f, 0, case, two], parts[f, 1, case, two])
                second *= two > one
                for start in range(0, sources, SINGLES):
                    moment = _complex(moments, start) + first * _kernel(kernels, f, one, start)
                    _keep(moments, start, moment + second * _kernel(kernels, f, two, start))
            for window in range(len(timing)):
                for start in range(0, sources, SINGLES):
                    added = real(timing[window, f] * _complex(moments, start))
                    store(amplitudes, (case, window, start), load(amplitudes, (case, window, start)) + added)
