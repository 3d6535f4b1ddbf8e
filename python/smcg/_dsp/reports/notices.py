"""Says each trouble of a running stream once, when it has lasted, and says when it has cleared."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._support.types import Array

_SECONDS, _IF_NO_RATE = 2.0, 2**17  # that a trouble must last; samples
_CLIPPED = 0.01  # of the values
LOOK = 2048  # samples, which show what is wrong with an input


class Trouble(NamedTuple):
    text: str
    cleared: str
    is_sure: bool = False  # then it need not last


@dataclass
class _Seen:
    trouble: Trouble
    first_at: int
    last_at: int
    is_told: bool = False


class Notices:
    def __init__(self, warn: Callable[[str], None], inform: Callable[[str], None]) -> None:
        self._warn, self._inform = warn, inform
        self._seen: dict[str, _Seen] = {}
        self._times_told: dict[str, int] = {}

    @property
    def standing(self) -> list[str]:
        return [seen.trouble.text for seen in list(self._seen.values()) if seen.is_told]

    def has_told(self, cleared: str) -> bool:
        return cleared in self._times_told

    def update(self, troubles: list[Trouble], position: int, sample_rate: float | None) -> None:
        """`troubles` are all that hold now. One that keeps coming back must last twice as long each time."""
        present = {trouble.cleared: trouble for trouble in troubles}
        for key, trouble in present.items():
            self._seen.setdefault(key, _Seen(trouble, position, position)).last_at = position
        for key, seen in list(self._seen.items()):
            times = self._times_told.get(key, 0)
            patience = patience_at(sample_rate) * 2 ** max(times - seen.is_told, 0)
            patience *= not (seen.trouble.is_sure and times - seen.is_told < 2)
            if key in present and not seen.is_told and position - seen.first_at >= patience:
                seen.trouble, seen.is_told, self._times_told[key] = present[key], True, times + 1
                self._warn(seen.trouble.text)
            elif key not in present and position - seen.last_at >= patience * seen.is_told:
                del self._seen[key]
                if seen.is_told:
                    self._inform(key)


def patience_at(sample_rate: float | None) -> int:
    return math.ceil(_SECONDS * sample_rate) if sample_rate else _IF_NO_RATE


def of_dead(channels: list[int] | tuple[int, ...]) -> list[Trouble]:
    cure = "check its antenna, cable and gain"
    return [
        Trouble(f"channel {k} is dead and is left out; {cure}", f"channel {k} is in use again", True) for k in channels
    ]


def of_input(x: Array) -> list[Trouble]:
    """x: (channel, sample)."""
    if x.shape[1] < LOOK // 4:
        return []
    values = abs(np.concatenate([x.real, x.imag], axis=1))
    if not (np.isfinite(values) & (values > 0)).any():
        text = "the input holds only zeros or NaN; check the radio, and whatever stands between it and here"
        return [Trouble(text, "the input is back")]
    if any(map(_clips, values)):
        return [Trouble("the input clips, which spoils the nulls; lower the radio's gain", "the input no longer clips")]
    return []


def _clips(values: Array) -> bool:
    """Clipping piles values up at the top, where noise has the fewest, however coarse its steps are."""
    at_top = values == values.max()
    if at_top.mean() < _CLIPPED:
        return False
    levels, counts = np.unique(values, return_counts=True)
    return bool(len(levels) > 16 and counts[-1] > 3 * counts[:-1].max(initial=0, where=levels[:-1] > levels[-1] / 2))
