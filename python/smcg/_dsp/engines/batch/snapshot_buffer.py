"""The samples that a batch estimate works from, and which of them still describe the scene.

The fresh snippets are the yardstick. An older record that stands out from them holds a source that has gone, and is
set aside, unless that source has gone and come back before.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from ...._compute.statistics import covariances, snapshot_powers
from ...._support.types import Array
from ...separation import TrainingSet
from ..frames import LONGEST_SPIKE
from .recorder import FRESH, FRESH_SNIPPETS, SNIPPET, Recorder, pace

_SNIPPETS, _RENEWED, _SCATTERED = 48, 32, 16  # records. So many snippets are renewed from one batch to the next
_PAST_BATCHES = 16
_PRESENT, _ABSENT = 4.0, 2.0  # a record's power in some direction, over the fresh snippets'
_LOUDEST = 1e6  # times the median record's power; more would round the others away


class SnapshotBuffer:
    def __init__(self, m: int) -> None:
        self._samples = np.full((_SNIPPETS + _SCATTERED, m, SNIPPET), np.complex64(0))  # touched now, not in the stream
        self.snippets = Recorder.into(self._samples[:_SNIPPETS], _RENEWED, scatters=False)
        self.scattered = Recorder.into(self._samples[_SNIPPETS:], _SCATTERED, scatters=True)
        self._returning = np.zeros(0, np.int64)  # the indices of the snippets whose source has come back
        self._moved_at = 0
        self._past: deque[tuple[int, Array]] = deque(
            maxlen=_PAST_BATCHES
        )  # each one's newest snippet: index, covariance

    def pace(self, index: int, batch_at: int) -> None:
        for recorder in (self.snippets, self.scattered):
            pace(recorder.head, len(recorder.free), index, batch_at)

    def forget(self) -> None:
        """The scene has moved, so the records so far will not hold again."""
        self._returning, self._moved_at = self._returning[:0], self.snippets.log[:, 1].max()
        self._past.clear()

    def training(
        self, live: Array, index: int, memory: tuple[float, float], steering: Array, wanted: Array
    ) -> TrainingSet | None:
        """The records that still hold, on the live channels; None if all are silent. Decides which are kept.

        `memory` is how many samples it looks back, and the count of updates before which all is forgotten.
        `wanted` has a column for each wanted source: its response times its amplitude. They never count as gone.
        """
        if not self.snippets.log.any():  # no record is whole yet
            x, C = _cleaned(self.snippets.current[None, live, : self.snippets.head.filled], np.arange(1))
            return TrainingSet(x, x[0], C[0], index) if C.any() else None
        slots, log, C, x = self._records(live)
        (_, indices, updates), is_snippet = log.T, slots < _SNIPPETS
        if not is_snippet.any():
            return None
        allowance = _SNIPPETS * wanted[live] @ wanted[live].conj().T  # as if all its power were in one snippet
        recent, holds = self._decide(log, is_snippet, _is_brief(x, slots), C, allowance, steering[live], index)
        remembered = recent | ((indices > max(index - memory[0], self._moved_at)) & (updates >= memory[1]))
        self._keep_rarest(slots[is_snippet & remembered], C[is_snippet & remembered])
        used = remembered & holds
        used &= (log[:, 0] >= index - 1.5 * memory[0]) | (slots == slots[used & is_snippet][-1])  # even recent ones
        in_runs = used & is_snippet
        snippets, mean_index = x[slots[in_runs]], int(indices[in_runs].sum() // np.count_nonzero(in_runs))
        snapshots = _snapshots(x[slots[used & ~is_snippet]], snippets)
        covariance = C[used].sum(axis=0) / np.count_nonzero(used)
        return TrainingSet(snippets, snapshots, covariance, max(2 * (index - mean_index), snippets[:, 0].size))

    def _records(self, live: Array) -> tuple[Array, ...]:
        """The slots, log and covariances of the records that are not silent, oldest first; and all slots' samples."""
        log = np.concatenate([self.snippets.log, self.scattered.log])
        slots = log[:, 1].argsort(kind="stable")[np.count_nonzero(log[:, 1] == 0) :]
        x, C = _cleaned(self._samples if live.all() else np.ascontiguousarray(self._samples[:, live]), slots)
        sounding = _traces(C) > 0
        return slots[sounding], log[slots[sounding]], C if sounding.all() else C[sounding], x

    def _decide(
        self, log: Array, is_snippet: Array, brief: Array, C: Array, allowance: Array, steering: Array, index: int
    ) -> tuple[Array, Array]:
        """Which records are recent, and which hold for the present scene."""
        starts, indices, _ = log.T
        usual = np.flatnonzero(is_snippet & ~brief if (is_snippet & ~brief).any() else is_snippet)
        recent = indices >= min(index - FRESH, indices[usual[-FRESH_SNIPPETS:][0]])
        fresh = usual[recent[usual]]
        self._past.append((indices[fresh[-1]], C[fresh[-1]].copy()))
        if recent.all() and not brief.any():
            return recent, recent
        past_indices, past = map(np.array, zip(*self._past, strict=True))

        present = C[fresh].sum(axis=0) / len(fresh)
        whiten = np.linalg.inv(np.linalg.cholesky(_regular(present + allowance)))
        whitened = whiten @ np.concatenate([C, past]) @ whiten.conj().T
        overlap = _overlaps(whitened)[: len(C)]
        stands_out = overlap.diagonal() > _PRESENT
        comes_back = _comes_back(
            overlap, np.concatenate([starts, past_indices - SNIPPET]), np.concatenate([indices, past_indices])
        )
        returning = (stands_out & comes_back) | (is_snippet & (indices[:, None] == self._returning).any(axis=1))
        if returning.any():  # what no weights can null is not worth remembering: another gain, or one's own transmitter
            least = _capon(np.concatenate([present[None], C[returning]]), steering)
            returning[returning] = least[1:] < _PRESENT**2 * least[0]
        self._returning = indices[is_snippet & returning]
        lone_spike = brief & (np.count_nonzero(overlap[:, np.flatnonzero(is_snippet)] > _PRESENT, axis=1) < 2)
        holds = ~stands_out | returning | (recent & ~lone_spike)
        holds[fresh] = True
        return recent, holds

    def _keep_rarest(self, slots: Array, C: Array) -> None:
        """A source that is seldom on would soon be overwritten, so the snippets of highest leverage stay."""
        if len(slots) > _SNIPPETS - _RENEWED:
            leverage = np.einsum("ij,kji->k", np.linalg.inv(_regular(C.sum(axis=0))), C).real
            slots = slots[(-leverage).argsort()[: _SNIPPETS - _RENEWED]]
        order = self.snippets.log[:, 1].astype(float)
        order[slots] = np.inf
        self.snippets.free[:], self.snippets.head.turn = order.argsort(kind="stable")[:_RENEWED], 0


