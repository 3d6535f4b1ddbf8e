"""The default mode, through the NumPy interface."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench import ERRORS, JAMMED, LOOK, gain_db, loss_db, recording, simulator, steering
from smcg import Beamformer, Geometry
from smcg.simulation import Emitter, Simulator, sinr_db

MODES = [{}, {"mode": "paper", "noise_power": 1.0}, {"mode": "paper"}]


def trained(sim, n=30_000, **options):
    former = Beamformer(steering(len(sim.channel_gains)), **options)
    former.process(sim.generate(n)[0])
    return former


@pytest.mark.parametrize(
    ("m", "emitters", "errors", "most_loss"),
    [
        (2, JAMMED[:2], {}, 0.5),
        (5, JAMMED, {}, 0.5),
        (5, JAMMED, ERRORS, 0.5),
        (16, JAMMED, ERRORS, 0.7),
        (64, JAMMED, ERRORS, 1.5),
        (5, [Emitter(LOOK + 2, 25), *JAMMED[1:]], ERRORS, 2.0),
        (5, [Emitter(LOOK + 2, 10, "noise"), *JAMMED[1:]], ERRORS, 1.0),
        (5, [Emitter(LOOK, -10), Emitter(-40, 50, "tone"), Emitter(50, 50, "bpsk")], {}, 0.5),
        (5, [Emitter(LOOK, 20), Emitter(-40, 10, "noise")], ERRORS, 1.0),
        (8, JAMMED, {"gain_error_db": 1, "phase_error_deg": 35}, 1.0),
    ],
)
def test_comes_close_to_the_optimum_with_nothing_set(m, emitters, errors, most_loss):
    sims = [simulator(m, emitters, seed=seed, **errors) for seed in range(3)]
    formers = [trained(sim, 100_000) for sim in sims]
    assert np.mean([loss_db(sim, former.weights) for sim, former in zip(sims, formers, strict=True)]) < most_loss
    assert max(former.updates for former in formers) < 2_000


@pytest.mark.parametrize("scale", [1e-12, 1e-6, 1e4, 1e12])
def test_the_input_scale_does_not_matter(scale):
    sim, former = simulator(), Beamformer(steering())
    former.process(scale * sim.generate(30_000)[0])
    assert loss_db(sim, former.weights) < 0.5


@pytest.mark.parametrize("options", MODES)
def test_each_output_uses_the_weights_from_before_its_sample(options):
    former = Beamformer(steering(), **options)
    for r in simulator().generate(400)[0].T:
        before, y = former.weights, former.process(r[:, None])
        assert y.dtype == np.complex64
        assert y[0] == pytest.approx(np.vdot(before, r), abs=1e-4)
    assert former.updates > 0


@pytest.mark.parametrize("options", MODES)
@given(cuts=st.lists(st.integers(0, 6_000), max_size=12), m=st.integers(2, 9))
def test_the_output_does_not_depend_on_how_the_stream_is_cut(options, cuts, m):
    x = simulator(m, [Emitter(LOOK, 0), Emitter(-40, 20)]).generate(6_000)[0]
    x[1, 3_000] = np.nan
    whole, former = Beamformer(steering(m), **options).process(x), Beamformer(steering(m), **options)
    pieces = [former.process(piece) for piece in np.split(x, sorted(cuts), axis=1)]
    assert np.array_equal(np.concatenate(pieces), whole)


def test_any_memory_layout_and_precision_gives_the_same_output():
    x = simulator().generate(2_000)[0]
    expected = Beamformer(steering()).process(x)
    read_only = x.copy()
    read_only.flags.writeable = False
    for same in (x.astype(complex), np.asfortranarray(x), x.astype(">c8"), x[::-1].copy()[::-1], read_only, list(x)):
        assert np.array_equal(Beamformer(steering()).process(same), expected)


@pytest.mark.parametrize("options", MODES)
def test_reset_forgets_everything(options):
    x, former = simulator().generate(5_000)[0], Beamformer(steering(), **options)
    first = former.process(x)
    former.reset()
    assert former.updates == 0
    assert np.allclose(former.weights, steering() / 5)
    assert np.array_equal(former.process(x), first)


@pytest.mark.parametrize("options", MODES)
def test_freezing_holds_the_weights_until_resumed(options):
    sim = simulator()
    former = trained(sim, 5_000, **options)
    weights, updates = former.weights, former.updates
    sim.set_emitters([*JAMMED, Emitter(-15, 30)])
    former.freeze()
    x = sim.generate(3_000)[0]
    assert np.allclose(former.process(x), weights.conj() @ x, atol=1e-3)
    assert former.updates == updates
    former.resume()
    former.process(sim.generate(10_000)[0])
    assert sim.sinr_db(former.weights) > sim.sinr_db(weights) + 6


def test_steering_elsewhere_keeps_the_nulls_and_nulls_the_old_source():
    emitters = [Emitter(-15, 10), Emitter(LOOK, 10), *JAMMED[1:]]
    sim = simulator(8, emitters)
    former = trained(sim)
    former.steer(steering(8, -15))
    assert loss_db(sim, former.weights) < 1


@pytest.mark.parametrize("options", MODES)
def test_gamma_is_the_gain_in_the_look_direction(options):
    former = trained(simulator(), 3_000, gamma=2j, **options)
    assert np.vdot(former.weights, steering()) == pytest.approx(2j, abs=1e-5)
    former.gamma = 0.5
    former.process(simulator().generate(500)[0])
    assert np.vdot(former.weights, steering()) == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize("rate", [0.005, 0.05, 0.3])
def test_the_update_rate_can_be_set_while_running(rate):
    sim = simulator()
    former = trained(sim)
    former.configure(update_rate=rate)
    before = former.updates
    former.process(sim.generate(60_000)[0])
    assert (former.updates - before) / 60_000 == pytest.approx(rate, rel=0.15)
    assert loss_db(sim, former.weights) < 0.5


def test_a_fixed_threshold_learns_from_the_samples_above_it():
    sim = simulator()
    former = trained(sim, threshold_db=12)
    span = former._engine.lead.frame.span
    before, y = span.updates, former.process(sim.generate(20_000)[0])
    assert former.bound == pytest.approx(10 ** (12 / 20))
    assert span.updates - before == np.count_nonzero(abs(y) > former.bound) > 0
    assert loss_db(sim, former.weights) < 0.5


def test_full_trust_takes_the_steering_vector_as_exact():
    """A source 8 degrees off is then interference, where by default it is the wanted one."""
    off = steering(5, LOOK + 8)
    gains = [gain_db(trained(simulator(5, [Emitter(LOOK + 8, 25)]), trust=t).weights, off) for t in (0.5, 1)]
    assert gains[0] > -1
    assert gains[1] < -15


@pytest.mark.parametrize(("seed", "calm"), [(0, 700_000), (209, 200_000)])  # the second's burst can outrun the bound
def test_a_new_jammer_is_nulled_quickly_after_a_long_calm(seed, calm):
    sim = simulator(5, JAMMED[:2], seed=seed)
    former = trained(sim, calm)
    sim.set_emitters(JAMMED)
    former.process(sim.generate(1_000)[0])
    assert loss_db(sim, former.weights) < 1.5


def test_jammers_are_nulled_with_no_wanted_signal():
    former = trained(simulator(5, JAMMED[1:]))
    assert max(gain_db(former.weights, steering(5, jammer.angle)) for jammer in JAMMED[1:]) < -35


@pytest.mark.parametrize("m", [2, 5])
def test_a_noise_like_signal_above_its_jammer_is_no_worse_than_delay_and_sum(m):
    """Neither the covariance nor the envelope tells array errors from leakage here."""
    margins = []
    for seed in range(10):
        emitters = [Emitter(LOOK, 20, "noise"), Emitter(-40, 5, "noise")]
        sim = simulator(m, emitters, seed=seed, gain_error_db=1, phase_error_deg=15)
        former = Beamformer(steering(m))
        former.process(sim.generate(20_000)[0])
        margins.append(sim.sinr_db(former.weights) - sim.sinr_db(steering(m)))
    assert np.mean(margins) > -0.5
    assert min(margins) > -4  # by luck, delay-and-sum can have a null on the jammer


@pytest.mark.parametrize("phase_error_deg", [8, 30])
def test_a_weak_white_jammer_is_never_taken_for_a_white_signal(phase_error_deg):
    emitters = [Emitter(LOOK, 20, "noise"), Emitter(-40, 10, "noise"), Emitter(50, 10, "noise")]
    sims = [simulator(5, emitters, seed=seed, phase_error_deg=phase_error_deg) for seed in range(12)]
    sims = [sim for sim in sims if abs(sim.channel_gains.mean()) ** 2 > 0.5]  # the others are beyond the default trust
    assert min(sim.sinr_db(trained(sim, 20_000).weights) - sim.sinr_db(steering()) for sim in sims) > -5


def test_a_circular_array():
    circle = Geometry.uca(5, 0.4)
    sim = Simulator(circle, [Emitter(150, 10), Emitter(-100, 30, "noise"), Emitter(20, 30, "tone")], **ERRORS)
    former = Beamformer(circle.steering(150))
    former.process(sim.generate(30_000)[0])
    assert loss_db(sim, former.weights) < 0.5


@pytest.mark.parametrize("name", ["hhi16_time_qpsk", "hhi16_ofdm_qpsk"])
def test_separates_six_real_transmitters(name):
    data = recording(name)
    x, sent = data["x"], data["sent"]
    channels = np.linalg.lstsq(sent[:, :685].T, x[:, :685].T, rcond=None)[0]
    sinrs = [sinr_db(Beamformer(h).process(x)[-2000:], s[-2000:]) for h, s in zip(channels, sent, strict=True)]
    assert np.mean(sinrs) > 18


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"steering": [1]}, ValueError, "steering.*2 to 64"),
        ({"steering": np.ones(65)}, ValueError, "steering.*2 to 64"),
        ({"steering": np.ones((2, 2))}, ValueError, "steering.*shape"),
        ({"steering": [0, 0]}, ValueError, "steering must not be zero"),
        ({"steering": [1, np.nan]}, ValueError, "steering must be finite"),
        ({"steering": ["a", "b"]}, TypeError, "steering must hold numbers"),
        ({"mode": "fast"}, ValueError, "mode must be one of 'robust', 'paper'"),
        ({"gamma": 0}, ValueError, "gamma"),
        ({"update_rate": 2}, ValueError, "update_rate.*0.0001 to 1"),
        ({"memory": float("nan")}, ValueError, "memory"),
        ({"trust": "high"}, TypeError, "trust.*0.1 to 1"),
        ({"alpha": 21}, TypeError, 'alpha.*mode="paper"'),
        ({"mode": "paper", "eta": 0.6}, ValueError, "eta.*0 to 0.5"),
        ({"mode": "paper", "lambda_min": 0.9, "lambda_max": 0.5}, ValueError, "lambda_min"),
    ],
)
def test_bad_arguments_are_named(arguments, error, words):
    with pytest.raises(error, match=words):
        Beamformer(**{"steering": steering()} | arguments)


@pytest.mark.parametrize(
    "mistake",
    [
        lambda former: former.process(np.zeros((4, 10), np.complex64)),
        lambda former: former.process(np.zeros(10, np.complex64)),
        lambda former: former.process(np.zeros((5, 10))),
        lambda former: former.steer(np.zeros(5)),
        lambda former: former.steer(np.ones(4)),
        lambda former: former.steer(steering(), [(steering(), 0)]),
        lambda former: former.configure(update_rate=0.5, memory=1),
        lambda former: setattr(former, "gamma", np.inf),
    ],
)
def test_a_refused_call_changes_nothing(mistake):
    x = simulator().generate(4_000)[0]
    expected, former = Beamformer(steering()).process(x), Beamformer(steering())
    former.process(x[:, :2_000])
    with pytest.raises((TypeError, ValueError)):
        mistake(former)
    assert np.array_equal(former.process(x[:, 2_000:]), expected[2_000:])


def test_of_two_sources_that_pass_trust_the_nearer_wins_over_the_stronger():
    sim = simulator(5, [Emitter(LOOK + 1, 10), Emitter(LOOK - 8, 30)])
    assert loss_db(sim, trained(sim).weights) < 1


def test_a_jammer_that_has_gone_gives_its_null_back():
    sim = simulator(3, [Emitter(LOOK, 10), Emitter(LOOK + 20, 30, "noise")])
    former = trained(sim, 700_000)
    sim.set_emitters(sim.emitters[:1])
    assert loss_db(sim, former.weights) > 2
    former.process(sim.generate(50_000)[0])
    assert loss_db(sim, former.weights) < 0.2


def test_a_fixed_threshold_that_nothing_reaches_holds_the_weights():
    former = trained(simulator(), threshold_db=100)
    assert former.updates == 0
    assert np.allclose(former.weights, steering() / 5)


def test_a_jammer_a_tenth_of_a_beamwidth_away_is_nulled():
    sims = [simulator(5, [Emitter(LOOK, 10), Emitter(LOOK + 2.4, 30, "noise"), JAMMED[1]], seed=k) for k in range(4)]
    assert max(loss_db(sim, trained(sim).weights) for sim in sims) < 1
