"""The textbook beamformers on a live stream, at any level."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._dsp.separation import principal_components
from .._support import checks
from .._support.types import Array
from .._support.vectors import vdot
from . import rls, sg, sm_ap, sm_rls, sm_sg
from .rival import Rival

ALGORITHMS = {
    "delay_and_sum": "Delay-and-sum",
    "mvdr": "Loaded MVDR",
    "sg": "SG",
    "rls": "RLS",
    "sm_sg": "SM-SG",
    "sm_rls": "SM-RLS",
    "sm_ap": "SM-AP",
    "given": "Given weights",
}
_RIVALS = {"sg": sg, "rls": rls, "sm_sg": sm_sg, "sm_rls": sm_rls, "sm_ap": sm_ap}
_FRAME = 1024  # samples. The first shows the noise, and MVDR's weights are renewed after each
_MEMORY = 10_000  # samples, of MVDR and RLS
_FIRST_LOADING = 2000.0  # R(0) over the noise, as for SM-CG
_REGULARISED = 10.0  # SM-AP's Gram matrix, by so many times a snapshot's energy; with less it diverges
_LOUDEST = 1e15


class Classic:
    """Adaptive ones are delay-and-sum for the first frame. The output does not depend on how the stream is cut."""

    def __init__(self, algorithm: str, steering: Array) -> None:
        self.algorithm = checks.choice("algorithm", algorithm, ALGORITHMS)
        self._settings: dict[str, float] = {}
        self._frame = np.zeros((len(steering), _FRAME), np.complex64)
        self.configure(threshold_snr_db=None, loading_db=10.0, step=0.002)
        self.steer(steering)

    def configure(self, **changes: Any) -> None:
        """`threshold_snr_db` is the set-membership ones'; `loading_db`, over the noise, MVDR's; and `step` SG's."""
        limits = {"threshold_snr_db": (-30, 90), "loading_db": (-60, 100), "step": (1e-9, 1)}
        if unknown := set(changes) - set(limits):
            raise TypeError(f"{unknown.pop()} is not a setting; these are: {', '.join(limits)}")
        if changes.get("threshold_snr_db", 0) is None:
            changes["threshold_snr_db"] = 10 * np.log10(21)  # the paper's
        self._settings |= {name: checks.number(name, value, *limits[name]) for name, value in changes.items()}

    def steer(self, steering: Array) -> None:
        """Adaptation starts again."""
        self._steering = steering
        self.reset()

    def reset(self) -> None:
        self.weights, self.updates, self._filled = self._steering / vdot(self._steering, self._steering), 0, 0
        self.covariance = np.zeros((len(self._frame),) * 2, complex)
        self._rival: Rival | None = None
        self._level, self._frames = 1.0, 0  # the first is the noise's amplitude

    def process(self, x: Array) -> Array:
        """(m, n) complex64 samples into n."""
        y, done = np.empty(x.shape[1], np.complex64), 0
        while done < len(y):
            part = self._frame[:, self._filled : self._filled + len(y) - done]
            taken = x[:, done : done + part.shape[1]]
            part[:] = np.where((abs(taken) < _LOUDEST).all(axis=0), taken, 0)
            y[done : done + part.shape[1]] = self._combine(part)
            done, self._filled = done + part.shape[1], (self._filled + part.shape[1]) % _FRAME
            if not self._filled and self._frame.any():
                self._learn()
        return np.where(np.isfinite(y), y, 0)

    def _combine(self, x: Array) -> Array:
        if not self._rival:
            return np.einsum("m,mn->n", self.weights.conj(), x)
        before, y = self._rival.updates, self._rival.process(x * np.float32(1 / self._level))
        self.weights, self.updates = self._rival.weights, self.updates + self._rival.updates - before
        return y * np.float32(self._level)

    def _learn(self) -> None:
        x, settings, self._frames = self._frame.astype(complex), self._settings, self._frames + 1
        self.covariance += (x @ x.conj().T / _FRAME - self.covariance) * max(1 / self._frames, _FRAME / _MEMORY)
        if self.algorithm == "mvdr":
            noise = principal_components(self.covariance, _FRAME)[0][-1]
            loading = noise * 10 ** (settings["loading_db"] / 10) + 1e-12 * self.covariance.trace().real
            v = np.linalg.solve(self.covariance + loading * np.eye(len(x)), self._steering)
            self.weights, self.updates = v / vdot(self._steering, v), self.updates + 1
        elif self.algorithm in _RIVALS:
            if not (self._rival and np.isfinite(self.weights).all()):
                self._level = float(np.sqrt(principal_components(self.covariance, _FRAME)[0][-1]))
                own: dict[str, Any] = {"rls": {"forgetting": 1 - 1 / _MEMORY}, "sm_ap": {"order": 2}}
                self._rival = Rival(
                    _RIVALS[self.algorithm].run, self._steering, _FIRST_LOADING, **own.get(self.algorithm, {})
                )
            power = self.covariance.trace().real / self._level**2
            self._rival.renew(10 ** (settings["threshold_snr_db"] / 10), settings["step"] / power, _REGULARISED * power)
