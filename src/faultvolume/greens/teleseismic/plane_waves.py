"""The response of layers to a plane P or SH wave from below, by propagator matrices.

Axes are x towards the station, y to its right, and z down. By reciprocity the wave comes from the station,
so that a wave of slowness k = (-p, 0, +-eta) and polarisation d is d exp(-s k.x). Each is scaled to carry a
unit flux of energy through a level. P-SV has four waves: P and S upwards, then P and S downwards. SH has two.

The earth is round, so p = (ray parameter) / radius grows with depth. Each interface and layer has its own.
"""

from dataclasses import dataclass

import numpy as np

from faultvolume.arrays import Array
from faultvolume.greens.teleseismic.earth import (
    ABOVE_CORE,
    CORE_RADIUS_KM,
    FLATTEST,
    IN_CORE,
    RADIUS_KM,
    middle_depths,
    vertical_slowness,
)
from faultvolume.model.layers import WATER, Layers

WATER_KM_S, WATER_G_CM3 = WATER[0], WATER[2]
# The standard deviation of the sea's depth over the area that reflects a wave, as a share of the depth.
SEA_RELIEF = 0.2


@dataclass(frozen=True)
class Waves:
    """The plane waves of uniform rock: their slowness and polarisation, as (..., wave, [x, y, z])."""

    slowness: Array
    polarisation: Array
    motion_stress: Array
    """(..., [displacements, then tractions over -s], wave)."""

    @classmethod
    def of(
        cls, p: Array, vp: Array | float, vs: Array | float, density: Array | float, shear: bool
    ) -> "Waves":
        p, vp, vs, density = (each[..., None] for each in np.broadcast_arrays(p, vp, vs, density))
        speed = np.concatenate([vs, vs] if shear else [vp, vs, vp, vs], axis=-1)
        eta = vertical_slowness(p, speed)
        x, z, zero = -p + 0 * eta, eta * np.repeat([-1, 1], eta.shape[-1] // 2), 0 * eta
        scale, rigidity = 1 / np.sqrt(density * eta), density * vs**2
        if shear:
            dx, dy, dz = zero, scale / speed, zero
            rows = [dy, rigidity * z * dy]
        else:
            is_p = np.array([True, False, True, False])
            dx, dy, dz = scale * np.where(is_p, -x, z), zero, scale * np.where(is_p, -z, -x)
            normal = (density * vp**2 - 2 * rigidity) * (x * dx + z * dz) + 2 * rigidity * z * dz
            rows = [dx, dz, rigidity * (z * dx + x * dz), normal]
        return cls(np.stack([x, zero, z], axis=-1), np.stack([dx, dy, dz], axis=-1), np.stack(rows, axis=-2))


@dataclass(frozen=True)
class Response:
    """What a unit wave does that reaches the top of the half-space at time zero.

    Attributes
    ----------
    waves
        Of each (ray, layer).
    amplitudes
        At the middle of each layer: (ray, layer, wave, frequency).
    surface
        The displacement there, along z for P and along y for SH: (ray, frequency).
    delay_s, t_star_s
        Of the unconverted wave, from the half-space up to the middle of each layer: (ray, layer).
    whole_t_star_s
        Its t* up to the surface: (ray,).
    """

    waves: Waves
    amplitudes: Array
    surface: Array
    delay_s: Array
    t_star_s: Array
    whole_t_star_s: Array


def attenuation(laplace: Array, t_star_s: Array) -> Array:
    """The logarithm of the causal operator of constant Q, which does not delay 1 Hz: (..., frequency)."""
    return t_star_s[..., None] * (laplace * np.log(laplace / (2 * np.pi)) / np.pi)


def respond(layers: Layers, water_km: float, parameter_s: Array, laplace: Array, *, shear: bool) -> Response:
    """The response to SH if `shear`, and otherwise to P, for each ray parameter in s/radian."""
    rock = np.array([layers.vp_km_s, layers.vs_km_s, layers.density_g_cm3])
    fastest, count = rock[int(shear)], len(layers.top_km)

    def waves_at(depth_km: Array, layer: Array, limit_km_s: Array) -> Waves:
        p = np.minimum(parameter_s[:, None] / (RADIUS_KM - depth_km), FLATTEST / limit_km_s)
        return Waves.of(p, rock[0, layer], rock[1, layer], rock[2, layer], shear)

    lower = np.arange(count)
    upper = np.maximum(lower - 1, 0)
    waves = waves_at(middle_depths(layers.top_km), lower, fastest)
    above, below = (waves_at(layers.top_km, at, np.maximum(fastest[upper], fastest)) for at in (upper, lower))
    across = np.linalg.solve(below.motion_stress, above.motion_stress)

    # Each wave's delay and t* on going down half of each layer. Both are negative for a rising wave.
    half_km, vertical = np.append(np.diff(layers.top_km), 0)[:, None] / 2, waves.slowness[..., 2]
    quality = np.array([layers.qs] * 2 if shear else [layers.qp, layers.qs] * 2).T
    delay_s, t_star_s = half_km * vertical, half_km * (waves.slowness**2).sum(axis=-1) / (vertical * quality)
    steps = np.exp(attenuation(laplace, t_star_s) - delay_s[..., None] * laplace)

    # The motions that the surface allows are carried down, and then mixed so that only our wave rises.
    motions = _surface_motions(below.slowness[:, 0, 0, 0], water_km, laplace, shear)
    field = np.linalg.inv(below.motion_stress[:, 0]) @ motions
    fields = np.empty((count, *field.shape), complex)
    for layer in range(count):
        fields[layer] = (across[:, layer] @ field) * steps[:, layer]
        field = fields[layer] * steps[:, layer]
    if shear:
        mix = 1 / field[:, :, 0]
    else:
        (a, b), (c, d) = field[:, :, 0], field[:, :, 1]
        mix = np.array([d, -c]) / (a * d - b * c)
    amplitudes = np.einsum("lmrwf,mrf->rlwf", fields, mix)
    halves = -np.array([delay_s[..., 0], t_star_s[..., 0]])
    to_top = 2 * np.cumsum(halves[..., ::-1], axis=-1)[..., ::-1]
    to_middle = to_top - halves
    return Response(waves, amplitudes, mix[-1], to_middle[0], to_middle[1], to_top[1, :, 0])


def _surface_motions(p: Array, water_km: float, laplace: Array, shear: bool) -> Array:
    """Unit displacements of the top of the rock, with their tractions: (motion, ray, row, frequency).

    The sea presses on its floor. Its round trip takes a spread of times, since the floor is not level, and
    so only a part exp(-2 (omega eta relief)^2) of each echo stays in step.
    """
    count = 1 if shear else 2
    motions = np.zeros((count, len(p), 2 * count, len(laplace)), complex)
    motions[range(count), :, range(count)] = 1
    if water_km and not shear:
        eta = vertical_slowness(p, np.array(WATER_KM_S))[:, None]
        trip = 2 * eta * water_km * laplace
        echo = np.exp((SEA_RELIEF * trip) ** 2 / 2 - trip)
        motions[1, :, 3] = -WATER_G_CM3 / eta * (1 - echo) / (1 + echo)
    return motions


def core_reflection(parameter_s: Array) -> Array:
    """The coefficient of P at the liquid core. That of SH is 1."""
    p = np.minimum(parameter_s / CORE_RADIUS_KM, (1 - 1e-9) / ABOVE_CORE[0])
    _, down, shearing, normal = np.moveaxis(Waves.of(p, *ABOVE_CORE, False).motion_stress, -2, 0)
    impedance = IN_CORE[1] / vertical_slowness(p, np.array(IN_CORE[0]))
    conditions = np.stack([shearing, normal - impedance[..., None] * down], axis=-2)
    return -np.linalg.solve(conditions[..., :2], conditions[..., 2:3])[..., 0, 0]
