"""Tracks the LCMV weights: the least output power, with the gain on the wanted source held.

Each frame counts inversely to its output power, as the paper's lambda_1 does, which keeps R at one scale. R is loaded
with noise nearly as loud as the output, so no step can afford to cancel the wanted signal.
"""

from __future__ import annotations

import math

from ...._compute import primitives
from ...._compute.algebra import (
    add_diagonal,
    add_outer_product,
    add_scaled,
    assign,
    clear,
    inner,
    mix,
    multiply,
    weigh,
    weighted_trace,
)
from ...._compute.jit import jit
from ...._compute.primitives import power
from ...._support.types import Array
from ..frames import Frame, length_of
from . import cg, forgetting, tracker
from .tracker import ROUNDING, TOLERANCE, Tracker

LOADING = 0.6  # of the output's power
QUIESCENT_HOLDS = 0.9  # while it has this share of its first gain on the wanted source
_LOADING_IF_EXACT = 2.0  # of the noise, for each further channel: what is as weak as GNSS is left alone
_JUMP = 4.0  # in the output's power
_REFINED_EVERY, _PASSES = 4, 3  # frames
_EXPECTATION_LASTS = 80  # memories


@jit
def is_jump(u: Tracker, frame: Frame, usual_power: float) -> bool:
    """Whether the output is far from its usual power, and other weights would take most of that away."""
    if usual_power / _JUMP**2 < frame.span.output_power < _JUMP * usual_power:
        return False
    _add_frame(u, u.trial, frame, 1.0)
    return _solve(u, u.trial, u.P) > 1 - 1 / _JUMP


@jit
def update(u: Tracker, frame: Frame, w: Array) -> bool:
    """Learn from the frame, and set w. Returns False if the state has lost its digits."""
    s, share = u.scalars, forgetting.admit(u.forgetting, length_of(frame))
    s.output_power += share * (frame.span.output_power - s.output_power)
    s.loading += share * (_add_frame(u, u.R, frame, share) - s.loading)
    agreement = inner(u.search.g, u.trend).real
    _solve(u, u.R, u.P)
    tracker.advance(u, u.v, agreement)
    s.frames += 1
    if s.trust < 1 and s.frames % _REFINED_EVERY == 0:
        _refine_response(u, min(_REFINED_EVERY * share, 1.0))
        keep_gain(u)
    gain = inner(u.v, u.a)
    if not 0 < power(gain) < math.inf:
        return False
    assign(u.v, s.gamma.conjugate() * gain * (1 / power(gain)), u.v)
    primitives.assign(w, 1.0, u.v)
    return True


@jit
def _solve(u: Tracker, R: Array, P: Array) -> float:
    clear(u.step)
    return cg.descend(u.step, R, P, u.search, len(u.v), TOLERANCE)


@jit
def _add_frame(u: Tracker, R: Array, frame: Frame, share: float) -> float:
    """Put the frame into R, and the cost's downhill gradient on it into the residual. Returns its loading.

    Equations (9) and (10).
    """
    g, weight, s = u.search.g, 1 / frame.span.output_power, u.scalars
    weigh(u.scratch, u.noise, u.v)
    noise_gain = inner(u.v, u.scratch).real
    if s.trust < 1:
        loading = LOADING / noise_gain
    else:
        loading = _LOADING_IF_EXACT * (len(u.v) - 1) * weight * min(s.noise_power, s.output_power / noise_gain)
    assign(g, -weight, frame.correlation)
    add_scaled(g, -loading, u.scratch)
    # The loading pulls towards delay-and-sum, and from there to the quiescent weights as far as v lies that way.
    along = inner(u.to_quiescent, u.scratch).real
    if along > 0:
        weigh(u.scratch, u.noise, u.to_quiescent)
        add_scaled(g, loading * min(along / inner(u.to_quiescent, u.scratch).real, 1.0), u.scratch)
    loading += ROUNDING * weight * weighted_trace(frame.covariance, u.precision)
    mix(R, 1 - share, u.R, share * weight, frame.covariance)
    add_diagonal(R, share * loading, u.noise)
    return loading


@jit
def _refine_response(u: Tracker, share: float) -> None:
    """Take from the expected response what no source shares: the eigenspace beamformer, made gradual. Equation (15).

    Each pass keeps the share that the loading has of R in a direction, which is all of it where there is only noise.
    """
    error, length, ageing = u.scratch, inner(u.a, u.a).real, share / _EXPECTATION_LASTS
    if inner(u.to_quiescent, u.to_quiescent).real > 0:  # the quiescent weights vouch for it
        ageing /= 16
    along = inner(u.a, u.expected) * (ageing / length)
    assign(u.expected, 1 - ageing, u.expected)
    add_scaled(u.expected, along, u.a)
    assign(error, 1.0, u.expected)
    for _ in range(_PASSES):
        assign(u.search.g, u.scalars.loading, error)
        _solve(u, u.R, u.whitening)
        weigh(error, u.noise, u.step)
    assign(u.h, 1 - share, u.h)
    add_scaled(u.h, share, u.expected)
    add_scaled(u.h, -share, error)
    # A jammer that passes can draw it away. That is the likelier if the output has grown far louder.
    s = u.scalars
    least_match = (1 + s.trust) / 2 if s.output_power > _JUMP**2 * s.estimated_power else s.least_match
    if power(inner(u.h, u.a)) < least_match * inner(u.h, u.h).real * length:
        assign(u.h, 1.0, u.expected)


@jit
def keep_gain(u: Tracker) -> None:
    """Confine the steps to those that keep the gain on h. Equation (13)."""
    matched = u.step
    multiply(matched, u.projector, u.h)
    scale, gain, on_quiescent = 1 / inner(u.h, matched).real, inner(u.h, u.v), inner(u.h, u.quiescent)
    add_outer_product(u.P, u.projector, -scale, matched, matched)
    add_scaled(u.slope, -scale * inner(u.h, u.slope), matched)
    if power(on_quiescent) > QUIESCENT_HOLDS * u.scalars.quiescent_gain * inner(u.h, u.h).real:
        assign(u.to_quiescent, gain * on_quiescent.conjugate() * (1 / power(on_quiescent)), u.quiescent)
        add_scaled(u.to_quiescent, -scale * gain, matched)
    else:
        clear(u.quiescent)
        clear(u.to_quiescent)
