"""Complex samples held in vector registers, as numba types.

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

from .jit import BUILD
from .memory import SAMPLE_BYTES
from .targets import AVX512

WIDTH = 16  # samples, for sums, which hold two such values
NARROW = 16 if BUILD.target == AVX512 else 4  # for the FFT, which holds ten, and would spill other registers
_INT32 = ir.IntType(32)


class LanesType(types.Type):
    def __init__(self, width: int) -> None:
        self.vector = ir.VectorType(ir.FloatType(), 2 * width)  # re, im, re, im, ...
        super().__init__(name=f"smcg.Lanes{width}")


@register_model(LanesType)
class LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


Lanes, NarrowLanes = LanesType(WIDTH), LanesType(NARROW)


def _zeros(like: Any) -> Any:
    return ir.Constant(like.type, None)


def _repeat(builder: Any, value: Any, like: Any) -> Any:
    return _picked(builder, builder.insert_element(_zeros(like), value, _INT32(0)), [0] * like.type.count)


def _exchanged(builder: Any, z: Any, apart: int = 1) -> Any:
    """Floats that are so far apart change places."""
    return _picked(builder, z, (k ^ apart for k in range(z.type.count)))


def _picked(builder: Any, z: Any, places: Iterable[int]) -> Any:
    order = list(places)
    return builder.shuffle_vector(z, z, ir.Constant(ir.VectorType(_INT32, len(order)), order))


def _halves(builder: Any, z: Any) -> list[Any]:
    half = z.type.count // 2
    return [_picked(builder, z, range(k, k + half)) for k in (0, half)]


def _signs(run: int, first: float, like: Any) -> Any:
    """Alternating, in runs of so many floats."""
    return ir.Constant(like.type, [-first if k & run else first for k in range(like.type.count)])


def _fused(builder: Any, a: Any, b: Any, addend: Any) -> Any:
    shape = ir.FunctionType(a.type, [a.type] * 3)
    fused = cgutils.get_or_insert_function(builder.module, shape, f"llvm.fmuladd.v{a.type.count}f32")
    return builder.call(fused, [a, b, addend])


def _power(builder: Any, z: Any) -> Any:
    """|z|^2, in both the real and the imaginary place."""
    squares = builder.fmul(z, z)
    return builder.fadd(squares, _exchanged(builder, squares))


def _copy(builder: Any, target: Any, source: Any, count: Any) -> None:
    # Through a stack slot, so that a part-filled vector stays inside its buffer. LLVM drops the slot for a full one.
    cgutils.raw_memcpy(builder, target, source, count, SAMPLE_BYTES)


def _zeros_of(kind: LanesType) -> Any:
    return intrinsic(lambda typing: (kind(), lambda *_: ir.Constant(kind.vector, None)))


def _load_of(kind: LanesType) -> Any:
    """The operation that gives the `count` samples at `address`, then zeros."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        slot = cgutils.alloca_once_value(builder, ir.Constant(kind.vector, None))
        _copy(builder, slot, builder.inttoptr(arguments[0], slot.type), arguments[1])
        return builder.load(slot)

    return intrinsic(lambda typing, address, count: (kind(types.intp, types.intp), emit))


zeros, narrow_zeros = _zeros_of(Lanes), _zeros_of(NarrowLanes)
load, narrow_load = _load_of(Lanes), _load_of(NarrowLanes)


@intrinsic
def store(typing: Any, address: Any, count: Any, z: Any) -> Any:
    """Write the first `count` samples of z at `address`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        slot = cgutils.alloca_once_value(builder, arguments[2])
        _copy(builder, builder.inttoptr(arguments[0], slot.type), slot, arguments[1])
        return context.get_dummy_value()

    return types.void(types.intp, types.intp, z), emit


@intrinsic
def sample_at(typing: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(builder.inttoptr(arguments[0], context.get_value_type(types.complex64).as_pointer()))

    return types.complex64(types.intp), emit


@intrinsic
def multiply_add(typing: Any, scale: Any, z: Any, total: Any) -> Any:
    """scale z + total, for a real scale."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _fused(builder, _repeat(builder, arguments[0], arguments[1]), *arguments[1:])

    return Lanes(types.float32, Lanes, Lanes), emit


@intrinsic
def plus(typing: Any, a: Any, b: Any) -> Any:
    return a(a, a), lambda context, builder, signature, arguments: builder.fadd(*arguments)


