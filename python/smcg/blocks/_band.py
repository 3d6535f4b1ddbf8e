"""Cleans the whole band for the receiver's waterfalls, on a thread that the sound never waits for."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable, Sequence

import numpy as np

from .._support.types import Array
from ..beamformer import Beamformer
from ._base import Block

_QUEUED = 0.5  # seconds; a computer that falls so far behind skips them
_FINEST, _MOST_BINS = 8.0, 2**16  # Hz


def bins_for(sample_rate: float) -> int:
    return min(2 ** int(np.log2(max(sample_rate / _FINEST, 256))), _MOST_BINS)


class Latest:
    """The last samples of a stream. One thread may add while another reads."""

    def __init__(self, length: int) -> None:
        self._ring, self.count = np.zeros(length, np.complex64), 0

    def add(self, samples: Array) -> None:
        length = len(self._ring)
        kept = samples[-length:]
        start = (self.count + len(samples) - len(kept)) % length
        first = min(len(kept), length - start)
        self._ring[start : start + first], self._ring[: len(kept) - first] = kept[:first], kept[first:]
        self.count += len(samples)

    def samples(self) -> Array:
        return np.roll(self._ring, -self.count)


class Band(Block):
    def __init__(self, m: int, sample_rate: float, frequency: Callable[[], float | None]) -> None:
        super().__init__("smcg_band", m, 0)
        self._m, self._rate, self._frequency = m, sample_rate, frequency
        self._wish: tuple[bool, float | None] = False, None
        self.antenna, self.cleaned = (Latest(2 * bins_for(sample_rate)) for _ in range(2))
        self.former: Beamformer | None = None
        self.is_frozen = False
        self._queue: queue.SimpleQueue[Array | None] = queue.SimpleQueue()
        self._queued = self._taken = 0  # each is written by one thread
        self._is_skipping = False

    def clean(self, is_on: bool, station_width: float | None) -> None:
        """It stays off where the rate or the array is beyond what Every station takes."""
        if (is_on, station_width) != self._wish:
            self._wish, self.former = (is_on, station_width), None
            try:
                if is_on:
                    width = station_width and min(station_width, self._rate)
                    self.former = Beamformer.stations(self._m, self._rate, station_width=width)
            except ValueError as error:
                self._log.info(f"only the channel is shown cleaned: {error}")

    def start(self) -> bool:
        self._thread = threading.Thread(target=self._clean_queued, daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        self._queue.put(None)
        self._thread.join()
        return True

    def work(self, input_items: Sequence[Array], output_items: Sequence[Array]) -> int:
        n, waiting = min(map(len, input_items)), self._queued - self._taken
        self.antenna.add(input_items[0][:n])
        self._is_skipping = waiting > (0 if self._is_skipping else _QUEUED * self._rate)
        if self.former and not self._is_skipping:
            self._queued += n
            self._queue.put(np.array([samples[:n] for samples in input_items]))
        return n

    def _clean_queued(self) -> None:
        while (x := self._queue.get()) is not None:
            if former := self.former:
                (former.freeze if self.is_frozen else former.resume)()
                former.frequency = min(max(self._frequency() or 0, 0), 1e12)
                self.cleaned.add(former.process(x))
            self._taken += x.shape[1]
