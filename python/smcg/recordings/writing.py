"""One channel of complex64, in the format that the file's extension names."""

from __future__ import annotations

import io
import tarfile
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._support.atomic import replacing
from .._support.types import Array
from .npy import open_npy
from .reading import Recording
from .samples import Stored
from .sigmf import ARCHIVE, DATA, META, recorder_of
from .sigmf_fields import metadata_text


def output_files(path: Path) -> list[Path]:
    suffix = path.suffix.lower()
    if suffix in (META, DATA):
        case = str.upper if path.suffix.isupper() else str.lower
        return [path if part == suffix else path.with_suffix(case(part)) for part in (META, DATA)]
    if suffix not in (".cf32", ".npy", ARCHIVE):
        raise ValueError(f"the output {path} must end in .cf32, .npy, {META}, {DATA} or {ARCHIVE}")
    return [path]


def could_be_output(path: Path) -> bool:
    """False where the file itself shows that write_output() did not make it. A raw file shows nothing."""
    suffix = path.suffix.lower()
    try:
        if suffix == ".npy":
            return open_npy(Stored.at(path), None).channels == 1
        return suffix == ".cf32" or [name.split()[:1] for name in recorder_of(path)] == [["smcg"]]
    except ValueError:
        return not path.stat().st_size


def write_output(path: Path, pieces: Iterable[Array], like: Recording, description: str) -> None:
    """Nothing appears unless `pieces` runs to its end."""
    suffix, files = path.suffix.lower(), output_files(path)
    if suffix in (".cf32", ".npy"):
        with replacing(path) as file:
            if suffix == ".npy":
                layout: Any = np.lib.format
                layout.write_array_header_1_0(file, {"descr": "<c8", "fortran_order": False, "shape": (like.length,)})
            _write(file, pieces)
        return
    metadata = metadata_text(like.sample_rate, like.segments, description).encode()
    if suffix != ARCHIVE:
        with replacing(files[0]) as meta, replacing(files[1]) as file:
            _write(file, pieces)
            meta.write(metadata)
        return
    with replacing(path) as file, tempfile.TemporaryFile(dir=path.parent) as data:
        _write(data, pieces)
        with tarfile.open(fileobj=file, mode="w", format=tarfile.PAX_FORMAT) as archive:
            _add(archive, f"{path.stem}/{path.stem}{META}", io.BytesIO(metadata))
            _add(archive, f"{path.stem}/{path.stem}{DATA}", data)


def _write(file: IO[bytes], pieces: Iterable[Array]) -> None:
    for piece in pieces:
        file.write(piece.astype("<c8").tobytes())


def _add(archive: tarfile.TarFile, name: str, content: IO[bytes]) -> None:
    member = tarfile.TarInfo(name)
    member.size, member.mtime = content.seek(0, io.SEEK_END), int(time.time())
    content.seek(0)
    archive.addfile(member, content)
