"""The forward problem: kernels, and the data that they predict.

For basis tensor b in cell c, with moment m in time window w, a time series has the spectrum

    u(s) = sum over b, c, w of  G[b, c](s) exp(-s t[c]) F[w](s) m[b, c, w]

where G is its kernel, t the arrival of the rupture front and F the window's moment function. A static
datum is the same sum with no time in it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from faultvolume.arrays import Array, measured, releasing
from faultvolume.data.dataset import Observations, TimeSeries
from faultvolume.greens.protocol import GreensFunctions, Sources
from faultvolume.model.mesh import Mesh
from faultvolume.model.spectra import Frequencies, TimeWindows
from faultvolume.model.tensors import BASIS_AXIS

_AXES = {4: f"{BASIS_AXIS}, channel, cell, frequency", 3: f"{BASIS_AXIS}, datum, cell"}


@dataclass(frozen=True)
class Kernels:
    """What each datum would be for unit moment of each basis tensor in each cell.

    `blocks` holds `DataSet.kernels` by the data set's name. `frequencies` are those of the first records in
    time, and None if all the data are static.
    """

    cells: Mesh
    frequencies: Frequencies | None
    hypocentre_km: Array = measured("km", "(north, east, down)")
    blocks: dict[str, Array] = measured("m / N m", _AXES, bulky=True, inline=True)

    @classmethod
    def of(
        cls,
        observations: Observations,
        greens: GreensFunctions,
        cells: Mesh,
        hypocentre_km: Array,
        period_s: float,
    ) -> "Kernels":
        """`period_s` is that of the Green's functions' spectra, and is not used if there are none."""
        bands = [each.frequencies(period_s) for each in observations.time_series]
        blocks = {
            each.name: np.ascontiguousarray(each.kernels(greens, Sources(cells))) for each in observations
        }
        for each in observations:
            timed = isinstance(each, TimeSeries)
            rows = len(each.samples if isinstance(each, TimeSeries) else each.rows().values)
            if (shape := blocks[each.name].shape)[:3] != (5, rows, len(cells)) or len(shape) != 3 + timed:
                axes = "tensor, channel, cell, frequency" if timed else "tensor, row, cell"
                raise TypeError(f"the kernels of {each.name} have the shape {shape}. Give the axes ({axes}).")
        return cls(cells, next(iter(bands), None), hypocentre_km, blocks)

    @property
    def period_s(self) -> float:
        return self.frequencies.period_s if self.frequencies else 0.0

    def front_s(self, rupture_velocity_km_s: float) -> Array:
        """When a spherical front from the hypocentre reaches each cell."""
        return self.cells.distance_from(self.hypocentre_km) / rupture_velocity_km_s


class StaticForward:
    """From kernels to one static data set's rows. Every time window gives the same."""

    def __init__(self, windows: TimeWindows) -> None:
        self._windows = windows

    def contracted(self, block: Array, tensor: Array, front_s: Array) -> Array:
        """One tensor's kernels: (row, cell)."""
        return np.tensordot(tensor, block, axes=1)

    def matrix(self, kernels: Array, out: Array) -> None:
        out[:] = kernels.T[:, None]

    def predict(self, kernels: Array, amplitudes: Array) -> Array:
        return kernels @ amplitudes.sum(axis=1)

    def predict_tensors(self, block: Array, tensors: Array, front_s: Array) -> Array:
        return np.einsum("bdc,cb->d", block, tensors.sum(axis=1))


