"""What an engine knows of the scene, at one moment. Every engine gives one."""

from __future__ import annotations

from typing import NamedTuple

from ..._support.types import Array
from ..separation import Separation
from .constraints import Look
from .selection.association import Track
from .selection.canceller import Decision
from .selection.policies import Listening


class StateReport(NamedTuple):
    version: int  # changes whenever the sources may
    listening: Listening
    look: Look
    live: Array
    weights: Array  # (channel,), or (channel, band)
    trust: float = 1.0
    sources: Separation | None = None  # as the last batch estimate found them
    wanted: int | None = None  # which of them is listened to
    response: Array | None = None  # that one's, on the live channels
    estimated_at: int = 0  # samples since adaptation started
    is_moving: bool = False
    hears_target: bool = False
    decision: Decision | None = None  # the noise canceller's
    unchanged_for: int = 0  # samples
    outputs: tuple[Track | None, ...] = ()  # the separator's, whose weights are (channel, output)
