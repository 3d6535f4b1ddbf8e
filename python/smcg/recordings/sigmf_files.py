"""Finding a SigMF recording's two parts, on disk or in an archive.

The sigmf library would read a compressed archive into memory whole, and takes only lower-case extensions.
"""

from __future__ import annotations

import contextlib
import json
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

from .._support.text import decode

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
ARCHIVES = (ARCHIVE, ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_LARGEST_META = 2**26  # bytes

Opener = Callable[[str], IO[bytes]]


class Located(NamedTuple):
    files: list[Path]
    metadata: dict[str, Any]
    size: int  # of the data, in bytes
    open: Callable[[], contextlib.AbstractContextManager[IO[bytes]]]


def locate(path: Path) -> Located:
    if path.name.lower().endswith(ARCHIVES):
        return _in_archive(path)
    meta = path if path.name.lower().endswith(META) else _beside(path, path.name[: -len(DATA)] + META)
    with meta.open("rb") as file:
        metadata = _parse(meta, file)
    named = Path(str(metadata["global"].get("core:dataset") or meta.name[: -len(META)] + DATA)).name
    data = _beside(meta, named)
    return Located([meta, data], metadata, data.stat().st_size, lambda: data.open("rb"))


def _beside(path: Path, name: str) -> Path:
    if (exact := path.with_name(name)).is_file():
        return exact
    alike = [other for other in path.parent.iterdir() if other.name.casefold() == name.casefold()]
    if len(alike) != 1:
        raise ValueError(f"{path} needs {name} beside it: a SigMF recording is a meta file and a data file")
    return alike[0]


def _parse(path: Path, file: IO[bytes]) -> dict[str, Any]:
    data = file.read(_LARGEST_META + 1)
    if len(data) > _LARGEST_META:
        raise ValueError(f"{path}: the SigMF metadata is over 64 MB; remove its annotations")
    try:
        metadata = json.loads(decode(data))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path}: the SigMF metadata is not valid JSON ({error})") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise ValueError(f'{path}: the SigMF metadata has no "global" object')
    return metadata


def _in_archive(path: Path) -> Located:
    with _members(path) as (sizes, open_member):
        # macOS adds a hidden twin of each file.
        names = [name for name in sizes if not Path(name).name.startswith("._")]
        metas, datas = ([name for name in names if name.lower().endswith(suffix)] for suffix in (META, DATA))
        if len(metas) != 1 or len(datas) != 1:
            raise ValueError(f"{path} must hold one recording, but has {len(metas)} meta and {len(datas)} data files")
        metadata = _parse(path, open_member(metas[0]))

    @contextlib.contextmanager
    def open_data() -> Iterator[IO[bytes]]:
        with _members(path) as (_, open_member):
            yield open_member(datas[0])

    return Located([path], metadata, sizes[datas[0]], open_data)


@contextlib.contextmanager
def _members(path: Path) -> Iterator[tuple[dict[str, int], Opener]]:
    try:
        if path.suffix.lower() == ".zip":
            with zipfile.ZipFile(path) as archive:
                yield {member.filename: member.file_size for member in archive.infolist()}, archive.open
        else:
            with tarfile.open(path) as tar:
                extract: Any = tar.extractfile
                yield {member.name: member.size for member in tar if member.isfile()}, extract
    except (tarfile.TarError, zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError) as error:
        raise ValueError(f"{path} is cut off, or is not a SigMF archive ({str(error).splitlines()[0]})") from None
