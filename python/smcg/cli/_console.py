"""Lines for the user. A command that records or serves must outlive its terminal, and whatever reads its log."""

from __future__ import annotations

import os
import sys
from typing import TextIO

from .._support.text import shown


def write(text: str, file: TextIO) -> None:
    try:
        print(text, end="", file=file, flush=True)
    except OSError:
        os.dup2(null := os.open(os.devnull, os.O_WRONLY), file.fileno())
        os.close(null)


def inform(text: object) -> None:
    over_status = "\r\x1b[K" * sys.stderr.isatty()
    write(f"{over_status}smcg: {shown(text)}\n", sys.stderr)


def print_summary(lines: dict[str, str], file: TextIO | None = None) -> None:
    write("".join(f"{label + ':':18}{shown(text)}\n" for label, text in lines.items()), file or sys.stdout)
