"""The core's throughput at default settings, beside fixed weights and block MVDR. Contenders take turns."""

from __future__ import annotations

import dataclasses
import functools
import time
from collections.abc import Callable, Iterator

import numpy as np

import census
from scenes import Array, Scene
from smcg import Beamformer

ROUNDS, BUFFER, STREAM = 7, 2**15, 2**19
SETTLING = 2**21  # samples, by which batch estimates have become rare


def stream(m: int) -> tuple[Array, Array]:
    """QPSK at 10 dB under jammers at 30 dB, and the steering vector."""
    wanted, rest, steering = Scene(m=m, jammers=min(m // 2, 12)).make(0, STREAM)
    return (wanted + rest).astype(np.complex64), steering


@functools.cache
def slowest_stream(m: int) -> tuple[Array, Array]:
    """Of 20 scenes of the census on m elements, the one that takes longest."""

    def seconds(scene: census.Made) -> float:
        return 1 / timer(scene.x, Beamformer(scene.steering).process, 16)()

    scenes = (dataclasses.replace(census.ordinary(seed), m=m).make(seed, STREAM) for seed in range(20))
    return max(scenes, key=seconds)[:2]


SCENES = {"Steady": stream, "Slowest": slowest_stream}


def mvdr(steering: Array, x: Array) -> Array:
    R = x @ x.conj().T
    v = np.linalg.solve(R + R.trace().real / (1000 * len(R)) * np.eye(len(R)), steering)
    return (v.conj() / np.vdot(v, steering)).astype(np.complex64) @ x


def medians(*measurements: Callable[[], float]) -> Array:
    return np.median([[measure() for measure in measurements] for _ in range(ROUNDS)], axis=0)


def timer(x: Array, step: Callable[[Array], object], passes: int = 4) -> Callable[[], float]:
    """A function that passes x through `step` in buffers, and returns the rate in MS/s."""
    buffers = [piece.copy() for piece in np.split(x, STREAM // BUFFER, axis=1)]

    def measure() -> float:
        start = time.perf_counter()
        for buffer in passes * buffers:
            step(buffer)
        return 1e-6 * passes * STREAM / (time.perf_counter() - start)

    return measure


def settled(x: Array, steering: Array, **settings: float) -> Beamformer:
    former = Beamformer(steering, **settings)
    for _ in range(SETTLING // STREAM):
        former.process(x)
    return former


def kernel() -> Iterator[list[str]]:
    """Beamformer.process() against the number of elements"""
    yield ["Elements", "MS/s", "ns a sample", "Over BLAS fixed weights", "Over block MVDR"]
    for m in (2, 4, 5, 8, 16, 32, 64):
        x, steering = stream(m)
        steps = (
            settled(x, steering).process,
            steering.astype(np.complex64).__matmul__,
            functools.partial(mvdr, steering),
        )
        ours, fixed, rival = medians(*(timer(x, step) for step in steps))
        yield [str(m), f"{ours:.0f}", f"{1e3 / ours:.1f}", f"{ours / fixed:.2f}x", f"{ours / rival:.1f}x"]


def rate() -> Iterator[list[str]]:
    """Beamformer.process() against the update rate"""
    yield ["Update rate", "ns a sample, 5 elements", "ns a sample, 16 elements"]
    streams = [stream(m) for m in (5, 16)]
    for update_rate in (0.0001, 0.001, 0.01, 0.1, 1):
        rates = medians(*(timer(x, settled(x, steering, update_rate=update_rate).process) for x, steering in streams))
        yield [f"{update_rate:g}", *(f"{1e3 / each:.1f}" for each in rates)]


def restless() -> Iterator[list[str]]:
    """The census's scenes, over fixed weights"""
    ratios = []
    for seed in range(40):
        scene = census.ordinary(seed).make(seed, STREAM)
        ours, fixed = timer(scene.x, Beamformer(scene.steering).process, 1), timer(scene.x, scene.steering.__matmul__)
        cold, _, later = ours(), [ours() for _ in range(7)], 1 / np.mean([1 / ours() for _ in range(16)])
        ratios.append(np.array([cold, later]) / medians(fixed)[0])
    yield ["Samples", "Median scene", "Slowest scene"]
    for name, column in zip(("The first half million", "From 4 to 12 million"), np.transpose(ratios), strict=True):
        yield [name, f"{np.median(column):.3f}x", f"{column.min():.3f}x"]
