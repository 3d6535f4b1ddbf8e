"""A radio, read like a recording."""

from __future__ import annotations

import contextlib
import itertools
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ..recordings import Stream
from ..recordings.draining import Arrival
from ..recordings.source import Source
from .addresses import connect
from .kraken import is_near
from .link import Link, Setup, checked_gains

_RETRY = 1.0  # seconds
_GAIN_STEP = 6.0  # dB; no tuner's steps are further apart


class Radio(Stream):
    is_radio = True

    def __init__(
        self, address: str, setup: Setup, waits: bool, is_lasting: bool, say: Callable[[str], None] = warnings.warn
    ) -> None:
        """It connects again to one that falls silent if it `waits`, and to one that hangs up too if it `is_lasting`."""
        self.address, self._setup, self._waits, self._is_lasting = address, setup, waits, is_lasting
        self.say, self.stop, self.is_away = say, threading.Event(), False
        self._link = self._connect()
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(self._link.close)
            arrivals = map(self._on_the_air, self._link.arrivals())
            if not (first := next(arrivals, None)):
                raise ValueError(f"{address} sends no samples")
            rate = self._link.sample_rate
            if setup.sample_rate and abs(rate / setup.sample_rate - 1) > 1e-6:
                say(f"{address} gives {rate / 1e6:.9g} MS/s, not {setup.sample_rate / 1e6:.9g}. The true rate is used")
            self._mention_gains()
            source = Source([Path(address)], self._link.channels, 0, lambda: iter(()), rate, [first.segment])
            super().__init__([source], setup.channels, self._lasting(itertools.chain([first], arrivals)), self.stop)
            on_failure.pop_all()

    @property
    def bandwidth(self) -> float:
        """That its filter passes, in Hz."""
        return min(self._link.bandwidth or self._link.sample_rate, self._link.sample_rate)

    def summary(self) -> str:
        """What it has really taken."""
        link, tuned = self._link, self.segments[-1].frequency
        parts = [f"{link.channels} channels at {link.sample_rate / 1e6:.9g} MS/s"]
        parts += [f"tuned to {tuned / 1e6:.9g} MHz"] if tuned else []
        parts += [f"{link.bandwidth / 1e6:.9g} MHz wide"] if link.bandwidth else []
        parts += [f"gain {_listed([f'{gain:g}' for gain in link.gains])} dB"] if link.gains else []
        parts += [f"antenna {_listed(link.antennas)}"] if any(link.antennas) else []
        return f"{self.address} gives " + ", ".join(parts + [f"{key}={value}" for key, value in self._setup.settings])

    def tune(self, frequency: float) -> None:
        """To that middle of the band, in Hz on the air."""
        self._link.tune(self._setup.at_the_radio(frequency))
        self._setup = self._setup._replace(frequency=frequency)

    def set_gain(self, gain: Any) -> None:
        """In dB: a number, or one for each channel."""
        self._link.set_gains(gains := checked_gains(gain))
        self._setup = self._setup._replace(gains=gains)
        self._mention_gains()

    def _mention_gains(self) -> None:
        asked, taken = self._setup.gains, self._link.gains
        if asked and any(abs(a - b) > _GAIN_STEP for a, b in zip(itertools.cycle(asked), taken)):
            cure = "Its driver has one for all channels" if len(set(asked)) > len(set(taken)) else "That is its limit"
            self.say(f"{self.address} has taken a gain of {_listed([f'{gain:g}' for gain in taken])} dB. {cure}")
        elif not asked and taken and not any(taken):
            self.say(f"{self.address} has a gain of 0 dB, so it is nearly deaf; give it a gain, such as 30")

    def _connect(self) -> Link:
        setup = self._setup
        return connect(
            self.address, setup._replace(frequency=setup.frequency and setup.at_the_radio(setup.frequency)), self.stop
        )

    def _on_the_air(self, arrival: Arrival) -> Arrival:
        setup, tuned = self._setup, arrival.segment.frequency
        if not (tuned and (setup.ppm or setup.upconverter)):
            return arrival
        is_as_asked = setup.frequency and is_near(tuned, setup.at_the_radio(setup.frequency))
        frequency = setup.frequency if is_as_asked else max(setup.on_the_air(tuned), 0) or None
        return arrival._replace(segment=arrival.segment._replace(frequency=frequency))

    def _lasting(self, arrivals: Iterator[Arrival] | None) -> Iterator[Arrival]:
        heard_at, has_been_away = time.monotonic(), False
        while arrivals:
            reason, tries_again = f"{self.address} has hung up", self._is_lasting
            try:
                for arrival in arrivals:
                    missed = int((time.monotonic() - heard_at) * self._link.sample_rate) * has_been_away
                    yield arrival._replace(lost=missed) if missed else arrival
                    heard_at, has_been_away = time.monotonic(), False
            except (OSError, ValueError) as error:
                if not (tries_again := self._is_lasting or (self._waits and isinstance(error, TimeoutError))):
                    raise
                reason = str(error)
            finally:
                self._link.close()
            if not self.stop.is_set():
                self.say(f"{reason}. {'Trying to connect again' if tries_again else 'What it sent is kept'}")
            self.is_away = has_been_away = True
            arrivals = self._connect_again() if tries_again else None
            self.is_away = False

    def _connect_again(self) -> Iterator[Arrival] | None:
        while not self.stop.wait(_RETRY):
            with contextlib.suppress(OSError, ValueError):
                self._link = link = self._connect()
                if (link.channels, link.sample_rate) == (self.channels, self.sample_rate):
                    self.say(f"{self.address} is back")
                    return map(self._on_the_air, link.arrivals())
                link.close()
                break
        if self.stop.is_set():
            return None
        raise ValueError(f"{self.address} is back with other channels or another sample rate; start again")


def _listed(values: Sequence[str]) -> str:
    return values[0] if len(set(values)) == 1 else " / ".join(values)
