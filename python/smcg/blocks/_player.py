"""What the recording source and the radio source share: pieces go out as streams, and their segments as tags."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pmt

from .._dsp.segment import Segment
from .._io.recordings.kraken import CONVERGED
from .._support.types import Array
from ._base import Block

_DONE = -1
LONG_BUFFER = 2**17  # samples; Python blocks that follow are then called seldom


class Player(Block):
    def __init__(self, name: str, channels: int, pieces: Iterator[tuple[Segment, Array]]) -> None:
        super().__init__(name, 0, channels)
        self._pieces, self._held = pieces, np.empty((channels, 0), np.complex64)
        self._tagged = _state_of(Segment())  # as blocks downstream take it to be
        self._always: dict[str, Any] = {}
        for port in range(channels):
            self.set_min_output_buffer(port, LONG_BUFFER)

    def work(self, input_items: Sequence[Array], output_items: Sequence[Array]) -> int:
        if not self._held.size:
            try:
                segment, piece = next(self._pieces)
            except StopIteration:
                return _DONE
            except (ValueError, OSError) as error:
                self._log.warn(f"the input ends here: {error}")
                return _DONE
            if piece.size:
                self._tag(segment)
            self._held = np.exp(-1j * np.radians([segment.phases])).T * piece if segment.phases else piece
        n = min(len(output_items[0]), self._held.shape[1])
        for output, samples in zip(output_items, self._held, strict=True):
            output[:n] = samples[:n]
        self._held = self._held[:, n:]
        return n

    def _tag(self, segment: Segment) -> None:
        """As a radio does."""
        before, self._tagged = self._tagged, _state_of(segment) | self._always
        for key, value in self._tagged.items():
            for port in range(len(self._held)) if value != before.get(key) else ():
                self.add_item_tag(port, self.nitems_written(port), pmt.intern(key), pmt.to_pmt(value))


def _state_of(segment: Segment) -> dict[str, Any]:
    return {
        "rx_freq": float(segment.frequency or 0),
        "noise_source": not segment.may_teach(is_aimed=False),
        "phase_state": 0 if segment.lacks_only_phases else CONVERGED,
    }
