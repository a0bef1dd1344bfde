"""Sums over discrete wavenumbers: from the sweep's integrands to spectra at a distance."""

from itertools import count

import numpy as np
from scipy.special import j0, j1

from faultvolume._arrays import Array
from faultvolume.greens._stack import METRES_PER_NM, Stack
from faultvolume.greens._sweep import ORDERS
from faultvolume.source._layers import Layers
from faultvolume.source._spectra import Frequencies

_CUTOFF = 14.0
# Wavenumbers are taken a block at a time, so memory does not grow for shallow sources.
_BLOCK = 128


def wave_integrals(layers: Layers, depths_km: Array, distances_km: Array, frequencies: Frequencies) -> Array:
    """The eight integrals of k F(k) J(k r) / 2 pi: (distance, 8, depth, frequency), in m / N m."""
    stack = Stack(layers, depths_km, frequencies.laplace, _CUTOFF)
    # Even steps in k stand for rings of sources. Their P waves must arrive after the period ends.
    step = 2 * np.pi / (distances_km.max() + layers.vp_km_s.max() * frequencies.period_s)
    total = np.zeros((len(distances_km), len(ORDERS), len(depths_km), len(frequencies)), np.complex64)
    for start in count(0, _BLOCK):
        wavenumbers = step * np.arange(start, start + _BLOCK)
        depths = stack.depths_reached(wavenumbers[0]) if start else len(depths_km)
        if not depths:
            break
        integrands = stack.integrands(wavenumbers, depths, np.complex64)
        # Euler-Maclaurin: the trapezoid rule misses step^2 F(0) / 12 at k = 0.
        weights = step * np.where(wavenumbers == 0, step / 12, wavenumbers)
        for order, bessel in enumerate(_bessel(np.outer(distances_km, wavenumbers))):
            terms = slice(ORDERS.index(order), ORDERS.index(order) + ORDERS.count(order))
            columns = integrands[:, terms].reshape(_BLOCK, -1).view(np.float32)
            product = (bessel * weights).astype(np.float32) @ columns
            target = total[:, terms, :depths]
            target += product.view(np.complex64).reshape(target.shape)
    total *= METRES_PER_NM / (2 * np.pi)
    return total


def _bessel(x: Array) -> tuple[Array, Array, Array, Array]:
    """J0 to J3. The recurrence loses its digits near zero, where the series takes over."""
    zeroth, first = j0(x), j1(x)
    over = 2 / np.maximum(x, 1e-30)
    second = first * over - zeroth
    third = 2 * second * over - first
    near = x < 0.01
    second[near], third[near] = x[near] ** 2 / 8, x[near] ** 3 / 48
    return zeroth, first, second, third
