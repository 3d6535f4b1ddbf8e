"""What libsndfile does not tell of a WAV file: the tuning that SDR programs add, and where the samples really end."""

from __future__ import annotations

import contextlib
import io
import struct
import warnings
from collections.abc import Iterator
from datetime import datetime
from typing import IO, NamedTuple

from .samples import Layout, SampleType, Stored

_INTEGERS, _FLOATS, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN_SIZES = (0, 0x7FFFFFFF, 0xFFFFFFFF, 2**64 - 1)
_ENDLESS = 0x7FFF0000  # bytes; what sox and arecord give is just above
_MOST_CHUNKS, _LONGEST_READ = 1000, 256  # and bytes of each
_TAGS = (b"ID3", b"TAG", b"APETAGEX")  # which music players append


class _Dialect(NamedTuple):
    order: str
    chunk: struct.Struct  # a name and a size
    first: int = 12  # where the chunks start
    alignment: int = 2
    overhead: int = 0  # what a size counts beside the content


_RIFF = _Dialect("<", struct.Struct("<4sI"))
_DIALECTS = {
    **dict.fromkeys((b"RIFF", b"RF64", b"BW64"), _RIFF),
    b"RIFX": _Dialect(">", struct.Struct(">4sI")),
    b"riff": _Dialect("<", struct.Struct("<4s12xQ"), 40, 8, 24),  # Wave64
}
STARTS = tuple(_DIALECTS)


class Header(NamedTuple):
    tracks: int
    sample_rate: int
    layout: Layout | None  # None if the samples are compressed
    frequency: int | None
    began: datetime | None


def read_header(stored: Stored) -> Header:
    dialect = _DIALECTS.get(stored.head(4), _RIFF)
    chunks: dict[bytes, bytes] = {}
    with stored.open() as file:
        for name, offset, size in _chunks(file, dialect, dialect.first):
            if name == b"data" and len(chunks.get(b"fmt ", b"")) >= 16:
                declared = int.from_bytes(chunks[b"ds64"][8:16], "little") if b"ds64" in chunks else size
                tracks, rate, sample_type = _format(chunks[b"fmt "], dialect.order)
                layout = None
                if sample_type and tracks > 1:
                    frame = tracks * sample_type.size // 2
                    length = _extent(stored, file, dialect, offset, max(declared, 0), frame) // frame
                    layout = Layout(sample_type, tracks // 2, length, offset)
                return Header(tracks, rate, layout, *_tuning(chunks.get(b"auxi", b"")))
            chunks[name] = file.read(min(max(size, 0), _LONGEST_READ))
    raise ValueError(f"{stored.name} is not a WAV file, or its header is damaged; give --format to read it as raw")


def open_ended(head: bytes) -> tuple[int | None, Layout, int | None] | None:
    """The rate, layout and frequency, if the header gives no length, as a recorder's does that writes to a pipe."""
    dialect = _DIALECTS[head[:4]]
    chunks: dict[bytes, tuple[int, int]] = {}
    for name, offset, size in _chunks(io.BytesIO(head), dialect, dialect.first):
        chunks.setdefault(name, (offset, size))
    content = {name: head[offset : offset + size] for name, (offset, size) in chunks.items()}
    if b"data" not in chunks or len(content.get(b"fmt ", b"")) < 16:
        return None
    declared = int.from_bytes(content[b"ds64"][8:16], "little") if b"ds64" in chunks else chunks[b"data"][1]
    tracks, rate, sample_type = _format(content[b"fmt "], dialect.order)
    if 0 < declared < _ENDLESS or not sample_type or tracks % 2:
        return None
    return rate or None, Layout(sample_type, tracks // 2, 0, chunks[b"data"][0]), _tuning(content.get(b"auxi", b""))[0]


def _chunks(file: IO[bytes], dialect: _Dialect, at: int) -> Iterator[tuple[bytes, int, int]]:
    """Each one's name, and its content's offset and size."""
    for _ in range(_MOST_CHUNKS):
        file.seek(min(at, 2**40))
        if len(head := file.read(dialect.chunk.size)) < dialect.chunk.size:
            return
        name, size = dialect.chunk.unpack(head)
        yield name, at + len(head), size - dialect.overhead
        at += len(head) + max(size - dialect.overhead, 0) + -size % dialect.alignment


def _format(chunk: bytes, order: str) -> tuple[int, int, SampleType | None]:
    code, tracks, rate, byte_rate, frame, bits = struct.unpack_from(order + "HHIIHH", chunk)
    if code == _EXTENSIBLE and len(chunk) >= 28:
        (code,) = struct.unpack_from(order + "I", chunk, 24)
    # Some recorders write one block size for any number of tracks. A true one agrees with the other fields.
    is_true = tracks and frame % tracks == 0 and byte_rate == rate * frame and 8 * frame >= bits * tracks
    bits = 8 * frame // tracks if is_true else bits + -bits % 8
    if bits not in {_INTEGERS: (8, 16, 24, 32), _FLOATS: (32, 64)}.get(code, ()):
        return tracks, rate, None
    return tracks, rate, SampleType("f" if code == _FLOATS else "u" if bits == 8 else "i", bits, order)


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
