"""Lanes: 64 bytes of numbers that compiled code treats as one number.

Arithmetic on lanes is written as it is for scalars, and mixes with them. It becomes the widest vector
instructions that the processor has, which LLVM does not find by itself in a loop as long as the sweep.
There is no seismology here. First come the types and their arithmetic, then loads and stores, and last the
square root, exponential, logarithm and Bessel functions, which are built from plain arithmetic.
"""

import math
import operator
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from faultvolume.arrays import Array
from faultvolume.greens.compiling import compiled, inlined

# Only compiled code can hold lanes, so Python has no class for them.
Lanes = Any
DOUBLES, SINGLES = 8, 16

# Its first argument is Numba's, and callers leave it out, which the type checker cannot follow.
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic

_FAST = ("fast",)
_INDEX = ir.IntType(32)
# A real and an imaginary vector. Real lanes have None for the second.
_Parts = tuple[Any, Any]


_EXP_SERIES = np.array([1 / math.factorial(n) for n in range(10)])
_ARTANH_SERIES = 1 / np.arange(1.0, 12, 2)
# J_n(x) / (x / 2)^n in powers of -(x / 2)^2, for n = 2 and 3.
_J2_SERIES, _J3_SERIES = (
    np.array([1 / (math.factorial(m) * math.factorial(m + n)) for m in range(22)]) for n in (2, 3)
)
# Hankel's expansion in powers of i / x, for n = 0 and 1.
_H0_SERIES, _H1_SERIES = (
    np.cumprod([1.0] + [(4 * n**2 - (2 * m - 1) ** 2) / (8 * m) for m in range(1, 10)]) for n in (0, 1)
)
# Here both are good to 1e-8.
_SERIES_BELOW = 12.0


def aligned(shape: tuple[int, ...], dtype: type, *, cleared: bool = True) -> Array:
    """Zeros that start on a 64-byte boundary, so that no lanes straddle two lines of the cache.

    One that will be written in full need not be `cleared`.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = (np.zeros if cleared else np.empty)(size + 64, np.uint8)
    start = -room.ctypes.data % 64
    return room[start : start + size].view(dtype).reshape(shape)


def whole(count: int, lanes: int) -> int:
    """The count, rounded up to fill its last lanes."""
    return -(-count // lanes) * lanes


class _LanesType(types.Type):
    def __init__(self, element: Any, is_complex: bool = False) -> None:
        self.element, self.is_complex = element, is_complex
        super().__init__(f"{'complex' if is_complex else 'real'}_lanes({element})")

    @property
    def vector(self) -> Any:
        if self.element == types.float64:
            return ir.VectorType(ir.DoubleType(), DOUBLES)
        return ir.VectorType(ir.FloatType(), SINGLES)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, ir.ArrayType(kind.vector, 2) if kind.is_complex else kind.vector)


def _common(*kinds: Any) -> _LanesType | None:
    """The type of a result. Scalars take the precision of the lanes."""
    elements = {kind.element for kind in kinds if isinstance(kind, _LanesType)}
    if len(elements) != 1 or not all(isinstance(kind, _LanesType | types.Number) for kind in kinds):
        return None
    is_complex = any(isinstance(kind, types.Complex) or getattr(kind, "is_complex", False) for kind in kinds)
    return _LanesType(elements.pop(), is_complex)


def _shuffled(builder: Any, vector: Any, order: Any) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(order))(list(order)))


def _spread(builder: Any, scalar: Any, count: int) -> Any:
    first = builder.insert_element(ir.VectorType(scalar.type, count)(None), scalar, _INDEX(0))
    return _shuffled(builder, first, [0] * count)


def _parts(context: Any, builder: Any, value: Any, kind: Any, result: _LanesType) -> _Parts:
    if isinstance(kind, _LanesType):
        return tuple(cgutils.unpack_tuple(builder, value, 2)) if kind.is_complex else (value, None)

    def spread(scalar: Any, given: Any) -> Any:
        return _spread(builder, context.cast(builder, scalar, given, result.element), result.vector.count)

    if isinstance(kind, types.Complex):
        real, imaginary = cgutils.unpack_tuple(builder, value, 2)
        return spread(real, kind.underlying_float), spread(imaginary, kind.underlying_float)
    return spread(value, kind), None


def _lowered(rule: Callable[..., _Parts]) -> Callable[..., Any]:
    """Numba's code generator for a rule on real and imaginary parts."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = signature.return_type
        given = zip(values, signature.args, strict=True)
        real, imaginary = rule(builder, *(_parts(context, builder, *each, result) for each in given))
        return cgutils.pack_array(builder, [real, imaginary]) if result.is_complex else real

    return generate


