"""Scenes and measurements that the tests share."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from smcg import Geometry
from smcg.simulation import Emitter, Simulator

ROOT = Path(__file__).resolve().parent.parent
LOOK = 10.0
JAMMED = (Emitter(LOOK, 10), Emitter(-40, 30, "noise"), Emitter(50, 30, "noise"))
ERRORS = {"gain_error_db": 0.5, "phase_error_deg": 5}


def simulator(m=5, emitters=JAMMED, **options):
    return Simulator(Geometry.ula(m), emitters, **options)


def steering(m=5, angle=LOOK):
    return Geometry.ula(m).steering(angle)


def loss_db(sim, weights):
    return sim.sinr_db(sim.optimum_weights()) - sim.sinr_db(weights)


def gain_db(weights, vector):
    return 20 * np.log10(abs(np.vdot(weights.astype(complex), vector)) + 1e-30)


def recording(name):
    path = ROOT.parent / "shared" / "recordings" / f"{name}.npz"
    if not path.exists():
        pytest.skip(f"needs the real array recording {path.name}, which is not part of the repository")
    return np.load(path)


def python(*arguments, env=(), cwd=None):
    """Run this Python on the checkout's package."""
    path = os.pathsep.join([str(ROOT / "python"), str(ROOT / "tests"), os.environ.get("PYTHONPATH", "")])
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, env=os.environ | {"PYTHONPATH": path} | dict(env), cwd=cwd, capture_output=True, text=True, timeout=600
    )
