"""The layered-earth method in plain NumPy, written to be read.

It takes one source and one frequency at a time, in double precision, with no tables and no compiled code.
The tests hold the fast engine to it, stage by stage:

====================== ========================= ==========================================================
Here                   In the engine             What it gives
====================== ========================= ==========================================================
`integrands`           `sweep`                   The layers' response at each horizontal wavenumber k
`wavenumber_integrals` `waves`, `statics`        Its integrals over k with Bessel functions, at a distance
`radiation`            `radiation`               The motion from each of the five basis tensors
====================== ========================= ==========================================================

By reciprocity, the surface displacement u_n from a buried moment tensor M is M_pq e_pq, where e is the strain
at the source from a unit force on the surface in direction n (Aki and Richards, *Quantitative Seismology*,
whose conventions these are). So we load the surface, and follow the field down to the source.

Depth z is positive down, and fields vary as exp(i k x + s t). The P-SV displacement is (u_z, u_x) = (U, iV),
and its traction on a horizontal plane is (P, iS). The SH displacement is W, and its traction T. Units are km,
s and GPa.
"""

from typing import NamedTuple

import numpy as np
from numpy.linalg import inv
from scipy.special import jv

from faultvolume.arrays import Array
from faultvolume.model.layers import Layers
from faultvolume.model.spectra import Frequencies
from faultvolume.model.tensors import BASIS

# The Bessel function J_n that goes with each of the eight integrands.
_ORDERS = np.array([0, 0, 1, 1, 1, 2, 2, 3])
# Reversing z reverses V and S against U and P. This matrix does that to (U, V, W).
_MIRROR = np.diag([1, -1, 1])
# Wavenumbers stop where S has decayed by exp(-this) between the source and the surface.
_CUTOFF = 25.0
# 1 N m / (GPa km^2), in metres.
_METRES = 1e-15


class _Solid(NamedTuple):
    """A layer at one frequency: rigidity in GPa, (vs / vp)^2, and the squared wavenumber of S in 1/km^2."""

    mu: complex
    ratio: complex
    ks2: complex


def spectra(
    layers: Layers, depth_km: float, distance_km: Array, azimuth_deg: Array, frequencies: Frequencies
) -> Array:
    """The transfer function from moment to surface displacement, near field and all.

    A sum over evenly spaced wavenumbers is the field of the source and of rings of sources round it, every
    2 pi / step. The rings are put so far off that their first P waves arrive after the period ends.

    Parameters
    ----------
    layers
        The earth.
    depth_km
        The source's depth. On an interface, it lies in the layer below.
    distance_km, azimuth_deg
        Of each receiver from the epicentre; azimuth is clockwise from north.
    frequencies
        They are complex, which moves the surface waves' poles off the real axis of k.

    Returns
    -------
    Metres for each N m: (receiver, [north, east, up], basis tensor, frequency).
    """
    step = 2 * np.pi / (distance_km.max() + layers.vp_km_s.max() * frequencies.period_s)
    integrals = [wavenumber_integrals(layers, depth_km, distance_km, s, step) for s in frequencies.laplace]
    return np.stack([radiation(each, azimuth_deg) for each in integrals], axis=-1)


def statics(layers: Layers, depth_km: float, distance_km: Array, azimuth_deg: Array) -> Array:
    """Permanent offsets: the same sums at s = 0, in an elastic earth.

    Returns
    -------
    Metres for each N m: (receiver, [north, east, up], basis tensor).
    """
    # A static field arrives at once, so only distance keeps the rings of sources from mattering.
    step = 2 * np.pi / (100 * max(distance_km.max(), depth_km, layers.top_km[-1]))
    return radiation(wavenumber_integrals(layers, depth_km, distance_km, 0, step), azimuth_deg).real


