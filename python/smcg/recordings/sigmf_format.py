"""SigMF's sample types and metadata, through the sigmf library."""

from __future__ import annotations

import hashlib
import io
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .._support import checks
from .._support.optional import require
from .._support.types import Array
from .._support.version import VERSION
from .sigmf_files import locate
from .source import Source, piece_lengths, read_exactly, whole_samples


def library() -> Any:
    return require("sigmf", "SigMF")


def open_sigmf(path: Path) -> Source:
    make, found = library().SigMFFile, locate(path)
    path, info, captures = found.files[0], found.metadata["global"], found.metadata.get("captures") or [{}]
    if not isinstance(captures, list) or not all(isinstance(capture, dict) for capture in captures):
        raise ValueError(f'{path}: "captures" must be a list of objects')
    if any(capture.get("core:header_bytes") for capture in captures[1:]):
        raise ValueError(f"{path} has an unknown layout, with headers between its captures; convert it to plain SigMF")

    def count(section: Mapping[str, Any], key: str, default: int = 0, most: int = 2**63) -> int:
        return checks.integer(f"{path}: {key}", section.get(key, default), default, most)

    def hertz(section: Mapping[str, Any], key: str, least: float) -> float | None:
        return None if section.get(key) is None else checks.number(f"{path}: {key}", section[key], least, 1e12, "Hz")

    channels, datatype = count(info, "core:num_channels", 1, checks.MOST_ELEMENTS), _datatype(path, info)
    decoder = make(global_info={"core:datatype": datatype, "core:num_channels": channels})
    header = count(captures[0], "core:header_bytes", most=min(found.size, 2**26))
    trailer = count(info, "core:trailing_bytes", most=min(found.size - header, 2**26))
    length = whole_samples(found.files[-1], found.size - header - trailer, channels, decoder.get_sample_size())

    def pieces() -> Iterator[Array]:
        with found.open() as file:
            digest = hashlib.sha512(file.read(header))
            for n in piece_lengths(length):
                data = read_exactly(path, file, n * channels * decoder.get_sample_size())
                digest.update(data)
                decoder.set_data_file(data_buffer=io.BytesIO(data), skip_checksum=True)
                yield decoder.read_samples(0, n).reshape(n, channels).T
            digest.update(file.read(trailer))
        if str(info.get("core:sha512") or digest.hexdigest()).lower() != digest.hexdigest():
            raise ValueError(f"{path}: the data is cut off or changed, by core:sha512; remove that to use it anyway")

    first = count(info, "core:offset")
    tunings = {max(count(c, "core:sample_start") - first, 0): hertz(c, "core:frequency", -1e12) for c in captures}
    frequencies = {start: value for start, value in sorted(tunings.items()) if value is not None and start < length}
    return Source(found.files, channels, length, pieces, hertz(info, "core:sample_rate", 1e-9), frequencies)


def _datatype(path: Path, info: Mapping[str, Any]) -> str:
    datatype = str(info.get("core:datatype")).strip().lower()
    if not re.fullmatch(r"[cr]((f32|f64|[iu]16|[iu]32)_[lb]e|[iu]8(_[lb]e)?)", datatype):
        raise ValueError(f"{path}: unknown core:datatype {datatype!r}; expected one such as cf32_le, ci16_be or cu8")
    if datatype.startswith("r"):
        raise ValueError(f"{path} holds real-valued data ({datatype}); the beamformer needs complex I/Q samples")
    return datatype


def metadata_text(sample_rate: float | None, frequencies: Mapping[int, float], description: str) -> str:
    info = {"core:datatype": "cf32_le", "core:recorder": f"smcg {VERSION}", "core:description": description}
    recording = library().SigMFFile(global_info=info | ({"core:sample_rate": sample_rate} if sample_rate else {}))
    for start in sorted({0, *frequencies}):
        recording.add_capture(start, {"core:frequency": frequencies[start]} if start in frequencies else {})
    return str(recording.dumps()) + "\n"
