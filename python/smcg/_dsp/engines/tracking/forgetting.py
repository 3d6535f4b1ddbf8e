"""How long the tracker remembers, which it learns from its own steps (Benveniste, Metivier and Priouret 1990).

Steps that keep going the same way show that it lags, and the memory shrinks. Steps that undo each other show that it
follows noise, and the memory grows.
"""

from __future__ import annotations

import math

from ...._compute.jit import Record, jit
from ..frames import GRAIN, LONGEST

SHORTEST_MEMORY, LONGEST_MEMORY = 2.0**6, 2.0**18  # samples
_ADAPTATION = 0.05  # by which a usual frame changes the memory's logarithm
_FRAME_SHARE = 0.4  # of the memory; shorter frames would cost more and gain little
_FEWEST_FRAMES = 32  # in a long memory; the samples between them are skipped


class Forgetting(Record):
    memory: float = 1024.0  # samples
    longest: float = LONGEST_MEMORY
    least_share: float = 0.0
    seen: float = 0.0  # samples learned from since the scene jumped
    hop: int = 0  # from the end of one frame to that of the next
    share: float = 1.0  # of the newest frame in what is remembered
    usual_agreement: float = 0.0  # its mean size


@jit
def expect(f: Forgetting, lasted: int) -> None:
    """Held weights have slipped after so many samples, which says roughly how fast the scene moves."""
    f.seen = f.memory = min(max(lasted / 16, SHORTEST_MEMORY), f.longest)


@jit
def admit(f: Forgetting, n: int) -> float:
    """The share of a frame of n samples. After a jump all samples count alike, until the memory is full."""
    f.seen, f.hop = f.seen + n, max(f.hop, n)
    f.share = max(n / f.seen, min(f.hop / f.memory, 0.5), f.least_share)
    return f.share


@jit
def adapt(f: Forgetting, agreement: float) -> None:
    """`agreement` is the inner product of the newest step with the sum of those before. Equation (14)."""
    f.usual_agreement += _ADAPTATION * (abs(agreement) - f.usual_agreement)
    if f.usual_agreement > 0:
        lag = min(max(agreement / f.usual_agreement, -2.0), 2.0)
        f.memory = min(max(f.memory * math.exp(-_ADAPTATION * lag), SHORTEST_MEMORY), f.longest)


@jit
def next_frame(f: Forgetting, longest_hop: float) -> int:
    """Sets the hop, and returns the length."""
    span = min(f.memory, 2 * f.seen)
    length = min(max(int(_FRAME_SHARE * span / GRAIN + 0.5), 1) * GRAIN, LONGEST)
    f.hop = max(length, int(min(span / _FEWEST_FRAMES, longest_hop)))
    return length
