"""What `ctest` runs: both main jobs in a flowgraph, with nothing but GNU Radio and the module's own requirements."""

import numpy as np
from gnuradio import blocks, gr, gr_unittest

import smcg.blocks
from smcg.simulation import Emitter, Simulator, sinr_db


def through(block, x):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    for port, channel in enumerate(x):
        flowgraph.connect(blocks.vector_source_c(channel), (block, port))
    flowgraph.connect(block, sink)
    flowgraph.run()
    return np.array(sink.data())


class qa_blocks(gr_unittest.TestCase):
    def test_an_angle_is_heard_under_a_jammer(self):
        x, sent = Simulator(smcg.Geometry.ula(4), [Emitter(10, 10), Emitter(-40, 30, "noise")]).generate(20_000)
        y = through(smcg.blocks.beamformer(4, angle=10), x)
        self.assertGreater(sinr_db(y[5_000:], sent[0, 5_000:]), 15)

    def test_a_band_is_cleaned_of_local_noise(self):
        noises = np.random.default_rng(0).normal(size=(3, 200_000)).view(complex)
        carrier = 10 * np.exp(1j * np.arange(100_000))
        block = smcg.blocks.beamformer(2, listen="stations", sample_rate=48e3, station_width=10e3)
        y = through(block, noises[:2] + np.outer([1, 1], carrier) + np.outer([30, -30], noises[2]))
        self.assertGreater(sinr_db(y[50_000:100_000], carrier[50_000:]), 15)  # the first antenna has -13


if __name__ == "__main__":
    gr_unittest.run(qa_blocks)
