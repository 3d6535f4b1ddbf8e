"""Hands a loop its state as one address. numba would take each array and record apart again on every call."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import NativeValue, intrinsic, models, register_model, unbox


class PackedType(types.Type):
    def __init__(self, contents: Any) -> None:
        self.contents = contents
        super().__init__(name=f"smcg.Packed({contents})")


@register_model(PackedType)
class PackedModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, manager.lookup(types.intp).get_value_type())


class Packed:
    """Named tuples of records and arrays, as a table of their addresses, shapes and strides."""

    def __init__(self, state: Any) -> None:
        self._state, self._words = state, np.array(list(_words_of(state)), np.intp)
        self._address = self._words.ctypes.data

    @property
    def _numba_type_(self) -> Any:
        return PackedType(numba.typeof(self._state))

    def __index__(self) -> int:
        return self._address

    def __reduce__(self) -> Any:
        return Packed, (self._state,)  # a copy has other addresses


@unbox(PackedType)
def _unbox(kind: Any, packed: Any, c: Any) -> Any:
    return NativeValue(c.pyapi.number_as_ssize_t(packed))


def _words_of(state: Any) -> Iterator[int]:
    if isinstance(state, tuple):
        for part in state:
            yield from _words_of(part)
    elif isinstance(state, np.void):
        yield np.frombuffer(state, np.uint8).ctypes.data
    else:
        yield from (state.ctypes.data, *state.shape, *state.strides)


@intrinsic
def unpacked(typing: Any, packed: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = context.get_value_type(types.intp)
        table = builder.inttoptr(arguments[0], word.as_pointer())
        words = (builder.load(builder.gep(table, [word(k)])) for k in range(2**16))

        def build(kind: Any) -> Any:
            if isinstance(kind, types.BaseTuple):
                return context.make_tuple(builder, kind, [build(part) for part in kind])
            if isinstance(kind, types.Record):
                return builder.inttoptr(next(words), context.get_value_type(kind))
            array = context.make_array(kind)(context, builder)
            data = builder.inttoptr(next(words), array.data.type)
            shape, strides = ([next(words) for _ in range(kind.ndim)] for _ in range(2))
            size = word(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
            context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
            return array._getvalue()

        return build(packed.contents)

    return packed.contents(packed), emit
