"""The response of a stack of layers to one frequency and wavenumber, at every source depth.

By reciprocity, the surface motion from a buried tensor is the strain at the source from a force
on the surface. One sweep up the stack carries the impedance (traction over displacement), and
one sweep down carries the displacement. Only decaying exponentials appear.

With z down and fields varying as exp(i k x), the P-SV displacement is (u_z, u_x) = (U, iV) and
the traction is (P, iS). The 2 x 2 matrices are row-major tuples. Read `Lanes` as a number: it is
that number for eight wavenumbers at once. `reference.integrands` is the same in plain NumPy.
"""

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.greens.compiling import compiled, inlined
from faultvolume.greens.lanes import (
    DOUBLES,
    Lanes,
    absolute,
    aligned,
    exp,
    imag,
    joined,
    load,
    real,
    root,
    store,
    where_less,
)
from faultvolume.greens.protocol import SHALLOWEST_KM
from faultvolume.greens.threads import in_threads, pieces
from faultvolume.model.layers import Layers

_Matrix = tuple[Lanes, Lanes, Lanes, Lanes]

# The Bessel order that each of the eight integrands goes with; `radiation` combines the integrals.
ORDERS = (0, 0, 1, 1, 1, 2, 2, 3)
# What is kept of each layer between the sweeps: two matrices, their SH twins, and the decay rate of S.
_IMPEDANCE, _TRANSFER, _IMPEDANCE_SH, _TRANSFER_SH, _DECAY_RATE = 0, 4, 8, 9, 10
_WORK_SHAPE = (11, 2, DOUBLES)
# The sweep works in km and GPa. This turns its results into metres for each N m.
METRES_PER_NM = 1e-15
# A few milliseconds of work, counted in wavenumbers times depths times frequencies.
_SWEEPS_A_PIECE = 50_000


def check_depths(depths_km: Array) -> None:
    if not (np.isfinite(depths_km).all() and depths_km.min() >= SHALLOWEST_KM):
        raise InputError(
            f"a source is {depths_km.min():g} km deep. Put sources {SHALLOWEST_KM:g} km down or deeper."
        )


class Stack:
    """The layers, cut at the source depths, in the form that the sweep takes.

    The wavenumbers that its methods take are in 1/km. They must increase, and fill whole lanes.

    Parameters
    ----------
    layers
        The earth.
    depths_km
        Of the sources, increasing.
    laplace
        s = sigma + i omega at each frequency, in 1/s. With None, the stack is static and elastic.
    cutoff
        Layers are left out below the depth at which S has decayed by exp(-cutoff).
    """

    def __init__(self, layers: Layers, depths_km: Array, laplace: Array | None, cutoff: float) -> None:
        check_depths(depths_km)
        tops = np.union1d(layers.top_km, depths_km)
        self._cutoff = cutoff
        self._thickness = np.append(np.diff(tops), 0.0)
        self._source_layers = np.searchsorted(tops, depths_km)
        self._source = np.full(len(tops), -1)
        self._source[self._source_layers] = np.arange(len(depths_km))
        self._media = np.ascontiguousarray(_media(layers, laplace)[:, layers.index_at(tops)])

    def last_wavenumbers(self) -> Array:
        """For each depth, a wavenumber past which nothing reaches the surface at any frequency."""
        # The highest frequency decays least. Bisect for the wavenumber at which it meets the cutoff.
        ks2 = self._media[-1, :, 2]
        above = self._thickness * (np.arange(len(ks2)) < self._source_layers[:, None])
        low = np.zeros(len(above))
        high = np.sqrt((self._cutoff / above.sum(axis=1)) ** 2 + np.abs(ks2).max())
        for _ in range(10):
            middle = (low + high) / 2
            decay = np.sum(np.sqrt(middle[:, None] ** 2 - ks2).real * above, axis=1)
            low, high = np.where(decay > self._cutoff, (low, middle), (middle, high))
        return np.maximum.accumulate(high[::-1])[::-1]

    def waves(self, wavenumbers: Array, depths: int) -> Array:
        """(depth, 8, frequency, [real, imaginary], wavenumber), for the shallowest `depths` sources."""
        count = len(self._media)
        out = aligned((depths, len(ORDERS), count, 2, len(wavenumbers)), np.float32)
        most = _SWEEPS_A_PIECE // (len(wavenumbers) * depths)
        in_threads(lambda part: self._sweep(wavenumbers, part, out, np.empty((0, 0, 0))), pieces(count, most))
        return out

    def statics(self, wavenumbers: Array) -> Array:
        """(depth, 8, wavenumber)."""
        out = np.zeros((len(self._source_layers), len(ORDERS), len(wavenumbers)))
        self._sweep(wavenumbers, slice(0, 1), np.empty((0,) * 5, np.float32), out)
        return out

    def _sweep(self, wavenumbers: Array, frequencies: slice, waves: Array, statics: Array) -> None:
        work = aligned((len(self._thickness), *_WORK_SHAPE), np.float64)
        stack = (self._thickness, self._media, self._source, self._cutoff)
        integrands(wavenumbers, *stack, (frequencies.start, frequencies.stop), work, waves, statics)


