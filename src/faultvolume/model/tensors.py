"""Deviatoric moment tensors, held as weights of five basis tensors.

Axes are north, east, down, with the signs of Aki and Richards. A tensor is M = sum_k m_k B_k, with::

    m = (Mne, (Mnn - Mee) / 2, Mnd, Med, Mdd sqrt(3) / 2)

The basis is orthogonal, with B_j : B_k = 2 delta_jk, so a double couple's five weights have its scalar
moment as their length. Throughout, a `tensor` is such weights on its last axis, and angles are in degrees.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from faultvolume.arrays import Array

BASIS_AXIS = "basis (Mne, (Mnn-Mee)/2, Mnd, Med, Mdd*sqrt(3)/2)"
BASIS = np.array(
    [
        [[0, 1, 0], [1, 0, 0], [0, 0, 0]],
        [[1, 0, 0], [0, -1, 0], [0, 0, 0]],
        [[0, 0, 1], [0, 0, 0], [1, 0, 0]],
        [[0, 0, 0], [0, 0, 1], [0, 1, 0]],
        np.diag([-1, -1, 2]) / np.sqrt(3),
    ]
)


class Mechanism(NamedTuple):
    """A double couple, in degrees."""

    strike: float
    dip: float
    rake: float

    def __str__(self) -> str:
        return f"{round(self.strike) % 360}/{round(self.dip)}/{180 - (180 - round(self.rake)) % 360}"


def to_matrix(tensor: ArrayLike) -> Array:
    """The matrices (..., 3, 3) of weights (..., 5): M = sum_k m_k B_k."""
    return np.tensordot(np.asarray(tensor), BASIS, axes=1)


def from_matrix(matrix: ArrayLike) -> Array:
    """The weights (..., 5) of the deviatoric part of matrices (..., 3, 3): m_k = M : B_k / 2."""
    return np.tensordot(np.asarray(matrix), BASIS, axes=((-2, -1), (1, 2))) / 2


def plane_axes(strike: ArrayLike, dip: ArrayLike) -> tuple[Array, Array, Array]:
    """The unit vectors of a fault plane, on axes north, east, down.

    Parameters
    ----------
    strike : array_like
        Degrees clockwise from north.
    dip : array_like
        Degrees from the horizontal, to the right of strike.

    Returns
    -------
    along, down, normal : array, (..., 3)
        Along strike, down dip, and from the footwall into the hanging wall.
    """
    phi, delta = np.radians(strike), np.radians(dip)
    north, east, flat, steep = np.cos(phi), np.sin(phi), np.cos(delta), np.sin(delta)
    # Filled in place, since a search asks for a few at a time, many thousands of times.
    along, down, normal = np.zeros((3, *np.broadcast(phi, delta).shape, 3))
    along[..., 0], along[..., 1] = north, east
    down[..., 0], down[..., 1], down[..., 2] = -east * flat, north * flat, steep
    normal[..., 0], normal[..., 1], normal[..., 2] = -east * steep, north * steep, -flat
    return along, down, normal


def turned(tensors: Array, azimuth_deg: ArrayLike) -> Array:
    """The same tensors on axes rotated about the vertical, whose north lies at `azimuth_deg`."""
    rotation = np.stack([*plane_axes(azimuth_deg, 0)[:2], plane_axes(azimuth_deg, 90)[1]], axis=-2)
    return from_matrix(rotation @ to_matrix(tensors) @ rotation.swapaxes(-1, -2))


def double_couple(strike: ArrayLike, dip: ArrayLike, rake: ArrayLike) -> Array:
    """The moment tensor of slip on a plane, for unit scalar moment.

    For fault normal n and slip direction s (Aki and Richards)::

        M = n s^T + s n^T,    s = cos(rake) along - sin(rake) down

    Parameters
    ----------
    strike, dip, rake : array_like
        In degrees, broadcast together. Rake is 0 for left-lateral slip and 90 for reverse.

    Returns
    -------
    array, (..., 5)
        Weights of the basis tensors.
    """
    along, down, normal = plane_axes(strike, dip)
    angle = np.radians(rake)[..., None]
    slip = np.cos(angle) * along - np.sin(angle) * down
    return 2 * from_matrix(normal[..., :, None] * slip[..., None, :])


def scalar_moment(tensor: ArrayLike) -> Array:
    """The moment of the best double couple: (largest - smallest eigenvalue) / 2.

    Parameters
    ----------
    tensor : array_like, (..., 5)
        In N m.

    Returns
    -------
    array, (...)
        In N m.
    """
    values = np.linalg.eigvalsh(to_matrix(tensor))
    return (values[..., 2] - values[..., 0]) / 2


def clvd_percent(tensor: ArrayLike) -> float:
    """The compensated linear vector dipole's share: 200 min|eigenvalue| / max|eigenvalue|.

    It is 0 for a double couple, and 100 for a pure CLVD.
    """
    sizes = np.abs(np.linalg.eigvalsh(to_matrix(tensor)))
    return float(200 * sizes.min() / sizes.max()) if sizes.max() else 0.0


def moment_magnitude(moment_nm: float) -> float:
    """Mw = (log10 M0 - 9.1) / 1.5, with M0 in N m."""
    return float((np.log10(moment_nm) - 9.1) / 1.5)


def moment_of_magnitude(magnitude: float) -> float:
    """M0 = 10^(1.5 Mw + 9.1), in N m."""
    return float(10 ** (1.5 * magnitude + 9.1))


def nodal_planes(tensor: ArrayLike, near: Mechanism) -> tuple[Mechanism, Mechanism]:
    """The two planes of the best double couple.

    Their normals are (T + P) / sqrt(2) and (T - P) / sqrt(2), for tension axis T and pressure axis P. Each
    plane slips along the other's normal.

    Parameters
    ----------
    tensor : array_like, (5,)
    near : Mechanism
        The plane that is more nearly parallel to this one comes first.

    Returns
    -------
    tuple of two Mechanism
    """
    pressure, _, tension = np.linalg.eigh(to_matrix(tensor))[1].T
    first, second = (tension + pressure) / np.sqrt(2), (tension - pressure) / np.sqrt(2)
    guess = plane_axes(near.strike, near.dip)[2]
    if abs(second @ guess) > abs(first @ guess):
        first, second = second, first
    # A vertical plane has two names; rounding must not choose between them.
    if first @ guess < 0:
        first, second = -first, -second
    return plane_angles(first, second), plane_angles(second, first)


def plane_angles(normal: Array, slip: Array) -> Mechanism:
    """Strike, dip and rake, from a unit normal and a unit slip vector in north, east, down."""
    if normal[2] > 1e-9:
        normal, slip = -normal, -slip
    strike = np.degrees(np.arctan2(-normal[0], normal[1]))
    dip = np.degrees(np.arctan2(np.hypot(normal[0], normal[1]), abs(normal[2])))
    along, down, _ = plane_axes(strike, dip)
    rake = np.degrees(np.arctan2(-slip @ down, slip @ along))
    return Mechanism(float(strike % 360), float(dip), float(rake))


def kagan_angle(first: ArrayLike, second: ArrayLike) -> float:
    """The Kagan angle: the smallest rotation that takes one best double couple to the other.

    For the rotation R between the two sets of principal axes, cos(angle) = (trace R - 1) / 2. The angle is
    the least over the four symmetries of a double couple.

    Parameters
    ----------
    first, second : array_like, (5,)
        Moment tensors, of any size.

    Returns
    -------
    float
        From 0 to 120 degrees.
    """
    axes = np.linalg.eigh(to_matrix(np.array([first, second])))[1]
    axes *= np.linalg.det(axes)[:, None, None]
    cosines = np.sum(axes[0] * axes[1], axis=0)
    symmetries = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    return float(np.degrees(np.arccos(np.clip(((symmetries @ cosines).max() - 1) / 2, -1, 1))))


def tilted(mechanism: Mechanism, dip_change: float, rake_change: float) -> Mechanism:
    """Change dip and rake, and restate the angles if the plane passes the vertical or the horizontal."""
    strike, dip, rake = mechanism.strike, mechanism.dip + dip_change, mechanism.rake + rake_change
    if dip > 90:
        strike, dip, rake = strike + 180, 180 - dip, -rake
    elif dip < 0:
        strike, dip, rake = strike + 180, -dip, rake + 180
    return Mechanism(strike % 360, dip, 180 - (180 - rake) % 360)


def mechanism_spread(guess: Mechanism) -> list[Mechanism]:
    """Seventeen mechanisms about a first guess, as far apart as those of the Kobe study."""
    rakes_by_tilt = {0: (0, -10, 10, -30, 30), 15: (0, -10, 10), 30: (0, -30, 30)}
    return [tilted(guess, tilt, rake) for tilt in (0, -15, 15, -30, 30) for rake in rakes_by_tilt[abs(tilt)]]
