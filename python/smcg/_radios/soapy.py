"""A radio with several coherent channels, through SoapySDR."""

from __future__ import annotations

import contextlib
import re
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._support.checks import FEWEST_ELEMENTS, MOST_ELEMENTS
from .._support.optional import require
from .._support.types import Array
from ..recordings import PIECE, Segment
from ..recordings.draining import Arrival
from .link import Wish

_USUAL_RATE = 2e6  # the most that an RSPduo gives on both tuners
_LEAD, _SETTLING, _SILENCE = 0.1, 0.1, 5.0  # seconds: of a timed start; after a retune; until it is given up on
_TIMEOUT_US = 200_000
_STREAM_EACH, _TIMED = ("sdrplay",), ("uhd",)  # drivers that are known to need it; others show that by failing


class Soapy:
    def __init__(self, arguments: str, wish: Wish, stop: threading.Event) -> None:
        self._name, self._stop = f"soapy:{arguments}", stop
        self._streams: list[tuple[Any, list[int]]] = []  # each with its channels
        if not (named := re.search(r"(?:^|,)\s*driver\s*=\s*(\w+)", arguments)):
            raise ValueError(f"{self._name} names no driver; give one, as in soapy:driver=sdrplay,mode=DT")
        if wish.frequency is None:
            raise ValueError(f"{self._name} needs a frequency to tune to; give --frequency")
        self._sdr = sdr = require("SoapySDR", "A soapy: radio")
        self._driver, self._rx, self._lock = named[1], sdr.SOAPY_SDR_RX, threading.Lock()
        with self._explained("cannot be opened", "`smcg doctor` lists the drivers that are installed"):
            self._device = sdr.Device(arguments)
        try:
            with self._explained("refuses its settings", "Check the frequency, the sample rate and the gain"):
                self._configure(wish)
                self.tune(wish.frequency)
                self._settled_at = 0.0
                self._set_up_streams()
                self._activate()
        except BaseException:
            self.close()
            raise

    def _configure(self, wish: Wish) -> None:
        device, has = self._device, self._device.getNumChannels(self._rx)
        self.channels = wish.channels or min(has, MOST_ELEMENTS)
        if not FEWEST_ELEMENTS <= self.channels <= has:
            cure = "an RSPduo needs mode=DT, and a Pluto a pipe" if has < FEWEST_ELEMENTS else "ask for fewer"
            raise ValueError(f"{self._name} has {has} channel(s), and {max(self.channels, 2)} are needed; {cure}")
        for k in range(self.channels):
            device.setSampleRate(self._rx, k, wish.sample_rate or _USUAL_RATE)
            if device.hasGainMode(self._rx, k):  # an AGC's steps would move the nulls
                device.setGainMode(self._rx, k, False)
        if wish.gain is not None:
            self.set_gain(wish.gain)
        self.sample_rate = float(device.getSampleRate(self._rx, 0))

    def tune(self, frequency: float) -> None:
        ranges = [(each.minimum(), each.maximum()) for each in self._device.getFrequencyRange(self._rx, 0)]
        if ranges and not any(low <= frequency <= high for low, high in ranges):
            span = f"{ranges[0][0] / 1e6:g} to {ranges[-1][1] / 1e6:g} MHz"
            raise ValueError(f"{self._name} tunes from {span}, not to {frequency / 1e6:.9g}")
        with self._lock, self._explained("cannot be tuned there", "Try another frequency"):
            for k in range(self.channels):
                self._device.setFrequency(self._rx, k, frequency)
            self._frequency, self._settled_at = self._device.getFrequency(self._rx, 0), time.monotonic() + _SETTLING

    def set_gain(self, gain: float) -> None:
        with self._lock, self._explained("refuses that gain", "Try another"):
            for k in range(self.channels):
                self._device.setGain(self._rx, k, gain)

    def _set_up_streams(self) -> None:
        every, offered = list(range(self.channels)), self._device.getStreamArgsInfo(self._rx, 0)
        aligns = self._driver == "lime" or any(each.key == "alignPhase" for each in offered)

        def set_up(channels: list[int]) -> None:
            stream = self._device.setupStream(self._rx, "CF32", channels, {"alignPhase": "true"} if aligns else {})
            self._streams.append((stream, channels))

        if self._driver not in _STREAM_EACH:
            with contextlib.suppress(RuntimeError):
                set_up(every)
        for k in [] if self._streams else every:
            set_up([k])

    def _activate(self) -> None:
        for stream, _ in self._streams:
            with contextlib.suppress(RuntimeError):
                if self._driver not in _TIMED and self._device.activateStream(stream) == 0:
                    continue
            start = self._device.getHardwareTime() + int(_LEAD * 1e9)
            if code := self._device.activateStream(stream, self._sdr.SOAPY_SDR_HAS_TIME, start):
                raise RuntimeError(self._sdr.errToStr(code))

    def arrivals(self) -> Iterator[Arrival]:
        length, whole_at = min(max(int(self.sample_rate / 100), 256), PIECE), time.monotonic()
        has_gap = False
        with self._explained("has stopped", "Check its cable"):
            while not self._stop.is_set():
                x = np.empty((self.channels, length), np.complex64)
                if not all(self._fill(stream, [x[k] for k in channels]) for stream, channels in self._streams):
                    has_gap = True
                    if len(self._streams) > 1 and not self._stop.is_set():  # they would now be far apart
                        for stream, _ in self._streams:
                            self._device.deactivateStream(stream)
                        self._activate()
                    continue
                # The radio does not say how much an overflow has cost, but the clock roughly does.
                last, whole_at = whole_at, time.monotonic()
                lost = max(int((whole_at - last) * self.sample_rate), length) if has_gap else 0
                segment, has_gap = Segment.of_radio(self._frequency, whole_at > self._settled_at, True), False
                yield Arrival(segment, length, x.nbytes, x.view, lost)

    def _fill(self, stream: Any, rows: list[Array]) -> bool:
        """False after an overflow."""
        filled, heard_at = 0, time.monotonic()
        while filled < len(rows[0]) and not self._stop.is_set():
            rest = [row[filled:] for row in rows]
            code = self._device.readStream(stream, rest, len(rest[0]), timeoutUs=_TIMEOUT_US).ret
            if code > 0:
                filled, heard_at = filled + code, time.monotonic()
            elif code == self._sdr.SOAPY_SDR_OVERFLOW:
                break
            elif code not in (0, self._sdr.SOAPY_SDR_TIMEOUT) or time.monotonic() > heard_at + _SILENCE:
                raise RuntimeError(self._sdr.errToStr(code))
        return filled == len(rows[0])

    def close(self) -> None:
        with self._lock, contextlib.suppress(RuntimeError):
            while self._streams:
                self._device.deactivateStream(self._streams[-1][0])
                self._device.closeStream(self._streams.pop()[0])
            self._device.close()

    @contextlib.contextmanager
    def _explained(self, what: str, cure: str) -> Iterator[None]:
        try:
            yield
        except RuntimeError as error:
            raise OSError(f"{self._name} {what} ({error}). {cure}") from None
