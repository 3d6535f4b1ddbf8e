"""Which existing files a command may replace: its own earlier outputs, and others only with --force."""

from __future__ import annotations

import contextlib
import os
import stat
from collections.abc import Sequence
from pathlib import Path

from .._io.recordings import STDIN, could_be_output, is_described, is_off_the_air, series_of
from ._figures import is_ours


def protect_inputs(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Also those that the shell has put behind a -."""
    read = [status for path in inputs if (status := _status(path, 0))]
    for output in outputs:
        if (status := _status(output, 1)) and any(os.path.samestat(status, each) for each in read):
            name = "standard output" if output == STDIN else output
            raise ValueError(f"writing {name} would overwrite an input; choose another name")


def _status(path: Path, standard: int) -> os.stat_result | None:
    """A terminal or a socket can well be both."""
    with contextlib.suppress(OSError, ValueError):
        status = os.fstat(standard) if path == STDIN else path.stat()
        return status if stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode) else None
    return None


def protect_recordings(outputs: Sequence[Path], channels: Sequence[Path], is_sound: bool, is_live: bool) -> None:
    """A live recording moves an earlier one aside."""
    for output in filter(Path.is_file, outputs):
        if is_off_the_air(output) and not is_live:
            raise ValueError(f"{output} came from a radio; choose another name, or give --force to replace it")
        if _is_another_channel(output, channels):
            raise ValueError(
                f"{output} looks like one more channel of the recording; was the name after -o forgotten? "
                "Name another output, or give --force to replace it"
            )
        if not could_be_output(output, is_sound):
            raise ValueError(f"{output} is not an earlier output; choose another name, or give --force to replace it")


def protect_picture(path: Path) -> None:
    """For a name that the user did not choose."""
    if path.is_file() and not is_ours(path):
        raise ValueError(f"--plot would replace {path}, which smcg did not draw; give --plot a name, or give --force")


def _is_another_channel(output: Path, channels: Sequence[Path]) -> bool:
    """A raw file does not say what it is, so this goes by its name, and failing that by its size and age."""
    series = {series_of(path) for path in channels}
    if series_of(output) in series:
        return True
    alike = [path.stat() for path in channels if path.is_file() and path.suffix.lower() == output.suffix.lower()]
    if len(series) == 1 or not alike:
        return False
    ours = output.stat()  # an output is written after all its inputs
    sizes = [other.st_size for other in alike]  # File Sinks stop at slightly different lengths
    return abs(ours.st_size - min(sizes)) <= 2 * (max(sizes) - min(sizes)) and ours.st_mtime_ns <= max(
        other.st_mtime_ns for other in alike
    )


def protect_all_but(outputs: Sequence[Path], description: str) -> None:
    """SigMF files whose description does not begin so. One that smcg has recorded from a radio cannot be made again."""
    for output in filter(Path.is_file, outputs):
        if not is_described(output, description):
            raise ValueError(f"{output} is there already; choose another name, or give --force to replace it")
