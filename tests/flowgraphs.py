"""Running blocks in real flowgraphs. Importing this skips a test file where GNU Radio is missing."""

import time

import numpy as np
import pytest

gr = pytest.importorskip("gnuradio.gr", reason="needs GNU Radio")
blocks = pytest.importorskip("gnuradio.blocks")
pmt = pytest.importorskip("pmt")


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))


def post(block, message, port="command"):
    block.to_basic_block()._post(
        pmt.intern(port), message if isinstance(message, pmt.pmt_base) else pmt.to_pmt(message)
    )


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "the flowgraph is stuck"
        time.sleep(0.005)


class Rig:
    """Vector sources, a chain of blocks, and vector sinks. `tags` go on every input, or are a dict by input."""

    def __init__(self, x, *chain, tags=(), repeat=False, ports=()):
        self.top, self.messages = gr.top_block(), {port: blocks.message_debug() for port in ports}
        by_input = tags if isinstance(tags, dict) else dict.fromkeys(range(len(x)), tags)
        self.sources = [blocks.vector_source_c(row, repeat, 1, list(by_input.get(k, ()))) for k, row in enumerate(x)]
        ends = [(source, 0) for source in self.sources]
        for block in chain:
            for k, end in enumerate(ends):
                self.top.connect(end, (block, k))
            ends = [(block, k) for k in range(block.output_signature().min_streams())]
        self.sinks = [blocks.null_sink(8) if repeat else blocks.vector_sink_c() for _ in ends]
        for end, sink in zip(ends, self.sinks, strict=True):
            self.top.connect(end, sink)
        for port, store in self.messages.items():
            self.top.msg_connect(chain[-1], port, store, "store")

    def run(self, *most_items):
        self.top.run(*most_items)
        return np.array([sink.data() for sink in self.sinks], np.complex64).squeeze()

    def tags(self, output=0):
        return [(t.offset, str(t.key), pmt.to_python(t.value)) for t in self.sinks[output].tags()]

    def received(self, port):
        return [self.messages[port].get_message(k) for k in range(self.messages[port].num_messages())]

    def let_flow(self, samples=300_000):
        until = self.sinks[0].nitems_read(0) + samples
        wait_until(lambda: self.sinks[0].nitems_read(0) > until)

    def __enter__(self):
        self.top.start()
        return self

    def __exit__(self, *_):
        self.top.stop()
        self.top.wait()
