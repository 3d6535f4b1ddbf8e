"""The beamformer block's `weights` and `status` messages."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pmt

from .._compute.memory import samples_at
from .._frontend.survey import Survey, db, white_noise_gain_db
from .._support.types import Array
from ..beamformer import Beamformer

_SNAPSHOTS = 1024  # in each report's covariance and powers


class Reporter:
    """Watches one interval of the stream after another."""

    def __init__(self, m: int, interval: int) -> None:
        self._m, self._interval = m, interval
        # At random, because even steps would alias two tones into one source.
        self._picks = np.sort(np.random.default_rng(0).choice(interval, min(interval, _SNAPSHOTS), replace=False))
        self._begin()

    def _begin(self) -> None:
        self.remaining, self._updates, self._survey = self._interval, 0, Survey(self._m)

    def watch(self, inputs: Sequence[int], y: Array, updates: int) -> None:
        """At most `remaining` samples, and the updates that they caused."""
        done = self._interval - self.remaining
        first, last = np.searchsorted(self._picks, (done, done + len(y)))
        if last > first:
            picks = self._picks[first:last] - done
            self._survey.add(np.array([samples_at(address, len(y))[picks] for address in inputs]), y[picks])
        self.remaining -= len(y)
        self._updates += updates

    def finish(self, former: Beamformer) -> dict[str, Any]:
        """The interval's status."""
        status = {
            "update_rate": self._updates / self._interval,
            "bound_db": db(former.bound**2),
            "input_power_db": self._survey.input_power_db,
            "output_power_db": self._survey.output_power_db,
            "white_noise_gain_db": white_noise_gain_db(former.weights, former.steering),
            "dead_channels": np.array(former.dead_channels, int),
            "frozen": former.frozen,
            "weights": former.weights,
            "covariance": self._survey.covariance.ravel(),
        }
        self._begin()
        return status


def to_pmt(value: Any) -> Any:
    """Like pmt.to_pmt(), with the few vector types that other blocks expect."""
    if isinstance(value, Mapping):
        message = pmt.make_dict()
        for key, item in reversed(list(value.items())):
            message = pmt.dict_add(message, pmt.intern(key), to_pmt(item))
        return message
    if isinstance(value, np.ndarray):
        make = {"c": pmt.init_c32vector, "f": pmt.init_f64vector, "i": pmt.init_s32vector}[value.dtype.kind]
        return make(len(value), value.tolist())
    return value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
