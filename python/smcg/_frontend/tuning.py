"""Following a retune."""

from __future__ import annotations

from ..geometry import Geometry


class Tuning:
    """Whatever frequency is given keeps the offset that it had from the tuner's first."""

    def __init__(self) -> None:
        self._first: float | None = None
        self._now = 0.0
        self._offsets: dict[str, float] = {}

    def note(self, tuned: float, geometry: Geometry, centre: float | None = None) -> None:
        """The tuner's frequency, and what holds until this is applied."""
        self._first, self._now = tuned if self._first is None else self._first, tuned
        for name, frequency in (("signal", geometry._frequency), ("centre", centre)):
            if frequency:
                self._offsets.setdefault(name, frequency - self._first)

    def geometry(self, geometry: Geometry) -> Geometry:
        """Sizes in wavelengths stay as they are."""
        signal = self._moved("signal", geometry._frequency)
        if not (signal and geometry._frequency) or abs(signal / geometry._frequency - 1) < 1e-12:
            return geometry
        return geometry._scaled(signal / geometry._frequency)

    def centre(self, centre: float | None) -> float | None:
        return self._moved("centre", centre)

    def _moved(self, name: str, frequency: float | None) -> float | None:
        moved = self._now + self._offsets[name] if frequency and name in self._offsets else 0
        return moved if 1e3 <= moved <= 1e12 else frequency
