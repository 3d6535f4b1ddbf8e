"""The classic beamformers, the SINR meter and the pilot finder, in flowgraphs."""

import numpy as np
import pytest

from bench import LOOK, simulator, steering
from flowgraphs import Rig, blocks, gr, pmt, post, wait_until
from smcg.blocks import beamformer, classic_beamformer, pilot_finder, sinr_meter
from smcg.simulation import Emitter, sinr_db
from smcg.study.classic import Classic
from waveforms import gaussian

SCENE = [Emitter(LOOK, 0), Emitter(-40, 30, "noise")]
ADAPTIVE = ["mvdr", "sg", "rls", "sm_sg", "sm_rls", "sm_ap"]


@pytest.mark.parametrize("scale", [1e-4, 1e3])
@pytest.mark.parametrize("algorithm", ADAPTIVE)
def test_each_nulls_a_jammer_at_any_level_and_outlives_bad_samples(algorithm, scale):
    x, sent = simulator(5, SCENE).generate(60_000)
    x[2, 5000:5003] = np.nan, np.inf, 1e30 / scale
    with np.errstate(all="ignore"):
        rig = Rig(x * scale, classic_beamformer(5, LOOK, algorithm=algorithm, report_interval=20_000), ports=["status"])
    assert sinr_db(rig.run()[40_000:], sent[0, 40_000:]) > 5  # of 7
    rate = pmt.to_python(rig.received("status")[-1])["update_rate"]
    assert rate == 1 if algorithm in ("sg", "rls") else 0 < rate < 0.3


def test_rls_lasts_and_the_cuts_do_not_matter():
    x, sent = simulator(5, SCENE).generate(600_000)
    y, core = Classic("rls", steering()).process(x), Classic("rls", steering())
    assert sinr_db(y[-20_000:], sent[0, -20_000:]) > 6.5
    assert np.array_equal(y[:9000], np.concatenate([core.process(each) for each in np.array_split(x[:, :9000], 7, 1)]))


def test_delay_and_sum_is_the_textbook_s():
    x = simulator().generate(3000)[0]
    assert Rig(x, classic_beamformer(5, LOOK)).run() == pytest.approx(steering().conj() @ x / 5, abs=1e-4)


def test_it_applies_the_weights_that_the_beamformer_sends():
    x = simulator().generate(20_000)[0]
    rig, block = (
        Rig(x, beamformer(5, LOOK, report_interval=20_000), ports=["weights"]),
        classic_beamformer(5, algorithm="given"),
    )
    rig.run()
    [message] = rig.received("weights")
    with Rig(x, block, repeat=True):
        for each in (pmt.intern("nonsense"), pmt.init_c32vector(2, [1, 1]), message):
            post(block, each, "weights")
        wait_until(lambda: np.array_equal(block.weights(), pmt.to_python(pmt.cdr(message))))
    assert Rig(x, block).run() == pytest.approx(block.weights().conj() @ x, abs=1e-3)


def test_the_meter_gives_known_sinrs():
    rng, top, meter = np.random.default_rng(0), gr.top_block(), sinr_meter(2, 5000, delay=7)
    clean, sinks = gaussian(rng, 20_000), [blocks.vector_sink_f() for _ in range(2)]
    noisy = [2j * (np.roll(clean, 7) + level * gaussian(rng, 20_000)) for level in (0.1, 1)]
    for port, samples in enumerate([clean, *noisy]):
        top.connect(blocks.vector_source_c(samples), (meter, port))
    for port, sink in enumerate(sinks):
        top.connect((meter, port), sink)
    top.run()
    assert np.array([sink.data()[1:] for sink in sinks]) == pytest.approx(np.outer([20, 0], np.ones(3)), abs=0.4)


def test_the_pilot_finder_turns_the_beamformer_to_its_sender():
    rng = np.random.default_rng(0)
    sent, block = gaussian(rng, 50_000), beamformer(4)
    x = (
        np.outer(10 * steering(4, 40), sent)
        + np.outer(30 * steering(4, 0), gaussian(rng, 50_000))
        + gaussian(rng, 4, 50_000)
    )
    rig, finder = Rig(x, block, repeat=True), pilot_finder(4, sent[40_000:40_128])
    for k, source in enumerate(rig.sources):
        rig.top.connect(source, (finder, k))
    rig.top.msg_connect(finder, "command", block, "command")
    with rig:
        wait_until(lambda: block.angle() == pytest.approx(40, abs=1))
        rig.let_flow()
    assert sinr_db(block.weights().conj() @ x, sent) > 22
