"""I and Q in an audio file, with two tracks an antenna.

soundfile reads them. Only where a WAV file holds another length than its header gives are its samples read directly.
"""

from __future__ import annotations

import contextlib
import dataclasses
import io
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._dsp.segment import Segment
from ..._support.optional import require
from ..._support.types import Array
from . import wav
from .samples import PIECE, Layout, SampleType, Stored
from .source import Source

STARTS = (*wav.STARTS, b"fLaC", b"FORM", b"caff", b".snd", b"OggS", b"ID3\3", b"ID3\4")
SUFFIXES = (".wav", ".w64", ".rf64", ".flac", ".aif", ".aiff", ".caf", ".ogg", ".mp3")
_TYPES = {"PCM_U8": ("u", 8), "FLOAT": ("f", 32), "DOUBLE": ("f", 64)} | {f"PCM_{n}": ("i", n) for n in (16, 24, 32)}
_UNKNOWN_LENGTH = 2**60  # libsndfile gives more for that
_FASTEST_SOUND, _SPECTRUM = 192_000, 256  # Hz, bins
_ALIKE = 0.3  # correlation


def open_audio(stored: Stored) -> Source:
    is_wav = stored.head(4) in wav.STARTS or not stored.head(4).startswith(STARTS)
    source = _open_wav(stored) if is_wav else _by_library(stored)
    if (source.sample_rate or 0) <= _FASTEST_SOUND and _is_sound(next(source.pieces(), np.empty((0, 0)))):
        warnings.warn(
            f"{stored.name} seems to hold sound, such as that of {2 * source.channels} microphones: its tracks are "
            "not pairs of I and Q, so the result means nothing. smcg needs a radio's I/Q samples",
            stacklevel=1,
        )
    return source


def _open_wav(stored: Stored) -> Source:
    chunks = wav.read_chunks(stored)
    with _opened(stored) as file:
        layout, rate, length = _layout(stored, file, chunks.offset), file.samplerate, file.frames
    layout = layout._replace(length=wav.samples_in(stored, chunks, layout.channels * layout.type.size))
    source = Source([stored.name], layout.channels, layout.length, lambda: layout.read(stored), rate, may_be_part=True)
    source = _by_library(stored) if length == layout.length else source
    return dataclasses.replace(source, segments=[Segment(frequency=chunks.frequency)], began=chunks.began)


def open_ended(head: Stored) -> tuple[int, Layout, int | None] | None:
    """The rate, layout and frequency, if a WAV header gives no length, as a recorder's does that writes to a pipe."""
    with contextlib.suppress(ValueError):
        if (chunks := wav.read_chunks(head)).is_open_ended:
            with _opened(head) as file:
                return file.samplerate, _layout(head, file, chunks.offset), chunks.frequency
    return None


def _layout(stored: Stored, file: Any, offset: int) -> Layout:
    _require_pairs(stored, file.channels)
    if file.subtype not in _TYPES:
        raise _lossy(stored)
    kind, bits = _TYPES[file.subtype]
    return Layout(SampleType(kind, bits, ">" if file.endian == "BIG" else "<"), file.channels // 2, 0, offset)


def _by_library(stored: Stored) -> Source:
    with _opened(stored) as file:
        tracks, length, rate, subtype = file.channels, file.frames, file.samplerate, file.subtype
    _require_pairs(stored, tracks)
    if not subtype.startswith(("PCM", "FLOAT", "DOUBLE", "ALAC")):
        raise _lossy(stored)
    if length > _UNKNOWN_LENGTH:
        raise ValueError(f"{stored.name} was never closed, and does not give its length; convert it to WAV")

    def pieces() -> Iterator[Array]:
        with _opened(stored) as file:
            for start in range(0, length, PIECE):
                parts = file.read(count := min(PIECE, length - start), "float32")
                if len(parts) < count:
                    raise ValueError(f"{stored.name} ended early; is it cut off, or still being written?")
                yield (parts + np.float32(1 / 256) if subtype == "PCM_U8" else parts).view(np.complex64).T  # as cu8

    return Source([stored.name], tracks // 2, length, pieces, rate, may_be_part=True)


@contextlib.contextmanager
def _opened(stored: Stored) -> Iterator[Any]:
    soundfile = require("soundfile", f"reading {stored.name}")
    try:
        with stored.open() as file:
            place = file if isinstance(file, io.BytesIO) else file.fileno()
            with soundfile.SoundFile(place, closefd=False) as opened:
                yield opened
    except RuntimeError as error:
        raise ValueError(f"{stored.name} is damaged, cut off or not audio ({str(error).split(': ')[-1]})") from None


def _require_pairs(stored: Stored, tracks: int) -> None:
    if tracks % 2 or not tracks:
        raise ValueError(f"{stored.name} has {tracks} track(s); an IQ file has two for each antenna, I and then Q")


def _lossy(stored: Stored) -> ValueError:
    return ValueError(f"{stored.name} is compressed, which spoils the channels' phases; record PCM, float or FLAC")


def _is_sound(x: Array) -> bool:
    """A radio's I and Q have nothing in phase with each other, at any frequency. Two microphones do."""
    count = x.shape[1] // _SPECTRUM
    if count < 64 or not np.isfinite(x).all():
        return False
    runs = x[:, : count * _SPECTRUM].reshape(len(x), count, _SPECTRUM).astype(complex)
    runs = (runs - runs.mean(axis=(1, 2), keepdims=True)) * np.hanning(_SPECTRUM)
    i, q = np.fft.rfft(runs.real), np.fft.rfft(runs.imag)
    shared = (i * q.conj()).real.sum(axis=1)
    shared /= np.sqrt((abs(i) ** 2).sum(axis=(1, 2)) * (abs(q) ** 2).sum(axis=(1, 2)))[:, None] + 1e-300
    alike, in_step = abs(shared).sum(axis=1), shared.sum(axis=1)
    # So has AM or BPSK at exactly 0 Hz, but with one sign at all frequencies, and either sign by the antenna.
    is_carrier = (abs(in_step) > 0.9 * alike).all() and (in_step < 0).any()
    return bool(alike.min() > _ALIKE and not is_carrier)
