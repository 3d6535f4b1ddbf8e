import numpy as np
import pytest

from bench import simulator
from flowgraphs import Rig, blocks, gr, pmt, tag
from smcg._io.recordings import COMPLEX64
from smcg.blocks import beamformer, recording_source
from smcg.blocks._recorder import Recorder

X = simulator(3).generate(100_000)[0]


def played(source):
    top, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(source.channels)]
    for port, sink in enumerate(sinks):
        top.connect((source, port), sink)
    top.run()
    tags = [(t.offset, str(t.key), pmt.to_python(t.value)) for t in sinks[-1].tags()]
    return np.array([sink.data() for sink in sinks], np.complex64), tags


def test_what_is_recorded_plays_again_with_its_retunes_and_pauses(tmp_path):
    recorder = Recorder(np.full((3, 3), np.nan), 48e3, None, COMPLEX64)
    tags = [(0, "rx_freq", 7e6), (300, "noise_source", True), (900, "noise_source", False), (70_000, "rx_freq", 8e6)]
    path = recorder.begin(tmp_path)
    Rig(X, recorder, tags=[tag(*each) for each in tags]).run()
    source = recording_source(path)
    assert (source.channels, source.sample_rate, source.frequency) == (3, 48e3, 7e6)
    x, heard = played(source)
    assert np.array_equal(x, X)
    assert heard == tags
    assert recorder.begin(tmp_path) != path
    recorder.end()


def test_a_pattern_of_raw_files_and_a_wrong_count(tmp_path):
    for k, channel in enumerate(X):
        channel.tofile(tmp_path / f"ch{k}.cf32")
    assert np.array_equal(played(recording_source(tmp_path / "ch*.cf32"))[0], X)
    with pytest.raises(ValueError, match="the input has 3"):
        recording_source(tmp_path / "ch*.cf32", 4)


def test_the_way_of_listening_can_change_while_it_runs():
    block = beamformer(3, 10)
    with Rig(X, block, repeat=True) as rig:
        for listen, delay in (("bursts", 1024), ("strongest", 0), ("angle", 0)):
            block.configure(listen=listen)
            rig.let_flow()
            assert block.delay() == delay
    assert block.angle() == 10
    with pytest.raises(ValueError, match="needs a geometry"):
        beamformer(3, listen="main").configure(listen="angle")
