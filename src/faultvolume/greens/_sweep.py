"""The response of a stack of layers to one frequency and wavenumber, at every source depth.

By reciprocity, the surface motion from a buried tensor is the strain at the source from a force
on the surface. One sweep up the stack carries the impedance (traction over displacement), and
one sweep down carries the displacement. Only decaying exponentials appear.

With z down and fields varying as exp(i k x), the P-SV displacement is (u_z, u_x) = (U, iV) and
the traction is (P, iS). The 2 x 2 matrices are row-major tuples, which stay in registers.
"""

import cmath
import math

import numpy as np
from numba import njit, prange

from faultvolume._arrays import Array

Matrix = tuple[complex, complex, complex, complex]

# The Bessel order that each of the eight integrands goes with; `_radiation` combines the integrals.
ORDERS = (0, 0, 1, 1, 1, 2, 2, 3)

_compiled = njit(cache=True, fastmath=True, error_model="numpy")


@_compiled
def _over(z: complex) -> complex:
    scale = 1.0 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)


@_compiled
def _root(z: complex) -> complex:
    """The principal square root, without the library's care for overflow."""
    large = math.sqrt(0.5 * (math.sqrt(z.real * z.real + z.imag * z.imag) + abs(z.real)))
    small = 0.5 * z.imag / large
    return complex(large, small) if z.real >= 0 else complex(abs(small), math.copysign(large, z.imag))


@_compiled
def _times(a: Matrix, b: Matrix) -> Matrix:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@_compiled
def _plus(a: Matrix, b: Matrix) -> Matrix:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3])


@_compiled
def _minus(a: Matrix, b: Matrix) -> Matrix:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3])


@_compiled
def _inverse(a: Matrix) -> Matrix:
    scale = _over(a[0] * a[3] - a[1] * a[2])
    return (a[3] * scale, -a[1] * scale, -a[2] * scale, a[0] * scale)


@_compiled
def _mirrored(a: Matrix) -> Matrix:
    """The same matrix with z reversed."""
    return (a[0], -a[1], -a[2], a[3])


@_compiled
def _downgoing(
    k: float, a: complex, b: complex, mu: complex, ratio: complex, ks2: complex
) -> tuple[Matrix, Matrix]:
    """Displacement and traction of the two waves that decay downwards, one a column.

    P and SV become parallel as frequency goes to zero, so the second wave is (P + SV) / ks2.
    """
    over_a, over_b = ratio * _over(k + a), _over(k + b)
    displacement = (-a, over_a, complex(k), over_b)
    traction = (
        mu * (2 * k * k - ks2),
        mu * ks2 * over_b * over_b,
        -2 * k * mu * a,
        mu * (2 * k * over_a - 1),
    )
    return displacement, traction


@_compiled
def _decay(a: complex, b: complex, ratio: complex, ks2: complex, thickness: float) -> Matrix:
    """How the amplitudes of those two waves change across a layer."""
    decay_p, decay_s = cmath.exp(-a * thickness), cmath.exp(-b * thickness)
    slope = -thickness * (1 - ratio) * _over(a + b)
    x = slope * ks2
    if abs(x.real) + abs(x.imag) < 1e-3:
        coupling = decay_s * slope * (1 + x * (0.5 + x * (1 / 6)))
    else:
        coupling = (decay_p - decay_s) * _over(ks2)
    return (decay_p, coupling, 0j, decay_s)


