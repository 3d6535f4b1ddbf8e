"""Scenes that fade and move, with nothing set."""

import dataclasses

import numpy as np
import pytest

import census
from bench import ERRORS, JAMMED, LOOK, gain_db, recording, simulator, steering
from faults import FAULTS
from moving import FADES, STATION, Air, Path, mean_db
from smcg import Beamformer, WidebandBeamformer, find_sources
from smcg.simulation import Emitter, sinr_db
from waveforms import gaussian, waveform

N = 2**16
FADING_JAMMER = Air(4, [STATION, Path("ofdm", 35, 2e-5, 0.9)])
SCENES = {  # and the most that may be lost against the weights that are right at each moment
    "a jammer fades": (FADING_JAMMER, 2),
    "two jammers fade": (Air(5, [STATION, Path("fm", 30, 1e-5, 0), Path("ofdm", 35, 2e-5, 0)]), 3.5),
    "jammers take turns": (Air(4, [STATION, Path("ofdm", 35, turn=5000)]), 4.5),
    "the signal fades": (Air(4, [Path("psk", 15, 1e-5, 0.9), Path("ofdm", 35)]), 2),
    "diversity": (Air(2, [Path("psk", 12, 1e-4, 0)], "strongest"), 0.5),
    "diversity over a jammer": (Air(3, [Path("fm", 25, 1e-5, 0), Path("ofdm", 12)], "strongest"), 2),
}
MOVING = (Emitter(LOOK, 10), Emitter(-40, 35, "noise", fading=(2e-5, 0.8)))


@pytest.mark.parametrize("name", SCENES)
def test_it_stays_near_the_weights_that_are_right_at_each_moment(name):
    air, most = SCENES[name]
    assert np.mean([mean_db(scene.ideal) - scene.ours_db() for scene in (air.make(k, N) for k in range(2))]) < most


@pytest.mark.parametrize("jammers", [[], [Path("ofdm", 5)]], ids=["alone", "over a jammer"])
def test_two_antennas_are_weighed_rightly_however_deep_a_fade_they_start_in(jammers):
    scenes = [Air(2, [Path("psk", 15, 8e-6, 0), *jammers], "strongest").make(k, 2 * N) for k in range(9)]
    assert max(mean_db(scene.ideal) - scene.ours_db() for scene in scenes) < 1


def test_power_inversion_keeps_up_with_the_best_block_length():
    scenes = [Air(4, [Path("qpsk", -8), Path("ofdm", 40, 2e-5, 0.8)], "main").make(k, N) for k in range(4)]
    assert np.mean([scene.ours_db() - scene.rival_db() for scene in scenes]) > -1


@pytest.mark.parametrize(("air", "cost_db"), [(FADING_JAMMER, 3.5), (SCENES["diversity"][0], 0.5)])
def test_subbands_track_too(air, cost_db):
    """Each band learns from its own share of the samples, which costs something where all fade alike."""
    scene = air.make(0, 2 * N)
    former = scene.former(WidebandBeamformer)
    y = former.process(np.hstack([scene.x, scene.x[:, : former.delay]]))[former.delay :]
    assert scene.sinr_db(y) > scene.ours_db() - cost_db


@pytest.mark.parametrize("settings", [{"update_rate": 0.001}, {"update_rate": 0.3}, {"memory": 100}, {"trust": 0.7}])
def test_settings_do_not_spoil_it(settings):
    scene = FADING_JAMMER.make(0, N)
    assert scene.ours_db(**settings) > scene.ours_db() - 0.5


def test_a_fixed_bound_tracks_from_the_samples_that_pass_it():
    scene = FADING_JAMMER.make(0, N)
    assert scene.ours_db(threshold_db=12) > scene.plain_db() + 15


@pytest.mark.parametrize("kind", [Beamformer, WidebandBeamformer])
@pytest.mark.parametrize("listen", ["angle", "strongest", "main"])
def test_the_output_does_not_depend_on_how_the_stream_is_cut(kind, listen):
    scene = Air(3, [Path("psk", 20, 5e-5, 0.9), Path("ofdm", 15, turn=7000)], listen).make(0, N)
    former, cuts = scene.former(kind), np.sort(np.random.default_rng(0).integers(1, N, 300))
    pieces = [former.process(piece) for piece in np.split(scene.x, cuts, axis=1)]
    assert np.array_equal(np.concatenate(pieces), scene.former(kind).process(scene.x))


