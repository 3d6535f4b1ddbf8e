"""Compile the sample loops now, so that no flowgraph waits for that."""

from __future__ import annotations

import argparse
import contextlib
import logging

from .._calibrating import correction
from .._compute.jit import WHY_NOT_COMPILED
from ..beamformer import Beamformer
from ..wideband import WidebandBeamformer


def describe(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Run by whoever owns the installation, it serves every user of this machine."


def main(options: argparse.Namespace) -> int:
    if WHY_NOT_COMPILED:
        raise ValueError(WHY_NOT_COMPILED)
    print("Compiling the sample loops. The first time, that takes a minute.", flush=True)
    logging.getLogger("smcg").setLevel(logging.ERROR)
    Beamformer([1, 1], "paper")
    WidebandBeamformer([1, 1])
    Beamformer.bursts(2)
    with contextlib.suppress(ImportError):  # it needs SciPy
        Beamformer.stations(2, 8000)
    correction.prepare()
    with contextlib.suppress(ImportError):  # without GNU Radio there are no blocks
        from ..blocks import beamformer

        beamformer(2)
    return 0
