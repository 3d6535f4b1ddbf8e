"""The Classic Beamformer block."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._compute.threads import one_blas_thread
from .._dsp.chain.directions import array_from
from .._support import checks
from .._support.types import Array
from ..geometry import Geometry
from ..study.classic import ALGORITHMS, Classic
from ._base import Block, is_pressed
from ._combiner import STATUS
from ._reports import to_pmt

_WEIGHTS = pmt.intern("weights")


class classic_beamformer(Block):
    """m coherent complex streams in, and one out, by a textbook algorithm: something to compare with.

    Args:
        num_elements, spacing, geometry, angle, report_interval: as for the beamformer.
        algorithm: "delay_and_sum", "mvdr", "sg", "rls", "sm_sg", "sm_rls", "sm_ap", or "given", which applies what
            comes in on its `weights` port.
        threshold_snr_db: the set-membership ones' bound over the noise in the output. None is the paper's, 13.2 dB.
        loading_db: MVDR's diagonal loading, over the noise.
        step: SG's, times the input's total power.
    """

    def __init__(
        self,
        num_elements: int | None = None,
        angle: float = 0.0,
        spacing: float = 0.5,
        *,
        algorithm: str = "delay_and_sum",
        geometry: Geometry | None = None,
        report_interval: int = 100_000,
        **settings: float | None,
    ) -> None:
        self._geometry, self._angle = array_from(geometry, num_elements, spacing), checks.angle("angle", angle)
        self._interval = self._remaining = checks.integer("report_interval", report_interval, 100, 10**9)
        self._core, self._updates = Classic(algorithm, self._geometry.steering(self._angle)), 0
        self._core.configure(**settings)
        super().__init__("smcg_classic_beamformer", self._geometry.num_elements, 1)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._listen("command", self._obey)
        self.message_port_register_in(_WEIGHTS)
        self.set_msg_handler(_WEIGHTS, self._on_weights)
        self.message_port_register_out(STATUS)

    def configure(self, **changes: Any) -> None:
        """Change the angle, which starts adaptation again, or the settings."""
        with self._lock:
            angle = checks.angle("angle", changes.pop("angle", self._angle))
            self._core.configure(**changes)
            if angle != self._angle:
                self._angle = angle
                self._core.steer(self._geometry.steering(angle))

    def try_configure(self, **changes: Any) -> bool:
        """configure(), but a bad value is logged instead of raised. Returns whether the change was made."""
        return self._attempt(self.configure, **changes)

    def reset(self) -> None:
        """Forget what was learned."""
        with self._lock:
            self._core.reset()

    def weights(self) -> Array:
        """The m weights w of y = w^H r."""
        with self._lock:
            return self._core.weights.copy()

    def set_weights(self, weights: Any) -> None:
        """The m weights w of y = w^H r, where the algorithm is "given"."""
        if self._core.algorithm != "given":
            raise ValueError('weights are taken only where the algorithm is "given"')
        with self._lock:
            self._core.weights = checks.steering_vector("weights", weights, self._geometry.num_elements)

    def _on_weights(self, message: Any) -> None:
        try:
            self.set_weights(pmt.to_python(pmt.cdr(message) if pmt.is_pair(message) else message))
        except Exception as error:  # anything that escapes ends the block's thread
            self._log.warn(f"message ignored: {error}")

    def _obey(self, command: dict[str, Any]) -> None:
        reset = is_pressed(command.pop("reset", False))
        self.configure(**command)
        if reset:
            self.reset()

    def work(self, input_items: Sequence[Array], output_items: Sequence[Array]) -> int:
        n = min(len(output_items[0]), self._remaining)
        for tag in self.get_tags_in_window(0, 0, n):
            self.add_item_tag(0, tag.offset, tag.key, tag.value, tag.srcid)
        with self._lock, one_blas_thread(), np.errstate(all="ignore"):
            before = self._core.updates
            output_items[0][:n] = self._core.process(np.array([samples[:n] for samples in input_items]))
            self._updates, self._remaining = self._updates + self._core.updates - before, self._remaining - n
            if not self._remaining:
                self.message_port_pub(STATUS, to_pmt(self._status(self.nitems_read(0) + n)))
                self._updates, self._remaining = 0, self._interval
        return n

    def _status(self, offset: int) -> dict[str, Any]:
        geometry = self._geometry
        return {
            "offset": pmt.from_uint64(offset),
            "block": self.alias(),
            "algorithm": ALGORITHMS[self._core.algorithm],
            "angle": self._angle,
            "update_rate": self._updates / self._interval,
            "weights": self._core.weights,
            "covariance": self._core.covariance.ravel(),
            "positions": geometry.positions.ravel() if geometry.has_angles else np.empty(0),
            "heights": geometry.heights if geometry.has_angles else np.empty(0),
        }
