"""From the names on a command line to one recording of m channels."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._support.checks import FEWEST_ELEMENTS, MOST_ELEMENTS
from .._support.types import Array
from .npy import open_npy
from .raw import open_raw
from .sigmf_files import ARCHIVES, DATA, META
from .sigmf_format import open_sigmf
from .source import Source


@dataclass
class Recording:
    sources: list[Source]  # in the order of their channels
    channels: int
    length: int
    sample_rate: float | None
    frequencies: dict[int, float]

    @property
    def files(self) -> list[Path]:
        return [file for source in self.sources for file in source.files]

    def pieces(self) -> Iterator[Array]:
        """The samples, as (m, n) complex64."""
        has_real = has_imaginary = False
        for parts in zip(*(source.pieces() for source in self.sources), strict=True):
            with np.errstate(all="ignore"):
                piece = np.ascontiguousarray(np.concatenate(parts), np.complex64)
                if not has_imaginary:
                    has_real, has_imaginary = has_real or bool(piece.real.any()), bool(piece.imag.any())
            yield piece
        if has_real and not has_imaginary:
            raise ValueError(f"{self.files[0]} holds real-valued data: Q is always zero. Record complex I/Q samples")


def open_recording(paths: Sequence[Path], channels: int | None) -> Recording:
    """One file of all channels, or one file a channel."""
    if len(paths) > 2 * MOST_ELEMENTS:
        raise ValueError(f"{len(paths)} inputs are too many: an array has at most {MOST_ELEMENTS} channels")
    sources: list[Source] = []
    for path in _in_channel_order(paths):
        if any(path in source.files for source in sources) and path.name.lower().endswith((META, DATA)):
            continue  # as from recording.*
        sources.append(_open(path, channels if len(paths) == 1 else None))
    first, total = sources[0], sum(source.channels for source in sources)
    for index, source in enumerate(sources[1:], 1):
        _require_alike(first, source)
        if any(source.files[0].samefile(earlier.files[0]) for earlier in sources[:index]):
            raise ValueError(f"{source.files[0]} is given twice; give one file for each channel")
    if channels not in (None, total):
        raise ValueError(f"--channels is {channels}, but the input has {total}")
    if not FEWEST_ELEMENTS <= total <= MOST_ELEMENTS:
        raise ValueError(
            f"{first.files[0]}: the input has {total} channel(s), and {FEWEST_ELEMENTS} to {MOST_ELEMENTS} are needed. "
            "Give one file for each channel, or --channels for an interleaved raw file"
        )
    if not first.length:
        raise ValueError(f"{first.files[0]} holds no samples")
    return Recording(sources, total, first.length, first.sample_rate, first.frequencies)


def _open(path: Path, channels: int | None) -> Source:
    if not path.is_file():
        problem = "is not a file; name the recording's files" if path.exists() else "does not exist"
        raise ValueError(f"{path} {problem}")
    if path.name.lower().endswith((META, DATA, *ARCHIVES)):
        return open_sigmf(path)
    with path.open("rb") as file:
        is_npy = file.read(6) == b"\x93NUMPY" or path.suffix.lower() == ".npy"
    return open_npy(path, channels) if is_npy else open_raw(path, channels or 1)


def _require_alike(first: Source, other: Source) -> None:
    a, b = first.files[0], other.files[0]
    if max(first.channels, other.channels) > 1:
        raise ValueError(f"{a if first.channels > 1 else b} has several channels, so it must be the only input")
    if first.length != other.length:
        raise ValueError(
            f"unequal lengths: {a} has {first.length} samples and {b} has {other.length}. "
            "If they began together, cut them all to the shortest"
        )
    if first.sample_rate != other.sample_rate:
        raise ValueError(f"{a} and {b} differ in sample rate, so they are not channels of one array")


def _in_channel_order(paths: Sequence[Path]) -> Sequence[Path]:
    """As given, unless a shell's alphabetical order has put ch10 before ch2."""
    names = [str(path) for path in paths]
    # Most locales sort without regard to case or punctuation.
    alphabetical = (sorted(names), sorted(names, key=lambda name: re.sub(r"[\W_]", "", name.casefold())))
    if names not in alphabetical or len({re.sub(r"\d+", "0", name.casefold()) for name in names}) > 1:
        return paths
    return sorted(paths, key=lambda path: [int(digits) for digits in re.findall(r"\d+", str(path))])
