"""Whether numba is here, and how functions and their state are handed to it."""

from __future__ import annotations

import contextlib
import functools
import io
import logging
import os
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar, cast

import numpy as np

from .._support.optional import install_command
from .._support.types import Array
from . import builds, targets

Function = TypeVar("Function", bound=Callable[..., Any])


def _why_no_numba() -> str:
    if os.environ.get("SMCG_NO_NUMBA", "0") not in ("", "0"):
        return "SMCG_NO_NUMBA is set; run unset SMCG_NO_NUMBA"
    try:
        with contextlib.redirect_stderr(io.StringIO()):  # NumPy 2 prints a traceback for one that was built for NumPy 1
            import numba
    except Exception as error:  # a numba built for another NumPy raises more than ImportError
        return f"numba cannot be imported ({error}); run {install_command('numba')}"
    return "NUMBA_DISABLE_JIT is set; run unset NUMBA_DISABLE_JIT" if vars(numba.config)["DISABLE_JIT"] else ""


def _fastest_path() -> tuple[builds.Build, str]:
    """With what keeps it from a faster one, and the cure. It is chosen at import, since it picks the primitives."""
    if trouble := _why_no_numba():
        return builds.Build(targets.GENERIC, {}), trouble
    if os.environ.get(builds.IN_PROCESS):
        return builds.Build(targets.usable()[0], {}), ""
    build = builds.best()
    return build, build.failure and f"{build.failure}; run smcg compile"


BUILD, WHY_SLOWER = _fastest_path()
COMPILED = bool(BUILD.loops) or not WHY_SLOWER
_STEP = {"forceinline": True, "no_cpython_wrapper": True}  # only other compiled code calls a step


@functools.cache
def mention_slow_path() -> None:
    if WHY_SLOWER:
        path = f"uses its slower loops for {BUILD.target.name}" if COMPILED else "is on its slow path"
        logging.getLogger("smcg").warning("smcg %s: %s (for the fast one)", path, WHY_SLOWER)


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
    """A compiled loop that Python calls. It releases the GIL. _precompile.py must run it."""
    if not COMPILED:
        return function
    from .loops import Loop

    return cast(Function, Loop(_compiler(nogil=True)(function), BUILD.loops))


def load_loops(package: str) -> None:
    """All those of a package, so that none is loaded in the middle of a stream."""
    if COMPILED:
        from .loops import Loop

        for name, loop in Loop.by_name.items():
            if name.startswith(package):
                loop.prepare()


def _compiler(**options: Any) -> Any:
    import numba

    njit: Any = numba.njit
    return njit(error_model="numpy", _nrt=False, no_cfunc_wrapper=True, **options)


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
