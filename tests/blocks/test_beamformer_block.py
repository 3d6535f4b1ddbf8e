import gc
import threading
import weakref

import numpy as np
import pytest

from bench import LOOK, gain_db, loss_db, recording, simulator, steering
from flowgraphs import Rig, blocks, gr, pmt, post, tag, wait_until
from smcg import Beamformer, Geometry, WidebandBeamformer
from smcg.blocks import array_source, beamformer
from smcg.simulation import Emitter, Simulator, sinr_db

X = simulator().generate(100_003)[0]


@pytest.mark.parametrize("direct", [True, False])
@pytest.mark.parametrize(("n", "most_items"), [(1, 10**6), (4_999, 7), (100_003, 10**6)])
def test_every_sample_comes_out_as_from_the_core(direct, n, most_items):
    block = beamformer(num_elements=5, angle=LOOK)
    assert block._direct
    block._direct = direct  # False goes through GNU Radio's own gateway and work()
    y = Rig(X[:, :n], block).run(most_items)
    assert np.array_equal(y.ravel(), Beamformer(steering()).process(X[:, :n]))


@pytest.mark.parametrize("m", [2, 64])
def test_the_smallest_and_largest_arrays(m):
    x = simulator(m).generate(3_000)[0]
    assert np.array_equal(Rig(x, beamformer(m, LOOK)).run(), Beamformer(steering(m)).process(x))


def test_settings_reach_the_core():
    settings = {"mode": "paper", "gamma": 2, "alpha": 200, "noise_power": 1}
    y = Rig(X[:, :3_000], beamformer(5, 20, 0.4, **settings)).run()
    assert np.array_equal(y, Beamformer(Geometry.ula(5, 0.4).steering(20), **settings).process(X[:, :3_000]))


def test_cleans_up_a_real_recording():
    data = recording("hhi16_time_qpsk")
    x, sent = data["x"], data["sent"]
    channel = np.linalg.lstsq(sent[:, :685].T, x[:, :685].T, rcond=None)[0][0]
    y = Rig(x, beamformer(geometry=Geometry.measured(channel))).run()
    assert sinr_db(y[-2000:], sent[0, -2000:]) > sinr_db(channel.conj() @ x, sent[0]) + 10


def test_a_second_run_goes_on_from_the_first():
    rig = Rig(X[:, :5_000], beamformer(5, LOOK))
    rig.run()
    for source in rig.sources:
        source.rewind()
    assert np.array_equal(rig.run(), Beamformer(steering()).process(np.tile(X[:, :5_000], 2)))


def test_survives_lock_and_unlock_and_still_holds_no_sample_back():
    top, block, first, extra = gr.top_block(), beamformer(5, LOOK), blocks.null_sink(8), blocks.vector_sink_c()
    # One source for all channels: GNU Radio can drop a call's output at lock(), which would put separate ones apart.
    source = array_source(5, [LOOK, -40, 50], [10, 30, 30], ["qpsk", "noise", "noise"])
    for port in range(5):
        top.connect((source, port), (block, port))
    top.connect(block, first)
    top.start()
    wait_until(lambda: first.nitems_read(0) > 100_000)
    top.lock()
    top.connect(block, extra)
    top.unlock()
    wait_until(lambda: extra.nitems_read(0) > 100_000)
    multiple = block.output_multiple()
    top.stop()
    top.wait()
    assert multiple == 1
    assert np.mean(np.abs(extra.data()) ** 2) == pytest.approx(10.2, rel=0.03)


def test_lives_as_long_as_its_flowgraph_and_no_longer():
    block = beamformer(5, LOOK)
    rig, alive = Rig(X[:, :100], block), weakref.ref(block)
    del block
    gc.collect()
    assert alive() is not None
    assert len(rig.run()) == 100
    del rig
    gc.collect()
    assert alive() is None


