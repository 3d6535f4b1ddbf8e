import numpy as np
import pytest

from bench import simulator, steering
from smcg import Geometry
from smcg.simulation import WAVEFORMS, Emitter, Simulator, sinr_db

EVERY_KIND = [Emitter(20 * k - 30, 3 * k, waveform) for k, waveform in enumerate([*WAVEFORMS, "tone"])]


def test_the_covariance_is_the_model_s():
    sim = simulator(4, EVERY_KIND, noise_db=3, gain_error_db=1, phase_error_deg=20)
    x, A = sim.generate(200_000)[0], sim.channel_gains[:, None] * steering(4, [e.angle for e in EVERY_KIND])
    expected = (A * [10 ** (e.power_db / 10) for e in EVERY_KIND]) @ A.conj().T + 10**0.3 * np.eye(4)
    assert np.allclose(x @ x.conj().T / 200_000, expected, atol=0.4)


def test_a_seed_gives_one_stream_however_it_is_cut():
    whole, sim = simulator(4, EVERY_KIND, seed=3).generate(1000)[0], simulator(4, EVERY_KIND, seed=3)
    assert np.allclose(np.hstack([sim.generate(n)[0] for n in (1, 0, 333, 666)]), whole, atol=1e-5)
    assert not np.allclose(simulator(4, EVERY_KIND, seed=4).generate(1000)[0], whole)


def test_the_optimum_for_one_source_is_the_array_gain():
    sim = simulator(10, [Emitter(30, 7)])
    x, sent = sim.generate(100_000)
    assert sim.sinr_db(sim.optimum_weights()) == pytest.approx(17)
    assert sinr_db(sim.optimum_weights().conj() @ x, sent[0]) == pytest.approx(17, abs=0.1)


def test_bursts_moves_and_tunes_do_not_depend_on_how_the_stream_is_cut():
    emitters = [Emitter(0, 0, "am", burst=(100, 300)), Emitter(10, 0, "fm", move=(50, 400))]
    whole, cut = (Simulator(Geometry.ula(2), emitters, noise_db=-200) for _ in range(2))
    x, sent = whole.generate(1_000)
    assert np.array_equal(np.hstack([cut.generate(n)[0] for n in (1, 0, 450, 549)]), x)
    assert np.array_equal(sent[0] != 0, np.arange(1_000) % 300 < 100)
    angles = np.degrees(np.arcsin(np.angle(x[1] / x[0]) / np.pi))
    assert angles[[200, 400, 800]] == pytest.approx([30, 50, 10], abs=0.01)


def test_delays_and_echoes_turn_a_tone_by_their_known_phases():
    line, tone = Geometry.ula(2), Emitter(0, 0, "tone", echoes=[(30, -6, 9.5)])
    x, sent = Simulator(line, [tone], noise_db=-200, channel_delays=[0, 2.3]).generate(200)
    turn = np.angle(sent[0, 101] / sent[0, 100])
    paths = 1 + 10 ** (-6 / 20) * np.exp(-9.5j * turn) * line.steering(30)
    assert x[:, 100] / sent[0, 100] == pytest.approx(paths * np.exp(-1j * turn * np.array([0, 2.3])), abs=1e-4)


def test_filters_and_echoes_do_not_depend_on_how_the_stream_is_cut():
    whole, cut = (Simulator(Geometry.ula(3), [Emitter(0, 9, echoes=[(30, -6, 2)])], filter_error=0.1) for _ in "ab")
    assert np.allclose(whole.generate(100)[0], np.hstack([cut.generate(n)[0] for n in (1, 0, 9, 90)]), atol=1e-6)


def fades(fading, n, m=4):
    x, sent = Simulator(Geometry.ula(m), [Emitter(0, 0, "tone", fading=fading)], noise_db=-200).generate(n)
    return x / sent


@pytest.mark.parametrize("direct", [0, 0.75])
def test_fading_keeps_the_power_and_the_direct_share(direct):
    gains = fades((0.002, direct), 200_000)
    assert np.allclose(np.mean(abs(gains) ** 2, axis=1), 1, atol=0.1)
    assert np.allclose(gains.mean(axis=1), np.sqrt(direct), atol=0.1)


def test_fading_has_clarke_s_correlation_in_time_and_none_between_antennas():
    gains = fades((0.001, 0), 200_000, m=8)
    correlations = [np.mean(gains[:, lag:] * gains[:, :-lag].conj()).real for lag in (159, 383, 610)]
    assert np.allclose(correlations, [0.765, 0, -0.403], atol=0.05)  # J0(2 pi doppler lag)
    assert abs(np.triu(np.corrcoef(gains), 1)).max() < 0.25


def test_fading_does_not_depend_on_how_the_stream_is_cut():
    whole, cut = (Simulator(Geometry.ula(2), [Emitter(0, 10, fading=(1e-4, 0.5))]) for _ in "ab")
    assert np.allclose(whole.generate(1000)[0], np.hstack([cut.generate(n)[0] for n in (1, 0, 130, 869)]), atol=1e-6)


@pytest.mark.parametrize(
    ("fading", "words"), [((5, 0), "over the sample rate"), ((0, 2), "direct share"), (1, "a pair")]
)
def test_bad_fading_is_named(fading, words):
    with pytest.raises((TypeError, ValueError), match=words):
        Emitter(0, 0, fading=fading)
