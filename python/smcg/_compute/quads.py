"""Four complex numbers in double precision, held in vector registers, as a numba type."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from .memory import QUAD

_FLOATS = 2 * QUAD  # re, im, re, im, ...
_VECTOR = ir.VectorType(ir.DoubleType(), _FLOATS)
_ZERO, _ALTERNATING = ir.Constant(_VECTOR, None), ir.Constant(_VECTOR, [1.0, -1.0] * QUAD)
_INT32 = ir.IntType(32)


class QuadType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="smcg.Quad")


@register_model(QuadType)
class QuadModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


Quad = QuadType()


def _shuffle(builder: Any, z: Any, order: Iterable[int]) -> Any:
    return builder.shuffle_vector(z, _ZERO, ir.Constant(ir.VectorType(_INT32, _FLOATS), list(order)))


def _fused(builder: Any, *factors_and_addend: Any) -> Any:
    shape = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    fused = cgutils.get_or_insert_function(builder.module, shape, f"llvm.fmuladd.v{_FLOATS}f64")
    return builder.call(fused, factors_and_addend)


def _place(context: Any, builder: Any, kind: Any, array: Any, row: Any, k: Any) -> Any:
    fields = context.make_array(kind)(context, builder, array)
    start = cgutils.pointer_add(builder, fields.data, builder.mul(row, builder.extract_value(fields.strides, 0)))
    return builder.bitcast(builder.gep(start, [k]), _VECTOR.as_pointer())


@intrinsic
def zeros(typing: Any) -> Any:
    return Quad(), lambda *_: _ZERO


@intrinsic
def load(typing: Any, array: Any, row: Any, k: Any) -> Any:
    """The four entries from k, in that row of a matrix, or in row 0 of a vector."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_place(context, builder, array, *arguments), align=8)

    return Quad(array, types.intp, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, row: Any, k: Any, z: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _place(context, builder, array, *arguments[:3]), align=8)
        return context.get_dummy_value()

    return types.void(array, types.intp, types.intp, Quad), emit


@intrinsic
def rolled(typing: Any) -> Any:
    """Does nothing, but LLVM will not unroll a loop around it. Unrolled, these short loops take minutes to compile."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)
        return context.get_dummy_value()

    return types.void(), emit


def _repeat(builder: Any, value: Any) -> Any:
    return _shuffle(builder, builder.insert_element(_ZERO, value, _INT32(0)), [0] * _FLOATS)


def _times_j(builder: Any, z: Any) -> Any:
    return _shuffle(builder, builder.fmul(z, _ALTERNATING), (k ^ 1 for k in range(_FLOATS)))


@intrinsic
def scaled_add(typing: Any, scale: Any, z: Any, total: Any) -> Any:
    """scale z + total. A real scale takes a quarter of the work."""
    is_real = not isinstance(scale, types.Complex)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        factor, z, total = arguments
        if not is_real:
            total = _fused(builder, _repeat(builder, builder.extract_value(factor, 1)), _times_j(builder, z), total)
        return _fused(builder, _repeat(builder, factor if is_real else builder.extract_value(factor, 0)), z, total)

    return Quad(types.float64 if is_real else types.complex128, Quad, Quad), emit


@intrinsic
def conjugate(typing: Any, z: Any) -> Any:
    return Quad(Quad), lambda context, builder, signature, arguments: builder.fmul(arguments[0], _ALTERNATING)


@intrinsic
def multiply_add(typing: Any, a: Any, b: Any, total: Any) -> Any:
    """a b + total = Re(a) b + Im(a) j b + total."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b, total = arguments
        real, imag = (_shuffle(builder, a, (k & ~1 | part for k in range(_FLOATS))) for part in (0, 1))
        return _fused(builder, real, b, _fused(builder, imag, _times_j(builder, b), total))

    return Quad(Quad, Quad, Quad), emit


@intrinsic
def total(typing: Any, z: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        z, result = arguments[0], context.make_complex(builder, types.complex128)
        for apart in (4, 2):
            z = builder.fadd(z, _shuffle(builder, z, (k ^ apart for k in range(_FLOATS))))
        result.real, result.imag = (builder.extract_element(z, _INT32(k)) for k in (0, 1))
        return result._getvalue()

    return types.complex128(Quad), emit
