"""A radio with several coherent channels, through SoapySDR."""

from __future__ import annotations

import contextlib
import re
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._dsp.segment import Segment
from ..._support.checks import FEWEST_ELEMENTS, MOST_ELEMENTS
from ..._support.optional import require
from ..._support.types import Array
from ..recordings import PIECE
from ..recordings.draining import Arrival
from . import sdrplay
from .link import Setup, for_each

_USUAL_RATE = 2e6  # the most that an RSPduo gives on both tuners
_LEAD, _SETTLING, _SILENCE = 0.1, 0.1, 5.0  # seconds: of a timed start; after a retune; until it is given up on
_TIMEOUT_US = 200_000


class Soapy:
    def __init__(self, arguments: str, setup: Setup, stop: threading.Event) -> None:
        self._name, self._arguments, self._setup, self._stop = f"soapy:{arguments}", arguments, setup, stop
        if not (named := re.search(r"(?:^|,)\s*driver\s*=\s*(\w+)", arguments)):
            raise ValueError(f"{self._name} names no driver; give one, as in soapy:driver=sdrplay,mode=DT")
        if setup.frequency is None:
            raise ValueError(f"{self._name} needs a frequency to tune to; give --frequency")
        self._sdr = require("SoapySDR", "A soapy: radio")
        self._rx, self._lock = self._sdr.SOAPY_SDR_RX, threading.RLock()
        self._is_lime, self._is_timed = named[1].endswith("lime"), named[1] == "uhd"
        self._device: Any = None
        self._streams: list[tuple[Any, list[int]]] = []  # each with its channels
        self._opens_at: float | None = None  # the frequency, if it must be opened again
        self._open(setup.frequency)

    def _open(self, frequency: float) -> None:
        with self._explained("cannot be opened", "`smcg doctor` lists the drivers that are installed"):
            self._device = self._sdr.Device(self._arguments)
        try:
            with self._explained("refuses its settings", "Check the frequency, the sample rate and the gain"):
                self._configure()
                self._check_range(frequency)
                self._set_frequency(frequency)
                self._set_filter()
                self._settled_at = 0.0
                self._start_streams()
        except BaseException:
            self.close()
            raise

    def _configure(self) -> None:
        device, setup, has = self._device, self._setup, self._device.getNumChannels(self._rx)
        self.channels = setup.channels or min(has, MOST_ELEMENTS)
        if not FEWEST_ELEMENTS <= self.channels <= has:
            cure = "an RSPduo needs mode=DT, and a Pluto a pipe" if has < FEWEST_ELEMENTS else "ask for fewer"
            raise ValueError(f"{self._name} has {has} channel(s), and {max(self.channels, 2)} are needed; {cure}")
        for k, port in enumerate(for_each("antenna", setup.antennas, self.channels)):
            device.setAntenna(
                self._rx, k, self._one_of(f"channel {k} has no antenna", port, device.listAntennas(self._rx, k))
            )
        for k in range(self.channels):
            device.setSampleRate(self._rx, k, setup.sample_rate or _USUAL_RATE)
            if device.hasGainMode(self._rx, k):  # an AGC's steps would move the nulls
                device.setGainMode(self._rx, k, False)
        for key, value in setup.settings:
            shared, own = ([info.key for info in device.getSettingInfo(*where)] for where in ((), (self._rx, 0)))
            key = self._one_of("it has no setting", key, shared + own) if shared + own else key
            for where in [(self._rx, k) for k in range(self.channels)] if key in own else [()]:
                device.writeSetting(*where, key, value)
        self.sample_rate = float(device.getSampleRate(self._rx, 0))
        self.antennas = tuple(device.getAntenna(self._rx, k) for k in range(self.channels))

    def _one_of(self, complaint: str, name: str, offered: list[str]) -> str:
        """As the driver spells it. One that it does not know it would pass over in silence."""
        if found := [each for each in offered if each.lower() == name.lower()]:
            return found[0]
        raise ValueError(f"{self._name}: {complaint} {name!r}; choose from {', '.join(offered) or 'none'}")

    def _set_filter(self) -> None:
        for k in range(self.channels) if self._setup.bandwidth else ():
            self._device.setBandwidth(self._rx, k, self._setup.bandwidth)
        self.bandwidth = float(self._device.getBandwidth(self._rx, 0))

    def tune(self, frequency: float) -> None:
        with self._lock, self._explained("cannot be tuned there", "Try another frequency"):
            self._check_range(frequency)
            if self._is_lime:  # one channel's step would move the oscillator of both half way, and leave it mistuned
                self._opens_at = frequency
            else:
                self._set_frequency(frequency)

    def _check_range(self, frequency: float) -> None:
        ranges = [(each.minimum(), each.maximum()) for each in self._opened().getFrequencyRange(self._rx, 0)]
        if ranges and not any(low <= frequency <= high for low, high in ranges):
            span = f"{ranges[0][0] / 1e6:g} to {ranges[-1][1] / 1e6:g} MHz"
            raise ValueError(f"{self._name} tunes from {span}, not to {frequency / 1e6:.9g}")

    def _set_frequency(self, frequency: float) -> None:
        self._settled_at = time.monotonic() + _SILENCE
        for k in range(self.channels):
            self._device.setFrequency(self._rx, k, frequency)
        self._frequency = self._device.getFrequency(self._rx, 0)
        self.set_gains(self._setup.gains)  # their steps differ from band to band
        self._settled_at = time.monotonic() + _SETTLING

    def set_gains(self, gains: tuple[float, ...]) -> None:
        with self._lock, self._explained("refuses that gain", "Try another"):
            device, rx = self._opened(), self._rx
            has_reductions = set(device.listGains(rx, 0)) == sdrplay.NAMES
            for k, gain in enumerate(for_each("gain", gains, self.channels)):
                for arguments in sdrplay.reductions(gain, self._frequency).items() if has_reductions else [(gain,)]:
                    device.setGain(rx, k, *arguments)
            self._setup = self._setup._replace(gains=gains)
            self.gains = tuple(
                sdrplay.gain_of({name: device.getGain(rx, k, name) for name in sdrplay.NAMES}, self._frequency)
                if has_reductions
                else device.getGain(rx, k)
                for k in range(self.channels)
            )

    def _opened(self) -> Any:
        if self._device is None:
            raise OSError(f"{self._name} is away; try again when it is back")
        return self._device

    def _start_streams(self) -> None:
        every, offered = list(range(self.channels)), self._device.getStreamArgsInfo(self._rx, 0)
        options = {"alignPhase": "true"} if self._is_lime or any(each.key == "alignPhase" for each in offered) else {}
        try:
            self._streams.append((self._device.setupStream(self._rx, "CF32", every, options), every))
        except RuntimeError:  # an RSPduo has a stream for each channel
            for k in every:
                self._streams.append((self._device.setupStream(self._rx, "CF32", [k], options), [k]))
        for stream, _ in self._streams:
            with contextlib.suppress(RuntimeError):
                if not self._is_timed and self._device.activateStream(stream) == 0:
                    continue
            start = self._device.getHardwareTime() + int(_LEAD * 1e9)
            if code := self._device.activateStream(stream, self._sdr.SOAPY_SDR_HAS_TIME, start):
                raise RuntimeError(self._sdr.errToStr(code))

    def _close_streams(self) -> None:
        """SDRplay's driver counts each activation until a stream is closed, so none is activated twice."""
        while self._streams:
            stream = self._streams.pop()[0]
            self._device.deactivateStream(stream)
            self._device.closeStream(stream)

    def arrivals(self) -> Iterator[Arrival]:
        length, whole_at = min(max(int(self.sample_rate / 100), 256), PIECE), time.monotonic()
        has_gap = False
        with self._explained("has stopped", "Check its cable"):
            while not self._stop.is_set():
                if self._opens_at is not None:
                    with self._lock:
                        frequency, self._opens_at = self._opens_at, None
                        self.close()
                        self._open(frequency)
                if not self._fill(x := np.empty((self.channels, length), np.complex64)):
                    has_gap = True
                    if len(self._streams) > 1 and not self._stop.is_set():  # they would now be far apart
                        with self._lock:
                            self._close_streams()
                            self._start_streams()
                    continue
                # The radio does not say how much an overflow has cost, but the clock roughly does.
                last, whole_at = whole_at, time.monotonic()
                lost = max(int((whole_at - last) * self.sample_rate), length) if has_gap else 0
                segment, has_gap = Segment.of_radio(self._frequency, whole_at > self._settled_at, True), False
                yield Arrival(segment, length, x.nbytes, x.view, lost)

    def _fill(self, x: Array) -> bool:
        """False after an overflow.

        An RSPduo's first read empties a stream's queue, so each stream is polled before any is waited for.
        """
        filled, heard_at, timeout = [0] * len(self._streams), time.monotonic(), 0
        while min(filled) < x.shape[1]:
            for n, (stream, channels) in enumerate(self._streams):
                if rest := x.shape[1] - filled[n]:
                    rows = [x[k, filled[n] :] for k in channels]
                    code = self._device.readStream(stream, rows, rest, timeoutUs=timeout).ret
                    if code > 0:
                        filled[n], heard_at = filled[n] + code, time.monotonic()
                    elif code == self._sdr.SOAPY_SDR_OVERFLOW or self._stop.is_set():
                        return False
                    elif code not in (0, self._sdr.SOAPY_SDR_TIMEOUT):
                        raise RuntimeError(self._sdr.errToStr(code))
                    elif time.monotonic() > heard_at + _SILENCE:
                        raise TimeoutError(f"{self._name} has sent nothing for {_SILENCE:g} s. Check its cable")
            timeout = _TIMEOUT_US
        return True

    def close(self) -> None:
        with self._lock:
            if self._device is not None:
                with contextlib.suppress(RuntimeError):
                    self._close_streams()
                with contextlib.suppress(RuntimeError):
                    self._device.close()
            self._device, self._streams = None, []

    @contextlib.contextmanager
    def _explained(self, what: str, cure: str) -> Iterator[None]:
        try:
            yield
        except RuntimeError as error:
            raise OSError(f"{self._name} {what} ({error}). {cure}") from None