class SeriesForward:
    """From kernels to one time series' rows.

    Attributes
    ----------
    timing
        Each window's moment function: (window, frequency).
    sampling
        From spectra to samples: (frequency, sample).
    spans
        Each channel's samples among those.
    """

    def __init__(self, series: TimeSeries, period_s: float, windows: TimeWindows) -> None:
        frequencies = series.frequencies(period_s)
        self.laplace = frequencies.laplace
        self.timing, self.sampling = windows.spectra(self.laplace), series.sampling(frequencies)
        stops = series.first_sample + series.samples
        self.spans = list(map(slice, series.first_sample.tolist(), stops.tolist()))

    def contracted(self, block: Array, tensor: Array, front_s: Array) -> Array:
        """One tensor's delayed spectra: (channel, cell, frequency)."""
        spectra = np.tensordot(tensor.astype(np.float32), block.view(np.float32), axes=1).view(np.complex64)
        spectra *= self.delays(front_s).astype(np.complex64)
        return spectra

    def delays(self, front_s: Array) -> Array:
        """(cell, frequency)."""
        return np.exp(-np.outer(front_s, self.laplace))

    @cached_property
    def _by_window(self) -> Array:
        """Rows of real and minus imaginary parts turn a complex product into half as much real work."""
        by_window = self.timing.T[:, :, None] * self.sampling[:, None]
        real = np.stack([by_window.real, -by_window.imag], axis=1).astype(np.float32)
        return real.reshape(2 * len(self.laplace), len(self.timing), -1)

    def matrix(self, kernels: Array, out: Array) -> None:
        start = 0
        for spectra, span in zip(kernels, self.spans, strict=True):
            traces = spectra.view(np.float32) @ self._by_window[..., span].reshape(len(self._by_window), -1)
            stop = start + span.stop - span.start
            out[..., start:stop], start = traces.reshape(*out.shape[:2], -1), stop

    def predict(self, kernels: Array, amplitudes: Array) -> Array:
        by_window = amplitudes.T.astype(np.float32) @ kernels.view(np.float32)
        return self._sampled(np.sum(by_window.view(np.complex64) * self.timing, axis=1))

    def predict_tensors(self, block: Array, tensors: Array, front_s: Array) -> Array:
        moments = (tensors.transpose(2, 0, 1) @ self.timing * self.delays(front_s)).astype(np.complex64)
        spectra = [
            (block[:, channel] * moments).sum(axis=0).sum(axis=0, dtype=complex)
            for channel in releasing(range(len(self.spans)), block)
        ]
        return self._sampled(np.array(spectra))

    def _sampled(self, spectra: Array) -> Array:
        traces = (spectra @ self.sampling).real
        return np.concatenate([trace[span] for trace, span in zip(traces, self.spans, strict=True)])


class Forward:
    """From the kernels of any list of sources to all the observations.

    Kernels come as a list with an entry for each data set: (row, source) if it is static, and delayed
    spectra (channel, source, frequency) if it is a time series.
    """

    def __init__(self, observations: Observations, period_s: float, windows: TimeWindows) -> None:
        self.windows = windows
        self.parts = {
            each.name: SeriesForward(each, period_s, windows)
            if isinstance(each, TimeSeries)
            else StaticForward(windows)
            for each in observations
        }

    def predict(self, kernels: Sequence[Array], amplitudes: Array) -> Array:
        """The data from `amplitudes` (source, window)."""
        pairs = zip(self.parts.values(), kernels, strict=True)
        return np.concatenate([part.predict(own, amplitudes) for part, own in pairs])


def responses(
    kernels: Kernels,
    observations: Observations,
    tensor: Array,
    front_s: Array,
    windows: TimeWindows,
    dtype: type = np.float64,
) -> Array:
    """The dense matrix: the data from unit moment of one tensor, as (cell, window, row)."""
    counts = [len(each.rows().values) for each in observations]
    result: Array = np.empty((len(front_s), windows.count, sum(counts)), dtype)
    columns = np.split(result, np.cumsum(counts)[:-1], axis=2)
    parts = Forward(observations, kernels.period_s, windows).parts
    for (name, part), own in zip(parts.items(), columns, strict=True):
        part.matrix(part.contracted(kernels.blocks[name], tensor, front_s), own)
    return result


def predict(
    kernels: Kernels, observations: Observations, tensors: Array, front_s: Array, windows: TimeWindows
) -> Array:
    """The data that moment tensors (cell, window, basis), in N m, would give."""
    parts = Forward(observations, kernels.period_s, windows).parts
    return np.concatenate(
        [part.predict_tensors(kernels.blocks[name], tensors, front_s) for name, part in parts.items()]
    )
