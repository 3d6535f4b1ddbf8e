"""A KrakenSDR over the network, by v2's server or by v1's Heimdall. The control port is the next one up."""

from __future__ import annotations

import contextlib
import itertools
import json
import socket
import struct
import threading
import time
from collections.abc import Iterator
from typing import Any

from ..._support import checks
from ..recordings import heimdall, kraken
from ..recordings.draining import Arrival
from ..rtl import R820T_GAINS
from .link import Setup, for_each

_CONNECTING, _NAP = 4.0, 0.2  # seconds
_SILENCE, _RETUNING = 6.0, 15.0  # seconds, after which it is given up on
_LOWEST, _HIGHEST, _MOST_GAIN = 24e6, 1766e6, 50  # Hz; dB
_USEFUL_GAIN = 30.0  # dB
_SAME_TUNING = 2e-7  # v2 sends its frequency in single precision


class _Server:
    PORT: int
    _CHECK: str  # what to do if it does not answer
    channels: int
    sample_rate: float
    gains: tuple[float, ...]
    bandwidth, antennas = 0.0, tuple[str, ...]()

    def __init__(self, address: str, host: str, port: int, setup: Setup, stop: threading.Event) -> None:
        if setup.antennas or setup.bandwidth or setup.settings:
            raise ValueError(f"{address} takes no antenna, bandwidth or setting from here; use its own interface")
        self._address, self._host, self._port, self._stop = address, host, port, stop
        self._socket = self._connected(port, self._CHECK)
        try:
            self._socket.settimeout(_NAP)
            self._arrivals = self._begin(setup)
        except BaseException:
            self.close()
            raise

    def _begin(self, setup: Setup) -> Iterator[Arrival]:
        """The first samples that count are those at the frequency that was asked for."""
        stream = self._stream()
        if not (first := next(stream, None)):
            raise ValueError(f"{self._address} hung up before it sent any samples. {self._CHECK}")
        self._begin_gains(for_each("gain", setup.gains, self.channels))
        arrivals = itertools.chain([first], stream)
        if setup.frequency is None or is_near(first.segment.frequency, setup.frequency):
            return arrivals
        self.tune(setup.frequency)
        deadline = time.monotonic() + _RETUNING
        for arrival in itertools.takewhile(lambda _: time.monotonic() < deadline, arrivals):
            if is_near(arrival.segment.frequency, setup.frequency):
                return itertools.chain([arrival._replace(lost=0)], arrivals)
        raise ValueError(f"{self._address} has not tuned to {setup.frequency / 1e6:.9g} MHz; look at its own console")

    def _begin_gains(self, gains: tuple[float, ...]) -> None:
        """A change costs a calibration."""
        if any(not abs(asked - taken) < 1 for asked, taken in zip(gains, self.gains, strict=False)):
            self.set_gains(gains)

    def arrivals(self) -> Iterator[Arrival]:
        return self._arrivals

    def tune(self, frequency: float) -> None:
        raise NotImplementedError

    def set_gains(self, gains: tuple[float, ...]) -> None:
        each = for_each("gain", gains, self.channels)
        self.gains = self._set_gains([checks.number("a KrakenSDR's gain", gain, 0, _MOST_GAIN, "dB") for gain in each])

    def close(self) -> None:
        self._socket.close()

    def _stream(self) -> Iterator[Arrival]:
        """The first sets `channels`, `sample_rate` and `gains`."""
        raise NotImplementedError

    def _set_gains(self, gains: list[float]) -> tuple[float, ...]:
        """Returns those that it takes."""
        raise NotImplementedError

    def _connected(self, port: int, cure: str) -> socket.socket:
        try:
            return socket.create_connection((self._host, port), _CONNECTING)
        except (socket.gaierror, UnicodeError):
            raise OSError(f"{self._address}: there is no host of that name; check it, or give its IP address") from None
        except OSError as error:
            raise OSError(f"{self._address}: port {port} does not answer ({error.strerror or error}). {cure}") from None

    def _control(self) -> socket.socket:
        return self._connected(self._port + 1, "That is its control port, which a change of frequency or gain needs")

    def _read(self, size: int) -> bytes:
        """Fewer only at the end."""
        data, filled, heard_at = bytearray(size), 0, time.monotonic()
        while filled < size and not self._stop.is_set():
            try:
                if not (count := self._socket.recv_into(memoryview(data)[filled:])):
                    break
                filled, heard_at = filled + count, time.monotonic()
            except TimeoutError:
                if time.monotonic() > heard_at + _SILENCE:
                    raise TimeoutError(f"{self._address} has sent nothing for {_SILENCE:g} s. {self._CHECK}") from None
            except ConnectionError:
                break
        return bytes(memoryview(data)[:filled])


