"""Throughput at default settings, beside fixed weights and block MVDR. Contenders take turns, and medians count."""

from __future__ import annotations

import contextlib
import functools
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from gnuradio import blocks, filter, gr

import census
from scenes import Array, Scene
from smcg import Beamformer, Geometry
from smcg.blocks import beamformer

ROUNDS, BUFFER, STREAM = 7, 2**15, 2**19
LARGE_BUFFER = 2**17  # samples, as the block asks for; most of a flowgraph's cost is per call
SETTLING = 2**21  # samples, after which the update rate is steady

gr.logging().set_default_level(gr.log_levels.err)


def stream(m: int) -> tuple[Array, Array]:
    """QPSK at 10 dB under jammers at 30 dB, and the steering vector."""
    wanted, rest, steering = Scene(m=m, jammers=min(m // 2, 12)).make(0, STREAM)
    return (wanted + rest).astype(np.complex64), steering


def mvdr(steering: Array, x: Array) -> Array:
    R = x @ x.conj().T
    v = np.linalg.solve(R + R.trace().real / (1000 * len(R)) * np.eye(len(R)), steering)
    return (v.conj() / np.vdot(v, steering)).astype(np.complex64) @ x


class MvdrBlock(gr.sync_block):
    def __init__(self, steering: Array) -> None:
        super().__init__("mvdr", [np.complex64] * len(steering), [np.complex64])
        self.steering = steering
        self.set_output_multiple(LARGE_BUFFER // 2)  # gives it buffers as large as ours

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        output_items[0][:] = mvdr(self.steering, np.array(input_items))
        return len(output_items[0])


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
        # Ours runs for the time from one review to the next, so that each round holds one.
        ours, fixed, rival = medians(*(timer(x, step, passes) for step, passes in zip(steps, (32, 4, 4), strict=True)))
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


def flow(block: gr.basic_block, files: list[Path], buffer: int = 0, status: bool = False) -> tuple[float, float]:
    """MS/s from looping File Sources to a Null Sink, and the CPU time of the whole flowgraph in ns a sample."""
    top, sink = gr.top_block(), blocks.null_sink(gr.sizeof_gr_complex)
    sources = [blocks.file_source(gr.sizeof_gr_complex, str(file), True) for file in files]
    for port, source in enumerate(sources):
        top.connect(source, (block, port))
    top.connect(block, sink)
    for each in (*sources, block) if buffer else ():
        each.set_min_output_buffer(buffer)
    if status:
        top.msg_connect(block, "status", blocks.message_debug(), "store")
    top.start()
    marks = []
    for seconds in (0.3, 0.7):
        time.sleep(seconds)
        marks.append((sink.nitems_read(0), time.perf_counter(), time.process_time()))
    top.stop()
    top.wait()
    samples, elapsed, busy = np.diff(marks, axis=0)[0]
    return 1e-6 * samples / elapsed, 1e9 * busy / samples


@contextlib.contextmanager
def recorded(m: int) -> Iterator[tuple[list[Path], Array]]:
    """stream(), as a file for each channel."""
    x, steering = stream(m)
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{k}.cf32") for k in range(m)]
        for channel, file in zip(x, files, strict=True):
            channel.tofile(file)
        yield files, steering


def flowgraph() -> Iterator[list[str]]:
    """The block in a flowgraph"""
    yield ["Elements", "MS/s", "Over `multiply_matrix_cc`", "CPU, of its", "Over it with default buffers", "Over MVDR"]
    for m in (5, 16):
        with recorded(m) as (files, steering):
            fixed_weights = functools.partial(blocks.multiply_matrix_cc, [steering.conj().tolist()], gr.TPP_DONT)
            contenders = (
                (functools.partial(beamformer, geometry=Geometry.measured(steering)), 0),
                (fixed_weights, LARGE_BUFFER),
                (fixed_weights, 0),
                (functools.partial(MvdrBlock, steering), 0),
            )
            rounds = [[flow(make(), files, buffer) for make, buffer in contenders] for _ in range(ROUNDS)]
        (ours, fixed, as_it_comes, rival), (our_cpu, fixed_cpu, *_) = np.median(rounds, axis=0).T
        ratios = (ours / fixed, our_cpu / fixed_cpu, ours / as_it_comes, ours / rival)
        yield [str(m), f"{ours:.1f}", *(f"{ratio:.2f}x" for ratio in ratios)]


class FilterAndSum(gr.hier_block2):
    """Fixed filters of 128 taps, from GNU Radio's own blocks, with large buffers."""

    def __init__(self, m: int) -> None:
        super().__init__("filter_and_sum", gr.io_signature(m, m, 8), gr.io_signature(1, 1, 8))
        total, filters = blocks.add_cc(), [filter.fft_filter_ccc(1, [1j] * 128) for _ in range(m)]
        for port, each in enumerate(filters):
            self.connect((self, port), each, (total, port))
        self.connect(total, self)
        for each in (*filters, total):
            each.set_min_output_buffer(LARGE_BUFFER)


def subbands() -> Iterator[list[str]]:
    """The block with 128 subbands, in a flowgraph"""
    yield ["Elements", "MS/s with subbands", "Over fixed FFT filters", "CPU, of theirs"]
    for m in (5, 16):
        with recorded(m) as (files, steering):
            ours = functools.partial(beamformer, geometry=Geometry.measured(steering), subbands=128)
            rounds = [[flow(ours(), files), flow(FilterAndSum(m), files, LARGE_BUFFER)] for _ in range(ROUNDS)]
        (rate, fixed), (cpu, fixed_cpu) = np.median(rounds, axis=0).T
        yield [str(m), f"{rate:.1f}", f"{rate / fixed:.2f}x", f"{cpu / fixed_cpu:.2f}x"]


def status() -> Iterator[list[str]]:
    """The block's throughput with `status` connected, over that without"""
    yield ["Elements", "Median", "Lowest of 21 pairs"]
    for m in (5, 16):
        with recorded(m) as (files, steering):
            make = functools.partial(beamformer, m, float(np.degrees(np.arcsin(np.angle(steering[1]) / np.pi))))
            ratios = [flow(make(), files, status=True)[0] / flow(make(), files)[0] for _ in range(3 * ROUNDS)]
        yield [str(m), f"{np.median(ratios):.2f}x", f"{min(ratios):.2f}x"]
