"""One client of rtl_tcp. It has its own threads and its own queue, so it can hold up no other."""

from __future__ import annotations

import contextlib
import socket
import struct
import threading
import time
from collections import deque

import numpy as np

from ..._support.types import Array
from ..rtl import R820T_GAINS
from .view import View

LOWEST_RATE, HIGHEST_RATE = 8e3, 3.2e6  # or the band's own
_HEADER = b"RTL0" + struct.pack(">II", 5, len(R820T_GAINS))  # 5 is an R820T
_COMMAND = struct.Struct(">BI")
_FREQUENCY, _RATE, _GAIN_MODE, _GAIN, _PPM, _GAIN_INDEX = 1, 2, 3, 4, 5, 13
_MOST_PPM, _MOST_BOOST_DB = 1000, 10.0
_QUEUED, _STALLED, _LISTENS_EVERY = 1.0, 2.0, 0.02  # seconds
_AT_A_TIME = 2**17  # of its samples, at most
_SOCKET_BYTES = 2**18  # more would only delay what it hears


class Client:
    def __init__(self, connection: socket.socket, name: str, band_rate: float, is_raw: bool) -> None:
        self.name, self._socket, self._band_rate, self._is_raw = name, connection, band_rate, is_raw
        self.asked: int | None = None  # Hz; until it asks, it gets the band as it is
        self._ppm, self.is_mute = 0, False
        self.rate, self.refused_rate = band_rate, 0
        self.asked_at, self.lost, self.is_gone = 0.0, 0, False  # when it last tuned; in the band's samples
        self._is_automatic, self._gain_db = True, 30.0
        self._queue: deque[tuple[Array, float]] = deque()
        self._queued, self._sending_since = 0, 0.0
        self._has_work = threading.Condition()
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BYTES)
        for work in (self._obey, self._send):
            threading.Thread(target=work, daemon=True).start()

    @property
    def frequency(self) -> float | None:
        """In Hz. A dongle whose crystal is said to be fast is tuned so much lower."""
        return self.asked and self.asked / (1 + self._ppm / 1e6)

    @property
    def is_stalled(self) -> bool:
        return 0 < self._sending_since < time.monotonic() - _STALLED

    def offer(self, y: Array, centre: float) -> None:
        """Never waits. If the client is behind, its oldest samples go."""
        with self._has_work:
            self._queue.append((y, centre))
            self._queued += len(y)
            while self._queued - len(y) > _QUEUED * self._band_rate:
                count = len(self._queue.popleft()[0])
                self._queued, self.lost = self._queued - count, self.lost + count
            self._has_work.notify()

    def close(self) -> None:
        with self._has_work:
            self.is_gone = True
            self._has_work.notify()
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def _obey(self) -> None:
        """One that has nothing more to say may still be listening."""
        data = b""
        with contextlib.suppress(OSError):
            while more := self._socket.recv(1000):
                data += more
                whole = len(data) // _COMMAND.size * _COMMAND.size
                for command in _COMMAND.iter_unpack(data[:whole]):
                    self._follow(*command)
                data = data[whole:]
                time.sleep(_LISTENS_EVERY)  # so that a flood costs next to nothing
        self.is_mute = True

    def _follow(self, command: int, value: int) -> None:
        if command == _FREQUENCY and value != self.asked:
            self.asked_at, self.asked = time.monotonic(), value
        elif command == _PPM and abs(ppm := value - (value >> 31 << 32)) <= _MOST_PPM:
            self._ppm = ppm
        elif command == _RATE and LOWEST_RATE <= value <= max(HIGHEST_RATE, self._band_rate):
            self.rate = value
        elif command == _RATE:
            self.refused_rate = value
        elif command == _GAIN_MODE:
            self._is_automatic = not value
        elif command in (_GAIN, _GAIN_INDEX):
            tenths = R820T_GAINS[min(value, len(R820T_GAINS) - 1)] if command == _GAIN_INDEX else value
            self._is_automatic, self._gain_db = False, min(tenths, R820T_GAINS[-1]) / 10 * (tenths < 2**31)

    def _send(self) -> None:
        tuning, view = None, None
        with self._socket, contextlib.suppress(OSError), np.errstate(all="ignore"):
            self._write(b"" if self._is_raw else _HEADER)
            while piece := self._next():
                y, centre = piece
                rate, offset = self.rate, 0 if self.frequency is None else self.frequency - centre
                if view is None or tuning != (rate, offset):
                    tuning, view = (rate, offset), View(self._band_rate, rate, offset, self._is_raw)
                # SDR++ starts at the lowest gain, so that is the level which suits 8 bits.
                boost_db = 0.0 if self._is_automatic else _MOST_BOOST_DB * self._gain_db / (R820T_GAINS[-1] / 10)
                step = int(min(_AT_A_TIME * self._band_rate / rate, len(y)))
                for start in range(0, len(y), step):
                    self._write(view.process(y[start : start + step], boost_db))
        self.close()

    def _next(self) -> tuple[Array, float] | None:
        with self._has_work:
            self._has_work.wait_for(lambda: self._queue or self.is_gone)
            if self.is_gone:
                return None
            self._queued -= len(self._queue[0][0])
            return self._queue.popleft()

    def _write(self, data: bytes) -> None:
        self._sending_since = time.monotonic()
        self._socket.sendall(data)
        self._sending_since = 0.0
