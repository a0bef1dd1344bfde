"""Static offsets: the sweep at zero frequency, and a fast Hankel transform."""

import numpy as np
from scipy.fft import fht
from scipy.interpolate import CubicSpline

from faultvolume._arrays import Array
from faultvolume.greens._stack import METRES_PER_NM, Stack
from faultvolume.greens._sweep import ORDERS
from faultvolume.source._layers import Layers

# Static integrands are smooth in log k, so these serve every depth and distance.
_LOG_STEP = 0.04
_LOGS = _LOG_STEP * (np.arange(1280) - 639.5)
_CUTOFF = 40.0
# Within this share of the depth from the epicentre, the offset is the epicentre's.
_NEAREST = 1e-4


class StaticTable:
    """The eight integrals of one source depth, as splines in log distance."""

    def __init__(self, layers: Layers, depth_km: float) -> None:
        stack = Stack(layers, np.array([depth_km]), None, _CUTOFF)
        wavenumbers = np.exp(_LOGS) / depth_km
        integrands = stack.integrands(wavenumbers, 1, np.complex128)[:, :, 0, 0].real
        transforms = [
            fht(wavenumbers * integrand, _LOG_STEP, order)
            for integrand, order in zip(integrands.T, ORDERS, strict=True)
        ]
        kept = np.abs(_LOGS) < 13
        distances = depth_km * np.exp(_LOGS[kept, None])
        values = np.transpose(transforms)[kept] / distances * METRES_PER_NM / (2 * np.pi)
        self._depth_km = depth_km
        self._spline = CubicSpline(_LOGS[kept], values)

    def __call__(self, distances_km: Array) -> Array:
        """(distance, 8), in m / N m."""
        relative = distances_km / self._depth_km
        values = self._spline(np.log(np.maximum(relative, _NEAREST)))
        values[relative < _NEAREST, ORDERS.count(0) :] = 0
        return values