@_compiled
def _sweep_up(k: float, thickness: Array, medium: Array, bottom: int, work: Array) -> None:
    """Fill each row of `work` with a layer's impedance at its top, and its transfer of displacement."""
    one = (1 + 0j, 0j, 0j, 1 + 0j)
    impedance, transfer, impedance_sh, transfer_sh = one, one, 0j, 0j
    for layer in range(bottom, -1, -1):
        mu, ratio, ks2 = medium[layer, 0], medium[layer, 1], medium[layer, 2]
        a, b = _root(k * k - ratio * ks2), work[layer, 10]
        displacement, traction = _downgoing(k, a, b, mu, ratio, ks2)
        amplitudes = _inverse(displacement)
        own, own_sh = _times(traction, amplitudes), -mu * b
        if layer == bottom:
            impedance, impedance_sh = own, own_sh
        else:
            decay = _decay(a, b, ratio, ks2, thickness[layer])
            down = _times(_times(displacement, decay), amplitudes)
            reflection = _times(_inverse(_plus(impedance, _mirrored(own))), _minus(own, impedance))
            reflected = _times(reflection, down)
            returned = _times(_mirrored(down), reflected)
            entering = _inverse(_plus(one, returned))
            impedance = _times(_minus(own, _times(_mirrored(own), returned)), entering)
            transfer = _times(_plus(down, reflected), entering)

            reflected_sh = (own_sh - impedance_sh) * _over(own_sh + impedance_sh) * decay[3]
            entering_sh = _over(1 + decay[3] * reflected_sh)
            impedance_sh = own_sh * (1 - decay[3] * reflected_sh) * entering_sh
            transfer_sh = (decay[3] + reflected_sh) * entering_sh
        for entry in range(4):
            work[layer, entry] = impedance[entry]
            work[layer, 4 + entry] = transfer[entry]
        work[layer, 8], work[layer, 9] = impedance_sh, transfer_sh


@_compiled
def _sweep_down(k: float, medium: Array, source: Array, bottom: int, work: Array, out: Array) -> None:
    """Carry down the fields of a vertical and a horizontal force, and record strains at the sources."""
    motion = _inverse((-work[0, 0], -work[0, 1], -work[0, 2], -work[0, 3]))
    motion_sh = -_over(work[0, 8])
    for layer in range(bottom + 1):
        row = source[layer]
        if 0 <= row < out.shape[1]:
            compliance, ratio = _over(medium[layer, 0]), medium[layer, 1]
            stress = _times((work[layer, 0], work[layer, 1], work[layer, 2], work[layer, 3]), motion)
            stretch = k * (1.5 - 2 * ratio)
            shear, shear_sh = stress[3] * compliance, work[layer, 8] * motion_sh * compliance
            out[0, row] = stress[0] * ratio * compliance + stretch * motion[2]
            out[1, row] = 0.5 * (shear_sh + shear)
            out[2, row] = stress[2] * compliance
            out[3, row] = -stress[1] * ratio * compliance - stretch * motion[3]
            out[4, row] = 0.5 * k * (motion_sh + motion[3])
            out[5, row] = k * motion[2]
            out[6, row] = 0.5 * (shear_sh - shear)
            out[7, row] = 0.5 * k * (motion_sh - motion[3])
        motion = _times((work[layer, 4], work[layer, 5], work[layer, 6], work[layer, 7]), motion)
        motion_sh *= work[layer, 9]


@njit(cache=True, parallel=True)
def integrands(
    wavenumbers: Array, thickness: Array, media: Array, source: Array, cutoff: float, out: Array
) -> None:
    """Fill `out` (wavenumber, 8, depth, frequency), which comes in as zeros.

    `media` is (frequency, layer, [rigidity, vs^2/vp^2, omega^2/vs^2]). `source` gives the depth
    that lies on each layer's top, or -1. The stack ends where S has decayed by exp(-cutoff).
    """
    for column in prange(len(wavenumbers)):
        k = wavenumbers[column]
        work = np.empty((len(thickness), 11), np.complex128)
        for frequency in range(len(media)):
            medium = media[frequency]
            bottom, decay = 0, 0.0
            for layer in range(len(thickness)):
                bottom = layer
                work[layer, 10] = _root(k * k - medium[layer, 2])
                decay += work[layer, 10].real * thickness[layer]
                if decay > cutoff:
                    break
            _sweep_up(k, thickness, medium, bottom, work)
            _sweep_down(k, medium, source, bottom, work, out[column, :, :, frequency])
