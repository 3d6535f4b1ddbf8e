"""The sample loop for bursts. It cuts the stream into runs with one strongest direction, and combines for that.

A frame that passes the bound, in what the present weights pass or in what they miss, begins a new run. A run's weights
are the principal eigenvector of N^-1 C, for its covariance C and the background's N. They are applied DELAY samples
later, when most of a short burst has been seen.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._compute import primitives
from ...._compute.algebra import add_scaled, assign, inner, mix, multiply, weighted_trace
from ...._compute.jit import Record, entry_point, jit
from ...._compute.memory import aligned_samples, padded
from ...._compute.primitives import combine_until, copy_run, covariance, power, read_run, streams_in
from ...._support.types import Array
from . import background
from .background import Background

FRAME, FRAMES = 32, 32  # samples; frames on their way to the output
DELAY = FRAME * FRAMES
_SURE = 6.0  # standard deviations
_STEP = 4.0  # in the output's power, that begins or ends a burst
_MISSED = 0.02  # of the output's power, which the weights may miss
_FIRST_ITERATIONS = 3
_SETTLED, _PACE = 8, 4  # frames of a run, after which its weights are renewed only once in so many


class Progress(Record):
    index: int = 0  # samples
    run: int = 0  # the present one's number
    frames: int = 0  # in it
    passed: float = 0.0  # its mean power in the output, over the background's
    missed: float = 0.0  # likewise in all other directions together
    applied: int = 0  # the place of the run at the output
    gamma: complex = 1.0
    is_frozen: bool = False
    nulls: int = 0


class State(NamedTuple):
    progress: Progress
    background: Background
    samples: Array  # (frame, channel, sample): a ring
    addresses: Array  # of a frame's channels
    runs: Array  # for each frame, its run's place in `weights`
    weights: Array  # (run, channel), for a background of unit power at the output; a ring
    w: Array  # as applied
    live: Array
    nulled: Array  # (null, channel): orthonormal
    output: Array  # the oldest frame's
    frame: Array  # the newest one's covariance
    C: Array
    scratch: Array  # (2, channel)

    @classmethod
    def of_size(cls, m: int) -> State:
        return cls(
            Progress(),
            Background.of_size(m, FRAME),
            aligned_samples(FRAMES, m, FRAME),
            np.zeros(m, np.int64),
            np.zeros(FRAMES, np.int64),
            padded(FRAMES + 2, m),
            np.zeros(m, np.complex64),
            np.ones(m, bool),
            np.zeros((m, m), np.complex64),
            aligned_samples(2 * FRAME),
            padded(m, m),
            padded(m, m),
            padded(2, m),
        )


@entry_point
def run(u: State, x: Array, y: Array) -> None:
    progress, i = u.progress, 0
    while i < len(y):
        slot, at = progress.index // FRAME % FRAMES, progress.index % FRAME
        if at == 0:
            if not progress.is_frozen and (u.runs[slot] != progress.applied or slot % _PACE == 0):
                progress.applied = u.runs[slot]
                _apply(u, u.weights[progress.applied])
            combine_until(streams_in(u.addresses, u.samples[slot]), u.live, u.w, u.output[:FRAME], 0, FRAME, math.inf)
        count = min(len(y) - i, FRAME - at)
        copy_run(y, i, count, u.output, at)
        read_run(u.samples[slot], at, count, x, i)
        i, progress.index = i + count, progress.index + count
        if at + count == FRAME:
            u.runs[slot] = progress.run % len(u.weights)
            _leave_out(u, u.samples[slot])
            if _measure(u, u.samples[slot]) and not progress.is_frozen:
                if u.background.floor.blocks:
                    _learn(u, slot)
                background.add_frame(u.background, u.frame, FRAME)


@jit
def _leave_out(u: State, samples: Array) -> None:
    """The dead channels, and what comes from the nulled directions."""
    for k in range(len(samples)):
        if not u.live[k]:
            samples[k] = 0
    for direction in u.nulled[: u.progress.nulls]:
        for i in range(FRAME):
            along = primitives.inner(direction, samples[:, i])
            for k in range(len(samples)):
                samples[k, i] -= along * direction[k]


@jit
def _measure(u: State, samples: Array) -> bool:
    """The frame's covariance, without samples that are not finite. Returns whether it is of use."""
    covariance(u.frame, samples, FRAME)
    if not weighted_trace(u.frame, u.background.ones) < math.inf:
        for k in range(len(samples)):
            primitives.zero_non_finite(samples[k])
        covariance(u.frame, samples, FRAME)
    return 0 < weighted_trace(u.frame, u.background.ones) < math.inf


@jit
def _learn(u: State, slot: int) -> None:
    s, w, others = u.progress, u.weights[u.runs[slot]], len(u.w) - 1
    multiply(u.scratch[0], u.frame, w)
    passed, total = inner(w, u.scratch[0]).real, 0.0
    for k in range(len(w)):
        total += inner(u.background.inverse[k], u.frame[k]).real
    missed, usual = total - passed, max(s.missed, others)
    news = missed - (usual + _SURE * math.sqrt(others / FRAME) + 2 * (usual - others))
    has_turned = news > _MISSED * passed
    u.background.floor.has_turned |= news > 0  # also where it is too weak to win the weights
    has_risen, has_fallen = passed > _STEP * max(s.passed, 1.0), _STEP * max(passed, 1.0) < s.passed
    if has_turned or has_risen or has_fallen or not s.frames:
        s.run, s.frames = s.run + 1, 0
        assign(u.weights[s.run % len(u.weights)], 1.0, w)
        w = u.weights[s.run % len(u.weights)]
        # A burst's ends lie somewhere in a frame, so each frame between two runs goes to the louder one.
        if has_turned or not has_fallen:
            u.runs[slot] = s.run % len(u.weights)
        if total > _STEP * s.passed + usual:
            u.runs[slot - 1] = u.runs[slot]
    s.frames += 1
    share = 1 / min(s.frames, FRAMES)
    mix(u.C, 1 - share, u.C, share, u.frame)
    for _ in range(_FIRST_ITERATIONS if s.frames == 1 else int(s.frames < _SETTLED or s.frames % _PACE == 0)):
        _iterate(u, w)
    if s.frames == 1:
        multiply(u.scratch[0], u.frame, w)
        passed = inner(w, u.scratch[0]).real
    s.passed += share * (passed - s.passed)
    s.missed += share * (total - passed - s.missed)


@jit
def _iterate(u: State, w: Array) -> None:
    """A step of the power method. Taking out half of the background makes it faster. Equation (30)."""
    Cw, v = u.scratch[0], u.scratch[1]
    multiply(Cw, u.C, w)
    multiply(v, u.background.inverse, Cw)
    add_scaled(v, -0.5, w)
    multiply(Cw, u.background.N, v)
    floor = inner(v, Cw).real
    if 0 < floor < math.inf:
        assign(w, 1 / math.sqrt(floor), v)


@jit
def _apply(u: State, w: Array) -> None:
    """At the level of one channel's noise, and turned so that the output's phase goes on as it was."""
    if not u.background.floor.blocks:
        return
    Nw = u.scratch[0]
    multiply(Nw, u.background.N, w)
    turn, floor = primitives.inner(Nw, u.w), inner(w, Nw).real
    turn = turn if 0 < power(turn) < math.inf else 1 + 0j
    scale = math.sqrt(power(u.progress.gamma) * u.background.floor.noise_power / floor / power(turn))
    if 0 < scale < math.inf:
        primitives.assign(u.w, scale * turn, w)
