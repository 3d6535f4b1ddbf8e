import numpy as np
import pytest

from airwaves import band
from bench import python
from flowgraphs import Rig, pmt, tag
from smcg import Beamformer
from smcg.blocks import beamformer

RATE = 48_000


def test_the_block_gives_what_the_core_does_with_its_tags_and_reports():
    x, block = (
        band(0, rate=RATE).x,
        beamformer(2, listen="stations", sample_rate=RATE, station_width=10e3, report_interval=RATE),
    )
    rig = Rig(x, block, tags=[tag(100, "mark", 1)], ports=["status"])
    assert np.array_equal(rig.run(), Beamformer.stations(2, RATE, station_width=10e3).process(x))
    assert rig.tags() == [(100 + block.delay(), "mark", 1)]
    assert pmt.to_python(rig.received("status")[0])["listen"] == "stations"


def test_it_takes_its_frequency_from_tags_and_follows_each_retune():
    x, block = band(0).x, beamformer(2, listen="stations", sample_rate=192e3)
    tunings, former, expected = {0: 1e6, 250_000: 1090e6, 500_000: 7e6}, Beamformer.stations(2, 192e3), []
    for former.frequency, piece in zip(tunings.values(), np.split(x, list(tunings)[1:], axis=1), strict=True):
        expected.append(former.process(piece))
    y = Rig(x, block, tags=[tag(at, "rx_freq", frequency) for at, frequency in tunings.items()]).run()
    assert np.array_equal(y, np.concatenate(expected))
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
