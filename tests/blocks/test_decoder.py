"""Packets through a flowgraph and a real decoder."""

import shutil

import numpy as np
import pytest

import traffic
from decoders import LOOK, Air, decoded
from flowgraphs import Rig, blocks, gr
from smcg.blocks import beamformer, separator

pytestmark = pytest.mark.skipif(
    not shutil.which("atest"), reason="needs Dire Wolf's atest, which scripts/test installs"
)
COUNT = 10


@pytest.mark.parametrize(
    ("air", "aim", "least", "most_alone"),
    [
        (Air(2, 15, doppler=10), {"listen": "strongest"}, 8, 5),
        (Air(4, 0, idle=10), {"listen": "strongest"}, 9, 2),
        (Air(4, 10, jammer_db=30, jammer_doppler=1), {"angle": LOOK}, 8, 0),
    ],
)
def test_it_decodes_what_one_antenna_cannot(air, aim, least, most_alone, tmp_path):
    x, top, block, sink = air.make(0, COUNT), gr.top_block(), beamformer(air.m, **aim), blocks.vector_sink_c()
    for port, channel in enumerate(x):
        channel.tofile(path := tmp_path / f"{port}.cf32")
        top.connect(blocks.file_source(gr.sizeof_gr_complex, str(path)), (block, port))
    top.connect(block, sink)
    top.run()
    assert decoded(np.array(sink.data())) >= least
    assert decoded(x[0]) <= most_alone


def test_every_burst_decodes_stations_on_all_sides():
    x = traffic.stations(0, COUNT)
    assert decoded(Rig(x, beamformer(4, listen="bursts")).run()) >= 9 > decoded(x[0])


def test_both_of_two_colliding_packets_are_decoded():
    x = traffic.collisions(0, COUNT)
    assert sum(map(decoded, Rig(x, separator(4, 2)).run())) >= 9
    assert decoded(x[0]) <= 5
