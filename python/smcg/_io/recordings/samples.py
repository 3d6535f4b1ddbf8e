"""From bytes to samples: the one path that every file format takes."""

from __future__ import annotations

import contextlib
import re
import warnings
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from ..._support.types import Array

PIECE = 65_536  # samples a channel
_LONGEST_SEEK = 2**20  # bytes; zipfile holds what it skips in memory, up to 16 MB


class SampleType(NamedTuple):
    """Of I and of Q, which follows it. Integers are scaled so that full scale is 1."""

    kind: str  # f, i or u
    bits: int
    order: str = "<"

    @classmethod
    def named(cls, name: str) -> SampleType | None:
        """As SigMF (ci16_le), SoapySDR (cs16) or UHD (sc16) names it."""
        name = re.sub(r"^([sf])c", r"c\1", name.lower()).replace("cs", "ci")
        found = re.fullmatch(r"c(f(?=32|64)|[iu](?!64))(8|16|32|64)(_[lb]e)?", name)
        return cls(found[1], int(found[2]), ">" if found[3] == "_be" else "<") if found else None

    @property
    def size(self) -> int:
        """Of a complex sample, in bytes."""
        return self.bits // 4

    @property
    def name(self) -> str:
        return f"c{self.kind.replace('i', 's')}{self.bits}" + "_be" * (self.order == ">")

    def encode(self, samples: Array) -> bytes:
        """Complex or real ones. Whole numbers stop at their full scale."""
        parts = np.ascontiguousarray(samples).view(samples.real.dtype)
        if self.kind != "f":
            half = 2 ** (self.bits - 1)
            low, high = (-half, half - 1) if self.kind == "i" else (0, 2 * half - 1)
            parts = (parts.astype(float) if self.bits > 16 else parts) * half
            parts += self._centre
            np.clip(np.rint(parts, out=parts), low, high, out=parts)
        return parts.astype(f"{self.order}{self.kind}{self.bits // 8}", copy=False).tobytes()

    @property
    def _centre(self) -> float:
        """An RTL-SDR's zero lies between 127 and 128."""
        return 0.0 if self.kind == "i" else 127.5 if self.bits == 8 else 2.0 ** (self.bits - 1)

    def decode(self, data: bytes | memoryview) -> Array:
        if self.bits == 24:  # NumPy has no such type, so each gains a lowest byte
            ends = (1, 0) if self.order == "<" else (0, 1)
            widened = np.pad(np.frombuffer(data, np.uint8).reshape(-1, 3), ((0, 0), ends))
            return self._replace(bits=32).decode(widened.tobytes())
        parts = np.frombuffer(data, f"{self.order}{self.kind}{self.bits // 8}")
        with np.errstate(all="ignore"):
            if self.kind != "f":
                parts = parts.astype(np.float32 if self.bits < 32 else float)
                parts -= self._centre
                parts *= 2.0 ** (1 - self.bits)
            return parts.astype(np.float32, copy=False).view(np.complex64)

    def decode_interleaved(self, data: bytes, channels: int) -> Array:
        """(channel, sample). They are sorted first, while they are small."""
        samples = np.frombuffer(data, f"u{self.size}" if self.size in (2, 4, 8) else f"V{self.size}")
        return self.decode_channels(samples.reshape(-1, channels).T.copy().data, channels)

    def decode_channels(self, data: bytes | memoryview, channels: int) -> Array:
        """One channel after another."""
        return self.decode(data).reshape(channels, -1)


COMPLEX64 = SampleType("f", 32)


class Stored(NamedTuple):
    """A file, or a member of an archive."""

    name: Path
    size: int
    open: Callable[[], contextlib.AbstractContextManager[IO[bytes]]]

    @classmethod
    def at(cls, path: Path, name: Path | None = None) -> Stored:
        return cls(name or path, path.stat().st_size, lambda: path.open("rb"))

    def head(self, size: int) -> bytes:
        with self.open() as file:
            return file.read(size)


class Layout(NamedTuple):
    type: SampleType
    channels: int
    length: int
    offset: int = 0  # bytes before the first sample
    is_interleaved: bool = True  # or else one channel follows another
    headers: tuple[tuple[int, int], ...] = ()  # among interleaved samples: before which one, and of how many bytes
    is_mirrored: bool = False  # whether the spectrum is

    def read(self, stored: Stored) -> Iterator[Array]:
        """(channels, n) complex64, for n up to PIECE."""
        runs = 1 if self.is_interleaved else self.channels
        with contextlib.ExitStack() as stack:
            # One reader a run, since an archive can only be read forwards quickly.
            files = [stack.enter_context(stored.open()) for _ in range(runs)]
            for k, file in enumerate(files):
                _skip(file, self.offset + k * self.length * self.type.size)
            for start, stop in self._pieces(files[0]):
                size = (stop - start) * self.type.size * self.channels // runs
                parts = [file.read(size) for file in files]
                if min(map(len, parts)) < size:
                    raise ValueError(f"{stored.name} ended early; is it cut off, or still being written?")
                samples = self.type.decode(b"".join(parts))
                samples = samples.conj() if self.is_mirrored else samples
                yield samples.reshape(-1, self.channels).T if self.is_interleaved else samples.reshape(runs, -1)

    def _pieces(self, file: IO[bytes]) -> Iterator[tuple[int, int]]:
        """From and until which sample. It passes over the headers between them."""
        for (first, header), (last, _) in pairwise([(0, 0), *self.headers, (self.length, 0)]):
            _skip(file, header)
            for start in range(first, last, PIECE):
                yield start, min(start + PIECE, last)


def _skip(file: IO[bytes], size: int) -> None:
    first = file.tell()
    for position in (*range(first, first + size, _LONGEST_SEEK), first + size):
        file.seek(position)


def whole_samples(name: Path, size: int, channels: int, sample_type: SampleType) -> int:
    """How many samples a channel `size` bytes hold."""
    length, extra = divmod(size, channels * sample_type.size)
    if extra:
        doubt = f". If its recorder was not interrupted, check that it holds {channels} channels" * (channels > 1)
        warnings.warn(f"{name} ends in a cut-off sample, which is left out{doubt}", stacklevel=1)
    return length
