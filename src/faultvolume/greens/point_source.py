"""Seismograms and static offsets of one point source."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.model.layers import checked_layers
from faultvolume.model.spectra import Frequencies, moment_spectrum, roll_off
from faultvolume.model.tensors import from_matrix

if TYPE_CHECKING:
    from faultvolume.greens.layered.earth import LayeredEarth

# The roll-off below Nyquist spreads an arrival over this many samples, ahead of it too.
_SPREAD_SAMPLES = 128


def seismograms(
    layers: ArrayLike,
    depth_km: float,
    distance_km: ArrayLike,
    azimuth_deg: ArrayLike,
    tensor: ArrayLike,
    *,
    dt_s: float,
    samples: int,
    triangle_s: float,
) -> Array:
    """Complete displacement seismograms on the surface of a layered earth.

    They hold body waves, surface waves, the near field and the static offset. The method is a sum over
    discrete wavenumbers at complex frequency, which `faultvolume.greens.layered.reference` sets out.

    Parameters
    ----------
    layers : array_like, shape (layers, 6)
        Rows of top (km), vp, vs (km/s), density (g/cm3), Qp, Qs. The last is the half-space.
        Q is causal: v(f) = v (1 + ln(f / 1 Hz) / (pi Q) + i / (2 Q)).
    depth_km : float
        The source's depth, 0.01 km or more. On an interface, it lies in the layer below.
    distance_km, azimuth_deg : array_like, shape (receivers,)
        Of each receiver from the epicentre; azimuth is clockwise from north. One value may serve for all.
    tensor : array_like, shape (6,)
        Mnn, Mee, Mdd, Mne, Mnd, Med in N m, on axes north, east and down, with no trace.
    dt_s : float
        The sampling interval. Spectra are whole up to 0.8 of the Nyquist frequency, then roll off to zero.
    samples : int
        The length of each seismogram.
    triangle_s : float
        The base of the moment-rate triangle, which starts at sample 0. Zero gives a step in moment.

    Returns
    -------
    ndarray, shape (receivers, 3, samples)
        Displacement north, east and up, in metres.

    Raises
    ------
    InputError
        If an argument is impossible, such as a fluid layer or a tensor with a trace.

    See Also
    --------
    static_offsets : The permanent offsets alone.

    Examples
    --------
    A vertical strike-slip source of 1e17 N m, 8 km deep, seen 10 km and 30 km to the north-east:

    >>> from faultvolume.greens import seismograms
    >>> layers = [[0, 5.0, 2.9, 2.5, 200, 100], [4, 6.0, 3.5, 2.7, 400, 200]]
    >>> tensor = [0, 0, 0, 1e17, 0, 0]
    >>> waves = seismograms(layers, 8, [10, 30], 45, tensor, dt_s=0.25, samples=128, triangle_s=2)
    >>> waves.shape
    (2, 3, 128)
    """
    if not (0 < dt_s < np.inf and samples >= 1 and samples == int(samples) and 0 <= triangle_s < np.inf):
        raise InputError(
            f"dt_s is {dt_s}, samples {samples} and triangle_s {triangle_s}. "
            "Give a positive step, a whole number of samples, and a base of 0 or more."
        )
    weights, receivers = _basis_weights(tensor), _receivers(distance_km, azimuth_deg)
    padded = int(samples) + max(int(samples), _SPREAD_SAMPLES)
    nyquist = 0.5 / dt_s
    frequencies = Frequencies.up_to(nyquist, padded * dt_s)
    greens = _earth(layers).spectra(np.array([[0.0, 0.0, depth_km]]), receivers, frequencies)[:, 0]
    laplace = frequencies.laplace
    source = moment_spectrum(laplace, triangle_s) * roll_off(laplace, 0.9 * nyquist, nyquist)
    return frequencies.sample(weights @ greens * source, padded)[..., : int(samples)]


def static_offsets(
    layers: ArrayLike, depth_km: float, distance_km: ArrayLike, azimuth_deg: ArrayLike, tensor: ArrayLike
) -> Array:
    """Permanent offsets on the surface of a layered, elastic earth.

    They are the zero-frequency limit of `seismograms`, with Q ignored. In a half-space they are Okada's for a
    point source.

    Parameters
    ----------
    layers : array_like, shape (layers, 6)
        Rows of top (km), vp, vs (km/s), density (g/cm3), Qp, Qs. The last is the half-space.
    depth_km : float
        The source's depth, 0.01 km or more. On an interface, it lies in the layer below.
    distance_km, azimuth_deg : array_like, shape (receivers,)
        Of each receiver from the epicentre; azimuth is clockwise from north. One value may serve for all.
    tensor : array_like, shape (6,)
        Mnn, Mee, Mdd, Mne, Mnd, Med in N m, on axes north, east and down, with no trace.

    Returns
    -------
    ndarray, shape (receivers, 3)
        Offsets north, east and up, in metres.

    Raises
    ------
    InputError
        If an argument is impossible, such as a fluid layer or a tensor with a trace.

    See Also
    --------
    seismograms : The whole motion.

    Examples
    --------
    A vertical strike-slip source of 1e17 N m, 8 km deep, seen 10 km to the north-east, in millimetres:

    >>> from faultvolume.greens import static_offsets
    >>> layers = [[0, 5.0, 2.9, 2.5, 200, 100], [4, 6.0, 3.5, 2.7, 400, 200]]
    >>> (1000 * static_offsets(layers, 8, [10], [45], [0, 0, 0, 1e17, 0, 0])).round(1)
    array([[1.9, 1.9, 1.2]])
    """
    weights, receivers = _basis_weights(tensor), _receivers(distance_km, azimuth_deg)
    return _earth(layers).statics_of(weights, np.array([[0.0, 0.0, depth_km]]), receivers)[:, 0]


def _earth(layers: ArrayLike) -> "LayeredEarth":
    from faultvolume.greens.layered.earth import LayeredEarth  # Numba is slow to import

    return LayeredEarth(checked_layers(layers))


def _basis_weights(tensor: ArrayLike) -> Array:
    values = np.asarray(tensor, dtype=float)
    if values.shape != (6,) or not np.isfinite(values).all():
        raise InputError("the tensor must be six finite numbers: Mnn, Mee, Mdd, Mne, Mnd, Med in N m.")
    trace = values[:3].sum()
    # The allowance is for tensors that were published to three figures.
    if abs(trace) > 0.01 * np.abs(values).max():
        raise InputError(
            f"the tensor has a trace of {trace:g} N m, and only deviatoric sources are modelled. "
            "Take a third of the trace from each of Mnn, Mee and Mdd."
        )
    return from_matrix(values[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]])


def _receivers(distance_km: ArrayLike, azimuth_deg: ArrayLike) -> Array:
    distance, azimuth = np.atleast_1d(np.asarray(distance_km, float), np.radians(azimuth_deg))
    matched = distance.ndim == azimuth.ndim == 1 and len({len(distance), len(azimuth)} - {1}) <= 1
    if not (matched and len(distance) and np.isfinite(distance + azimuth).all() and distance.min() >= 0):
        raise InputError("give one finite azimuth and one distance of 0 km or more for each receiver.")
    return np.column_stack([distance * np.cos(azimuth), distance * np.sin(azimuth)])
