"""A progress bar, on terminals only."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Iterator

from .._support.optional import require


@contextlib.contextmanager
def progress(total: int | None, unit: str) -> Iterator[Callable[[int], object]]:
    """Gives a function to call with each further amount done."""
    tqdm = None
    if sys.stderr.isatty():
        try:
            tqdm = require("tqdm", "The progress bar").tqdm
        except ImportError as error:
            print(error, file=sys.stderr)
    if tqdm is None:
        yield lambda done: None
        return
    with tqdm(total=total, unit=unit, unit_scale=total is None or total > 10_000) as bar:
        yield bar.update
