"""Sixteen float32 values as one value in compiled code.

LLVM maps them to whatever vector registers the processor has. Numba's own vectoriser does not
keep accumulators in registers across a short loop, and calls `exp` one value at a time.
"""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

from hsmm_fst.base.kernels import inline

LANES = 16

intrinsic: Any = extending.intrinsic  # callers leave out the first argument, unlike its type hints

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_lanes = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _FLOATS.as_pointer())


def _is_buffer(array: Any) -> bool:
    return array.dtype == types.float32 and array.layout == "C"


def _broadcast(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_FLOATS(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTEGERS([0] * LANES))


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """array.flat[index:index + 16], unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_lanes(array, types.intp), generate) if _is_buffer(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """array.flat[index:index + 16] = value, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return (types.none(array, types.intp, _lanes), generate) if _is_buffer(array) else None


@intrinsic
def repeat(_: Any, array: Any, index: Any) -> Any:
    """array.flat[index] in every lane, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        value = builder.load(builder.bitcast(address, ir.FloatType().as_pointer()))
        return _broadcast(builder, value)

    return (_lanes(array, types.intp), generate) if _is_buffer(array) else None


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """A number in every lane."""
    return _lanes(types.float32), lambda _c, builder, _s, values: _broadcast(builder, values[0])


def _binary(build: Callable[[Any, Any, Any], Any]) -> Any:
    def operation(_: Any, left: Any, right: Any) -> Any:
        return _lanes(_lanes, _lanes), lambda _c, builder, _s, values: build(builder, *values)

    return intrinsic(operation)


def _on_bits(name: str) -> Any:
    def build(builder: Any, left: Any, right: Any) -> Any:
        bits = builder.bitcast(left, _INTEGERS), builder.fptosi(right, _INTEGERS)
        return builder.bitcast(getattr(builder, name)(*bits), _FLOATS)

    return _binary(build)


add = _binary(lambda builder, a, b: builder.fadd(a, b))
subtract = _binary(lambda builder, a, b: builder.fsub(a, b))
multiply = _binary(lambda builder, a, b: builder.fmul(a, b))
divide = _binary(lambda builder, a, b: builder.fdiv(a, b))
maximum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
# On the bits of the left value, with the right one as a whole number:
_shift_left, _shift_right = _on_bits("shl"), _on_bits("lshr")
_add_bits = _on_bits("add")


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a × b + c"""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * 3)
        name = f"llvm.fmuladd.v{LANES}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return _lanes(_lanes, _lanes, _lanes), generate


_LN2 = math.log(2)
_ROUNDER = 2.0**23 + 127  # adding it rounds, and leaves a float's biased exponent in the low bits


@inline
def exp(x: Any) -> Any:
    """e^x for x ≤ 0, as 2^n e^r with |r| ≤ ln 2 / 2; relative error below 1e-5, floor e^-80."""
    x = maximum(x, splat(-80.0))
    rounded = fma(x, splat(1 / _LN2), splat(_ROUNDER))
    r = fma(subtract(rounded, splat(_ROUNDER)), splat(-_LN2), x)
    series = fma(r, splat(1 / 120), splat(1 / 24))
    series = fma(r, fma(r, series, splat(1 / 6)), splat(1 / 2))
    series = fma(r, fma(r, series, splat(1.0)), splat(1.0))
    return multiply(series, _shift_left(rounded, splat(23.0)))


@inline
def log(x: Any) -> Any:
    """ln x for x ≥ 1, as n ln 2 + 2 artanh((m − 1) / (m + 1)) with x = 2^n m; error below 1e-6."""
    biased = _shift_right(multiply(x, splat(math.sqrt(2))), splat(23.0))
    n = subtract(_add_bits(biased, splat(float(0x4B000000))), splat(_ROUNDER))
    inverse = _shift_left(subtract(splat(_ROUNDER), n), splat(23.0))
    m = multiply(x, inverse)
    s = divide(subtract(m, splat(1.0)), add(m, splat(1.0)))
    square = multiply(s, s)
    series = fma(square, fma(square, splat(2 / 7), splat(2 / 5)), splat(2 / 3))
    return fma(n, splat(_LN2), multiply(s, fma(square, series, splat(2.0))))