def _cleaned(x: Array, slots: Array) -> tuple[Array, Array]:
    """The records without samples that are not finite, and none too loud; and the covariances of those slots."""
    C = covariances(x, slots)
    if not np.isfinite(C).all():
        x = np.where(np.isfinite(x).all(axis=1, keepdims=True), x, np.complex64(0))
        C = covariances(x, slots)
    powers = _traces(C)
    loudest = _LOUDEST * np.sort(powers)[-1 - np.count_nonzero(powers) // 2]
    if powers.max() > loudest:
        x, scales = x.copy(), loudest / np.maximum(powers, loudest)
        x[slots], C = x[slots] * np.sqrt(scales)[:, None, None], C * scales[:, None, None]
    return x, C


def _traces(C: Array) -> Array:
    return C.trace(axis1=1, axis2=2).real


def _regular(C: Array) -> Array:
    return C + 1e-12 * C.trace(axis1=-2, axis2=-1).real[..., None, None] * np.eye(C.shape[-1])


def _capon(C: Array, steering: Array) -> Array:
    """The least output power that each covariance allows."""
    return 1 / (np.linalg.inv(_regular(C)) @ steering @ steering.conj()).real


def _is_brief(x: Array, slots: Array) -> Array:
    """Whether a few samples hold most of each record's energy."""
    powers = snapshot_powers(x, slots)
    return ~(powers.sum(axis=1) > 2 * LONGEST_SPIKE * powers.max(axis=1))


def _overlaps(whitened: Array) -> Array:
    """Entry (k, l) is the power of record l in the directions where record k has its own."""
    flat = whitened.reshape(len(whitened), -1).view(float)
    return (flat / _traces(whitened)[:, None]) @ flat.T


def _comes_back(overlap: Array, starts: Array, ends: Array) -> Array:
    """For each row: whether it is present in one record, absent in a later one, and present in one later still."""
    present = overlap > _PRESENT
    first = np.where(present, ends, np.inf).min(axis=1, keepdims=True)
    last = np.where(present, starts, -np.inf).max(axis=1, keepdims=True)
    return np.asarray(((overlap < _ABSENT) & (starts >= first) & (ends <= last)).any(axis=1))


def _snapshots(scattered: Array, snippets: Array) -> Array:
    """The scattered records, made up to their full number from the snippets."""
    missing, m = _SCATTERED - len(scattered), snippets.shape[1]
    odd_stride = -(-len(snippets) // max(missing, 1)) | 1  # an even one could keep step with the symbols
    parts = [scattered, snippets[..., ::odd_stride]] if missing else [scattered]
    return np.concatenate([part.swapaxes(0, 1).reshape(m, part.size // m) for part in parts], axis=1)
