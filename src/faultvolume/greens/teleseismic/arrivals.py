"""All that does not depend on the cells: the plane waves that link each layer to each channel.

By reciprocity, a moment tensor M moves a station by M : e, where e is the strain at the source of a wave
that the station sends. With the waves scaled as in `plane_waves`, a ray gives::

    u = spreading / (4 pi a r) * (M : e) * (the receiver's response) * (the mantle's loss and delay)

where a is the earth's radius and r the source's (Aki and Richards 2002, chapter 4).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import shichi

from faultvolume.arrays import Array
from faultvolume.greens.teleseismic.earth import (
    MOHO_KM,
    RADIUS_KM,
    ak135_delay_s,
    middle_depths,
    receiver_layers,
)
from faultvolume.greens.teleseismic.plane_waves import attenuation, core_reflection, respond
from faultvolume.greens.teleseismic.rays import BOUNCED, CORE, DIRECT, DOWN, UP_P, UP_S, Rays
from faultvolume.model.layers import Layers
from faultvolume.model.spectra import Frequencies
from faultvolume.model.tensors import BASIS

# From km, km/s and g/cm3 to metres for each N m.
_METRES_PER_NM = 1e-15


@dataclass(frozen=True)
class Arrivals:
    """Plane waves, each of which reaches one channel.

    A tensor m at x in a layer adds (radiation . m) spectrum exp(-s slowness . (x - middle)) to that channel,
    where the middle of the layer is under the epicentre. Time zero is the direct wave from the hypocentre.

    Attributes
    ----------
    channel
        (arrival,).
    slowness
        (arrival, layer, [north, east, down]), in s/km.
    curvature
        (arrival, [north north, north east, east east]): the delay's terms of second order, in s/km2.
    radiation
        (arrival, layer, basis).
    spectrum
        (arrival, layer, frequency).
    """

    channel: Array
    slowness: Array
    curvature: Array
    radiation: Array
    spectrum: Array


def find_arrivals(layers: Layers, water_km: float, rays: Rays, frequencies: Frequencies) -> Arrivals:
    """Those of every channel, in `layers` that reach the mantle."""
    kinds = []
    for name in dict.fromkeys(rays.phase):
        own = np.flatnonzero(np.array(rays.phase) == name)
        found = _of_one_phase(layers, water_km, rays.subset(own), frequencies)
        kinds.append((own[found.channel], found.slowness, found.curvature, found.radiation, found.spectrum))
    return Arrivals(*map(np.concatenate, zip(*kinds, strict=True)))


def _of_one_phase(layers: Layers, water_km: float, rays: Rays, frequencies: Frequencies) -> Arrivals:
    shear, laplace = rays.phase[0] == "SH", frequencies.laplace
    legs = np.array([DOWN, UP_S] if shear else [DOWN, DOWN, UP_P, UP_S])
    # A path that comes after the period has ended would only wrap around.
    channel, path, wave = np.nonzero(rays.lag_s[..., legs] < frequencies.period_s)
    at = channel, path, legs[wave]
    parameters, ray = np.unique(rays.parameter_s[at], return_inverse=True)
    source = respond(layers, water_km, parameters, laplace, shear=shear)
    receiver = respond(receiver_layers(), 0.0, parameters, laplace, shear=shear)

    # The mantle's delay and t* are those of the whole ray, less what the layers at its ends add themselves.
    delay_s = rays.surface_s[at] - ak135_delay_s(layers.top_km[-1], parameters, shear=shear)[ray]
    direct = np.flatnonzero((path == DIRECT) & (wave == 0))[channel]
    layer, middles_km = layers.index_at(rays.depth_km), middle_depths(layers.top_km)
    rising_s = source.waves.slowness[:, layer, 0, 2] * (rays.depth_km - middles_km[layer])
    delay_s -= (delay_s + (source.delay_s[:, layer] + rising_s)[ray])[direct]
    crust_s, bounced = ak135_delay_s(MOHO_KM, parameters, shear=shear)[ray], path == BOUNCED
    delay_s -= crust_s * (1 + 2 * bounced)
    t_star_s = rays.t_star_s[channel] * (1 + bounced) - source.t_star_s[ray[direct], layer]
    t_star_s -= receiver.whole_t_star_s[ray] * (1 + 2 * bounced)
    mantle = np.exp(attenuation(laplace, t_star_s) - np.outer(delay_s, laplace))
    mantle *= receiver.surface[ray] * rays.spreading_s[at][:, None] * -laplace
    if not shear:
        mantle[path == CORE] *= core_reflection(parameters[ray[path == CORE]])[:, None]
    reflection = receiver.amplitudes[ray[bounced], -1, len(legs) // 2]
    mantle[bounced] *= reflection * _caustic(laplace, rays.lag_s[at][bounced])

    azimuth = np.radians(rays.azimuth_deg[channel])
    cos, sin, zero = np.cos(azimuth), np.sin(azimuth), 0 * azimuth
    axes = np.moveaxis(np.array([[cos, sin, zero], [-sin, cos, zero], [zero, zero, zero + 1]]), -1, 0)
    slowness, polarisation = (
        each[ray, :, wave] @ axes for each in (source.waves.slowness, source.waves.polarisation)
    )
    radiation = np.einsum("ali,bij,alj->alb", slowness, BASIS, polarisation, optimize=True)
    radiation *= _METRES_PER_NM / (4 * np.pi * RADIUS_KM * (RADIUS_KM - middles_km[:, None]))

    # Over a long fault the wavefront is not plane: p changes along the ray, and the distance grows across it.
    arc, parameter = np.radians(rays.distance_deg[channel]), parameters[ray]
    along = np.where(path == CORE, 1, -1) * rays.spreading_s[at] ** 2 * np.sin(arc) / parameter
    across = parameter / np.tan(arc)
    curvature = np.column_stack(
        [along * cos**2 + across * sin**2, 2 * (along - across) * cos * sin, along * sin**2 + across * cos**2]
    ) / (2 * (RADIUS_KM - rays.depth_km) ** 2)
    spectrum = source.amplitudes[ray, :, wave] * mantle[:, None]
    return Arrivals(channel, slowness, curvature, radiation, spectrum)


def _caustic(laplace: Array, lag_s: Array) -> Array:
    """The quarter turn of phase of PP and SS: (ray, frequency).

    That is a Hilbert transform, whose kernel -1 / (pi t) has no start. Nothing comes before the direct wave,
    so it is tapered by 1 - (t / lag)^2. It then has a Laplace transform.
    """
    z = np.outer(lag_s, laplace)
    return 2 / np.pi * (shichi(z)[0] - np.cosh(z) / z + np.sinh(z) / z**2)
