"""The Pilot Finder block."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pmt
from numpy.typing import ArrayLike

from .._compute.threads import one_blas_thread
from .._dsp.scanning.pilot import SEARCHED, checked_pilot, sender
from .._support import checks
from .._support.types import Array
from .._support.vectors import vdot
from ._base import Block
from ._reports import to_pmt

_COMMAND = pmt.intern("command")
_SAME = 0.98  # squared correlation, from which the beamformer follows the sender by itself


class pilot_finder(Block):
    """m streams in. It sends whoever transmits `pilot` as a `source` on its `command` port, for a beamformer.

    Args:
        num_elements: 2 to 64.
        pilot: 16 to 16,384 known samples, as for smcg.find_pilot.
        interval: samples from one search to the next, once the sender has been found.
    """

    def __init__(self, num_elements: int, pilot: ArrayLike, *, interval: int = 1_000_000) -> None:
        m = checks.element_count(num_elements)
        self._pilot, self._interval = checked_pilot(pilot, m), checks.integer("interval", interval, 0, 10**10)
        super().__init__("smcg_pilot_finder", m, 0)
        self._held = np.zeros((m, SEARCHED + len(self._pilot)), np.complex64)
        self._filled, self._sent = 0, np.zeros(m, complex)  # the first is negative while it waits
        self.message_port_register_out(_COMMAND)

    def work(self, input_items: Sequence[Array], output_items: Sequence[Array]) -> int:
        n, filled = min(map(len, input_items)), self._filled
        n = min(n, -filled if filled < 0 else self._held.shape[1] - filled)
        if filled >= 0:
            self._held[:, filled : filled + n] = [samples[:n] for samples in input_items]
        self._filled += n
        if self._filled == self._held.shape[1]:
            self._search()
        return n

    def _search(self) -> None:
        with one_blas_thread(), np.errstate(all="ignore"):
            found = sender(self._held, self._pilot, None)
        self._held[:, : len(self._pilot)] = self._held[:, SEARCHED:]
        self._filled = -self._interval if found else len(self._pilot)
        if found and abs(vdot(found.steering, self._sent)) ** 2 < _SAME * len(self._sent) ** 2:
            self._sent = found.steering
            self.message_port_pub(_COMMAND, pmt.cons(pmt.intern("source"), to_pmt(found.steering)))
