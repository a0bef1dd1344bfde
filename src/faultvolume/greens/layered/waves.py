"""Sums over discrete wavenumbers: from the sweep's integrands to spectra at a distance.

They are the costly part of a Green's function, so they can be kept by their content, for any study that needs
the same ones. `reference.wavenumber_integrals` is the same sum in plain NumPy.
"""

import hashlib
import json
import time
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from faultvolume.arrays import Array
from faultvolume.cache import Store, cache_folder
from faultvolume.digests import code_digest
from faultvolume.greens.compiling import plain
from faultvolume.greens.lanes import SINGLES, aligned, bessel, whole
from faultvolume.greens.layered.sweep import ORDERS, Stack
from faultvolume.greens.threads import in_threads, pieces, serial_blas
from faultvolume.model.layers import Layers
from faultvolume.model.spectra import Frequencies

# Wavenumbers stop where S has decayed by exp(-this) on its way up.
_CUTOFF = 14.0
# Wavenumbers are taken a block at a time, so memory does not grow for shallow sources.
_BLOCK_BYTES, _LONGEST_BLOCK = 16 * 2**20, 1024
_MOST_DISTANCES = 1024
_BESSELS_A_PIECE = 100_000

# The size of the cache.
_MOST_BYTES = 2 * 2**30
# A result is kept only if it took several times what a read and its checksum would on a modest disk.
_LEAST_S, _LEAST_S_PER_BYTE = 0.05, 4e-9
# A description of the array comes first. Its length keeps the numbers aligned.
_HEADER_BYTES = 256


def wave_integrals(
    layers: Layers, depths_km: Array, distances_km: Array, frequencies: Frequencies, cached: bool
) -> Array:
    """The eight integrals I_j(r) of F_j(k) J_n(k r) k dk / 2 pi, by the trapezoid rule.

    Parameters
    ----------
    layers
        The earth.
    depths_km
        Of the sources, increasing.
    distances_km
        From the epicentre.
    frequencies
        Their period sets the step in k.
    cached
        Whether to look in the user's cache, and to keep a costly result there.

    Returns
    -------
    Complex singles, in 1/(GPa km^2): (depth, distance, 8, frequency).
    """
    inputs = (layers, plain(depths_km), plain(distances_km), frequencies)
    return remembered(_integrals, *inputs) if cached else _integrals(*inputs)


def _integrals(layers: Layers, depths_km: Array, distances_km: Array, frequencies: Frequencies) -> Array:
    stack = Stack(layers, depths_km, frequencies.laplace, _CUTOFF)
    # Even steps in k stand for rings of sources. Their P waves must arrive after the period ends.
    step = 2 * np.pi / (distances_km.max() + layers.vp_km_s.max() * frequencies.period_s)
    counts = np.ceil(stack.last_wavenumbers() / step).astype(int)
    total = aligned((len(depths_km), len(distances_km), len(ORDERS), len(frequencies)), np.complex64)
    room = max(_BLOCK_BYTES, total.nbytes // 2) // total[0, 0].nbytes
    start = 0
    with serial_blas():
        while start < counts[0]:
            left = counts[counts > start] - start
            length = whole(min(left[0], max(room // len(left), 64), _LONGEST_BLOCK), SINGLES)
            wavenumbers = step * np.arange(start, start + length)
            # Euler-Maclaurin: the trapezoid rule misses step^2 F(0) / 12 at k = 0.
            weights = step * np.where(wavenumbers == 0, step / 12, wavenumbers) / (2 * np.pi)
            integrands = stack.waves(wavenumbers, len(left))
            for rows in pieces(len(distances_km), _MOST_DISTANCES):
                functions = _bessel_functions(distances_km[rows], wavenumbers, weights)
                _add_products(functions, integrands, left, total[:, rows], first=start == 0)
            start += length
    return total


def _bessel_functions(distances_km: Array, wavenumbers: Array, weights: Array) -> Array:
    """(distance, order, wavenumber)."""
    out = np.empty((len(distances_km), 4, len(wavenumbers)), np.float32)
    in_threads(
        lambda rows: bessel(distances_km[rows], wavenumbers, weights, out[rows]),
        pieces(len(out), _BESSELS_A_PIECE // len(wavenumbers)),
    )
    return out


def _add_products(functions: Array, integrands: Array, counts: Array, total: Array, *, first: bool) -> None:
    """Add to each depth its first `counts` wavenumbers, as one matrix product for each Bessel order."""

    def add(piece: tuple[int, int]) -> None:
        depth, order = piece
        terms = slice(ORDERS.index(order), ORDERS.index(order) + ORDERS.count(order))
        columns = integrands[depth, terms].reshape(-1, integrands.shape[-1])
        factors = functions[:, order, : counts[depth]], columns[:, : counts[depth]].T
        sums = total[depth, :, terms].reshape(len(functions), -1).view(np.float32)
        if first:
            np.matmul(*factors, out=sums)
        else:
            sums += np.matmul(*factors)

    # Order by order, so that threads do not wait on each other for the same fresh pages of memory.
    in_threads(add, [(depth, order) for order in range(4) for depth in range(len(counts))])


def remembered(compute: Callable[..., Array], *inputs: Any) -> Array:
    """`compute(*inputs)`, from the cache if it is there.

    `compute` is a function of this package that depends on its inputs alone. They are numbers, arrays,
    and dataclasses of those.
    """
    folder = cache_folder()
    if folder is None:
        return compute(*inputs)
    store = Store(folder / "greens", _MOST_BYTES)
    code = code_digest(compute.__module__.removeprefix("faultvolume."), "greens.layered.waves")
    key = hashlib.sha256(repr((compute.__qualname__, code, *map(_content, inputs))).encode()).hexdigest()
    if entry := store.read(key):
        dtype, shape = json.loads(entry[:_HEADER_BYTES])
        return np.frombuffer(entry, dtype, offset=_HEADER_BYTES).reshape(shape)
    started = time.perf_counter()
    result = np.ascontiguousarray(compute(*inputs))
    if time.perf_counter() - started >= _LEAST_S + _LEAST_S_PER_BYTE * result.nbytes:
        header = json.dumps([result.dtype.str, result.shape]).encode().ljust(_HEADER_BYTES)
        store.write(key, header, result.reshape(-1).view(np.uint8).data)
    return result


def _content(value: Any) -> Any:
    if is_dataclass(value):
        return [(field.name, _content(getattr(value, field.name))) for field in fields(value)]
    array = np.asarray(value)
    if array.dtype.hasobject:
        raise TypeError(f"the cache cannot tell one {type(value).__name__} from another")
    return array.dtype.str, array.shape, hashlib.sha256(array.tobytes()).hexdigest()
