"""How late each channel is, by cross-correlation with channel 0."""

from __future__ import annotations

import numpy as np

from ..._support.types import Array

_LEAST_OVERLAP = 8  # a delay must leave one in so many samples in common
_NARROWEST = 0.005  # rms bandwidth in cycles a sample; across less, a delay is only a phase
_SIGNIFICANT, _NEGLIGIBLE = 5.0, 0.002  # standard deviations, and samples


def longest_lag(n: int) -> int:
    return n - max(n // _LEAST_OVERLAP, min(n // 2, 64))


def best_lag(first: Array, other: Array) -> tuple[int, float, float]:
    """The lag at which two streams of unit energy agree best, and the share that is common there and at 0."""
    n = len(first)
    lags = np.arange(-longest_lag(n), longest_lag(n) + 1)
    correlation = abs(np.fft.ifft(np.fft.fft(other, 2 * n) * np.fft.fft(first, 2 * n).conj()))
    best = int(lags[correlation[lags].argmax()])
    return best, float(correlation[best] * n / (n - abs(best))) ** 2, float(correlation[0]) ** 2


def whole_delay(first: Array, other: Array) -> int:
    lag, there, here = best_lag(first, other)
    # A tone correlates at every lag.
    return lag if there > 0.3 and 1 - here > 1.5 * (1 - there) + 0.005 else 0


def fractional_delay(first: Array, other: Array) -> float | None:
    """By the slope of the phase between nearly aligned streams; 0 if chance explains it, None if they are narrow."""
    n, frequencies = len(first), np.fft.fftfreq(len(first))
    a, b = (np.fft.fft(stream * np.hanning(n)) for stream in (first, other))
    # Only where the reference is: elsewhere noise would add to the slope.
    width = max(n // 256, 1)
    level = np.convolve(np.pad(abs(a * b), width, "wrap"), np.ones(2 * width + 1), "valid")
    inside = level > level.max() / 20
    cross, f = (b * a.conj())[inside], frequencies[inside]
    weights = abs(cross) / abs(cross).sum()
    f = f - weights @ f
    spread = weights @ f**2
    if spread < _NARROWEST**2:
        return None
    starts = np.linspace(-4, 4, 33)
    delay = float(starts[np.argmax([abs(cross @ np.exp(2j * np.pi * f * start)) for start in starts])])
    for _ in range(3):  # weighted least squares on what is left of the phase
        turned = cross * np.exp(2j * np.pi * f * delay)
        left = np.angle(turned * turned.sum().conj())
        delay -= (weights * f) @ left / (2 * np.pi * spread)
    # The window makes about two neighbouring bins alike.
    deviation = np.sqrt(2 * ((weights * f * left) ** 2).sum()) / (2 * np.pi * spread)
    return delay if abs(delay) > max(_SIGNIFICANT * deviation, _NEGLIGIBLE) else 0.0
