"""Whether numba is here, and how functions and their state are handed to it."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import io
import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import numpy as np

from .._support.optional import install_command
from .._support.types import Array

Function = TypeVar("Function", bound=Callable[..., Any])


def _why_not_compiled() -> str:
    if os.environ.get("SMCG_NO_NUMBA", "0") not in ("", "0"):
        return "SMCG_NO_NUMBA is set; run unset SMCG_NO_NUMBA"
    try:
        with contextlib.redirect_stderr(io.StringIO()):  # NumPy 2 prints a traceback for one that was built for NumPy 1
            import numba
    except Exception as error:  # a numba built for another NumPy raises more than ImportError
        return f"numba cannot be imported ({error}); run {install_command('numba')}"
    return "NUMBA_DISABLE_JIT is set; run unset NUMBA_DISABLE_JIT" if vars(numba.config)["DISABLE_JIT"] else ""


WHY_NOT_COMPILED = _why_not_compiled()
COMPILED = not WHY_NOT_COMPILED
_STEP = {"forceinline": True, "no_cpython_wrapper": True}  # only other compiled code calls a step
_STEP_FOLDERS = [Path(__file__).parents[1] / name for name in ("_compute", "_engine")]


@functools.cache
def mention_slow_path() -> None:
    if not COMPILED:
        logging.getLogger("smcg").warning("smcg is on its slow path: %s (for the fast one)", WHY_NOT_COMPILED)


def jit(function: Function) -> Function:
    """Compile a step that allocates nothing, and so needs no reference counts."""
    if not COMPILED:
        return function
    return cast(Function, _compiler(**_STEP)(function))


def inlined(function: Function) -> Function:
    """A step that returns records, which numba cannot do across a call."""
    if not COMPILED:
        return function
    return cast(Function, _compiler(inline="always")(function))


def jit_or_python(function: Function) -> Function:
    """A step that Python calls too. There it runs as it stands, since a stream must never wait for the compiler."""
    if not COMPILED:
        return function
    from numba.extending import register_jitable

    register: Any = register_jitable
    return cast(Function, register(error_model="numpy", _nrt=False, forceinline=True)(function))


def jit_loosely(function: Function) -> Function:
    """The same, for sums of products that may be fused and reordered."""
    if not COMPILED:
        return function
    return cast(Function, _compiler(**_STEP, fastmath={"contract", "reassoc", "nsz"})(function))


def entry_point(function: Function) -> Function:
    """Compile a loop that Python calls: it releases the GIL, and is cached where a folder is writable."""
    if not COMPILED:
        return function
    from .loops import Loop

    # numba would watch only the entry point's own file; the name makes it notice changes to the steps too.
    # It must not depend on what has been imported so far, or `smcg compile` would serve only some programs.
    folders = Path(function.__code__.co_filename).parent, *_STEP_FOLDERS
    function.__qualname__ += "_" + hashlib.sha256(b"".join(map(_digest, folders))).hexdigest()[:8]
    try:
        dispatcher = _compiler(nogil=True, cache=True)(function)
    except RuntimeError:
        dispatcher = _compiler(nogil=True)(function)
    return cast(Function, Loop(dispatcher))


def _compiler(**options: Any) -> Any:
    import numba

    njit: Any = numba.njit
    return njit(error_model="numpy", _nrt=False, no_cfunc_wrapper=True, **options)


@functools.cache
def _digest(folder: Path) -> bytes:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(folder.rglob("*.py")))).digest()


class Record:
    """Mutable scalars that both Python and compiled code can reach. A subclass lists its fields, with defaults.

    Pass `shared` to a loop: it is a NumPy record where loops are compiled, and the object itself where not.
    """

    _defaults: ClassVar[Array]
    shared: Any

    def __init_subclass__(cls) -> None:
        # NumPy 1 takes "int" for 32 bits on some systems, where a count of samples would soon wrap.
        fields = {name: "int64" if kind == "int" else kind for name, kind in cls.__annotations__.items()}
        cls._defaults = np.array(tuple(getattr(cls, name) for name in fields), np.dtype(list(fields.items()), True))
        if COMPILED:
            for name in fields:
                setattr(cls, name, _field(name))

    def __init__(self) -> None:
        self._row = self._defaults.copy()  # reaching a field takes several times longer through the record
        self.shared = self._row[()] if COMPILED else self

    @classmethod
    def table(cls, rows: int) -> Any:
        """So many records in one array. A field of the table is that field of them all."""
        return np.repeat(cls._defaults, rows).view(np.recarray)


def shared(state: Any) -> Any:
    """What to pass to a loop for named tuples of records and arrays, however nested."""
    if isinstance(state, tuple):
        return type(state)(*map(shared, state))
    return state.shared if isinstance(state, Record) else state


def _field(name: str) -> property:
    return property(lambda self: self._row[name].item(), lambda self, value: self._row.__setitem__(name, value))
