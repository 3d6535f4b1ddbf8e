"""What an engine knows of the scene, at one moment. Every engine gives one."""

from __future__ import annotations

from typing import NamedTuple

from .._separation import Separation
from .._support.types import Array
from .constraints import Look
from .listening.keeping import Verdict
from .listening.roster import Track
from .listening.ways import Listening


class Account(NamedTuple):
    version: int  # changes whenever the sources may
    listening: Listening
    look: Look
    live: Array
    weights: Array  # (channel,), or (channel, band)
    trust: float = 1.0
    sources: Separation | None = None  # as the last review found them
    wanted: int | None = None  # which of them is listened to
    response: Array | None = None  # that one's, on the live channels
    reviewed_at: int = 0  # samples since adaptation started
    is_moving: bool = False
    hears_target: bool = False
    verdict: Verdict | None = None  # the noise canceller's
    unchanged_for: int = 0  # samples
    outputs: tuple[Track | None, ...] = ()  # the separator's, whose weights are (channel, output)
