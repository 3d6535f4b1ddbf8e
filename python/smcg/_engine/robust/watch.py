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
from .frames import PROBE, Frame, length_of
from .recorder import FRESH
from .review import Bank

_HOP_IN_DOUBT, _HOP_WHILE_WAITING, _LONGEST_HOP = 256, 1024, 4096  # samples
_SILENT = 0.1  # of a source's mean power
_LOUD_SAMPLE, _LOUD_PROBE = 16.0, 1.5  # times that, at least; noise passes the first once in ten million samples
_SHARE, _LEVEL_SHARE = 1 / 256, 1 / 16  # of a probe in the running means
_SUSPECT, _SURE = 6.0, 14.0  # squared standard errors; chance passes the second once in a million
_NEGLIGIBLE, _PLAIN = 0.002, 0.2  # leaks, as shares of the output's power; one probe is enough to show the second


class Verdict(Record):
    samples: int = 0  # of the present probe
    usual_power: float = 0.0  # the output's, at the review
    ceiling: float = 0.0  # the most that it had in a snippet, over that
    level: float = 0.0  # its running mean, likewise
    weight: float = 0.0  # of all probes so far in the means of the leaks
    is_suspicious: bool = False
    has_changed: bool = False
    has_slipped: bool = False
    has_jumped: bool = False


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


class Watch(NamedTuple):
    verdict: Verdict
    outputs: Array  # of Output
    filters: Array  # (output, channel), as weights
    samples: Array  # (1, sample): one output's
    addresses: Array  # of a frame's channels

    @classmethod
    def of_size(cls, m: int, frame: Frame) -> Watch:
        return cls(
            Verdict(), Output.table(m), np.zeros((m, m), np.complex64), frame.output.copy(), np.zeros(m, np.int64)
        )


def expect(u: Watch, bank: Bank, channels: Array, chances: Array, usual_power: float, age: int) -> None:
    """Take what the bank puts out in the store for what is usual. `channels` has a column for each live one."""
    by_probe, count, verdict = bank.powers, len(bank.filters), u.verdict
    by_snippet, outputs = by_probe.sum(axis=2) / by_probe.shape[2], u.outputs.view(np.ndarray)
    verdict.weight, is_steady = 0.0, (by_snippet > 2 * _SILENT).sum(axis=0) > 0.9 * len(by_snippet)
    u.filters[:count], outputs[:] = bank.filters @ channels.T, 0
    outputs["loading"][:count] = bank.loadings
    outputs["loudest_sample"][:count] = np.maximum(2 * bank.peaks, _LOUD_SAMPLE)
    outputs["loudest_probe"][:count] = np.maximum(by_probe.max(axis=(0, 2)), _LOUD_PROBE)
    outputs["heard_at"][:count] = np.where(is_steady, age, np.inf)
    outputs["chance"][:count] = (2 * chances) ** 2  # so never, where chance explains half
    verdict.samples, verdict.usual_power, verdict.ceiling, verdict.level = 0, usual_power, by_snippet[:, 0].max(), 1.0


@jit
def is_news(u: Watch, r: Array) -> bool:
    """Whether one snapshot is too loud for the sources that are known."""
    is_loud = False
    for k in range(len(u.outputs)):
        is_loud |= 0 < u.outputs[k].loudest_sample < power(inner(u.filters[k], r))
    return is_loud


@jit
def probe(u: Watch, frame: Frame, live: Array, age: int) -> None:
    """Frames that are shorter than a probe are added up."""
    n, z, verdict = length_of(frame), u.samples[0], u.verdict
    x = streams_in(u.addresses, frame.samples)
    for k in range(len(u.outputs)):
        output = u.outputs[k]
        if output.loudest_sample:
            combine_until(x, live, u.filters[k], z, 0, n, math.inf)
            pad(u.samples, n)
            output.energy += n * correlation(z, z, n).real
            output.product += n * correlation(z, frame.output[0], n)
    verdict.samples += n
    verdict.has_changed = verdict.has_slipped = verdict.has_jumped = False
    if verdict.samples >= PROBE:
        _judge(u, age)


@jit
def _judge(u: Watch, age: int) -> None:
    verdict, excess, per_sample = u.verdict, 0.0, 1 / u.verdict.samples
    first = u.outputs[0].energy * per_sample
    scale = max(first, 1.0) * verdict.usual_power
    verdict.level += _LEVEL_SHARE * (min(first, 2 * verdict.ceiling) - verdict.level)
    verdict.samples, verdict.is_suspicious, verdict.weight = 0, False, verdict.weight + _SHARE * (1 - verdict.weight)
    for k in range(len(u.outputs)):
        output = u.outputs[k]
        level, product = output.energy * per_sample, output.product * per_sample
        output.energy, output.product = 0, 0
        if not (output.loudest_sample and level < math.inf):
            continue
        excess += level / output.loudest_probe - 1
        if output.heard_at < math.inf:
            output.heard_at = age if level > _SILENT else output.heard_at
            verdict.is_suspicious |= level <= _SILENT
            verdict.has_changed |= age > output.heard_at + FRESH
        if k:
            # A quiet output counts at its mean power, or its trace of the wanted signal would seem a leak.
            coefficient = product * (1 / math.sqrt(scale * (max(level, 1.0) + output.loading)))
            is_new = level > max(2 * output.loudest_probe, first) and first > verdict.ceiling
            verdict.has_jumped |= is_new and power(coefficient) > max(_PLAIN, output.chance)
            _weigh_leak(verdict, output, coefficient)
    verdict.has_changed |= excess > 0 or verdict.has_jumped


@jit
def _weigh_leak(verdict: Verdict, output: Output, coefficient: complex) -> None:
    output.leak += _SHARE * (coefficient - output.leak)
    output.variance = (1 - _SHARE) ** 2 * output.variance + _SHARE**2 * power(coefficient)
    leak = power(output.leak)
    verdict.is_suspicious |= leak > _SUSPECT * output.variance
    if leak > max(_SURE * output.variance, _NEGLIGIBLE * verdict.weight**2):
        verdict.has_changed, is_louder = True, verdict.level > verdict.ceiling and output.chance < 1
        verdict.has_slipped |= leak > output.chance * verdict.weight**2 or is_louder


@jit
def hop(u: Watch, since_change: int, is_waiting: bool, as_set: float) -> float:
    """Samples from one probe to the next. They come closer after a change, and while one is suspected or unreviewed."""
    steady = as_set if as_set < math.inf else _LONGEST_HOP
    in_doubt = _HOP_IN_DOUBT if u.verdict.is_suspicious else _HOP_WHILE_WAITING if is_waiting else steady
    return min(max(since_change / 16, PROBE), in_doubt, steady)
