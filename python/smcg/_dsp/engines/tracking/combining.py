"""Tracks the strongest source, for diversity: its response h by PAST (Yang 1995), and the weights that solve R v = h.

R is the covariance of all else, and changes slowly. The scale is such that all else comes out with unit power.
"""

from __future__ import annotations

import math

import numpy as np

from ...._compute import primitives
from ...._compute.algebra import (
    add_diagonal,
    add_outer_product,
    add_scaled,
    assign,
    inner,
    mix,
    multiply,
    weigh,
    weighted_trace,
)
from ...._compute.jit import jit
from ...._support.types import Array
from ..frames import Frame, length_of
from . import cg, forgetting, tracker
from .tracker import ROUNDING, TOLERANCE, Tracker

LONGEST_MEMORY = 1024.0  # samples; a longer one would gain nothing, and be slow to find a station that starts
_MEMORY_OF_REST = 8192  # samples
_STEP = 4.0  # in the power of the rest, which a frame does not reach by chance
_SAME_SOURCE = 2.0  # in the input's power; a source that comes or goes and changes it so much is the strongest


@jit
def is_same_source(u: Tracker, frame: Frame) -> bool:
    return 1 / _SAME_SOURCE < weighted_trace(frame.covariance, u.precision) / u.scalars.input_power < _SAME_SOURCE


@jit
def update(u: Tracker, frame: Frame, w: Array) -> bool:
    """Learn from the frame, and set w and the steering vector. Returns False if the state has lost its digits.

    Equation (23).
    """
    s, Bv, share = u.scalars, u.scratch, forgetting.admit(u.forgetting, length_of(frame))
    multiply(Bv, frame.covariance, u.v)
    snr = inner(u.v, Bv).real
    s.snr += share * (snr - s.snr)
    s.output_power += share * (frame.span.output_power - s.output_power)
    s.input_power += share * (weighted_trace(frame.covariance, u.precision) - s.input_power)
    assign(u.step, 1 / s.snr, Bv)
    add_scaled(u.step, -snr / s.snr, u.h)
    weigh(u.scratch, u.precision, u.step)
    tracker.advance(u, u.h, inner(u.scratch, u.trend).real)
    _match_weights(u)
    _learn_rest(u, frame, length_of(frame) / _MEMORY_OF_REST)
    scale = math.sqrt(inner(u.a, u.a).real / inner(u.h, u.h).real)
    if not (0 < scale < math.inf and abs(inner(u.v, u.h) - 1) < 0.01):
        return False
    assign(u.a, scale, u.h)
    primitives.assign(w, s.gamma.conjugate() * (1 / scale), u.v)
    return True


@jit
def _match_weights(u: Tracker) -> None:
    """Solve R v = h. Then scale both so that v^H h = 1, and turn them so that the output's phase goes on as it was."""
    turn = inner(u.h, u.v)
    multiply(u.scratch, u.R, u.v)
    assign(u.search.g, 1.0, u.h)
    add_scaled(u.search.g, -1.0, u.scratch)
    cg.descend(u.v, u.R, u.whitening, u.search, len(u.v), TOLERANCE)
    scale = turn * (1 / np.sqrt(primitives.power(turn) * abs(inner(u.h, u.v).real)))
    assign(u.h, scale, u.h)
    assign(u.v, scale, u.v)
    assign(u.slope, scale, u.slope)
    add_scaled(u.slope, -inner(u.v, u.slope), u.h)


@jit
def _learn_rest(u: Tracker, frame: Frame, share: float) -> None:
    """An EM step: without the source a snapshot is (I - h v^H) r, and along h the rest has at most unit power."""
    rest, half = u.trial, u.scratch
    multiply(half, frame.covariance, u.v)
    add_scaled(half, -(inner(u.v, half).real + min(u.scalars.snr, 1.0)) / 2, u.h)
    add_outer_product(rest, frame.covariance, -1.0, u.h, half)
    add_outer_product(rest, rest, -1.0, half, u.h)
    add_diagonal(rest, 10 * ROUNDING * weighted_trace(frame.covariance, u.precision), u.noise)
    growth = weighted_trace(rest, u.precision) / weighted_trace(u.R, u.precision)
    if not 1 / _STEP < growth < _STEP:  # as after a step in the gain; R would be lopsided for long if it were learned
        mix(u.R, growth, u.R, 0.0, rest)
        for vector in (u.h, u.trend, u.slope):
            assign(vector, math.sqrt(growth), vector)
        assign(u.v, 1 / math.sqrt(growth), u.v)
        u.scalars.snr /= growth
    mix(u.R, 1 - share, u.R, share, rest)
