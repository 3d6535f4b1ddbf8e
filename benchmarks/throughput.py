"""The block's throughput in a flowgraph, beside fixed weights and block MVDR, all on equal buffers."""

from __future__ import annotations

import contextlib
import functools
import itertools
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gnuradio import blocks, filter, gr

from processes import table_in_new_process
from scenes import Array
from smcg import Geometry
from smcg._compute.jit import COMPILED
from smcg.blocks import beamformer
from speed import ROUNDS, SCENES, mvdr

LARGE_BUFFER = 2**17  # samples, as the block asks for; most of a flowgraph's cost is per call
WARM_UP = 2**22  # samples; `calls` and `restless` show the start
CASES = list(itertools.product((5, 16), SCENES))

gr.logging().set_default_level(gr.log_levels.err)


class MvdrBlock(gr.sync_block):
    def __init__(self, steering: Array) -> None:
        super().__init__("mvdr", [np.complex64] * len(steering), [np.complex64])
        self.steering = steering
        self.set_output_multiple(LARGE_BUFFER // 2)  # gives it buffers as large as ours

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        output_items[0][:] = mvdr(self.steering, np.array(input_items))
        return len(output_items[0])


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
    while sink.nitems_read(0) < WARM_UP:
        time.sleep(0.01)
    marks = []
    for seconds in (0.1, 0.7):
        time.sleep(seconds)
        marks.append((sink.nitems_read(0), time.perf_counter(), time.process_time()))
    top.stop()
    top.wait()
    samples, elapsed, busy = np.diff(marks, axis=0)[0]
    return 1e-6 * samples / elapsed, 1e9 * busy / samples


@contextlib.contextmanager
def recorded(m: int, scene: str = "Steady") -> Iterator[tuple[list[Path], Array]]:
    """A file for each channel, and the steering vector."""
    x, steering = SCENES[scene](m)
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{k}.cf32") for k in range(m)]
        for channel, file in zip(x, files, strict=True):
            channel.tofile(file)
        yield files, steering


def flowgraph() -> Iterator[list[str]]:
    """The block in a flowgraph"""
    yield ["Elements", "Scene", "MS/s", "Over `multiply_matrix_cc`", "Worst run", "CPU, of its", "Over MVDR"]
    for m, scene in CASES:
        with recorded(m, scene) as (files, steering):
            fixed_weights = functools.partial(blocks.multiply_matrix_cc, [steering.conj().tolist()], gr.TPP_DONT)
            contenders = (
                (functools.partial(beamformer, geometry=Geometry.measured(steering)), 0),
                (fixed_weights, LARGE_BUFFER),
                (functools.partial(MvdrBlock, steering), 0),
            )
            rounds = [[flow(make(), files, buffer) for make, buffer in contenders] for _ in range(ROUNDS)]
        (ours, fixed, rival), (our_cpu, fixed_cpu, _) = np.median(rounds, axis=0).T
        ratios = (ours / fixed, min(run[0][0] / run[1][0] for run in rounds), our_cpu / fixed_cpu, ours / rival)
        yield [str(m), scene, f"{ours:.1f}", *(f"{ratio:.2f}x" for ratio in ratios)]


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
    yield ["Elements", "Scene", "MS/s", "Over fixed FFT filters", "Worst run", "CPU, of theirs"]
    for m, scene in CASES:
        with recorded(m, scene) as (files, steering):
            ours = functools.partial(beamformer, geometry=Geometry.measured(steering), subbands=128)
            rounds = [[flow(ours(), files), flow(FilterAndSum(m), files, LARGE_BUFFER)] for _ in range(ROUNDS)]
        (rate, fixed), (cpu, fixed_cpu) = np.median(rounds, axis=0).T
        ratios = (rate / fixed, min(run[0][0] / run[1][0] for run in rounds), cpu / fixed_cpu)
        yield [str(m), scene, f"{rate:.1f}", *(f"{ratio:.2f}x" for ratio in ratios)]


def slow() -> Iterator[list[str]]:
    """The block in a flowgraph, without numba"""
    if COMPILED:
        yield from table_in_new_process("slow", SMCG_NO_NUMBA="1")
        return
    yield ["Elements", "MS/s without numba"]
    for m in (5, 16):
        with recorded(m) as (files, steering):
            rates = [flow(beamformer(geometry=Geometry.measured(steering)), files)[0] for _ in range(ROUNDS)]
        yield [str(m), f"{np.median(rates):.1f}"]


def status() -> Iterator[list[str]]:
    """The block's throughput with `status` connected, over that without"""
    yield ["Elements", "Median", "Lowest of 21 pairs"]
    for m in (5, 16):
        with recorded(m) as (files, steering):
            make = functools.partial(beamformer, m, float(np.degrees(np.arcsin(np.angle(steering[1]) / np.pi))))
            ratios = [flow(make(), files, status=True)[0] / flow(make(), files)[0] for _ in range(3 * ROUNDS)]
        yield [str(m), f"{np.median(ratios):.2f}x", f"{min(ratios):.2f}x"]
