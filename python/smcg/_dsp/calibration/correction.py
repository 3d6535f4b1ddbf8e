"""Removes the channels' gains and delays from a stream."""

from __future__ import annotations

import math

import numpy as np

from ..._compute.jit import entry_point
from ..._compute.primitives import convolve
from ..._support.types import Array

_REACH, _KAISER = 32, 7.0  # of the interpolator each way. Its error is under -65 dB over 93% of the band


class Corrector:
    """Makes every channel as late as the latest, and a fraction of a sample costs _REACH more."""

    def __init__(self, gains: Array, delays: Array) -> None:
        self._factors, reach = (1 / gains).astype(np.complex64), _REACH if (delays % 1).any() else 0
        self.latency = math.ceil(max(delays.max(), 0)) + reach  # of a channel whose delay is 0
        added = self.latency - delays
        self.shifts = np.round(added).astype(int).tolist()
        lags = np.arange(-reach, reach + 1) - (added - self.shifts)[:, None]
        self._taps = (np.sinc(lags) * _kaiser(lags / (reach + 1))).astype(np.float32)
        self._pasts = [np.zeros(shift + reach, np.complex64) for shift in self.shifts]

    def correct(self, k: int, x: Array, out: Array) -> None:
        """The next samples of channel k."""
        if len(self._pasts[k]):
            joined = np.concatenate([self._pasts[k], x])
            self._pasts[k], x = joined[len(x) :], out
            _interpolate(out, joined, self._taps[k])
        np.multiply(x, self._factors[k], out)

    def corrected(self, x: Array) -> Array:
        out = np.empty(x.shape, np.complex64)
        with np.errstate(all="ignore"):
            for k, channel in enumerate(x):
                self.correct(k, channel, out[k])
        return out


def _kaiser(places: Array) -> Array:
    return np.i0(_KAISER * np.sqrt(1 - places**2)) / np.i0(_KAISER)


@entry_point
def _interpolate(out: Array, samples: Array, taps: Array) -> None:
    convolve(out, samples, taps)


def prepare() -> None:
    """Compile now, so that a stream need not wait for it."""
    Corrector(np.ones(2), np.array([0, 0.5])).corrected(np.zeros((2, 1), np.complex64))
