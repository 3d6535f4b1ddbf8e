"""What can only be measured in a new process: starting up, another processor's code, and `smcg run`."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import smcg
import speed
from smcg import Beamformer
from smcg._compute import targets

CONSTRUCT = """
import time
start = time.perf_counter()
import smcg
smcg.Beamformer([1, 1, 1, 1, 1])
print(time.perf_counter() - start)
"""
# Linux passes getrusage()'s peak on through exec, but not this one.
RUN = """
import pathlib, re, sys, smcg.cli
assert smcg.cli.main(sys.argv[1:]) == 0
print(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
"""


def printed(*arguments: object, **environment: str) -> list[str]:
    command = [sys.executable, *map(str, arguments)]
    return subprocess.check_output(command, env=os.environ | environment, text=True).splitlines()


def table_in_new_process(name: str, **environment: str) -> list[list[str]]:
    lines = printed(Path(__file__).with_name("run.py"), name, **environment)
    return [line[2:-2].split(" | ") for line in lines if line.startswith("| ")]


def start() -> Iterator[list[str]]:
    """Importing smcg and making a Beamformer"""
    yield ["Compiled loops", "Seconds"]
    with tempfile.TemporaryDirectory() as folder:  # a copy, since the package's own folders hold compiled loops
        shutil.copytree(Path(smcg.__file__).parent, Path(folder, "smcg"), ignore=shutil.ignore_patterns("*.loops"))
        for cache in ("Missing", "Kept"):
            yield [cache, f"{float(printed('-c', CONSTRUCT, PYTHONPATH=folder, XDG_CACHE_HOME=folder)[-1]):.1f}"]


def avx2() -> Iterator[list[str]]:
    """`kernel` with numba and OpenBLAS both held to AVX2, on x86-64"""
    rows = table_in_new_process("kernel", **targets.AVX2.environment, OPENBLAS_CORETYPE="Haswell")
    yield ["Elements", "Over BLAS, both with AVX2 only"]
    yield from ([row[0], row[3]] for row in rows[1:] if row[0] in ("5", "16"))


def memory() -> Iterator[list[str]]:
    """What a Beamformer allocates"""
    yield ["Elements", "Held, MB", "Peak in a batch estimate, MB"]
    for m in (5, 16, 64):
        x, steering = speed.stream(m)
        Beamformer(steering)
        tracemalloc.start()
        former = Beamformer(steering)
        for piece in np.split(x, 64, axis=1):
            former.process(piece)
        yield [str(m), *(f"{size / 1e6:.1f}" for size in tracemalloc.get_traced_memory())]
        tracemalloc.stop()


def files() -> Iterator[list[str]]:
    """`smcg run` on an interleaved file of 5 channels"""
    yield ["Input, MB", "Peak memory, MB", "Seconds"]
    piece = speed.stream(5)[0].T.tobytes()
    for pieces in (5, 50):
        with tempfile.TemporaryDirectory() as folder:
            recording, output = Path(folder, "in.cf32"), Path(folder, "out.cf32")
            with recording.open("wb") as file:
                file.writelines([piece] * pieces)
            began = time.perf_counter()
            peak_kb = int(printed("-c", RUN, "run", recording, "--channels", 5, "--angle", 0, "-o", output)[-1])
            yield [
                f"{pieces * len(piece) / 1e6:.0f}",
                f"{peak_kb * 1.024e-3:.0f}",
                f"{time.perf_counter() - began:.1f}",
            ]


def piping() -> Iterator[list[str]]:
    """`smcg run` between two pipes: 5 channels of cu8 at 2.4 MS/s, on one core"""
    yield ["Output", "Times faster than real time", "Slowest of 3 runs"]
    x, pieces = speed.stream(5)[0].T.copy().view(np.float32), 100
    piece = np.rint(127.5 + 127 * x / abs(x).max()).astype(np.uint8).tobytes()
    source = "- --channels 5 --format cu8 --sample-rate 2.4M -o -"
    core = {min(os.sched_getaffinity(0))}
    for name, options in {
        "A channel of 48 kS/s": "--angle 0 --offset 300k --output-rate 48k",
        "Broadcast FM sound": "--angle 0 --offset 300k --demodulate wfm",
        "Every burst in the whole band, as cu8": "--listen bursts --output-format cu8",
    }.items():
        speeds = []
        for _ in range(3):
            command, quiet = [sys.executable, "-m", "smcg", "run", *f"{source} {options}".split()], subprocess.DEVNULL
            with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet) as process:
                os.sched_setaffinity(process.pid, core)
                assert process.stdin
                process.stdin.writelines([piece] * 2)  # more than the pipe holds, so it has started by then
                began = time.perf_counter()
                process.stdin.writelines([piece] * pieces)
            assert process.returncode == 0
            speeds.append(pieces * speed.STREAM / 2.4e6 / (time.perf_counter() - began))
        yield [name, f"{np.median(speeds):.1f}", f"{min(speeds):.1f}"]