def _media(layers: Layers, laplace: Array | None) -> Array:
    """Causal constant Q, referred to 1 Hz: v(s) = v (1 + ln(s / 2 pi) / (pi Q))."""
    s = np.zeros((1, 1), complex) if laplace is None else laplace[:, None]
    dispersion = s if laplace is None else np.log(s / (2 * np.pi)) / np.pi
    vp = layers.vp_km_s * (1 + dispersion / layers.qp)
    vs = layers.vs_km_s * (1 + dispersion / layers.qs)
    return np.stack([layers.density_g_cm3 * vs**2, (vs / vp) ** 2, -((s / vs) ** 2)], axis=-1)


@inlined
def _times(a: _Matrix, b: _Matrix) -> _Matrix:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@inlined
def _plus(a: _Matrix, b: _Matrix) -> _Matrix:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3])


@inlined
def _minus(a: _Matrix, b: _Matrix) -> _Matrix:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3])


@inlined
def _inverse(a: _Matrix) -> _Matrix:
    scale = 1 / (a[0] * a[3] - a[1] * a[2])
    return (a[3] * scale, -a[1] * scale, -a[2] * scale, a[0] * scale)


@inlined
def _mirrored(a: _Matrix) -> _Matrix:
    """The same matrix with z reversed."""
    return (a[0], -a[1], -a[2], a[3])


@inlined
def _keep(work: Array, layer: int, slot: int, value: Lanes) -> None:
    store(work, (layer, slot, 0, 0), real(value))
    store(work, (layer, slot, 1, 0), imag(value))


@inlined
def _kept(work: Array, layer: int, slot: int) -> Lanes:
    return joined(load(work, (layer, slot, 0, 0)), load(work, (layer, slot, 1, 0)))


@inlined
def _keep_matrix(work: Array, layer: int, slot: int, matrix: _Matrix) -> None:
    for entry in range(4):
        _keep(work, layer, slot + entry, matrix[entry])


@inlined
def _kept_matrix(work: Array, layer: int, slot: int) -> _Matrix:
    return (
        _kept(work, layer, slot),
        _kept(work, layer, slot + 1),
        _kept(work, layer, slot + 2),
        _kept(work, layer, slot + 3),
    )


@inlined
def _downgoing(
    k: Lanes, a: Lanes, b: Lanes, mu: complex, ratio: complex, ks2: complex
) -> tuple[_Matrix, _Matrix]:
    """Displacement and traction of the two waves that decay downwards, one a column.

    P and SV become parallel as frequency goes to zero, so the second wave is (P + SV) / ks2.
    """
    over_a, over_b = ratio / (k + a), 1 / (k + b)
    displacement = (-a, over_a, k + 0j, over_b)
    traction = (
        mu * (2 * k * k - ks2),
        mu * ks2 * over_b * over_b,
        -2 * k * mu * a,
        mu * (2 * k * over_a - 1),
    )
    return displacement, traction


@inlined
def _decay(a: Lanes, b: Lanes, ratio: complex, ks2: complex, thickness: float) -> _Matrix:
    """How the amplitudes of those two waves change across a layer."""
    decay_p, decay_s = exp(-a * thickness), exp(-b * thickness)
    slope = -thickness * (1 - ratio) / (a + b)
    # The coupling is (decay_p - decay_s) / ks2, whose digits cancel where x = (b - a) thickness is small.
    x = slope * ks2
    coupling = slope * where_less(
        absolute(real(x)) + absolute(imag(x)),
        1e-3,
        decay_s * (1 + x * (0.5 + x * (1 / 6))),
        (decay_p - decay_s) / (x + 1e-100),
    )
    return (decay_p, coupling, 0 * a, decay_s)


@inlined
def _sweep_up(k: Lanes, thickness: Array, medium: Array, bottom: int, work: Array) -> None:
    """Keep each layer's impedance at its top, and its transfer of displacement from top to bottom."""
    for layer in range(bottom, -1, -1):
        mu, ratio, ks2 = medium[layer, 0], medium[layer, 1], medium[layer, 2]
        a, b = root(k * k - ratio * ks2), _kept(work, layer, _DECAY_RATE)
        displacement, traction = _downgoing(k, a, b, mu, ratio, ks2)
        amplitudes = _inverse(displacement)
        own, own_sh = _times(traction, amplitudes), -mu * b
        if layer == bottom:
            _keep_matrix(work, layer, _IMPEDANCE, own)
            _keep(work, layer, _IMPEDANCE_SH, own_sh)
            continue
        below, below_sh = _kept_matrix(work, layer + 1, _IMPEDANCE), _kept(work, layer + 1, _IMPEDANCE_SH)

        decay = _decay(a, b, ratio, ks2, thickness[layer])
        down = _times(_times(displacement, decay), amplitudes)
        reflection = _times(_inverse(_plus(below, _mirrored(own))), _minus(own, below))
        reflected = _times(reflection, down)
        returned = _times(_mirrored(down), reflected)
        entering = _inverse((1 + returned[0], returned[1], returned[2], 1 + returned[3]))
        _keep_matrix(work, layer, _IMPEDANCE, _times(_minus(own, _times(_mirrored(own), returned)), entering))
        _keep_matrix(work, layer, _TRANSFER, _times(_plus(down, reflected), entering))

        reflected_sh = (own_sh - below_sh) / (own_sh + below_sh) * decay[3]
        entering_sh = 1 / (1 + decay[3] * reflected_sh)
        _keep(work, layer, _IMPEDANCE_SH, own_sh * (1 - decay[3] * reflected_sh) * entering_sh)
        _keep(work, layer, _TRANSFER_SH, (decay[3] + reflected_sh) * entering_sh)


