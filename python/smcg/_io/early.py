"""Reads standard input while the command is still importing, since a radio's recorder cannot wait that long."""

from __future__ import annotations

import os
import select
import stat
import sys
import threading

_MOST, _READ = 2**26, 2**20  # bytes
_parts: list[bytes] = []
_is_over = threading.Event()
_readers: list[threading.Thread] = []


def begin() -> None:
    if os.name == "posix" and sys.stdin and stat.S_ISFIFO(os.fstat(0).st_mode):
        widen(0)
        _is_over.clear()
        _readers.append(threading.Thread(target=_read, daemon=True))
        _readers[-1].start()


def end() -> bytes:
    """What has been read."""
    _is_over.set()
    while _readers:
        _readers.pop().join()
    data, _parts[:] = b"".join(_parts), []
    return data


def widen(pipe: int) -> None:
    """Where the system allows, so that its writer is not held up while Python is busy."""
    try:
        import fcntl

        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _READ)
    except (OSError, AttributeError, ImportError):
        pass


def _read() -> None:
    size = 0
    while size < _MOST and not _is_over.is_set():
        if select.select([0], [], [], 0.02)[0]:
            _parts.append(os.read(0, _READ))
            if not _parts[-1]:
                return
            size += len(_parts[-1])
