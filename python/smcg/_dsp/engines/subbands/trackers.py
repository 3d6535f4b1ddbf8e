"""An SM-CG tracker in each of a few wide bands. They give the output while they leave less than the held weights do.

A band's frame is its part of a block's spectrum. The filters run in straight lines from one band's weights to the
next's, so each bin counts in a frame as much as that band's weights count in that bin.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...._compute import primitives
from ...._compute.algebra import add_scaled, inner
from ...._compute.jit import Record, entry_point, jit, jit_or_python
from ...._compute.memory import aligned_samples
from ...._compute.primitives import (
    Packed,
    add_product,
    combine_until,
    mean_power,
    power,
    streams_in,
    transform,
    unpacked,
)
from ...._support.types import Array
from .. import frames
from ..tracking import nulling, tracker
from ..tracking.tracker import Tracker
from .design import adjoint

_BINS = 32  # from one band to the next, at least; fewer would make too short a frame
_TRIAL_MEMORY, _LONGEST_MEMORY = 8, 256  # blocks
_SCORED = 8  # blocks
_WORTH_A_TRIAL, _WORTH_USING = 0.005, 0.01  # of the output's power; their own scatter adds about a third of the first


class Comparison(Record):
    lead: float = 0.0  # the log of the held weights' output power over the trackers', on blocks that neither had seen
    is_forced: bool = False  # the aim moves, and the held weights are left behind


class Trackers(NamedTuple):
    comparison: Comparison
    stack: Any  # of Tracker
    frame: frames.Frame
    addresses: Array  # of its channels
    w: Array  # (band, channel), for the present block
    quiescent: Array  # likewise
    is_held: Array  # the bands that must keep the held weights
    responses: Array  # (channel, bin)
    spectra: Array  # (channel, bin), of the tapered block
    scratch: Array  # (2, bin)
    taper: Array
    bins: Array  # (band, bin): those of a frame
    shape: Array  # the bins' amplitudes in a frame
    below: Array  # for each bin, the band below it
    fractions: Array  # and how far it is from there to the next
    points: Array  # one channel's responses at the bands, and the first again

    @classmethod
    def of_size(cls, m: int, subbands: int, frequencies: Array) -> Trackers:
        """`frequencies` are the bins', in cycles a block, in the transform's own order."""
        n, frame = len(frequencies), frames.Frame.of_size(m)
        bands = min(max(2 ** int(math.log2(subbands / 2)), 2), n // _BINS)
        width = n // bands
        offsets = np.arange(-width, width, max(2 * width // frames.LONGEST, 1))
        bins = np.argsort(frequencies)[(width * np.arange(bands)[:, None] + offsets) % n]
        taper = np.sin(np.pi / 2 * np.minimum(8 * (0.5 - abs((np.arange(n) + 0.5) / n - 0.5)), 1)) ** 2  # Tukey's
        shape = np.sqrt(2 * (1 - abs(offsets) / width) / (taper @ taper))
        frames.plan(frame.span, 0, len(offsets))
        w, quiescent = np.zeros((2, bands, m), np.complex64)
        own = np.zeros(m, np.int64), w, quiescent, np.zeros(bands, bool)
        rows = aligned_samples(m, n), aligned_samples(m, n), aligned_samples(2, n)
        frame_tables = taper.astype(np.float32), bins, shape.astype(np.float32)
        lines = frequencies // width, (frequencies % width / width).astype(np.float32), aligned_samples(bands + 1)
        stack: Any = Tracker.stack(bands, m)
        stack.forgetting.longest = _LONGEST_MEMORY * len(offsets)
        return cls(Comparison(), stack, frame, *own, *rows, *frame_tables, *lines)


@jit
def is_on_trial(comparison: Comparison) -> bool:
    """Then they learn from every block."""
    return comparison.is_forced or comparison.lead > _WORTH_A_TRIAL


@jit_or_python
def is_in_use(comparison: Comparison) -> bool:
    return comparison.is_forced or comparison.lead > _WORTH_USING


def forget(u: Trackers) -> None:
    stack = u.stack
    stack.R[:] = stack.trend[:] = stack.slope[:] = 0
    stack.scalars.frames = stack.scalars.output_power = stack.scalars.loading = 0
    stack.forgetting.seen = stack.forgetting.hop = stack.forgetting.usual_agreement = 0


def prepare(u: Trackers, levels: Array, basis: Array, noise_powers: Array, gamma: complex, trust: float) -> None:
    """`levels` are the channels', and `allowed` is each band's basis of the weights that meet the constraints."""
    stack, noise = u.stack, levels**2
    stack.noise[:], stack.precision[:] = noise, np.divide(1, noise, out=np.zeros(len(noise)), where=noise > 0)
    stack.whitening[:] = np.diag(stack.precision[0])
    stack.projector[:] = basis @ np.linalg.inv(adjoint(basis) * noise @ basis) @ adjoint(basis)
    stack.scalars.gamma, stack.scalars.trust, stack.scalars.noise_power = gamma, trust, noise_powers
    stack.scalars.least_match = trust / 2


@entry_point
def aim(state: Packed, steering: Array, held: Array) -> None:
    """`held` are the quiescent weights; both are (band, channel). While the aim moves, the trackers move with them."""
    u: Trackers = unpacked(state)
    for band in range(len(u.w)):
        each = tracker.at(u.stack, band)
        if u.comparison.is_forced:
            primitives.add_scaled(each.v, -1.0, u.quiescent[band])
            primitives.add_scaled(each.v, 1.0, held[band])
        if u.is_held[band] or not is_on_trial(u.comparison):
            primitives.assign(each.v, 1.0, held[band])
            primitives.assign(u.w[band], 1.0, held[band])
        primitives.assign(u.quiescent[band], 1.0, held[band])
        primitives.assign(each.quiescent, 1.0, held[band])
        for vector in (each.a, each.h, each.expected):
            primitives.assign(vector, 1.0, steering[band])
        each.scalars.quiescent_gain = power(inner(each.a, each.quiescent)) / inner(each.a, each.a).real
        nulling.keep_gain(each)


@jit
def begin_trial(u: Trackers) -> None:
    """From the held weights, since the scene may have moved far since the last one."""
    for band in range(len(u.w)):
        each = tracker.at(u.stack, band)
        tracker.forget_slope(each)
        each.forgetting.memory = _TRIAL_MEMORY * len(u.shape)
        primitives.assign(each.v, 1.0, u.quiescent[band])
        primitives.assign(u.w[band], 1.0, each.v)
    u.comparison.lead = 0.0
    _interpolate(u)


@jit
def learn(u: Trackers, window: Array, live: Array, held: Array, twiddles: Array) -> None:
    """From a block, before it is filtered. `held` are the held weights' responses."""
    for k in range(len(window)):
        if live[k]:
            primitives.weigh(u.scratch[0], u.taper, window[k])
            transform(u.spectra[k], u.scratch[0], twiddles)
    held_power, tracked_power = _output_power(u, held, live), _output_power(u, u.responses, live)
    if not 0 < held_power + tracked_power < math.inf:
        return
    has_jumped = False
    for band in range(len(u.w)):
        if not u.is_held[band]:
            has_jumped |= _update(u, tracker.at(u.stack, band), band, live)
    _share_memories(u.stack.forgetting)
    _interpolate(u)
    if has_jumped:  # nothing could have foreseen it
        tracked_power = min(tracked_power, 2 * _output_power(u, u.responses, live))
    u.comparison.lead += (min(max(math.log(held_power / tracked_power), -1.0), 1.0) - u.comparison.lead) / _SCORED