def test_constraints_hold_while_it_tracks_and_is_steered():
    null, protected = steering(5, 60), steering(5, -10)
    sim, former = simulator(5, MOVING), Beamformer(steering(), gamma=2j, constraints=[(null, 0), (protected, 1)])
    for k in range(30):
        former.process(sim.generate(1000)[0])
        if k == 20:
            former.steer(steering(5, LOOK + 3))
        gains = former.weights.astype(complex).conj() @ np.transpose([former.steering, null, protected])
        assert np.allclose(gains, [2j, 0, 1], atol=1e-5)
    assert former.scene.moving


def test_it_holds_its_weights_again_once_the_scene_is_still():
    sim, former = simulator(5, MOVING), Beamformer(steering())
    scenes = []
    for _ in range(8):
        former.process(sim.generate(5_000)[0])
        scenes.append(former.scene)
    assert any(scene.moving for scene in scenes)
    assert not scenes[-1].off_target
    sim.set_emitters(JAMMED)
    former.process(sim.generate(500_000)[0])
    weights, updates = former.weights, former.updates
    former.process(sim.generate(20_000)[0])
    assert not former.scene.moving
    assert former.updates - updates < 20
    assert sim.sinr_db(weights) > sim.sinr_db(sim.optimum_weights()) - 0.3


def test_the_wanted_signal_s_gain_never_jumps():
    sim, former, gains = simulator(5, MOVING, **ERRORS), Beamformer(steering(5, LOOK + 2)), []
    former.process(sim.generate(5000)[0])
    for emitters in (MOVING, (MOVING[0], Emitter(-40, 35, "noise"))):
        sim.set_emitters(emitters)
        for piece in np.split(sim.generate(48_000)[0], 1500, axis=1):
            former.process(piece)
            gains.append(np.vdot(former.weights, sim.channel_gains * steering()))
    assert abs(np.diff(gains) / gains[1:]).max() < 0.03


def test_a_signal_that_fades_away_from_the_steering_vector_is_found_again():
    rng, t = np.random.default_rng(0), np.arange(N)
    angles, sent = np.interp(t, [0, 10_000, 20_000, 30_000], [0, 0, 30, 0]), waveform(rng, "ofdm", N)
    y = Beamformer(steering(4, 0)).process(18 * steering(4, angles) * sent + gaussian(rng, 4, N))
    assert sinr_db(y[-10_000:], sent[-10_000:]) > 28


@pytest.mark.parametrize("db", [-10, 6])
def test_a_step_in_one_channel_s_gain(db):
    x, sent = simulator(4, JAMMED[:2]).generate(2 * N)
    x[1, 40_000:] *= 10 ** (db / 20)
    y = Beamformer(steering(4)).process(x)
    assert sinr_db(y[41_000:44_000], sent[0, 41_000:44_000]) > 12
    assert sinr_db(y[-10_000:], sent[0, -10_000:]) > 15


