"""Sixteen complex samples held in vector registers, as a numba type.

LLVM maps these operations onto whatever the processor has (SSE, AVX, NEON). Every lane does the same
arithmetic, so a sample's result does not depend on where in a buffer it falls.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from .memory import CACHE_LINE, SAMPLE_BYTES

WIDTH = 16

_FLOATS = 2 * WIDTH  # re, im, re, im, ...
_VECTOR = ir.VectorType(ir.FloatType(), _FLOATS)
_ZERO = ir.Constant(_VECTOR, None)
_INT32 = ir.IntType(32)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="smcg.Lanes")


@register_model(LanesType)
class LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


Lanes = LanesType()


def _shuffle(builder: Any, first: Any, second: Any, order: Iterable[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT32, _FLOATS), list(order)))


def _repeat(builder: Any, value: Any) -> Any:
    return _shuffle(builder, builder.insert_element(_ZERO, value, _INT32(0)), _ZERO, [0] * _FLOATS)


def _signs(run: int, first: float) -> Any:
    """Alternating, in runs of so many floats."""
    return ir.Constant(_VECTOR, [-first if k & run else first for k in range(_FLOATS)])


def _fused(builder: Any, *factors_and_addend: Any) -> Any:
    shape = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    fused = cgutils.get_or_insert_function(builder.module, shape, f"llvm.fmuladd.v{_FLOATS}f32")
    return builder.call(fused, factors_and_addend)


def _power(builder: Any, z: Any) -> Any:
    """|z|^2, in both the real and the imaginary place."""
    squares = builder.fmul(z, z)
    return builder.fadd(squares, _shuffle(builder, squares, _ZERO, (k ^ 1 for k in range(_FLOATS))))


def _copy(builder: Any, target: Any, source: Any, count: Any) -> None:
    # Through a stack slot, so that a part-filled vector stays inside its buffer. LLVM drops the slot for a full one.
    cgutils.raw_memcpy(builder, target, source, count, SAMPLE_BYTES)


@intrinsic
def zeros(typing: Any) -> Any:
    return Lanes(), lambda *_: _ZERO


@intrinsic
def load(typing: Any, address: Any, count: Any) -> Any:
    """The `count` samples at `address`, then zeros."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        slot = cgutils.alloca_once_value(builder, _ZERO)
        _copy(builder, slot, builder.inttoptr(arguments[0], _VECTOR.as_pointer()), arguments[1])
        return builder.load(slot)

    return Lanes(types.intp, types.intp), emit


@intrinsic
def store(typing: Any, address: Any, count: Any, z: Any) -> Any:
    """Write the first `count` samples of z at `address`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        slot = cgutils.alloca_once_value(builder, arguments[2])
        _copy(builder, builder.inttoptr(arguments[0], _VECTOR.as_pointer()), slot, arguments[1])
        return context.get_dummy_value()

    return types.void(types.intp, types.intp, Lanes), emit


@intrinsic
def prefetch(typing: Any, address: Any) -> Any:
    """Ask for the WIDTH samples at `address` in the second-level cache. Any address is safe."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte = builder.inttoptr(arguments[0], cgutils.voidptr_t)
        shape = ir.FunctionType(ir.VoidType(), [byte.type, _INT32, _INT32, _INT32])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [byte.type], shape)
        to_read, second_level, data = _INT32(0), _INT32(2), _INT32(1)
        for line in range(0, WIDTH * SAMPLE_BYTES, CACHE_LINE):
            builder.call(hint, [builder.gep(byte, [_INT32(line)]), to_read, second_level, data])
        return context.get_dummy_value()

    return types.void(types.intp), emit