def integrands(layers: Layers, depth_km: float, k: Array, s: complex) -> Array:
    """The strains at the source from unit loads on the surface, as the eight that radiation needs.

    The impedance Z gives traction from displacement, (P, S, T) = Z (U, V, W), and both are continuous at an
    interface. In the half-space nothing comes up, so Z is that of downgoing waves. One sweep carries Z up to
    the surface, where the load then fixes the displacement, and a second carries that down to the source.

    Parameters
    ----------
    layers, depth_km
        As in `spectra`.
    k
        Horizontal wavenumbers, in 1/km.
    s
        The Laplace variable sigma + i omega, in 1/s. Zero is the static, elastic case.

    Returns
    -------
    F_0 to F_7, in 1/GPa: (8, wavenumber).
    """
    # One more interface, with no contrast, puts the source on the top of a layer.
    tops = np.union1d(layers.top_km, depth_km)
    solids = [_solid(layers, index, s) for index in layers.index_at(tops)]
    source = int(np.searchsorted(tops, depth_km))

    impedances, transfers = [_downgoing(solids[-1], k, 0)[0]], list[Array]()
    for solid, thickness in zip(solids[-2::-1], np.diff(tops)[::-1], strict=True):
        impedance, transfer = _across_layer(solid, k, thickness, below=impedances[0])
        impedances, transfers = [impedance, *impedances], [transfer, *transfers]

    # A column for each unit load: vertical, along x, and along y. The traction is minus the load.
    displacement = -inv(impedances[0])
    for transfer in transfers[:source]:
        displacement = transfer @ displacement
    traction = impedances[source] @ displacement

    # Hooke's law gives the strains that involve d/dz. Each array here is (load, wavenumber).
    mu, ratio, _ = solids[source]
    (_, v, w), (normal, shear, shear_sh) = displacement.transpose(1, 2, 0), traction.transpose(1, 2, 0) / mu
    # e_zz - (e_xx + e_yy) / 2, which is what Mdd feels in a tensor with no trace.
    axial = ratio * normal + (1.5 - 2 * ratio) * k * v
    return np.array(
        [
            axial[0],
            (shear_sh[2] + shear[1]) / 2,
            shear[0],
            -axial[1],
            k * (w[2] + v[1]) / 2,
            k * v[0],
            (shear_sh[2] - shear[1]) / 2,
            k * (w[2] - v[1]) / 2,
        ]
    )


def wavenumber_integrals(
    layers: Layers, depth_km: float, distance_km: Array, s: complex, step: float
) -> Array:
    """I_j(r) = 1 / (2 pi) times the integral of F_j(k) J_n(k r) k dk, by the trapezoid rule.

    Parameters
    ----------
    layers, depth_km, distance_km, s
        As in `spectra` and `integrands`.
    step
        Between wavenumbers, in 1/km.

    Returns
    -------
    I_0 to I_7, in 1/(GPa km^2): (8, receiver).
    """
    k = np.arange(0, np.hypot(_CUTOFF / depth_km, abs(s) / layers.vs_km_s.min()), step)
    weights = step * k
    if s == 0:
        # A static load of infinite wavelength moves the ground without limit, though its strains are finite.
        k[0] = 1e-6 * step
    # Euler-Maclaurin: the trapezoid rule misses step^2 F(0) / 12 at k = 0.
    weights[0] = step**2 / 12
    bessel = jv(np.arange(4)[:, None, None], np.outer(distance_km, k))[_ORDERS]
    return np.einsum("jk,jrk,k->jr", integrands(layers, depth_km, k, s), bessel, weights) / (2 * np.pi)


def radiation(integrals: Array, azimuth_deg: Array) -> Array:
    """The motion from each basis tensor, which varies with azimuth as harmonics of order 0, 1 and 2.

    Parameters
    ----------
    integrals
        From `wavenumber_integrals`: (8, receiver).
    azimuth_deg
        Of each receiver, clockwise from north.

    Returns
    -------
    Metres for each N m: (receiver, [north, east, up], basis tensor).
    """
    i, azimuth = integrals[..., None], np.radians(azimuth_deg)[:, None]
    (mnn, mne, mnd), (_, mee, med), (_, _, mdd) = BASIS.transpose(1, 2, 0)
    cos, sin, cos2, sin2 = np.cos(azimuth), np.sin(azimuth), np.cos(2 * azimuth), np.sin(2 * azimuth)
    c1, d1 = mnd * cos + med * sin, med * cos - mnd * sin
    c2, d2 = (mnn - mee) / 2 * cos2 + mne * sin2, mne * cos2 - (mnn - mee) / 2 * sin2

    down = i[0] * mdd + i[2] * c1 + i[5] * c2
    radial = i[3] * mdd + (i[1] + i[6]) * c1 + (i[4] + i[7]) * c2
    transverse = (i[1] - i[6]) * d1 + (i[4] - i[7]) * d2
    north, east = radial * cos - transverse * sin, radial * sin + transverse * cos
    return _METRES * np.stack([north, east, -down], axis=1)


