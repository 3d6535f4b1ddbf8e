"""What all the blocks share: logging, and safe message ports."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr

from .._support.text import shown
from ._lifetime import Kept


class Log(NamedTuple):
    logger: Any

    def info(self, text: str) -> None:
        self.logger.info(shown(text))

    def warn(self, text: str) -> None:
        self.logger.warn(shown(text))


class AnyRateBlock(Kept, gr.gateway.gateway_block):
    """Goes before the one of GNU Radio's classes that says how the rates relate."""

    def __init__(self, name: str, inputs: int, outputs: int, kind: type = np.complex64) -> None:
        super().__init__(name, [np.complex64] * inputs, [kind] * outputs)
        self._log = Log(gr.logger(name))
        self._lock = threading.RLock()  # setters run on other threads than work()

    def _listen(self, port: str, handler: Callable[[dict[str, Any]], None]) -> None:
        """Give the block its one message input. The handler gets each message's fields."""
        self._handler = handler
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), self._on_message)

    def _on_message(self, message: Any) -> None:
        try:
            self._handler(_fields(message))
        except Exception as error:  # anything that escapes ends the block's thread
            self._log.warn(f"message ignored: {error}")

    def _attempt(self, change: Callable[..., None], **arguments: Any) -> bool:
        """For GRC's callbacks, where an exception would close the whole Qt application."""
        try:
            change(**arguments)
        except (TypeError, ValueError, OSError) as error:
            self._log.warn(f"settings unchanged: {error}")
            return False
        return True


class Block(AnyRateBlock, gr.sync_block):
    """One sample out for each that comes in."""


def _fields(message: Any) -> dict[str, Any]:
    """A dict as it is, a pair as a dict of one, and a bare symbol as that key set to True."""
    if pmt.is_symbol(message):
        return {pmt.symbol_to_string(message): True}
    pairs = []
    if pmt.is_pair(message) and pmt.is_symbol(pmt.car(message)):
        pairs, message = [message], pmt.PMT_NIL
    while pmt.is_pair(message):
        pairs.append(pmt.car(message))
        message = pmt.cdr(message)
    if not pmt.is_null(message) or not all(pmt.is_pair(pair) and pmt.is_symbol(pmt.car(pair)) for pair in pairs):
        raise ValueError("it must be a dict or a (key . value) pair, with symbols as keys")
    return {pmt.symbol_to_string(pmt.car(pair)): pmt.to_python(pmt.cdr(pair)) for pair in reversed(pairs)}


def is_pressed(value: Any) -> bool:
    """Whether a one-shot command fires: a button may send any value, while a switch's release sends 0 or False."""
    return not (isinstance(value, (int, float)) and value == 0)
