"""Scenes and measurements that the tests share."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from smcg import Geometry
from smcg.simulation import Emitter, Simulator

ROOT = Path(__file__).resolve().parent.parent
SYSTEM_PYTHON = getattr(sys, "_base_executable", sys.executable)
LOOK = 10.0
JAMMED = (Emitter(LOOK, 10), Emitter(-40, 30, "noise"), Emitter(50, 30, "noise"))
ERRORS = {"gain_error_db": 0.5, "phase_error_deg": 5}


def simulator(m=5, emitters=JAMMED, **options):
    return Simulator(Geometry.ula(m), emitters, **options)


def steering(m=5, angle=LOOK):
    return Geometry.ula(m).steering(angle)


def late_noise(delays, width, n, power_db, seed=0):
    """One noise-like signal, on channels that are exactly so many samples late, in noise of their own."""
    rng, f = np.random.default_rng(seed), np.fft.fftfreq(n)
    spectrum = np.fft.fft(rng.standard_normal(2 * n).view(complex)) * (abs(f) <= width / 2) / np.sqrt(width)
    x = 10 ** (power_db / 20) * np.fft.ifft(spectrum * np.exp(-2j * np.pi * np.outer(delays, f)))
    return (x + rng.standard_normal((len(x), 2 * n)).view(complex)) / np.sqrt(2)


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


def lend_cache(package):
    """Give a copy of the package the loops that the checkout has compiled, which saves a minute."""
    source = ROOT / "python" / "smcg"
    for file in source.rglob("*.loops"):
        (package / file.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(file, package / file.relative_to(source))
