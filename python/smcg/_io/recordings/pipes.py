"""Reading pipes side by side, since one program may be writing to them in turn."""

from __future__ import annotations

import contextlib
import os
import select
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from pathlib import Path

from .. import early
from .samples import Stored

STDIN = Path("-")
_READ, _AHEAD = 2**20, 2**22  # bytes: at a time, and that one pipe may be ahead of another
_FURTHEST, _LARGEST_COPY = 2**28, 2**32  # bytes: that one may be ahead at all, and that are copied to disk
_NAP, _PATIENCE = 0.1, 0.5  # seconds


def is_pipe(path: Path) -> bool:
    return path == STDIN or path.is_fifo()


def _scratch_folder() -> str | None:
    """/tmp is often held in memory."""
    return "/var/tmp" if "TMPDIR" not in os.environ and os.access("/var/tmp", os.W_OK) else None


class Pipe:
    """What has arrived waits in memory, or on disk if it gets far ahead."""

    def __init__(self, name: Path, cleanup: contextlib.ExitStack) -> None:
        if os.name != "posix":
            raise ValueError("reading a pipe needs Linux or macOS; record to a file first")
        if name == STDIN and (not sys.stdin or sys.stdin.isatty()):
            raise ValueError("- reads a pipe, and nothing is piped in")
        self.name, self.has_ended = name, False
        self._descriptor = os.dup(0) if name == STDIN else os.open(name, os.O_RDONLY | os.O_NONBLOCK)
        cleanup.callback(os.close, self._descriptor)
        early.widen(self._descriptor)
        self._queue = cleanup.enter_context(tempfile.SpooledTemporaryFile(4 * _AHEAD, dir=_scratch_folder()))  # noqa: SIM115
        self._first = self.waiting = 0
        self._early = memoryview(early.end() if name == STDIN else b"")

    def fileno(self) -> int:
        return self._descriptor

    def receive(self) -> None:
        if self.waiting > _FURTHEST + _AHEAD:
            raise ValueError(f"{self.name} is {_FURTHEST >> 20} MB ahead of another pipe; check that one's writer")
        data = self._early[:_READ] or os.read(self._descriptor, _READ)
        self._early = self._early[_READ:] or memoryview(b"")
        self._queue.seek(self._first + self.waiting)
        self.waiting, self.has_ended = self.waiting + self._queue.write(data), not data

    @property
    def has_early_data(self) -> bool:
        return bool(self._early)

    def peek(self, size: int) -> bytes:
        self._queue.seek(self._first)
        return self._queue.read(min(size, self.waiting))

    def take(self, size: int) -> bytes:
        data = self.peek(size)
        self._first, self.waiting = self._first + len(data), self.waiting - len(data)
        if self._first >= self.waiting <= _AHEAD:
            rest, self._first = self.peek(self.waiting), 0
            self._queue.seek(0)
            self._queue.write(rest)
        return data


def _receive(pipes: list[Pipe]) -> None:
    for pipe in [pipe for pipe in pipes if pipe.has_early_data] or select.select(pipes, [], [], _NAP)[0]:
        pipe.receive()


class Pipes:
    def __init__(self, names: Sequence[Path], cleanup: contextlib.ExitStack) -> None:
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"{twice[0]} is given twice; give one pipe for each channel")
        self.each, self._cleanup, self.stop = [Pipe(name, cleanup) for name in names], cleanup, threading.Event()

    def wait_for(self, size: int) -> int:
        """Until each has so many bytes, or one has ended. Returns how many they all have."""
        began = time.monotonic()
        while (short := [pipe for pipe in self.each if pipe.waiting < size]) and not self.stop.is_set():
            if any(pipe.has_ended for pipe in short):
                break
            # A writer may be stuck on a pipe that is ahead, and so never come to the others.
            is_stuck = time.monotonic() > began + _PATIENCE
            wanted = [p for p in self.each if not p.has_ended and (is_stuck or p.waiting < max(size, _AHEAD))]
            _receive(wanted)
        return min(pipe.waiting for pipe in self.each)

    def spool(self) -> dict[Path, Stored]:
        """Copies them to temporary files, for what cannot be read as it arrives."""
        folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="smcg-", dir=_scratch_folder())))
        most = min(_LARGEST_COPY, shutil.disk_usage(folder).free // 2)
        try:
            with contextlib.ExitStack() as stack:
                copies = [stack.enter_context((folder / str(k)).open("wb")) for k in range(len(self.each))]
                while any(pipe.waiting or not pipe.has_ended for pipe in self.each):
                    for pipe, copy in zip(self.each, copies, strict=True):
                        copy.write(pipe.take(pipe.waiting))
                    if sum(copy.tell() for copy in copies) > most:
                        raise ValueError(
                            f"a pipe is copied to disk only up to {most / 1e9:.2g} GB; record a file first"
                        )
                    if unfinished := [pipe for pipe in self.each if not pipe.has_ended]:
                        _receive(unfinished)
        except OSError as error:
            cure = "set TMPDIR to a folder with room"
            raise OSError(f"cannot copy a pipe to {folder.parent}: {error.strerror}; {cure}") from None
        return {pipe.name: Stored.at(folder / str(k), pipe.name) for k, pipe in enumerate(self.each)}