@pytest.mark.parametrize("seed", range(3))
def test_one_carrier_does_not_cancel_another_on_its_frequency(seed):
    rng, n = np.random.default_rng(seed), 2**18
    station, jammer = (1 + 0.3 * np.sqrt(2) * waveform(rng, "narrow", n, 0.15).real for _ in "ab")
    station = station * np.exp(2j * np.pi * (1e-5 * np.arange(n) + rng.random()))
    x = np.outer(5 * steering(2, -6), station) + np.outer(100 * steering(2, 23), jammer) + gaussian(rng, 2, n)
    y = Beamformer(find_sources(x)[-1].steering).process(x)
    assert sinr_db(y[n // 2 :], station[n // 2 :]) > 11


@pytest.mark.parametrize("seed", [7, 20, 53, 66])  # in which the tracker starts, and cancels one carrier with the other
def test_the_beat_of_two_carriers_is_not_chased_for_long(seed):
    rng, n = np.random.default_rng(seed), 2 * N
    station, jammer = (waveform(rng, "am", n, 0.003) for _ in "ab")
    jammer = jammer * np.exp(2j * np.pi * (1e-4 * np.arange(n) + rng.random()))
    x = np.outer(10 * steering(4, 12), station) + np.outer(32 * steering(4, rng.uniform(-70, -20)), jammer)
    y = Beamformer(steering(4)).process(x * np.exp(0.1 * gaussian(rng, 4, 1)) + gaussian(rng, 4, n))
    assert sinr_db(y[-N // 4 :], station[-N // 4 :]) > 15


def test_what_skewed_channels_leave_of_a_jammer_is_seldom_taken_for_the_signal_or_its_echo():
    assert sum(loss_with_skewed_channels_db(seed) > 1.5 for seed in range(12)) <= 3


def loss_with_skewed_channels_db(seed):
    rng, n = np.random.default_rng(seed), 2**17
    sent, jammer = waveform(rng, "noise", n), waveform(rng, "narrow", n, 0.8)
    x = np.outer(3.2 * steering(4), sent) + np.outer(316 * steering(4, -40), jammer)
    skew = np.exp(-2j * np.pi * np.outer([0, 0.3, -0.2, 0.45], np.fft.fftfreq(n)))
    x = np.fft.ifft(np.fft.fft(x) * skew) + gaussian(rng, 4, n)
    ours, mvdr = Beamformer(steering(4)).process(x), np.linalg.solve(x @ x.conj().T, steering(4)).conj() @ x
    return sinr_db(mvdr, sent) - sinr_db(ours[n // 2 :], sent[n // 2 :])


def test_narrow_signals_on_one_frequency_are_not_taken_for_movement():
    scene = census.Air(4, [census.Source("fm", 15, 0.005), census.Source("fm", 30, 0.005)]).make(0, N)
    former = Beamformer(scene.steering)
    assert scene.sinr_db(former.process(scene.x)) > 18
    assert not former.scene.moving


def test_real_16_qam():
    data = recording("hhi16_ofdm_qam16")
    x, sent = data["x"], data["sent"]
    responses = np.linalg.lstsq(sent[:, :685].T, x[:, :685].T, rcond=None)[0]
    outputs = [Beamformer(response).process(x) for response in responses]
    assert np.mean([sinr_db(y[-2000:], s[-2000:]) for y, s in zip(outputs, sent, strict=True)]) > 24


def test_the_scene_names_the_sources_and_what_is_done_with_them():
    former = Beamformer(steering())
    before = former.scene
    former.process(simulator().generate(20_000)[0])
    scene = former.scene
    assert before.sources() == []
    assert scene.version != before.version
    assert [passed for _, passed in scene.sources()] == [False, False, True]
    assert [source.power_db for source, _ in scene.sources()] == pytest.approx([30, 30, 10], abs=2)
    assert not scene.moving
    assert not scene.off_target
    assert Beamformer(steering(), "paper").scene.sources() == []


def test_steering_by_none_changes_only_the_constraints():
    former = Beamformer(steering())
    former.steer(None, [(steering(5, 50), 0)])
    assert np.array_equal(former.steering, steering())
    assert gain_db(former.weights, steering(5, 50)) < -100


@pytest.mark.parametrize("listen", ["angle", "strongest"])
@pytest.mark.parametrize("name", ["huge sample", "huge burst", "60 dB down", "clipping that ends"])
def test_it_recovers_from_a_fault_while_it_tracks(name, listen):
    air = FADING_JAMMER if listen == "angle" else Air(4, [Path("psk", 12, 2e-5, 0)], listen)
    scene = air.make(0, 2 * N)
    x = scene.x.copy()
    FAULTS[name](x)
    late = scene._replace(wanted=scene.wanted[-(2**14) :])
    healthy, faulty = (late.sinr_db(scene.former().process(each)[-(2**14) :]) for each in (scene.x, x))
    assert faulty > healthy - 1


def test_a_slow_drift_does_not_cost_the_null_on_a_jammer_weaker_than_the_signal():
    sources = [census.Source("psk", 25), census.Source("ofdm", 20), census.Source("fm", 45)]
    assert census.Air(4, sources, drift=10).make(0, 2**21).figures()[0] > 19


@pytest.mark.parametrize(("seed", "least"), [(0, 23.5), (3, 18), (4, 22.5)])
def test_batch_estimates_keep_up_with_a_drift_that_the_tracker_cannot_null_deeply(seed, least):
    sources = [census.Source("fm", 20), census.Source("ofdm", 20, 0.4)]
    assert census.Air(4, sources, drift=20).make(seed, 2**20).figures()[0] > least


def test_false_alarms_in_a_still_scene_do_not_pass_for_a_drift():
    scene = dataclasses.replace(census.ordinary(16), m=5).make(16, 2**19)
    former, estimates = Beamformer(scene.steering), set()
    for k, piece in enumerate(16 * np.split(scene.x, 8, axis=1)):
        former.process(piece)
        estimates |= {former.scene.reviewed_at} if k >= 64 else set()
    assert len(estimates) < 16  # a drift would get 32


def test_a_signal_that_fades_with_no_direct_path_is_reported_as_off_target():
    former = Beamformer(steering(8))
    former.process(simulator(8, [Emitter(LOOK, 20, fading=(1e-4, 0))]).generate(2 * N)[0])
    assert former.scene.moving
    assert former.scene.off_target


def test_a_jammer_that_fades_past_the_look_direction_does_not_draw_the_beam_away():
    scene = FADES["A 35 dB jammer, 4 antennas"](5e-6).make(1)
    assert scene.ours_db() > scene.rival_db() - 3
