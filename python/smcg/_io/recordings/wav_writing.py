"""The header of a WAV file. libsndfile cannot add the chunk from which SDR programs take the frequency."""

from __future__ import annotations

import re
import struct
from datetime import datetime, timedelta, timezone
from pathlib import Path

from ..._dsp.segment import Segment
from .samples import COMPLEX64, SampleType

TYPES = [SampleType("i", 16), SampleType("u", 8), COMPLEX64]
# SDR++ and SatDump take all from byte 44 for samples. This name's padding makes the rest a whole number of those.
_SOFTWARE = b"INFOISFT\14\0\0\0smcg" + bytes(8)
_LARGEST, _AUXI = 2**32 - 1, 164  # bytes


def header(count: int, kind: SampleType, sample_rate: float | None, tuning: Segment | None) -> bytes:
    """For so many samples of I and Q, or without a `tuning` of sound. Beyond 4 GiB it is RF64, of the same length."""
    if not sample_rate:
        raise ValueError("a WAV file must give its sample rate, and the recording has none; give --sample-rate")
    tracks, rate = 2 if tuning else 1, round(sample_rate)
    frame = tracks * kind.bits // 8
    fields = 3 if kind.kind == "f" else 1, tracks, min(rate, _LARGEST), min(rate * frame, _LARGEST), frame, kind.bits
    form = _chunk(b"fmt ", struct.pack("<HHIIHH", *fields))
    more = (_auxi(tuning, count / sample_rate, rate) if tuning else b"") + _chunk(b"LIST", _SOFTWARE)
    spare, size = _chunk(b"JUNK", bytes(28)), count * frame
    total = len(b"WAVE" + form + more + spare) + 8 + size
    if total <= _LARGEST:  # some SDR programs need the format to come first
        return b"RIFF" + struct.pack("<I", total) + b"WAVE" + form + more + spare + b"data" + struct.pack("<I", size)
    sizes = _chunk(b"ds64", struct.pack("<QQQI", total, size, count, 0))
    return b"RF64\xff\xff\xff\xffWAVE" + sizes + form + more + b"data\xff\xff\xff\xff"


def is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return not (head := file.read(512)) or bool(re.search(rb"INFOISFT.\0\0\0smcg\0", head))


def _chunk(name: bytes, content: bytes) -> bytes:
    return name + struct.pack("<I", len(content)) + content


def _auxi(tuning: Segment, seconds: float, rate: int) -> bytes:
    try:
        began = datetime.fromisoformat((tuning.time or "")[:19])
    except ValueError:
        began = datetime.now(timezone.utc) - timedelta(seconds=seconds)
    times = b"".join(
        struct.pack("<8H", t.year, t.month, t.isoweekday() % 7, t.day, t.hour, t.minute, t.second, 0)
        for t in (began, began + timedelta(seconds=seconds))
    )
    frequency = round(tuning.frequency or 0)
    numbers = struct.pack("<II", frequency if 0 <= frequency <= _LARGEST else 0, min(rate, _LARGEST))
    return _chunk(b"auxi", (times + numbers).ljust(_AUXI, b"\0"))
