"""The server: it admits clients, hands each the band, and retunes the radio for one that is alone."""

from __future__ import annotations

import ipaddress
import socket
import threading
import time
from collections.abc import Callable

from .._support import checks
from .._support.optional import require
from .._support.types import Array
from .client import HIGHEST_RATE, LOWEST_RATE, Client

DEFAULT_PORT = 1235  # a KrakenSDR's own server takes the usual 1234
MOST_CLIENTS = 8
_STAND_IN = 100e6  # Hz, for a band whose frequency is unknown
_NAP, _SETTLED = 0.1, 0.3  # seconds; the second is for a dial that is still turning


class Server:
    def __init__(
        self,
        host: str,
        port: int,
        sample_rate: float,
        frequency: float | None,
        say: Callable[[str], None],
        is_raw: bool = False,
        tune: Callable[[float], None] | None = None,
    ) -> None:
        """`say` and `tune` are called from the server's own thread. With port 0 the system picks one."""
        require("scipy.fft", "Serving")
        self.sample_rate = checks.number("the served sample rate", sample_rate, LOWEST_RATE, 1e8, "samples a second")
        self.frequency, self._say, self._is_raw, self._tune = frequency or _STAND_IN, say, is_raw, tune
        self.clients: tuple[Client, ...] = ()
        self._listener = _listening(host, checks.integer("the port", port, 0, 65535))
        self.host, self.port = self._listener.getsockname()[:2]
        if not ipaddress.ip_address(self.host.partition("%")[0]).is_loopback:
            say(f"anyone who can reach {self.host} port {self.port} can listen and tune. There is no password")
        self._answered: dict[Client, tuple[object, ...]] = {}
        self._is_closed, self._full_at = threading.Event(), -1e9
        self._thread = threading.Thread(target=self._attend, daemon=True)
        self._thread.start()

    def send(self, y: Array, frequency: float | None = None) -> None:
        """Never waits. The samples must not change afterwards."""
        self.frequency = frequency or self.frequency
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
                self.clients = tuple(client for client in self.clients if not client.is_gone)
                self._answered = {client: self._answer(client) for client in self.clients}

    def _admit(self, connection: socket.socket, name: str) -> None:
        """A stalled client stays until its place is needed: GQRX stops reading while it is paused."""
        if len(self.clients) >= MOST_CLIENTS and (stalled := [each for each in self.clients if each.is_stalled]):
            stalled[0].close()
        if sum(not client.is_gone for client in self.clients) < MOST_CLIENTS:
            connection.settimeout(None)
            self.clients += (Client(connection, name, self.sample_rate, self._is_raw),)
            return
        connection.close()
        if time.monotonic() > self._full_at + 10:
            self._full_at = time.monotonic()
            self._say(f"{name} is turned away, since there are {MOST_CLIENTS} clients already")

    def _answer(self, client: Client) -> tuple[object, ...]:
        """To what it asks for and cannot have. Returns what has been answered, so that each is answered once."""
        has_company = any(other is not client and not other.is_stalled for other in self.clients)
        asked, answered = (client.frequency, has_company), self._answered.get(client, (None, None, False))
        if client.refused_rate and not answered[2]:
            limits = f"{LOWEST_RATE:,.0f} to {max(HIGHEST_RATE, self.sample_rate):,.0f}"
            self._say(f"{client.name} asks for {client.refused_rate:,} samples a second; it can have {limits}")
        if asked == answered[:2] or time.monotonic() < client.asked_at + _SETTLED:
            return *answered[:2], bool(client.refused_rate)
        if client.frequency is not None and abs(client.frequency - self.frequency) > self.sample_rate / 2:
            self._leave_band(client, client.frequency, has_company)
        return *asked, bool(client.refused_rate)

    def _leave_band(self, client: Client, frequency: float, has_company: bool) -> None:
        reason = "The radio is not retuned while others listen" if self._tune else "This input cannot be retuned"
        if self._tune and not has_company:
            try:
                self._tune(frequency)
                return
            except (OSError, ValueError) as error:
                reason = f"Retuning failed: {error}"
        self._say(f"{client.name} tunes to {frequency / 1e6:.9g} MHz, and all is quiet outside {self.band}. {reason}")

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