def test_setters_from_other_threads():
    block = beamformer(5, 0)

    def fiddle(sign):
        for step in range(40):
            block.set_angle(sign * step)
            block.set_freeze(step % 3 == 0)
            block.set_threshold_db(12) if step % 2 else block.set_update_rate(0.002)
            block.set_null_angles([70] * (step % 2))

    with Rig(X, block, repeat=True) as rig:
        threads = [threading.Thread(target=fiddle, args=(sign,)) for sign in (1, -1)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        block.configure(angle=LOOK, freeze=False, update_rate=None, null_angles=[])
        rig.let_flow()
    assert loss_db(simulator(), block.weights()) < 1


def test_nulls_change_while_running_and_impossible_ones_change_nothing(capfd):
    block = beamformer(5, LOOK, null_angles=[-15])
    with Rig(X, block, repeat=True) as rig:
        block.set_null_angles([75])
        block.set_protected_angles([-15])
        with pytest.raises(ValueError, match="at most 4"):
            block.set_null_angles([-70, -50, 30, 60])
        with pytest.raises(ValueError, match="null_angles: the array cannot tell 75 degrees"):
            block.configure(angle=75, freeze=True)
        assert not block.try_configure(angle=0, memory=1)
        rig.let_flow()
    assert "memory must be" in "".join(capfd.readouterr())
    assert block.angle() == LOOK
    assert gain_db(block.weights(), steering(5, 75)) < -80
    assert gain_db(block.weights(), steering(5, -15)) == pytest.approx(0, abs=1e-3)


def test_commands_as_dicts_and_as_pairs():
    block = beamformer(5, 0)
    with Rig(X, block, repeat=True) as rig:
        post(block, pmt.cons(pmt.intern("angle"), pmt.from_long(20)))
        wait_until(lambda: block.angle() == 20)
        post(block, pmt.cons(pmt.intern("null_angles"), pmt.init_f32vector(1, [75])))
        rig.let_flow()
        post(block, {"angle": LOOK, "freeze": True, "threshold_db": 12.0})
        wait_until(lambda: block.angle() == LOOK)
        updates = block.updates()
        rig.let_flow()
        assert block.updates() == updates > 0
        assert gain_db(block.weights(), steering(5, 75)) < -80
        post(block, pmt.cons(pmt.intern("reset"), pmt.from_long(1)))
        wait_until(lambda: block.updates() == 0)
        post(block, pmt.cons(pmt.intern("freeze"), pmt.from_long(0)))
        wait_until(block.updates)


def test_bad_messages_are_logged_and_ignored(capfd):
    bad = [
        7,
        "{} %s",
        [1, 2],
        {"angle": "x"},
        {"angle": np.nan},
        {"angle": 5, "trust": 9},
        {"self": 1},
        {"mode": "paper"},
    ]
    bad += [{"geometry": 3}, {"angle": 5, "freeze": "no"}, pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(4, 0))]
    block = beamformer(5, LOOK)
    with Rig(X, block, repeat=True) as rig:
        for message in bad:
            post(block, message)
        rig.let_flow()
        rig.let_flow()
    assert block.angle() == LOOK
    assert "".join(capfd.readouterr()).count("message ignored") == len(bad)


@pytest.mark.parametrize("most_items", [1_000, 10**6])
def test_reports(most_items, capfd):
    x = X.copy()
    x[3, 30_000:] = 0
    rig = Rig(x, beamformer(5, LOOK, update_rate=0.02, report_interval=25_000), ports=("weights", "status"))
    y, core = rig.run(most_items), Beamformer(steering(), update_rate=0.02)
    assert np.array_equal(y[:100_000], core.process(x[:, :100_000]))
    statuses = [pmt.to_python(message) for message in rig.received("status")]
    assert [status["offset"] for status in statuses] == [25_000, 50_000, 75_000, 100_000]
    assert [list(status["dead_channels"]) for status in statuses] == [[], [3], [3], [3]]
    assert np.array_equal(pmt.c32vector_elements(pmt.cdr(rig.received("weights")[-1])), core.weights)
    last = statuses[-1]
    assert last["update_rate"] == pytest.approx(0.02, rel=0.2)
    assert last["bound_db"] == pytest.approx(20 * np.log10(core.bound))
    assert last["input_power_db"] == pytest.approx(10 * np.log10(2011 * 4 / 5), abs=0.5)
    assert last["output_power_db"] == pytest.approx(10.1, abs=0.3)
    assert last["white_noise_gain_db"] == pytest.approx(-20 * np.log10(np.linalg.norm(core.weights)), abs=0.01)
    assert "".join(capfd.readouterr()).count("channel 3 is dead") == 1


def test_each_tag_comes_out_once_at_its_offset():
    shared = [tag(0, "rx_rate", 1e6), tag(70_000, "burst", 1), tag(70_000, "burst", 2), tag(100_002, "end", True)]
    rig = Rig(X, beamformer(5, LOOK), tags=dict.fromkeys(range(5), shared) | {3: [tag(0, "own", "x"), *shared]})
    rig.run()
    expected = [
        (0, "own", "x"),
        (0, "rx_rate", 1e6),
        (70_000, "burst", 1),
        (70_000, "burst", 2),
        (100_002, "end", True),
    ]
    assert sorted(rig.tags()) == expected


