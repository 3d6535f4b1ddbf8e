"""The default mode on signals as radios receive them: narrow, in bursts, with echoes, and often the strongest."""

import numpy as np
import pytest

from bench import recording
from census import Air, Source, echoed, ordinary
from smcg import Beamformer
from smcg.simulation import sinr_db

N = 2**17


def loss_and_margin(air, seed=0, n=N):
    ours, best, plain = air.make(seed, n).figures()
    return best - ours, ours - plain


@pytest.mark.parametrize("jammer_db", [0, 20, 40, 60])
@pytest.mark.parametrize("signal_db", [-10, 5, 20, 35])
@pytest.mark.parametrize(("signal", "jammer"), [("qam", "noise"), ("narrow", "fm")])
def test_any_signal_power_under_any_jammer_power(signal, jammer, signal_db, jammer_db):
    air = Air(4, [Source(signal, signal_db), Source(jammer, jammer_db)])
    loss, margin = loss_and_margin(air, seed=100 + signal_db + jammer_db, n=2**16)
    assert loss < 1
    assert margin > -0.5


SCENES = {
    "narrow FM among narrow FM": Air(5, [Source("fm", 15, 0.005), Source("fm", 30, 0.005), Source("fm", 30, 0.005)]),
    "AM over AM": Air(3, [Source("am", 25), Source("am", 15)]),
    "strong packets": Air(4, [Source("psk", 35, 0.2, 300, 20_000), Source("ofdm", 25)]),
    "radar pulses": Air(4, [Source("psk", 10), Source("noise", 55, 1, 3, 2_500), Source("ofdm", 25)]),
    "a jammer in rare bursts": Air(3, [Source("fsk", 10), Source("ofdm", 55, 1, 500, 25_000)]),
    "a jammer in long bursts": Air(3, [Source("fsk", 10), Source("fm", 45, 0.1, 9_000, 25_000)]),
    "speech under a hopper": Air(2, [Source("speech", 20, 0.02), Source("hopper", 45)]),
    "a signal that starts late": Air(4, [Source("fm", 30, start=0.45), Source("ofdm", 20)], errors=2),
    "equal powers": Air(5, [Source("qpsk", 20)] * 3),
    "16 elements": Air(16, [Source("fm", 10, 0.01), *(Source(kind, 35, 0.01) for kind in ("am", "fsk", "narrow"))]),
}


@pytest.mark.parametrize("name", SCENES)
def test_comes_close_to_the_best_weights(name):
    assert max(loss_and_margin(SCENES[name], seed)[0] for seed in range(2)) < 1.5


@pytest.mark.parametrize("seed", range(8))
def test_random_scenes(seed):
    assert loss_and_margin(ordinary(seed), seed, 2**18)[0] < 3


@pytest.mark.parametrize("kind", ["narrow", "fm", "ofdm"])
def test_an_echo_does_not_leave_it_under_delay_and_sum(kind):
    air = Air(4, [Source(kind, 20)], echo=(-4, 1))
    assert min(loss_and_margin(air, seed, 2**16)[1] for seed in range(4)) > -1.5


def test_rare_packets_are_not_learned_as_interference():
    air = Air(4, [Source("psk", 30, 0.2, 300, 150_000), Source("fm", 25)])
    assert loss_and_margin(air, n=2**20)[0] < 1


def test_it_follows_a_drift_that_fixed_weights_do_not():
    ours, best_fixed, _ = Air(4, [Source("psk", 10), Source("ofdm", 40)], drift=10).make(0, 2**21).figures()
    assert ours > max(best_fixed, 14)


@pytest.mark.parametrize("capture", range(5))
def test_of_two_real_ofdm_clients_it_puts_out_the_right_one(capture):
    data = recording("renew8")
    x, sent, half = data[f"x{capture}"], data[f"sent{capture}"], data[f"x{capture}"].shape[1] // 2
    for k, channel in enumerate(data[f"channel{capture}"]):
        y = Beamformer(np.linalg.svd(channel)[0][:, 0]).process(x)[half:]
        likeness = [max(sinr_db(y, np.roll(each, lag)[half:]) for lag in range(-3, 4)) for each in sent]
        assert likeness[k] > likeness[1 - k] + 10


@pytest.mark.parametrize("seed", [55, 75, 78])
def test_a_weak_echo_is_not_taken_for_a_jammer_s_residue(seed):
    ours, _, plain = echoed(seed).make(seed).figures()
    assert ours > plain - 1
