"""Weights for each band, on scenes that one weight a channel cannot clean."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from bench import ERRORS, LOOK, simulator, steering
from faults import AFTER, FAULTS, SCORED, best_sinr_db
from smcg import Beamformer, WidebandBeamformer
from smcg.simulation import Emitter, sinr_db

ECHOED = (Emitter(LOOK, 10), Emitter(-40, 35, "noise", echoes=[(60, -15, 3)]))


def score(former, x, wanted, last=30_000):
    y = former.process(x)
    assert np.isfinite(y).all()
    end = len(y) - former.delay
    return sinr_db(y[-last:], wanted[end - last : end])


def on_line(m, angle, relative_rate):
    return lambda f: np.exp(1j * np.pi * np.outer(np.arange(m), 1 + relative_rate * f) * np.sin(np.radians(angle)))


def through(response, wave):
    return np.fft.ifft(response(np.fft.fftfreq(len(wave))) * np.fft.fft(wave))


def noise(n, seed=0, width=1.0):
    wave = np.random.default_rng(seed).standard_normal(2 * n).view(complex) / np.sqrt(2)
    return np.fft.ifft(np.fft.fft(wave) * (abs(np.fft.fftfreq(n)) <= width / 2))


@pytest.mark.parametrize("subbands", [2, 16, 100, 128, 512])
def test_the_look_direction_comes_out_unchanged_and_late_by_the_delay(subbands):
    former, wave = WidebandBeamformer(steering(), subbands, gamma=2j), noise(30_000)
    y = former.process(np.outer(steering(), wave))
    assert np.allclose(y[former.delay :], 2j * wave[: -former.delay], atol=2e-3)
    assert former.weights.shape == (5, subbands)
    assert subbands > 128 or former.delay <= 1024


@pytest.mark.parametrize(
    ("m", "emitters", "options", "least_db"),
    [
        (2, ECHOED, {}, 10),
        (2, (Emitter(LOOK, 10), Emitter(-40, 40, "noise")), {"filter_error": 0.03}, 10.5),
        (3, (Emitter(LOOK, -15), Emitter(-40, 40, "noise"), Emitter(60, 40, "noise")), {"filter_error": 0.02}, -12),
        (4, (Emitter(LOOK, 10), *(Emitter(t, 30, "tone") for t in (-60, -45, -30, -20, 45, 55, 70))), {}, 14),
    ],
)
def test_it_nulls_what_one_weight_a_channel_cannot(m, emitters, options, least_db):
    x, sent = simulator(m, emitters, **ERRORS, **options).generate(150_000)
    assert score(WidebandBeamformer(steering(m)), x, sent[0]) > least_db
    assert score(Beamformer(steering(m)), x, sent[0]) < least_db - 5


def test_a_narrowband_scene_costs_nothing():
    x, sent = simulator(**ERRORS).generate(100_000)
    assert score(WidebandBeamformer(steering()), x, sent[0]) > score(Beamformer(steering()), x, sent[0]) - 0.3


def test_steering_and_nulls_can_vary_over_the_band():
    wanted, other = on_line(6, 30, 0.5), on_line(6, -20, 0.5)
    s, t = 10 * noise(100_000, 1, 0.8), noise(100_000, 2, 0.8)
    x = through(wanted, s) + np.array([noise(100_000, 3 + k) for k in range(6)])
    former = WidebandBeamformer(wanted, constraints=[(other, 0)])
    assert score(former, x, s) > 24
    assert score(WidebandBeamformer(wanted(np.zeros(1))[:, 0]), x, s) < 20
    former.freeze()
    assert np.mean(abs(former.process(through(other, t))[5000:]) ** 2) < 1e-5


def test_a_protected_direction_passes():
    emitters = (Emitter(LOOK, 10), Emitter(50, 10), ECHOED[1])
    x, sent = simulator(6, emitters).generate(100_000)
    assert score(WidebandBeamformer(steering(6), constraints=[(steering(6, 50), 1)]), x, sent[0] + sent[1]) > 13


def test_the_main_antenna_loses_noise_that_comes_with_an_echo():
    jammer, station = 100 * noise(100_000, 1), 3 * noise(100_000, 2)
    x = np.array([station + jammer + 0.3j * np.roll(jammer, 4), 0.1j * jammer]) + 0.01 * noise(200_000).reshape(2, -1)
    assert score(WidebandBeamformer.main_antenna(2), x, station) > 12
    assert score(Beamformer.main_antenna(2), x, station) < -15


def test_the_strongest_source_is_kept():
    emitters = (Emitter(LOOK, 30), *(Emitter(angle, 22, "tone") for angle in (-60, -30, 60)))
    x, sent = simulator(2, emitters, gain_error_db=3, phase_error_deg=180).generate(150_000)
    assert score(WidebandBeamformer.strongest(2), x, sent[0]) > score(Beamformer.strongest(2), x, sent[0]) + 5


def test_it_follows_a_source():
    x, sent = simulator(6, (Emitter(LOOK, 15, move=(35, 1_000_000)), ECHOED[1])).generate(1_000_000)
    assert score(WidebandBeamformer(steering(6), follow=True), x, sent[0], 5000) > 15


def test_a_jammer_in_bursts_is_remembered():
    jammer = Emitter(-40, 35, "noise", burst=(1500, 20_000), echoes=[(60, -15, 3)])
    x, sent = simulator(2, (Emitter(LOOK, 10), jammer)).generate(400_000)
    assert score(WidebandBeamformer(steering(2)), x, sent[0], 200_000) > 9.5


def test_a_jammer_that_has_moved_gives_its_null_back():
    sim, former = simulator(2, ECHOED), WidebandBeamformer(steering(2))
    former.process(sim.generate(300_000)[0])
    sim.set_emitters((ECHOED[0], Emitter(70, 35, "noise", echoes=[(-60, -15, 2)])))
    x, sent = sim.generate(60_000)
    assert score(former, x, sent[0], 10_000) > 8.5


@pytest.mark.parametrize("name", FAULTS)
def test_recovers(name):
    x, sent = simulator(seed=1).generate(100_000 + AFTER)
    FAULTS[name](x)
    best = best_sinr_db(x[:, -SCORED:], sent[0, -SCORED:])
    assert score(WidebandBeamformer(steering()), x, sent[0], SCORED) > best - 1


@pytest.mark.parametrize("name", [name for name in FAULTS if name not in ("clipping that stays", "identical channels")])
def test_recovers_where_the_bands_are_needed(name):
    x, sent = simulator(emitters=ECHOED, filter_error=0.03, seed=1).generate(100_000 + AFTER)
    FAULTS[name](x)
    assert score(WidebandBeamformer(steering()), x, sent[0], SCORED) > 13


@given(cuts=st.lists(st.sampled_from([0, 1, 15, 767, 768, 5000, 24_576]), max_size=6))
def test_the_output_does_not_depend_on_how_the_stream_is_cut(cuts):
    x = simulator(2, ECHOED).generate(30_000)[0]
    former = WidebandBeamformer(steering(2), 32)
    whole = former.process(x)
    former.reset()
    assert np.array_equal(
        np.concatenate([former.process(part) for part in np.split(x, np.cumsum(cuts, dtype=int), 1)]), whole
    )


@pytest.mark.parametrize("options", [{}, {"threshold_db": -200}, {"follow": True}, "strongest", "main_antenna"])
@given(
    stretches=st.lists(
        st.tuples(
            st.sampled_from([1, 300, 7_000]),
            st.sampled_from([0, 1e-42, 1e-20, 1, 1e18, 1e36, np.nan]),
            st.integers(1, 7),
        ),
        max_size=6,
    )
)
@example(stretches=[(7000, 0, 2), (7000, 0, 5)])
def test_no_stream_breaks_it(options, stretches):
    kind, sim = WidebandBeamformer, simulator(3, ECHOED)
    former = getattr(kind, options)(3, subbands=16) if isinstance(options, str) else kind(steering(3), 16, **options)
    for length, gain, channels in stretches:
        x = sim.generate(length)[0]
        with np.errstate(all="ignore"):
            x[[k for k in range(3) if channels >> k & 1]] *= np.float32(gain)
        assert np.isfinite(former.process(x)).all()
        assert np.isfinite(former.weights).all()


def test_freezing_holds_the_weights_and_steering_works_meanwhile():
    emitters = (*ECHOED, Emitter(45, 10))
    (x, sent), former = simulator(4, emitters).generate(100_000), WidebandBeamformer(steering(4))
    former.process(x)
    former.freeze()
    weights, updates = former.weights, former.updates
    former.process(10 * x[::-1])
    assert np.array_equal(former.weights, weights)
    assert former.updates == updates > 0
    former.steer(steering(4, 45))
    assert score(former, x, sent[2]) > 10


def test_the_settings_choose_what_is_learned_from():
    x = simulator(emitters=ECHOED).generate(600_000)[0]
    former = WidebandBeamformer(steering(), threshold_db=60)
    former.process(x[:, :50_000])
    assert former.updates == 0
    former.configure(threshold_db=None, update_rate=0.02)
    former.reset()
    former.process(x)
    before = former.updates
    former.process(x)
    assert (former.updates - before) / 600_000 == pytest.approx(0.02, rel=0.4)


def test_memory_does_not_grow():
    x, former = simulator(2, ECHOED).generate(100_000)[0], WidebandBeamformer(steering(2), 32)
    tracemalloc.start()
    held = []
    for _ in range(12):
        former.process(x)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] < held[3] + 200_000


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((np.ones(64), 4096), {}, r"over 1 GiB; give at most \d+ subbands"),
        ((np.ones(4), 1), {}, "subbands must be a whole number from 2 to 4096"),
        ((np.ones(4),), {"mode": "paper"}, 'subbands need mode="robust"'),
        ((lambda f: np.ones((len(f), 4)),), {}, r"must return shape \(m, k\)"),
        ((lambda f: np.ones((4, 1)) * f,), {}, "steering at a frequency of 0 must not be zero"),
    ],
)
def test_bad_arguments_are_named(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        WidebandBeamformer(*arguments, **options)
