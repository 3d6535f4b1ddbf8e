"""A compiled loop as Python calls it."""

from __future__ import annotations

import pickle
from typing import Any, ClassVar

from numba.core import compiler, serialize


class Loop:
    """Every call must have the types that it was compiled for: those of its first call in _precompile.py.

    numba's own dispatch on tuples and records can take longer than the loop does on a whole buffer.
    """

    by_name: ClassVar[dict[str, Loop]] = {}

    def __init__(self, dispatcher: Any, built: dict[str, bytes]) -> None:
        name = f"{dispatcher.py_func.__module__}.{dispatcher.py_func.__name__}"
        self.dispatcher, self.code = dispatcher, built.get(name)
        self._compiled: Any = None
        self.by_name[name] = self

    def __call__(self, *arguments: Any) -> Any:
        if self._compiled is None and not self.prepare():
            self._compiled = self.dispatcher.compile(tuple(map(self.dispatcher.typeof_pyval, arguments)))
        return self._compiled(*arguments)

    def prepare(self) -> bool:
        """Load its machine code. Returns whether there is any."""
        if self._compiled is None and self.code:
            self._compiled = self.load(self.code).entry_point
        return self._compiled is not None

    def dump(self) -> bytes:
        """As numba's own cache does it."""
        (result,) = self.dispatcher.overloads.values()
        dumps: Any = serialize.dumps
        return dumps(result._reduce())

    def load(self, code: bytes) -> Any:
        self.dispatcher.targetctx.refresh()
        results: Any = compiler.CompileResult
        return results._rebuild(self.dispatcher.targetctx, *pickle.loads(code))
