"""The size of the cells, from the sample rate and the widest station."""

from __future__ import annotations

from typing import NamedTuple

from ..._support import checks

USUAL_WIDTH = 10e3  # Hz: an AM station, and all that is narrower
LOWEST_RATE, HIGHEST_RATE = 4e3, 20e6
NARROWEST = 1e3  # Hz
_FINEST_BIN = 90.0  # Hz. Finer ones would make the delay longer than 0.14 s
_PACKET_BIN = 2e3  # Hz. Its cells are 6 ms long
_SIZES = [1 << shift for shift in range(6, 18)]


class Plan(NamedTuple):
    sample_rate: float
    station_width: float
    bins: int

    @classmethod
    def checked(cls, sample_rate: float, station_width: float | None) -> Plan:
        rate = checks.number("sample_rate", sample_rate, LOWEST_RATE, HIGHEST_RATE, "samples a second")
        if station_width is None:
            width = min(USUAL_WIDTH, rate / 4)
        else:
            width = checks.number("station_width", station_width, NARROWEST, rate, "Hz")
        # Stations wider than AM are on VHF and above. They fade across their whole width at once, and may be short
        # packets, so their cells are wider and shorter.
        spacing = max(_FINEST_BIN, min(_FINEST_BIN * (width / USUAL_WIDTH) ** 2, _PACKET_BIN), width / 128)
        sizes = [size for size in _SIZES if size <= 1.08 * rate / spacing]
        return cls(rate, width, sizes[-1] if sizes else _SIZES[0])

    @property
    def width_in_bins(self) -> float:
        return self.station_width / self.sample_rate * self.bins
