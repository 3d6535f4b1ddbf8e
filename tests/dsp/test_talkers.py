"""Situations on the air in which someone moves, takes a turn or transmits. Each has a simple way as its yardstick."""

import numpy as np
import pytest

import census
from bench import steering
from smcg import Beamformer, Separator, WidebandBeamformer, find_sources
from smcg._compute.jit import COMPILED
from smcg._dsp.fading import scatter
from waveforms import gaussian, waveform

pytestmark = pytest.mark.skipif(not COMPILED, reason="they are long")
N = 2**19
T = np.arange(N)
LATE = T >= N // 4


def wave(kind, power_db, width, seed=0):
    return 10 ** (power_db / 20) * waveform(np.random.default_rng(seed), kind, N, width)


def heard(x):
    return (np.array(x) + gaussian(np.random.default_rng(9), len(x), N)).astype(np.complex64)


def local_db(y, sent, counted=LATE):
    y, sent = (each.reshape(-1, 1024)[counted.reshape(-1, 1024).all(axis=1)][:-2].astype(complex) for each in (y, sent))
    fitted = abs((y * sent.conj()).sum(axis=1)) ** 2 / (abs(sent) ** 2).sum(axis=1)
    return np.mean(10 * np.log10(fitted / ((abs(y) ** 2).sum(axis=1) - fitted)))


def through(former, x):
    return np.roll(former.process(x), -former.delay)


NOISE = wave("noise", 30, 1, seed=1)


def test_the_strongest_source_is_whoever_is_on_now():
    sent, turn = wave("noise", 0, 0.05), T // 100_000 % 2
    x = heard(np.array([[20, 3], [20, -3]])[:, turn] * sent)
    assert local_db(Beamformer.strongest(2).process(x), sent, turn == 1) > local_db(x[0], sent, turn == 1)


def test_the_canceller_keeps_a_strong_station_while_an_antenna_sways():
    sent = wave("psk", 22, 0.3)
    x = heard([sent + NOISE, 0.18j * sent + np.exp(0.1j * np.sin(np.pi * T / 48e3)) * NOISE])
    assert local_db(Beamformer.main_antenna(2).process(x), sent) > 16  # 19 at best, and -8 on one antenna


def test_the_canceller_is_right_again_after_its_owner_has_transmitted():
    sent, is_sending = wave("noise", 15, 0.05), T % 192_000 >= 144_000
    x = np.array([sent + NOISE, 0.1 * sent + 2j * NOISE]) * ~is_sending
    x[0] += wave("noise", 50, 0.05, seed=2) * is_sending
    x, after = heard(x), (T > 192_000) & (T % 192_000 < 48_000)
    assert local_db(Beamformer.main_antenna(2).process(x), sent, after) > local_db(x[0] + 0.5j * x[1], sent, after) - 3


@pytest.mark.parametrize("bands", [32, 128])
def test_subbands_do_not_make_the_canceller_worse(bands):
    sent = wave("am", 35, 0.1)
    x = heard([sent + 30 * NOISE, 0.7j * sent - 25 * NOISE])
    narrow = local_db(Beamformer.main_antenna(2).process(x), sent)
    assert local_db(through(WidebandBeamformer.main_antenna(2, subbands=bands), x), sent) > narrow - 1


def test_a_second_tower_with_the_same_signal_does_not_cancel_the_first():
    sent, a = wave("psk", 25, 0.135), steering(4, 20)
    x = heard(np.outer(a, sent) + np.outer(steering(4, -35), 0.8 * np.roll(sent, 4) * np.exp(2j * np.pi * T / 48e3)))
    assert local_db(Beamformer(a).process(x), sent) > local_db(a.conj() @ x, sent) - 1


def test_a_jammer_that_fades_takes_one_of_the_separators_outputs():
    sent = wave("psk", 15, 0.3)
    x = heard(np.outer(steering(3, 15), sent) + (steering(3, -40)[:, None] + 0.35 * scatter([0], 3, 2e-5, T)) * NOISE)
    assert max(local_db(y, sent) for y in Separator(3, 2).process(x)) > 12  # -15 on one antenna


@pytest.mark.parametrize("louder", [1, 3, 10])
def test_a_jammer_that_drifts_is_one_source(louder):
    sent, drift = wave("psk", 15, 0.3), np.exp(0.1j * np.outer([0, 1, -1, 0.5], T / N))
    x = heard(np.outer(steering(4, 15), sent) + steering(4, -40)[:, None] * drift * louder * NOISE)
    assert len(find_sources(x)) == 2
    assert max(local_db(y, sent) for y in Separator(4, 2).process(x)) > 15  # 21 at best


@pytest.mark.parametrize(("rate", "hertz"), [(12e3, 0.2), (12e3, 0.5), (48e3, 0.5)])
def test_two_am_stations_on_one_channel_are_parted(rate, hertz):
    strong, weak = (
        wave("am", 35, 8e3 / rate),
        wave("am", 25, 8e3 / rate, seed=3) * np.exp(2j * np.pi * hertz / rate * T),
    )
    x = heard(np.outer([1, 1j], strong) + np.outer([1, -0.8], weak))
    outputs = Separator(2, 2).process(x)
    assert all(max(local_db(y, sent) for y in outputs) > 20 for sent in (strong, weak))  # 24 at best for the weak one


def test_a_scan_leaves_out_a_channel_that_copies_another():
    x = heard(np.outer(steering(5, 15), wave("psk", 15, 0.3)) + np.outer(steering(5, -40), NOISE))
    x[3] = 2 * x[1]
    assert len(find_sources(x)) == 2


@pytest.mark.parametrize("seed", range(6))
def test_two_antennas_keep_the_station_while_a_jammer_s_echoes_drift(seed):
    rng, sent = np.random.default_rng(seed), wave("psk", 10, 0.6, seed + 2)
    x = np.outer(steering(2, 15), sent) + np.outer(steering(2, rng.uniform(-60, -20)), NOISE)
    for level, late, shift in [(0.4, 1, 3e-6), (0.25, 3, -5e-6)]:
        x += level * np.outer(gaussian(rng, 2), np.roll(NOISE, late) * np.exp(2j * np.pi * shift * T))
    y = through(WidebandBeamformer(steering(2, 15)), heard(x))
    assert abs(np.vdot(sent, y) / np.vdot(sent, sent)) == pytest.approx(1, abs=0.1)
    assert local_db(y, sent) > 2  # one antenna has -20


@pytest.mark.parametrize("seed", [168, 306])
def test_speech_with_an_echo_is_not_given_up_for_steadier_noise(seed):
    ours, _, delay_and_sum = census.echoed(seed).make(seed).figures()
    assert ours > delay_and_sum - 1