def _solid(layers: Layers, index: int, s: complex) -> _Solid:
    """Q is constant and causal, and velocities hold at 1 Hz: v(s) = v (1 + ln(s / 2 pi) / (pi Q))."""
    dispersion = np.log(s / (2 * np.pi)) / np.pi if s else 0j
    vp = layers.vp_km_s[index] * (1 + dispersion / layers.qp[index])
    vs = layers.vs_km_s[index] * (1 + dispersion / layers.qs[index])
    return _Solid(layers.density_g_cm3[index] * vs**2, (vs / vp) ** 2, -((s / vs) ** 2))


def _downgoing(solid: _Solid, k: Array, thickness: float) -> tuple[Array, Array]:
    """The impedance of downgoing waves, and the matrix that takes their displacement down `thickness` km.

    P decays with depth as exp(-a z), and has (U, V) = (-a, k). SV and SH decay as exp(-b z), and SV has
    (U, V) = (k, -b). As frequency falls, a and b tend to k, and P and SV become parallel. So the three waves,
    one a column, are P, (P + SV) / ks^2 and SH, which stay independent even at zero frequency.
    """
    mu, ratio, ks2 = solid
    a, b, zero = np.sqrt(k**2 - ratio * ks2), np.sqrt(k**2 - ks2), 0 * k
    displacement = _matrices(
        [-a, ratio / (k + a), zero],
        [k, 1 / (k + b), zero],
        [zero, zero, zero + 1],
    )
    traction = mu * _matrices(
        [2 * k**2 - ks2, ks2 / (k + b) ** 2, zero],
        [-2 * k * a, 2 * k * ratio / (k + a) - 1, zero],
        [zero, zero, -b],
    )
    # The second wave sheds some P as it goes: (exp(-a h) - exp(-b h)) / ks^2, with no loss of digits.
    decay_p, decay_s = np.exp(-a * thickness), np.exp(-b * thickness)
    slope = -thickness * (1 - ratio) / (a + b)
    shed = decay_s * (np.expm1(slope * ks2) / ks2 if ks2 else slope)
    decay = _matrices(
        [decay_p, shed, zero],
        [zero, decay_s, zero],
        [zero, zero, decay_s],
    )
    return traction @ inv(displacement), displacement @ decay @ inv(displacement)


def _across_layer(solid: _Solid, k: Array, thickness: float, below: Array) -> tuple[Array, Array]:
    """The impedance on a layer's top, and the matrix that takes displacement from its top to its bottom.

    Let d be the downgoing displacement at the top. It reaches the bottom as E d, is reflected as R E d, and
    returns to the top as E' R E d. Only decaying exponentials appear, so thick layers lose no digits.
    """
    z_down, e_down = _downgoing(solid, k, thickness)
    # Upgoing waves are the mirror images of downgoing ones.
    z_up, e_up = -_MIRROR @ z_down @ _MIRROR, _MIRROR @ e_down @ _MIRROR
    # At the bottom, traction is continuous: z_down + z_up R = below (1 + R).
    reflection = inv(below - z_up) @ (z_down - below)
    returned = e_up @ reflection @ e_down
    # The whole displacement at the top is (1 + returned) d.
    to_downgoing = inv(np.eye(3) + returned)
    return (z_down + z_up @ returned) @ to_downgoing, (np.eye(3) + reflection) @ e_down @ to_downgoing


def _matrices(*rows: list[Array]) -> Array:
    """A matrix for each wavenumber: (wavenumber, row, column)."""
    return np.moveaxis(np.array(rows), -1, 0)
