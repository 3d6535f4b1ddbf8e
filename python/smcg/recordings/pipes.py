"""Reading pipes side by side, since one program may be writing to them in turn."""

from __future__ import annotations

import contextlib
import fcntl
import os
import select
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from .samples import Stored

STDIN = Path("-")
_READ, _AHEAD = 2**20, 2**22  # bytes: at a time, and that one pipe may be ahead of another
_NAP, _PATIENCE = 0.1, 0.5  # seconds


def is_pipe(path: Path) -> bool:
    return path == STDIN or path.is_fifo()


def _scratch_folder() -> str | None:
    """/tmp is often held in memory."""
    return "/var/tmp" if "TMPDIR" not in os.environ and os.access("/var/tmp", os.W_OK) else None


class Pipe:
    """What has arrived waits in memory, or on disk if it gets far ahead."""

    def __init__(self, name: Path, cleanup: contextlib.ExitStack) -> None:
        if name == STDIN and sys.stdin.isatty():
            raise ValueError("- reads a pipe, and nothing is piped in")
        self.name, self.has_ended = name, False
        self._descriptor = os.dup(0) if name == STDIN else os.open(name, os.O_RDONLY | os.O_NONBLOCK)
        cleanup.callback(os.close, self._descriptor)
        with contextlib.suppress(OSError, AttributeError):  # fewer and larger reads, where the system allows
            fcntl.fcntl(self._descriptor, fcntl.F_SETPIPE_SZ, _READ)
        self._queue = cleanup.enter_context(tempfile.SpooledTemporaryFile(4 * _AHEAD, dir=_scratch_folder()))  # noqa: SIM115
        self._first = self.waiting = 0

    def fileno(self) -> int:
        return self._descriptor

    def receive(self) -> None:
        data = os.read(self._descriptor, _READ)
        self._queue.seek(self._first + self.waiting)
        self.waiting, self.has_ended = self.waiting + self._queue.write(data), not data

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


class Pipes:
    def __init__(self, names: Sequence[Path], cleanup: contextlib.ExitStack) -> None:
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"{twice[0]} is given twice; give one pipe for each channel")
        self.each, self._cleanup, self.is_stopped = [Pipe(name, cleanup) for name in names], cleanup, False

    def wait_for(self, size: int) -> int:
        """Until each has so many bytes, or one has ended. Returns how many they all have."""
        began = time.monotonic()
        while (short := [pipe for pipe in self.each if pipe.waiting < size]) and not self.is_stopped:
            if any(pipe.has_ended for pipe in short):
                break
            # A writer may be stuck on a pipe that is ahead, and so never come to the others.
            is_stuck = time.monotonic() > began + _PATIENCE
            wanted = [p for p in self.each if not p.has_ended and (is_stuck or p.waiting < max(size, _AHEAD))]
            for pipe in select.select(wanted, [], [], _NAP)[0]:
                pipe.receive()
        return min(pipe.waiting for pipe in self.each)

    def spool(self) -> dict[Path, Stored]:
        """Copies them to temporary files, for what cannot be read as it arrives."""
        folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="smcg-", dir=_scratch_folder())))
        try:
            with contextlib.ExitStack() as stack:
                copies = [stack.enter_context((folder / str(k)).open("wb")) for k in range(len(self.each))]
                while any(pipe.waiting or not pipe.has_ended for pipe in self.each):
                    for pipe, copy in zip(self.each, copies, strict=True):
                        copy.write(pipe.take(pipe.waiting))
                    if unfinished := [pipe for pipe in self.each if not pipe.has_ended]:
                        for pipe in select.select(unfinished, [], [])[0]:
                            pipe.receive()
        except OSError as error:
            cure = "set TMPDIR to a folder with room"
            raise OSError(f"cannot copy a pipe to {folder.parent}: {error.strerror}; {cure}") from None
        return {pipe.name: Stored.at(folder / str(k), pipe.name) for k, pipe in enumerate(self.each)}
