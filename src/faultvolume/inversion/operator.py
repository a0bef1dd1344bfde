"""The weighted forward problem and its transpose, without the matrix.

Time windows are shifts of one another, so a source needs one spectrum a channel however many windows
it has. Memory and time both grow as channels x sources x frequencies.

Amplitudes are (source, window, case). The cases share one pass over the kernels.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from faultvolume.arrays import Array, releasing
from faultvolume.inversion.kernels import Forward, Kernels, SeriesForward
from faultvolume.inversion.weights import WeightedData
from faultvolume.model.spectra import TimeWindows

# Unknowns are in this unit, which keeps squares far from underflow in single precision.
UNIT_NM = 1e18
_PROBES = 8


class SpectralProduct(Protocol):
    """The costly half of a time series' forward problem: from amplitudes to each channel's spectrum."""

    def to_spectra(self, x: Array) -> Array:
        """To (frequency, [real, minus imaginary], channel, case), in single precision.

        Traces are real, so real and imaginary parts side by side halve the work of making them.
        """
        ...

    def from_spectra(self, parts: Array) -> Array:
        """The transpose, from (frequency, 2, case, channel)."""
        ...


class PlainProduct:
    """A `SpectralProduct` in NumPy. `spectra` are filtered and delayed: (frequency, channel, source)."""

    def __init__(self, spectra: Array, timing: Array) -> None:
        self.spectra, self._timing = spectra, timing.astype(np.complex64)

    def to_spectra(self, x: Array) -> Array:
        sources, windows, cases = x.shape
        by_window = np.ascontiguousarray(x.transpose(1, 2, 0), np.complex64).reshape(windows, -1)
        moments = (self._timing.T @ by_window).reshape(-1, cases, sources)
        spectra = self.spectra @ moments.transpose(0, 2, 1)
        return np.stack([spectra.real, -spectra.imag], axis=1)

    def from_spectra(self, parts: Array) -> Array:
        moments = (parts[:, 0] + 1j * parts[:, 1]) @ self.spectra
        by_window = (self._timing @ moments.reshape(len(moments), -1)).real
        return by_window.reshape(len(by_window), -1, self.spectra.shape[2]).transpose(2, 0, 1)


class _StaticRows:
    """A static data set's rows. Its nuisance terms are projected out of the kernels, once."""

    def __init__(self, kernels: Array, data: WeightedData, name: str) -> None:
        self._kernels = data.centre_set(name, kernels.T.copy()).T

    def apply(self, x: Array) -> Array:
        return self._kernels @ x.sum(axis=1)

    def transposed(self, y: Array) -> Array:
        return (self._kernels.T @ y).astype(y.dtype, copy=False)[:, None]

    def scale(self, factors: Array) -> None:
        self._kernels = self._kernels * factors

    def add_powers(self, weights: Array, windows: int, powers: Array) -> None:
        powers += windows * np.sum((weights * self._kernels) ** 2, axis=0)


class _SeriesRows:
    """A time series' rows. Its nuisance terms are projected out of each product."""

    def __init__(
        self, product: SpectralProduct, forward: SeriesForward, data: WeightedData, name: str
    ) -> None:
        self._product, self._forward, self._data, self._name = product, forward, data, name
        self._sampling = np.ascontiguousarray(forward.sampling.T, np.complex64)
        samples = [np.arange(span.start, span.stop) for span in forward.spans]
        self._channel = np.repeat(np.arange(len(samples)), list(map(len, samples)))
        self._sample = np.concatenate(samples)

    def apply(self, x: Array, *, rate: bool = False) -> Array:
        cases = x.shape[2]
        sampling = self._sampling * self._forward.laplace.astype(np.complex64) if rate else self._sampling
        parts = self._product.to_spectra(x).reshape(-1, len(self._forward.spans) * cases)
        traces = sampling.view(np.float32) @ parts
        rows = traces.reshape(len(traces), -1, cases)[self._sample, self._channel]
        return self._data.centre_set(self._name, rows.T).T

    def transposed(self, y: Array) -> Array:
        """`y` is overwritten."""
        cases, channels = y.shape[1], len(self._forward.spans)
        traces = np.zeros((len(self._sampling), cases, channels), np.float32)
        traces[self._sample, :, self._channel] = self._data.centre_set(self._name, y.T, transposed=True).T
        parts = self._sampling.view(np.float32).T @ traces.reshape(len(traces), -1)
        return self._product.from_spectra(parts.reshape(-1, 2, cases, channels))

    @property
    def _spectra(self) -> Array:
        assert isinstance(self._product, PlainProduct)
        return self._product.spectra

    def scale(self, factors: Array) -> None:
        self._spectra[...] *= factors.astype(np.float32)

    def add_powers(self, weights: Array, windows: int, powers: Array) -> None:
        spans, timing = self._forward.spans, self._forward.timing.astype(np.complex64)
        span, gram = None, np.zeros(0)
        by_channel = weights[np.searchsorted(self._channel, np.arange(len(spans))), 0]
        for channel, own in enumerate(spans):
            if own != span:
                span, shapes = own, (self._sampling[own, None] * timing).conj()
                shapes = shapes.reshape(-1, timing.shape[1]).view(np.float32)
                gram = shapes.T @ shapes
            spectra = np.ascontiguousarray(self._spectra[:, channel].T).view(np.float32)
            powers += by_channel[channel] ** 2 * np.einsum("sf,sf->s", spectra @ gram, spectra)