@jit
def _output_power(u: Trackers, responses: Array, live: Array) -> float:
    u.scratch[0] = 0
    for k in range(len(live)):
        if live[k]:
            add_product(u.scratch[0], responses[k], u.spectra[k])
    return mean_power(u.scratch[0])


@jit
def _update(u: Trackers, each: Tracker, band: int, live: Array) -> bool:
    """Returns whether the band's scene has jumped."""
    frame, w, bins = u.frame, u.w[band], u.bins[band]
    for k in range(len(live)):
        primitives.pick(frame.samples[k], u.shape, u.spectra[k], bins)
    primitives.assign(w, 1.0, each.v)
    combine_until(streams_in(u.addresses, frame.samples), live, w, frame.output[0], 0, len(bins), math.inf)
    if not frames.close(frame, live) or not frames.measure_covariance(frame):
        return False
    has_jumped = nulling.is_jump(each, frame, each.scalars.output_power)
    if has_jumped:
        tracker.forget_motion(each)
    if nulling.update(each, frame, w):
        add_scaled(each.v, -each.forgetting.hop, each.slope)  # the tracker's own are for the next block
        primitives.assign(w, 1.0, each.v)
        add_scaled(each.v, each.forgetting.hop, each.slope)
    else:
        primitives.assign(each.v, 1.0, u.quiescent[band])
        tracker.forget_motion(each)
    return has_jumped


@jit
def _share_memories(forgetting: Array) -> None:
    """Neighbours move alike, and together they learn how fast with less scatter."""
    for band in range(len(forgetting)):
        one, other = forgetting[band - 1], forgetting[band]
        one.memory = other.memory = math.sqrt(one.memory * other.memory)


@jit
def _interpolate(u: Trackers) -> None:
    for k in range(len(u.responses)):
        for band in range(len(u.points)):
            u.points[band] = u.w[band % len(u.w), k].conjugate() / len(u.below)
        primitives.interpolate(u.responses[k], u.points, u.below, u.fractions)
