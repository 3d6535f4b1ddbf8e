"""The limit on the queue after a block, on a simulated clock."""

import numpy as np
import pytest

pytest.importorskip("gnuradio.gr", reason="needs GNU Radio")
from smcg.blocks import _backlog

SIZE = 2**17


class Pipe:
    """The clock, the block and its buffer. The reader takes `chunk` samples at a time, at `rate`, except in a pause."""

    def __init__(self, rate, chunk, pause=(0, 0), history=0):
        self.rate, self.chunk, self.pause, self.history = rate, chunk, pause, history
        self.now = self.reads_at = self.queued = 0
        self.starved = []  # each time's length in seconds

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += max(seconds, 1e-4)
        while self.now >= self.reads_at and self.queued >= self.chunk and not self.pause[0] < self.now < self.pause[1]:
            if self.now - self.reads_at > 0.01:
                self.starved.append(self.now - self.reads_at)
                self.reads_at = self.now
            self.queued, self.reads_at = self.queued - self.chunk, self.reads_at + self.chunk / self.rate

    def detail(self):
        return self

    def _output_size(self):
        return SIZE

    def stop_perf_counters(self, *_):
        pass

    def pc_output_buffers_full(self, _):
        return np.float32((self.queued + self.history + 1) / SIZE)

    def run(self, seconds, monkeypatch):
        monkeypatch.setattr(_backlog, "time", self)
        backlog = _backlog.Backlog(self)
        while self.now < seconds:
            written = backlog.admit(SIZE - 1 - self.history - self.queued)
            backlog.note(written)
            self.queued += written
            self.sleep(0)
        return self


@pytest.mark.parametrize("rate", [8e3, 48e3, 250e3, 1e6])
def test_a_steady_reader_has_a_short_queue_and_waits_only_at_the_start(rate, monkeypatch):
    pipe = Pipe(rate, int(rate / 100)).run(5, monkeypatch)
    assert pipe.queued < max(0.05 * rate, 1025)
    assert len(pipe.starved) <= 1


@pytest.mark.parametrize("taps", [1000, 5000])
def test_a_filter_s_taps_do_not_count_as_queued(taps, monkeypatch):
    assert Pipe(48e3, 480, history=taps).run(5, monkeypatch).starved == []


def test_the_queue_is_short_again_after_the_reader_was_busy(monkeypatch):
    assert Pipe(48e3, 480, pause=(1, 2)).run(8, monkeypatch).queued <= 2048


@pytest.mark.parametrize(("rate", "chunk"), [(48e3, 4096), (250e3, 32_768), (1e6, 65_536)])
def test_a_long_fft_waits_seldom_and_never_for_half_a_radio_s_buffer(rate, chunk, monkeypatch):
    starved = Pipe(rate, chunk).run(60, monkeypatch).starved
    assert len(starved) <= 4
    assert max(starved, default=0) * rate < SIZE / 2
