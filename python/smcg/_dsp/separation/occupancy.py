"""Where in the band a signal is, and for how much of the time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._support.types import Array

_OCCUPIED = 0.99  # of the power
_MOMENT = 32  # samples
_OFF = 1 / 30  # of its power while it is on


class Occupancy(NamedTuple):
    frequency: float  # cycles a sample
    bandwidth: float
    duty: float


def spectrum_of(y: Array) -> Array:
    """Along the last axis, as a mean over the first. White noise has its power in each bin."""
    window = np.hanning(y.shape[-1] + 2)[1:-1]
    return (abs(np.fft.fft(y * (window / np.linalg.norm(window)))) ** 2).mean(axis=0)


def occupancy(y: Array, noise: float, regular: int | None = None) -> Occupancy:
    """y: (snippet, sample), with so much noise, or 0 if unknown. The first `regular` were taken whatever was on."""
    spectrum, n = spectrum_of(y), y.shape[1]
    if (floor := float(np.quantile(spectrum, 0.1))) < spectrum.mean() / 2:  # the noise shows beside the signal
        noise = floor * (1 + 1.3 / np.sqrt(len(y)))
    excess = np.where(spectrum > noise * (1 + 5 / np.sqrt(len(y))), spectrum - noise, 0)
    excess = excess if excess.any() else spectrum + 1e-300
    # The band is a circle, which is opened opposite the signal; or at its edge, if the signal is all round.
    centre = excess @ np.exp(2j * np.pi * np.arange(n) / n) / excess.sum()
    first = round(np.angle(centre) / (2 * np.pi) * n * (abs(centre) > 0.1)) - n // 2
    shares = np.roll(excess, -first) / excess.sum()
    low, high = np.searchsorted(shares.cumsum(), [(1 - _OCCUPIED) / 2, (1 + _OCCUPIED) / 2])
    frequency = (shares @ (first + np.arange(n)) / n + 0.5) % 1 - 0.5
    return Occupancy(float(frequency), float(min(high - low + 1, n) / n), _duty(y, noise, regular or len(y)))


def _duty(y: Array, noise: float, regular: int) -> float:
    length = min(_MOMENT, y.shape[1])
    powers = (abs(y[:, : y.shape[1] // length * length]) ** 2).reshape(len(y), -1, length).mean(axis=2, dtype=float)
    peak = (powers**2).sum() / (powers.sum() + 1e-300)
    is_on = powers > min(max(_OFF * peak, 2 * noise), 0.4 * (peak + noise))
    return float(max(is_on[:regular].mean(), is_on.mean() / len(y)))