def _add(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    real, imaginary = (
        builder.fadd(x, y, flags=_FAST) if x and y else x or y for x, y in zip(a, b, strict=True)
    )
    return real, imaginary


def _negate(builder: Any, a: _Parts) -> _Parts:
    return builder.fneg(a[0], flags=_FAST), a[1] and builder.fneg(a[1], flags=_FAST)


def _subtract(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    return _add(builder, a, _negate(builder, b))


def _multiply(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    def times(x: Any, y: Any) -> Any:
        return x and y and builder.fmul(x, y, flags=_FAST)

    crossed = times(a[1], b[1])
    return _add(
        builder,
        (times(a[0], b[0]), times(a[0], b[1])),
        (crossed and builder.fneg(crossed, flags=_FAST), times(a[1], b[0])),
    )


def _divide(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    """With no care for overflow."""
    if b[1]:
        conjugate = b[0], builder.fneg(b[1])
        a, b = _multiply(builder, a, conjugate), _multiply(builder, b, conjugate)
    one = _spread(builder, b[0].type.element(1), b[0].type.count)
    return _multiply(builder, a, (builder.fdiv(one, b[0]), None))


def _teach(rule: Callable[..., _Parts], *operations: Any) -> None:
    for operation in operations:
        type_callable(operation)(lambda context: lambda a, b: _common(a, b))
        for kinds in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
            lower_builtin(operation, *kinds)(_lowered(rule))


_teach(_add, operator.add, operator.iadd)
_teach(_subtract, operator.sub, operator.isub)
_teach(_multiply, operator.mul, operator.imul)
_teach(_divide, operator.truediv)
type_callable(operator.neg)(lambda context: lambda a: _common(a))
lower_builtin(operator.neg, _LanesType)(_lowered(_negate))


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _suffix(vector: Any) -> str:
    return f"v{vector.count}f{64 if vector.count == DOUBLES else 32}"


def _of_real(name: str) -> Any:
    """One of LLVM's own functions."""

    def rule(builder: Any, a: _Parts) -> _Parts:
        return _call(builder, f"llvm.{name}.{_suffix(a[0].type)}", a[0].type, a[0]), None

    return _intrinsic(lambda typing, a: (a(a), _lowered(rule)))


sqrt, absolute, rounded = _of_real("sqrt"), _of_real("fabs"), _of_real("rint")


@_intrinsic
def real(typing: Any, z: Any) -> Any:
    return _LanesType(z.element)(z), _lowered(lambda builder, z: (z[0], None))


@_intrinsic
def imag(typing: Any, z: Any) -> Any:
    return _LanesType(z.element)(z), _lowered(lambda builder, z: (z[1], None))


@_intrinsic
def joined(typing: Any, x: Any, y: Any) -> Any:
    """x + i y."""
    return _LanesType(x.element, True)(x, y), _lowered(lambda builder, x, y: (x[0], y[0]))


@_intrinsic
def where_less(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane, `then` if a < b. Both choices are real, or both are complex."""

    def rule(builder: Any, a: _Parts, b: _Parts, then: _Parts, otherwise: _Parts) -> _Parts:
        less = builder.fcmp_ordered("<", a[0], b[0])
        return builder.select(less, then[0], otherwise[0]), then[1] and builder.select(
            less, then[1], otherwise[1]
        )

    result: Any = _common(a, b, then, otherwise)
    return result(a, b, then, otherwise), _lowered(rule)


@_intrinsic
def exponent_and_fraction(typing: Any, x: Any) -> Any:
    """For positive doubles, the exponent e and the fraction f of x = 2^e f, as e + i f. 1 <= f < 2."""

    def rule(builder: Any, x: _Parts) -> _Parts:
        integers = ir.VectorType(ir.IntType(64), DOUBLES)

        def every(value: int) -> Any:
            return integers([value] * DOUBLES)

        bits = builder.bitcast(x[0], integers)
        exponent = builder.sub(builder.lshr(bits, every(52)), every(1023))
        fraction = builder.sub(bits, builder.shl(exponent, every(52)))
        exponent = builder.trunc(exponent, ir.VectorType(_INDEX, DOUBLES))
        return builder.sitofp(exponent, x[0].type), builder.bitcast(fraction, x[0].type)

    return _LanesType(x.element, True)(x), _lowered(rule)


@_intrinsic
def paired_product(typing: Any, a: Any, b: Any) -> Any:
    """The product of complex numbers that lie in real lanes as NumPy holds them: real, imaginary, real..."""

    def rule(builder: Any, a: _Parts, b: _Parts) -> _Parts:
        vector, lanes = a[0].type, range(a[0].type.count)
        swapped = _shuffled(builder, a[0], [lane ^ 1 for lane in lanes])
        reals = _shuffled(builder, b[0], [lane & ~1 for lane in lanes])
        signs = vector([-1.0, 1.0] * (len(lanes) // 2))
        imaginaries = builder.fmul(_shuffled(builder, b[0], [lane | 1 for lane in lanes]), signs)
        return _add(
            builder,
            _multiply(builder, a, (reals, None)),
            _multiply(builder, (swapped, None), (imaginaries, None)),
        )

    return a(a, b), _lowered(rule)


def _address(context: Any, builder: Any, signature: Any, values: Any, vector: Any) -> Any:
    """A pointer to array[index]."""
    kind, index_kinds = signature.args[:2]
    array = context.make_array(kind)(context, builder, values[0])
    given = zip(cgutils.unpack_tuple(builder, values[1]), index_kinds, strict=True)
    index = [context.cast(builder, value, own, types.intp) for value, own in given]
    pointer = cgutils.get_item_pointer(context, builder, kind, array, index)
    return builder.bitcast(pointer, vector.as_pointer())


def _takes(array: Any, index: Any) -> bool:
    return array.layout == "C" and len(index) == array.ndim


@_intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """Lanes along the last axis, from array[index] on. The row must hold them all: nothing checks."""
    result = _LanesType(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _address(context, builder, signature, values, result.vector)
        return builder.load(pointer, align=4)

    return (result(array, index), generate) if _takes(array, index) else None


@_intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """The reverse of `load`. Doubles may go into an array of singles."""
    vector = ir.VectorType(_LanesType(array.dtype).vector.element, lanes.vector.count)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = _address(context, builder, signature, values, vector)
        builder.store(builder.fptrunc(values[2], vector), pointer, align=4)

    return (types.none(array, index, lanes), generate) if _takes(array, index) else None


@_intrinsic
def store_shorts(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """`store` into 16-bit integers, for singles that are whole numbers and fit."""
    shorts = ir.VectorType(ir.IntType(16), SINGLES)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = _address(context, builder, signature, values, shorts)
        builder.store(builder.fptosi(values[2], shorts), pointer, align=2)

    fits = _takes(array, index) and array.dtype == types.int16
    return (types.none(array, index, lanes), generate) if fits else None


@_intrinsic
def unpacked(typing: Any, words: Any) -> Any:
    """Singles whose bits are pairs of 16-bit integers (x, y), as 2^16 (x + i y).

    Leaving each at the top of its word is quicker than widening it.
    """

    def rule(builder: Any, words: _Parts) -> _Parts:
        integers = ir.VectorType(_INDEX, SINGLES)
        bits = builder.bitcast(words[0], integers)
        halves = (
            builder.shl(bits, integers([16] * SINGLES)),
            builder.and_(bits, integers([-(2**16)] * SINGLES)),
        )
        x, y = halves if sys.byteorder == "little" else halves[::-1]
        return builder.sitofp(x, words[0].type), builder.sitofp(y, words[0].type)

    return _LanesType(words.element, True)(words), _lowered(rule)


@_intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring array[index] into the processor's cache. It may lie past the array's end."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = _address(context, builder, signature, values, ir.IntType(8))
        # To be read, kept at every level, and data rather than code.
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), pointer, _INDEX(0), _INDEX(3), _INDEX(1))

    return (types.none(array, index), generate) if _takes(array, index) else None


@_intrinsic
def summed(typing: Any, lanes: Any) -> Any:
    """The sum of real lanes, as one number."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        while half := vector.type.count // 2:
            halves = (_shuffled(builder, vector, range(start, start + half)) for start in (0, half))
            vector = builder.fadd(*halves)
        return builder.extract_element(vector, _INDEX(0))

    return lanes.element(lanes), generate


@_intrinsic
def transpose(typing: Any, array: Any) -> Any:
    """In place, a square array whose rows are as wide as the lanes."""
    vector = _LanesType(array.dtype).vector

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        first, half = builder.bitcast(data, vector.as_pointer()), vector.count // 2
        pointers = [builder.gep(first, [_INDEX(row)]) for row in range(vector.count)]
        rows = [builder.load(pointer, align=4) for pointer in pointers]
        # Like a pack of cards: riffle the two halves together, once for each bit of the count.
        riffle = [lane // 2 + lane % 2 * vector.count for lane in range(2 * vector.count)]
        orders = [
            ir.VectorType(_INDEX, vector.count)(part) for part in (riffle[: 2 * half], riffle[2 * half :])
        ]
        for _ in range(half.bit_length()):
            rows = [
                builder.shuffle_vector(rows[i], rows[i + half], order)
                for i in range(half)
                for order in orders
            ]
        for row, pointer in zip(rows, pointers, strict=True):
            builder.store(row, pointer, align=4)

    return types.none(array), generate


@inlined
def _polynomial(x: Lanes, coefficients: Array) -> Lanes:
    last = len(coefficients) - 1
    total = x * coefficients[last] + coefficients[last - 1]
    for power in range(last - 2, -1, -1):
        total = total * x + coefficients[power]
    return total


@inlined
def root(z: Lanes) -> Lanes:
    """The principal square root, with no care for overflow."""
    x, y = real(z), imag(z)
    large = sqrt(0.5 * (sqrt(x * x + y * y) + absolute(x)))
    small = 0.5 * y / large
    return where_less(x, 0, joined(absolute(small), where_less(y, 0, -large, large)), joined(large, small))


@inlined
def exp(z: Lanes) -> Lanes:
    """To 1e-13, where the real part is 0 or less: a short series for exp(z / 64), squared six times."""
    angle = imag(z) - 2 * math.pi * rounded(imag(z) * (0.5 / math.pi))
    value = _polynomial(joined(where_less(real(z), -64, -64, real(z)), angle) * (1 / 64), _EXP_SERIES)
    for _ in range(6):
        value = value * value
    return value


@inlined
def log(x: Lanes) -> Lanes:
    """To 1e-10, for positive x. The fraction f has ln(f / c) = 2 artanh((f - c) / (f + c))."""
    parts = exponent_and_fraction(x)
    t = (imag(parts) - math.sqrt(2)) / (imag(parts) + math.sqrt(2))
    return (real(parts) + 0.5) * math.log(2) + 2 * t * _polynomial(t * t, _ARTANH_SERIES)


@inlined
def _near_bessel(x: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Power series, and the recurrence downwards."""
    half = 0.5 * x
    square = half * half
    second, third = _polynomial(-square, _J2_SERIES), _polynomial(-square, _J3_SERIES)
    first = 2 * second - square * third
    return first - square * second, half * first, square * second, half * square * third


@inlined
def _far_bessel(x: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The real parts of Hankel functions, and the recurrence upwards."""
    over = 1 / x
    wave = exp(1j * (x - math.pi / 4)) * sqrt(over * (2 / math.pi))
    zeroth = real(wave * _polynomial(1j * over, _H0_SERIES))
    first = imag(wave * _polynomial(1j * over, _H1_SERIES))
    second = 2 * over * first - zeroth
    return zeroth, first, second, 4 * over * second - first


@compiled
def bessel(distances: Array, wavenumbers: Array, weights: Array, out: Array) -> None:
    """The Bessel functions J0 to J3 of k r, times each wavenumber's weight, good to 1e-7.

    Parameters
    ----------
    distances
        r, in km.
    wavenumbers, weights
        k, in 1/km. They increase, and fill whole lanes.
    out
        Takes the result: (distance, order, wavenumber).
    """
    for row in range(len(distances)):
        for column in range(0, len(wavenumbers), DOUBLES):
            x = distances[row] * load(wavenumbers, (column,))
            if distances[row] * wavenumbers[column + DOUBLES - 1] < _SERIES_BELOW:
                values = _near_bessel(x)
            else:
                values = _far_bessel(where_less(x, _SERIES_BELOW, _SERIES_BELOW, x))
                if distances[row] * wavenumbers[column] < _SERIES_BELOW:
                    near = _near_bessel(x)
                    values = (
                        where_less(x, _SERIES_BELOW, near[0], values[0]),
                        where_less(x, _SERIES_BELOW, near[1], values[1]),
                        where_less(x, _SERIES_BELOW, near[2], values[2]),
                        where_less(x, _SERIES_BELOW, near[3], values[3]),
                    )
            for order in range(4):
                store(out, (row, order, column), values[order] * load(weights, (column,)))
