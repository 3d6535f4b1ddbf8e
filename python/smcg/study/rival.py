"""What the rivals share. They use SM-CG's primitives and bound, so that their costs compare."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._compute.jit import Record, jit
from .._compute.primitives import add_scaled, assign, combine_until, inner, power, read_snapshot, streams
from .._dsp.engines.paper.loop import bound
from .._support.types import Array

HIGHEST_ORDER = 8


class Scalars(Record):
    step: float = 0.0
    forgetting: float = 1.0
    order: int = 1
    regularisation: float = 0.0
    alpha: float = 0.0  # over a noise power of 1
    beta: float = 0.9
    delta: float = 0.0  # the bound, kept as in _engine/paper/loop.py
    elapsed: int = 0
    settled_delta: float = 0.0
    updates: int = 0


class Vectors(NamedTuple):
    w: Array
    applied: Array  # w as complex64
    live: Array
    unit: Array  # the steering vector at unit length
    r: Array
    Qr: Array
    Q: Array  # the inverse covariance, on the weights that keep w^H a
    basis: Array  # (HIGHEST_ORDER, m)


class Rival:
    """Runs one of the algorithms, with the verbs of smcg.Beamformer."""

    def __init__(self, run: Callable[..., None], steering: Array, loading: float = 1.0, **settings: float) -> None:
        m, unit = len(steering), steering / np.linalg.norm(steering)
        w, Q = unit / np.linalg.norm(steering), (np.eye(m) - np.outer(unit, unit.conj())) / loading
        r, Qr, basis = np.zeros(m, complex), np.zeros(m, complex), np.zeros((HIGHEST_ORDER, m), complex)
        self._run, self._s = run, Scalars()
        self._u = Vectors(w, w.astype(np.complex64), np.ones(m, bool), unit, r, Qr, Q, basis)
        for name, value in settings.items():
            setattr(self._s, name, value)
        self._s.delta = self._s.settled_delta = math.sqrt(self._s.alpha) * float(np.linalg.norm(w))
        self._past = np.zeros((m, self._s.order - 1), np.complex64)

    def process(self, x: Array) -> Array:
        if kept := self._past.shape[1]:
            x = np.hstack([self._past, x])
            self._past = x[:, -kept:]
        y = np.empty(x.shape[1], np.complex64)
        self._run(self._s.shared, self._u, streams(x), y)
        return y[kept:]

    def renew(self, alpha: float, step: float, regularisation: float) -> None:
        """For an endless stream: takes new settings, and the rounding out of Q, which forgetting would blow up."""
        u, self._s.alpha, self._s.step, self._s.regularisation = self._u, alpha, step, regularisation
        allowed = np.eye(len(u.w)) - np.outer(u.unit, u.unit.conj())
        u.Q[:] = allowed @ (u.Q + u.Q.conj().T) @ allowed / 2

    @property
    def weights(self) -> Array:
        return self._u.w.copy()

    @property
    def updates(self) -> int:
        return self._s.updates


@jit
def project(u: Vectors, r: Array) -> None:
    """Remove from r its part along the steering vector, so that a step along r keeps w^H a."""
    add_scaled(r, -inner(u.unit, r), u.unit)


@jit
def next_above_bound(s: Any, u: Vectors, x: Array, y: Array, i: int) -> int:
    """Write y from i up to the next sample that passes the bound, read that into u.r, and return its index."""
    assign(u.applied, 1.0, u.w)
    s.settled_delta = math.sqrt(s.alpha * inner(u.w, u.w).real)
    while i < len(y):
        hit = combine_until(x, u.live, u.applied, y, i, len(y), 0.999 * min(bound(s), s.settled_delta) ** 2)
        s.elapsed += min(hit + 1, len(y)) - i
        if hit < len(y) and power(y[hit]) > bound(s) ** 2:
            s.delta, s.elapsed = bound(s), 0
            s.updates += 1
            read_snapshot(u.r, x, hit)
            return hit
        i = hit + 1
    return len(y)
