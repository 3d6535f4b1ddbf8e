"""Table 1 of the paper. Its CG coefficients alpha(i) and beta(i) are `step` and `conjugacy` here."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...._compute.jit import Record, entry_point, jit, jit_or_python
from ...._compute.primitives import add_outer, add_scaled, assign, combine_until, inner, multiply, power, read_snapshot
from ...._support.types import Array


class Scalars(Record):
    gamma: complex = 1.0
    alpha: float = 0.0
    beta: float = 0.0
    eta: float = 0.0
    lambda_min: float = 0.0
    lambda_max: float = 0.0
    noise_power: float = 0.0  # 0 until it is known
    fixed_delta: float = 0.0  # 0 if the bound follows the weights

    delta: float = 0.0  # the bound when w or a setting last changed
    elapsed: int = 0  # samples since then
    settled_delta: float = 0.0  # where the bound is heading: sqrt(alpha ||w||^2 noise_power)
    updates: int = 0

    # Snapshots for the noise estimate
    until_listening: int = 0
    to_hear: int = 0
    estimate_due: bool = False


class Vectors(NamedTuple):
    w: Array  # complex64, as applied to the stream
    live: Array
    a: Array
    v: Array
    g: Array
    p: Array
    Rp: Array
    r: Array
    R: Array
    heard: Array  # sum of r r^H for the noise estimate


@entry_point
def run(s: Scalars, u: Vectors, x: Array, y: Array, start: int) -> int:
    """Beamform from `start` until y is full or a noise estimate is due. Returns the next sample."""
    i = start
    while i < len(y) and not s.estimate_due:
        listening = s.until_listening <= 0
        stop = len(y) if listening else min(len(y), i + s.until_listening)
        # The bound moves one way between updates, so no sample below both of its ends can pass it.
        lowest = 0.0 if listening else 0.999 * min(bound(s), s.settled_delta) ** 2
        candidate = combine_until(x, u.live, u.w, y, i, stop, lowest)
        done = min(candidate + 1, stop) - i
        s.elapsed += done
        s.until_listening -= done
        i += done
        if candidate < stop:
            read_snapshot(u.r, x, candidate)
            if listening:
                add_outer(u.heard, 1.0, 1.0, u.r)
                s.to_hear -= 1
                s.estimate_due = s.to_hear == 0
            if s.noise_power > 0 and power(y[candidate]) >= bound(s) ** 2:
                update(s, u)
    return i


@jit_or_python
def bound(s: Scalars) -> float:
    """delta(i) = beta delta(i-1) + (1 - beta) sqrt(alpha ||w||^2 noise_power), summed over constant w. Equation (2)."""
    return s.settled_delta + (s.delta - s.settled_delta) * math.pow(s.beta, s.elapsed)


@jit
def update(s: Scalars, u: Vectors) -> None:
    """Equations (1) and (3) to (7)."""
    s.delta, s.elapsed = bound(s), 0
    s.updates += 1
    multiply(u.Rp, u.R, u.p)
    weight = lambda_1(s, u)
    add_outer(u.R, 1.0, weight, u.r)
    add_scaled(u.Rp, weight * inner(u.r, u.p), u.r)
    pRp, innovation = inner(u.p, u.Rp).real, weight * inner(u.r, u.v)
    descent = (1 - s.eta) * inner(u.p, u.g) - innovation * inner(u.p, u.r)
    add_scaled(u.g, -innovation, u.r)
    conjugacy = 0j
    if 1e-200 < pRp < 1e200:  # otherwise p has vanished or run away, and starts again from g
        step = descent / pRp
        add_scaled(u.v, step, u.p)
        add_scaled(u.g, -step, u.Rp)
        conjugacy = -inner(u.Rp, u.g) / pRp
    assign(u.p, conjugacy, u.p)
    add_scaled(u.p, 1.0, u.g)

    response, v_norm = inner(u.a, u.v), inner(u.v, u.v).real
    if 0 < v_norm * inner(u.a, u.a).real < 1e12 * power(response):
        assign(u.w, s.gamma.conjugate() / response, u.v)
        s.settled_delta = s.fixed_delta or math.sqrt(
            s.alpha * power(s.gamma) * v_norm / power(response) * s.noise_power
        )


@jit
def lambda_1(s: Scalars, u: Vectors) -> float:
    """The weight of r r^H that would put the new output on the bound, clipped. u.Rp is R(i-1) p."""
    delta, pRp = s.delta / abs(s.gamma), inner(u.p, u.Rp).real
    descent, coupling = (1 - s.eta) * inner(u.g, u.p), inner(u.v, u.r) * inner(u.r, u.p)
    tau_1 = delta * (inner(u.v, u.a) * pRp + descent * inner(u.p, u.a))
    tau_2 = delta * coupling * inner(u.p, u.a)
    tau_3 = inner(u.v, u.r) * pRp + descent * inner(u.p, u.r)
    tau_4 = coupling * inner(u.p, u.r)
    sign_12, sign_34 = sign(tau_1 - tau_2), sign(tau_3 - tau_4)
    numerator, denominator = tau_1 * sign_12 - tau_3 * sign_34, tau_2 * sign_12 - tau_4 * sign_34
    if not 0 < abs(denominator) < math.inf:
        return s.lambda_max
    return min(s.lambda_max, max(s.lambda_min, (numerator / denominator).real))


@jit
def sign(z: complex) -> complex:
    """The unit factor that makes z real and positive, as sign() does for a real number."""
    return z.conjugate() / abs(z) if abs(z) > 0 else 0j
