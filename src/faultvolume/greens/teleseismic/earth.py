"""The top of ak135, and a study's layers joined to it.

The model is that of Kennett, Engdahl and Buland (1995), with Q rounded from Montagner and Kennett (1996).
"""

import numpy as np

from faultvolume.arrays import Array
from faultvolume.model.layers import Layers

RADIUS_KM = 6371.0
MOHO_KM = 35.0
# Depth (km), vp, vs (km/s), density (g/cm3), Qp and Qs. Each is linear between rows.
_AK135 = np.array(
    [
        [0, 5.8, 3.46, 2.72, 1370, 600],
        [20, 5.8, 3.46, 2.72, 1370, 600],
        [20, 6.5, 3.85, 2.92, 970, 400],
        [35, 6.5, 3.85, 2.92, 970, 400],
        [35, 8.04, 4.48, 3.32, 180, 76],
        [120, 8.05, 4.5, 3.371, 180, 76],
        [210, 8.3, 4.518, 3.426, 200, 79],
        [210, 8.3, 4.523, 3.426, 340, 134],
        [410, 9.03, 4.87, 3.547, 380, 147],
        [410, 9.36, 5.08, 3.756, 410, 163],
        [660, 10.2, 5.61, 4.065, 430, 173],
        [660, 10.79, 5.96, 4.371, 1350, 550],
        [760, 11.056, 6.21, 4.431, 1280, 540],
        [1007.5, 11.471, 6.385, 4.574, 1230, 510],
    ]
)
# At the core's edge: its radius, the mantle's vp, vs and density, and the core's vp and density.
CORE_RADIUS_KM, ABOVE_CORE, IN_CORE = 3479.5, (13.66, 7.281, 5.551), (8.0, 9.915)
# The sine of the flattest ray. One that would turn within the layers goes on at this angle.
FLATTEST = 0.97
# A layer has one slowness and one loss, though the earth is round and the loss grows along the way.
_THICKEST_KM = 30.0
# The layers reach this far below the hypocentre. Deeper cells lie in the last, continued downwards.
_BELOW_KM = 120.0
# A last layer with a lower vp is crust, and is given at least this thickness.
_MANTLE_KM_S, _LEAST_CRUST_KM = 7.5, 10.0
# A study's mantle fades into ak135 over this depth, so that the join reflects nothing.
_FADE_KM = 200.0


def ak135_at(depth_km: Array) -> Array:
    """([vp, vs, density, qp, qs], depth)."""
    return np.array([np.interp(depth_km, _AK135[:, 0], column) for column in _AK135.T[1:]])


def vertical_slowness(slowness: Array, velocity: Array) -> Array:
    return np.sqrt(1 / velocity**2 - slowness**2)


def ak135_delay_s(depth_km: float, parameter_s: Array, *, shear: bool) -> Array:
    """tau(p) from the surface to a depth: the integral of the vertical slowness."""
    edges = _divided(np.append(_AK135[_AK135[:, 0] < depth_km, 0], depth_km), _THICKEST_KM / 3)
    middles = (edges[1:] + edges[:-1]) / 2
    velocity = ak135_at(middles)[int(shear)]
    slowness = np.minimum(parameter_s[..., None] / (RADIUS_KM - middles), FLATTEST / velocity)
    return vertical_slowness(slowness, velocity) @ np.diff(edges)


def receiver_layers() -> Layers:
    """The crust of ak135, over the top of its mantle."""
    top_km = np.array([0.0, 20.0, MOHO_KM])
    return Layers(top_km, *ak135_at(top_km + 1))


def source_layers(layers: Layers, depth_km: float) -> Layers:
    """A study's layers, continued by ak135's mantle to well below a hypocentre at that depth.

    If they end in the crust, the Moho is at 35 km, or 10 km below their last interface if that is deeper.
    If they end in the mantle, its contrast with ak135 fades with depth.
    """
    last_km, in_crust = layers.top_km[-1], layers.vp_km_s[-1] < _MANTLE_KM_S
    join_km = max(MOHO_KM, last_km + _LEAST_CRUST_KM) if in_crust else last_km
    base_km = max(depth_km + _BELOW_KM, join_km)
    steps_km = np.array([410.0, 660.0])
    steps_km = steps_km[(steps_km > join_km) & (steps_km < base_km)]
    top_km = _divided(np.concatenate([layers.top_km, steps_km, [join_km, base_km]]), _THICKEST_KM)
    middles = middle_depths(top_km)
    own = np.array([layers.vp_km_s, layers.vs_km_s, layers.density_g_cm3, layers.qp, layers.qs])
    mantle = ak135_at(np.maximum(middles, MOHO_KM + 1))
    if not in_crust:
        first = np.searchsorted(top_km, join_km)
        share = np.clip(1 - (middles - middles[first]) / _FADE_KM, 0, 1)
        mantle[:3] *= (own[:3, -1] / mantle[:3, first])[:, None] ** share
        mantle[3:, first] = own[3:, -1]
    return Layers(top_km, *np.where(top_km < join_km, own[:, layers.index_at(middles)], mantle))


def middle_depths(top_km: Array) -> Array:
    """Of each layer. The half-space's is its top."""
    return (top_km + np.append(top_km[1:], top_km[-1])) / 2


def _divided(edges_km: Array, most_km: float) -> Array:
    """The distinct depths in order, with more between any that are over `most_km` apart."""
    edges_km = np.unique(edges_km)
    counts = np.append(0, np.cumsum(np.ceil(np.diff(edges_km) / most_km)))
    return np.interp(np.arange(counts[-1] + 1), counts, edges_km)
