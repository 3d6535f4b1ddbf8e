"""Finding sources, following one, and listening without an angle."""

import numpy as np
import pytest

from bench import ERRORS, LOOK, recording, simulator, steering
from smcg import Beamformer, Geometry, Source, find_sources
from smcg._dsp.scanning import band
from smcg.simulation import Emitter, Simulator, sinr_db
from waveforms import gaussian

N = 60_000


def best_db(x, wanted):
    return sinr_db(np.linalg.lstsq(x.T.astype(complex), wanted, rcond=None)[0] @ x, wanted)


@pytest.mark.parametrize(
    ("geometry", "emitters"),
    [
        (Geometry.ula(2), [Emitter(25, 20)]),
        (Geometry.ula(2), [Emitter(-30, 25, "noise"), Emitter(20, 15, "fm")]),
        (Geometry.ula(5), [Emitter(-40, 30, "noise"), Emitter(50, 28, "noise"), Emitter(10, 10)]),
        (Geometry.ula(8), [Emitter(-20, 50, "noise"), Emitter(5, 10, "am"), Emitter(40, 0, "tone")]),
        (Geometry.uca(5, 0.4), [Emitter(179, 30, "fm"), Emitter(-70, 20, "noise"), Emitter(60, 10)]),
    ],
)
def test_count_order_angles_and_powers(geometry, emitters):
    found = find_sources(Simulator(geometry, emitters).generate(N)[0], geometry)
    assert [source.angle for source in found] == pytest.approx([each.angle for each in emitters], abs=1)
    assert [source.power_db for source in found] == pytest.approx([each.power_db for each in emitters], abs=1)


@pytest.mark.parametrize("n", [200, N])
@pytest.mark.parametrize("m", [2, 3, 5, 16])
@pytest.mark.parametrize("spread_db", [0, 30])
def test_noise_alone_gives_none(m, n, spread_db):
    x = gaussian(np.random.default_rng(m), m, n) * 10 ** (np.linspace(0, spread_db, m)[:, None] / 20)
    assert find_sources(x) == []


def test_silence_a_dead_channel_and_bad_samples():
    assert find_sources(np.zeros((4, 1000), complex)) == []
    x = simulator().generate(N)[0]
    x[2], x[0, 5] = 0, np.nan
    assert sorted(source.angle for source in find_sources(x, Geometry.ula(5))) == pytest.approx([-40, 10, 50], abs=1)


def test_a_rare_burst_is_found_and_its_power_is_the_mean():
    x = simulator(4, [Emitter(-40, 20, "noise"), Emitter(LOOK, 30, burst=(200, 10**6))]).generate(400_000)[0]
    assert [source.power_db for source in find_sources(x)] == pytest.approx([20, -3], abs=1)


