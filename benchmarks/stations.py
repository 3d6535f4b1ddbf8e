"""Every station: what it gains, what each of its parts buys, and what it costs."""

from __future__ import annotations

import itertools
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from scipy import fft

from airwaves import Band, band, cleaned, ideal_db, lumpy, pulses, sinrs_db, steady, sweeping
from smcg import Beamformer
from smcg._dsp.engines.stations.weights import Rule
from waveforms import Array

SEEDS = range(3)
SCENES: dict[str, Callable[[int], Band]] = {
    "Steady noise": band,
    "Steady noise, stations under an antenna's own": partial(band, powers_db=(-12, -6)),
    "Lumpy noise": partial(band, noises=[lumpy]),
    "A noise that sweeps": partial(band, noises=[sweeping]),
    "Pulses": partial(band, noises=[pulses]),
    "No noise, fading at 0.5 Hz": partial(band, noises=[], doppler=0.5),
    "Steady noise, fading at 0.5 Hz": partial(band, doppler=0.5),
    "Two noises, which is one too many": partial(band, noises=[steady] * 2),
    "4 antennas, two noises": partial(band, m=4, noises=[steady, lumpy]),
    "8 antennas, fading at 2 Hz": partial(band, m=8, doppler=2, powers_db=(0, 15)),
}
RULES = {
    "As it is": Rule(),
    "No bound: every direction is solved": Rule(deviations=-1e9),
    "One CG step": Rule(cg_steps=1),
    "CG until it has converged": Rule(cg_steps=15),
    "No allowance for a station's own echoes": Rule(spread=0.0),
}


def stations() -> Iterator[Sequence[str]]:
    """Every station: SINR in dB, over 36 stations in each scene."""
    yield "Scene", "Mean gain over one antenna", "Least gain", "Mean loss against the best weights"
    for name, make in SCENES.items():
        runs = [
            (sinrs_db(cleaned(s.x, s.rate, _with(Rule(), len(s.x), s.rate)), s), sinrs_db(s.x[0], s), ideal_db(s))
            for s in map(make, SEEDS)
        ]
        ours, one, ideal = np.hstack(runs)
        yield name, f"{np.mean(ours - one):+.1f}", f"{np.min(ours - one):+.1f}", f"{np.mean(ideal - ours):.1f}"


def parts() -> Iterator[Sequence[str]]:
    """Every station with each part changed: the change in dB over the same scenes, and the CPU."""
    yield (
        "Change",
        "Mean, dB",
        "Worst scene, dB",
        "Strong stations, dB",
        "Updates a cell",
        "CPU, 2 antennas",
        "CPU, 5 antennas",
    )
    scenes = [make(0) for make in SCENES.values()]
    wide = [band(0, m, doppler=0.5, rate=1_920_000, seconds=1).x for m in (2, 5)]
    seconds = np.min(
        [[[_seconds(_with(rule, len(x), 1.92e6), x) for rule in RULES.values()] for x in wide] for _ in range(7)],
        axis=0,
    )
    first, strong = None, band(0, noises=[], powers_db=(50, 50))
    for (name, rule), costs in zip(RULES.items(), (seconds / seconds[:, :1]).T, strict=True):
        formers = [_with(rule, len(scene.x), scene.rate) for scene in scenes]
        levels = np.array([sinrs_db(cleaned(s.x, s.rate, f), s).mean() for s, f in zip(scenes, formers, strict=True)])
        first = levels if first is None else first
        share = np.mean(
            [
                f.updates / (s.x.shape[1] + f.delay) * 6 * (1 + (len(s.x) > 3))
                for s, f in zip(scenes, formers, strict=True)
            ]
        )
        changes = f"{np.mean(levels - first):+.2f}", f"{np.min(levels - first):+.2f}"
        fidelity = sinrs_db(cleaned(strong.x, strong.rate, _with(rule, 2, strong.rate)), strong).min()
        yield name, *changes, f"{fidelity:.1f}", f"{share:.2f}", *(f"{cost:.2f}x" for cost in costs)


def band_speed() -> Iterator[Sequence[str]]:
    """Every station at 1.92 MS/s, with 120 stations that fade."""
    yield "Antennas", "Tuned to, MHz", "MS/s", "Over fixed weights through SciPy's FFT", "Worst round", "Memory, MB"
    for m, frequency in itertools.product((2, 5), (7, 100, 600)):
        x = band(0, m, doppler=0.5, rate=1_920_000, seconds=2).x
        tracemalloc.start()
        former = Beamformer.stations(m, 1.92e6, frequency=1e6 * frequency)
        _seconds(former, x[:, : 2**20].copy())
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        ours, fixed = np.transpose([[_seconds(each, x) for each in (former, _FixedWeights(m))] for _ in range(9)])
        ratios = f"{np.median(fixed / ours):.2f}x", f"{np.min(fixed / ours):.2f}x"
        yield str(m), str(frequency), f"{x.shape[1] / np.median(ours) / 1e6:.0f}", *ratios, f"{held / 1e6:.0f}"


class _FixedWeights:
    """In each of 8,192 bins, by frames that overlap by half."""

    def __init__(self, m: int) -> None:
        self._weights, self._window = np.ones((m, 8192), np.complex64), np.sqrt(np.hanning(8192), dtype=np.float32)

    def process(self, x: Array) -> Array:
        frames = np.lib.stride_tricks.sliding_window_view(x, 8192, axis=1)[:, ::4096] * self._window
        spectra = np.einsum("mk,mtk->tk", self._weights, fft.fft(frames, overwrite_x=True))
        y = fft.ifft(spectra, overwrite_x=True) * self._window
        return y[:-1, 4096:] + y[1:, :4096]


def _with(rule: Rule, m: int, rate: float) -> Beamformer:
    former = Beamformer.stations(m, rate, frequency=7e6)
    former._engine.inner._learner.rule = rule
    return former


def _seconds(former: Beamformer | _FixedWeights, x: Array) -> float:
    buffers = [x[:, at : at + 2**17].copy() for at in range(0, x.shape[1] - 2**17, 2**17)]
    start = time.perf_counter()
    for buffer in buffers:
        former.process(buffer)
    return (time.perf_counter() - start) * x.shape[1] / 2**17 / len(buffers)
