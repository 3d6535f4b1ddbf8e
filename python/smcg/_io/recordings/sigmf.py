"""Finding SigMF recordings: a pair of files, or a collection of them, on disk or in an archive.

The sigmf library would read an archive into memory whole, opens none that holds a collection, and centres cu8 on 128.
"""

from __future__ import annotations

import hashlib
import json
import warnings
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from ..._support.text import decode
from ..._support.types import Array
from . import archives
from .archives import Index
from .samples import Stored
from .sigmf_fields import Fields, mention_extensions
from .source import Source

META, DATA, COLLECTION, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf-collection", ".sigmf"
ARCHIVES = (ARCHIVE, ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_LARGEST_META = 2**26  # bytes


def open_part(path: Path) -> list[Source]:
    """By a meta, data or collection file."""
    index, name = archives.folder(path.parent), path.name
    if name.lower().endswith(COLLECTION):
        return _collection(archives.tree(path.parent, META), name)
    return [_recording(index, name if name.lower().endswith(META) else _find(index, name, name[: -len(DATA)] + META))]


def open_all(index: Index, name: Path) -> list[Source]:
    """The one collection in a folder or archive; or, if it has none, its recordings as channels."""
    collections, metas = ([key for key in index if key.lower().endswith(suffix)] for suffix in (COLLECTION, META))
    if name.is_dir() and not all("/" in key for key in collections + metas):  # subfolders may hold other recordings
        collections = [key for key in collections if "/" not in key]
        metas = metas if collections else [key for key in metas if "/" not in key]
    if len(collections) > 1 or not metas:
        problem = f"holds {len(collections)} SigMF collections" if metas else "holds no SigMF recording"
        raise ValueError(f"{name} is not a file of one recording: it {problem}; name the recording's files")
    if collections:
        return _collection(index, collections[0])
    sources = [_recording(index, key) for key in archives.in_number_order(metas)]
    if len(sources) > 1 and not all(source.channels == 1 or source.element is not None for source in sources):
        raise ValueError(f"{name} holds {len(sources)} recordings; name the one to read")
    return sources


def is_described(path: Path, start: str) -> bool:
    """Whether it is one recording that smcg wrote, with a description that starts so."""
    try:
        [info] = _globals(path)
    except ValueError:
        return not path.stat().st_size
    return str(info.get("core:recorder")).split()[:1] == ["smcg"] and str(info.get("core:description")).startswith(
        start
    )


def _globals(path: Path) -> list[dict[str, Any]]:
    if path.name.lower().endswith(ARCHIVES):
        index = archives.archive(Stored.at(path))
        metas = [key for key in index if key.lower().endswith(META)]
    else:
        index = archives.folder(path.parent)
        metas = [_find(index, path.name, path.stem + META)]
    return [_parse(index[key], "global")["global"] for key in metas]


def _collection(index: Index, name: str) -> list[Source]:
    stored = index[name]
    described = _parse(stored, "collection")["collection"]
    mention_extensions(stored.name, described)
    streams, sources = described.get("core:streams"), []
    if not isinstance(streams, list) or not all(isinstance(each, (dict, list)) and each for each in streams or [0]):
        raise ValueError(f'{stored.name}: "core:streams" must list its recordings, each with a name')
    for k, stream in enumerate(streams):
        stream = stream if isinstance(stream, dict) else dict(zip(("name", "hash"), stream, strict=False))
        meta = _find_stream(index, name, str(stream.get("name")).removesuffix(META) + META)
        if stream.get("hash") and str(stream["hash"]).lower() != _sha512(index[meta]):
            warnings.warn(f"{meta} has changed since {name} was written", stacklevel=1)
        sources.append(_recording(index, meta, described, k))
        sources[-1].files.insert(0, stored.name)
    return sources


def _recording(index: Index, meta: str, collection: Any = None, place: int | None = None) -> Source:
    metadata = _parse(index[meta], "global")
    info, stem = metadata["global"], PurePosixPath(meta).name[: -len(META)]
    data = index[_find(index, meta, str(info.get("core:dataset") or stem + DATA))]
    if collection is None and (named := index.get(f"{info.get('core:collection')}{COLLECTION}")):
        collection = _parse(named, "collection")["collection"]
    fields = Fields(index[meta].name, metadata, collection or {}, place)
    layout = fields.layout(data)

    def pieces() -> Iterator[Array]:
        if (checksum := info.get("core:sha512")) and str(checksum).lower() != _sha512(data):
            raise ValueError(
                f"{data.name}: the data is cut off or changed, by core:sha512; remove that to use it anyway"
            )
        yield from layout.read(data)

    files, segments = [index[meta].name, data.name], fields.segments(layout.length)
    spatial = fields.element, fields.positions(), fields.angle(), fields.elevation()
    return Source(files, layout.channels, layout.length, pieces, fields.sample_rate, segments, *spatial)


def _find_stream(index: Index, collection: str, name: str) -> str:
    """Beside its collection, or in a folder below that."""
    top, wanted = PurePosixPath(collection).parent, PurePosixPath(name.casefold())
    paths = {key: PurePosixPath(key) for key in index}
    below = [key for key, path in paths.items() if path.name.casefold() == wanted.name and top in path.parents]
    exact = [key for key in below if PurePosixPath(str(paths[key].relative_to(top)).casefold()) == wanted]
    if len(exact or below) == 1:
        return (exact or below)[0]
    if below and not any(paths[key].parent == top for key in below):
        raise ValueError(f"{index[collection].name} lists {name}, which is in {len(below)} folders; remove all but one")
    return _find(index, collection, name)


def _find(index: Index, beside: str, name: str) -> str:
    """In any case of letters, and never in another folder."""
    exact = str(PurePosixPath(beside).parent / PurePosixPath(name).name)
    keys = {str(PurePosixPath(key)): key for key in index}
    alike = [exact] if exact in keys else [key for key in keys if key.casefold() == exact.casefold()]
    if len(alike) != 1:
        where = index[beside].name if beside in index else beside
        raise ValueError(f"{where} needs {name} beside it: a SigMF recording is a meta file and a data file")
    return keys[alike[0]]


def _sha512(stored: Stored) -> str:
    digest = hashlib.sha512()
    with stored.open() as file:
        while data := file.read(2**20):
            digest.update(data)
    return digest.hexdigest()


def _parse(stored: Stored, section: str) -> dict[str, Any]:
    if stored.size > _LARGEST_META:
        raise ValueError(f"{stored.name}: the SigMF metadata is over 64 MB; remove its annotations")
    text = decode(stored.head(stored.size))
    try:
        metadata = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{stored.name}: the SigMF metadata is not valid JSON ({error})") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get(section), dict):
        raise ValueError(f'{stored.name}: the SigMF metadata has no "{section}" object')
    return metadata
