"""Each channel's gain, phase and delay: measured from a reference, applied, saved and loaded."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ._dsp.calibration import reference
from ._dsp.calibration.correction import Corrector
from ._dsp.calibration.reference import CalibrationError
from ._io import calibration_files
from ._support import checks
from ._support.types import Array

__all__ = ["Calibration", "CalibrationError"]

_FilePath = str | os.PathLike[str]

_FEWEST_SAMPLES, _MOST_SAMPLES = 64, 2**20
_Label = TypeVar("_Label")


class Calibration:
    """The complex gain of each channel, and the samples by which it lags; apply() removes both."""

    def __init__(self, gains: ArrayLike, delays: ArrayLike | None = None) -> None:
        self._gains = checks.steering_vector("gains", gains, None)
        if not ((abs(self._gains) >= 1e-6) & (abs(self._gains) <= 1e6)).all():
            raise ValueError("gains must each have a magnitude from 1e-06 to 1e+06")
        self._delays = checks.finite_array("delays", np.zeros(len(self._gains)) if delays is None else delays, float)
        if self._delays.shape != self._gains.shape or abs(self._delays).max() > calibration_files.LONGEST_DELAY:
            raise ValueError(
                f"delays must be {len(self._gains)} numbers of samples, within {calibration_files.LONGEST_DELAY} of 0"
            )
        self._note = ""

    @classmethod
    def measure(cls, x: ArrayLike, steering: ArrayLike | None = None) -> Calibration:
        """From (m, n) samples of one source, 64 to 2^20 of them, relative to channel 0.

        `steering` is the ideal response to that source; None means a splitter, or a ULA's broadside.
        Raises CalibrationError if the source is weak or not alone, and says why.
        """
        x = checks.samples("x", x, None)
        checks.integer("the length of x", x.shape[1], _FEWEST_SAMPLES, _MOST_SAMPLES)
        ideal = np.ones(len(x)) if steering is None else checks.steering_vector("steering", steering, len(x))
        if not ideal.all():
            raise ValueError("steering must have no zero element")
        measured = reference.measure(x)
        response = measured.response / ideal
        calibration = cls(response / response[0], measured.delays)
        calibration._note = "" if measured.is_wide else "the reference is too narrow to show delays, as noise would"
        return calibration

    @classmethod
    def load(cls, path: _FilePath | Iterable[_FilePath], num_elements: int) -> Calibration:
        """From a file written by save(), or gr-doa's phase or antenna file. Several files are all applied."""
        m, paths = checks.element_count(num_elements), [path] if isinstance(path, (str, os.PathLike)) else path
        gains, delays = np.ones(m, complex), np.zeros(m)
        for each in paths:
            read = calibration_files.read(Path(each).expanduser(), m)
            gains, delays = gains * read[0], delays + read[1]
        return cls(gains, delays)

    def save(self, path: _FilePath) -> None:
        """Write a text file, atomically. It replaces an earlier calibration of ours, but no other file."""
        calibration_files.write(Path(path).expanduser(), self._gains, self._delays)

    def apply(self, x: ArrayLike) -> Array:
        """(m, n) samples with the channels' errors removed, as complex64. Zeros make up for what a delay moves out."""
        with np.errstate(all="ignore"):
            x = np.asarray(checks.samples("x", x, len(self._gains)), np.complex64)
        return next(self._applied_to([(None, x)]))[1]

    def _applied_to(self, pieces: Iterable[tuple[_Label, Array]]) -> Iterator[tuple[_Label, Array]]:
        """apply() for a stream in labelled pieces. Each comes out as long as it went in, once its end is known."""
        corrector, m = self._corrector(), len(self._gains)
        early, ready = corrector.latency, np.empty((m, 0), np.complex64)
        waiting: list[tuple[_Label, int]] = []
        for piece in itertools.chain(pieces, [None]):
            waiting += [(piece[0], piece[1].shape[1])] if piece else []
            late = corrector.corrected(piece[1] if piece else np.zeros((m, corrector.latency), np.complex64))
            ready, early = np.hstack([ready, late[:, early:]]), max(early - late.shape[1], 0)
            while waiting and waiting[0][1] <= ready.shape[1]:
                label, n = waiting.pop(0)
                yield label, np.ascontiguousarray(ready[:, :n])
                ready = ready[:, n:]

    def _corrector(self) -> Corrector:
        return Corrector(self._gains, self._delays)

    @property
    def gains(self) -> Array:
        """(m,) complex: each channel's gain, by which apply() divides it."""
        return self._gains.copy()

    @property
    def delays(self) -> Array:
        """The samples by which each channel lags, fractions included."""
        return self._delays.copy()

    def __repr__(self) -> str:
        channels = (
            f"{20 * np.log10(abs(g)):+.1f} dB {np.degrees(np.angle(g)):+.0f} deg" + (f" {d:+.3f} samples" if d else "")
            for g, d in zip(self._gains, self._delays, strict=True)
        )
        return f"<Calibration: {', '.join(channels)}>"
