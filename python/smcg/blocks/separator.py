"""The SM-CG Separator block."""

from __future__ import annotations

from typing import Any

import numpy as np
import pmt

from .._compute.primitives import after
from .._dsp.chain.directions import array_from
from .._dsp.reports.monitor import listed
from .._support import checks
from .._support.types import Array
from ..geometry import Geometry
from ..separator import Separator
from ..sources import Source
from ._combiner import STATUS, Combiner
from ._gateway import collect_garbage_once
from ._reports import array_fields, to_pmt


class separator(Combiner):
    """m coherent complex streams in; each transmitter on an output of its own, as for smcg.Separator.

    Args:
        num_elements: 2 to 64. It may be left out if there is a geometry.
        outputs: 1 to the number of elements.
        geometry: a smcg.Geometry, which gives the sources in `status` their angles.
        freeze: hold the weights.
        sample_rate: in Hz. With it, `status` gives frequencies in Hz.
        report_interval: samples between messages on the `status` port, 100 to 1e9.
    """

    _core: Separator

    def __init__(
        self,
        num_elements: int | None = None,
        outputs: int = 2,
        *,
        geometry: Geometry | None = None,
        freeze: bool = False,
        sample_rate: float | None = None,
        report_interval: int = 100_000,
    ) -> None:
        m = array_from(geometry, num_elements).num_elements
        self._geometry = geometry or Geometry.measured(np.ones(m))
        self._interval = self._remaining = checks.integer("report_interval", report_interval, 100, 10**9)
        core = Separator(m, outputs)
        super().__init__("smcg_separator", m, len(core.weights))
        self._core, self._sample_rate = core, None
        self._status: tuple[Any, Any] = None, None  # what it depends on, and the message
        self.configure(freeze=freeze, sample_rate=sample_rate)
        self.message_port_register_out(STATUS)
        collect_garbage_once()

    def configure(self, **changes: Any) -> None:
        """Change `freeze` or `sample_rate`."""
        if unknown := set(changes) - {"freeze", "sample_rate"}:
            raise TypeError(
                f"{unknown.pop()} is not a setting of the separator; it takes freeze, sample_rate and reset"
            )
        with self._lock:
            freeze, rate = changes.get("freeze", self._freeze), changes.get("sample_rate", self._sample_rate)
            rate = None if rate is None else checks.number("sample_rate", rate, 1e-9, 1e12, "Hz")
            self._freeze, self._sample_rate = checks.flag("freeze", freeze), rate
            self._hold_or_adapt()

    def sources(self) -> list[Source | None]:
        """Who is on each output; None for a spare one."""
        with self._lock:
            return self._core.scene.outputs(self._geometry)

    def _note_tuning(self, tuned: float) -> None:
        self._tuning.note(tuned, self._geometry)

    def _retune(self) -> None:
        self._geometry = self._tuning.geometry(self._geometry)

    def _combine(self, x: Array, rows: list[Array], first: int, done: int) -> int:
        while done < len(rows[0]):
            pieces = [y[done : done + self._remaining if self._sends_status else None] for y in rows]
            count = self._core._process_some(after(x, done), *pieces)
            done, self._remaining = done + count, self._remaining - count * self._sends_status
            if not self._remaining:
                self._remaining = self._interval
                self._publish(STATUS, pmt.acons(pmt.intern("offset"), pmt.from_uint64(first + done), self._fields()))
            if count < len(pieces[0]):
                break
        return done

    def _fields(self) -> Any:
        core, scene, rate = self._core, self._core.scene, self._sample_rate
        if (state := (scene.version, core.frozen, self._geometry, rate, self._check.faults)) != self._status[0]:
            served = [listed(s, True, rate) | {"output": k} for k, s in enumerate(scene.outputs(self._geometry)) if s]
            others = [
                listed(s, False, rate) | {"output": None} for s, passed in scene.sources(self._geometry) if not passed
            ]
            fields = array_fields(self._geometry, core, self._check.faults, rate) | {
                "listen": "everyone",
                "sources": served + others,
                "weights": core.weights.ravel(),
                "covariance": scene.covariance.ravel(),
                "spectrum_db": scene.spectrum_db(),
                "moving": scene.moving,
            }
            self._status = state, to_pmt(fields)
        return self._status[1]
