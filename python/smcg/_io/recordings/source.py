"""What each file format's reader returns."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from ..._dsp.segment import Segment
from ..._support.types import Array


@dataclass
class Source:
    files: list[Path]  # the first names it in messages
    channels: int
    length: int
    pieces: Callable[[], Iterator[Array]]  # each (channels, n)
    sample_rate: float | None = None
    segments: list[Segment] = field(default_factory=lambda: [Segment()])
    element: int | None = None  # of the array, that its first channel belongs to
    positions: list[tuple[float, float, float]] | None = None  # of its channels' antennas, in metres
    angle: float | None = None  # of the emitter, anticlockwise from the x axis
    elevation: float | None = None
    parts: list[Path] = field(default_factory=list)  # if it is joined from files that follow each other
    may_be_part: bool = False  # whether its recorders cut a long recording into several files
    began: datetime | None = None  # by its header, in any time zone
    is_guessed: bool = False  # whether only the user has said how its channels are laid out
