import numpy as np
import pytest

from bench import simulator, steering
from flowgraphs import blocks, gr
from smcg.blocks import array_source
from smcg.simulation import Emitter


def first_samples(source, outputs, n):
    top, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(outputs)]
    for k, sink in enumerate(sinks):
        top.connect((source, k), blocks.head(8, n), sink)
    top.run()
    return np.array([sink.data() for sink in sinks])


def test_gives_the_simulator_s_stream_and_the_wanted_waveform():
    options = {"seed": 5, "noise_db": -3, "gain_error_db": 1, "phase_error_deg": 10}
    source = array_source(3, [10, -40], [0, 20], ["bpsk", "tone"], wanted_output=True, **options)
    x, sent = simulator(3, [Emitter(10, 0, "bpsk"), Emitter(-40, 20, "tone")], **options).generate(20_000)
    assert np.allclose(first_samples(source, 4, 20_000), [*x, sent[0]], atol=1e-4)


def test_angles_and_powers_change_and_bad_ones_do_not():
    source = array_source(3, [10], 0, noise_db=-200)
    first_samples(source, 3, 10)
    source.set_angles([30])
    source.set_powers_db(20)
    with pytest.raises(ValueError, match="powers_db must have one value, or one for each of the 1 angles"):
        source.set_powers_db([1, 2])
    assert not source.try_configure(angles=[50], waveforms="morse")
    x = first_samples(source, 3, 10)
    assert np.allclose(x / x[0], steering(3, 30)[:, None], atol=1e-5)
    assert np.allclose(abs(x), 10)
