"""Checks the channels, and lines up those that start or slip apart. Channel 0 keeps its time."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy import fft

from ..._support.types import Array
from ..segment import Segment
from .channel_check import LEAST_LAG, ChannelCheck, Fault

_GLANCES = 2**12, 2**17  # samples from one of the check's to the next, at first and later
_RUN, _LONGEST_WAIT = 2**15, 2**19  # samples that are correlated; between two such runs, for each channel
_LONG_RUN, _LONG_RUNS = 2**18, 2  # after a start, where a short one shows nothing. An RSPduo's buffer holds 2**16
_UNKNOWN = (
    "the channels share no wide signal or noise, so it cannot be seen whether they are in step. That is normal on a "
    "quiet band; otherwise check their antennas and their common clock"
)
_OUTSTANDING = 4.0  # a true lag's correlation over the best near 0, which is about 3 standard deviations of noise


def lags_of(x: Array) -> tuple[Array, bool]:
    """By how many samples each channel is behind the first, or 0 if that is not plain; and whether all show a peak.

    The phase transform gives each frequency one vote, so a wide noise decides and strong carriers do not (Knapp and
    Carter 1976). Equation (35).
    """
    n, lags, are_known = x.shape[1], np.zeros(len(x), int), True
    window, chance = _window(n), 3 / np.sqrt(n)
    with np.errstate(all="ignore"):
        spectra = (fft.fft(_finite(row) * window, overwrite_x=True) for row in x)
        first = _phases(next(spectra)).conj()
        for k, spectrum in enumerate(spectra, 1):
            correlation = fft.ifft(_phases(spectrum) * first, overwrite_x=True)
            powers = fft.fftshift(correlation.real**2 + correlation.imag**2)
            near = np.sqrt(powers[n // 2 - LEAST_LAG + 1 : n // 2 + LEAST_LAG].max())
            if np.sqrt(powers.max()) > _OUTSTANDING * max(near, chance):
                lags[k] = powers.argmax() - n // 2
            are_known &= bool(lags[k] or near > 2 * chance)
    return lags, are_known


def _finite(row: Array) -> Array:
    return row if np.isfinite(row.sum()) else np.nan_to_num(row, posinf=0, neginf=0)


def _phases(spectrum: Array) -> Array:
    return spectrum * (1 / np.sqrt(spectrum.real**2 + spectrum.imag**2 + 1e-37))


@functools.cache
def _window(n: int) -> Array:
    return np.hanning(n).astype(np.float32)


class Aligner:
    def __init__(self, m: int, tell: Callable[[Fault], None], inform: Callable[[str], None] | None = None) -> None:
        """`inform` is told once whether they are in step."""
        self._inform, self._long_runs = inform, _LONG_RUNS
        self._check, self._tell, self._position = ChannelCheck(m, *_GLANCES), tell, 0
        self._waiting = [np.empty(0, np.complex64)] * m  # each channel's samples that are ahead of the others'
        self._owed = np.zeros(m, int)  # each channel's samples that are still to be dropped
        self._run, self._filled = np.empty((m, _RUN), np.complex64), 0
        self._due_at, self._wait = 0, _RUN  # the next run's start
        self._suspected: list[Fault] = []  # slips that the check has seen, until a run has judged them

    def pieces(self, pieces: Iterable[tuple[Segment, Array]]) -> Iterator[tuple[Segment, Array]]:
        segment, last = None, None
        for segment, x in pieces:
            if not segment.is_valid or (segment.frequency, segment.global_index) != last:
                self._restart(self._position + x.shape[1] * (not segment.is_valid))
            last = segment.frequency, segment.global_index
            is_untouched = not (self._owed.any() or any(map(len, self._waiting)))
            self._waiting = list(x) if is_untouched else list(map(np.concatenate, zip(self._waiting, x, strict=True)))
            self._drop_owed()
            is_untouched &= not (segment.is_valid and self._examine())
            n = self._ready
            yield segment, x if is_untouched else self._rows(0, n)
            self._waiting, self._position = [row[n:] for row in self._waiting], self._position + n
        for fault in (*self._suspected, *self._check.finish()):
            self._tell(fault)
        if segment and (n := len(self._waiting[0])):
            yield segment, np.array([np.pad(row[:n], (0, max(n - len(row), 0))) for row in self._waiting])

    @property
    def _ready(self) -> int:
        return min(map(len, self._waiting))

    def _rows(self, start: int, stop: int) -> Array:
        return np.array([row[start:stop] for row in self._waiting])

    def _restart(self, position: int) -> None:
        self._check.restart(position)
        self._due_at, self._wait, self._filled, self._suspected = position, _RUN, 0, []
        self._long_runs = _LONG_RUNS
        self._resize(_RUN)

    def _resize(self, length: int) -> None:
        if self._run.shape[1] != length:
            self._run = np.empty((len(self._run), length), np.complex64)

    def _drop_owed(self) -> None:
        counts = np.minimum(self._owed, [len(row) for row in self._waiting])
        self._waiting = [row[count:] for row, count in zip(self._waiting, counts, strict=True)]
        self._owed -= counts

    def _examine(self) -> bool:
        """Returns whether the channels have been moved."""
        for fault in self._check.see(self._position, self._ready, self._rows):
            if fault.kind == "slipped":
                self._suspected.append(fault)
                self._due_at = self._due_at if self._filled else min(self._due_at, self._position + self._ready - _RUN)
            else:
                self._long_runs = max(self._long_runs, fault.kind == "unshared")  # it may have slipped far
                self._tell(fault)
        if (start := max(self._due_at - self._position, 0)) >= self._ready:
            return False
        length = self._run.shape[1]
        count = min(length - self._filled, self._ready - start)
        self._run[:, self._filled : self._filled + count] = self._rows(start, start + count)
        self._filled, end = self._filled + count, self._position + start + count
        if self._filled < length:
            return False
        lags, are_known = lags_of(self._run)
        if lags.any():
            self._move(lags, start, min([end - length, *(fault.offset for fault in self._suspected)]))
            return True
        looks_further = not are_known and self._long_runs > 0
        self._resize(_LONG_RUN if looks_further else _RUN)
        if looks_further:
            self._due_at, self._filled, self._long_runs = end, 0, self._long_runs - 1
            return False
        if self._inform and not self._suspected:
            self._inform("the channels are in step" if are_known else _UNKNOWN)
        self._inform, self._long_runs = None, 0
        if self._suspected and end - _RUN < self._suspected[-1].offset + _RUN:  # that run may have held the slip
            self._due_at, self._filled = end, 0
            return False
        while self._suspected:
            self._tell(self._suspected.pop())
        self._due_at, self._filled, self._wait = (
            end + self._wait,
            0,
            min(2 * self._wait, _LONGEST_WAIT * len(self._run)),
        )
        return False

    def _move(self, lags: Array, at: int, since: int) -> None:
        """From that place among the waiting samples, a late channel drops some and an early one gets zeros."""
        for k in np.flatnonzero(lags).tolist():
            before, after = np.split(self._waiting[k], [at])
            self._waiting[k] = np.concatenate([before, np.zeros(max(-lags[k], 0), np.complex64), after])
            self._waiting[k] = np.delete(self._waiting[k], np.s_[at : at + max(lags[k], 0)])
            self._owed[k] += max(lags[k] - len(after), 0)
        k = int(np.flatnonzero(lags)[0])
        is_first_s = len(lags) > 2 and (lags[1:] == lags[k]).all()
        self._tell(Fault("mended", (0, k) if is_first_s else (k, 0), since, int(-lags[k] if is_first_s else lags[k])))
        self._restart(self._position + self._ready)
