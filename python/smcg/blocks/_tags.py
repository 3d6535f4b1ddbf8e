"""Stream tags: merging those of many inputs, and following what they say about the radio."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import pmt

from .._io.recordings.kraken import CONVERGED

TUNER = pmt.intern("smcg_tuner")
CALIBRATED = "smcg_calibrated"  # put on by the calibrator where its gains change


def merged(events: Iterable[tuple[int, Any]]) -> list[Any]:
    """Of the ports and tags on one sample: the tags, but once only where several ports carry the same one."""
    kept: list[tuple[Any, set[int]]] = []
    for port, tag in events:
        ports = next((ports for other, ports in kept if port not in ports and _same(tag, other)), None)
        if ports is None:
            kept.append((tag, {port}))
        else:
            ports.add(port)
    return [tag for tag, _ in kept]


def in_order(tags_by_port: Iterable[Sequence[Any]]) -> list[tuple[int, Any]]:
    """Each tag with its port, by their offsets."""
    return sorted(
        ((port, tag) for port, tags in enumerate(tags_by_port) for tag in tags), key=lambda each: each[1].offset
    )


def _same(first: Any, second: Any) -> bool:
    return bool(pmt.eqv(first.key, second.key) and pmt.equal(first.value, second.value))


def is_from_radio(tag: Any) -> bool:
    """The receiver's tuner also sends rx_freq, but it leaves the channels' phases alone."""
    return not pmt.eqv(tag.srcid, TUNER)


class RadioState:
    def __init__(self) -> None:
        self._frequencies: dict[int, float] = {}  # by port, since a radio's channels may round differently
        self._converged, self._noise_source = True, False
        self.tuned: float | None = None  # on the first port that has said
        self._has_told = False

    def complaint(self) -> str | None:
        """Only once, since a KrakenSDR calibrates itself again and again."""
        if self._converged or self._has_told:
            return None
        self._has_told = True
        return (
            f"the radio's phase_state is not {CONVERGED}, so its channels are not calibrated, and nothing is "
            "learned until they are. If that lasts, look at the calibration in the KrakenSDR's own interface"
        )

    @property
    def valid(self) -> bool:
        """Whether the samples are calibrated antenna data."""
        return self._converged and not self._noise_source

    def may_teach(self, is_aimed: bool) -> bool:
        """Only a look direction needs the phases."""
        return self.valid if is_aimed else not self._noise_source

    def follow(self, port: int, tag: Any) -> bool:
        """Take note of a tag. Returns whether what was learned before it no longer holds."""
        key, value = str(tag.key), number_in(tag.value)
        if value is None:
            return key == CALIBRATED
        if key == "rx_freq":
            before, self._frequencies[port] = self._frequencies.get(port, value), value
            self.tuned = next(iter(self._frequencies.values()))
            return before != value
        if key == "phase_state":
            self._converged = value == CONVERGED
        elif key == "noise_source":
            self._noise_source = bool(value)
        return False


def number_in(value: Any) -> float | None:
    if pmt.is_bool(value) or pmt.is_integer(value) or pmt.is_uint64(value) or pmt.is_real(value):
        number = float(pmt.to_python(value))
        return number if math.isfinite(number) else None
    return None