def is_near(tuned: float | None, frequency: float) -> bool:
    return abs((tuned or 0) - frequency) <= max(_SAME_TUNING * frequency, 1)


class Kraken(_Server):
    PORT, sample_rate = 8091, kraken.SAMPLE_RATE
    _CHECK = "Check that heimdall_v2 is running there. For the older firmware, give heimdall://"

    def _stream(self) -> Iterator[Arrival]:
        for n, (arrival, channels, gain) in enumerate(kraken.packets(self._read, self._address)):
            if not n:
                self.channels, self.gains = channels, (gain,) * channels
            yield arrival

    def tune(self, frequency: float) -> None:
        """The server judges, since its range depends on the model."""
        self._command({"command": "set_frequency", "frequency": round(frequency)})

    def _set_gains(self, gains: list[float]) -> tuple[float, ...]:
        if len(set(gains)) > 1:
            raise ValueError(f"{self._address} has one gain for all channels; give just one")
        self._command({"command": "set_gain", "gain": gains[0]})
        return tuple(gains)

    def _command(self, command: dict[str, object]) -> None:
        """Its answer has a status, which the lines that it sends twice a second have not."""
        answer: Any = {}
        with self._control() as control, control.makefile("rb") as lines:
            control.sendall(json.dumps(command, separators=(",", ":")).encode() + b"\n")
            control.shutdown(socket.SHUT_WR)
            deadline = time.monotonic() + _CONNECTING
            with contextlib.suppress(OSError, ValueError, TypeError):
                while "status" not in answer and time.monotonic() < deadline:
                    answer = dict(json.loads(lines.readline(2**16)))
        if answer.get("status") == "error":
            raise ValueError(f"{self._address} refuses: {str(answer.get('message'))[:200]}")


class Heimdall(_Server):
    PORT = 5000
    _CHECK = "Check that Heimdall runs there with out_data_iface_type = eth, and has no other client. v2 is kraken://"

    def _begin_gains(self, gains: tuple[float, ...]) -> None:
        if gains or any(self.gains):
            return super()._begin_gains(gains)
        with contextlib.suppress(OSError):  # 0 is its default, and nearly deaf
            self.set_gains((_USEFUL_GAIN,))

    def _stream(self) -> Iterator[Arrival]:
        requests = itertools.chain([b"streaming"], itertools.repeat(b"IQDownload"))

        def ask() -> None:
            with contextlib.suppress(ConnectionError):  # the next read finds the end
                self._socket.sendall(next(requests))

        frames = heimdall.without_stale(heimdall.received(self._read, self._address, ask))
        for n, (arrival, header) in enumerate(heimdall.arrivals(frames, self._address)):
            if not n:
                self.channels, self.sample_rate, self.gains = header.channels, header.sample_rate, header.gains
            yield arrival

    def tune(self, frequency: float) -> None:
        hertz = round(checks.number("a KrakenSDR's frequency", frequency, _LOWEST, _HIGHEST, "Hz"))
        self._command(b"FREQ" + struct.pack("<Q", hertz))

    def _set_gains(self, gains: list[float]) -> tuple[float, ...]:
        """It takes only the tuner's own steps."""
        tenths = [min(R820T_GAINS, key=lambda step: abs(step - 10 * gain)) for gain in gains]
        self._command(b"GAIN" + struct.pack(f"<{len(tenths)}I", *tenths))
        return tuple(step / 10 for step in tenths)

    def _command(self, command: bytes) -> None:
        with self._control() as control:
            for message in (b"INIT", command):
                control.sendall(message.ljust(128, b"\0"))
                try:
                    answer = control.recv(128, socket.MSG_WAITALL)
                except TimeoutError:
                    answer = b""
                if not answer.startswith(b"FNSD"):
                    raise OSError(f"{self._address} does not obey on its control port, {self._port + 1}")
            control.sendall(b"EXIT".ljust(128, b"\0"))
