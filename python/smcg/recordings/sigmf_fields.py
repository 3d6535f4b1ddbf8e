"""What SigMF's metadata says: its core fields, the spatial extension's, and KrakenSDR's."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._support import checks
from .._support.version import VERSION
from .samples import Layout, SampleType, Stored, whole_samples
from .source import Segment

Section = Mapping[str, Any]
_UNDERSTOOD = ("core", "spatial", "krakensdr")
_PHASE_CONVERGED = 4


class Fields:
    def __init__(self, name: Path, metadata: Section, collection: Section, place: int | None) -> None:
        """`place` is the recording's among the collection's streams."""
        self._name, self._info, self._collection = name, metadata["global"], collection
        self._captures = metadata.get("captures") or [{}]
        if not isinstance(self._captures, list) or not all(isinstance(each, dict) for each in self._captures):
            raise ValueError(f'{name}: "captures" must be a list of objects')
        mention_extensions(name, self._info)
        self.channels = self._count(self._info, "core:num_channels", 1, checks.MOST_ELEMENTS)
        self.sample_rate = self._number(self._info, "core:sample_rate", 1e-9, "Hz")
        has_index = "spatial:channel_index" in self._info
        self.element = self._count(self._info, "spatial:channel_index") if has_index else place

    def layout(self, data: Stored) -> Layout:
        if any(capture.get("core:header_bytes") for capture in self._captures[1:]):
            raise ValueError(f"{self._name} has headers between its captures; convert it to plain SigMF")
        datatype = str(self._info.get("core:datatype")).strip().lower()
        if not re.fullmatch(r"[cr]((f32|f64|[iu]16|[iu]32)_[lb]e|[iu]8(_[lb]e)?)", datatype):
            raise ValueError(f"{self._name}: unknown core:datatype {datatype!r}; expected one such as cf32_le or cu8")
        if not (sample_type := SampleType.named(datatype)):
            raise ValueError(f"{self._name} holds real-valued data ({datatype}); the beamformer needs complex I/Q")
        header = self._count(self._captures[0], "core:header_bytes", most=data.size)
        size = data.size - header - self._count(self._info, "core:trailing_bytes", most=data.size - header)
        if self._collection.get("krakensdr:complete") is False:  # its recorder stopped in the middle
            size -= size % (self.channels * sample_type.size)
        return Layout(sample_type, self.channels, whole_samples(data.name, size, self.channels, sample_type), header)

    def segments(self, length: int) -> list[Segment]:
        first, found = self._count(self._info, "core:offset"), {0: Segment()}
        frequency = None
        for capture in sorted(self._captures, key=lambda capture: self._count(capture, "core:sample_start")):
            start = max(self._count(capture, "core:sample_start") - first, 0)
            tuned = self._number(capture, "core:frequency", -1e12, "Hz")
            frequency = frequency if tuned is None else tuned
            is_calibrating = "spatial:calibration" in capture or capture.get("krakensdr:noise_source")
            is_valid = not is_calibrating and capture.get("krakensdr:phase_state", _PHASE_CONVERGED) == _PHASE_CONVERGED
            phases = (self._number(capture, "spatial:phase_offset", -1e12, "degrees") or 0.0,) * self.channels
            found[start] = Segment(start, frequency, is_valid, phases)
        return [segment for start, segment in found.items() if start < max(length, 1)]

    def positions(self) -> list[tuple[float, float]] | None:
        """Heights do not matter to a source on the horizon."""
        key = "spatial:element_geometry"
        if not (listed := self._captures[0].get(key) or self._collection.get(key)):
            return None
        try:
            points: list[Any] = [None if each.get("unknown") else each["point"] for each in listed]
            first = 0 if len(points) == self.channels else self.element or 0
            own = [points[first + k] for k in range(self.channels)]
            return None if None in own else [(float(x), float(y)) for x, y, _ in own]
        except (AttributeError, LookupError, TypeError, ValueError):
            raise ValueError(f'{self._name}: {key} must have a {{"point": [x, y, z]}} for each element') from None

    def angle(self) -> float | None:
        """SigMF's azimuths run clockwise."""
        bearing = self._captures[0].get("spatial:emitter_bearing")
        azimuth = self._number(bearing, "azimuth", -1e12, "degrees") if isinstance(bearing, dict) else None
        return None if azimuth is None else 180 - (azimuth + 180) % 360

    def _count(self, section: Section, key: str, default: int = 0, most: int = 2**63) -> int:
        return checks.integer(f"{self._name}: {key}", section.get(key, default), default, most)

    def _number(self, section: Section, key: str, least: float, unit: str) -> float | None:
        value = section.get(key)
        return None if value is None else checks.number(f"{self._name}: {key}", value, least, 1e12, unit)


def mention_extensions(name: Path, section: Section) -> None:
    listed = section.get("core:extensions")
    for each in listed if isinstance(listed, list) else ():
        if isinstance(each, dict) and each.get("optional") is False and each.get("name") not in _UNDERSTOOD:
            message = f"{name} requires the SigMF extension {each.get('name')!r}, which smcg does not know"
            warnings.warn(f"{message}; the samples may be misread", stacklevel=1)


def metadata_text(sample_rate: float | None, frequencies: Mapping[int, float], description: str) -> str:
    info = {"datatype": "cf32_le", "version": "1.2.0", "recorder": f"smcg {VERSION}", "description": description}
    described = {f"core:{key}": value for key, value in [*info.items(), ("sample_rate", sample_rate)] if value}
    captures = [
        {"core:sample_start": start} | ({"core:frequency": frequencies[start]} if start in frequencies else {})
        for start in sorted({0, *frequencies})
    ]
    return json.dumps({"global": described, "captures": captures, "annotations": []}, indent=4) + "\n"
