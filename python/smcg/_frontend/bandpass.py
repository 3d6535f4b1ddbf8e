"""Keeps one station's part of the band, alike on all channels, at the same rate and in line with the input."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from typing import TypeVar

import numpy as np

from .._support.types import Array

Label = TypeVar("Label")
_ROOM, _NARROWEST = 0.6, 0.001  # of the bandwidth, to each side; cycles a sample
_BETA, _TAPS_A_TRANSITION = 8.0, 5.0  # Kaiser's window for 80 dB


def bandpassed(
    pieces: Iterable[tuple[Label, Array]], frequency: float, bandwidth: float
) -> Iterator[tuple[Label, Array]]:
    """Each piece keeps its label and its length."""
    transition = max(bandwidth, _NARROWEST) / 3
    cutoff, half = _ROOM * max(bandwidth, _NARROWEST) + transition / 2, int(_TAPS_A_TRANSITION / transition / 2)
    if cutoff >= 0.5:
        yield from pieces
        return
    lags = np.arange(-half, half + 1)
    taps = np.sinc(2 * cutoff * lags) * np.kaiser(len(lags), _BETA)
    taps = taps / taps.sum() * np.exp(2j * np.pi * frequency * lags)
    waiting: deque[tuple[Label, int]] = deque()
    held: Array = np.empty(0)  # from `half` samples before the first piece that waits
    for label, x in pieces:
        before = held if held.size else np.zeros((len(x), half), np.complex64)
        held = np.hstack([before, np.nan_to_num(x, posinf=0, neginf=0)])
        waiting.append((label, x.shape[1]))
        while waiting and held.shape[1] >= waiting[0][1] + 2 * half:
            label, n = waiting.popleft()
            yield label, _convolved(held[:, : n + 2 * half], taps)
            held = held[:, n:]
    for label, n in waiting:
        yield label, _convolved(np.pad(held, ((0, 0), (0, half)))[:, : n + 2 * half], taps)
        held = held[:, n:]


def _convolved(x: Array, taps: Array) -> Array:
    size = -(-x.shape[1] // 4096) * 4096
    return np.fft.ifft(np.fft.fft(x, size) * np.fft.fft(taps, size))[:, len(taps) - 1 : x.shape[1]].astype(np.complex64)
