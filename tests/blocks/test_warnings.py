"""What the beamformer block says of a stream that it cannot serve, and what it does without GNU Radio's internals."""

import gc
import weakref

import numpy as np
import pytest

from bench import LOOK, simulator, steering
from flowgraphs import Rig, blocks, gr, pmt, tag
from smcg import Beamformer, Geometry
from smcg.blocks import _gateway, beamformer
from smcg.simulation import Emitter, Simulator, sinr_db

X = simulator(2, [Emitter(LOOK, 10), Emitter(-40, 30, "noise")]).generate(400_000)[0]


def last_status(x, block):
    rig = Rig(x, block, ports=["status"])
    rig.run()
    return pmt.to_python(rig.received("status")[-1])


def test_a_slip_in_mid_stream(capfd):
    x = np.array([X[0], np.r_[X[1, :150_000], np.roll(X[1], -500)[150_000:]]])
    [fault] = last_status(x, beamformer(2, LOOK, sample_rate=1e5))["channel_faults"]
    assert (fault["kind"], list(fault["channels"]), fault["lag"]) == ("slipped", [1, 0], -500)
    assert fault["offset"] == pytest.approx(150_000, abs=5_000)
    printed = "".join(capfd.readouterr())
    assert printed.count("out of step") == 1 and "(1.5 s)" in printed


def test_identical_inputs(capfd):
    assert last_status(X[[0, 0]], beamformer(2, listen="main"))["channel_faults"][0]["kind"] == "identical"
    assert "channels 0 and 1 are identical from the start" in "".join(capfd.readouterr())


def test_a_healthy_stream(capfd):
    assert not len(last_status(X, beamformer(2, LOOK))["channel_faults"])
    assert "warning" not in "".join(capfd.readouterr())


def test_a_station_that_both_antennas_hear_alike(capfd):
    x = simulator(2, [Emitter(LOOK, 20, "fm")]).generate(200_000)[0]
    assert last_status(x, beamformer(2, listen="main"))["undecided"]
    assert "".join(capfd.readouterr()).count("cannot be told from noise") == 1


@pytest.mark.parametrize("tunings", [(100, 433.32), (433.32, 100, 433.32), (100, 915, 433.32), (400, 433.32)])
@pytest.mark.parametrize("subbands", [1, 32])
def test_stale_frequency_tags(tunings, subbands):
    array = Geometry.uca(5, 0.25, frequency=433.92e6)
    x, sent = Simulator(array, [Emitter(40, 10), Emitter(-60, 30, "noise")]).generate(40_000)
    block = beamformer(geometry=array, angle=40, subbands=subbands, frequency=433.92e6, sample_rate=1e5)
    y = Rig(x, block, tags=[tag(2_000 * k, "rx_freq", 1e6 * f) for k, f in enumerate(tunings)]).run()
    assert sinr_db(y[20_000 + block.delay() :], sent[0, 20_000:]) > 15
    assert np.allclose(block._former.steering, array.steering(40))


@pytest.mark.parametrize("hidden", ["detail", "max_output_buffer", "the gateway"])
def test_without_gnu_radio_s_internals(hidden, monkeypatch):
    def missing(self):
        raise AttributeError(hidden)

    if hidden == "the gateway":
        monkeypatch.setattr(_gateway, "_gateway_is_known", lambda: False)
    else:
        monkeypatch.setattr(beamformer, hidden, property(missing), raising=False)
        monkeypatch.setattr(
            beamformer,
            "__getattr__",
            lambda self, name: missing(self) if name == hidden else getattr(self.gateway, name),
        )
    assert np.array_equal(Rig(X[:, :5_000], beamformer(2, LOOK)).run(), Beamformer(steering(2)).process(X[:, :5_000]))


def test_a_block_in_nested_hierarchical_blocks_lives_as_long_as_its_flowgraph():
    def wrapped(inner):
        outer = gr.hier_block2("outer", gr.io_signature(2, 2, 8), gr.io_signature(1, 1, 8))
        for k in range(2):
            outer.connect((outer, k), (inner, k))
        outer.connect(inner, outer)
        return outer

    top, sink, block = gr.top_block(), blocks.vector_sink_c(), beamformer(2, LOOK)
    alive, outer = weakref.ref(block), wrapped(wrapped(block))
    for k in range(2):
        top.connect(blocks.vector_source_c(X[k, :1_000]), (outer, k))
    top.connect(outer, sink)
    del block, outer
    gc.collect()
    top.run()
    assert len(sink.data()) == 1_000
    del top
    gc.collect()
    assert alive() is None
