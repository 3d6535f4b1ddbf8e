"""A fast way through GNU Radio's Python gateway, which otherwise builds a class and an array per port per call."""

from __future__ import annotations

import ctypes
import inspect
from collections.abc import Sequence
from typing import Any

from gnuradio import gr

from .._support.types import Array
from ._base import Block

_LARGE_CALL = 65_536  # samples; the scheduler allocates buffers for two

_address_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def _gateway_is_known() -> bool:
    inner = getattr(gr.sync_block, "handle_general_work", None)
    expected = ["self", "noutput_items", "ninput_items", "input_items", "output_items"]
    return inspect.isfunction(inner) and list(inspect.signature(inner).parameters) == expected


class DirectBlock(Block):
    """A block that works on the addresses of its buffers, in large calls."""

    _direct = _gateway_is_known()

    def __init__(self, name: str, inputs: int, outputs: int) -> None:
        super().__init__(name, inputs, outputs)
        # Looked up once: the gateway's __getattr__ is slow.
        self._consume, self._position, self._tags_in = self.consume_each, self.nitems_read, self.get_tags_in_range
        self._large_call = _LARGE_CALL
        self.set_output_multiple(_LARGE_CALL)

    def _process(self, inputs: Sequence[int], outputs: Sequence[int], n: int) -> None:
        raise NotImplementedError

    def set_max_output_buffer(self, *port_and_size: int) -> None:
        """A buffer must hold two calls."""
        self.gateway.set_max_output_buffer(*port_and_size)
        if port_and_size[-1] > 0:
            self._large_call = min(self._large_call, max(port_and_size[-1] // 2, 1))
            self.set_output_multiple(self._large_call)

    def start(self) -> bool:
        self.set_output_multiple(1)  # the buffers exist by now, and no sample is to be held back
        return True

    def stop(self) -> bool:
        self.set_output_multiple(self._large_call)  # for the buffers of a restart
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [noutput_items] * ninputs

    def work(self, input_items: Sequence[Array], output_items: Sequence[Array]) -> int:
        n = len(output_items[0])
        self._process([x.ctypes.data for x in input_items], [y.ctypes.data for y in output_items], n)
        return n

    def handle_general_work(self, *arguments: Any) -> Any:
        if not (self._direct and type(arguments[2][0]).__name__ == "PyCapsule"):
            return super().handle_general_work(*arguments)
        n, _, inputs, outputs = arguments
        self._process([_address_in(x, None) for x in inputs], [_address_in(y, None) for y in outputs], n)
        self._consume(n)
        return n
