"""A radio, read like a recording."""

from __future__ import annotations

import contextlib
import itertools
import threading
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

from ..recordings import Stream
from ..recordings.draining import Arrival
from ..recordings.source import Source
from .addresses import connect
from .link import Link, Wish

_RETRY = 1.0  # seconds


class Radio(Stream):
    is_radio = True

    def __init__(
        self, address: str, wish: Wish, reconnects: bool = False, say: Callable[[str], None] = warnings.warn
    ) -> None:
        self.address, self._wish, self._reconnects, stop = address, wish, reconnects, threading.Event()
        self._link: Link = connect(address, wish, stop)
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(self._link.close)
            arrivals = self._link.arrivals()
            if not (first := next(arrivals, None)):
                raise ValueError(f"{address} sends no samples")
            rate = self._link.sample_rate
            if wish.sample_rate and abs(rate / wish.sample_rate - 1) > 1e-6:
                say(f"{address} gives {rate / 1e6:.9g} MS/s, not {wish.sample_rate / 1e6:.9g}. The true rate is used")
            source = Source([Path(address)], self._link.channels, 0, lambda: iter(()), rate, [first.segment])
            self.say = say
            super().__init__([source], wish.channels, self._lasting(itertools.chain([first], arrivals)), stop)
            on_failure.pop_all()

    def tune(self, frequency: float) -> None:
        self._link.tune(frequency)
        self._wish = self._wish._replace(frequency=frequency)

    def set_gain(self, gain: float) -> None:
        self._link.set_gain(gain)
        self._wish = self._wish._replace(gain=gain)

    def _lasting(self, arrivals: Iterator[Arrival] | None) -> Iterator[Arrival]:
        while arrivals:
            reason = f"{self.address} has hung up"
            try:
                yield from arrivals
            except (OSError, ValueError) as error:
                if not self._reconnects:
                    raise
                reason = str(error)
            finally:
                self._link.close()
            if not self.stop.is_set():
                self.say(f"{reason}. {'Trying to connect again' if self._reconnects else 'What it sent is kept'}")
            arrivals = self._connect_again() if self._reconnects else None

    def _connect_again(self) -> Iterator[Arrival] | None:
        while not self.stop.wait(_RETRY):
            with contextlib.suppress(OSError, ValueError):
                self._link = link = connect(self.address, self._wish, self.stop)
                if (link.channels, link.sample_rate) == (self.channels, self.sample_rate):
                    self.say(f"{self.address} is back")
                    return link.arrivals()
                link.close()
                break
        if self.stop.is_set():
            return None
        raise ValueError(f"{self.address} is back with other channels or another sample rate; start again")
