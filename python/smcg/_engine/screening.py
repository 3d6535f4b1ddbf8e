"""Finds the channels that have died, and those that are back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._compute.jit import Record, entry_point, jit
from .._compute.primitives import add_powers, inner, read_snapshot, zero_non_finite
from .._support.types import Array

DEAD_BELOW, BACK_ABOVE = 10 ** (-25 / 10), 10 ** (-20 / 10)
UNRELATED_GAINS = 1e-6  # with no calibration to go by, a channel is dead only this much further down
ROLL_CALL_PROBES = 12
APART = 512  # samples between snapshots, where nothing else picks them
WHILE_STILL, WHILE_MOVING = 2**12, 2**15  # samples; long enough that a fade is not taken for a death


class Roll(Record):
    probes: int = 0
    called_at: int = 0
    changed: bool = False
    leniency: float = 1.0  # scales both levels


class Channels(NamedTuple):
    roll: Roll
    live: Array
    heard: Array  # each one's share of the input power, summed since the last roll call

    @classmethod
    def of(cls, live: Array, is_calibrated: bool) -> Channels:
        channels = cls(Roll(), live, np.zeros(len(live)))
        channels.roll.leniency = 1.0 if is_calibrated else UNRELATED_GAINS
        return channels


@entry_point
def listen_at(channels: Channels, r: Array, x: Array, i: int, age: int) -> bool:
    """To sample i, if there is one, while the output is silent: a dead channel can make it so. True on a change."""
    if i >= 0:
        read_snapshot(r, x, i)
        zero_non_finite(r)
        listen(channels, r, age, False)
    return channels.roll.changed


@jit
def listen(channels: Channels, r: Array, age: int, is_moving: bool) -> None:
    """Add the snapshot to each channel's tally, and call the roll when there is enough to go by."""
    roll, input_power = channels.roll, inner(r, r).real
    if input_power > 0:
        add_powers(channels.heard, 1 / input_power, r)
        roll.probes += 1
        if roll.probes >= ROLL_CALL_PROBES and age >= roll.called_at + (WHILE_MOVING if is_moving else WHILE_STILL):
            roll.probes, roll.called_at = 0, age
            roll.changed = roll_call(channels)


@jit
def roll_call(u: Channels) -> bool:
    """Update which channels are live; returns whether any changed."""
    loudest, second, sounding = 0.0, 0.0, 0
    for heard in u.heard:
        loudest, second = max(loudest, heard), max(second, min(loudest, heard))
        sounding += heard > 0
    # One channel with a loud fault of its own must not make all the others look dead.
    reference = second if sounding > 2 else loudest
    changed = False
    for k in range(len(u.live)):
        live = u.heard[k] > reference * u.roll.leniency * (DEAD_BELOW if u.live[k] else BACK_ABOVE)
        changed |= live != u.live[k]
        u.live[k], u.heard[k] = live, 0.0
    return changed
