"""The RTL-TCP Server block."""

from __future__ import annotations

import weakref
from collections.abc import Sequence

from .._io.serving import DEFAULT_PORT, Server
from .._support import checks
from .._support.types import Array
from ._base import Block
from ._tags import number_in


class rtl_tcp_sink(Block):
    """Serves a stream to SDR programs as if it came from an RTL dongle. It never holds the flowgraph up.

    Args:
        sample_rate, frequency: the stream's, in Hz. An rx_freq tag changes the second.
        port: 0 lets the system pick one, which `port` then gives.
        host: "0.0.0.0" lets in anyone who can reach this computer.
        raw: send complex64 with no header, in place of 8 bits.
    """

    def __init__(
        self,
        sample_rate: float,
        frequency: float,
        *,
        port: int = DEFAULT_PORT,
        host: str = "127.0.0.1",
        raw: bool = False,
    ) -> None:
        super().__init__("smcg_rtl_tcp_sink", 1, 0)
        centre = checks.number("frequency", frequency, 1, 1e12, "Hz")
        self._server = Server(host, port, sample_rate, centre, self._log.warn, self._log.info, checks.flag("raw", raw))
        weakref.finalize(self, self._server.close)
        self.port: int = self._server.port

    def set_frequency(self, frequency: float) -> bool:
        """A bad value is logged, not raised. Returns whether the change was made."""
        return self._attempt(self._move, frequency=frequency)

    def _move(self, frequency: float) -> None:
        self._server.frequency = checks.number("frequency", frequency, 1, 1e12, "Hz")

    def close(self) -> None:
        """Free the port."""
        self._server.close()

    def work(self, input_items: Sequence[Array], output_items: Sequence[Array]) -> int:
        y, first, done = input_items[0].copy(), self.nitems_read(0), 0
        for tag in sorted(self.get_tags_in_window(0, 0, len(y)), key=lambda tag: tag.offset):
            if str(tag.key) == "rx_freq" and (tuned := number_in(tag.value)) and 0 < tuned < 1e12:
                self._server.send(y[done : tag.offset - first])
                done, self._server.frequency = tag.offset - first, tuned
        self._server.send(y[done:])
        return len(y)
