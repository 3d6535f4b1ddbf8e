"""While the weights are held: probes that check whether the scene is still the one that the last review saw.

The review's sources come out of a bank of filters, the wanted one first, each with a mean power of 1. A source has come
if those outputs are too loud, and has gone if a steady one falls silent. A null has slipped if another output shows up
in the first.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._compute.jit import Record, jit
from ..._compute.primitives import combine_until, correlation, inner, pad, power, streams_in
from ..._support.types import Array
from ..frames import PROBE, Frame, length_of
from ..review.bank import Bank
from ..review.recorder import FRESH

# Findings, in rising order. A change need not harm the held weights; a slip or a jump does.
SAME, DOUBTFUL, CHANGED, SLIPPED, JUMPED = range(5)
_HOP_IN_DOUBT, _HOP_WHILE_WAITING, _LONGEST_HOP = 256, 1024, 4096  # samples
_SILENT = 0.1  # of a source's mean power
_LOUD_SAMPLE, _LOUD_PROBE = 16.0, 1.5  # times that, at least; noise passes the first once in ten million samples
_OUTSHINES = 4.0  # times the wanted source's power, which noise does not reach beside noise
_SHARE, _LEVEL_SHARE = 1 / 256, 1 / 16  # of a probe in the running means
_SUSPECT, _SURE = 6.0, 14.0  # squared standard errors; chance passes the second once in a million
_NEGLIGIBLE, _PLAIN = 0.002, 0.2  # leaks, as shares of the output's power; one probe is enough to show the second


class Summary(Record):
    samples: int = 0  # of the present probe
    usual_power: float = 0.0  # the output's, at the review
    ceiling: float = 0.0  # the most that it had in a snippet, over that
    level: float = 0.0  # its running mean, likewise
    weight: float = 0.0  # of all probes so far in the means of the leaks
    finding: int = SAME
    wants_strongest: bool = False


class Output(Record):
    loudest_sample: float = 0.0  # 0 for no output
    loudest_probe: float = 0.0
    heard_at: float = 0.0  # the age at which it last sounded; inf for one that may fall silent
    chance: float = 0.0  # the leak that two narrow signals can feign
    loading: float = 0.0  # the power that the tracker's loading would add to it
    energy: float = 0.0  # in the present probe
    product: complex = 0.0  # with the first output, likewise
    leak: complex = 0.0  # the running mean of its correlation coefficient with the first
    variance: float = 0.0  # of that mean


class Probes(NamedTuple):
    summary: Summary
    outputs: Array  # of Output
    filters: Array  # (output, channel), as weights
    samples: Array  # (1, sample): one output's
    addresses: Array  # of a frame's channels

    @classmethod
    def of_size(cls, m: int, frame: Frame) -> Probes:
        return cls(
            Summary(), Output.table(m), np.zeros((m, m), np.complex64), frame.output.copy(), np.zeros(m, np.int64)
        )


def expect(u: Probes, bank: Bank, channels: Array, chances: Array, usual_power: float, age: int) -> None:
    """Take what the bank puts out in the store for what is usual. `channels` has a column for each live one."""
    by_probe, count, summary = bank.powers, len(bank.filters), u.summary
    by_snippet, outputs = by_probe.sum(axis=2) / by_probe.shape[2], u.outputs.view(np.ndarray)
    summary.weight, is_steady = 0.0, (by_snippet > 2 * _SILENT).sum(axis=0) > 0.9 * len(by_snippet)
    u.filters[:count], outputs[:] = bank.filters @ channels.T, 0
    outputs["loading"][:count] = bank.loadings
    outputs["loudest_sample"][:count] = np.maximum(2 * bank.peaks, _LOUD_SAMPLE)
    outputs["loudest_probe"][:count] = np.maximum(by_probe.max(axis=(0, 2)), _LOUD_PROBE)
    outputs["heard_at"][:count] = np.where(is_steady, age, np.inf)
    outputs["chance"][:count] = (2 * chances) ** 2  # so never, where chance explains half
    summary.samples, summary.usual_power, summary.ceiling, summary.level = 0, usual_power, by_snippet[:, 0].max(), 1.0


@jit
def is_news(u: Probes, r: Array) -> bool:
    """Whether one snapshot is too loud for the sources that are known."""
    is_loud = False
    for k in range(len(u.outputs)):
        is_loud |= 0 < u.outputs[k].loudest_sample < power(inner(u.filters[k], r))
    return is_loud


@jit
def probe(u: Probes, frame: Frame, live: Array, age: int) -> None:
    """Frames that are shorter than a probe are added up."""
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
    if summary.samples >= PROBE:
        _judge(u, age)


@jit
def _judge(u: Probes, age: int) -> None:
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
        excess += level / output.loudest_probe - 1
        if output.heard_at < math.inf:
            output.heard_at = age if level > _SILENT else output.heard_at
            _find(summary, DOUBTFUL, level <= _SILENT)
            _find(summary, CHANGED, age > output.heard_at + FRESH)
        if k:
            # A quiet output counts at its mean power, or its trace of the wanted signal would seem a leak.
            coefficient = product * (1 / math.sqrt(scale * (max(level, 1.0) + output.loading)))
            is_new = level > max(2 * output.loudest_probe, first) and first > summary.ceiling
            _find(summary, JUMPED, is_new and power(coefficient) > max(_PLAIN, output.chance))
            _weigh_leak(summary, output, coefficient)
            # The loadings go inversely with the sources' powers.
            is_stronger = level * u.outputs[0].loading > _OUTSHINES * first * output.loading
            _find(summary, CHANGED, summary.wants_strongest and is_stronger)
    _find(summary, CHANGED, excess > 0)


@jit
def _find(summary: Summary, finding: int, is_so: bool) -> None:
    summary.finding = max(summary.finding, finding if is_so else SAME)


@jit
def _weigh_leak(summary: Summary, output: Output, coefficient: complex) -> None:
    output.leak += _SHARE * (coefficient - output.leak)
    output.variance = (1 - _SHARE) ** 2 * output.variance + _SHARE**2 * power(coefficient)
    leak = power(output.leak)
    _find(summary, DOUBTFUL, leak > _SUSPECT * output.variance)
    if leak > max(_SURE * output.variance, _NEGLIGIBLE * summary.weight**2):
        is_louder = summary.level > summary.ceiling and output.chance < 1
        _find(summary, SLIPPED if leak > output.chance * summary.weight**2 or is_louder else CHANGED, True)


@jit
def hop(u: Probes, since_change: int, is_waiting: bool, as_set: float) -> float:
    """Samples from one probe to the next. They come closer after a change, and while one is suspected or unreviewed."""
    steady = as_set if as_set < math.inf else _LONGEST_HOP
    in_doubt = _HOP_IN_DOUBT if u.summary.finding == DOUBTFUL else _HOP_WHILE_WAITING if is_waiting else steady
    return min(max(since_change / 16, PROBE), in_doubt, steady)
