import numpy as np
import pytest

from airwaves import band
from bench import python
from flowgraphs import Rig, pmt, tag
from smcg import Beamformer
from smcg.blocks import beamformer

RATE = 48_000


def test_the_block_gives_what_the_core_does_with_its_tags_and_reports():
    x, block = band(0, rate=RATE).x, beamformer(2, listen="stations", sample_rate=RATE, report_interval=RATE)
    rig = Rig(x, block, tags=[tag(100, "mark", 1)], ports=["status"])
    assert np.array_equal(rig.run(), Beamformer.stations(2, RATE).process(x))
    assert rig.tags() == [(100 + block.delay(), "mark", 1)]
    assert pmt.to_python(rig.received("status")[0])["listen"] == "stations"


def test_the_way_of_listening_and_the_width_change_while_it_runs():
    block = beamformer(2, listen="strongest", sample_rate=RATE)
    with Rig(band(0, rate=RATE).x, block, repeat=True) as rig:
        delays = []
        for change in ({"listen": "stations"}, {"station_width": 20e3}, {"listen": "main"}):
            block.configure(**change)
            rig.let_flow()
            delays.append(block.delay())
    assert delays == [6400, 1600, 0]


def test_a_bad_change_leaves_it_as_it_was():
    block = beamformer(2, listen="stations", sample_rate=RATE)
    for change in ({"station_width": 1e6}, {"sample_rate": None}, {"memory": 500}):
        with pytest.raises(ValueError, match=next(iter(change))):
            block.configure(**change)
    assert block.delay() == 6400
    with pytest.raises(ValueError, match="sample_rate"):
        beamformer(2, listen="stations")


def test_gnu_radio_s_own_fft_plans_stay_valid(tmp_path):
    theirs = "from gnuradio import fft; fft.fft_vcc(64, True, [])"
    ours = "from smcg._compute import fft, memory; fft.transform(memory.spaced_rows(1, 64))"
    printed = [python("-c", code, env={"HOME": str(tmp_path)}) for code in (theirs, f"{ours}; {theirs}")]
    assert all(not done.returncode and "wisdom" not in done.stdout + done.stderr for done in printed)
