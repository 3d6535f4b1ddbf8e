"""The frames of KrakenSDR's Heimdall firmware: a header, and then one channel after another."""

from __future__ import annotations

import functools
import io
import itertools
import struct
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from ..._dsp.segment import Segment
from ..._support.checks import MOST_ELEMENTS
from ..._support.types import Array
from .draining import Arrival
from .samples import Layout, SampleType, Stored
from .source import Source

Payload = TypeVar("Payload")
START = struct.pack("<I", 0x2BF7B95A)
_HEADER = struct.Struct("<4sI20xI8xQ8xQI16xI12xI4x128sII4xI")  # as a 64-bit C compiler lays it out
HEADER_BYTES, _ANTENNA_DATA = 1024, 0
_LARGEST_FRAME = 2**28  # bytes that are held; by default one has 42 million
_TYPES = {32: SampleType("f", 32), 8: SampleType("u", 8)}


class Header(NamedTuple):
    start: bytes
    frame_type: int
    channels: int
    frequency: int
    sample_rate: int
    length: int
    serial: int  # of the frame
    bits: int
    if_gains: bytes  # 32 numbers, in tenths of a dB
    delays_aligned: int
    phases_aligned: int
    noise_source: int

    @property
    def size(self) -> int:
        """Of the samples that follow, in bytes."""
        return self.channels * self.length * self.bits // 4

    @property
    def type(self) -> SampleType:
        return _TYPES[self.bits]

    @property
    def gains(self) -> tuple[float, ...]:
        """In dB."""
        return tuple(tenths / 10 for tenths in struct.unpack("<32I", self.if_gains)[: self.channels])

    @property
    def is_antenna_data(self) -> bool:
        return self.frame_type == _ANTENNA_DATA and self.size > 0

    def segment(self, start: int) -> Segment:
        is_antennas = bool(self.delays_aligned and not self.noise_source)
        return Segment.of_radio(self.frequency, is_antennas, bool(self.phases_aligned))._replace(start=start)


def parse(data: bytes, complaint: str) -> Header:
    header = Header(*_HEADER.unpack_from(data))
    if header.start != START or header.channels > MOST_ELEMENTS or (header.length and header.bits not in _TYPES):
        raise ValueError(complaint)
    return header


def require_alike(header: Header, first: Header, name: object) -> None:
    if (header.channels, header.sample_rate) != (first.channels, first.sample_rate):
        raise ValueError(f"{name} changes the channels or the sample rate; give one recording's frames")


def _framed(
    read: Callable[[int], bytes], take: Callable[[int], Payload | None], name: object, ask: Callable[[], None]
) -> Iterator[tuple[Header, Payload]]:
    """`read` gives fewer bytes than asked for only at the end. `take` deals with so many of samples, or gives None."""
    for count in itertools.count():
        ask()
        head = read(HEADER_BYTES)
        # Heimdall's own recorder ends each file with zeros, and files may have been put together.
        while len(head) == HEADER_BYTES and (padding := len(head) - len(head.lstrip(b"\0"))):
            head = head[padding:] + read(padding)
        if len(head) < HEADER_BYTES:
            return
        header = parse(
            head, f"{name} should give Heimdall's frames, but after {count:,} a header is missing or damaged"
        )
        if (payload := take(header.size)) is None:
            return
        yield header, payload


def received(
    read: Callable[[int], bytes], name: object, ask: Callable[[], None] = lambda: None
) -> Iterator[tuple[Header, bytes]]:
    """Frames as they arrive."""

    def take(size: int) -> bytes | None:
        if size > _LARGEST_FRAME:
            raise ValueError(f"{name} announces a frame of {size:,} bytes; lower its cpi_size")
        return data if len(data := read(size)) == size else None

    return _framed(read, take, name, ask)


def without_stale(frames: Iterator[tuple[Header, bytes]]) -> Iterator[tuple[Header, bytes]]:
    """Its two buffers keep the frames that came after the last client had left. The serial number jumps after those."""
    first: list[tuple[Header, bytes]] = []
    for frame in itertools.islice(frames, 3):
        first = [frame] if first and frame[0].serial > first[-1][0].serial + 1 else [*first, frame]
    while first:
        yield first.pop(0)
    yield from frames


def arrivals(frames: Iterator[tuple[Header, bytes]], name: object) -> Iterator[tuple[Arrival, Header]]:
    """Of those that are antenna data."""
    first, index = None, None
    for header, data in frames:
        missed, index = 0 if index is None else max(header.serial - index - 1, 0), header.serial
        if header.is_antenna_data:
            require_alike(header, first := first or header, name)
            decode, lost = functools.partial(header.type.decode_channels, data, header.channels), missed * header.length
            yield (
                Arrival(header.segment(0), header.length, header.size, decode, lost, bool(header.noise_source)),
                header,
            )


def open_frames(files: Sequence[Stored]) -> Source:
    """The files follow each other in time. Frames that are not antenna data are passed over."""
    first: Header | None = None
    segments: list[Segment] = []
    length = 0
    for stored in files:
        for header, _ in _frames(stored, warn=True):
            first = first or header
            require_alike(header, first, stored.name)
            segment = header.segment(length)
            segments += [] if segments and segments[-1][1:] == segment[1:] else [segment]
            length += header.length
    if first is None:
        raise ValueError(f"{files[0].name} holds no frame of antenna data; record after the radio has calibrated")

    def pieces() -> Iterator[Array]:
        for stored in files:
            for _, layout in _frames(stored):
                yield from layout.read(stored)

    names = [stored.name for stored in files]
    return Source(names, first.channels, length, pieces, first.sample_rate or None, segments, parts=names)


def _frames(stored: Stored, warn: bool = False) -> Iterator[tuple[Header, Layout]]:
    """Those of antenna data in a file, whose samples are not read."""
    with stored.open() as file:

        def skip(size: int) -> int | None:
            return file.seek(size, io.SEEK_CUR) - size if file.tell() + size <= stored.size else None

        end = 0
        for header, start in _framed(file.read, skip, stored.name, lambda: None):
            end = start + header.size
            if header.is_antenna_data:
                yield header, Layout(header.type, header.channels, header.length, start, is_interleaved=False)
        file.seek(end)
        if warn and any(part.strip(b"\0") for part in iter(lambda: file.read(2**16), b"")):
            warnings.warn(f"{stored.name} ends in a cut-off frame, which is left out", stacklevel=1)
