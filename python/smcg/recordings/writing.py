"""Writing samples or sound, in the form that the output's name gives."""

from __future__ import annotations

import contextlib
import io
import os
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from .._support.atomic import replacing
from .._support.types import Array
from . import wav_writing
from .npy import open_npy
from .pipes import is_pipe
from .samples import COMPLEX64, SampleType, Stored
from .sigmf import ARCHIVE, DATA, META, is_described
from .sigmf_fields import metadata_text
from .source import Segment

WAV, NPY, SOUND = ".wav", ".npy", SampleType("i", 16)
OUTPUT = "SM-CG beamformer output"  # how its description starts
_SELF_DESCRIBING = (WAV, NPY, META, DATA, ARCHIVE)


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
        if chosen or not (is_pipe(path) or suffix in (WAV, ".raw", ".s16")):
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


def could_be_output(path: Path) -> bool:
    """False where the file itself shows that write_output() did not make it. A raw file shows nothing."""
    suffix = path.suffix.lower()
    try:
        if suffix == NPY:
            return open_npy(Stored.at(path), None).channels == 1
        if suffix in (META, DATA, ARCHIVE):
            return is_described(path, OUTPUT)
    except ValueError:
        return not path.stat().st_size
    return wav_writing.is_ours(path) if suffix == WAV else bool(SampleType.named(suffix[1:]) or not path.stat().st_size)


def write_output(
    path: Path, pieces: Iterable[Array], kind: SampleType, metadata: Callable[[], Metadata], is_sound: bool = False
) -> None:
    """Each piece is (n,), or for SigMF (n, channel). A file appears only once `pieces` has run to its end.

    A pipe's reader may close it, which ends the writing.
    """
    if is_pipe(path):
        with contextlib.suppress(BrokenPipeError), _pipe(path) as file:
            _write(file, pieces, kind)
        return
    suffix, files = path.suffix.lower(), output_files(path)
    if suffix in (META, DATA):
        with replacing(files[0]) as meta, replacing(files[1]) as file:
            _write(file, pieces, kind)
            meta.write(metadata_text(*metadata(), kind).encode())
    elif suffix == ARCHIVE:
        with replacing(path) as file, tempfile.TemporaryFile(dir=path.parent) as data:
            _write(data, pieces, kind)
            with tarfile.open(fileobj=file, mode="w", format=tarfile.PAX_FORMAT) as archive:
                _add(archive, f"{path.stem}/{path.stem}{META}", io.BytesIO(metadata_text(*metadata(), kind).encode()))
                _add(archive, f"{path.stem}/{path.stem}{DATA}", data)
    else:
        with replacing(path) as file:
            file.write(_header(suffix, 0, kind, metadata(), is_sound))
            count = _write(file, pieces, kind)
            file.seek(0)
            file.write(_header(suffix, count, kind, metadata(), is_sound))


@contextlib.contextmanager
def _pipe(path: Path) -> Iterator[IO[bytes]]:
    with open(path if path.is_fifo() else os.dup(1), "wb") as file:
        yield file


def _header(suffix: str, count: int, kind: SampleType, metadata: Metadata, is_sound: bool) -> bytes:
    """As long for any count."""
    if suffix == WAV:
        return wav_writing.header(count, kind, metadata.sample_rate, None if is_sound else metadata.segments[0])
    if suffix != NPY:
        return b""
    layout: Any = np.lib.format
    layout.write_array_header_1_0(text := io.BytesIO(), {"descr": "<c8", "fortran_order": False, "shape": (count,)})
    return text.getvalue()


def _write(file: IO[bytes], pieces: Iterable[Array], kind: SampleType) -> int:
    count = 0
    for piece in pieces:
        file.write(kind.encode(piece))
        file.flush()
        count += len(piece)
    return count


def _add(archive: tarfile.TarFile, name: str, content: IO[bytes]) -> None:
    member = tarfile.TarInfo(name)
    member.size, member.mtime = content.seek(0, io.SEEK_END), int(time.time())
    content.seek(0)
    archive.addfile(member, content)
