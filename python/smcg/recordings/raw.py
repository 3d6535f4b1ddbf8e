"""Raw complex64, as GNU Radio's File Sink writes it."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .source import Source, interleaved, whole_samples

_COMPLEX64 = np.dtype("<c8")
_OTHER_SUFFIXES = {
    "real-valued data": (".f32", ".rf32", ".f64", ".s16", ".i16", ".u8", ".s8"),
    "another sample type": (".cs8", ".cu8", ".ci8", ".sc8", ".cs16", ".cu16", ".ci16", ".sc16", ".cf64", ".fc64"),
    "a text file": (".txt", ".csv", ".json"),
}
_OTHER_STARTS = {
    b"RIFF": "a WAV file",
    b"PK\x03\x04": "a zip or .npz archive",
    b"\x1f\x8b\x08": "a gzip file",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB": "a MATLAB file",
    b"\x09\x07\x02\x00": "a File Meta Sink's file",
}


def open_raw(path: Path, channels: int) -> Source:
    if other := _other_layout(path):
        raise ValueError(f"{path} has an unknown layout: it looks like {other}. Give raw complex64, .npy or SigMF")
    length = whole_samples(path, path.stat().st_size, channels, _COMPLEX64.itemsize)
    return Source([path], channels, length, lambda: interleaved(path, 0, _COMPLEX64, channels, length))


def _other_layout(path: Path) -> str | None:
    with path.open("rb") as file:
        head = file.read(2**18)
    named = [what for what, suffixes in _OTHER_SUFFIXES.items() if path.suffix.lower() in suffixes]
    if marked := named + [what for start, what in _OTHER_STARTS.items() if head.startswith(start)]:
        return marked[0]
    if len(head) >= 64 and head.isascii() and b"\0" not in head:
        return "a text file"
    # Other types, read as float32, scatter over all exponents.
    exponents = np.frombuffer(head, "<u4", len(head) // 4) << 1
    exponents = exponents[(exponents > 0) & (exponents >> 24 < 255)] >> 24
    if np.count_nonzero((exponents < 40) | (exponents > 180)) > 0.1 * len(exponents):
        return "integers, doubles or the other byte order"
    return None
