import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench import JAMMED, LOOK, gain_db, loss_db, simulator, steering
from smcg import Beamformer
from smcg.simulation import Emitter


@given(seed=st.integers(0, 1000), m=st.integers(3, 12), share=st.floats(0, 1))
def test_constraints_hold_exactly_from_the_first_sample_on(seed, m, share):
    rng, count = np.random.default_rng(seed), 1 + int(share * (m - 2))
    vectors = np.exp(2j * np.pi * rng.random((count, m)))
    gains = rng.choice([0, 1, 0.5j], count)
    former = Beamformer(steering(m), constraints=list(zip(vectors, gains, strict=True)))
    for piece in np.split(simulator(m, seed=seed).generate(4_000)[0], [0, 5, 50, 500], axis=1):
        former.process(piece)
        assert np.abs(vectors @ former.weights.conj() - gains).max() < 1e-4
        assert np.vdot(former.weights, steering(m)) == pytest.approx(1, abs=1e-4)


def test_a_null_is_held_while_other_jammers_are_found():
    sim, former = simulator(8), Beamformer(steering(8), constraints=[(steering(8, -15), 0)])
    for _ in range(10):
        former.process(sim.generate(20_000)[0])
        assert gain_db(former.weights, steering(8, -15)) < -100
    assert loss_db(sim, former.weights) < 1


@pytest.mark.parametrize("errors", [{}, {"gain_error_db": 0.5, "phase_error_deg": 5}])
@pytest.mark.parametrize("friend_db", [0, 10, 25])
def test_a_source_in_a_protected_direction_comes_through(errors, friend_db):
    sim = simulator(8, [*JAMMED, Emitter(-15, friend_db)], **errors)
    former = Beamformer(steering(8), constraints=[(steering(8, -15), 1)])
    former.process(sim.generate(50_000)[0])
    gains = {t: gain_db(former.weights, sim.channel_gains * steering(8, t)) for t in (LOOK, -15, -40, 50)}
    assert abs(gains[LOOK]) < 1.5
    assert abs(gains[-15]) < 1.5
    assert max(gains[-40], gains[50]) < -30


def test_steering_keeps_the_constraints_unless_given_new_ones():
    former = Beamformer(steering(), constraints=[(steering(5, -15), 0)])
    former.process(simulator().generate(5_000)[0])
    former.steer(steering(5, 15))
    assert gain_db(former.weights, steering(5, -15)) < -100
    former.steer(steering(), [(steering(5, 70), 0)])
    assert gain_db(former.weights, steering(5, 70)) < -100 < gain_db(former.weights, steering(5, -15))


def test_a_null_survives_a_dead_channel():
    x, former = simulator(8).generate(30_000)[0], Beamformer(steering(8), constraints=[(steering(8, -15), 0)])
    x[3, 10_000:] = 0
    former.process(x)
    assert former.dead_channels == (3,)
    assert former.weights[3] == 0
    assert gain_db(former.weights, steering(8, -15)) < -100


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"constraints": [(steering(3, t), 0) for t in (-50, -20, 40)]}, "at most 2"),
        ({"constraints": [(2j * steering(3), 0)]}, r"constraints\[0\] is linearly dependent"),
        ({"constraints": [(steering(3, 40), 0), (steering(3, 140), 1)]}, r"constraints\[1\] is linearly dependent"),
        ({"constraints": [(steering(4), 0)]}, r"constraints\[0\] must be a vector of 3"),
        ({"constraints": [(steering(3, 40), 0)], "mode": "paper"}, 'need mode="robust"'),
    ],
)
def test_impossible_constraints_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        Beamformer(steering(3), **options)
