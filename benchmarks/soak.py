"""One beamformer over a very long stream."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from smcg import Beamformer, Geometry
from smcg.simulation import Emitter, Simulator

PIECE = 50_000


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def soak() -> Iterator[list[str]]:
    """10^9 samples that never repeat"""
    line, emitters = Geometry.ula(5), [Emitter(10, 10), Emitter(-40, 30, "noise"), Emitter(50, 30, "noise")]
    array = Simulator(line, emitters, gain_error_db=0.5, phase_error_deg=5)
    former, best, done = Beamformer(line.steering(10)), array.sinr_db(array.optimum_weights()), 0
    yield ["Up to sample", "Mean loss, dB", "Worst loss, dB", "Updates", "Memory, MB"]
    for until in (10**7, 10**8, 4 * 10**8, 7 * 10**8, 10**9):
        losses, updates = np.empty((until - done) // PIECE), former.updates
        for k in range(len(losses)):
            former.process(array.generate(PIECE)[0])
            losses[k] = best - array.sinr_db(former.weights)
        share, done = (former.updates - updates) / (until - done), until
        yield [f"{until:,}", f"{losses.mean():.2f}", f"{losses.max():.2f}", f"{share:.2%}", f"{resident_mb():.1f}"]
