"""The long-period records as a weighted table, and the point source that fits them best.

The point source's nodal planes are the two candidates for the fault, and its moment gives their first size.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.greens.layered.earth import LayeredEarth
from faultvolume.model.layers import Layers, earths_of
from faultvolume.model.scaling import usual_duration_s
from faultvolume.model.spectra import Frequencies, moment_spectrum
from faultvolume.model.tensors import (
    BASIS_AXIS,
    scalar_moment,
)

# Moments are solved for in this unit, which keeps single precision in range.
UNIT_NM = 1e18
_STATIONS_AT_ONCE = 16
_DEPTH_REACH_KM, _DEPTH_STEP_KM = 30.0, 2.0
# The centroid lies within this distance of the epicentre, for each second that the rupture usually lasts.
_REACH_KM_S = 1.5
# Mnd and Med hardly radiate long waves from near the surface, and would grow without bound there.
_DAMPING = 1e-3


@dataclass(frozen=True)
class PointSource:
    """A centroid moment tensor. `depths_km` were tried beneath it, each with its best tensor and time."""

    delay_s: float
    duration_s: float
    reduction_percent: float
    centroid_km: Array = measured("km", "(north, east, down)")
    tensor_nm: Array = measured("N m", BASIS_AXIS)
    depths_km: Array = measured("km", "depth")
    depth_reductions_percent: Array = measured("%", "depth")
    depth_tensors_nm: Array = measured("N m", f"depth, {BASIS_AXIS}")

    @property
    def moment_nm(self) -> float:
        return float(scalar_moment(self.tensor_nm))


class Synthetics:
    """The records, and what any set of point sources would put in them.

    Traces are (channel, time) from the origin on, and `weights` are zero outside a channel's window.

    Every `step`th sample is fitted, which leaves about three to the shortest period. The weighted data
    have unit power, so a sum of squared residuals is one less the variance reduction.
    """

    def __init__(self, waveforms: Waveforms, layers: Layers) -> None:
        self.waveforms, self.layers, passband = waveforms, layers, waveforms.passband
        self.stations = tuple(waveforms.sites)
        self.owner = np.array([self.stations.index(name) for name in waveforms.station])
        self.position_km = np.array(list(waveforms.sites.values()))
        stops = waveforms.first_sample + waveforms.samples
        times = np.arange(stops.max())
        self.inside = (times >= waveforms.first_sample[:, None]) & (times < stops[:, None])
        self.observed = np.zeros(self.inside.shape)
        self.observed[self.inside] = waveforms.values_m
        self.step = round(waveforms.thinned().dt_s / waveforms.dt_s)
        self.weights = (self.inside * (waveforms.weight / waveforms.sigma_m)[:, None])[:, :: self.step]
        self.weights /= np.linalg.norm(self.weighted(self.observed))
        self.data = self.weighted(self.observed)
        # The filter's roll-off rings ahead of each arrival, and that comes round at the period's end.
        period_s = stops.max() * waveforms.dt_s + 5 * passband.shortest_s
        self.frequencies = Frequencies.up_to(passband.highest_hz, period_s)
        self.laplace = self.frequencies.laplace
        self._synthesis = waveforms.synthesis(self.frequencies)

    def spectra(
        self, points_km: Array, tensors: Array, change: Callable[[Layers], Layers] = lambda layers: layers
    ) -> Array:
        """Transfer functions (channel, point, tensor, frequency), with every table of layers changed."""
        result = np.empty((len(self.owner), len(points_km), len(tensors), len(self.laplace)), np.complex64)
        for layers, sharing in earths_of(self.stations, self.layers, self.waveforms.own_layers):
            earth = LayeredEarth(change(layers))
            for some in np.array_split(sharing, -(-len(sharing) // _STATIONS_AT_ONCE)):
                greens = earth.spectra(points_km, self.position_km[some], self.frequencies).view(np.float32)
                for station, motions in zip(some, greens, strict=True):
                    for channel in np.flatnonzero(self.owner == station):
                        pattern = np.kron(self.waveforms.direction[channel], tensors).astype(np.float32)
                        result[channel] = (pattern @ motions.reshape(len(points_km), 15, -1)).view(
                            np.complex64
                        )
        return result

    def traces(self, spectra: Array) -> Array:
        """Filtered displacement (..., time) from its spectra (..., frequency)."""
        return (spectra @ self._synthesis).real

    def weighted(self, traces: Array) -> Array:
        """What is fitted of traces (..., channel, time)."""
        return traces[..., :: self.step] * self.weights

    def fitted(self, spectra: Array, timing: Array) -> Array:
        """A fast `weighted(traces(spectra * timing))`, for spectra (channel, source, frequency)."""
        matrix = (timing[:, None] * self._synthesis[:, :: self.step]) * self.weights[:, None]
        # Rows of real and minus imaginary parts give the product's real part alone.
        real = np.stack([matrix.real, -matrix.imag], axis=2).reshape(len(matrix), -1, matrix.shape[-1])
        return np.ascontiguousarray(spectra, np.complex64).view(np.float32) @ real.astype(np.float32)

    def by_station(self, values: Array) -> Array:
        """Sums over each station's channels, which are the first axis."""
        return np.array(
            [values[self.owner == at].sum(axis=0, dtype=float) for at in range(len(self.stations))]
        )

    def station_reductions_percent(self, traces: Array) -> Array:
        left, whole = (
            self.by_station((values**2).sum(axis=1))
            for values in (self.data - self.weighted(traces), self.data)
        )
        return 100 * (1 - left / whole)


