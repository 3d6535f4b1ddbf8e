"""The change detector. While the weights are held, short frames check that the scene is as last estimated.

The batch's sources come out of a blocking matrix, the wanted one first, each with a mean power of 1. A source has come
if those outputs are too loud, and has gone if a steady one falls silent. A null has slipped if another output shows up
in the first.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._compute.jit import Record, jit
from ...._compute.primitives import combine_until, correlation, inner, pad, power, streams_in
from ...._support.types import Array
from ..batch.blocking_matrix import BlockingMatrix
from ..batch.recorder import FRESH
from ..frames import DETECTOR_FRAME, Frame, length_of

# Findings, in rising order. A change need not harm the held weights; a slip or a jump does.
SAME, DOUBTFUL, CHANGED, SLIPPED, JUMPED = range(5)
_HOP_IN_DOUBT, _HOP_WHILE_WAITING, _LONGEST_HOP = 256, 1024, 4096  # samples
_SILENT = 0.1  # of a source's mean power
_LOUD_SAMPLE, _LOUD_FRAME = 16.0, 1.5  # times that, at least; noise passes the first once in ten million samples
_OUTSHINES = 4.0  # times the wanted source's power, which noise does not reach beside noise
_SHARE, _LEVEL_SHARE = 1 / 256, 1 / 16  # of a detector frame in the running means
_SUSPECT, _SURE = 6.0, 14.0  # squared standard errors; chance passes the second once in a million
_NEGLIGIBLE, _PLAIN = (
    0.002,
    0.2,
)  # correlations, as shares of the output's power; one frame is enough to show the second


class Summary(Record):
    samples: int = 0  # of the present detector frame
    usual_power: float = 0.0  # the output's, at the batch estimate
    ceiling: float = 0.0  # the most that it had in a snippet, over that
    level: float = 0.0  # its running mean, likewise
    weight: float = 0.0  # of all detector frames so far in the mean correlations
    finding: int = SAME
    wants_strongest: bool = False


class Output(Record):
    loudest_sample: float = 0.0  # 0 for no output
    loudest_frame: float = 0.0
    heard_at: float = 0.0  # the index at which it last sounded; inf for one that may fall silent
    chance: float = 0.0  # the cross-correlation that two narrow signals can feign
    loading: float = 0.0  # the power that the tracker's loading would add to it
    energy: float = 0.0  # in the present detector frame
    product: complex = 0.0  # with the first output, likewise
    cross_correlation: complex = 0.0  # the running mean of its correlation coefficient with the first
    variance: float = 0.0  # of that mean


class ChangeDetector(NamedTuple):
    summary: Summary
    outputs: Array  # of Output
    filters: Array  # (output, channel), as weights
    samples: Array  # (1, sample): one output's
    addresses: Array  # of a frame's channels

    @classmethod
    def of_size(cls, m: int, frame: Frame) -> ChangeDetector:
        return cls(
            Summary(), Output.table(m), np.zeros((m, m), np.complex64), frame.output.copy(), np.zeros(m, np.int64)
        )


def expect(
    u: ChangeDetector, bank: BlockingMatrix, channels: Array, chances: Array, usual_power: float, index: int
) -> None:
    """What the blocking matrix gives for the buffer is usual from now on. `channels` has a column a live one."""
    by_frame, count, summary = bank.powers, len(bank.filters), u.summary
    by_snippet, outputs = by_frame.sum(axis=2) / by_frame.shape[2], u.outputs.view(np.ndarray)
    summary.weight, is_steady = 0.0, (by_snippet > 2 * _SILENT).sum(axis=0) > 0.9 * len(by_snippet)
    u.filters[:count], outputs[:] = bank.filters @ channels.T, 0
    outputs["loading"][:count] = bank.loadings
    outputs["loudest_sample"][:count] = np.maximum(2 * bank.peaks, _LOUD_SAMPLE)
    outputs["loudest_frame"][:count] = np.maximum(by_frame.max(axis=(0, 2)), _LOUD_FRAME)
    outputs["heard_at"][:count] = np.where(is_steady, index, np.inf)
    outputs["chance"][:count] = (2 * chances) ** 2  # so never, where chance explains half
    summary.samples, summary.usual_power, summary.ceiling, summary.level = 0, usual_power, by_snippet[:, 0].max(), 1.0


@jit
def is_news(u: ChangeDetector, r: Array) -> bool:
    """Whether one snapshot is too loud for the sources that are known."""
    is_loud = False
    for k in range(len(u.outputs)):
        is_loud |= 0 < u.outputs[k].loudest_sample < power(inner(u.filters[k], r))
    return is_loud


@jit
def detect(u: ChangeDetector, frame: Frame, live: Array, index: int) -> None:
    """Frames that are shorter than a detector frame are added up."""
    n, z, summary = length_of(frame), u.samples[0], u.summary
    x = streams_in(u.addresses, frame.samples)
    for k in range(len(u.outputs)):
        output = u.outputs[k]
        if output.loudest_sample:
            combine_until(x, live, u.filters[k], z, 0, n, math.inf)
            pad(u.samples, n)
            output.energy += n * correlation(z, z, n).real
            output.product += n * correlation(z, frame.output[0], n)
    summary.samples += n
    summary.finding = DOUBTFUL if summary.finding == DOUBTFUL else SAME
    if summary.samples >= DETECTOR_FRAME:
        _decide(u, index)


@jit
def _decide(u: ChangeDetector, index: int) -> None:
    summary, excess, per_sample = u.summary, 0.0, 1 / u.summary.samples
    first = u.outputs[0].energy * per_sample
    scale = max(first, 1.0) * summary.usual_power
    summary.level += _LEVEL_SHARE * (min(first, 2 * summary.ceiling) - summary.level)
    summary.samples, summary.finding, summary.weight = 0, SAME, summary.weight + _SHARE * (1 - summary.weight)
    for k in range(len(u.outputs)):
        output = u.outputs[k]
        level, product = output.energy * per_sample, output.product * per_sample
        output.energy, output.product = 0, 0
        if not (output.loudest_sample and level < math.inf):
            continue
        excess += level / output.loudest_frame - 1
        if output.heard_at < math.inf:
            output.heard_at = index if level > _SILENT else output.heard_at
            _find(summary, DOUBTFUL, level <= _SILENT)
            _find(summary, CHANGED, index > output.heard_at + FRESH)
        if k:
            # A quiet output counts at its mean power, or its trace of the wanted signal would seem a slip.
            coefficient = product * (1 / math.sqrt(scale * (max(level, 1.0) + output.loading)))
            is_new = level > max(2 * output.loudest_frame, first) and first > summary.ceiling
            _find(summary, JUMPED, is_new and power(coefficient) > max(_PLAIN, output.chance))
            _test_correlation(summary, output, coefficient)
            # The loadings go inversely with the sources' powers.
            is_stronger = level * u.outputs[0].loading > _OUTSHINES * first * output.loading
            _find(summary, CHANGED, summary.wants_strongest and is_stronger)
    _find(summary, CHANGED, excess > 0)


@jit
def _find(summary: Summary, finding: int, is_so: bool) -> None:
    summary.finding = max(summary.finding, finding if is_so else SAME)


@jit
def _test_correlation(summary: Summary, output: Output, coefficient: complex) -> None:
    """Equation (22)."""
    output.cross_correlation += _SHARE * (coefficient - output.cross_correlation)
    output.variance = (1 - _SHARE) ** 2 * output.variance + _SHARE**2 * power(coefficient)
    cross_correlation = power(output.cross_correlation)
    _find(summary, DOUBTFUL, cross_correlation > _SUSPECT * output.variance)
    if cross_correlation > max(_SURE * output.variance, _NEGLIGIBLE * summary.weight**2):
        is_louder = summary.level > summary.ceiling and output.chance < 1
        _find(summary, SLIPPED if cross_correlation > output.chance * summary.weight**2 or is_louder else CHANGED, True)


@jit
def hop(u: ChangeDetector, since_change: int, is_waiting: bool, as_set: float) -> float:
    """Samples from one frame to the next: fewer after a change, and while one is suspected or not yet estimated."""
    steady = as_set if as_set < math.inf else _LONGEST_HOP
    in_doubt = _HOP_IN_DOUBT if u.summary.finding == DOUBTFUL else _HOP_WHILE_WAITING if is_waiting else steady
    return min(max(since_change / 16, DETECTOR_FRAME), in_doubt, steady)