@intrinsic
def sample_at(typing: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(builder.inttoptr(arguments[0], context.get_value_type(types.complex64).as_pointer()))

    return types.complex64(types.intp), emit


@intrinsic
def multiply_add(typing: Any, scale: Any, z: Any, total: Any) -> Any:
    """scale z + total, for a real scale."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _fused(builder, _repeat(builder, arguments[0]), *arguments[1:])

    return Lanes(types.float32, Lanes, Lanes), emit


@intrinsic
def plus(typing: Any, a: Any, b: Any) -> Any:
    return Lanes(Lanes, Lanes), lambda context, builder, signature, arguments: builder.fadd(*arguments)


@intrinsic
def minus(typing: Any, a: Any, b: Any) -> Any:
    return Lanes(Lanes, Lanes), lambda context, builder, signature, arguments: builder.fsub(*arguments)


@intrinsic
def times(typing: Any, a: Any, b: Any) -> Any:
    """a b = Re(a) b + Im(a) j b."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b = arguments
        real, imag = (_shuffle(builder, a, _ZERO, (k & ~1 | part for k in range(_FLOATS))) for part in (0, 1))
        swapped = _shuffle(builder, b, _ZERO, (k ^ 1 for k in range(_FLOATS)))
        return _fused(builder, real, b, builder.fmul(builder.fmul(imag, _signs(1, first=-1.0)), swapped))

    return Lanes(Lanes, Lanes), emit


@intrinsic
def swapped(typing: Any, z: Any) -> Any:
    """Im(z) + j Re(z)."""
    order = [k ^ 1 for k in range(_FLOATS)]
    return Lanes(Lanes), lambda context, builder, signature, arguments: _shuffle(builder, arguments[0], _ZERO, order)


@intrinsic
def add_parts(typing: Any, a: Any, b: Any, total: Any) -> Any:
    """Re(a) Re(b) + j Im(a) Im(b) + total."""
    return Lanes(Lanes, Lanes, Lanes), lambda context, builder, signature, arguments: _fused(builder, *arguments)


@intrinsic
def sum_of_parts(typing: Any, a: Any, b: Any) -> Any:
    """Re(a) + Im(a) + j (Im(b) - Re(b)), summed over the lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b = arguments
        firsts = _shuffle(builder, a, b, (k if k % 2 == 0 else _FLOATS + k for k in range(_FLOATS)))
        seconds = _shuffle(builder, a, b, (k + 1 if k % 2 == 0 else _FLOATS + k - 1 for k in range(_FLOATS)))
        z, floats = _fused(builder, _signs(1, first=1.0), seconds, firsts), _FLOATS
        while floats > 2:
            floats //= 2
            halves = (ir.Constant(ir.VectorType(_INT32, floats), list(range(k, k + floats))) for k in (0, floats))
            z = builder.fadd(*(builder.shuffle_vector(z, z, half) for half in halves))
        total = context.make_complex(builder, types.complex64)
        total.real, total.imag = (builder.extract_element(z, _INT32(k)) for k in (0, 1))
        return total._getvalue()

    return types.complex64(Lanes, Lanes), emit


def butterflies(span: int) -> Any:
    """The operation that turns each two lanes (a, b), `span` apart, into (a + b, a - b)."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        partners = _shuffle(builder, arguments[0], _ZERO, (k ^ 2 * span for k in range(_FLOATS)))
        return _fused(builder, _signs(2 * span, first=1.0), arguments[0], partners)

    return intrinsic(lambda typing, z: (Lanes(Lanes), emit))


@intrinsic
def minus_j_times(typing: Any, a: Any, b: Any) -> Any:
    """a - j b."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b = arguments
        imag_then_negated_real = (k + 1 if k % 2 == 0 else _FLOATS + k - 1 for k in range(_FLOATS))
        return builder.fadd(a, _shuffle(builder, b, builder.fsub(_ZERO, b), imag_then_negated_real))

    return Lanes(Lanes, Lanes), emit


@intrinsic
def finite_or_zero(typing: Any, z: Any) -> Any:
    """z, with zero wherever |z|^2 is not finite."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        infinity = _repeat(builder, ir.FloatType()(float("inf")))
        return builder.select(builder.fcmp_ordered("<", _power(builder, arguments[0]), infinity), arguments[0], _ZERO)

    return Lanes(Lanes), emit


@intrinsic
def first_above(typing: Any, z: Any, bound: Any) -> Any:
    """The first lane with |z|^2 > bound, or WIDTH if there is none."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        above = builder.fcmp_ordered(">", _power(builder, arguments[0]), _repeat(builder, arguments[1]))
        place = builder.cttz(builder.bitcast(above, ir.IntType(_FLOATS)), ir.IntType(1)(0))
        return builder.lshr(place, place.type(1))

    return types.int32(Lanes, types.float32), emit
