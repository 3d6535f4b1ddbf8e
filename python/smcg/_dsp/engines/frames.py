"""Frames: the runs of samples that are learned from. A clock starts one, or a sample whose output passes the bound.

A frame is copied as it goes by, so what is learned does not depend on how the stream is cut.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._compute.jit import Record, jit, jit_or_python
from ..._compute.memory import aligned_samples, padded
from ..._compute.primitives import copy_run, correlation, covariance, pad, power, read_run
from ..._support.types import Array

GRAIN, LONGEST = 16, 256  # samples; a frame of whole grains fills the vector registers
DETECTOR_FRAME = 32  # samples, in a frame that only checks the held weights
LONGEST_SPIKE = 4  # samples; more are a real change
NEVER = 2**62
_HEADROOM = 12.0  # the bound over the output's mean power; noise passes it once in 160,000 samples
_LOWEST, _HIGHEST = 1e-36, 1e36  # of |y|^2 in single precision
_GOLDEN = 0.6180339887498949


class Bound(Record):
    level: float = 0.0  # delta^2
    least: float = 0.0  # what the held weights are known to give
    is_fixed: bool = False


class Span(Record):
    starts_at: int = NEVER  # samples since the restart
    ends_at: int = NEVER
    is_alarm: bool = False  # it began at a sample that passed the bound
    output_power: float = 0.0
    updates: int = 0  # frames so far; with a fixed bound, the samples that passed it
    counted: int = 0  # for the user: frames too, but with a fixed bound the changes of the weights


class Frame(NamedTuple):
    span: Span
    samples: Array  # (channel, sample)
    output: Array  # (1, sample)
    covariance: Array  # the mean of r r^H
    correlation: Array  # the mean of r conj(y)

    @classmethod
    def of_size(cls, m: int) -> Frame:
        samples, output = aligned_samples(m, LONGEST + GRAIN), aligned_samples(1, LONGEST + GRAIN)
        return cls(Span(), samples, output, padded(m, m), padded(m))


@jit_or_python
def plan(span: Span, starts_at: int, length: int) -> None:
    span.starts_at, span.ends_at, span.is_alarm = starts_at, starts_at + length, False


@jit
def raise_alarm(frame: Frame, index: int) -> None:
    """The shortest frame that tells a new source from a spike, and from chance."""
    plan(frame.span, index, max(2 * LONGEST_SPIKE, 2 * len(frame.samples)))
    frame.span.is_alarm = True


@jit
def fill(frame: Frame, x: Array, y: Array, origin: int, start: int, stop: int) -> None:
    """Copy the frame's part of the samples from `start` to `stop`. The sample of index k is x[k - origin]."""
    first = max(start, frame.span.starts_at - origin)
    if first < stop:
        at = first + origin - frame.span.starts_at
        read_run(frame.samples, at, stop - first, x, first)
        copy_run(frame.output[0], at, stop - first, y, first)


@jit
def length_of(frame: Frame) -> int:
    return frame.span.ends_at - frame.span.starts_at


@jit
def remove_offset(frame: Frame, offset: Array, in_output: complex) -> None:
    for i in range(length_of(frame) if in_output else 0):
        if frame.output[0, i] != 0:  # as it is in silence, and wherever a sample is not finite
            frame.output[0, i] -= in_output
            for k in range(len(offset)):
                frame.samples[k, i] -= offset[k]


@jit
def close(frame: Frame, live: Array) -> bool:
    """Leave out dead channels and bad samples. Returns whether anything is left."""
    n, y = length_of(frame), frame.output[0]
    pad(frame.samples, n)
    pad(frame.output, n)
    total = 0j
    for k in range(len(live)):
        if not live[k]:
            frame.samples[k, :n] = 0
        frame.correlation[k] = correlation(frame.samples[k], y, n)
        total += frame.correlation[k]
    if not np.isfinite(total):
        for i in range(n):
            if y[i] == 0:  # as it is wherever a sample is not finite
                frame.samples[:, i] = 0
        for k in range(len(live)):
            frame.correlation[k] = correlation(frame.samples[k], y, n)
    frame.span.output_power = correlation(y, y, n).real
    return _LOWEST < frame.span.output_power < _HIGHEST


@jit
def is_spike(frame: Frame) -> bool:
    """Whether the output is back down after the first few samples of an alarm."""
    if not frame.span.is_alarm:
        return False
    n, y, rest = length_of(frame), frame.output[0], 0.0
    for i in range(LONGEST_SPIKE, n):
        rest += power(y[i])
    return 2 * _HEADROOM * rest < (n - LONGEST_SPIKE) * frame.span.output_power


@jit
def measure_covariance(frame: Frame) -> bool:
    """Returns whether single precision could hold it."""
    covariance(frame.covariance, frame.samples, length_of(frame))
    total = 0.0
    for k in range(len(frame.samples)):
        total += frame.covariance[k, k].real
    return total < math.inf


@jit_or_python
def set_bound(bound: Bound, output_power: float) -> None:
    """Equation (8)."""
    if not bound.is_fixed:
        bound.level = min(max(_HEADROOM * output_power, bound.least, _LOWEST), _HIGHEST)


@jit_or_python
def dither(k: int) -> float:
    """From 0.5 to 1.5, evenly and without a period, so that nothing keeps step with a periodic signal."""
    return 0.5 + (k * _GOLDEN - math.floor(k * _GOLDEN))  # % takes as long as a small frame does
