"""The `smcg` command. Internal: use it from a shell."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from itertools import pairwise

from .._io import early


def main(arguments: Sequence[str] | None = None) -> int:
    for name in ("stdout", "stderr"):  # or a socket or a recording could take a closed one's place
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    given = sys.argv[1:] if arguments is None else arguments
    if any(word == "-" and before not in ("-o", "--output") for before, word in pairwise(given)):
        early.begin()
    try:
        from ._commands import run_command

        return run_command(given)
    except KeyboardInterrupt:  # while it was still importing
        return 130
    finally:
        early.end()
