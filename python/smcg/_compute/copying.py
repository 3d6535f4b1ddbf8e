"""Lets the streaming objects be copied, although their state is views that share memory and have unseen padding."""

from __future__ import annotations

import io
import operator
import pickle
from typing import Any

import numpy as np

from .._support.types import Array
from .memory import CACHE_LINE


class Copyable:
    """NumPy would copy each view on its own and without its padding, which the loops read and write."""

    def __getstate__(self) -> bytes:
        state = io.BytesIO()
        _ViewPickler(state).dump(vars(self))
        return state.getvalue()

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))


class _Memory:
    """The bytes that one array owns. Their copy lies alike in the cache lines."""

    def __init__(self, owner: Array) -> None:
        self._owner = owner

    def __reduce__(self) -> Any:
        return _placed, (self._owner.ravel("K").tobytes(), self._owner.ctypes.data % CACHE_LINE)


class _ViewPickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._memories: dict[int, _Memory] = {}

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, np.void):  # a Record's
            return operator.getitem, (item.base, ())
        owner = item
        while isinstance(owner, np.ndarray) and owner.base is not None:
            owner = owner.base
        if not isinstance(owner, np.ndarray) or owner.dtype.hasobject or not item.size:
            return NotImplemented
        memory, offset = self._memories.setdefault(id(owner), _Memory(owner)), item.ctypes.data - owner.ctypes.data
        return _view, (type(item), item.shape, item.dtype, memory, offset, item.strides)


def _placed(contents: bytes, in_cache_line: int) -> Array:
    spare = np.empty(CACHE_LINE + len(contents), np.uint8)
    memory = spare[(in_cache_line - spare.ctypes.data) % CACHE_LINE :][: len(contents)]
    memory[:] = np.frombuffer(contents, np.uint8)
    return memory


def _view(kind: type[Array], *layout: Any) -> Array:
    return np.ndarray(*layout).view(kind)