class Operator:
    """A: from amplitudes (source, window), flattened, to weighted data less their nuisance terms.

    Parameters
    ----------
    kernels
        For each data set: an array (row, source) if it is static, and otherwise a `SpectralProduct`.
    sources
        How many there are.
    forward
        The time windows, and each time series' sampling.
    data, weights
        The data, and the weight of each row.
    """

    def __init__(
        self,
        kernels: Sequence[Array | SpectralProduct],
        sources: int,
        forward: Forward,
        data: WeightedData,
        weights: Array,
    ) -> None:
        self.sources, self.windows, self.rows = sources, forward.windows.count, len(weights)
        self._weights = weights[:, None]
        self._probed: Array | None = None
        self._parts: list[tuple[slice, _StaticRows | _SeriesRows]] = []
        for (name, part), own in zip(forward.parts.items(), kernels, strict=True):
            if isinstance(own, np.ndarray):
                self._parts.insert(0, (data.rows[name], _StaticRows(own, data, name)))
            else:
                assert isinstance(part, SeriesForward)
                self._parts.append((data.rows[name], _SeriesRows(own, part, data, name)))

    def apply(self, x: Array) -> Array:
        """(row, case)."""
        result = self.unweighted(x)
        result *= self._weights
        return result

    def rate(self, x: Array) -> Array:
        """The time derivative of `apply`, which is zero for static data."""
        x = x.reshape(self.sources, self.windows, -1)
        result = np.zeros((self.rows, x.shape[2]))
        for rows, part in self._parts:
            if isinstance(part, _SeriesRows):
                result[rows] = part.apply(x, rate=True)
        return result * self._weights

    def unweighted(self, x: Array) -> Array:
        """In the data's own units, so that rows of no weight are predicted too."""
        x = x.reshape(self.sources, self.windows, -1)
        result = np.empty((self.rows, x.shape[2]), x.dtype)
        for rows, part in self._parts:
            result[rows] = part.apply(x)
        return result

    def transposed(self, y: Array) -> Array:
        """(unknown, case), from (row, case)."""
        cases, y = y.shape[1], y * self._weights.astype(y.dtype)
        result = np.zeros((self.sources, self.windows, cases), y.dtype)
        for rows, part in self._parts:
            result += part.transposed(y[rows])
        return result.reshape(-1, cases)

    def probed_powers(self) -> Array:
        """About the squared length of each column, from random data."""
        # No cached_property, whose lock in Python 3.11 would make the threads of a search take turns.
        if self._probed is None:
            probes = np.random.default_rng(0).choice([-1.0, 1.0], (self.rows, _PROBES))
            self._probed = np.mean(self.transposed(probes) ** 2, axis=1)
        return self._probed

    def scale(self, factors: Array) -> None:
        """Multiply each source's columns. Time series must have a `PlainProduct`, as for `powers`."""
        self._probed = None
        for _, part in self._parts:
            part.scale(factors)

    def powers(self) -> Array:
        """For each source, the squared lengths of its columns, summed over windows."""
        powers = np.zeros(self.sources)
        for rows, part in self._parts:
            part.add_powers(self._weights[rows], self.windows, powers)
        return powers


def volume_operator(
    kernels: Kernels, data: WeightedData, weights: Array, tensors: Array, front_s: Array, windows: TimeWindows
) -> Operator:
    """The operator whose sources are (tensor, cell), and whose amplitudes are moments in `UNIT_NM`."""
    forward = Forward(data.observations, kernels.period_s, windows)
    own = [
        _delayed(kernels.blocks[name], part, tensors, front_s)
        if isinstance(part, SeriesForward)
        else np.concatenate(np.tensordot(UNIT_NM * tensors, kernels.blocks[name], axes=1), axis=1)
        for name, part in forward.parts.items()
    ]
    return Operator(own, len(tensors) * len(front_s), forward, data, weights)


def _delayed(block: Array, forward: SeriesForward, tensors: Array, front_s: Array) -> PlainProduct:
    """A channel at a time, since the kernels may be larger than memory."""
    delays, (_, channels, _, count) = (UNIT_NM * forward.delays(front_s)).astype(np.complex64), block.shape
    spectra = np.empty((count, channels, len(tensors) * len(front_s)), np.complex64)
    for channel in releasing(range(channels), block):
        basis = block[:, channel].view(np.float32).reshape(5, -1)
        own = (tensors.astype(np.float32) @ basis).view(np.complex64).reshape(-1, *delays.shape)
        own *= delays
        spectra[:, channel] = own.reshape(-1, count).T
    return PlainProduct(spectra, forward.timing)
