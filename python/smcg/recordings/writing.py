"""Writing samples or sound, in the form that the output's name gives."""

from __future__ import annotations

import contextlib
import io
import os
import tarfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from .._support.atomic import replacing
from .._support.types import Array
from . import wav_writing
from .linrad import is_linrad
from .npy import open_npy
from .pipes import is_pipe
from .raw import is_named
from .samples import COMPLEX64, SampleType, Stored
from .sigmf import ARCHIVE, DATA, META, is_described
from .sigmf_fields import metadata_text
from .source import Segment

WAV, NPY, SOUND = ".wav", ".npy", SampleType("i", 16)
OUTPUT = "SM-CG beamformer output"  # how its description starts
_SELF_DESCRIBING = (WAV, NPY, META, DATA, ARCHIVE)
_RAW_SOUND = (".raw", ".s16")
_ROOM = 2**16  # bytes of a full disk that are given back, for the metadata


class Metadata(NamedTuple):
    sample_rate: float | None
    segments: list[Segment]
    description: str
    positions: Array | None = None  # (channel, 3), in metres


def output_files(path: Path) -> list[Path]:
    suffix = path.suffix.lower()
    if suffix in (META, DATA):
        case = str.upper if path.suffix.isupper() else str.lower
        return [path if part == suffix else path.with_suffix(case(part)) for part in (META, DATA)]
    return [] if is_pipe(path) else [path]


def output_type(path: Path, chosen: SampleType | None, is_sound: bool) -> SampleType:
    """Refuses a name and a format that do not go together."""
    suffix = path.suffix.lower()
    if is_sound:
        if chosen or not (is_pipe(path) or suffix in (WAV, *_RAW_SOUND)):
            raise ValueError("sound is 16-bit, and goes to a .wav, a .raw or a pipe; it takes no --output-format")
        return SOUND
    named = SampleType.named(suffix[1:])
    if not (named or chosen or is_pipe(path) or suffix in _SELF_DESCRIBING):
        raise ValueError(
            f"the output {path} must end in .cf32, .cs16, .cu8, {WAV}, {NPY}, {META}, {DATA} or {ARCHIVE}, "
            "or be - for a pipe. For another name, give --output-format"
        )
    allowed = {WAV: wav_writing.TYPES, NPY: [COMPLEX64]}.get(suffix, [named] if named else [])
    if chosen and allowed and chosen not in allowed:
        names = " or ".join(each.name for each in allowed)
        raise ValueError(f"{path} holds {names}, not {chosen.name}; change its extension or --output-format")
    return chosen or (allowed or [COMPLEX64])[0]


def could_be_output(path: Path, is_sound: bool) -> bool:
    """False where the file itself shows that write_output() did not make it. A raw file shows nothing."""
    suffix = path.suffix.lower()
    try:
        if suffix == NPY:
            return open_npy(Stored.at(path), None).channels == 1
        if suffix in (META, DATA, ARCHIVE):
            return is_described(path, OUTPUT)
    except ValueError:
        return not path.stat().st_size
    if is_sound and suffix in _RAW_SOUND:
        return not (is_linrad(Stored.at(path).head(64)) or is_named(path))
    return wav_writing.is_ours(path) if suffix == WAV else bool(SampleType.named(suffix[1:]) or not path.stat().st_size)


def write_output(
    path: Path,
    pieces: Iterable[Array],
    kind: SampleType,
    metadata: Callable[[], Metadata],
    is_sound: bool = False,
    is_live: bool = False,
) -> None:
    """Each piece is (n,), or for SigMF (n, channel). A file appears only once `pieces` has run to its end.

    A pipe's reader may close it, which ends the writing. What `is_live` cannot be made again, so if the disk fills, the
    file is finished as far as it goes before that is raised.
    """
    if is_pipe(path):
        with contextlib.suppress(BrokenPipeError), open(path if path.is_fifo() else os.dup(1), "wb", 0) as pipe:
            for piece in pieces:
                _put(pipe, kind.encode(piece), path)
        return
    suffix, files = path.suffix.lower(), output_files(path)
    with contextlib.ExitStack() as stack:
        *meta, file = (stack.enter_context(replacing(each)) for each in files)

        def header(count: int, size: int) -> bytes:
            return (
                _member(path, DATA, size) if suffix == ARCHIVE else _header(suffix, count, kind, metadata(), is_sound)
            )

        _put(file, header(0, 0), path)
        count, size, failure = _write(file, pieces, kind, path, is_live)
        text = metadata_text(*metadata(), kind).encode() if meta or suffix == ARCHIVE else b""
        if suffix == ARCHIVE:
            rest = bytes(-size % tarfile.BLOCKSIZE) + _member(path, META, len(text)) + text
            _put(file, rest + bytes(-len(text) % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE), path)
        for each in meta:
            _put(each, text, files[0])
        os.lseek(file.fileno(), 0, os.SEEK_SET)
        _put(file, header(count, size), path)
    if failure:
        raise OSError(f"{failure}. The first {count:,} samples are in it")


def _header(suffix: str, count: int, kind: SampleType, metadata: Metadata, is_sound: bool) -> bytes:
    """As long for any count."""
    if suffix == WAV:
        return wav_writing.header(count, kind, metadata.sample_rate, None if is_sound else metadata.segments[0])
    if suffix != NPY:
        return b""
    layout: Any = np.lib.format
    layout.write_array_header_1_0(text := io.BytesIO(), {"descr": "<c8", "fortran_order": False, "shape": (count,)})
    return text.getvalue()


def _write(
    file: IO[bytes], pieces: Iterable[Array], kind: SampleType, path: Path, is_live: bool
) -> tuple[int, int, OSError | None]:
    """Returns the samples and the bytes that are in the file, and what has ended the writing early."""
    start, count, size = os.lseek(file.fileno(), 0, os.SEEK_CUR), 0, 0
    for piece in pieces:
        try:
            _put(file, data := kind.encode(piece), path)
        except OSError as error:
            if not is_live:
                raise
            frame = len(data) // len(piece)
            count = max(os.lseek(file.fileno(), 0, os.SEEK_CUR) - start - _ROOM, 0) // frame
            os.ftruncate(file.fileno(), os.lseek(file.fileno(), start + count * frame, os.SEEK_SET))
            return count, count * frame, error
        count, size = count + len(piece), size + len(data)
    return count, size, None


def _put(file: IO[bytes], data: bytes, path: Path) -> None:
    """Past Python's buffer, which would try again on closing."""
    rest = memoryview(data)
    try:
        while rest:
            rest = rest[os.write(file.fileno(), rest) :]
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}") from None


def _member(archive: Path, suffix: str, size: int) -> bytes:
    """Its tar header, which is as long for any size."""
    member = tarfile.TarInfo(f"{archive.stem}/{archive.stem}{suffix}")
    member.size, member.mtime, member.pax_headers = size, int(time.time()), {"size": f"{size:020}"}
    return member.tobuf(tarfile.PAX_FORMAT)