def test_a_changed_frequency_restarts_at_its_sample():
    tags = [
        tag(100, "rx_freq", 1e8),
        tag(5_000, "rx_freq", 1e8),
        tag(7_000, "rx_freq", "?"),
        tag(9_001, "rx_freq", 2e8),
    ]
    y = Rig(X[:, :12_000], beamformer(5, LOOK), tags=tags).run()
    parts = [Beamformer(steering()).process(part) for part in (X[:, :9_001], X[:, 9_001:12_000])]
    assert np.array_equal(y, np.concatenate(parts))


def test_frozen_weights_outlast_a_retune():
    block = beamformer(5, LOOK)
    Rig(X[:, :5_000], block).run()
    block.set_freeze(True)
    weights = block.weights()
    Rig(X[:, :100], block, tags=[tag(0, "rx_freq", 1e8), tag(50, "rx_freq", 2e8)]).run()
    assert np.array_equal(block.weights(), weights)
    block.set_freeze(False)
    assert block.updates() == 0


def test_krakensdr_tags_hold_it_while_the_data_is_not_valid():
    states = [(0, 4, False), (3_001, 4, True), (4_000, 2, False), (5_002, 4, False)]
    tags = [t for at, phase, noise in states for t in (tag(at, "phase_state", phase), tag(at, "noise_source", noise))]
    core = Beamformer(steering())
    parts = [core.process(X[:, :3_001])]
    core.freeze()
    parts.append(core.process(X[:, 3_001:5_002]))
    core.resume()
    parts.append(core.process(X[:, 5_002:8_000]))
    assert np.array_equal(Rig(X[:, :8_000], beamformer(5, LOOK), tags=tags).run(), np.concatenate(parts))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "num_elements or geometry"),
        ({"num_elements": 65}, "num_elements.*2 to 64"),
        ({"num_elements": 4, "angle": np.inf}, "angle.*degrees"),
        ({"num_elements": 4, "geometry": Geometry.ula(5)}, "geometry has 5 elements"),
        ({"num_elements": 4, "report_interval": 0}, "report_interval"),
        ({"geometry": Geometry.measured([1, 1, 1]), "null_angles": [3]}, "need the array's shape"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    assert issubclass(beamformer, gr.sync_block)
    with pytest.raises((TypeError, ValueError), match=words):
        beamformer(**arguments)


def last_status(x, block):
    rig = Rig(x, block, ports=["status"])
    rig.run()
    return pmt.to_python(rig.received("status")[-1])


def test_status_lists_the_sources(capfd):
    status = last_status(X, beamformer(5, LOOK))
    heard = np.array(sorted((each["angle"], each["power_db"], each["passed"]) for each in status["sources"]))
    assert heard[:, :2] == pytest.approx(np.array([(-40, 30), (10, 10), (50, 30)]), abs=1)
    assert heard[:, 2].tolist() == [False, True, False]
    assert not status["off_target"]
    assert "no source" not in "".join(capfd.readouterr())


def test_a_look_direction_with_no_source_is_logged_once(capfd):
    assert last_status(np.tile(X, 4), beamformer(5, -12))["off_target"]
    assert "".join(capfd.readouterr()).count("The nearest is at 10 degrees") == 1


def test_it_reports_the_angle_that_it_has_followed_to():
    block = beamformer(5, 0, follow=True)
    status = last_status(simulator(5, [Emitter(0, 15, move=(20, 600_000))]).generate(600_000)[0], block)
    assert status["angle"] == block.angle() == pytest.approx(19, abs=3)
    block.configure(follow=False, null_angles=[-50])
    assert block.angle() == status["angle"]
    block.set_angle(5)
    assert block.angle() == 5


@pytest.mark.parametrize(("listen", "make"), [("strongest", Beamformer.strongest), ("main", Beamformer.main_antenna)])
def test_listening_without_an_angle(listen, make):
    block = beamformer(5, listen=listen)
    rig = Rig(X, block, ports=["status"])
    assert np.array_equal(rig.run(), make(5).process(X))
    assert [each["angle"] for each in pmt.to_python(rig.received("status")[-1])["sources"]] == [None] * 3
    with pytest.raises(ValueError, match='angle needs listen="angle"'):
        block.set_angle(3)


ECHOED = simulator(2, (Emitter(LOOK, 10), Emitter(-40, 35, "noise", echoes=[(60, -15, 3)]))).generate(100_000)[0]


@pytest.mark.parametrize("most_items", [500, 10**6])
def test_with_subbands_tags_stay_on_their_samples(most_items):
    block, x = beamformer(2, LOOK, subbands=128), ECHOED.copy()
    x[:, 50_000] += 1000 * steering(2)
    rig = Rig(x, block, tags=[tag(50_000, "mark", 1)], ports=["weights"])
    y = rig.run(most_items)
    assert np.array_equal(y[: -block.delay()], WidebandBeamformer(steering(2)).process(x))
    assert rig.tags() == [(50_000 + block.delay(), "mark", 1)]
    assert abs(y[10_000:]).argmax() + 10_000 == 50_000 + block.delay()


@pytest.mark.parametrize("geometry", [Geometry.ula(6), Geometry.ula(6, 0.5 * 299.792458 / 100, frequency=100e6)])
@pytest.mark.filterwarnings("ignore::smcg.GratingLobeWarning")
def test_each_band_is_steered_at_its_own_frequency(geometry):
    block = beamformer(geometry=geometry, angle=40, subbands=16, sample_rate=50e6, frequency=100e6)
    ideal = np.transpose([Geometry.ula(6, 0.5 * (1 + f / 2)).steering(40) for f in np.fft.fftfreq(16)])
    assert np.allclose(block.weights(), ideal / 6, atol=1e-6)


@pytest.mark.parametrize("subbands", [1, 16])
def test_the_steering_follows_a_retune_and_keeps_the_offset(subbands):
    before, after = (Geometry.ula(4, 0.16, frequency=frequency) for frequency in (433e6, 915e6))
    block = beamformer(geometry=before, angle=50, null_angles=[0], subbands=subbands)
    x, sent = Simulator(after, [Emitter(50, 10), Emitter(-20, 30, "noise")]).generate(50_000)
    y = Rig(x, block, tags=[tag(0, "rx_freq", 413e6), tag(1_000, "rx_freq", 895e6)]).run()
    assert sinr_db(y[30_000 + block.delay() :], sent[0, 30_000:]) > 14
    w = block.weights().reshape(4, -1)[:, 0]
    assert (gain_db(w, after.steering(50)), block.angle()) == pytest.approx((0, 50), abs=0.1)


def test_it_says_once_that_a_krakensdr_is_not_calibrated(capfd):
    Rig(X[:, :1000], beamformer(5), tags=[tag(at, "phase_state", at % 3) for at in range(0, 1000, 100)]).run()
    assert "".join(capfd.readouterr()).count("phase_state is not 4") == 1


@pytest.mark.parametrize("taps", [1, 1020])
def test_few_samples_queue_for_a_slow_reader(taps):
    top, block, clock = gr.top_block(), beamformer(2), blocks.throttle(8, 48_000)
    for port in range(2):
        top.connect(blocks.vector_source_c(X[port], True), (block, port))
    clock.set_max_noutput_items(480)
    reader = blocks.moving_average_cc(taps, 1)
    top.connect(block, reader, clock, blocks.null_sink(8))
    top.start()
    wait_until(lambda: clock.nitems_read(0) > 30_000)
    queued = block.nitems_written(0) - reader.nitems_read(0)
    top.stop()
    top.wait()
    assert queued < 20_000  # 2,000 on an idle machine, and 65,536 or more without a limit


def test_a_reader_that_needs_many_samples_at_once_gets_them():
    top, block, sink = gr.top_block(), beamformer(5, LOOK), blocks.vector_sink_c(2**15)
    for port in range(5):
        top.connect(blocks.vector_source_c(X[port]), (block, port))
    top.connect(block, blocks.stream_to_vector(8, 2**15), sink)
    top.run()
    assert np.array_equal(sink.data(), Beamformer(steering()).process(X[:, : 3 * 2**15]))


def test_no_call_holds_two_batch_estimates_and_no_tag_is_lost_between_calls():
    block = beamformer(5, LOOK)
    process, estimates = block._process, [block._former.scene.version]
    block._process = lambda *arguments: (process(*arguments), estimates.append(block._former.scene.version))[0]
    offsets = [2**k + step for k in range(4, 16) for step in (-1, 1)] + [2**16]  # beside estimates, and at the last
    rig = Rig(X, block, tags=[tag(at, "mark", at) for at in offsets])
    assert np.array_equal(rig.run(), Beamformer(steering()).process(X))
    assert rig.tags() == [(at, "mark", at) for at in offsets]
    assert set(np.diff(estimates)) == {0, 2}  # an estimate adds 2
