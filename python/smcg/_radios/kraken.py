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

from .._support import checks
from .._support.rtl import R820T_GAINS
from ..recordings import heimdall, kraken
from ..recordings.draining import Arrival
from .link import Wish

_CONNECTING, _NAP = 4.0, 0.2  # seconds
_SILENCE, _RETUNING = 6.0, 15.0  # seconds, after which it is given up on
_LOWEST, _HIGHEST, _MOST_GAIN = 24e6, 1766e6, 50  # Hz; dB
_SAME_TUNING = 2e-7  # v2 sends its frequency in single precision


class _Server:
    PORT: int
    _CHECK: str  # what to do if it does not answer
    channels: int
    sample_rate: float

    def __init__(self, address: str, host: str, port: int, wish: Wish, stop: threading.Event) -> None:
        for name, value, *limits in (
            ("frequency", wish.frequency, _LOWEST, _HIGHEST),
            ("gain", wish.gain, 0, _MOST_GAIN),
        ):
            if value is not None:
                checks.number(f"a KrakenSDR's {name}", value, *limits)
        self._address, self._host, self._port, self._stop = address, host, port, stop
        self._socket = self._connected(port, self._CHECK)
        try:
            self._socket.settimeout(_NAP)
            self._arrivals = self._begin(wish)
        except BaseException:
            self.close()
            raise

    def _begin(self, wish: Wish) -> Iterator[Arrival]:
        """The first samples that count are those at the frequency that was asked for."""
        stream = self._stream()
        if not (first := next(stream, None)):
            raise ValueError(f"{self._address} hung up before it sent any samples. {self._CHECK}")
        if wish.gain is not None and not abs(first[1] - wish.gain) < 1:
            self._set_gain(wish.gain)
        arrivals = (arrival for arrival, _ in itertools.chain([first], stream))
        if wish.frequency is None or _is_at(first[0], wish.frequency):
            return arrivals
        self.tune(wish.frequency)
        deadline = time.monotonic() + _RETUNING
        for arrival in itertools.takewhile(lambda _: time.monotonic() < deadline, arrivals):
            if _is_at(arrival, wish.frequency):
                return itertools.chain([arrival], arrivals)
        raise ValueError(f"{self._address} has not tuned to {wish.frequency / 1e6:.9g} MHz; look at its own console")

    def arrivals(self) -> Iterator[Arrival]:
        return self._arrivals

    def tune(self, frequency: float) -> None:
        self._set_frequency(round(checks.number("a KrakenSDR's frequency", frequency, _LOWEST, _HIGHEST, "Hz")))

    def set_gain(self, gain: float) -> None:
        self._set_gain(checks.number("a KrakenSDR's gain", gain, 0, _MOST_GAIN, "dB"))

    def close(self) -> None:
        self._socket.close()

    def _stream(self) -> Iterator[tuple[Arrival, float]]:
        """Each with the gain, or NaN. It sets `channels` and `sample_rate`."""
        raise NotImplementedError

    def _set_frequency(self, hertz: int) -> None:
        raise NotImplementedError

    def _set_gain(self, gain: float) -> None:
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
                    raise OSError(f"{self._address} has sent nothing for {_SILENCE:g} s. {self._CHECK}") from None
            except ConnectionError:
                break
        return bytes(memoryview(data)[:filled])


def _is_at(arrival: Arrival, frequency: float) -> bool:
    return abs((arrival.segment.frequency or 0) - frequency) <= max(_SAME_TUNING * frequency, 1)


class Kraken(_Server):
    PORT, sample_rate = 8091, kraken.SAMPLE_RATE
    _CHECK = "Check that heimdall_v2 is running there. For the older firmware, give heimdall://"

    def _stream(self) -> Iterator[tuple[Arrival, float]]:
        for arrival, channels, gain in kraken.packets(self._read, self._address):
            self.channels = channels
            yield arrival, gain

    def _set_frequency(self, hertz: int) -> None:
        self._command({"command": "set_frequency", "frequency": hertz})

    def _set_gain(self, gain: float) -> None:
        self._command({"command": "set_gain", "gain": gain})

    def _command(self, command: dict[str, object]) -> None:
        with self._control() as control:
            control.sendall(json.dumps(command, separators=(",", ":")).encode() + b"\n")
            # To close with status lines unread would reset the connection, and could lose the command.
            control.shutdown(socket.SHUT_WR)
            control.settimeout(_NAP)
            deadline = time.monotonic() + 1
            with contextlib.suppress(OSError):
                while control.recv(2**16) and time.monotonic() < deadline:
                    pass


class Heimdall(_Server):
    PORT = 5000
    _CHECK = "Check that Heimdall runs there with out_data_iface_type = eth, and has no other client. v2 is kraken://"

    def _stream(self) -> Iterator[tuple[Arrival, float]]:
        requests = itertools.chain([b"streaming"], itertools.repeat(b"IQDownload"))

        def ask() -> None:
            with contextlib.suppress(ConnectionError):  # the next read finds the end
                self._socket.sendall(next(requests))

        for arrival, header in heimdall.frames(self._read, self._address, ask):
            self.channels, self.sample_rate = header.channels, header.sample_rate
            yield arrival, float("nan")

    def _set_frequency(self, hertz: int) -> None:
        self._command(b"FREQ" + struct.pack("<Q", hertz))

    def _set_gain(self, gain: float) -> None:
        """It takes only the tuner's own steps."""
        tenths = min(R820T_GAINS, key=lambda step: abs(step - 10 * gain))
        self._command(b"GAIN" + struct.pack("<I", tenths) * self.channels)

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
