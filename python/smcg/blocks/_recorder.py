"""The receiver's recorder. It writes all channels as one SigMF recording, which is valid even after a crash."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._dsp.segment import Segment, time_text
from .._io.recordings import Capture, Metadata, SampleType, named_by_time
from .._support.types import Array
from ._base import Block
from ._tags import RadioState


class Recorder(Block):
    def __init__(self, positions: Array, sample_rate: float, frequency: float | None, kind: SampleType) -> None:
        super().__init__("smcg_recorder", len(positions), 0)
        self._positions, self._rate, self._frequency, self._kind = positions, sample_rate, frequency, kind
        self._radio, self._segments, self._length, self._has_clipped = RadioState(), list[Segment](), 0, False
        self._capture: Capture | None = None
        self.path: Path | None = None  # while it records

    def begin(self, folder: Path) -> Path:
        """Under a name that no file has."""
        with self._lock:
            self.end()
            path, self._segments = named_by_time(folder / "array.sigmf-meta", time.time()), []
            metadata = Metadata(self._rate, self._segments, "An array", self._positions)
            try:
                self._capture = Capture(path, self._kind, lambda: metadata, self._log.info)
            except OSError as error:
                raise ValueError(f"{error}; choose another folder") from None
            self.path, self._length, self._has_clipped = path, 0, False
            self._log.info(f"recording to {path}")
            return path

    def end(self) -> None:
        with self._lock, contextlib.suppress(OSError):
            capture, self._capture, self.path = self._capture, None, None
            if capture:
                capture.close()

    def stop(self) -> bool:
        self.end()
        return True

    def work(self, input_items: Sequence[Array], output_items: Sequence[Array]) -> int:
        n, first = min(map(len, input_items)), self.nitems_read(0)
        for tag in sorted(self.get_tags_in_window(0, 0, n), key=lambda tag: tag.offset):
            if tag.offset > first:
                n = tag.offset - first
                break
            self._radio.follow(0, tag)
        with self._lock:
            try:
                if self._capture:
                    self._write(self._capture, np.stack([samples[:n] for samples in input_items], axis=1))
            except OSError as error:
                self._log.warn(f"the recording {self.path} ends here: {error}")
                self.end()
        return n

    def _write(self, capture: Capture, x: Array) -> None:
        now = Segment(self._length, self._radio.tuned or self._frequency, self._radio.valid)
        if not self._segments or self._segments[-1][1:3] != now[1:3]:
            self._segments.append(now._replace(time=time_text(time.time())))
        if self._kind.kind != "f" and not abs(x.view(np.float32)).max() <= 1:
            x = np.nan_to_num(x, posinf=0, neginf=0)
            if not self._has_clipped and abs(x.view(np.float32)).max() > 1:
                self._has_clipped = True
                self._log.warn("the recording clips, since the samples pass 1; record as cf32")
        capture.write(x)
        self._length += len(x)
