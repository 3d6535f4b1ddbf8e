"""Applies the bands' weights as one filter a channel, by overlap-save, and picks the blocks that are learned from."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._compute import primitives
from ...._compute.jit import Record, entry_point, jit
from ...._compute.memory import aligned_samples
from ...._compute.primitives import (
    Packed,
    add_product,
    copy_run,
    mean_power,
    read_run,
    transform,
    transform_back,
    unpacked,
)
from ...._support.types import Array
from . import trackers
from .trackers import Trackers

CAPTURE = 4  # consecutive blocks
NEVER = 2**62
_SHORTEST_TRANSFORM = 1024


class Position(Record):
    margin: int = 0  # samples that the filters reach each way; a block is the window less twice this
    filled: int = 0  # samples of the present block
    blocks: int = 0
    level: float = 0.0  # the bound on a block's mean |y|^2
    least: float = math.inf  # a block below it is not learned from
    opens_at: int = NEVER  # the block from which one that passes the bound starts a capture
    due: int = NEVER  # the block that starts one anyway
    picked: int = 0  # blocks that have been learned from
    captured: int = 0  # blocks of the present capture
    tried_at: int = 0  # the block at which the trackers' last trial began
    trials_apart: int = 0  # blocks, unless one passes the bound


class Filters(NamedTuple):
    at: Position
    trackers: Trackers
    live: Array
    window: Array  # (channel, sample): the input
    responses: Array  # (channel, frequency)
    spectrum: Array  # one channel's
    total: Array  # the output's spectrum
    output: Array  # the last window, filtered
    twiddles: Array
    capture: Array  # (block, channel, sample): copies of the window

    @classmethod
    def of_size(cls, m: int, bands: int) -> Filters:
        n, at = transform_length(bands), Position()
        at.margin, factors = bands, primitives.twiddles(n)
        twiddles = aligned_samples(*factors.shape)
        twiddles[:] = factors
        rows = *aligned_samples(2, m, n), *aligned_samples(3, n)
        delayed, spectrum = aligned_samples(2, 1, n)
        delayed[0, 1] = 1  # its spectrum shows the order in which the transform leaves the bins
        _transform_rows(spectrum, delayed, twiddles)
        frequencies = np.rint(-np.angle(spectrum[0]) * n / (2 * np.pi)).astype(np.int64) % n
        return cls(
            at,
            Trackers.of_size(m, bands, frequencies),
            np.ones(m, bool),
            *rows,
            twiddles,
            aligned_samples(CAPTURE, m, n),
        )  # type: ignore[call-arg]


def transform_length(bands: int) -> int:
    return next(n for n in (_SHORTEST_TRANSFORM * 4**k for k in range(8)) if n >= 8 * bands)


def tune(u: Filters, w: Array) -> None:
    """Make the filters pass through the (band, channel) weights. A Hann window on the taps joins those smoothly."""
    bands, n = len(w), len(u.total)
    lags, taps = np.arange(-bands, bands), np.zeros(u.window.shape, np.complex64)
    taps[:, lags] = np.fft.ifft(w.T.conj())[:, lags] * (np.cos(np.pi / 2 * lags / bands) ** 2 / n)
    _transform_rows(u.responses, taps, u.twiddles)


@entry_point
def _transform_rows(out: Array, rows: Array, twiddles: Array) -> None:
    for k in range(len(rows)):
        transform(out[k], rows[k], twiddles)


@entry_point
def run(state: Packed, x: Array, y: Array) -> int:
    """Filter until y is full or a capture is. Returns how many samples that was."""
    u: Filters = unpacked(state)
    at, i = u.at, 0
    hop = len(u.output) - 2 * at.margin
    while i < len(y) and at.captured < CAPTURE:
        count = min(len(y) - i, hop - at.filled)
        read_run(u.window, 2 * at.margin + at.filled, count, x, i)
        copy_run(y, i, count, u.output, at.margin + at.filled)
        i, at.filled = i + count, at.filled + count
        if at.filled == hop:
            _filter_block(u)
            for k in range(len(u.window)):
                copy_run(u.window[k], 0, 2 * at.margin, u.window[k], hop)
            at.filled, at.blocks = 0, at.blocks + 1
    return i


@jit
def _filter_block(u: Filters) -> None:
    """A block that is learned from meets the weights that it has led to, so a new jammer is nulled from its start."""
    at, comparison = u.at, u.trackers.comparison
    is_on_trial, is_in_use = trackers.is_on_trial(comparison), trackers.is_in_use(comparison)
    _convolve(u, u.trackers.responses if is_in_use else u.responses)
    output_power = mean_power(u.output[at.margin : len(u.output) - at.margin])
    is_news = output_power > at.level and not is_on_trial
    is_captured = at.captured > 0 or at.blocks >= at.due or (is_news and at.blocks >= at.opens_at)
    if is_captured:
        if not (at.captured or is_on_trial) and (is_news or at.blocks >= at.tried_at + at.trials_apart):
            at.tried_at = at.blocks
            trackers.begin_trial(u.trackers)
        for k in range(len(u.window)):
            copy_run(u.capture[at.captured, k], 0, len(u.output), u.window[k], 0)
        at.captured += 1
    if is_captured or (is_on_trial and output_power > at.least):
        at.picked += 1
        if not is_on_trial and at.blocks >= at.tried_at + CAPTURE and at.trials_apart:
            return
        trackers.learn(u.trackers, u.window, u.live, u.responses, u.twiddles)
        if is_in_use or trackers.is_in_use(comparison):
            _convolve(u, u.trackers.responses if trackers.is_in_use(comparison) else u.responses)


@jit
def _convolve(u: Filters, responses: Array) -> None:
    for k in range(len(u.window)):
        if u.live[k]:
            transform(u.spectrum, u.window[k], u.twiddles)
            add_product(u.total, responses[k], u.spectrum)
    transform_back(u.output, u.total, u.twiddles)
