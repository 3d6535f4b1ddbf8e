"""The SINR Meter block."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._support import checks
from .._support.types import Array
from ..simulation import sinr_db
from ._base import AnyRateBlock
from ._tags import number_in

_LOWEST, _HIGHEST = -100.0, 200.0  # dB


class sinr_meter(AnyRateBlock, gr.basic_block):
    """Input 0 is the clean waveform. For each further input, a float output gives its SINR in dB, once a window.

    Args:
        streams: how many are measured, 1 to 16.
        window: samples in each measurement, 16 to 1,000,000.
        delay: samples by which the measured streams are late.
        update_rates: add as many outputs again, with the percentage of updates from `status0`, `status1` ...
    """

    def __init__(self, streams: int = 1, window: int = 1000, *, delay: int = 0, update_rates: bool = False) -> None:
        count, self._window = checks.integer("streams", streams, 1, 16), checks.integer("window", window, 16, 10**6)
        self._late = np.zeros(checks.integer("delay", delay, 0, 10**7), np.complex64)
        self._rates = [0.0] * (count * checks.flag("update_rates", update_rates))
        super().__init__("smcg_sinr_meter", 1 + count, count + len(self._rates), np.float32)
        self.set_relative_rate(1, self._window)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._sinrs = [_LOWEST] * count
        for k in range(len(self._rates)):
            self._take_rates(k)

    def _take_rates(self, k: int) -> None:
        def take(status: Any) -> None:
            rate = pmt.dict_ref(status, pmt.intern("update_rate"), pmt.PMT_NIL) if pmt.is_dict(status) else pmt.PMT_NIL
            self._rates[k] = 100 * (number_in(rate) or 0)

        handler: Callable[[Any], None] = take
        handler.__name__ = f"_on_status{k}"  # GNU Radio looks it up by that name
        setattr(self, handler.__name__, handler)
        port = pmt.intern(f"status{k}" if len(self._rates) > 1 else "status")  # as GRC numbers them
        self.message_port_register_in(port)
        self.set_msg_handler(port, handler)

    def sinrs_db(self) -> list[float]:
        """Each stream's, in the last window where the clean waveform was on."""
        return list(self._sinrs)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [self._window] * ninputs

    def general_work(self, input_items: Sequence[Array], output_items: Sequence[Array]) -> int:
        n = min(len(output_items[0]), min(map(len, input_items)) // self._window)
        clean, self._late = np.split(
            np.concatenate([self._late, input_items[0][: n * self._window]]), [n * self._window]
        )
        for t in range(n):
            span = slice(t * self._window, (t + 1) * self._window)
            if clean[span].any():
                with np.errstate(all="ignore"):
                    sinrs = [sinr_db(samples[span], clean[span]) for samples in input_items[1:]]
                self._sinrs = np.clip(np.nan_to_num(sinrs, nan=_LOWEST), _LOWEST, _HIGHEST).tolist()
            for output, value in zip(output_items, self._sinrs + self._rates, strict=True):
                output[t] = value
        self.consume_each(n * self._window)
        return n
