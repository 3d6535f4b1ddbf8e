import numpy as np
import pytest

from airwaves import band
from bench import python
from flowgraphs import Rig, blocks, gr, pmt, tag, wait_until
from smcg import Beamformer
from smcg.blocks import beamformer
from smcg.simulation import sinr_db
from waveforms import gaussian

RATE = 48_000


def test_the_block_gives_what_the_core_does_with_its_tags_and_reports():
    x, block = (
        band(0, rate=RATE).x,
        beamformer(2, listen="stations", sample_rate=RATE, station_width=10e3, report_interval=RATE),
    )
    rig = Rig(x, block, tags=[tag(100, "mark", 1)], ports=["status"])
    assert np.array_equal(rig.run()[: x.shape[1]], Beamformer.stations(2, RATE, station_width=10e3).process(x))
    assert rig.tags() == [(100 + block.delay(), "mark", 1)]
    assert pmt.to_python(rig.received("status")[0])["listen"] == "stations"


@pytest.mark.parametrize("way", [{"listen": "stations", "sample_rate": RATE}, {"listen": "bursts"}, {"subbands": 16}])
def test_the_last_samples_of_a_finite_source_come_out(way):
    sent = np.exp(0.3j * np.arange(30_000)) * (np.arange(30_000) > 20_000)
    x, block = np.outer([1, 1], sent) + 0.01 * gaussian(np.random.default_rng(0), 2, len(sent)), beamformer(2, **way)
    rig = Rig(x, block, tags=[tag(29_999, "last", 1)])
    y = rig.run()
    assert len(y) == len(sent) + block.delay() and rig.tags() == [(len(y) - 1, "last", 1)]
    assert sinr_db(y[-800:-50], sent[-800:-50]) > 20


def test_a_source_that_pauses_and_goes_on_stays_in_line():
    class Pausing(gr.sync_block):
        def work(self, input_items, output_items):
            if (first := self.nitems_written(0)) == 10_000:
                wait_until(lambda: sink.nitems_read(0) == 10_000 + block.delay())
            n = min(len(output_items[0]), 10_000 - first % 10_000)
            output_items[0][:n], output_items[1][:n] = x[:, first : first + n] if first < 20_000 else (0, 0)
            return n if first < 20_000 else -1

    x, block = band(0, rate=RATE).x[:, :20_000], beamformer(2, listen="bursts")
    top, source, sink = gr.top_block(), Pausing("pausing", None, [np.complex64] * 2), blocks.vector_sink_c()
    top.connect((source, 0), (block, 0)), top.connect((source, 1), (block, 1)), top.connect(block, sink)
    top.run()
    expected, later = Beamformer.bursts(2).process(x), slice(10_000 + block.delay(), 20_000)
    assert len(sink.data()) == 20_000 + block.delay() and np.array_equal(sink.data()[later], expected[later])


def test_it_takes_its_frequency_from_tags_and_follows_each_retune():
    x, block = band(0).x, beamformer(2, listen="stations", sample_rate=192e3)
    tunings, former, expected = {0: 1e6, 250_000: 1090e6, 500_000: 7e6}, Beamformer.stations(2, 192e3), []
    for former.frequency, piece in zip(tunings.values(), np.split(x, list(tunings)[1:], axis=1), strict=True):
        expected.append(former.process(piece))
    y = Rig(x, block, tags=[tag(at, "rx_freq", frequency) for at, frequency in tunings.items()]).run()
    assert np.array_equal(y[: x.shape[1]], np.concatenate(expected))
    assert np.var(y[-100_000:]) < 0.3 * np.var(x[0])


def test_the_way_of_listening_and_the_width_change_while_it_runs():
    block = beamformer(2, listen="strongest", sample_rate=RATE)
    with Rig(band(0, rate=RATE).x, block, repeat=True) as rig:
        delays = []
        for change in ({"listen": "stations"}, {"station_width": 20e3}, {"listen": "main"}):
            block.configure(**change)
            rig.let_flow()
            delays.append(block.delay())
    assert delays == [6400, 6400, 0]


def test_a_bad_change_leaves_it_as_it_was():
    block = beamformer(2, listen="stations", sample_rate=RATE)
    for change in ({"station_width": 1e6}, {"sample_rate": None}, {"memory": 500}):
        with pytest.raises(ValueError, match=next(iter(change))):
            block.configure(**change)
    assert block.delay() == 6400
    with pytest.raises(ValueError, match="sample_rate"):
        beamformer(2, listen="stations")


def test_fftw_and_its_planner_are_left_to_gnu_radio():
    code = "import smcg; smcg.Beamformer.stations(2, 2e6); print('libfftw' in open('/proc/self/maps').read())"
    assert python("-c", code).stdout.strip() == "False"
