"""The compiled loops against NumPy, and their machine code. scripts/arm runs these on an emulated ARM processor."""

import platform
import re

import numpy as np
import pytest

from bench import simulator, steering
from smcg import Beamformer
from smcg._compute import portable, portable_sums, primitives, statistics
from smcg._compute.jit import COMPILED
from smcg._dsp.engines import fixed
from smcg.simulation import Emitter, sinr_db

compiled_only = pytest.mark.skipif(not COMPILED, reason="needs numba")
IS_ARM = platform.machine() == "aarch64"
VECTOR_PRODUCT = r"\b(fmla|fmls|fmul)\s+v\d+\.(4s|2d)" if IS_ARM else r"\b(vfn?m(add|sub)\d+|v?mul)p[sd]\b"
SPILL = r"\b(ld|st)(r|p|ur)\s+[qd]\d+,.*\[(sp\b|x29, #-)"  # to the stack, by either of its pointers


def noise(*shape):
    return np.random.default_rng(0).standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]


@pytest.mark.parametrize("m", [2, 8, 9, 17])
@pytest.mark.parametrize("n", [1, 16, 79, 9000])
def test_combining_stops_at_the_first_sample_over_the_bound_and_zeroes_bad_ones(m, n):
    x, w, live = noise(m, n), noise(m), np.arange(m) != 1
    x[1], x[0, n // 3], x[0, -1] = np.nan, np.inf, 1e4
    y, expected = np.zeros((2, n + 1), np.complex64)
    with np.errstate(all="ignore"):
        assert portable.combine_until(x, live, w, expected[:n], 0, n, 1e5) == n - 1
        assert fixed.run(primitives.streams(x), live, w, y[:n], 0, 1e5) == n - 1
    assert y == pytest.approx(expected, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize("n", [20, 32, 128, 256, 300])
def test_the_sums_agree_with_numpy_s(n, monkeypatch):
    x, length = noise(3, 5, n), min(n, 32)

    def all_of_them():
        C = statistics.run_covariances(x, length)
        return [
            C,
            statistics.covariances(x, [2, 0]),
            statistics.snapshot_powers(x, np.array([1])),
            statistics.covariances_across(x),
            *statistics.run_powers(x, length),
            *statistics.profile_moments(C),
            statistics.fourth_moments(x[0]),
            statistics.spectra(x, np.hanning(length), np.array([2, 1]), np.array([0, n - length])),
            statistics.spectra(x, np.hanning(n), np.arange(3), np.zeros(3)),
        ]

    ours = all_of_them()
    assert ours[1][0] == pytest.approx(x[2].astype(complex) @ x[2].conj().T / n, rel=1e-12)
    assert ours[-1] == pytest.approx(np.fft.fft(x * np.hanning(n)), abs=1e-4)
    monkeypatch.setattr(statistics, "_sums", portable_sums)
    for mine, theirs in zip(ours, all_of_them(), strict=True):
        assert mine == pytest.approx(theirs, abs=1e-4)


@pytest.mark.parametrize("fading", [None, (2e-5, 0)])
def test_a_jammer_is_nulled_however_the_stream_is_cut(fading):
    x, sent = simulator(5, [Emitter(10, 10), Emitter(-40, 30, "noise", fading=fading)]).generate(40_000)
    y, former = Beamformer(steering()).process(x), Beamformer(steering())
    assert sinr_db(y[20_000:], sent[0, 20_000:]) > (13 if fading else 16.5)
    assert np.array_equal(y, np.concatenate([former.process(part) for part in np.array_split(x, 37, axis=1)]))


def hot_loops(step, *arguments):
    """The machine code of each innermost loop that multiplies vectors."""
    import numba

    function = numba.njit(
        step.py_func, _nrt=False, error_model="numpy", fastmath=step.targetoptions.get("fastmath", False)
    )
    function(*arguments)
    lines = function.inspect_asm(function.signatures[0]).splitlines()
    places = {line.split(":")[0]: k for k, line in enumerate(lines) if line.startswith(".LBB")}
    jumps = [(places.get(line.split()[-1], k), k) for k, line in enumerate(lines) if ".LBB" in line[1:]]
    loops = [(a, b) for a, b in jumps if a < b and re.search(VECTOR_PRODUCT, "\n".join(lines[a:b]))]
    return [
        "\n".join(lines[a:b]) for a, b in loops if not any(a <= c and d <= b and (a, b) != (c, d) for c, d in loops)
    ]


@compiled_only
@pytest.mark.parametrize("name", ["combining", "correlation", "fft", "inverse fft", "matrix", "covariance"])
def test_the_hot_loops_are_vector_code_that_on_arm_stays_in_registers(name):
    from smcg._compute import compiled, compiled_sums, fourier, padded
    from smcg._compute.memory import padded as zeros

    x, twiddles = noise(2, 64), fourier.twiddles(64).astype(np.complex64)
    step, *arguments = {
        "combining": (compiled.combine_until, compiled.streams(x), np.ones(2, bool), x[0, :2], noise(64), 0, 64, 1.0),
        "correlation": (compiled.correlation, *x, 64),
        "fft": (fourier.transform, *x, twiddles),
        "inverse fft": (fourier.transform_back, *x, twiddles),
        "matrix": (padded.multiply, zeros(4), zeros(4, 4), zeros(4)),
        "covariance": (compiled_sums._exact_product, np.zeros((2, 1, 64)), 0, 0, 64),
    }[name]
    loops = hot_loops(step, *arguments)
    assert loops
    if name == "combining":  # the loop for a buffer's last few samples copies them through the stack
        loops = [loop for loop in loops if "memcpy" not in loop and not re.search(r"\bblr?\b", loop)]
        assert loops
    assert not IS_ARM or not [line for loop in loops for line in loop.splitlines() if re.search(SPILL, line)]
