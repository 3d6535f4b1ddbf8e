"""From a radio to an SDR program in a flowgraph, on the loopback address."""

import numpy as np
import pytest

from bench import JAMMED, simulator
from flowgraphs import Rig, blocks, gr, pmt, tag, wait_until
from servers import Dongle, Kraken, has_line, peak
from smcg.blocks import beamformer, radio_source, rtl_tcp_sink
from smcg.simulation import sinr_db
from waveforms import gaussian


def test_a_kraken_reaches_a_client_cleaned_and_its_retune_does_too():
    rng, carrier = np.random.default_rng(0), np.exp(2j * np.pi * np.arange(2**17) / 8)
    x = (np.outer([1, 1], carrier) + np.outer([1, -1], 20 * gaussian(rng, 2**17)) + gaussian(rng, 2, 2**17)) / 100
    with Kraken(x) as kraken:
        top, radio = gr.top_block(), radio_source(kraken.address, 2, frequency=145e6, sample_rate=2.4e6)
        block, sink = beamformer(2, listen="stations", sample_rate=2.4e6), rtl_tcp_sink(2.4e6, 1e6, port=0)
        tags = blocks.tag_debug(8, "")
        tags.set_display(False), tags.set_save_all(True)
        top.connect((radio, 0), (block, 0)), top.connect((radio, 1), (block, 1))
        top.connect(block, sink), top.connect(block, tags)
        top.start()
        try:
            with Dongle(sink.port, (1, 145.2e6), (2, 1_024_000)) as dongle:
                dongle.until(lambda y: has_line(100e3, 1_024_000)(y) and peak(y, 1)[1] > 45)  # one antenna gives 26 dB
                assert radio.set_frequency(145.1e6) and not radio.set_frequency(1) and radio.set_gain(20)
                dongle.until(has_line(200e3, 1_024_000))
        finally:
            top.stop(), top.wait(), radio.close(), sink.close()
    seen = [(str(each.key), pmt.to_python(each.value)) for each in tags.current_tags()]
    assert seen == [("rx_freq", 145e6), ("rx_rate", 2.4e6), ("rx_freq", 145.1e6)]
    assert kraken.gain == 20


def test_a_wrong_number_of_elements_is_refused():
    with Kraken(np.zeros((5, 16_384))) as kraken, pytest.raises(ValueError, match="has 5"):
        radio_source(kraken.address, 4)


def test_without_an_angle_it_adapts_while_the_radio_s_phases_are_not_calibrated():
    x, sent = simulator(3, JAMMED[:2]).generate(60_000)
    y = Rig(x, beamformer(3, listen="strongest"), tags=[tag(0, "phase_state", 5)]).run()
    assert sinr_db(y[30_000:], sent[1, 30_000:]) > 30  # one antenna gives 20


def test_the_receiver_names_a_rate_that_is_not_the_one_set():
    from fractions import Fraction

    from smcg._dsp.chain.chain import Chain, Passband
    from smcg.blocks._stages import TunerStage

    chain = Chain(2, 2e6, Fraction(1, 10), is_receiver=True)
    chain.tune(Passband(0, 0, 0.005), cleans_band=False)
    tuner, said = TunerStage(2, chain, 2e6, 145e6), []
    tuner._log = tuner._log._replace(logger=type("Log", (), {"warn": staticmethod(said.append)}))
    with Rig(np.ones((2, 50_000)), tuner, tags=[tag(0, "rx_rate", 2.4e6)], repeat=True):
        wait_until(lambda: said)
    assert len(said) == 1 and "Set its sample rate to 2400000" in said[0]
