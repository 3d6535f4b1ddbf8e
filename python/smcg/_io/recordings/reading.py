"""Several sources as one recording of m channels."""

from __future__ import annotations

import warnings
from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..._dsp.segment import Segment
from ..._support.checks import FEWEST_ELEMENTS, MOST_ELEMENTS
from ..._support.types import Array
from .gaps import in_step
from .samples import PIECE
from .source import Source

_SAME_TUNING = 1e-7  # a radio's channels may round their frequency differently


class Recording:
    is_live = is_radio = False

    def __init__(self, sources: list[Source], channels: int | None) -> None:
        _require_one_array(sources, channels)
        self.sources = sources = in_step(sources)
        self.channels = sum(source.channels for source in sources)
        shortest, longest = (pick(sources, key=lambda source: source.length) for pick in (min, max))
        self.length, self.sample_rate = shortest.length, sources[0].sample_rate
        if not self.length:
            raise ValueError(f"{shortest.files[0]} holds no samples")
        if longest.length > self.length:
            warnings.warn(
                f"the channels differ in length, so all are cut to the {self.length:,} samples of {shortest.files[-1]} "
                f"({longest.files[-1]} has {longest.length:,}). That is right if they began together",
                stacklevel=1,
            )
        self.segments = _merged(sources, self.length)
        known = all(source.positions for source in sources)
        self.positions = [point for source in sources for point in source.positions or ()] if known else None
        self.angle, self.elevation = sources[0].angle, sources[0].elevation

    @property
    def lost(self) -> int:
        """Samples that came but could not be kept."""
        return 0

    @property
    def files(self) -> list[Path]:
        return [file for source in self.sources for file in source.files]

    @property
    def frequencies(self) -> dict[int, float]:
        """The tuner's, by the sample from which each holds."""
        pairs = pairwise([Segment(), *self.segments])
        return {now.start: now.frequency for last, now in pairs if now.frequency not in (None, last.frequency)}

    def pieces(self) -> Iterator[tuple[Segment, Array]]:
        """The samples, as (m, n) complex64. No piece is longer than PIECE, or lies in two segments."""
        has_real = has_imaginary = False
        for segment, piece in self._pieces():
            if not has_imaginary:
                has_real, has_imaginary = has_real or bool(piece.real.any()), bool(piece.imag.any())
            yield segment, piece
        if has_real and not has_imaginary:
            raise ValueError(f"{self.files[0]} holds real-valued data: Q is always zero. Record complex I/Q samples")

    def _pieces(self) -> Iterator[tuple[Segment, Array]]:
        readers = [_Reader(source) for source in self.sources]
        for segment, following in pairwise([*self.segments, Segment(self.length)]):
            for start in range(segment.start, following.start, PIECE):
                parts = [reader.take(min(PIECE, following.start - start)) for reader in readers]
                yield segment, np.ascontiguousarray(parts[0] if len(parts) == 1 else np.concatenate(parts))


class _Reader:
    def __init__(self, source: Source) -> None:
        self._pieces, self._held = source.pieces(), np.empty((source.channels, 0), np.complex64)

    def take(self, n: int) -> Array:
        parts = [self._held] if self._held.size else []
        while sum(part.shape[1] for part in parts) < n:
            parts.append(next(self._pieces))
        joined = parts[0] if len(parts) == 1 else np.hstack(parts)
        self._held = joined[:, n:]
        return joined[:, :n]


def _require_one_array(sources: list[Source], channels: int | None) -> None:
    first, total = sources[0], sum(source.channels for source in sources)
    for source in sources:
        if source.sample_rate != first.sample_rate:
            raise ValueError(
                f"{first.files[-1]} and {source.files[-1]} differ in sample rate, so they are not one array"
            )
        if source.channels != first.channels and source.element is None:
            raise ValueError(
                f"{first.files[0]} has {first.channels} channel(s) and {source.files[0]} has {source.channels}; "
                "give one file of them all, or one for each"
            )
    if channels not in (None, total):
        raise ValueError(f"--channels is {channels}, but the input has {total}")
    if total == 1 and len(first.parts) > 1:
        raise ValueError(
            f"{first.parts[0]} and {first.parts[1]} follow each other in time, and hold one antenna. If they are two "
            "antennas at one moment, name them ch0 and ch1"
        )
    if not FEWEST_ELEMENTS <= total <= MOST_ELEMENTS:
        raise ValueError(
            f"{first.files[0]}: the input has {total} channel(s), and {FEWEST_ELEMENTS} to {MOST_ELEMENTS} are needed. "
            "Give one file for each channel, a SigMF collection, or --channels for an interleaved raw file"
        )


def _merged(sources: list[Source], length: int) -> list[Segment]:
    starts, merged, apart = [[segment.start for segment in source.segments] for source in sources], [], None
    for start in sorted({start for each in starts for start in each if start < length}):
        now = [source.segments[bisect_right(each, start) - 1] for source, each in zip(sources, starts, strict=True)]
        tuned = [segment.frequency for segment in now if segment.frequency is not None]
        if tuned and max(tuned) - min(tuned) > _SAME_TUNING * abs(tuned[0]):
            apart = apart or f"{min(tuned) / 1e6:.9g} and {max(tuned) / 1e6:.9g} MHz"
        phases = [p for s, each in zip(sources, now, strict=True) for p in each.phases or [0.0] * s.channels]
        is_valid = all(segment.is_valid for segment in now)
        first = now[0].from_sample(start, sources[0].sample_rate)
        turned = tuple(phases) if any(phases) else ()
        first = first._replace(lacks_only_phases=not is_valid and all(each.may_teach(False) for each in now))
        merged.append(first._replace(frequency=tuned[0] if tuned else None, is_valid=is_valid, phases=turned))
    if apart:
        warnings.warn(f"the channels are tuned to different frequencies ({apart}); are they one array?", stacklevel=1)
    if not any(segment.is_valid for segment in merged):
        warnings.warn("the recording marks none of its samples as calibrated antenna data; all are used", stacklevel=1)
        return [segment._replace(is_valid=True) for segment in merged]
    return merged
