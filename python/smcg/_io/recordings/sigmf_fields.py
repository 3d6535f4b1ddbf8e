"""What SigMF's metadata says: its core fields, the spatial extension's, and KrakenSDR's."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._dsp.segment import Segment
from ..._support import checks
from ..._support.types import Array
from ..._support.version import VERSION
from .kraken import CONVERGED
from .samples import Layout, SampleType, Stored, whole_samples

Section = Mapping[str, Any]
_UNDERSTOOD = ("core", "spatial", "krakensdr")
_SPATIAL = {"name": "spatial", "version": "1.1.0", "optional": True}


class Fields:
    def __init__(self, name: Path, metadata: Section, collection: Section, place: int | None) -> None:
        """`place` is the recording's among the collection's streams."""
        self._name, self._info, self._collection = name, metadata["global"], collection
        self._captures = metadata.get("captures") or [{}]
        if not isinstance(self._captures, list) or not all(isinstance(each, dict) for each in self._captures):
            raise ValueError(f'{name}: "captures" must be a list of objects')
        self._captures = sorted(self._captures, key=lambda capture: self._count(capture, "core:sample_start"))
        mention_extensions(name, self._info)
        self.channels = self._count(self._info, "core:num_channels", 1, checks.MOST_ELEMENTS)
        self.sample_rate = self._number(self._info, "core:sample_rate", 1e-9, "Hz")
        has_index = "spatial:channel_index" in self._info
        self.element = self._count(self._info, "spatial:channel_index") if has_index else place

    def layout(self, data: Stored) -> Layout:
        datatype = str(self._info.get("core:datatype")).strip().lower()
        if not re.fullmatch(r"[cr]((f32|f64|[iu]16|[iu]32)_[lb]e|[iu]8(_[lb]e)?)", datatype):
            raise ValueError(f"{self._name}: unknown core:datatype {datatype!r}; expected one such as cf32_le or cu8")
        if not (sample_type := SampleType.named(datatype)):
            raise ValueError(f"{self._name} holds real-valued data ({datatype}); the beamformer needs complex I/Q")
        size = data.size - self._count(self._info, "core:trailing_bytes", most=data.size)
        frame, headers = self.channels * sample_type.size, []
        for k, capture in enumerate(self._captures):
            start = self._start(capture) if k else 0
            header = self._count(capture, "core:header_bytes", most=2**63 if k else size)
            if header:  # the file may end before it, or in it
                size -= min(header, max(size - start * frame, 0))
                headers.append((start, header))
        if self._collection.get("krakensdr:complete") is False:  # its recorder stopped in the middle
            size -= size % frame
        length = whole_samples(data.name, size, self.channels, sample_type)
        return Layout(sample_type, self.channels, length, headers=tuple(each for each in headers if each[0] < length))

    def segments(self, length: int) -> list[Segment]:
        is_counted = any("core:global_index" in capture for capture in self._captures)
        last = Segment(global_index=self._count(self._info, "core:offset") if is_counted else None)
        found, frequency = {0: last}, None
        for capture in self._captures:
            start, time = self._start(capture), capture.get("core:datetime")
            index = last.from_sample(start, None).global_index
            index = self._count(capture, "core:global_index") if "core:global_index" in capture else index
            tuned = self._number(capture, "core:frequency", -1e12, "Hz")
            frequency = frequency if tuned is None else tuned
            is_calibrating = "spatial:calibration" in capture or capture.get("krakensdr:noise_source")
            state = Segment.of_radio(
                None, not is_calibrating, capture.get("krakensdr:phase_state", CONVERGED) == CONVERGED
            )
            phases = (self._number(capture, "spatial:phase_offset", -1e12, "degrees") or 0.0,) * self.channels
            found[start] = last = state._replace(
                start=start, frequency=frequency, phases=phases, global_index=index, time=str(time) if time else None
            )
        return [segment for start, segment in found.items() if start < max(length, 1)]

    def positions(self) -> list[tuple[float, float, float]] | None:
        key = "spatial:element_geometry"
        if not (listed := self._captures[0].get(key) or self._collection.get(key)):
            return None
        try:
            points: list[Any] = [None if each.get("unknown") else each["point"] for each in listed]
            first = 0 if len(points) == self.channels else self.element or 0
            own = [points[first + k] for k in range(self.channels)]
            if "TOPOLOGY:ULA" in str(self._collection.get("krakensdr:array_commands")) and None not in own:
                own = [(y, x, z) for x, y, z in own]  # its line lies along x, but its angles count from broadside
            return None if None in own else [(float(x), float(y), float(z)) for x, y, z in own]
        except (AttributeError, LookupError, TypeError, ValueError):
            raise ValueError(f'{self._name}: {key} must have a {{"point": [x, y, z]}} for each element') from None

    def angle(self) -> float | None:
        """SigMF's azimuths run clockwise."""
        bearing = self._captures[0].get("spatial:emitter_bearing")
        azimuth = self._number(bearing, "azimuth", -1e12, "degrees") if isinstance(bearing, dict) else None
        return None if azimuth is None else 180 - (azimuth + 180) % 360

    def elevation(self) -> float | None:
        bearing = self._captures[0].get("spatial:emitter_bearing")
        return self._number(bearing, "elevation", -90, "degrees") if isinstance(bearing, dict) else None

    def _start(self, capture: Section) -> int:
        return max(self._count(capture, "core:sample_start") - self._count(self._info, "core:offset"), 0)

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


def metadata_text(
    sample_rate: float | None, segments: Sequence[Segment], description: str, positions: Array | None, kind: SampleType
) -> str:
    """Several channels have a row each in `positions`, of NaN if their places are unknown."""
    datatype = f"c{kind.kind}{kind.bits}" + ("" if kind.bits == 8 else "_be" if kind.order == ">" else "_le")
    info = {"datatype": datatype, "version": "1.2.0", "recorder": f"smcg {VERSION}", "description": description}
    described: dict[str, Any] = {
        f"core:{key}": value for key, value in [*info.items(), ("sample_rate", sample_rate)] if value
    }
    captures: list[dict[str, Any]] = []
    for segment in segments:
        fields = {"frequency": segment.frequency, "global_index": segment.global_index, "datetime": segment.time}
        capture: dict[str, Any] = {f"core:{key}": value for key, value in fields.items() if value is not None}
        if positions is not None and not segment.is_valid:
            capture["spatial:calibration"] = {"caltype": "other"}
        if (
            positions is not None
            or not captures
            or any(captures[-1].get(key) != value for key, value in capture.items())
        ):
            captures.append({"core:sample_start": segment.start} | capture)
    if positions is not None:
        described |= {"core:num_channels": len(positions), "spatial:num_elements": len(positions)}
        described |= {"spatial:channel_index": 0, "core:extensions": [_SPATIAL]}
        if np.isfinite(positions).all():
            captures[0]["spatial:element_geometry"] = [{"point": point} for point in positions.tolist()]
    return json.dumps({"global": described, "captures": captures, "annotations": []}, indent=4) + "\n"
