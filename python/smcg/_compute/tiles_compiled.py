"""The operations of tiles.py as numba types, where a value holds one tile. tiles_portable.py says what each does.

A value is one vector of floats if it is real and two if it is complex, so that products need no shuffling.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_builtin, lower_getattr, models, register_model, type_callable

from .jit import jit
from .memory import CACHE_LINE
from .tiles_portable import LARGEST, TILE

_FLOATS, _INT32, _BYTES = ir.VectorType(ir.FloatType(), TILE), ir.IntType(32), ir.IntType(8).as_pointer()
_AHEAD = 4  # tiles
_FUSED = ["contract"]
Parts = list[Any]  # the real part, and the imaginary one if there is one


class ValueType(types.Type):
    def __init__(self, name: str, layout: Any) -> None:
        self.layout = layout
        super().__init__(name=f"smcg.{name}")


class MatrixType(types.Type):
    """An address and two strides. `home` says how the entries lie there."""

    def __init__(self, home: str, entry: ValueType) -> None:
        self.home, self.entry = home, entry
        self.layout = ir.LiteralStructType([_BYTES, *[ir.IntType(types.intp.bitwidth)] * 2])
        super().__init__(name=f"smcg.Matrix({home}, {entry})")


@register_model(ValueType)
@register_model(MatrixType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.layout)


Real, Complex = ValueType("Reals", ir.ArrayType(_FLOATS, 1)), ValueType("Complexes", ir.ArrayType(_FLOATS, 2))
Truths = ValueType("Truths", ir.VectorType(ir.IntType(1), TILE))


def _picked(builder: Any, a: Any, b: Any, places: Any) -> Any:
    order = list(places)
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INT32, len(order)), order))


def _repeated(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_FLOATS(None), number, _INT32(0))
    return _picked(builder, first, first, [0] * TILE)


def _parts(context: Any, builder: Any, value: Any, kind: Any) -> Parts:
    """A plain number is the same in every bin."""
    if isinstance(kind, ValueType):
        return cgutils.unpack_tuple(builder, value)
    if isinstance(kind, types.Complex):
        return [_repeated(builder, builder.extract_value(value, part)) for part in (0, 1)]
    return [_repeated(builder, context.cast(builder, value, kind, types.float32))]


def _filled(parts: Parts, kind: ValueType) -> Parts:
    return [*parts, _FLOATS(None)][: kind.layout.count]


def _widest(*kinds: Any) -> ValueType:
    return Complex if Complex in kinds else Real


def _call(builder: Any, name: str, value: Any) -> Any:
    shape = ir.FunctionType(value.type, [value.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), [value])


def _emitter(emit: Callable[..., Any]) -> Any:
    """`emit` gets the builder and each argument's parts."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = emit(
            builder, *(_parts(context, builder, *each) for each in zip(arguments, signature.args, strict=True))
        )
        return result if signature.return_type == Truths else cgutils.pack_array(builder, result)

    return lower


def _sum(builder: Any, a: Parts, b: Parts) -> Parts:
    return [builder.fadd(x, y, flags=_FUSED) for x, y in zip(a, b, strict=False)] + a[len(b) :] + b[len(a) :]


def _difference(builder: Any, a: Parts, b: Parts) -> Parts:
    return _sum(builder, a, [builder.fneg(part) for part in b])


def _product(builder: Any, a: Parts, b: Parts) -> Parts:
    terms = [builder.fmul(x, y, flags=_FUSED) for x in a for y in b]
    return terms if len(terms) < 4 else _sum(builder, terms[:2], [builder.fneg(terms[3]), terms[2]])


def _quotient(builder: Any, a: Parts, b: Parts) -> Parts:
    (divisor,) = b
    return [builder.fdiv(part, divisor) for part in a]


def _is_greater(builder: Any, a: Parts, b: Parts) -> Any:
    return builder.fcmp_ordered(">", *a, *b)


def _define(operation: Any, emit: Callable[..., Any], result: Callable[..., ValueType] = _widest) -> None:
    def typer(a: Any, b: Any) -> Any:
        return result(a, b) if {a, b} & {Real, Complex} else None

    type_callable(operation)(lambda context: typer)
    for pair in ((ValueType, ValueType), (ValueType, types.Number), (types.Number, ValueType)):
        lower_builtin(operation, *pair)(_emitter(emit))


