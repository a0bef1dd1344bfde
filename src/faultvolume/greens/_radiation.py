"""From the eight wavenumber integrals to the motion that each basis tensor radiates."""

import numpy as np

from faultvolume._arrays import Array


def radiation(azimuth: Array) -> Array:
    """The matrix (..., [north, east, up], basis, 8) for azimuths from source to receiver, in radians.

    A tensor acts through Mdd and two horizontal harmonics, C1 = Mnd cos(az) + Med sin(az) and
    C2 = (Mnn - Mee)/2 cos(2 az) + Mne sin(2 az). D1 and D2 are those a quarter of a cycle on:

        down       = I0 Mdd + I2 C1 + I5 C2
        radial     = I3 Mdd + (I1 + I6) C1 + (I4 + I7) C2
        transverse =          (I1 - I6) D1 + (I4 - I7) D2
    """
    cos, sin, cos2, sin2 = np.cos(azimuth), np.sin(azimuth), np.cos(2 * azimuth), np.sin(2 * azimuth)
    cos3, sin3 = cos2 * cos - sin2 * sin, sin2 * cos + cos2 * sin
    mdd = 2 / np.sqrt(3)
    # (basis, integral): north and east, with radial and transverse already turned into them.
    horizontal = {
        (0, 4): (sin, cos),
        (0, 7): (sin3, -cos3),
        (1, 4): (cos, -sin),
        (1, 7): (cos3, sin3),
        (2, 1): (1, 0),
        (2, 6): (cos2, sin2),
        (3, 1): (0, 1),
        (3, 6): (sin2, -cos2),
        (4, 3): (mdd * cos, mdd * sin),
    }
    downward = {(0, 5): sin2, (1, 5): cos2, (2, 2): cos, (3, 2): sin, (4, 0): mdd}
    matrix = np.zeros((*azimuth.shape, 3, 5, 8), azimuth.dtype)
    for (basis, integral), (north, east) in horizontal.items():
        matrix[..., 0, basis, integral], matrix[..., 1, basis, integral] = north, east
    for (basis, integral), down in downward.items():
        matrix[..., 2, basis, integral] = -down
    return matrix


def radiate(azimuth: Array, integrals: Array) -> Array:
    """Combine integrals (pair, 8, ...) into motions (pair, [north, east, up], basis, ...)."""
    real = np.ascontiguousarray(integrals).reshape(len(azimuth), 8, -1).view(integrals.real.dtype)
    motions = radiation(azimuth.astype(real.dtype)).reshape(-1, 15, 8) @ real
    return motions.view(integrals.dtype).reshape(len(azimuth), 3, 5, *integrals.shape[2:])
