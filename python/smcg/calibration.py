"""Each channel's gain and phase: measured from a reference, applied, saved and loaded."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ._support import calibration_files, checks
from ._support.types import Array

__all__ = ["Calibration", "CalibrationError"]

_FilePath = str | os.PathLike[str]

_FEWEST_SAMPLES, _MOST_SAMPLES = 64, 2**20
_LEAST_COHERENCE = 0.75  # share of a channel's power that the others explain; an SNR of 5 to 8 dB


class CalibrationError(ValueError):
    """The reference cannot be trusted. If channels are apart, `delays` has how many samples each lags channel 0."""

    def __init__(self, message: str, delays: Iterable[int] = ()) -> None:
        super().__init__(message)
        self.delays = tuple(delays)


class Calibration:
    """The complex gain of each channel, which apply() divides out."""

    def __init__(self, gains: ArrayLike) -> None:
        self._gains = checks.steering_vector("gains", gains, None)
        if not ((abs(self._gains) >= 1e-6) & (abs(self._gains) <= 1e6)).all():
            raise ValueError("gains must each have a magnitude from 1e-06 to 1e+06")

    @classmethod
    def measure(cls, x: ArrayLike, steering: ArrayLike | None = None) -> Calibration:
        """From (m, n) samples of one source, 64 to 2^20 of them, relative to channel 0.

        `steering` is the ideal response to that source; None means a splitter, or a ULA's broadside.
        Raises CalibrationError if the source is weak, not alone, or not aligned in time across channels.
        """
        x = checks.samples("x", x, None)
        checks.integer("the length of x", x.shape[1], _FEWEST_SAMPLES, _MOST_SAMPLES)
        ideal = np.ones(len(x)) if steering is None else checks.steering_vector("steering", steering, len(x))
        if not ideal.all():
            raise ValueError("steering must have no zero element")
        unit, amplitudes = _normalised(x)
        _require_aligned(unit)
        response = _common_response(unit) * amplitudes / ideal
        return cls(response / response[0])

    @classmethod
    def load(cls, path: _FilePath | Iterable[_FilePath], num_elements: int) -> Calibration:
        """From a file written by save(), or gr-doa's phase or antenna file. Several files are all applied."""
        m, paths = checks.element_count(num_elements), [path] if isinstance(path, (str, os.PathLike)) else path
        return cls(np.prod([np.ones(m), *(calibration_files.read(Path(p).expanduser(), m) for p in paths)], axis=0))

    def save(self, path: _FilePath) -> None:
        """Write a text file, atomically. It replaces an earlier calibration of ours, but no other file."""
        calibration_files.write(Path(path).expanduser(), self._gains)

    def apply(self, x: ArrayLike) -> Array:
        """(m, n) samples with the channels' errors removed, as complex64."""
        with np.errstate(all="ignore"):
            x = np.asarray(checks.samples("x", x, len(self._gains)), np.complex64)
            return x * (1 / self._gains).astype(np.complex64)[:, None]

    @property
    def gains(self) -> Array:
        return self._gains.copy()

    def __repr__(self) -> str:
        channels = (f"{20 * np.log10(abs(g)):+.1f} dB {np.degrees(np.angle(g)):+.0f} deg" for g in self._gains)
        return f"<Calibration: {', '.join(channels)}>"


def _normalised(x: Array) -> tuple[Array, Array]:
    """Each channel at unit energy, and what it was divided by."""
    if not np.isfinite(x).all():
        raise CalibrationError("the reference holds NaN or infinite samples; check the source and calibrate again")
    # A receiver's DC offset is perfectly coherent and says nothing about the antennas.
    varying = x - x.mean(axis=1, keepdims=True, dtype=complex)
    amplitudes = np.linalg.norm(varying, axis=1)
    silent = np.flatnonzero(amplitudes <= 1e-5 * max(amplitudes.max(), float(abs(x).max())))
    if len(silent):
        raise CalibrationError(
            f"channel {silent[0]} is silent or constant; check its cable, and keep a reference tone away from 0 Hz"
        )
    return varying / amplitudes[:, None], amplitudes


def _require_aligned(unit: Array) -> None:
    n = unit.shape[1]
    lags, first = np.arange(-(n // 2), n // 2 + 1), np.fft.fft(unit[0], 2 * n).conj()
    delays = []
    for channel in unit:
        correlation = abs(np.fft.ifft(np.fft.fft(channel, 2 * n) * first))
        best = int(lags[correlation[lags].argmax()])
        there, here = correlation[best] * n / (n - abs(best)), correlation[0]
        # A tone correlates at every lag, and then a delay is only a phase.
        delays.append(best if there**2 > 0.5 and 1 - here**2 > 1.5 * (1 - there**2) + 0.005 else 0)
    if any(delays):
        apart = [f"channel {k} is {abs(d)} {'behind' if d > 0 else 'ahead'}" for k, d in enumerate(delays) if d]
        raise CalibrationError(
            f"the channels are whole samples apart: against channel 0, {', '.join(apart)}. "
            f"Delay the channels by {[max(delays) - d for d in delays]} samples and calibrate again",
            delays,
        )


def _common_response(unit: Array) -> Array:
    """How much of one common signal each unit-energy channel holds, and at what phase."""
    C = unit @ unit.conj().T
    u = np.linalg.eigh(C)[1][:, -1]
    others = u[:, None] * (1 - np.eye(len(u)))  # column k: the weights that combine all channels but k
    explained = abs((C @ others).diagonal()) ** 2
    coherence = explained / np.maximum((others.conj().T @ C @ others).diagonal().real, 1e-12)
    if coherence.min() < _LEAST_COHERENCE:
        raise CalibrationError(
            f"the reference is too weak or incoherent: channel {coherence.argmin()} shares {coherence.min():.0%} of "
            f"its power with the others, and {_LEAST_COHERENCE:.0%} is needed. Make the reference 10 dB or more "
            "stronger than everything else, keep it away from 0 Hz, and check that the radios share a clock"
        )
    return u
