"""What stands before and after the samples in each kind of output file."""

from __future__ import annotations

import io
import tarfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._dsp.segment import Segment
from ..._support.types import Array
from . import wav_writing
from .samples import SampleType
from .sigmf import ARCHIVE, DATA, META
from .sigmf_fields import metadata_text

WAV, NPY = ".wav", ".npy"


class Metadata(NamedTuple):
    sample_rate: float | None
    segments: list[Segment]
    description: str
    positions: Array | None = None  # (channel, 3), in metres


class Container(NamedTuple):
    path: Path
    kind: SampleType
    is_sound: bool
    room: int  # bytes, for an archive's metadata

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    @property
    def marks_segments(self) -> bool:
        return self.suffix in (META, DATA, ARCHIVE)

    def text(self, metadata: Metadata) -> bytes:
        """SigMF's metadata."""
        return metadata_text(*metadata, self.kind).encode()

    def header(self, count: int, size: int, metadata: Metadata) -> bytes:
        """For so many samples and bytes. It is as long for any."""
        if self.suffix == WAV:
            tuning = None if self.is_sound else metadata.segments[0]
            return wav_writing.header(count, self.kind, metadata.sample_rate, tuning)
        if self.suffix == ARCHIVE:
            text = self.text(metadata).ljust(self.room)
            return (
                self._member(META, len(text)) + text + bytes(-len(text) % tarfile.BLOCKSIZE) + self._member(DATA, size)
            )
        if self.suffix != NPY:
            return b""
        layout: Any = np.lib.format
        layout.write_array_header_1_0(head := io.BytesIO(), {"descr": "<c8", "fortran_order": False, "shape": (count,)})
        return head.getvalue()

    def trailer(self, size: int) -> bytes:
        """After so many bytes of samples."""
        return bytes(-size % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE) if self.suffix == ARCHIVE else b""

    def _member(self, suffix: str, size: int) -> bytes:
        member = tarfile.TarInfo(f"{self.path.stem}/{self.path.stem}{suffix}")
        member.size, member.mtime, member.pax_headers = size, int(time.time()), {"size": f"{size:020}"}
        return member.tobuf(tarfile.PAX_FORMAT)