def find_point_source(synthetics: Synthetics, depth_km: float) -> PointSource:
    """The deviatoric moment tensor, and the place and time at which it fits best.

    At each place and delay the five basis tensors are fitted by damped least squares,
    m = (G'G + e I)^-1 G'd, where e is a thousandth of the mean of the diagonal of G'G. Depth and map position
    are searched in turn, on grids. The moment rate is a triangle, whose base follows from the moment so far.

    Parameters
    ----------
    synthetics
        The records.
    depth_km
        The hypocentre's depth, about which the search starts.

    Returns
    -------
    PointSource
    """
    shortest_s = synthetics.waveforms.passband.shortest_s
    depths = np.arange(max(1.0, depth_km - _DEPTH_REACH_KM), depth_km + _DEPTH_REACH_KM, _DEPTH_STEP_KM)
    north, east = np.mgrid[-4:5, -4:5].reshape(2, -1) / 4
    disc = np.column_stack([north, east, np.zeros_like(north)])[np.hypot(north, east) <= 1]
    centroid, duration_s = np.array([0.0, 0.0, depth_km]), shortest_s / 4
    delays = shortest_s * np.arange(-0.25, 1.5, 1 / 16)
    for iteration in range(5):
        if iteration % 2:
            points = _REACH_KM_S * duration_s * disc + [0, 0, centroid[2]]
        else:
            points = np.column_stack([np.tile(centroid[:2], (len(depths), 1)), depths])
        reductions, tensors, times = _best_times(synthetics, points, delays, duration_s)
        best = int(reductions.argmax())
        centroid, tried_s = points[best], duration_s
        # A triangle much longer than the shortest period has a hole in the band.
        duration_s = min(usual_duration_s(float(scalar_moment(tensors[best]))), 1.5 * shortest_s)
        delays = times[best] + shortest_s * np.arange(-8, 9) / 32
    return PointSource(
        delay_s=float(times[best]),
        duration_s=tried_s,
        reduction_percent=100 * float(reductions[best]),
        centroid_km=centroid,
        tensor_nm=tensors[best],
        depths_km=depths,
        depth_reductions_percent=100 * reductions,
        depth_tensors_nm=tensors,
    )


def _best_times(
    synthetics: Synthetics, points_km: Array, delays_s: Array, duration_s: float
) -> tuple[Array, Array, Array]:
    """Each point's variance reduction, tensor and delay, at the best of the delays."""
    laplace, data, count = synthetics.laplace, synthetics.data.ravel(), len(points_km)
    spectra = UNIT_NM * synthetics.spectra(points_km, np.eye(5)).reshape(len(synthetics.owner), 5 * count, -1)
    reductions, tensors = np.empty((len(delays_s), count)), np.empty((len(delays_s), count, 5))
    for at, delay_s in enumerate(delays_s):
        timing = moment_spectrum(laplace, duration_s) * np.exp(-laplace * (delay_s - duration_s / 2))
        kernels = synthetics.fitted(spectra, timing).swapaxes(0, 1).reshape(count, 5, -1).astype(float)
        normal, projected = kernels @ kernels.swapaxes(1, 2), kernels @ data
        damping = _DAMPING * np.trace(normal, axis1=1, axis2=2)[:, None, None] / 5 * np.eye(5)
        tensors[at] = found = np.linalg.solve(normal + damping, projected[..., None])[..., 0]
        reductions[at] = np.einsum("pb,pb->p", found, 2 * projected - np.einsum("pab,pb->pa", normal, found))
    best = reductions.argmax(axis=0), np.arange(count)
    return reductions[best], UNIT_NM * tensors[best], delays_s[best[0]]
