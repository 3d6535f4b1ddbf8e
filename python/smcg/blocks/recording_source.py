"""The Recording Source block."""

from __future__ import annotations

import contextlib
import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from .._dsp.segment import Segment
from .._io.recordings import SampleType, is_pipe, open_recording
from .._support import checks
from .._support.types import Array
from ._player import Player

_FilePath = str | os.PathLike[str]


class recording_source(Player):
    """Plays any recording that the smcg command reads, with a stream for each antenna. It runs as fast as it can.

    Args:
        path: a file, a SigMF folder, a pattern such as "ch*.cf32", or a list of them.
        num_elements: how many channels it holds. Only one raw file of interleaved channels needs it.
        sample_format: of raw files whose names do not give it, such as "cu8".
        repeat: start again at the end.

    `channels`, `sample_rate` and `frequency` say what it holds; the last two may be None.
    """

    def __init__(
        self,
        path: _FilePath | Iterable[_FilePath],
        num_elements: int | None = None,
        *,
        sample_format: str = "",
        repeat: bool = False,
    ) -> None:
        if sample_format and not SampleType.named(sample_format):
            raise ValueError(f"sample_format must be one such as cu8, cs16 or cf32, not {sample_format!r}")
        channels, names = num_elements and checks.element_count(num_elements), _files(path)
        self._recording = open_recording(names, channels, SampleType.named(sample_format), contextlib.ExitStack())
        self.channels, self.sample_rate = self._recording.channels, self._recording.sample_rate
        self.frequency = next(iter(self._recording.frequencies.values()), None)
        self._repeat = checks.flag("repeat", repeat)
        super().__init__("smcg_recording_source", self.channels, self._played())

    def _played(self) -> Iterator[tuple[Segment, Array]]:
        yield from self._recording.pieces()
        while self._repeat:
            yield from self._recording.pieces()


def _files(path: _FilePath | Iterable[_FilePath]) -> list[Path]:
    found: list[Path] = []
    for each in [path] if isinstance(path, (str, os.PathLike)) else path:
        if not (name := os.path.expanduser(each)):
            continue
        found += map(Path, [name] if os.path.exists(name) else sorted(glob.glob(name)) or [name])
    if not found or any(map(is_pipe, found)):
        raise ValueError("path must name a recording's files, and no pipe; `smcg simulate` makes one to try")
    return found