@inlined
def _strains(
    k: Lanes,
    mu: complex,
    ratio: complex,
    motion: _Matrix,
    stress: _Matrix,
    motion_sh: Lanes,
    stress_sh: Lanes,
) -> tuple[Lanes, ...]:
    """The eight integrands at a source. The columns of the matrices are the two forces."""
    compliance = mu.conjugate() * (1 / (mu.real**2 + mu.imag**2))
    stretch = k * (1.5 - 2 * ratio)
    shear, shear_sh = stress[3] * compliance, stress_sh * compliance
    return (
        stress[0] * (ratio * compliance) + stretch * motion[2],
        0.5 * (shear_sh + shear),
        stress[2] * compliance,
        -stress[1] * (ratio * compliance) - stretch * motion[3],
        0.5 * k * (motion_sh + motion[3]),
        k * motion[2],
        0.5 * (shear_sh - shear),
        0.5 * k * (motion_sh - motion[3]),
    )


@inlined
def _deepest_layer(k: Lanes, thickness: Array, medium: Array, cutoff: float, work: Array) -> int:
    """The layer in which S has decayed by exp(-cutoff), at the first and least of the wavenumbers."""
    decay = 0.0
    for layer in range(len(thickness)):
        _keep(work, layer, _DECAY_RATE, root(k * k - medium[layer, 2]))
        decay += work[layer, _DECAY_RATE, 0, 0] * thickness[layer]
        if decay > cutoff:
            return layer
    return len(thickness) - 1


@compiled
def integrands(
    wavenumbers: Array,
    thickness: Array,
    media: Array,
    source: Array,
    cutoff: float,
    frequencies: tuple[int, int],
    work: Array,
    waves: Array,
    statics: Array,
) -> None:
    """The strains at each source depth from unit loads on the surface, as the eight integrands, in 1/GPa.

    In a layer whose downgoing waves have impedance Z and decay E, over ground of impedance B, and with a
    prime for the mirror image in z::

        R = (B + Z')^-1 (Z - B)                          the reflection at its bottom
        impedance = (Z - Z' E' R E) (1 + E' R E)^-1      at its top
        transfer = (1 + R) E (1 + E' R E)^-1             of displacement, from its top to its bottom

    Parameters
    ----------
    wavenumbers
        In 1/km. They increase, and fill whole lanes.
    thickness
        Of each layer, in km.
    media
        (frequency, layer, [rigidity in GPa, vs^2/vp^2, omega^2/vs^2 in 1/km^2]).
    source
        The number of the depth that lies on each layer's top, or -1.
    cutoff
        As in `Stack`.
    frequencies
        The first of those to sweep, and the one after the last.
    work
        Room for what is kept of each layer between the two sweeps.
    waves, statics
        The results: (depth, 8, frequency, [real, imaginary], wavenumber) in single precision, and
        (depth, 8, wavenumber) in double. Both come in as zeros, and take only the depths they have room for.
    """
    for frequency in range(frequencies[0], frequencies[1]):
        medium = media[frequency]
        for column in range(0, len(wavenumbers), DOUBLES):
            k = load(wavenumbers, (column,))
            bottom = _deepest_layer(k, thickness, medium, cutoff, work)
            _sweep_up(k, thickness, medium, bottom, work)

            # Down again, with the fields of a vertical and a horizontal force on the surface.
            surface = _kept_matrix(work, 0, _IMPEDANCE)
            motion = _inverse((-surface[0], -surface[1], -surface[2], -surface[3]))
            motion_sh = -1 / _kept(work, 0, _IMPEDANCE_SH)
            for layer in range(1, bottom + 1):
                motion = _times(_kept_matrix(work, layer - 1, _TRANSFER), motion)
                motion_sh = _kept(work, layer - 1, _TRANSFER_SH) * motion_sh
                depth = source[layer]
                if depth < 0:
                    continue
                stress = _times(_kept_matrix(work, layer, _IMPEDANCE), motion)
                stress_sh = _kept(work, layer, _IMPEDANCE_SH) * motion_sh
                strains = _strains(
                    k, medium[layer, 0], medium[layer, 1], motion, stress, motion_sh, stress_sh
                )
                for term in range(8):
                    if depth < len(waves):
                        store(waves, (depth, term, frequency, 0, column), real(strains[term]))
                        store(waves, (depth, term, frequency, 1, column), imag(strains[term]))
                    if depth < len(statics):
                        store(statics, (depth, term, column), real(strains[term]))
