"""What the two trackers share: their state, and the way from one frame's estimate to the next."""

from __future__ import annotations

from typing import Any, NamedTuple

from ...._compute.algebra import add_scaled, assign, clear
from ...._compute.jit import Record, inlined, jit
from ...._compute.memory import padded
from ...._support.types import Array
from . import forgetting
from .cg import Search
from .forgetting import Forgetting

TOLERANCE = 1e-6  # of the conjugate gradients
ROUNDING = 1e-7  # of a frame's covariance, which is summed in single precision
_SLOPE_SHARE, _SLOPE_DAMPING = 0.25, 0.1  # of the frame's share


class Scalars(Record):
    combines: bool = False  # for diversity; or else it nulls
    gamma: complex = 1.0
    trust: float = 1.0
    least_match: float = 0.0  # nulling: of h with a, under which a jammer has drawn it away
    output_power: float = 0.0  # the recent mean
    input_power: float = 0.0  # combining: likewise
    snr: float = 0.0  # combining: the recent mean of the output's power, over that of all but the source
    noise_power: float = 0.0  # nulling: in a channel whose `noise` is 1
    loading: float = 0.0  # nulling: how much of `noise` R holds
    quiescent_gain: float = 0.0  # nulling: on a unit response of the wanted source, when they were new
    estimated_power: float = 0.0  # nulling: the output's at the last batch estimate
    frames: int = 0


class Tracker(NamedTuple):
    scalars: Scalars
    forgetting: Forgetting
    search: Search
    a: Array  # the steering vector, for which w^H a = gamma
    h: Array  # the wanted source's response
    v: Array  # the weights
    noise: Array  # each channel's noise power, up to a factor; 0 for a dead one
    precision: Array  # the inverse of that
    step: Array  # to what the newest frame alone would have
    trend: Array  # the sum of the recent steps
    slope: Array  # the change in a sample
    expected: Array  # the wanted source's response, before it is refined
    quiescent: Array  # a batch estimate's weights, to which the loading pulls; or 0
    to_quiescent: Array  # from delay-and-sum to the quiescent weights
    scratch: Array
    R: Array  # the covariance that the weights are to suppress
    P: Array  # the preconditioner; its range is the changes that keep all constraints, and the gain on h
    projector: Array  # the same, without that last condition
    whitening: Array  # diag(precision)
    trial: Array

    @classmethod
    def of_size(cls, m: int) -> Tracker:
        return cls(Scalars(), Forgetting(), Search(*padded(4, m)), *padded(12, m), *padded(5, m, m))

    @classmethod
    def stack(cls, count: int, m: int) -> Tracker:
        """So many, along a first axis."""
        arrays = *padded(12, count, m), *padded(5, count, m, m)
        return cls(Scalars.table(count), Forgetting.table(count), Search(*padded(4, count, m)), *arrays)


@inlined
def at(stack: Any, k: int) -> Tracker:
    s, f, (g, p, Rp, z), a, h, v, noise, precision, step, trend, slope, expected, quiescent, to_quiescent = stack[:14]
    scratch, R, P, projector, whitening, trial = stack[14:]
    search = Search(g[k], p[k], Rp[k], z[k])
    return Tracker(
        s[k], f[k], search, a[k], h[k], v[k], noise[k], precision[k], step[k], trend[k], slope[k], expected[k],
        quiescent[k], to_quiescent[k], scratch[k], R[k], P[k], projector[k], whitening[k], trial[k],
    )  # fmt: skip


@jit
def forget_motion(u: Tracker) -> None:
    u.forgetting.seen = u.forgetting.hop = 0
    forget_slope(u)


@jit
def forget_slope(u: Tracker) -> None:
    clear(u.trend)
    clear(u.slope)


@jit
def advance(u: Tracker, estimate: Array, agreement: float) -> None:
    """Move the estimate by its share of the step, and on along its slope: Holt's smoothing, with a damped trend.

    Equation (12).
    """
    f = u.forgetting
    forgetting.adapt(f, agreement)
    assign(u.trend, 1 - f.share, u.trend)
    add_scaled(u.trend, f.share, u.step)
    if f.seen > f.memory:  # the first steps after a jump are no motion
        assign(u.slope, 1 - _SLOPE_DAMPING * f.share, u.slope)
        add_scaled(u.slope, _SLOPE_SHARE * f.share**2 / f.hop, u.step)
    add_scaled(estimate, f.share, u.step)
    add_scaled(estimate, f.hop, u.slope)
