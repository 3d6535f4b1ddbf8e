"""Each channel's gain and delay from samples of one source; or the reason why they cannot be trusted."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._support.types import Array
from .delays import best_lag, fractional_delay, longest_lag, whole_delay

_LEAST_COHERENCE = 0.75  # share of a channel's power that the others explain; an SNR of 5 to 8 dB
_FEWEST_GOOD = 64  # samples
_AT_0_HZ = "looks like the receivers' DC offset. Tune the radio or the reference some kHz away"


class CalibrationError(ValueError):
    """The reference cannot be trusted. If channels are too far apart, `delays` has how far each lags channel 0."""

    def __init__(self, message: str, delays: Iterable[int] = ()) -> None:
        super().__init__(message)
        self.delays = tuple(delays)


class Measured(NamedTuple):
    response: Array
    delays: Array  # samples by which each channel lags channel 0
    is_wide: bool  # enough to show delays


def measure(x: Array) -> Measured:
    x = _without_bad_samples(x)
    # A receiver's DC offset is perfectly coherent and says nothing about the antennas.
    offsets = x.mean(axis=1, keepdims=True, dtype=complex)
    varying = x - offsets
    amplitudes = np.linalg.norm(varying, axis=1)
    is_constant = abs(offsets[:, 0]) * np.sqrt(x.shape[1]) > amplitudes
    silent = np.flatnonzero(amplitudes <= 1e-5 * max(amplitudes.max(), float(abs(x).max())))
    if len(silent):
        cause = f"a carrier at 0 Hz {_AT_0_HZ}" if is_constant.all() else "check its cable and gain"
        raise CalibrationError(f"channel {silent[0]} is silent or constant; {cause}")
    unit = varying / amplitudes[:, None]
    whole = np.array([whole_delay(unit[0], channel) for channel in unit])
    length = x.shape[1] - np.ptp(whole)
    if length < 32:
        raise CalibrationError(
            f"the channels are {np.ptp(whole)} samples apart; measure over more samples", whole.tolist()
        )
    aligned = np.array(
        [channel[start : start + length] for channel, start in zip(varying, whole - whole.min(), strict=True)]
    )
    slopes = [fractional_delay(aligned[0], channel) for channel in aligned[1:]]
    fractions = np.array([0, *(slope or 0.0 for slope in slopes)])
    if fractions.any():
        aligned = np.fft.ifft(np.fft.fft(aligned) * np.exp(2j * np.pi * np.outer(fractions, np.fft.fftfreq(length))))
    amplitudes = np.linalg.norm(aligned, axis=1) + 1e-300
    common, coherence = _common_response(aligned / amplitudes[:, None])
    if coherence.min() < _LEAST_COHERENCE:
        raise CalibrationError(
            f"the reference is at 0 Hz, where it {_AT_0_HZ}" if is_constant.all() else _cause(unit, coherence)
        )
    return Measured(common * amplitudes, whole + fractions, None not in slopes)


def _without_bad_samples(x: Array) -> Array:
    """Those at the ends are cut off. The others become the mean, so that the channels keep their delays."""
    is_good = np.isfinite(x).all(axis=0)
    if len(good := np.flatnonzero(is_good)) < min(_FEWEST_GOOD, x.shape[1]):
        raise CalibrationError("the reference holds little but NaN or infinite samples; check the source")
    return np.where(is_good, x, x[:, good].mean(axis=1, keepdims=True))[:, good[0] : good[-1] + 1]


def _common_response(unit: Array) -> tuple[Array, Array]:
    """How much of one common signal each unit-energy channel holds; and the share of each that the others explain."""
    C = unit @ unit.conj().T
    u = np.linalg.eigh(C)[1][:, -1]
    others = u[:, None] * (1 - np.eye(len(u)))  # column k: the weights that combine all channels but k
    return u, abs((C @ others).diagonal()) ** 2 / np.maximum((others.conj().T @ C @ others).diagonal().real, 1e-12)


def _cause(unit: Array, coherence: Array) -> str:
    k = len(unit) - 1 - int(coherence[::-1].round(3).argmin())
    j = int(np.argmax(np.where(np.arange(len(unit)) == k, -1, coherence)))
    n, shared = unit.shape[1], best_lag(unit[j], unit[k])[1]
    if best_lag(unit[j], unit[k].conj())[1] > max(2 * shared, 0.5):
        return f"channel {k} has I and Q swapped, against channel {j}; put a Swap IQ block in its path"
    beats = abs(np.fft.fft(unit[k] * unit[j].conj(), 4 * n)) ** 2
    if beats.max() > max(1.2 * shared, 0.5):
        offset = np.fft.fftfreq(4 * n)[beats.argmax()]
        return f"channel {k} is {offset:+.2g} cycles a sample off channel {j}; give the radios one clock and one tuning"
    if shared < 50 / n:
        return (
            f"the reference is too weak or incoherent: channel {k} shares nothing with the others at any delay up to "
            f"{longest_lag(n)} samples. Check that it is on, and alone. If the channels may be further apart than "
            "that, measure over more samples"
        )
    return (
        f"the reference is too weak or incoherent: channel {k} shares {coherence[k]:.0%} of its power with the others, "
        f"and {_LEAST_COHERENCE:.0%} is needed. Make the reference 10 dB or more stronger than everything else"
    )