_define(operator.add, _sum)
_define(operator.sub, _difference)
_define(operator.mul, _product)
_define(operator.truediv, _quotient)
_define(operator.gt, _is_greater, lambda a, b: Truths)
_define(operator.lt, lambda builder, a, b: _is_greater(builder, b, a), lambda a, b: Truths)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = Complex

    def resolve_real(self, kind: Any) -> Any:
        return Real


@lower_getattr(ValueType, "real")
def _real(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    return cgutils.pack_array(builder, _parts(context, builder, value, kind)[:1])


def _power(builder: Any, z: Parts) -> Parts:
    return _sum(builder, *(_product(builder, [part], [part]) for part in z))


zero = intrinsic(lambda typing: (Complex(), lambda *_: Complex.layout(None)))
conj = intrinsic(lambda typing, z: (Complex(Complex), _emitter(lambda builder, z: [z[0], builder.fneg(z[1])])))
minus_j = intrinsic(lambda typing, z: (Complex(Complex), _emitter(lambda builder, z: [z[1], builder.fneg(z[0])])))
power = intrinsic(lambda typing, z: (Real(Complex), _emitter(_power)))
sqrt = intrinsic(
    lambda typing, x: (Real(Real), _emitter(lambda builder, x: [_call(builder, f"llvm.sqrt.v{TILE}f32", *x)]))
)


@intrinsic
def where(typing: Any, truths: Any, a: Any, b: Any) -> Any:
    kind = _widest(a, b)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sides = (_filled(_parts(context, builder, arguments[k], signature.args[k]), kind) for k in (1, 2))
        return cgutils.pack_array(builder, [builder.select(arguments[0], *pair) for pair in zip(*sides, strict=True)])

    return kind(Truths, a, b), emit


@intrinsic
def count(typing: Any, truths: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(builder.zext(builder.bitcast(arguments[0], ir.IntType(TILE)), _INT32))

    return types.int32(Truths), emit


@jit
def tiles(bins: int) -> range:
    return range(0, bins, TILE)


def _view_of(home: str, bins_an_entry: int) -> Any:
    def typer(typing: Any, array: Any, k: Any) -> Any:
        kind = MatrixType(home, Complex if array.dtype == types.complex64 else Real)

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            fields, k = context.make_array(array)(context, builder, arguments[0]), arguments[1]
            first = builder.gep(fields.data, [builder.udiv(k, k.type(bins_an_entry))])
            strides = [*cgutils.unpack_tuple(builder, fields.strides), k.type(0)][:2]
            return cgutils.pack_struct(builder, [builder.bitcast(first, _BYTES), *strides])

        return kind(array, types.intp), emit

    return intrinsic(typer)


at, at_split, at_tile = _view_of("bins", 1), _view_of("split", 1), _view_of("tile", TILE)
at_cached = _view_of("cached", 1)  # at_split(), for what needs no prefetching


@intrinsic
def scratch(typing: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = LARGEST + 1  # rows a power of two apart would compete for the same places in the cache
        with builder.goto_entry_block():
            memory = builder.alloca(Complex.layout, LARGEST * row)
        size = context.get_abi_sizeof(Complex.layout)
        strides = [context.get_constant(types.intp, each) for each in (row * size, size)]
        return cgutils.pack_struct(builder, [builder.bitcast(memory, _BYTES), *strides])

    return MatrixType("stack", Complex)(), emit


def _entry(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """A pointer to matrix[index]."""
    (kind, index_kind), (address, *strides) = signature.args[:2], cgutils.unpack_tuple(builder, arguments[0])
    is_pair = isinstance(index_kind, types.BaseTuple)
    indices = cgutils.unpack_tuple(builder, arguments[1]) if is_pair else [arguments[1]]
    for index, each, stride in zip(indices, index_kind if is_pair else [index_kind], strides, strict=False):
        address = builder.gep(address, [builder.mul(context.cast(builder, index, each, types.intp), stride)])
    floats = ir.VectorType(ir.FloatType(), TILE * kind.entry.layout.count)
    return builder.bitcast(
        address, {"bins": floats, "tile": ir.FloatType()}.get(kind.home, Complex.layout).as_pointer()
    )


def _prefetch(builder: Any, entry: Any) -> None:
    """A loop reads more rows at once than the processor can foresee."""
    shape = ir.FunctionType(ir.VoidType(), [_BYTES, _INT32, _INT32, _INT32])
    prefetch = builder.module.declare_intrinsic("llvm.prefetch", [_BYTES], shape)
    for offset in (0, CACHE_LINE):
        address = builder.gep(builder.bitcast(entry, _BYTES), [_INT32(offset)])
        builder.call(prefetch, [address, _INT32(0), _INT32(3), _INT32(1)])  # to read, into every cache, as data


@type_callable(operator.getitem)
def _type_getitem(context: Any) -> Any:
    return lambda matrix, index: matrix.entry if isinstance(matrix, MatrixType) else None


@type_callable(operator.setitem)
def _type_setitem(context: Any) -> Any:
    return lambda matrix, index, value: types.none if isinstance(matrix, MatrixType) else None


@lower_builtin(operator.getitem, MatrixType, types.Any)
def _getitem(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, entry = signature.args[0], _entry(context, builder, signature, arguments)
    if kind.home in ("bins", "split"):
        _prefetch(builder, builder.gep(entry, [_INT32(_AHEAD)]))
    if kind.home not in ("bins", "tile"):
        return builder.load(entry)
    n = kind.entry.layout.count
    if kind.home == "tile":
        parts = [_repeated(builder, builder.load(builder.gep(entry, [_INT32(part)]))) for part in range(n)]
    else:
        interleaved = builder.load(entry, align=4)
        parts = [_picked(builder, interleaved, interleaved, range(part, n * TILE, n)) for part in range(n)]
    return cgutils.pack_array(builder, parts)


@lower_builtin(operator.setitem, MatrixType, types.Any, types.Any)
def _setitem(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, entry = signature.args[0], _entry(context, builder, signature, arguments)
    parts = _filled(_parts(context, builder, arguments[2], signature.args[2]), kind.entry)
    if kind.home != "bins":
        builder.store(cgutils.pack_array(builder, parts), entry)
    else:
        places = (k + TILE * part for k in range(TILE) for part in range(len(parts)))
        builder.store(_picked(builder, parts[0], parts[-1], places), entry, align=4)
    return context.get_dummy_value()


def _shuffle(places: Any) -> Any:
    """The operation that picks those places from two values side by side. A plain number fills a value."""
    order = list(places)

    def emit(builder: Any, a: Parts, b: Parts) -> Parts:
        return [_picked(builder, *pair, order) for pair in zip(a, b, strict=True)]

    return intrinsic(lambda typing, a, b: (Complex(a, b), _emitter(emit)))


def exchange(bit: int) -> tuple[Any, Any]:
    """A round of a transposition: from two values, the places that have this bit set, and those that do not."""
    high = _shuffle(k + TILE if k & bit else k + bit for k in range(TILE))
    return high, _shuffle(k + TILE - bit if k & bit else k for k in range(TILE))


_after, _before = _shuffle(range(TILE - 1, 2 * TILE - 1)), _shuffle(range(1, TILE + 1))
_evens, _odds = _shuffle(range(0, 2 * TILE, 2)), _shuffle(range(1, 2 * TILE, 2))
_floors, _ceilings = _shuffle(k // 2 for k in range(TILE)), _shuffle((k + 1) // 2 for k in range(TILE))
_upper_floors = _shuffle((TILE + k) // 2 for k in range(TILE))
_upper_ceilings = _shuffle((TILE + k + 1) // 2 for k in range(TILE))


@jit
def neighbours(row: Any, k: int) -> Any:
    z = at(row, k)[0]
    return _after(row[k - 1], z) + _before(z, row[k + TILE if k + TILE < len(row) else 0])


@jit
def halved(row: Any, k: int) -> Any:
    low, high = at(row, 2 * k)[0], at(row, 2 * k + TILE)[0]
    odds = _odds(low, high)
    return _evens(low, high) + 0.5 * (odds + _after(row[2 * k - 1], odds))


@jit
def doubled(row: Any, k: int) -> Any:
    first = k // (2 * TILE) * TILE
    z = at(row, first)[0]
    if k == 2 * first:
        return 0.5 * (_floors(z, z) + _ceilings(z, z))
    return 0.5 * (_upper_floors(z, z) + _upper_ceilings(z, row[first + TILE if first + TILE < len(row) else 0]))


@intrinsic
def _total(typing: Any, z: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        totals = []
        for part in cgutils.unpack_tuple(builder, arguments[0]):
            while (half := part.type.count // 2) > 0:
                part = builder.fadd(*(_picked(builder, part, part, range(k, k + half)) for k in (0, half)))
            totals.append(builder.extract_element(part, _INT32(0)))
        return cgutils.pack_struct(builder, totals)

    return types.complex64(Complex), emit


@jit
def store_sum(row: Any, k: int, z: Any) -> None:
    row[k // TILE] = _total(z)
