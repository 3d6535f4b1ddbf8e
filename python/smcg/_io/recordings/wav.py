"""What libsndfile does not tell of a WAV file: the tuning that SDR programs add, and where the samples really end."""

from __future__ import annotations

import contextlib
import struct
import warnings
from collections.abc import Iterator
from datetime import datetime
from typing import IO, NamedTuple

from .samples import Stored

_UNKNOWN_SIZES = (0, 0x7FFFFFFF, 0xFFFFFFFF, 2**64 - 1)
_ENDLESS = 0x7FFF0000  # bytes; what sox and arecord give is just above
_MOST_CHUNKS, _LONGEST_READ = 1000, 256  # and bytes of each
_TAGS = (b"ID3", b"TAG", b"APETAGEX")  # which music players append


class _Dialect(NamedTuple):
    chunk: struct.Struct  # a name and a size
    first: int = 12  # where the chunks start
    alignment: int = 2
    overhead: int = 0  # what a size counts beside the content


_RIFF = _Dialect(struct.Struct("<4sI"))
_DIALECTS = {
    **dict.fromkeys((b"RIFF", b"RF64", b"BW64"), _RIFF),
    b"RIFX": _Dialect(struct.Struct(">4sI")),
    b"riff": _Dialect(struct.Struct("<4s12xQ"), 40, 8, 24),  # Wave64
}
STARTS = tuple(_DIALECTS)


class Chunks(NamedTuple):
    offset: int  # of the samples
    declared: int  # their bytes, by the header
    frequency: int | None
    began: datetime | None

    @property
    def is_open_ended(self) -> bool:
        return not 0 < self.declared < _ENDLESS


def read_chunks(stored: Stored) -> Chunks:
    dialect = _DIALECTS.get(stored.head(4), _RIFF)
    chunks: dict[bytes, bytes] = {}
    with stored.open() as file:
        for name, offset, size in _chunks(file, dialect, dialect.first):
            if name == b"data" and b"fmt " in chunks:
                declared = int.from_bytes(chunks[b"ds64"][8:16], "little") if b"ds64" in chunks else size
                return Chunks(offset, max(declared, 0), *_tuning(chunks.get(b"auxi", b"")))
            chunks[name] = file.read(min(max(size, 0), _LONGEST_READ))
    raise ValueError(f"{stored.name} is not a WAV file, or its header is damaged; give --format to read it as raw")


def samples_in(stored: Stored, chunks: Chunks, frame: int) -> int:
    """Of `frame` bytes each."""
    with stored.open() as file:
        return (
            _extent(stored, file, _DIALECTS.get(stored.head(4), _RIFF), chunks.offset, chunks.declared, frame) // frame
        )


def _chunks(file: IO[bytes], dialect: _Dialect, at: int) -> Iterator[tuple[bytes, int, int]]:
    """Each one's name, and its content's offset and size."""
    for _ in range(_MOST_CHUNKS):
        file.seek(min(at, 2**40))
        if len(head := file.read(dialect.chunk.size)) < dialect.chunk.size:
            return
        name, size = dialect.chunk.unpack(head)
        yield name, at + len(head), size - dialect.overhead
        at += len(head) + max(size - dialect.overhead, 0) + -size % dialect.alignment


def _extent(stored: Stored, file: IO[bytes], dialect: _Dialect, offset: int, declared: int, frame: int) -> int:
    """The bytes of samples. A crash leaves the header's figure too small, and it wraps around at 4 GiB."""
    present = stored.size - offset
    if declared > present and declared not in _UNKNOWN_SIZES:
        warnings.warn(f"{stored.name} is cut off; what is there is used", stacklevel=1)
    if declared > present:
        return present
    size = declared + (present - declared) // 2**32 * 2**32
    if present - size >= frame and not _is_trailer(file, dialect, offset + size, stored.size, size > 0):
        size = present
    if size > declared and declared not in _UNKNOWN_SIZES:
        warnings.warn(
            f"{stored.name} holds {size // frame:,} samples, where its header says {declared // frame:,}; all are read",
            stacklevel=1,
        )
    return size


def _is_trailer(file: IO[bytes], dialect: _Dialect, start: int, end: int, may_be_padded: bool) -> bool:
    """Whether the rest of the file is further chunks, a tag or padding."""
    file.seek(start)
    if (rest := file.read(2**20)).startswith(_TAGS) or (may_be_padded and not rest.strip(b"\0")):
        return True
    for first in (start, start + -start % dialect.alignment):  # not all writers align
        for name, offset, size in _chunks(file, dialect, first):
            if not (name.isascii() and name.decode().isprintable()) or offset + size > end:
                break
            file.seek(offset + max(size, 0))
            if not (rest := file.read(16).lstrip(b"\0")) or rest.startswith(_TAGS):
                return True
    return False


def _tuning(auxi: bytes) -> tuple[int | None, datetime | None]:
    """As SpectraVue, SDRuno and HDSDR write it: two times of 16 bytes, then the frequency. Others put XML there."""
    if len(auxi) < 36 or auxi.startswith(b"<"):
        return None, None
    year, month, _, day, hour, minute, second, milliseconds, frequency = struct.unpack_from("<8H16xI", auxi)
    with contextlib.suppress(ValueError):
        return frequency or None, datetime(year, month, day, hour, minute, second, 1000 * milliseconds)
    return frequency or None, None
