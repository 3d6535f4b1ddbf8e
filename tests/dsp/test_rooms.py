"""An angle indoors, where no source is a plane wave; and steering by a pilot."""

import numpy as np
import pytest

import census
import moving
from bench import gain_db, simulator, steering
from smcg import Beamformer, Geometry, WidebandBeamformer, find_pilot
from smcg._compute.jit import COMPILED
from smcg.simulation import Emitter, sinr_db
from waveforms import gaussian

N = 40_000
# Their matches with the aim at 0 degrees are 0.36, 0.17 and 0.04.
REFLECTED = np.array([[1.6, 0.2j, -0.3 + 0.9j, 0.8 - 0.4j], [1.5, -0.6, 0.5j, 0.7 - 1j], [0.3, -1.4, 1j, 0.3 - 1j]])
WAYS = {"plain": Beamformer, "subbands": WidebandBeamformer, "following": lambda a: Beamformer(a, follow=True)}


def heard(former, x, sent):
    y = former.process(np.hstack([x, x[:, : former.delay]]))[former.delay :]
    return sinr_db(y[N // 2 :], sent[N // 2 :])


def qpsk(rng, n=N):
    return 1j ** rng.integers(0, 4, n)


@pytest.mark.parametrize("jammer", [0, 30])
@pytest.mark.parametrize("room", range(2))
@pytest.mark.parametrize("way", WAYS)
def test_a_station_with_reflections_is_kept_and_a_jammer_still_nulled(way, room, jammer):
    rng = np.random.default_rng(room)
    sent = 10 * qpsk(rng)
    x = np.outer(REFLECTED[room], sent) + np.outer(jammer * steering(4, 35), gaussian(rng, N)) + gaussian(rng, 4, N)
    assert heard(WAYS[way](steering(4, 0)), x, sent) > 20  # of 26


@pytest.mark.parametrize("fading", [0, 3e-5])
@pytest.mark.parametrize("room", range(3))
def test_a_lone_station_is_never_under_delay_and_sum_even_while_it_moves(room, fading):
    rng = np.random.default_rng(room)
    h = REFLECTED[room, :, None] + 0.3 * np.outer(steering(4, -50), np.exp(2j * np.pi * fading * np.arange(N)))
    sent, former = 10 * qpsk(rng), Beamformer(steering(4, 0))
    x = h * sent + gaussian(rng, 4, N)
    pieces = [np.reshape(each[N // 2 :], (-1, 200)) for each in (former.process(x), x.sum(axis=0), sent)]
    ours, plain = (np.mean(list(map(sinr_db, each, pieces[2]))) for each in pieces[:2])
    assert ours > plain - 1


def test_there_is_no_cliff_as_the_aim_moves_off_a_lone_station():
    x, sent = simulator(4, [Emitter(0, 20)]).generate(N)
    for aim in range(0, 24, 2):
        assert heard(Beamformer(steering(4, aim)), x, sent[0]) > sinr_db(steering(4, aim).conj() @ x, sent[0]) - 0.5


@pytest.mark.parametrize("array", [Geometry.ula(4), Geometry.ula(8), Geometry.uca(5, 0.42)])
@pytest.mark.parametrize("angle", [-75, -48, 35, 60, 90])
def test_a_jammer_outside_the_beam_is_nulled_while_the_station_is_silent(array, angle):
    angle, rng = angle * (1 if array.span == (-90, 90) else 2), np.random.default_rng(0)
    former, m = Beamformer(array.steering(0)), array.num_elements
    response = array.steering(angle) * np.exp(0.04 * gaussian(rng, m))
    former.process(np.outer(response, 30 * gaussian(rng, N)) + gaussian(rng, m, N))
    assert gain_db(former.weights, response) < -40


def packets(rng, pilot, offset):
    """Like noise, so that nothing but the pilot tells them from a jammer."""
    sent = gaussian(rng, N // 2000, 2000)
    sent[:, : len(pilot)] = pilot
    return np.roll(sent.ravel(), 777) * np.exp(2j * np.pi * offset * np.arange(N))


@pytest.mark.parametrize("scale", [1e-6, 1e4])
@pytest.mark.parametrize(("jammer", "offset"), [(0, 0), (10, 0.002), (300, -0.0013)])
def test_a_pilot_finds_its_sender(jammer, offset, scale):
    rng = np.random.default_rng(jammer)
    sent = 10 * packets(rng, pilot := qpsk(rng, 128), offset)
    x = scale * (
        np.outer(REFLECTED[2], sent) + np.outer(jammer * steering(4, 0), gaussian(rng, N)) + gaussian(rng, 4, N)
    )
    found, former = find_pilot(x, pilot), Beamformer(steering(4, 0))
    # No pilot this short can show the part of the response that lies along a far stronger jammer's.
    ours, true = (each - each.mean() * (jammer > 100) for each in (found.steering, REFLECTED[2]))
    assert abs(np.vdot(ours, true)) / np.linalg.norm(ours) / np.linalg.norm(true) > 0.999
    assert found.power_db == pytest.approx(10 * np.log10(np.mean(abs(10 * scale * REFLECTED[2]) ** 2)), abs=0.5)
    former.listen_to(found)
    assert heard(former, x, sent) > 23


@pytest.mark.parametrize("kind", ["qpsk", "tone", "noise", "am", "fm"])
@pytest.mark.parametrize("repeats", [1, 4])
def test_no_pilot_is_found_where_none_was_sent(kind, repeats):
    x = simulator(4, [Emitter(10, 30, kind), Emitter(-40, 40, "fm", burst=(300, 5000))]).generate(N)[0]
    assert find_pilot(x, np.repeat(qpsk(np.random.default_rng(0), 128 // repeats), repeats)) is None


def test_silence_and_a_short_input_hold_no_pilot_and_a_bad_one_is_refused():
    assert find_pilot(np.zeros((2, 999), complex), np.ones(32)) is None
    assert find_pilot(np.ones((2, 9), complex), np.ones(32)) is None
    for pilot in (np.ones(8), np.zeros(32), np.ones((32, 2)), np.full(32, np.nan)):
        with pytest.raises(ValueError, match="pilot"):
            find_pilot(np.ones((2, 999), complex), pilot)


@pytest.mark.parametrize("mode", ["robust", "paper"])
def test_a_threshold_over_the_noise_suits_any_level(mode):
    x, sent = simulator(5, [Emitter(10, 0), Emitter(-40, 30, "noise")]).generate(N)
    formers = [Beamformer(steering(), mode, threshold_snr_db=13) for _ in range(2)]
    assert min(heard(former, x * scale, sent[0]) for former, scale in zip(formers, (2.0**-14, 1), strict=True)) > 5
    assert formers[0].bound * 2**14 == pytest.approx(formers[1].bound, rel=0.01)
    assert formers[1].bound == pytest.approx(10 ** (13 / 20) * np.linalg.norm(formers[1].weights), rel=0.2)


def test_a_fixed_threshold_works_as_published_too_and_takes_the_other_s_place():
    former = Beamformer(steering(), "paper", threshold_snr_db=20)
    former.configure(threshold_db=6)
    former.process(simulator().generate(5000)[0])
    assert former.bound == pytest.approx(10 ** (6 / 20)) and former.settings["threshold_snr_db"] is None


def test_with_a_threshold_only_changes_of_the_weights_count_as_updates():
    former, changes = Beamformer(steering(), threshold_db=-20), 0
    for piece in np.split(simulator().generate(N)[0], 400, axis=1):
        before = former.weights
        former.process(piece)
        changes += not np.array_equal(before, former.weights)
    assert 0 < former.updates < 100 and changes < 100  # every sample passes it


def test_a_jammer_at_the_beam_s_edge_does_not_cost_a_station_that_starts_late():
    ours, best, _ = census.wanted_changed(start=0.45)(80).make(80).figures()
    assert ours > best - 1


@pytest.mark.skipif(not COMPILED, reason="it is long")
@pytest.mark.parametrize("seed", [6, 11])
def test_a_poor_match_by_chance_does_not_keep_batch_estimates_frequent_in_a_fast_fade(seed):
    scene = moving.Air(4, [moving.STATION, moving.Path("ofdm", 35, 1e-4, 0)]).make(seed)
    former, estimates = scene.former(), set()
    for piece in np.split(scene.x, 16, axis=1) * 32:
        former.process(piece)
        estimates.add(former.scene.reviewed_at)
    assert len(estimates) <= 12
