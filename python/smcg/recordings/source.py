"""What each file format's reader returns."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from .._support.types import Array


class Segment(NamedTuple):
    """What holds from one sample until the next segment."""

    start: int = 0
    frequency: float | None = None  # the tuner's, in Hz
    is_valid: bool = True  # whether the samples are calibrated antenna data
    phases: tuple[float, ...] = ()  # degrees by which each channel is known to lead


@dataclass
class Source:
    files: list[Path]  # the first names it in messages
    channels: int
    length: int
    pieces: Callable[[], Iterator[Array]]  # each (channels, n)
    sample_rate: float | None = None
    segments: list[Segment] = field(default_factory=lambda: [Segment()])
    element: int | None = None  # of the array, that its first channel belongs to
    positions: list[tuple[float, float]] | None = None  # of its channels' antennas, in metres
    angle: float | None = None  # of the emitter, anticlockwise from the x axis
