"""A fast way through GNU Radio's Python gateway, which otherwise builds a class and an array per port per call."""

from __future__ import annotations

import ctypes
import functools
import gc
import inspect
import threading
from collections.abc import Sequence
from typing import Any

from gnuradio import gr

from .._compute.memory import samples_at
from .._support.types import Array
from ._base import Block
from ._tail import Tail

_LARGE_CALL = 65_536  # samples; the scheduler allocates buffers for two

_address_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_keep_thread_state = ctypes.PYFUNCTYPE(ctypes.c_int)(("PyGILState_Ensure", ctypes.pythonapi))
_free_thread_state = ctypes.PYFUNCTYPE(None, ctypes.c_int)(("PyGILState_Release", ctypes.pythonapi))


@functools.cache
def collect_garbage_once() -> None:
    """Loading numba brings a full collection due, which would stop the stream for longer than any batch estimate."""
    gc.collect()


def _gateway_is_known() -> bool:
    inner = getattr(gr.sync_block, "handle_general_work", None)
    expected = ["self", "noutput_items", "ninput_items", "input_items", "output_items"]
    return inspect.isfunction(inner) and list(inspect.signature(inner).parameters) == expected


class DirectBlock(Block):
    """A block that works on the addresses of its buffers, in large calls."""

    _direct = True  # False takes the gateway's own way to work()
    _thread: tuple[int, int] | None = None
    _tail: Tail | None = None  # where the output is late

    def __init__(self, name: str, inputs: int, outputs: int) -> None:
        super().__init__(name, inputs, outputs)
        # Looked up once: the gateway's __getattr__ is slow.
        self._consume, self._position, self._tags_in = self.consume_each, self.nitems_read, self.get_tags_in_range
        self._large_call = _LARGE_CALL
        if _gateway_is_known():
            self.handle_forecast, self.handle_general_work = self._forecast, self._general_work
        self.set_output_multiple(_LARGE_CALL)

    def _process(self, inputs: Sequence[int], outputs: Sequence[int], n: int) -> int:
        """Returns how many of the n samples it has done."""
        raise NotImplementedError

    def set_max_output_buffer(self, *port_and_size: int) -> None:
        """A buffer must hold two calls."""
        self.gateway.set_max_output_buffer(*port_and_size)
        if port_and_size[-1] > 0:
            self._large_call = min(self._large_call, max(port_and_size[-1] // 2, 1))
            self.set_output_multiple(self._large_call)

    def _output_size(self) -> int:
        """In samples, at least. Only earlier versions of GNU Radio put what they allocated in max_output_buffer()."""
        return max(2 * self._large_call, self.min_output_buffer(0), self.max_output_buffer(0))

    def start(self) -> bool:
        if self._tail:
            self._tail.reset()
        self.set_output_multiple(1)  # the buffers exist by now, and no sample is to be held back
        # Or Python would build a thread state for every call and free it again, which costs as much as the samples do.
        self._thread = threading.get_ident(), _keep_thread_state()
        return True

    def stop(self) -> bool:
        self.set_output_multiple(self._large_call)  # for the buffers of a restart
        if self._thread and self._thread[0] == threading.get_ident():
            _free_thread_state(self._thread[1])
        self._thread = None
        return True

    def _forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """Any amount will do. Asked for more, the scheduler would halve its offer, and call again for each half."""
        return [0 if self._tail and self._tail.is_held else 1] * ninputs

    def work(self, input_items: Sequence[Array], output_items: Sequence[Array]) -> int:
        inputs, outputs = ([buffer.ctypes.data for buffer in items] for items in (input_items, output_items))
        return self._process(inputs, outputs, len(output_items[0]))

    def _general_work(self, room: int, available: list[int], inputs: list[Any], outputs: list[Any]) -> Any:
        n, tail = min(room, *available), self._tail
        if not (self._direct and type(inputs[0]).__name__ == "PyCapsule"):
            self._tail = None
            return super().handle_general_work(n, available, inputs, outputs) if n else 0
        if tail and (not n or tail.is_coming_out):
            return tail.give(samples_at(_address_in(outputs[0], None), room))
        n = min(n, tail.ahead) if tail and tail.ahead else n
        done = self._process([_address_in(x, None) for x in inputs], [_address_in(y, None) for y in outputs], n)
        self._consume(done)
        return tail.note(done) if tail else done
