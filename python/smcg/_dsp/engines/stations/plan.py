"""What the tuned frequency says of the stations: how wide they can be, and so how large the cells are."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from ...._support import checks

LOWEST_RATE, HIGHEST_RATE = 4e3, 20e6
NARROWEST = 1e3  # Hz
_FINE, _MEDIUM, _COARSE = 166.0, 700.0, 2400.0  # Hz: the most that bins are apart. A cell lasts 12 over that
_FEWEST_BINS, _ENOUGH_BINS = 64, 1024
_ROOM = 3  # stations that the band must have room for, or it may hold nothing else


class _Range(NamedTuple):
    low: float  # MHz
    high: float
    widest: float = 0.0  # station, Hz
    spacing: float = _COARSE


_RANGES = (
    _Range(0, 30, 25e3, _FINE),  # AM with digital sidebands, and DRM
    _Range(30, 174, 250e3, _MEDIUM),  # broadcast FM
    _Range(54, 86, math.inf),  # television. Its last channel ends at 88, and is left to FM
    _Range(174, math.inf, math.inf),  # DAB, television and mobile phones
    *(_Range(low, low + 0.5, spacing=_FINE) for low in (50, 144, 432)),  # amateurs' weak signals
)
_TRANSPONDERS = (978e6, 1030e6, 1090e6)  # whose packets are far shorter than any cell


class Plan(NamedTuple):
    sample_rate: float
    frequency: float | None  # of the middle of the band
    station_width: float | None  # as the user gave it

    @classmethod
    def checked(cls, sample_rate: float, frequency: float | None, station_width: float | None) -> Plan:
        rate = checks.number("sample_rate", sample_rate, LOWEST_RATE, HIGHEST_RATE, "samples a second")
        if frequency is not None:
            frequency = checks.number("frequency", frequency, 0, 1e12, "Hz") or None  # recorders write 0 for unknown
        if station_width is not None:
            station_width = checks.number("station_width", station_width, NARROWEST, rate, "Hz")
        return cls(rate, frequency, station_width)

    @property
    def _ranges(self) -> list[_Range]:
        """Those that the band overlaps."""
        if self.frequency is None:
            return []
        low, high = ((self.frequency + side * self.sample_rate / 2) / 1e6 for side in (-1, 1))
        return [each for each in _RANGES if each.low < high and low < each.high]

    @property
    def widest(self) -> float | None:
        """The widest station, in Hz. With None it may fill the band, so nothing is nulled."""
        widest = max((each.widest for each in self._ranges), default=math.inf)
        return self.station_width or (widest if _ROOM * widest < self.sample_rate else None)

    @property
    def has_bursts(self) -> bool:
        is_near = self.frequency and any(abs(each - self.frequency) < self.sample_rate / 2 for each in _TRANSPONDERS)
        return bool(is_near) and self.station_width is None

    @property
    def bins(self) -> int:
        spacing = min((each.spacing for each in self._ranges), default=_COARSE)
        if self.station_width:  # narrow stations lie close together, and wide ones may be short packets
            spacing = max(min(spacing, max(self.station_width / 64, _FINE)), self.station_width / 1024)
        if self.frequency is None and not self.station_width:
            spacing = min(spacing, max(self.sample_rate / _ENOUGH_BINS, _FINE))
        return _bins(self.sample_rate, spacing)

    @property
    def most_bins(self) -> int:
        """At any frequency."""
        return _bins(self.sample_rate, _FINE)

    def width_of(self, channel: float) -> float | None:
        """The `station_width` where only one channel, so wide, is listened to. All that is much wider may then go."""
        if self.station_width or (self.widest or 0) >= channel or _ROOM * channel > self.sample_rate:
            return self.station_width
        return max(min(_RANGES[0].widest, self.sample_rate / _ROOM), channel)

    def summary(self, spell: Callable[[str], str] = str) -> str:
        """What is chosen, and how to change it. `spell` gives a setting's name as the user knows it."""
        at, width = f"at {(self.frequency or 0) / 1e6:.6g} MHz", spell("station_width")
        if self.has_bursts:
            return f"{at} packets are short, so each burst gets its own weights. Giving {width} turns that off"
        if self.widest:
            why = "" if self.station_width else f"{at} "
            return (
                f"{why}stations are up to {self.widest / 1e3:g} kHz wide, and wider noise is nulled. {width} sets that"
            )
        if self.frequency is None:
            return f"with no frequency, nothing is nulled. To null noise, give {spell('frequency')} or {width}"
        return f"{at} a station may fill much of this band, so nothing is nulled. To null noise, give {width}"


def _bins(rate: float, spacing: float) -> int:
    return max(1 << math.ceil(math.log2(rate / spacing)), _FEWEST_BINS)
