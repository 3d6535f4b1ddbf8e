"""Writing samples or sound, in the form that the output's name gives."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable
from pathlib import Path

from ..._support.atomic import replacing
from ..._support.types import Array
from . import wav_writing
from .containers import NPY, WAV, Container, Metadata
from .linrad import is_linrad
from .npy import open_npy
from .pipes import is_pipe
from .raw import is_named
from .samples import COMPLEX64, SampleType, Stored
from .sigmf import ARCHIVE, DATA, META, is_described

SOUND = SampleType("i", 16)
OUTPUT = "SM-CG beamformer output"  # how its description starts
_SELF_DESCRIBING = (WAV, NPY, META, DATA, ARCHIVE)
_RAW_SOUND = (".raw", ".s16")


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


def write_pipe(path: Path, pieces: Iterable[Array], kind: SampleType) -> None:
    """Its reader may close it, which ends the writing."""
    with contextlib.suppress(BrokenPipeError), open(path if path.is_fifo() else os.dup(1), "wb", 0) as pipe:
        for piece in pieces:
            put(pipe.fileno(), kind.encode(piece), path)


def write_output(
    path: Path, pieces: Iterable[Array], kind: SampleType, metadata: Metadata, is_sound: bool = False
) -> None:
    """Each piece is (n,), or for SigMF (n, channel). The file appears only once `pieces` has run to its end."""
    container, count, size = Container(path, kind, is_sound, room=0), 0, 0
    with contextlib.ExitStack() as stack:
        *meta, file = (stack.enter_context(replacing(each)).fileno() for each in output_files(path))
        put(file, container.header(0, 0, metadata), path)
        for piece in pieces:
            put(file, data := kind.encode(piece), path)
            count, size = count + len(piece), size + len(data)
        put(file, container.trailer(size), path)
        put(file, container.header(count, size, metadata), path, 0)
        for each in meta:
            put(each, container.text(metadata), path)


def put(descriptor: int, data: bytes, path: Path, offset: int | None = None) -> None:
    """Past Python's buffer, which would try again on closing."""
    rest = memoryview(data)
    try:
        while rest:
            at = (offset or 0) + len(data) - len(rest)
            rest = rest[os.write(descriptor, rest) if offset is None else os.pwrite(descriptor, rest, at) :]
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}") from None