def test_each_source_can_be_listened_to_with_no_calibration():
    emitters = [Emitter(-40, 30, "noise"), Emitter(50, 20, "fm"), Emitter(LOOK, 10)]
    x, sent = simulator(5, emitters, gain_error_db=2, phase_error_deg=180).generate(N)
    for source, wanted in zip(find_sources(x), sent[:, N // 2 :], strict=True):
        assert source.angle is None
        y = Beamformer(source.steering).process(x)[N // 2 :]
        assert sinr_db(y, wanted) > min(best_db(x[:, N // 2 :], wanted), 30) - 1


def test_a_found_source_takes_in_an_echo_stronger_than_the_direct_path():
    x, sent = simulator(5, [Emitter(LOOK, 10), Emitter(50, 30, "noise")]).generate(N)
    x += (2j * 10**0.5 * np.outer(steering(5, -30), sent[0])).astype(np.complex64)
    by_angle, by_source = (Beamformer(a).process(x)[N // 2 :] for a in (steering(), find_sources(x)[1].steering))
    assert sinr_db(by_angle, sent[0, N // 2 :]) > best_db(x, sent[0]) - 1
    assert sinr_db(by_source, sent[0, N // 2 :]) > best_db(x, sent[0]) - 0.5


@pytest.mark.parametrize("name", ["hhi16_time_qpsk", "hhi16_ofdm_qpsk"])
def test_six_real_transmitters_unaided(name):
    data = recording(name)
    outputs = [Beamformer(source.steering).process(data["x"])[-2000:] for source in find_sources(data["x"])]
    assert 6 <= len(outputs) <= 8
    assert np.mean([max(sinr_db(y, sent[-2000:]) for y in outputs) for sent in data["sent"]]) > 19


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: find_sources(np.ones((4, 20), complex)), "at least 64 samples"),
        (lambda: find_sources(np.ones((4, 100))), "complex samples"),
        (lambda: find_sources(np.ones((4, 100), complex), Geometry.ula(5)), r"shape \(5, n\)"),
        (lambda: find_sources(np.ones((4, 100), complex), 4), "geometry must be"),
        (lambda: Beamformer(steering(), "paper", follow=True), "follow needs"),
        (lambda: Beamformer(steering(), follow="yes"), "follow must be"),
        (lambda: Beamformer.strongest(1), "num_elements"),
        (lambda: Beamformer.main_antenna(5).steer(steering()), "needs a look direction"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()


def followed(emitters, n=1_000_000):
    sim, former = simulator(5, emitters, **ERRORS), Beamformer(steering(5, emitters[0].angle), follow=True)
    for _ in range(n // 50_000):
        x, sent = sim.generate(50_000)
        y = former.process(x)
    return sinr_db(y[-5_000:], sent[0, -5_000:]), former


@pytest.mark.parametrize("burst", [None, (40_000, 192_000)])
def test_it_follows_a_source_through_gaps(burst):
    sinr, former = followed([Emitter(0, 15, burst=burst, move=(30, 10**6)), Emitter(-40, 35, "noise")])
    assert sinr > 20
    former.reset()
    assert np.array_equal(former.steering, steering(5, 0))


@pytest.mark.parametrize("jammer_db", [15, 35])
@pytest.mark.parametrize("burst", [None, (100_000, 900_000)])
def test_it_does_not_leave_with_a_jammer_that_passes_by(burst, jammer_db):
    assert followed([Emitter(0, 15, "fm", burst), Emitter(-30, jammer_db, "noise", move=(30, 10**6))])[0] > 19


@pytest.mark.parametrize(
    "make",
    [lambda: Beamformer(steering(), follow=True), lambda: Beamformer.strongest(5), lambda: Beamformer.main_antenna(5)],
)
def test_the_output_does_not_depend_on_how_the_stream_is_cut(make):
    x, former = simulator(5, [Emitter(LOOK, 20, move=(20, N)), Emitter(-40, 10)]).generate(N)[0], make()
    pieces = np.split(x, np.sort(np.random.default_rng(0).integers(0, N, 30)), axis=1)
    assert np.array_equal(np.concatenate([former.process(piece) for piece in pieces]), make().process(x))


LEVELS = [(0, 0), (0, -30), (-30, 0)]


def uncalibrated(m, emitters, levels_db, seed):
    x, sent = simulator(m, emitters, seed=seed, phase_error_deg=180).generate(N)
    return x * 10 ** (np.linspace(*levels_db, m, dtype=np.float32)[:, None] / 20), sent


@pytest.mark.parametrize("levels_db", LEVELS)
@pytest.mark.parametrize(
    ("m", "emitters"),
    [
        (2, [Emitter(20, 5, "noise")]),
        (2, [Emitter(20, 20, "fm"), Emitter(-30, 12, "noise")]),
        (4, [Emitter(20, 0)]),
        (5, [Emitter(20, 20), Emitter(-30, 15, "fm"), Emitter(60, 10, "noise")]),
    ],
)
def test_the_strongest_source(m, emitters, levels_db):
    x, sent = uncalibrated(m, emitters, levels_db, seed=m)
    y = Beamformer.strongest(m).process(x)
    assert sinr_db(y[N // 4 :], sent[0, N // 4 :]) > best_db(x, sent[0]) - 0.5


@pytest.mark.parametrize("waveform", ["qpsk", "fm"])
def test_diversity_with_one_poor_antenna(waveform):
    sent = simulator(2, [Emitter(0, 0, waveform)]).generate(N)[1][0]
    x = np.outer([0.1j, 3], sent) + gaussian(np.random.default_rng(0), 2, N)
    assert sinr_db(Beamformer.strongest(2).process(x)[N // 2 :], sent[N // 2 :]) > best_db(x, sent) - 0.5


@pytest.mark.parametrize("levels_db", LEVELS)
@pytest.mark.parametrize(("m", "station_db"), [(2, 25), (2, -20), (4, 10)])
def test_the_main_antenna_less_what_the_others_hear(m, station_db, levels_db):
    x = uncalibrated(m, [Emitter(50, 40, "noise"), Emitter(-20, 30, "fm")][: m // 2], levels_db, seed=m)[0]
    x[0] += 10 ** ((station_db + levels_db[0]) / 20) * simulator(2, [Emitter(0, 0, "am")]).generate(N)[1][0]
    former, late = Beamformer.main_antenna(m), x[:, N // 2 :].astype(complex)
    y, least = former.process(x)[N // 2 :], late[0] - np.linalg.lstsq(late[1:].T, late[0], rcond=None)[0] @ late[1:]
    assert former.weights[0] == pytest.approx(1)
    assert np.mean(abs(y - least) ** 2) < 0.1 * 10 ** (levels_db[0] / 10)  # a tenth of the main antenna's own noise


def test_a_blend_of_two_known_sources_is_not_a_third():
    array = Geometry.ula(4)
    known = [Source(array.steering(angle), 0, angle) for angle in (-30, 30)]
    blend = Source((known[0].steering + known[1].steering) / 2**0.5, -20, None)
    assert not band._shows_more([*known, blend], known, [], False)
    assert band._shows_more([*known, Source(array.steering(0), -20, 0)], known, [], False)
