"""Pipes are copied to temporary files, so that every format and command can take them."""

from __future__ import annotations

import contextlib
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path

from .samples import Stored

STDIN = Path("-")


def is_pipe(path: Path) -> bool:
    return path == STDIN or path.is_fifo()


def spool(pipes: Sequence[Path], cleanup: contextlib.ExitStack) -> dict[Path, Stored]:
    """All at once, since one program may be writing to them in turn."""
    if STDIN in pipes and sys.stdin.isatty():
        raise ValueError("- reads a pipe, and nothing is piped in")
    # /tmp is often held in memory.
    parent = "/var/tmp" if "TMPDIR" not in os.environ and os.access("/var/tmp", os.W_OK) else None
    folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="smcg-", dir=parent)))
    copies, errors = {pipe: folder / str(k) for k, pipe in enumerate(pipes)}, []

    def copy(pipe: Path) -> None:
        try:
            # Unbuffered, or an interrupt would find the lock of sys.stdin held.
            with (
                open(0 if pipe == STDIN else pipe, "rb", 0, closefd=pipe != STDIN) as source,
                copies[pipe].open("wb") as target,
            ):
                shutil.copyfileobj(source, target)
        except OSError as error:
            errors.append(error)

    threads = [threading.Thread(target=copy, args=[pipe], daemon=True) for pipe in copies]
    for action in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            action(thread)
    if errors:
        raise OSError(f"cannot copy a pipe to {folder.parent}: {errors[0].strerror}; set TMPDIR to a folder with room")
    return {pipe: Stored.at(path, pipe) for pipe, path in copies.items()}
