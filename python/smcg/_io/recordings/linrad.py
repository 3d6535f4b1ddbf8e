"""Linrad's raw files: a short header, and then 16-bit I and Q of one or two antennas."""

from __future__ import annotations

import struct
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

from ..._dsp.segment import Segment
from .samples import Layout, SampleType, Stored, whole_samples
from .source import Source

_HEADER = struct.Struct("<iddiiiiiB")
_PLAIN = (-1, -2)  # the marks after which no chunk of a radio's maker follows
_IQ, _NOT_16_BITS = 4, 1 | 8 | 64 | 128  # in the input mode


class _Header(NamedTuple):
    mark: int
    seconds: float  # since 1970
    megahertz: float
    direction: int  # -1 if the spectrum is mirrored
    mode: int
    antennas: int
    tracks: int
    sample_rate: int
    has_calibration: int


def is_linrad(head: bytes) -> bool:
    if len(head) < _HEADER.size:
        return False
    header = _Header(*_HEADER.unpack_from(head))
    return (
        header.mark in _PLAIN
        and abs(header.direction) == 1
        and header.antennas in (1, 2)
        and header.tracks in (1, 2, 4)
    )


def open_linrad(stored: Stored) -> Source:
    source, layout = described(stored)
    layout = layout._replace(
        length=whole_samples(stored.name, stored.size - layout.offset, layout.channels, layout.type)
    )
    return replace(source, length=layout.length, pieces=lambda: layout.read(stored))


def described(stored: Stored) -> tuple[Source, Layout]:
    """By its header alone, and so with no samples."""
    header = _Header(*_HEADER.unpack(stored.head(_HEADER.size)))
    if not header.mode & _IQ or header.mode & _NOT_16_BITS or header.has_calibration:
        raise ValueError(f"{stored.name} is Linrad's, but not plain 16-bit I/Q; record that, or convert it to WAV")
    layout = Layout(SampleType("i", 16), header.antennas, 0, _HEADER.size, is_mirrored=header.direction < 0)
    source = Source(
        [stored.name],
        layout.channels,
        0,
        lambda: iter(()),
        max(header.sample_rate, 0) or None,
        [Segment(frequency=round(1e6 * header.megahertz) if 0 < header.megahertz < 1e6 else None)],
        may_be_part=True,
        began=datetime(1970, 1, 1) + timedelta(seconds=header.seconds) if 1e9 < header.seconds < 1e10 else None,
    )
    return source, layout
