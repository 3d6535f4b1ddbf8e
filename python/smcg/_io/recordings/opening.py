"""From the names on a command line to the sources that they hold, in the order of their channels."""

from __future__ import annotations

import contextlib
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ..._support.checks import MOST_ELEMENTS
from . import archives, audio, heimdall, kraken, linrad, live, parts, pipes, sigmf
from .npy import open_npy, open_npz
from .raw import is_named, open_raw
from .reading import Recording
from .samples import SampleType, Stored
from .source import Source

_SIGMF_PARTS = (sigmf.COLLECTION, sigmf.META, sigmf.DATA)


def open_recording(
    paths: Sequence[Path],
    channels: int | None,
    sample_type: SampleType | None,
    cleanup: contextlib.ExitStack,
    join: bool = False,
    may_stream: bool = False,
) -> Recording:
    """With `join`, the files follow each other in time. A pipe that is not streamed is first copied to a file."""
    if not (piped := [path for path in paths if pipes.is_pipe(path)]):
        return Recording(_open_sources(paths, {}, channels, sample_type, join), channels)
    opened = pipes.Pipes(piped, cleanup)
    if may_stream and len(piped) == len(paths) and not join:
        if stream := live.open_stream(opened, channels, sample_type):
            cleanup.callback(stream.close)
            return stream
        warnings.warn(
            f"{piped[0]} is in a format that is read as a whole, so nothing is written until it ends", stacklevel=1
        )
    return Recording(_open_sources(paths, opened.spool(), channels, sample_type, join), channels)


def _open_sources(
    paths: Sequence[Path], spooled: dict[Path, Stored], channels: int | None, sample_type: SampleType | None, join: bool
) -> list[Source]:
    paths = _in_number_order(paths)
    files = [spooled.get(path) or (Stored.at(path) if path.is_file() else None) for path in paths]
    frames = [stored for stored in files if stored and stored.head(4) == heimdall.START]
    if len(frames) == len(paths):
        return [heimdall.open_frames(frames)]
    if frames:
        raise ValueError(f"{frames[0].name} holds Heimdall frames, and other inputs do not; give the frames alone")
    if len(paths) > 2 * MOST_ELEMENTS + 1 and not (join or all(map(_may_be_part, files))):
        raise ValueError(f"{len(paths)} inputs are too many: an array has at most {MOST_ELEMENTS} channels")
    sources: list[Source] = []
    # A collection first, since `folder/*` names its parts too.
    for path, stored in sorted(zip(paths, files, strict=True), key=lambda each: not _ends(each[0], sigmf.COLLECTION)):
        if not any(path in source.files or _is_same(path, source.files[0]) for source in sources):
            sources += _open(path, stored, channels if join or len(paths) == 1 else None, sample_type)
        elif not _ends(path, *_SIGMF_PARTS):
            raise ValueError(f"{path} is given twice; give one file for each channel")
    if join and len({source.element for source in sources}) > 1:
        raise ValueError("--join is for files that each hold all the channels, and these are numbered channels")
    sources = [parts.joined(sources)] if join else parts.joined_by_time(sources)
    _mention_odd_one([source.files[0] for source in sources])
    elements = [source.element for source in sources]
    is_numbered = None not in elements and len(set(elements)) == len(elements)
    return sorted(sources, key=lambda source: source.element or 0) if is_numbered else sources


def _open(path: Path, stored: Stored | None, channels: int | None, sample_type: SampleType | None) -> list[Source]:
    if path.is_dir():
        return sigmf.open_all(archives.tree(path, sigmf.META), path)
    if stored is None:
        file, _, name = str(path).rpartition(":")
        if _ends(Path(file), ".npz") and Path(file).is_file():
            return open_npz(Stored.at(Path(file)), channels, name)
        raise ValueError(f"{path} {'is not a file' if path.exists() else 'does not exist'}")
    head = stored.head(262)
    if linrad.is_linrad(head):
        return [linrad.open_linrad(stored)]
    if head.startswith(kraken.MAGIC):
        return [kraken.open_packets(stored)]
    if sample_type:
        if head.startswith((b"\x93NUMPY", archives.ZIP)) or _ends(path, sigmf.META, sigmf.COLLECTION, *sigmf.ARCHIVES):
            raise ValueError(f"{path} says what its samples are; --format is for raw files")
        return [open_raw(stored, channels, sample_type)]
    if _ends(path, *_SIGMF_PARTS):
        return sigmf.open_part(path)
    if _ends(path, *sigmf.ARCHIVES) or head[257:] == b"ustar":
        return sigmf.open_all(archives.archive(stored), path)
    if head.startswith(archives.ZIP):
        is_sigmf = any(_ends(Path(name), sigmf.META) for name in archives.archive(stored))
        return sigmf.open_all(archives.archive(stored), path) if is_sigmf else open_npz(stored, channels, None)
    if head.startswith(b"\x93NUMPY") or _ends(path, ".npy", ".npz"):
        return [open_npy(stored, channels)]
    if head.startswith(audio.STARTS) or _ends(path, *audio.SUFFIXES):
        return [audio.open_audio(stored)]
    return [open_raw(stored, channels, None)]


def _may_be_part(stored: Stored | None) -> bool:
    if stored is None:
        return False
    return bool(stored.head(4).startswith(audio.STARTS) or linrad.is_linrad(stored.head(64)) or is_named(stored.name))


def _ends(path: Path, *suffixes: str) -> bool:
    return path.name.lower().endswith(suffixes)


def _is_same(a: Path, b: Path) -> bool:
    return a.exists() and b.exists() and a.samefile(b)


def series_of(path: Path) -> str:
    """Its name, whatever the numbers in it."""
    return re.sub(r"\d+", "0", str(path.resolve()).casefold())


def _mention_odd_one(paths: Sequence[Path]) -> None:
    series = Counter(map(series_of, set(paths)))
    if len(series) > 1 and (usual := series.most_common(1)[0])[1] > 1:
        odd = [str(path) for path in paths if series_of(path) != usual[0]]
        if len(odd) < usual[1] or len(set(series.values())) > 1:
            message = (
                "not named like the other inputs, but counts as an antenna. If it is an earlier output, leave it out"
            )
            warnings.warn(f"{', '.join(odd)}: {message}", stacklevel=1)


def _in_number_order(paths: Sequence[Path]) -> Sequence[Path]:
    """As given, unless a shell's alphabetical order has put ch10 before ch2."""
    names = [str(path) for path in paths]
    # Most locales sort without regard to case or punctuation.
    alphabetical = (sorted(names), sorted(names, key=lambda name: re.sub(r"[\W_]", "", name.casefold())))
    if names not in alphabetical or len(set(map(series_of, paths))) > 1 or any(map(pipes.is_pipe, paths)):
        return paths
    return [Path(name) for name in archives.in_number_order(names)]
