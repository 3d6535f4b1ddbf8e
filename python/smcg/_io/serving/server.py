"""The server: it admits clients, hands each the band, and retunes the radio for one that is alone."""

from __future__ import annotations

import ipaddress
import socket
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._support import checks
from ..._support.types import Array
from .client import HIGHEST_RATE, LOWEST_RATE, Client

DEFAULT_PORT = 1235  # a KrakenSDR's own server takes the usual 1234
MOST_CLIENTS = 8
_STAND_IN = 100e6  # Hz, for a band whose frequency is unknown
_NAP, _SETTLED = 0.1, 0.3  # seconds; the second is for a dial that is still turning
_IDLE = 1.0  # seconds with no samples, after which a client that has hung up would never be noticed
_DEAD_SHARE = 0.05  # of a client's span, that may lie outside the band before the radio is retuned


class Tunable(NamedTuple):
    """The radio behind a server."""

    tune: Callable[[float], None]
    bandwidth: float  # that its filter passes, Hz
    is_tuned: bool = False  # by the user


class _Answered(NamedTuple):
    frequency: float | None = None
    has_refused_rate: bool = False


class Server:
    def __init__(
        self,
        host: str,
        port: int,
        sample_rate: float,
        frequency: float | None,
        say: Callable[[str], None],
        inform: Callable[[str], None],
        is_raw: bool = False,
        radio: Tunable | None = None,
    ) -> None:
        """`say` gets warnings and `inform` events, from the server's own thread. With port 0 the system picks one."""
        self.sample_rate = checks.number("the served sample rate", sample_rate, LOWEST_RATE, 1e8, "samples a second")
        self.frequency, self._say, self._is_raw, self._radio = frequency or _STAND_IN, say, is_raw, radio
        self._inform, self._sent_at = inform, time.monotonic()
        self.clients: tuple[Client, ...] = ()
        self._listener = _listening(host, checks.integer("the port", port, 0, 65535))
        self.host, self.port = self._listener.getsockname()[:2]
        if not ipaddress.ip_address(self.host.partition("%")[0]).is_loopback:
            say(f"anyone who can reach {self.host} port {self.port} can listen and tune. There is no password")
        self._answered: dict[Client, _Answered] = {}
        self._is_closed, self._full_at = threading.Event(), -1e9
        self._thread = threading.Thread(target=self._attend, daemon=True)
        self._thread.start()

    def send(self, y: Array, frequency: float | None = None) -> None:
        """Never waits. The samples must not change afterwards."""
        self.frequency = frequency or self.frequency
        if len(y):
            self._sent_at = time.monotonic()
            for client in self.clients:
                client.offer(y, self.frequency)

    def close(self) -> None:
        self._is_closed.set()
        self._thread.join(2)
        for client in self.clients:
            client.close()

    def _attend(self) -> None:
        with self._listener:
            while not self._is_closed.is_set():
                try:
                    connection, address = self._listener.accept()
                    self._admit(connection, f"{address[0]}:{address[1]}")
                except TimeoutError:
                    pass
                except OSError:  # it has left already, or there are no descriptors to spare
                    time.sleep(_NAP)
                self._see_off()
                self._answered = {client: self._answer(client) for client in self.clients}

    def _see_off(self) -> None:
        """A client that has stopped talking may still be listening. Only sending to it shows that it has left."""
        for client in self.clients:
            if client.is_gone:
                self.clients = tuple(each for each in self.clients if each is not client)
                self._inform(f"{client.name} has left")
            elif client.is_mute and time.monotonic() > self._sent_at + _IDLE:
                client.offer(np.zeros(int(_NAP * self.sample_rate), np.complex64), self.frequency)

    def _admit(self, connection: socket.socket, name: str) -> None:
        """A stalled client stays until its place is needed: GQRX stops reading while it is paused."""
        if len(self.clients) >= MOST_CLIENTS and (stalled := [each for each in self.clients if each.is_stalled]):
            stalled[0].close()
        if sum(not client.is_gone for client in self.clients) < MOST_CLIENTS:
            connection.settimeout(None)
            self.clients += (Client(connection, name, self.sample_rate, self._is_raw),)
            self._inform(f"{name} has connected")
            return
        connection.close()
        if time.monotonic() > self._full_at + 10:
            self._full_at = time.monotonic()
            self._say(f"{name} is turned away, since there are {MOST_CLIENTS} clients already")

    def _answer(self, client: Client) -> _Answered:
        """To what it asks for and cannot have. Each wish is answered once, so an old one never takes the radio."""
        answered, asked = self._answered.get(client, _Answered()), client.asked
        if client.refused_rate and not answered.has_refused_rate:
            limits = f"{LOWEST_RATE:,.0f} to {max(HIGHEST_RATE, self.sample_rate):,.0f}"
            self._say(f"{client.name} asks for {client.refused_rate:,} samples a second; it can have {limits}")
        if asked in (None, answered.frequency) or time.monotonic() < client.asked_at + _SETTLED:
            return _Answered(answered.frequency, bool(client.refused_rate))
        frequency = client.frequency or 0
        usable = min(self._radio.bandwidth, self.sample_rate) if self._radio else self.sample_rate
        if abs(frequency - self.frequency) > max(usable - client.rate, 0) / 2 + _DEAD_SHARE * min(client.rate, usable):
            reason = self._retune(client, frequency, is_first=answered.frequency is None)
            if reason and abs(frequency - self.frequency) > self.sample_rate / 2:
                where = f"{frequency / 1e6:.9g} MHz"
                self._say(f"{client.name} tunes to {where}, and all is quiet outside {self.band}. {reason}")
        return _Answered(asked, bool(client.refused_rate))

    def _retune(self, client: Client, frequency: float, is_first: bool) -> str | None:
        """Returns why not."""
        if not self._radio:
            return "This input cannot be retuned"
        if any(other is not client and not (other.is_stalled or other.is_gone) for other in self.clients):
            return "The radio is not retuned while others listen"
        if is_first and self._radio.is_tuned:  # a program starts wherever it last was
            return "Its first frequency leaves the radio where you set it; tune again to move that"
        try:
            self._radio.tune(frequency)
        except (OSError, ValueError) as error:
            return f"Retuning failed: {error}"
        self._inform(f"{client.name} retunes the radio to {frequency / 1e6:.9g} MHz")
        return None

    @property
    def band(self) -> str:
        low, high = (max(self.frequency + side * self.sample_rate / 2, 0) / 1e6 for side in (-1, 1))
        return f"{low:.9g} to {high:.9g} MHz"


def _listening(host: str, port: int) -> socket.socket:
    try:
        family, *_, address = min(socket.getaddrinfo(host or "127.0.0.1", port, type=socket.SOCK_STREAM))  # IPv4 first
        listener = socket.create_server(address[:2], family=family)
    except (OSError, UnicodeError) as error:
        why = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise OSError(f"cannot listen on {host} port {port}: {why}. Choose another host or port") from None
    listener.settimeout(_NAP)
    return listener
