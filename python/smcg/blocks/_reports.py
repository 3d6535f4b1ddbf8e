"""The beamformer block's `weights` and `status` messages."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
import pmt

from .._compute.primitives import streams
from .._dsp.chain.channel_check import ChannelCheck, Fault
from .._dsp.chain.directions import Directions
from .._dsp.engines.snapshots import add_picked
from .._dsp.reports.monitor import Monitor
from .._dsp.reports.survey import db, white_noise_gain_db
from .._support.types import Array
from ..beamformer import Beamformer
from ..geometry import Geometry

_SNAPSHOTS = 256  # in each report's covariance and powers
_symbol = functools.cache(pmt.intern)


class Reporter:
    """Watches one interval of the stream after another. It runs in the stream's thread, so every call counts."""

    def __init__(self, former: Beamformer, monitor: Monitor, check: ChannelCheck, interval: int) -> None:
        self._check = check
        self._former, self._monitor, self._interval, m = former, monitor, interval, len(former.steering)
        # At random, because even steps would alias two tones into one source.
        picks = np.random.default_rng(0).choice(interval, min(interval, _SNAPSHOTS), replace=False)
        self._picks, self._z, self._products = np.sort(picks), np.zeros(m + 1, complex), np.zeros((m + 1,) * 2, complex)
        self._slow_state: Any = None
        self._slow_fields = pmt.make_dict()
        self.begin()
        self.watch(streams(np.empty((m, 0), np.complex64)), np.empty(0, np.complex64), 0)  # loads its loop

    def begin(self) -> None:
        self.remaining, self._updates, self._taken = self._interval, 0, 0
        self._products[:] = 0

    def watch(self, x: Array, y: Array, updates: int) -> None:
        """At most `remaining` samples, and the updates that they caused."""
        done = self._interval - self.remaining
        self._taken = add_picked(self._products, self._z, self._taken, self._picks, done, x, y)
        self.remaining -= len(y)
        self._updates += updates

    def weights(self, offset: int) -> Any:
        return pmt.cons(to_pmt({"offset": pmt.from_uint64(offset)}), to_pmt(self._former.weights.ravel()))

    def status(self, offset: int, directions: Directions) -> Any:
        """The stream has just emptied the caches, so each further kind of call is slow. Hence lists where they do."""
        former, vectors = self._former, self._monitor.weights(directions)
        w = vectors.pop("weights").tolist()
        m, rows = len(w), self._products.tolist()
        covariance = [product for row in rows[:m] for product in row[:m]]
        numbers = {
            "update_rate": min(self._updates / self._interval, 1.0),
            "bound_db": db(former.bound**2),
            "input_power_db": db(sum(covariance[:: m + 1]).real / m),
            "output_power_db": db(rows[m][m].real),
            "white_noise_gain_db": white_noise_gain_db(former.weights, former.gamma),
        }
        message = self._seldom_changing(directions)
        for key, number in numbers.items():
            message = pmt.acons(_symbol(key), pmt.from_double(number), message)
        for key, values in (("covariance", covariance), ("weights", w)):
            message = pmt.acons(_symbol(key), pmt.init_c32vector(len(values), values), message)
        for key, vector in vectors.items():
            message = pmt.acons(_symbol(key), to_pmt(vector), message)
        return pmt.acons(_symbol("offset"), pmt.from_uint64(offset), message)

    def _seldom_changing(self, directions: Directions) -> Any:
        former, geometry = self._former, directions.geometry
        state = former.scene.version, directions, former.frozen, former.follow, self._check.faults
        if state != self._slow_state:
            fields = (
                self._monitor.scene(directions)
                | {"follow": former.follow}
                | array_fields(geometry, former, self._check.faults, directions.sample_rate)
            )
            self._slow_state, self._slow_fields = state, to_pmt(fields)
        return self._slow_fields


def array_fields(geometry: Geometry, core: Any, faults: list[Fault], sample_rate: float | None) -> dict[str, Any]:
    """What the beamformer's status and the separator's have in common."""
    return {
        "positions": geometry.positions.ravel() if geometry.has_angles else np.empty(0),
        "heights": geometry.heights if geometry.has_angles else np.empty(0),
        "dead_channels": np.array(core.dead_channels, int),
        "channel_faults": [
            {"kind": fault.kind, "channels": np.array(fault.channels), "lag": fault.lag}
            | {"offset": pmt.from_uint64(fault.offset), "text": fault.text(sample_rate)}
            for fault in faults
        ],
        "frozen": core.frozen,
        "sample_rate": sample_rate and float(sample_rate),
    }


def to_pmt(value: Any) -> Any:
    """Like pmt.to_pmt(), with the few vector types that other blocks expect."""
    if isinstance(value, dict):
        message = pmt.make_dict()
        for key, item in reversed(value.items()):
            message = pmt.acons(_symbol(key), to_pmt(item), message)
        return message
    if isinstance(value, list):
        vector = pmt.make_vector(len(value), pmt.PMT_NIL)
        for k, item in enumerate(value):
            pmt.vector_set(vector, k, to_pmt(item))
        return vector
    if isinstance(value, np.ndarray):
        make = {"c": pmt.init_c32vector, "f": pmt.init_f64vector, "i": pmt.init_s32vector}[value.dtype.kind]
        return make(len(value), value.tolist())
    return value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
