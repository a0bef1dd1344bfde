"""Each operation on lanes, against NumPy."""

import numba
import numpy as np
import pytest
from scipy.special import jv

from faultvolume.greens import lanes
from faultvolume.greens.lanes import DOUBLES, SINGLES, imag, joined, load, real, store

PRECISIONS = pytest.mark.parametrize(("dtype", "width"), [(np.float64, DOUBLES), (np.float32, SINGLES)])


def normal(shape, dtype=np.float64):
    return np.random.default_rng(0).normal(size=shape).astype(dtype)


def arithmetic(x, z, w):
    """For real x and complex z and w, whether they are lanes or arrays."""
    total = z
    total += w
    total -= x
    total *= w
    return z + w, x - z, z * w, x * z, z / w, x / z, z / x, -z, 2 - z, z * 0.5j, 1j + x, 3 / z, total


@PRECISIONS
def test_arithmetic_mixes_real_and_complex_lanes_with_scalars(dtype, width):
    on_lanes = numba.njit(arithmetic)

    @numba.njit
    def run(given, out):
        z, w = (
            joined(load(given, (1, 0)), load(given, (2, 0))),
            joined(load(given, (3, 0)), load(given, (4, 0))),
        )
        for row, result in enumerate(on_lanes(load(given, (0, 0)), z, w)):
            store(out, (row, 0, 0), real(result))
            store(out, (row, 1, 0), imag(result))

    given, out = normal((5, width), dtype), np.zeros((13, 2, width), dtype)
    run(given, out)
    exact = [arithmetic(x, complex(a, b), complex(c, d)) for x, a, b, c, d in given.T.tolist()]
    np.testing.assert_allclose((out[:, 0] + 1j * out[:, 1]).T, exact, rtol=20 * np.finfo(dtype).eps)


@PRECISIONS
def test_real_functions_sums_and_transposes(dtype, width):
    @numba.njit
    def run(square, out):
        x, y = load(square, (0, 0)), load(square, (1, 0))
        lanes.prefetch(square, (1000, 0))
        store(out, (0, 0), lanes.sqrt(lanes.absolute(x)))
        store(out, (1, 0), lanes.rounded(5 * x))
        store(out, (2, 0), lanes.where_less(x, y, -x, 7))
        store(out, (3, 0), imag(lanes.where_less(x, 0, joined(x, y), joined(y, x))))
        store(out, (4, 0), lanes.paired_product(x, y))
        lanes.transpose(square)
        return lanes.summed(x)

    given, out = normal((width, width), dtype), np.zeros((5, width), dtype)
    square, (x, y), pairs = given.copy(), given[:2], np.result_type(dtype, np.complex64)
    tolerance = 20 * float(np.finfo(dtype).eps)
    assert run(square, out) == pytest.approx(x.sum(), abs=tolerance)
    exact = np.sqrt(abs(x)), np.rint(5 * x), np.where(x < y, -x, 7), np.where(x < 0, y, x)
    np.testing.assert_allclose(out, [*exact, (x.view(pairs) * y.view(pairs)).view(dtype)], atol=tolerance)
    assert np.array_equal(square, given.T)


def test_narrower_numbers_are_stored_and_unpacked():
    @numba.njit
    def run(doubles, singles, whole, shorts, words, out):
        store(singles, (1,), load(doubles, (2,)))
        for start in 0, SINGLES:
            lanes.store_shorts(shorts, (start,), load(whole, (start,)))
        pairs = lanes.unpacked(load(words, (0,)))
        store(out, (0, 0), real(pairs))
        store(out, (1, 0), imag(pairs))

    doubles, singles = normal(DOUBLES + 2), np.zeros(DOUBLES + 2, np.float32)
    whole = np.linspace(-(2**15), 2**15 - 1, 2 * SINGLES).round().astype(np.float32)
    shorts, out = np.zeros(2 * SINGLES, np.int16), np.zeros((2, SINGLES), np.float32)
    run(doubles, singles, whole, shorts, shorts.view(np.float32), out)
    assert np.array_equal(singles, np.pad(doubles[2:].astype(np.float32), 1))
    assert np.array_equal(shorts, whole) and np.array_equal(out.T.ravel(), 2**16 * whole)


def test_roots_exponentials_and_logarithms():
    @numba.njit
    def run(given, out):
        for start in range(0, given.shape[1], DOUBLES):
            x, y, size = load(given, (0, start)), load(given, (1, start)), load(given, (2, start))
            results = (
                lanes.root(joined(x, y)),
                lanes.exp(joined(-lanes.absolute(x), y)),
                lanes.exponent_and_fraction(size),
                lanes.log(size) + 0j,
            )
            for row, result in enumerate(results):
                store(out, (row, 0, start), real(result))
                store(out, (row, 1, start), imag(result))

    x, y = normal((2, 800)) * np.geomspace(1e-4, 100, 800)
    size, out = np.geomspace(1e-30, 1e30, 800), np.zeros((4, 2, 800))
    run(np.array([x, y, size]), out)
    root, exp, parts, log = out[:, 0] + 1j * out[:, 1]
    np.testing.assert_allclose(root, np.sqrt(x + 1j * y), rtol=1e-14)
    np.testing.assert_allclose(exp, np.exp(-abs(x) + 1j * y), rtol=0, atol=1e-13)
    np.testing.assert_allclose(log, np.log(size), rtol=0, atol=1e-10)
    fraction, exponent = np.frexp(size)
    assert np.array_equal(parts, exponent - 1 + 2j * fraction)


def test_the_bessel_functions_are_scipys():
    distances, wavenumbers = np.array([0, 1e-3, 1, 7.3, 900]), np.arange(4000) * 0.0317
    ours = np.empty((5, 4, 4000), np.float32)
    lanes.bessel(distances, wavenumbers, np.ones(4000), ours)
    assert np.abs(ours - jv(np.arange(4)[:, None], distances[:, None, None] * wavenumbers)).max() < 1e-7


def test_arrays_are_aligned_and_counts_fill_whole_lanes():
    for count in range(1, 20):
        array = lanes.aligned((count, 3), np.float32)
        assert array.ctypes.data % 64 == 0 and np.array_equal(array, np.zeros((count, 3)))
        assert lanes.whole(count, DOUBLES) == DOUBLES * np.ceil(count / DOUBLES)
