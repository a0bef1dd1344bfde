"""The layers, cut at the source depths, in the form that the sweep takes."""

import numpy as np

from faultvolume._arrays import Array
from faultvolume._errors import InputError
from faultvolume.greens._interface import SHALLOWEST_KM
from faultvolume.greens._sweep import ORDERS, integrands
from faultvolume.source._layers import Layers

# The sweep works in km and GPa. This turns its results into metres for each N m.
METRES_PER_NM = 1e-15


class Stack:
    """`depths_km` must increase. With no `laplace` the stack is static and elastic."""

    def __init__(self, layers: Layers, depths_km: Array, laplace: Array | None, cutoff: float) -> None:
        if not (np.isfinite(depths_km).all() and depths_km[0] >= SHALLOWEST_KM):
            raise InputError(
                f"a source is {depths_km.min():g} km deep. Put sources {SHALLOWEST_KM:g} km down or deeper."
            )
        tops = np.union1d(layers.top_km, depths_km)
        self._cutoff = cutoff
        self._thickness = np.append(np.diff(tops), 0.0)
        self._source_layers = np.searchsorted(tops, depths_km)
        self._source = np.full(len(tops), -1)
        self._source[self._source_layers] = np.arange(len(depths_km))
        self._media = np.ascontiguousarray(_media(layers, laplace)[:, layers.index_at(tops)])

    def depths_reached(self, wavenumber: float) -> int:
        """How many of the depths send this wavenumber to the surface, at any frequency."""
        decay = np.sqrt(wavenumber**2 - self._media[..., 2]).real * self._thickness
        above = np.cumsum(decay, axis=1)[:, self._source_layers - 1]
        return int(np.sum(above.min(axis=0) <= self._cutoff))

    def integrands(self, wavenumbers: Array, depths: int, dtype: type) -> Array:
        """(wavenumber, 8, depth, frequency), for the shallowest `depths` sources."""
        out: Array = np.zeros((len(wavenumbers), len(ORDERS), depths, len(self._media)), dtype)
        integrands(wavenumbers, self._thickness, self._media, self._source, self._cutoff, out)
        return out


def _media(layers: Layers, laplace: Array | None) -> Array:
    """Causal constant Q, referred to 1 Hz: v(s) = v (1 + ln(s / 2 pi) / (pi Q))."""
    s = np.zeros((1, 1), complex) if laplace is None else laplace[:, None]
    dispersion = s if laplace is None else np.log(s / (2 * np.pi)) / np.pi
    vp = layers.vp_km_s * (1 + dispersion / layers.qp)
    vs = layers.vs_km_s * (1 + dispersion / layers.qs)
    return np.stack([layers.density_g_cm3 * vs**2, (vs / vp) ** 2, -((s / vs) ** 2)], axis=-1)
