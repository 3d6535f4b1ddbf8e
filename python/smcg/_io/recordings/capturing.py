"""Recording what cannot be had again. Each file is valid under its own name at every moment, and replaces none."""

from __future__ import annotations

import contextlib
import itertools
import os
import time
from bisect import bisect_right
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import datetime, timezone
from pathlib import Path

from ..._support.atomic import replacing, require_writable
from ..._support.types import Array
from .containers import Container, Metadata
from .samples import SampleType
from .sigmf import ARCHIVE
from .writing import output_files, put

_SAVED_EVERY = 0.5  # seconds
_GIVEN_BACK = 2**16  # bytes of a full disk, for the metadata
_ROOM = 2**17  # bytes for an archive's metadata; when they are half used, the next file begins
_OFF_THE_AIR = "user.smcg.off_the_air"  # an extended attribute


def is_off_the_air(path: Path) -> bool:
    """As far as the file system keeps such a mark."""
    with contextlib.suppress(OSError, AttributeError):
        return bool(os.getxattr(path, _OFF_THE_AIR))
    return False


def named_by_time(path: Path, seconds: float) -> Path:
    """Night.wav as night-20261231-235900Z.wav, or with a number too if that is taken."""
    stem = f"{path.stem}-{datetime.fromtimestamp(seconds, timezone.utc):%Y%m%d-%H%M%S}Z"
    names = (path.with_stem(stem + f"-{n}" * (n > 1)) for n in itertools.count(1))
    return next(name for name in names if not any(map(os.path.lexists, output_files(name))))


class Capture:
    def __init__(
        self,
        path: Path,
        kind: SampleType,
        metadata: Callable[[], Metadata],
        say: Callable[[str], None],
        *,
        is_sound: bool = False,
        is_radio: bool = True,
        split: int | None = None,
        replaces: bool = False,
    ) -> None:
        """With `split`, a file holds so many samples, and is named by its time. Nothing is touched before a sample."""
        self._container, self._metadata, self._say = Container(path, kind, is_sound, _ROOM), metadata, say
        self._is_radio, self._split, self._replaces = is_radio, split, replaces
        self._container.header(0, 0, metadata())
        for each in output_files(path):
            require_writable(each.with_stem(each.stem + "-") if split else each)
        self.paths: list[Path] = []
        self._file: _File | None = None
        self._position, self._began = 0, 0.0

    def write(self, piece: Array) -> None:
        """(n,), or for SigMF (n, channel). A full disk is raised, and close() then keeps what fits."""
        while len(piece):
            file = self._file = self._file or self._begin()
            part = piece[: self._split - file.count] if self._split else piece
            file.append(part)
            self._position, piece = self._position + len(part), piece[len(part) :]
            if file.count == self._split or file.is_full:
                self.close()
        if self._file:
            self._file.save_soon()

    def close(self) -> None:
        """The next sample would begin another file."""
        file, self._file = self._file, None
        if file:
            file.close()

    def _begin(self) -> _File:
        path, first, self._began = self._container.path, self._position, self._began or time.time()
        if self._split or self.paths:
            own = self._from(first)
            path = named_by_time(path, own.segments[0].seconds or self._began + first / (own.sample_rate or 1e9))
        elif earlier := [each for each in output_files(path) if each.exists()]:
            self._clear_away(path, earlier)
        self.paths.append(path)
        return _File(self._container._replace(path=path), lambda: self._from(first), self._is_radio)

    def _clear_away(self, path: Path, earlier: list[Path]) -> None:
        """The name goes to the new recording, since that is where a script will look."""
        kept = named_by_time(path, earlier[-1].stat().st_mtime)
        for each in earlier:
            if self._replaces:
                each.unlink()
            else:
                each.rename(kept.with_suffix(each.suffix))
        if not self._replaces:
            self._say(f"the earlier {path} is now {kept}")

    def _from(self, first: int) -> Metadata:
        """For the file that begins at that sample."""
        whole = self._metadata()
        held, *later = whole.segments[max(bisect_right(whole.segments, first, key=lambda each: each.start) - 1, 0) :]
        own = [held.from_sample(first, whole.sample_rate), *(each for each in later if each.start < self._position)]
        return whole._replace(segments=[each._replace(start=each.start - first) for each in own])


class _File:
    """Another thread brings the samples to the disk, and only then counts them in the header."""

    def __init__(self, container: Container, metadata: Callable[[], Metadata], is_radio: bool) -> None:
        self._container, self._metadata, self._text = container, metadata, b""
        (*self._meta, data), self._path = output_files(container.path), container.path
        try:
            self._file = os.open(data, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        except OSError as error:
            raise OSError(f"cannot write {self._path}: {error.strerror}") from None
        if is_radio:
            with contextlib.suppress(OSError, AttributeError):
                os.setxattr(self._file, _OFF_THE_AIR, b"1")
        self.count = self._size = self._saved = 0
        self.is_full, self._due_at = False, 0.0
        self._saver, self._start = ThreadPoolExecutor(1), len(container.header(0, 0, metadata()))
        self._saving: Future[None] | None = None
        self._save(0, 0, metadata())

    def append(self, piece: Array) -> None:
        data = self._container.kind.encode(piece)
        try:
            put(
                self._file, data + self._container.trailer(self._size + len(data)), self._path, self._start + self._size
            )
        except OSError as error:
            frame = len(data) // len(piece)
            self.count = max(os.fstat(self._file).st_size - self._start - _GIVEN_BACK, 0) // frame
            self._size = self.count * frame
            os.ftruncate(self._file, self._start + self._size)
            os.ftruncate(self._file, self._start + self._size + len(self._container.trailer(self._size)))
            raise OSError(f"{error}. The first {self.count:,} samples are in it") from None
        self.count, self._size = self.count + len(piece), self._size + len(data)

    def save_soon(self) -> None:
        if self.count > self._saved and time.monotonic() > self._due_at and (not self._saving or self._saving.done()):
            if self._saving:
                self._saving.result()
            self._saved, self._due_at = self.count, time.monotonic() + _SAVED_EVERY
            self._saving = self._saver.submit(self._save, self.count, self._size, self._metadata())

    def close(self) -> None:
        self._saver.shutdown()
        try:
            self._save(self.count, self._size, self._metadata())
            os.fsync(self._file)
        finally:
            os.close(self._file)

    def _save(self, count: int, size: int, metadata: Metadata) -> None:
        container = self._container
        os.fsync(self._file)
        text = container.text(metadata) if container.marks_segments else b""
        if container.suffix == ARCHIVE and len(text) > _ROOM // 2:
            self.is_full = True
            while len(container.text(metadata)) > _ROOM:
                metadata = metadata._replace(segments=metadata.segments[: len(metadata.segments) * 3 // 4])
        put(self._file, container.header(count, size, metadata), self._path, 0)
        for path in self._meta if text != self._text else ():
            with replacing(path) as file:
                file.write(text)
        self._text = text
