"""The radio's state over a stretch of a stream."""

from __future__ import annotations

import re
from datetime import datetime, timedelta, timezone
from typing import NamedTuple


class Segment(NamedTuple):
    """What holds from one sample until the next segment."""

    start: int = 0
    frequency: float | None = None  # the tuner's, in Hz
    is_valid: bool = True  # whether the samples are calibrated antenna data
    phases: tuple[float, ...] = ()  # degrees by which each channel is known to lead
    global_index: int | None = None  # of the first sample, as the radio counts; it jumps where samples were lost
    time: str | None = None  # of the first sample, in ISO 8601
    lacks_only_phases: bool = False  # they are the antennas', but the radio has not calibrated their phases yet

    @classmethod
    def of_radio(cls, frequency: float | None, is_antennas: bool, has_phases: bool) -> Segment:
        tuned = frequency if frequency and 0 < frequency < 1e12 else None
        return cls(0, tuned, is_antennas and has_phases, lacks_only_phases=is_antennas and not has_phases)

    @property
    def seconds(self) -> float | None:
        """Its time, in whole seconds since 1970."""
        try:
            return datetime.fromisoformat((self.time or "")[:19]).replace(tzinfo=timezone.utc).timestamp()
        except ValueError:
            return None

    def may_teach(self, is_aimed: bool) -> bool:
        """Only a look direction needs the phases."""
        return self.is_valid or (self.lacks_only_phases and not is_aimed)

    def from_sample(self, start: int, sample_rate: float | None) -> Segment:
        """Its part from a later sample on."""
        if not (skipped := start - self.start):
            return self
        index = None if self.global_index is None else self.global_index + skipped
        time = _later(self.time, skipped / sample_rate) if self.time and sample_rate else None
        return self._replace(start=start, global_index=index, time=time)


def time_text(seconds: float) -> str:
    """From seconds since 1970 to a segment's time."""
    return f"{datetime.fromtimestamp(seconds, timezone.utc):%Y-%m-%dT%H:%M:%S.%f}Z"


def _later(time: str, seconds: float) -> str | None:
    """To the nanosecond, which a datetime does not hold."""
    if not (found := re.fullmatch(r"(.{19})(\.\d+)?(.*)", time)):
        return None
    whole, fraction, zone = found.groups()
    try:
        carry, nanoseconds = divmod(round((float(fraction or 0) + seconds) * 1e9), 10**9)
        return f"{(datetime.fromisoformat(whole) + timedelta(seconds=carry)).isoformat()}.{nanoseconds:09}{zone}"
    except (ValueError, OverflowError):
        return None
