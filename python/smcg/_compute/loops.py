"""A compiled loop as Python calls it, and its place in numba's cache."""

from __future__ import annotations

import contextlib
import functools
import logging
import shutil
from pathlib import Path
from typing import Any

from numba.core import caching, event


class Loop:
    """Compiles for the types of its first call, which every later call must keep.

    numba's own dispatch on tuples and records can take longer than the loop does on a whole buffer.
    """

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher
        self._compiled: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if self._compiled is None:
            self._compiled = self._compile(tuple(map(self.dispatcher.typeof_pyval, arguments)))
        return self._compiled(*arguments)

    def _compile(self, types: tuple[Any, ...]) -> Any:
        with contextlib.suppress(AttributeError, OSError):  # without this it only takes longer
            self._adopt_installed_cache()
        with event.install_listener("numba:compile", _Announcer()):
            try:
                return self.dispatcher.compile(types)
            except Exception:  # a power cut can empty a cache file, and a full disk refuses one
                try:
                    self.dispatcher._cache.flush()
                    return self.dispatcher.compile(types)
                except OSError:
                    self.dispatcher._cache = caching.NullCache()
                    return self.dispatcher.compile(types)

    def _adopt_installed_cache(self) -> None:
        """numba reads only a cache that it can write, and what an installer has compiled belongs to root."""
        cache, function = self.dispatcher._cache, self.dispatcher.py_func
        cache._cache_file._source_stamp = 0  # the loop's name has the sources' hash, and copying changes their times
        installed, own = Path(function.__code__.co_filename).with_name("__pycache__"), Path(cache.cache_path)
        pattern = f"*.{function.__qualname__}-*.nb?"
        if not any(own.glob(pattern)):
            for file in installed.glob(pattern):
                shutil.copyfile(file, own / file.name)


class _Announcer(event.Listener):
    def on_start(self, _: Any) -> None:
        _announce()

    def on_end(self, _: Any) -> None:
        pass


@functools.cache
def _announce() -> None:
    logging.getLogger("smcg").warning(
        "smcg is compiling its loops for this machine, which can take a minute. `smcg compile` does that beforehand"
    )
