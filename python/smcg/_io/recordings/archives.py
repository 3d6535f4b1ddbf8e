"""The files of a folder or an archive, by name. An archive is read where it lies, and never unpacked."""

from __future__ import annotations

import contextlib
import functools
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from .samples import Stored

ZIP = b"PK\x03\x04"
Index = dict[str, Stored]


def folder(path: Path) -> Index:
    return {file.name: Stored.at(file) for file in path.iterdir() if file.is_file() and _is_shown(file.name)}


def tree(path: Path, suffix: str) -> Index:
    """A folder, with those of its subfolders that hold a file with this suffix, down to two levels."""
    found = (file for depth in ("*/*", "*/*/*") for file in path.glob(depth) if file.name.lower().endswith(suffix))
    places = [path, *sorted({file.parent for file in found})]
    return {
        (place / name).relative_to(path).as_posix(): file for place in places for name, file in folder(place).items()
    }


def archive(stored: Stored) -> Index:
    """Of a zip or tar file, compressed or not."""
    with _opened(stored) as opened:
        if isinstance(opened, zipfile.ZipFile):
            listed: list[Any] = [(member.filename, member.file_size, member) for member in opened.infolist()]
        else:
            listed = [(member.name, member.size, member) for member in opened if member.isfile()]
    return {
        name: Stored(stored.name, size, functools.partial(_member, stored, member))
        for name, size, member in listed
        if _is_shown(name)
    }


def in_number_order(names: Iterable[str]) -> list[str]:
    """ch2 before ch10."""
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(30), name.casefold()))


def _is_shown(name: str) -> bool:
    return not Path(name).name.startswith("._")  # macOS adds such a twin of each file


@contextlib.contextmanager
def _member(stored: Stored, member: Any) -> Iterator[IO[bytes]]:
    with _opened(stored) as opened:
        yield opened.open(member) if isinstance(opened, zipfile.ZipFile) else opened.extractfile(member)


@contextlib.contextmanager
def _opened(stored: Stored) -> Iterator[Any]:
    is_zip = stored.head(len(ZIP)) == ZIP
    try:
        with stored.open() as file, zipfile.ZipFile(file) if is_zip else tarfile.open(fileobj=file) as opened:
            yield opened
    except (tarfile.TarError, zipfile.BadZipFile, gzip.BadGzipFile, EOFError, zlib.error, lzma.LZMAError) as error:
        what = "a SigMF archive" if ".sigmf" in stored.name.name.lower() else "an archive"
        raise ValueError(f"{stored.name} is cut off, or is not {what} ({str(error).splitlines()[0]})") from None
