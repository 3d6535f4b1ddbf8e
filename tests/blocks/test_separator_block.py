import numpy as np
import pytest

from bench import simulator
from flowgraphs import Rig, pmt, post, tag, wait_until
from smcg import Geometry, Separator
from smcg.blocks import beamformer, separator
from smcg.simulation import Emitter

X = simulator(4, [Emitter(-30, 20), Emitter(15, 15, "fm")]).generate(60_000)[0]


def test_it_gives_what_the_core_gives_with_tags_on_every_output_and_says_who_is_where():
    block = separator(geometry=Geometry.ula(4), outputs=3, sample_rate=48e3, report_interval=20_000)
    rig = Rig(X, block, tags=[tag(777, "mark", 1)], ports=["status"])
    assert np.array_equal(rig.run(), Separator(4, 3).process(X))
    assert [rig.tags(k) for k in range(3)] == [[(777, "mark", 1)]] * 3
    listed = pmt.to_python(rig.received("status")[1])["sources"]
    assert {round(source["angle"]): source["output"] for source in listed} == {-30: 0, 15: 1}
    assert block.sources()[2] is None


def test_bad_messages_change_nothing_and_good_ones_act():
    block = separator(4, 2)
    with Rig(X, block, repeat=True) as rig:
        for message in (3, {"angle": 1}, {"freeze": "perhaps"}, {"freeze": True}):
            post(block, message)
        wait_until(lambda: block._core.frozen)
        held = block.weights()
        rig.let_flow()
        assert np.array_equal(block.weights(), held)


def test_bursts_delay_their_tags_too():
    block = beamformer(4, listen="bursts", report_interval=20_000)
    rig = Rig(X, block, tags=[tag(777, "mark", 1)], ports=["status"])
    rig.run()
    assert rig.tags() == [(777 + block.delay(), "mark", 1)]
    assert pmt.to_python(rig.received("status")[0])["listen"] == "bursts"
    with pytest.raises(ValueError, match="burst"):
        beamformer(4, listen="bursts", subbands=128)


@pytest.mark.parametrize("listen", ["angle", "strongest", "main"])
def test_a_source_is_picked_by_its_number(listen):
    block, line = beamformer(4, -30 * (listen == "angle"), listen=listen), Geometry.ula(4)

    def passes_the_weaker():
        strong, weak = abs(block.weights().conj() @ line.steering([-30, 15]))
        return weak > 30 * strong

    with Rig(X, block, repeat=True) as rig:
        rig.let_flow()
        assert not passes_the_weaker()
        for number in (9, "two", 2):
            post(block, {"source": number})
        wait_until(passes_the_weaker)
        post(block, {"source": 0})
        wait_until(lambda: not passes_the_weaker())


def test_elevation_is_a_command():
    circle = Geometry.uca(5, 0.4)
    block = beamformer(geometry=circle, angle=30)
    block.configure(elevation=50)
    assert np.vdot(block.weights(), circle.steering(30, 50)) == pytest.approx(1, abs=1e-5)
