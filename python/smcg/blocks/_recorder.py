"""The receiver's recorder. It writes all channels as one SigMF recording, which is valid even after a crash."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Sequence
from datetime import datetime, timezone
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .._support.atomic import replacing
from .._support.types import Array
from ..recordings import SampleType, Segment
from ..recordings.sigmf import DATA, META
from ..recordings.sigmf_fields import metadata_text
from ._base import Block
from ._tags import RadioState


class Recorder(Block):
    def __init__(self, positions: Array, sample_rate: float, frequency: float | None, kind: SampleType) -> None:
        super().__init__("smcg_recorder", len(positions), 0)
        self._positions, self._rate, self._frequency, self._kind = positions, sample_rate, frequency, kind
        self._radio, self._segments, self._length, self._has_clipped = RadioState(), list[Segment](), 0, False
        self._file: BinaryIO | None = None
        self.path: Path | None = None  # while it records

    def begin(self, folder: Path) -> Path:
        """Under a name that no file has."""
        with self._lock:
            self.end()
            stem = f"array-{datetime.now():%Y%m%d-%H%M%S}"
            names = (folder / f"{stem}{f'-{n}' * (n > 1)}{META}" for n in itertools.count(1))
            path = next(name for name in names if not (name.exists() or name.with_suffix(DATA).exists()))
            try:
                self._file = path.with_suffix(DATA).open("xb")
            except OSError as error:
                raise ValueError(f"cannot record into {folder}: {error.strerror}; choose another folder") from None
            self.path, self._segments, self._length, self._has_clipped = path, [], 0, False
            self._log.info(f"recording to {path}")
            return path

    def end(self) -> None:
        with self._lock, contextlib.suppress(OSError):
            file, self._file, self.path = self._file, None, None
            if file:
                file.close()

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
                if self._file and self.path:
                    self._write(self._file, self.path, np.stack([samples[:n] for samples in input_items], axis=1))
            except OSError as error:
                self._log.warn(f"the recording {self.path} ends here: {error.strerror or error}")
                self.end()
        return n

    def _write(self, file: BinaryIO, path: Path, x: Array) -> None:
        now = Segment(self._length, self._radio.tuned or self._frequency, self._radio.valid)
        if not self._segments or self._segments[-1][1:3] != now[1:3]:
            time = f"{datetime.now(timezone.utc):%Y-%m-%dT%H:%M:%S.%f}Z"
            self._segments.append(now._replace(time=time))
            with replacing(path) as meta:
                meta.write(metadata_text(self._rate, self._segments, "An array", self._positions, self._kind).encode())
        if self._kind.kind != "f" and not abs(x.view(np.float32)).max() <= 1:
            x = np.nan_to_num(x, posinf=0, neginf=0)
            if not self._has_clipped and abs(x.view(np.float32)).max() > 1:
                self._has_clipped = True
                self._log.warn("the recording clips, since the samples pass 1; record as cf32")
        file.write(self._kind.encode(x))
        self._length += len(x)
