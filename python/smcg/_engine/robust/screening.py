"""Finds the channels that have died, and those that are back."""

from __future__ import annotations

from typing import NamedTuple

from ..._compute.jit import Record, jit
from ..._compute.primitives import add_powers, inner
from ..._support.types import Array

DEAD_BELOW, BACK_ABOVE = 10 ** (-25 / 10), 10 ** (-20 / 10)
ROLL_CALL_PROBES = 12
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
