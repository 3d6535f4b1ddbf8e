"""The frames of KrakenSDR's Heimdall firmware: a header, and then one channel after another."""

from __future__ import annotations

import struct
import warnings
from collections.abc import Iterator, Sequence
from typing import IO, NamedTuple

from .._support.checks import MOST_ELEMENTS
from .._support.types import Array
from .samples import Layout, SampleType, Stored
from .source import Segment, Source

START = struct.pack("<I", 0x2BF7B95A)
_HEADER = struct.Struct("<4sI20xI8xQ8xQI32xI132xII4xI")  # as a 64-bit C compiler lays it out
_HEADER_BYTES, _ANTENNA_DATA = 1024, 0
_TYPES = {32: SampleType("f", 32), 8: SampleType("u", 8)}


class _Header(NamedTuple):
    start: bytes
    frame_type: int
    channels: int
    frequency: int
    sample_rate: int
    length: int
    bits: int
    delays_aligned: int
    phases_aligned: int
    noise_source: int


def open_frames(files: Sequence[Stored]) -> Source:
    """The files follow each other in time. Frames that are not antenna data are passed over."""
    first: _Header | None = None
    segments: list[Segment] = []
    length = 0
    for stored in files:
        for header, _ in _frames(stored, warn=True):
            first = first or header
            if (header.channels, header.sample_rate) != (first.channels, first.sample_rate):
                raise ValueError(f"{stored.name} changes the channels or the sample rate; give one recording's frames")
            is_valid = bool(header.delays_aligned and header.phases_aligned and not header.noise_source)
            segment = Segment(length, header.frequency or None, is_valid)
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


def _frames(stored: Stored, warn: bool = False) -> Iterator[tuple[_Header, Layout]]:
    at = 0
    with stored.open() as file:
        while (at := _after_padding(file, at)) + _HEADER_BYTES <= stored.size:
            file.seek(at)
            header = _Header(*_HEADER.unpack(file.read(_HEADER.size)))
            if (
                header.start != START
                or header.channels > MOST_ELEMENTS
                or (header.length and header.bits not in _TYPES)
            ):
                raise ValueError(f"{stored.name} is damaged: it has no Heimdall header at byte {at}")
            start, at = at + _HEADER_BYTES, at + _HEADER_BYTES + header.channels * header.length * header.bits // 4
            if header.frame_type == _ANTENNA_DATA and header.length and at <= stored.size:
                yield header, Layout(_TYPES[header.bits], header.channels, header.length, start, is_interleaved=False)
    if warn and at != stored.size:
        warnings.warn(f"{stored.name} ends in a cut-off frame, which is left out", stacklevel=1)


def _after_padding(file: IO[bytes], at: int) -> int:
    """Heimdall's own recorder ends each file with zeros, and files may have been put together."""
    file.seek(at)
    while (data := file.read(4096)) and not data.lstrip(b"\0"):
        at += len(data)
    return at + len(data) - len(data.lstrip(b"\0"))
