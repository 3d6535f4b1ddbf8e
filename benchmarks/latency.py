"""How long a radio waits for the block, and how long a listener waits for a change."""

from __future__ import annotations

import gc
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr

from scenes import Array
from smcg import Geometry
from smcg.blocks import beamformer
from speed import ROUNDS
from throughput import CASES, recorded

RADIO_RATE, AUDIO_RATE = 2.4e6, 48e3


class Timed(beamformer):
    """Notes when each call began and ended, and the samples that it did."""

    def start(self) -> bool:
        self.calls: list[tuple[float, float, int]] = []
        return super().start()

    def _process(self, inputs: Sequence[int], outputs: Sequence[int], n: int) -> int:
        began, done = time.perf_counter(), super()._process(inputs, outputs, n)
        self.calls.append((began, time.perf_counter(), done))
        return done


def paced(rate: float, seconds: float) -> gr.basic_block:
    throttle = blocks.throttle(gr.sizeof_gr_complex, rate)
    throttle.set_max_noutput_items(int(rate * seconds))
    return throttle


def behind_a_radio(files: list[Path], steering: Array, subbands: int) -> tuple[float, float]:
    """From a cold start, in samples: the longest call, and the most that were waiting."""
    top, block = gr.top_block(), Timed(geometry=Geometry.measured(steering), subbands=subbands)
    for port, file in enumerate(files):
        clock = [] if port else [paced(RADIO_RATE, 0.002)]
        top.connect(blocks.file_source(gr.sizeof_gr_complex, str(file), True), *clock, (block, port))
    top.connect(block, blocks.null_sink(gr.sizeof_gr_complex))
    gc.collect()  # or a call would free the flowgraphs of earlier runs
    top.start()
    time.sleep(1.2)
    top.stop()
    top.wait()
    began, ended, done = np.transpose(block.calls)
    return (
        RADIO_RATE * max(ended - began),
        max(RADIO_RATE * (ended - began[0]) - np.cumsum(done)),
    )


def calls() -> Iterator[list[str]]:
    """How far it falls behind from a cold start, in samples at 2.4 MS/s"""
    yield ["Elements", "Scene", "Subbands", "Furthest behind", "Worst run", "Longest call"]
    for subbands in (1, 128):
        for m, scene in CASES:
            with recorded(m, scene) as (files, steering):
                runs = [behind_a_radio(files, steering, subbands) for _ in range(ROUNDS)]
            longest, behind = np.transpose(runs)
            figures = np.median(behind), max(behind), max(longest)
            yield [str(m), scene, str(subbands), *(f"{round(each, -3):,.0f}" for each in figures)]


def seconds_to_a_change(chain: list[gr.basic_block]) -> float:
    """The sources are as fast as files, and a throttle stands in for the sound card."""
    top, block, heard = gr.top_block(), beamformer(2, freeze=True), blocks.vector_sink_c()
    for port in range(2):
        top.connect(blocks.vector_source_c([1] * 1000, True), (block, port))
    top.connect(block, *chain, paced(AUDIO_RATE, 0.005), heard)
    top.start()
    time.sleep(1.5)
    before = heard.nitems_read(0)
    block.set_angle(60)
    time.sleep(1)
    top.stop()
    top.wait()
    return (np.flatnonzero(np.abs(heard.data()) < 0.9)[0] - before) / AUDIO_RATE


def lag() -> Iterator[list[str]]:
    """From a change of angle to the sound card, at 48 kS/s"""
    yield ["Between the block and the sound card", "Median, seconds", "Worst"]
    for name, count, buffer in (("Nothing", 0, 0), ("Three blocks", 3, 0), ("The same, with Maxoutbuf 1024", 3, 1024)):
        lags = []
        for _ in range(ROUNDS):
            chain = [blocks.multiply_const_cc(1) for _ in range(count)]
            for each in chain if buffer else ():
                each.set_max_output_buffer(buffer)
            lags.append(seconds_to_a_change(chain))
        yield [name, f"{np.median(lags):.2f}", f"{max(lags):.2f}"]
