"""Paper mode: start values, the noise estimate and re-steering, around the loop of Table 1."""

from __future__ import annotations

import math

import numpy as np

from ...._support.types import Array
from ...._support.vectors import vdot
from .. import fixed
from ..constraints import Look
from ..engine import Engine
from ..settings import PaperSettings
from . import loop

START_LOADING = 2000.0  # R(0) over the noise power
_ESTIMATE_EVERY = 65_536  # samples
_NEVER = 2**62


class Paper(Engine):
    settings: PaperSettings

    def __init__(self, look: Look, settings: PaperSettings) -> None:
        m = len(look.steering)
        self._look, self.settings, self.live = look, settings, np.ones(m, bool)
        w = np.zeros(m, np.complex64)
        self._u = loop.Vectors(w, self.live, *np.zeros((6, m), complex), *np.zeros((2, m, m), complex))
        self._window = max(128, 16 * m)
        self.restart()

    @property
    def weights(self) -> Array:
        return self._u.w

    @property
    def updates(self) -> int:
        return self._s.updates

    @property
    def bound(self) -> float:
        return loop.bound(self._s)

    def restart(self) -> None:
        self._s = loop.Scalars()
        self._u.R[:] = 0
        self._listen_after(0)
        self.steer(self.look)
        self.configure(self.settings)

    def configure(self, settings: PaperSettings) -> None:
        s, before, self.settings = self._s, self.settings, settings
        s.delta, s.elapsed = self.bound, 0
        s.alpha = settings.alpha if settings.threshold_snr_db is None else 10 ** (settings.threshold_snr_db / 10)
        s.fixed_delta = 0.0 if settings.threshold_db is None else 10 ** (settings.threshold_db / 20)
        s.beta, s.eta = settings.beta, settings.eta
        s.lambda_min, s.lambda_max = settings.lambda_min, settings.lambda_max
        if settings.noise_power is not None or before.noise_power is not None:
            self._listen_after(_NEVER if settings.noise_power else 0)
        self._set_noise_power(settings.noise_power or s.noise_power)

    def steer(self, look: Look) -> None:
        if look.constraints:
            raise ValueError('constraints need mode="robust": the paper\'s algorithm holds the look direction alone')
        s, u, self._look = self._s, self._u, look
        s.gamma, u.a[:] = look.gamma, look.steering
        u.v[:] = np.linalg.lstsq(u.R, u.a, rcond=None)[0] if s.updates else 0
        u.g[:] = u.p[:] = u.a - u.R @ u.v
        u.w[:] = look.scaled(u.v if vdot(u.a, u.v) else u.a)
        self._set_noise_power(s.noise_power)

    def run(self, x: Array, *rows: Array) -> int:
        (y,) = rows
        if self.is_frozen:
            return fixed.run(x, self.live, self.weights, y, 0, math.inf)
        i = loop.run(self._s.shared, self._u, x, y, 0)
        while self._s.estimate_due:
            self._estimate_noise()
            i = loop.run(self._s.shared, self._u, x, y, i)
        return len(y)

    def _set_noise_power(self, noise_power: float) -> None:
        s, u = self._s, self._u
        s.delta, s.elapsed = self.bound, 0
        s.settled_delta = s.fixed_delta or math.sqrt(s.alpha * noise_power) * float(np.linalg.norm(u.w.astype(complex)))
        if not s.updates:
            s.delta, u.R[:] = s.settled_delta, START_LOADING * noise_power * np.eye(len(u.w))
        s.noise_power = noise_power

    def _listen_after(self, samples: int) -> None:
        s = self._s
        s.until_listening, s.to_hear, s.estimate_due = samples, self._window, False
        self._u.heard[:] = 0

    def _estimate_noise(self) -> None:
        powers = np.linalg.eigvalsh(self._u.heard / self._window)
        # A sample covariance spreads equal eigenvalues to these edges (Marchenko and Pastur).
        spread = math.sqrt(len(powers) / self._window)
        floor = max(powers[0], 1e-9 * powers[-1])
        noise = powers[powers <= floor * ((1 + spread) / (1 - spread)) ** 2]
        self._set_noise_power(max(float(noise.mean()), floor))
        self._listen_after(_ESTIMATE_EVERY)
