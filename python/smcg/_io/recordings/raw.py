"""Files of samples and nothing else, as a File Sink, rtl_sdr or hackrf_transfer writes them."""

from __future__ import annotations

import re
import warnings
from pathlib import Path

import numpy as np

from ..._dsp.segment import Segment
from ..._support.checks import MOST_ELEMENTS
from ..._support.types import Array
from ..._support.vectors import vdot
from .samples import Layout, SampleType, Stored, whole_samples
from .source import Source

_HEAD = 2**19  # bytes that are inspected
_NAMED = re.compile(r"iq_pcm16_ch([12])_cf(\d{1,11})_sr(\d{1,9})_")  # WavViewDX's names, which rsp-recorder gives
_OTHER_SUFFIXES = {
    "real-valued data; record complex I/Q samples, or give --format if it is such": ".f32 .rf32 .f64 .s16 .i16 .u8 .s8",
    "a text file; save the samples with numpy.save()": ".txt .csv .json",
}
_OTHER_STARTS = {
    b"\x1f\x8b\x08": "a gzip file; unpack it, or pipe it in with `zcat FILE | smcg ... -`",
    b"\x89HDF": "an HDF5 file; save its samples with numpy.save()",
    b"MATLAB": "a MATLAB file; load it with scipy.io.loadmat(), and save its samples with numpy.save()",
    b"\x09\x07\x02\x00": "a File Meta Sink's file; play it from a File Meta Source into a File Sink",
}


def open_raw(stored: Stored, channels: int | None, sample_type: SampleType | None) -> Source:
    if named := _NAMED.search(stored.name.name):
        m, frequency, rate = map(float, named.groups())
        source = _open(stored, channels or int(m), sample_type or SampleType("i", 16))
        source.sample_rate, source.segments = rate or None, [Segment(frequency=frequency or None)]
        source.may_be_part, source.is_guessed = True, False
        return source
    return _open(stored, channels or 1, sample_type)


def is_named(path: Path) -> bool:
    """Whether its name says what it holds."""
    return bool(_NAMED.search(path.name))


def _open(stored: Stored, channels: int, sample_type: SampleType | None) -> Source:
    head = stored.head(_HEAD)
    sample_type = sample_type or type_of(stored, head)
    length = whole_samples(stored.name, stored.size, channels, sample_type)
    if channels > 1:
        mention_other_period(
            stored.name, sample_type.decode(head[: len(head) - len(head) % sample_type.size]), channels
        )
    layout = Layout(sample_type, channels, length)
    return Source([stored.name], channels, length, lambda: layout.read(stored), is_guessed=channels > 1)


def type_of(stored: Stored, head: bytes) -> SampleType:
    """By its name, unless its content speaks against that."""
    sample_type = SampleType.named(stored.name.suffix[1:]) or SampleType("f", 32)
    if other := _other_content(stored, head, sample_type):
        raise ValueError(f"{stored.name} looks like {other}")
    return sample_type


def mention_other_period(name: Path, samples: Array, channels: int) -> None:
    if period := _other_period(samples, channels):
        warnings.warn(f"{name} seems to hold {period} channels, not {channels}; check --channels", stacklevel=1)


def _other_content(stored: Stored, head: bytes, assumed: SampleType) -> str | None:
    named = [what for what, suffixes in _OTHER_SUFFIXES.items() if stored.name.suffix.lower() in suffixes.split()]
    if marked := named + [what for start, what in _OTHER_STARTS.items() if head.startswith(start)]:
        return marked[0]
    if assumed != SampleType("f", 32):
        return None
    if len(head) >= 64 and head.isascii() and b"\0" not in head:
        return list(_OTHER_SUFFIXES)[1]
    # Other types, read as float32, scatter over all exponents.
    exponents = np.frombuffer(head, "<u4", len(head) // 4) << 1
    exponents = exponents[(exponents > 0) & (exponents >> 24 < 255)] >> 24
    if np.count_nonzero((exponents < 40) | (exponents > 180)) > 0.1 * len(exponents):
        return "integers, doubles or the other byte order; give --format, such as cu8, cs8, cs16, cf64 or cf32_be"
    return None


def _other_period(samples: Array, channels: int) -> int | None:
    """The product of two neighbours has a mean of its own for each channel, so it repeats with their number."""
    with np.errstate(all="ignore"):
        products = np.nan_to_num(samples[1:].astype(complex) * samples[:-1].conj(), posinf=0, neginf=0)
        products -= products.mean() if len(products) else 0
    chance = vdot(products, products).real / max(len(products), 1) ** 2

    def strength(period: int) -> float:
        rows = products[: len(products) // period * period].reshape(-1, period)
        return float(np.mean(abs(rows.mean(axis=0)) ** 2) - 10 * period * chance) if len(rows) > 64 else 0.0

    strengths = {period: strength(period) for period in range(2, MOST_ELEMENTS + 1)}
    best = next((period for period, each in strengths.items() if each > 0.9 * max(strengths.values())), channels)
    return best if strengths[best] > max(10 * strengths[channels], 0.01 * chance * len(products)) else None
