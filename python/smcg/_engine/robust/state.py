"""What the default mode remembers between samples."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._compute.jit import Record
from ..._support.types import Array

PROBES_KEPT = 128


class Scalars(Record):
    # Settings
    gamma: complex = 1.0
    update_rate: float = 0.0
    fixed_bound: float = 0.0  # delta^2, or 0 to follow the update rate
    memory: float = 0.0  # updates

    # The bound
    bound: float = 0.0  # delta^2
    age: int = 0  # samples since the restart
    next_tick: float = 0.0  # the age at which the bound next falls
    ticks: int = 0
    eager_since: int = 0  # the age from which the clock has been slowing down
    idle_ticks: int = 0  # since the last update
    idle_peak: float = 0.0  # the highest |y|^2 at those ticks
    last_update_age: int = 0
    raised_until: int = 0  # the age at which the bound drops back after an update

    # Which samples are believed, and how much each weighs
    input_peak: float = 0.0
    loud_run: int = 0
    loud_floor: float = 0.0  # the quietest of the present run of loud samples
    level: float = 0.0  # typical |y|^2 of an update
    selected_power: float = 0.0  # mean |y|^2 of the updates, as weighted in R
    overall_power: float = 0.0  # the same for samples taken regardless of the bound

    # R and its reviews
    updates: int = 0
    count: float = 0.0  # snapshots that R is worth
    old_share: float = 0.0  # how much of R dates from before the last mark
    loading: float = 0.0
    norm_limit: float = 0.0  # ||w||^2 beyond which the last review no longer holds
    novelty: float = 0.0  # how unlike R the latest updates were
    surprised: bool = False
    review_if_surprised: int = 0  # the update count from which a review is due
    review_regardless: int = 0
    earliest_review_age: int = 0
    review_due: bool = False

    # Channel health
    probes: int = 0
    roll_call_age: int = 0
    channels_changed: bool = False


class Vectors(NamedTuple):
    w: Array  # complex64, as applied to the stream
    a: Array  # the steering vector as told
    h: Array  # the steering vector as refined
    v: Array  # solves R v = h
    g: Array  # h - R v
    p: Array  # search direction
    Rp: Array
    z: Array  # P g
    r: Array  # the present snapshot
    R: Array  # covariance of the updates, loading included
    P: Array  # preconditioner; its range is the weights that the constraints allow
    probed: Array  # (PROBES_KEPT, m): the latest snapshots taken regardless of the bound
    live: Array  # bool per channel
    heard: Array  # each channel's share of the input power, summed since the last roll call

    @classmethod
    def zeros(cls, m: int) -> Vectors:
        a, h, v, g, p, Rp, z, r = np.zeros((8, m), complex)
        R, P = np.zeros((2, m, m), complex)
        probed = np.zeros((PROBES_KEPT, m), complex)
        return cls(np.zeros(m, np.complex64), a, h, v, g, p, Rp, z, r, R, P, probed, np.ones(m, bool), np.zeros(m))
