"""The process that compiles every loop, by running each once. _compute/builds.py starts it."""

from __future__ import annotations

import contextlib
import pickle
import sys

import numpy as np


def main() -> None:
    """Writes their machine code to standard output, or one line to standard error."""
    try:
        with contextlib.redirect_stdout(sys.stderr):
            code = _compiled()
    except Exception as error:
        sys.exit(f"{type(error).__name__}: {error}".splitlines()[0])
    sys.stdout.buffer.write(pickle.dumps(code))


def _compiled() -> dict[str, bytes]:
    from ._compute.loops import Loop
    from ._compute.primitives import streams
    from ._dsp.calibration.correction import Corrector
    from ._dsp.engines.snapshots import add_picked
    from .beamformer import Beamformer
    from .study import rls, sg, sm_ap, sm_rls, sm_sg
    from .study.rival import Rival
    from .wideband import WidebandBeamformer

    x = np.random.default_rng(0).normal(size=(2, 16_000)).astype(np.float32).view(np.complex64)
    for former in (Beamformer([1, 1], "paper"), WidebandBeamformer([1, 1]), Beamformer.bursts(2)):
        former.process(x)
    Beamformer.stations(2, 8000, station_width=2000).process(x)
    Corrector(np.ones(2), np.array([0, 0.5])).corrected(x)
    add_picked(np.zeros((3, 3), complex), np.zeros(3, complex), 0, np.arange(2), 0, streams(x), x[0])
    for rival in (rls, sg, sm_ap, sm_rls, sm_sg):
        Rival(rival.run, np.ones(2, complex)).process(x[:, :0])
    code = {name: loop.dump() for name, loop in Loop.by_name.items()}
    for name, loop in Loop.by_name.items():
        loop.load(code[name])  # what would fail in the user's process must fail here
    return code
