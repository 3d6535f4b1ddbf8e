"""Keeps BLAS to one thread. On small matrices more only wait for each other, and take a flowgraph's other cores."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

import numpy  # noqa: F401  (its BLAS must be loaded before the controller looks for one)

try:
    from threadpoolctl import ThreadpoolController

    _libraries: list[Any] = ThreadpoolController().select(user_api="blas").lib_controllers
except ImportError:  # slower, but right
    _libraries = []


class _Limit:
    """The setting is the whole process's, so the last of several blocks to finish restores it."""

    def __init__(self) -> None:
        self._lock, self._users, self._restore = threading.Lock(), 0, contextlib.ExitStack()

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            for library in _libraries if not self._users else ():
                if (threads := library.get_num_threads()) != 1:
                    library.set_num_threads(1)
                    self._restore.callback(library.set_num_threads, threads)
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._restore.close()


one_blas_thread = _Limit()