@intrinsic
def minus(typing: Any, a: Any, b: Any) -> Any:
    return a(a, a), lambda context, builder, signature, arguments: builder.fsub(*arguments)


@intrinsic
def times(typing: Any, a: Any, b: Any) -> Any:
    """a b = Re(a) b + Im(a) j b."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b = arguments
        real, imag = (_picked(builder, a, (k & ~1 | part for k in range(a.type.count))) for part in (0, 1))
        return _fused(builder, real, b, builder.fmul(builder.fmul(imag, _signs(1, -1.0, a)), _exchanged(builder, b)))

    return a(a, a), emit


@intrinsic
def swapped(typing: Any, z: Any) -> Any:
    """Im(z) + j Re(z)."""
    return Lanes(Lanes), lambda context, builder, signature, arguments: _exchanged(builder, arguments[0])


@intrinsic
def add_parts(typing: Any, a: Any, b: Any, total: Any) -> Any:
    """Re(a) Re(b) + j Im(a) Im(b) + total."""
    return Lanes(Lanes, Lanes, Lanes), lambda context, builder, signature, arguments: _fused(builder, *arguments)


@intrinsic
def sum_of_parts(typing: Any, a: Any, b: Any) -> Any:
    """Re(a) + Im(a) + j (Im(b) - Re(b)), summed over the lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = []
        for z in arguments:
            while z.type.count > 2:
                z = builder.fadd(*_halves(builder, z))
            parts.append([builder.extract_element(z, _INT32(k)) for k in (0, 1)])
        total = context.make_complex(builder, types.complex64)
        total.real, total.imag = builder.fadd(*parts[0]), builder.fsub(*reversed(parts[1]))
        return total._getvalue()

    return types.complex64(Lanes, Lanes), emit


def butterflies(span: int) -> Any:
    """The operation that turns each two lanes (a, b), `span` apart, into (a + b, a - b)."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        z = arguments[0]
        return _fused(builder, _signs(2 * span, 1.0, z), z, _exchanged(builder, z, 2 * span))

    return intrinsic(lambda typing, z: (z(z), emit))


@intrinsic
def minus_j_times(typing: Any, a: Any, b: Any) -> Any:
    """a - j b."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b = arguments
        return _fused(builder, _signs(1, 1.0, a), _exchanged(builder, b), a)

    return Lanes(Lanes, Lanes), emit


@intrinsic
def finite_or_zero(typing: Any, z: Any) -> Any:
    """z, with zero wherever |z|^2 is not finite."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        z = arguments[0]
        infinity = _repeat(builder, ir.FloatType()(float("inf")), z)
        return builder.select(builder.fcmp_ordered("<", _power(builder, z), infinity), z, _zeros(z))

    return z(z), emit


@intrinsic
def is_within(typing: Any, z: Any, bound: Any) -> Any:
    """Whether no |z|^2 passes the bound or is NaN. That is quicker to tell than which one does."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        squares = builder.fmul(arguments[0], arguments[0])
        # Any order will do, and this one stays within 128 bits.
        reals = [at + half + k for at in range(0, WIDTH, 4) for half in (0, WIDTH) for k in (0, 2)]
        powers = builder.fadd(*(_picked(builder, squares, (k + part for k in reals)) for part in (0, 1)))
        # As whole numbers, floats that are not negative keep their order, and NaN comes last.
        highest = builder.bitcast(powers, ir.VectorType(_INT32, WIDTH))
        while highest.type.count > 4:
            a, b = _halves(builder, highest)
            highest = builder.select(builder.icmp_unsigned(">", a, b), a, b)
        limit = builder.bitcast(_picked(builder, _repeat(builder, arguments[1], squares), range(4)), highest.type)
        above = builder.bitcast(builder.icmp_unsigned(">", highest, limit), ir.IntType(4))
        return builder.icmp_unsigned("==", above, above.type(0))

    return types.boolean(Lanes, types.float32), emit


@intrinsic
def first_above(typing: Any, z: Any, bound: Any) -> Any:
    """The first lane with |z|^2 > bound, or WIDTH if there is none."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        above = builder.fcmp_ordered(">", _power(builder, arguments[0]), _repeat(builder, *reversed(arguments)))
        place = builder.cttz(builder.bitcast(above, ir.IntType(2 * WIDTH)), ir.IntType(1)(0))
        return builder.lshr(place, place.type(1))

    return types.int32(Lanes, types.float32), emit
