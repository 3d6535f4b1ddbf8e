"""Checks the channels, and lines up those that start or slip apart. Channel 0 keeps its time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..._support.types import Array
from ...recordings import Segment
from .channels import LEAST_LAG, ChannelCheck, Fault

_GLANCES = 2**12, 2**17  # samples from one of the check's to the next, at first and later
_RUN, _LONGEST_WAIT = 2**15, 2**20  # samples that are correlated; between two such runs
_WINDOW = np.hanning(_RUN).astype(np.float32)
_OUTSTANDING = 4.0  # a true lag's correlation over the best near 0, which is about 3 standard deviations of noise


def lags_of(x: Array) -> Array:
    """By how many samples each channel is behind the first, or 0 if that is not plain (Knapp and Carter 1976).

    The phase transform gives each frequency one vote, so a wide noise decides and strong carriers do not.
    """
    with np.errstate(all="ignore"):
        spectra = np.fft.fft(np.nan_to_num(x, posinf=0, neginf=0) * _WINDOW)
        cross = spectra[1:] * spectra[0].conj()
        correlations = np.fft.fftshift(abs(np.fft.ifft(np.nan_to_num(cross / abs(cross)))), axes=1)
    near = correlations[:, _RUN // 2 - LEAST_LAG + 1 : _RUN // 2 + LEAST_LAG].max(axis=1)
    is_plain = correlations.max(axis=1) > _OUTSTANDING * np.maximum(near, 3 / np.sqrt(_RUN))
    return np.concatenate([[0], (correlations.argmax(axis=1) - _RUN // 2) * is_plain])


class Aligner:
    def __init__(self, m: int, tell: Callable[[Fault], None]) -> None:
        self._check, self._tell, self._position = ChannelCheck(m, *_GLANCES), tell, 0
        self._waiting = [np.empty(0, np.complex64)] * m  # each channel's samples that are ahead of the others'
        self._owed = np.zeros(m, int)  # each channel's samples that are still to be dropped
        self._run, self._filled = np.empty((m, _RUN), np.complex64), 0
        self._due_at, self._wait = 0, _RUN  # the next run's start
        self._suspected: list[Fault] = []  # slips that the check has seen, until a run has judged them

    def pieces(self, pieces: Iterable[tuple[Segment, Array]]) -> Iterator[tuple[Segment, Array]]:
        segment, tuned = None, None
        for segment, x in pieces:
            if not segment.is_valid or segment.frequency != tuned:
                self._restart(self._position + x.shape[1] * (not segment.is_valid))
            tuned, is_untouched = segment.frequency, not (self._owed.any() or any(map(len, self._waiting)))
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
                self._tell(fault)
        if (start := max(self._due_at - self._position, 0)) >= self._ready:
            return False
        count = min(_RUN - self._filled, self._ready - start)
        self._run[:, self._filled : self._filled + count] = self._rows(start, start + count)
        self._filled, end = self._filled + count, self._position + start + count
        if self._filled < _RUN:
            return False
        if (lags := lags_of(self._run)).any():
            self._move(lags, start, min([end - _RUN, *(fault.offset for fault in self._suspected)]))
            return True
        if self._suspected and end - _RUN < self._suspected[-1].offset + _RUN:  # that run may have held the slip
            self._due_at, self._filled = end, 0
            return False
        while self._suspected:
            self._tell(self._suspected.pop())
        self._due_at, self._filled, self._wait = end + self._wait, 0, min(2 * self._wait, _LONGEST_WAIT)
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
