"""What each kind of radio offers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from ..recordings.draining import Arrival


class Wish(NamedTuple):
    """None leaves the radio's own."""

    frequency: float | None = None  # Hz
    sample_rate: float | None = None
    gain: float | None = None  # dB
    channels: int | None = None


class Link(Protocol):
    """One connection. Making it raises a ValueError or an OSError that names the cure."""

    channels: int
    sample_rate: float

    def arrivals(self) -> Iterator[Arrival]:
        """Until the radio hangs up, or has been told to stop."""

    def tune(self, frequency: float) -> None:
        """From any thread. The arrivals say when it has happened."""

    def set_gain(self, gain: float) -> None: ...

    def close(self) -> None: ...
