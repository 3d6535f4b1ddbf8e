"""Following a retune."""

from __future__ import annotations

from ...geometry import Geometry

_CLEARLY_NEARER = 4.0  # times
_OUT_OF_BAND = 0.1  # of the signal's frequency; only a converter or a stale tag puts the tuner further from it


class Tuning:
    """Whatever frequency is given keeps the offset that it had from the tuner's.

    A KrakenSDR streams while it retunes, so its first tags can be stale. A later one that is clearly nearer to the
    given frequency is then the one that was meant.
    """

    def __init__(self) -> None:
        self._now: float | None = None
        self._retunes = 0
        self._given: dict[str, tuple[float, float]] = {}  # each frequency, and the tuner's that goes with it

    def note(self, tuned: float, geometry: Geometry, centre: float | None = None) -> None:
        """The tuner's frequency, and what holds until this is applied."""
        before, self._now = self._now, tuned
        self._retunes += before not in (None, tuned)
        for name, frequency in (("signal", geometry._frequency), ("centre", centre)):
            if frequency:
                given, reference = self._given.setdefault(name, (frequency, tuned if before is None else before))
                may_be_stale = self._retunes == 1 or abs(given - reference) > _OUT_OF_BAND * given
                if may_be_stale and _CLEARLY_NEARER * abs(given - tuned) < abs(given - reference):
                    self._given[name] = given, tuned

    def geometry(self, geometry: Geometry) -> Geometry:
        """Sizes in wavelengths stay as they are."""
        signal = self._moved("signal", geometry._frequency)
        if not (signal and geometry._frequency) or abs(signal / geometry._frequency - 1) < 1e-12:
            return geometry
        return geometry._scaled(signal / geometry._frequency)

    def centre(self, centre: float | None) -> float | None:
        return self._moved("centre", centre)

    def _moved(self, name: str, frequency: float | None) -> float | None:
        if not (frequency and self._now is not None and name in self._given):
            return frequency
        given, reference = self._given[name]
        moved = self._now + given - reference
        return moved if 1e3 <= moved <= 1e12 else frequency
