"""One table of mishaps, on every way of listening and every channel, from the first sample and later."""

import functools

import numpy as np
import pytest

from bench import LOOK, simulator, steering
from smcg import Beamformer, Separator, WidebandBeamformer
from smcg.simulation import Emitter, sinr_db

M, N, PERIOD, ON = 4, 80_000, 8_000, 2_000
WAYS = {
    "an angle": Beamformer,
    "an angle in subbands": lambda a: WidebandBeamformer(a, 32),
    "following": lambda a: Beamformer(a, follow=True),
    "every station": lambda a: Beamformer.stations(len(a), 8000, station_width=2000),
    "strongest": lambda a: Beamformer.strongest(len(a)),
    "main antenna": lambda a: Beamformer.main_antenna(len(a), keep_db=-200),
    "bursts": lambda a: Beamformer.bursts(len(a)),
    "separator": lambda a: Separator(len(a), 2),
}
MISHAPS = {
    "zeros": lambda x: 0,
    "NaN": lambda x: np.nan,
    "infinity": lambda x: np.inf,
    "a copy": lambda x: x[0],
}


@functools.cache
def scene(way):
    x = simulator(M, [Emitter(-40, 10, "noise")] * (way != "main antenna")).generate(N)[0]
    sent = 1j ** np.random.default_rng(0).integers(0, 4, N) * (
        np.arange(N) % PERIOD >= (PERIOD - ON) * (way == "bursts")
    )
    if way == "every station":
        sent = np.exp(0.7j * np.arange(N))
    return x + np.outer(10 * steering(M, LOOK), sent).astype(np.complex64), sent


def late_sinr_db(former, x, sent):
    """Of the last burst but one, on the best output."""
    span = np.arange(N - PERIOD - ON + 100, N - PERIOD - 100)
    return max(sinr_db(y[span + former.delay], sent[span]) for y in np.atleast_2d(former.process(x)))


@functools.cache
def without(way, channel):
    x, sent = scene(way)
    return late_sinr_db(WAYS[way](np.delete(steering(M), channel)), np.delete(x, channel, axis=0), sent)


@pytest.mark.parametrize("start", [0, 20_000])
@pytest.mark.parametrize(("mishap", "channel"), [(k, n) for k in MISHAPS for n in range(k == "a copy", M)])
@pytest.mark.parametrize("way", WAYS)
def test_the_other_channels_are_used_and_it_is_said(way, mishap, channel, start):
    (x, sent), former = scene(way), WAYS[way](steering(M))
    x = x.copy()
    x[channel, start:] = MISHAPS[mishap](x[:, start:])
    assert late_sinr_db(former, x, sent) > max(without(way, channel) - 3, 15)
    assert former.dead_channels == (channel,)


@pytest.mark.parametrize("way", WAYS)
def test_the_cuts_do_not_matter_while_the_first_channel_dies_and_comes_back(way):
    x, former = scene(way)[0][:, :40_000].copy(), WAYS[way](steering(M))
    x[0, :15_000] = np.nan
    cut = np.hstack([former.process(part) for part in np.array_split(x, 37, axis=1)])
    assert np.array_equal(cut, WAYS[way](steering(M)).process(x))
    assert former.dead_channels == ()


@pytest.mark.parametrize("mishap", ["a late jammer", "a dropout"])
def test_bursts_null_a_jammer_again_within_a_few(mishap):
    x, sent = simulator(M, []).generate(N)[0], scene("bursts")[1]
    jammer = simulator(M, [Emitter(-40, 35, "noise")], noise_db=-100, seed=1).generate(N)[0]
    jammer[:, : 11_000 * (mishap == "a late jammer")] = 0
    x += jammer + np.outer(4 * steering(M, LOOK), sent)
    x[2, 11_000 : 11_000 + 256 * (mishap == "a dropout")] = 0
    assert late_sinr_db(Beamformer.bursts(M), x, sent) > 15  # of 18


def test_bursts_null_a_direction_that_is_given():
    x, sent = simulator(M, []).generate(N)[0], scene("bursts")[1]
    sensor = simulator(M, [Emitter(-40, 35, "noise")], noise_db=-100, seed=1).generate(N)[0]
    x += sensor * (np.arange(N) % 3000 < 2000) + np.outer(4 * steering(M, LOOK), sent)
    former = Beamformer.bursts(M, constraints=[(steering(M, -40), 0)])
    assert late_sinr_db(former, x, sent) > 15 > late_sinr_db(Beamformer.bursts(M), x, sent) + 10
    assert abs(np.vdot(former.weights, steering(M, -40))) < 1e-4


@pytest.mark.parametrize("kind", [Beamformer, WidebandBeamformer])
def test_a_direction_given_while_a_source_is_picked_holds_afterwards(kind):
    former = kind(steering(M))
    former.listen_to(steering(M, 50))
    former.steer(steering(M, -20))
    former.listen_to(None)
    assert former.steering == pytest.approx(steering(M, -20))
    assert abs(former.weights.reshape(M, -1)[:, 0].conj() @ steering(M, -20)) == pytest.approx(1, abs=1e-4)


def test_picking_a_source_does_not_make_a_quiet_channel_dead():
    gains, former = np.array([1, 1, 0.03, 1], np.float32), Beamformer.strongest(M)
    former.listen_to(gains * steering(M))
    former.restart()
    former.process(gains[:, None] * scene("strongest")[0])
    assert former.dead_channels == ()


@pytest.mark.parametrize("left", [0, 2])
@pytest.mark.parametrize("way", [*WAYS, "main antenna in subbands"])
def test_the_last_channel_that_is_left_comes_out(way, left):
    make = WAYS.get(way, lambda a: WidebandBeamformer.main_antenna(len(a), subbands=16))
    sent = scene("bursts" if way == "bursts" else "main antenna")[1]
    x = simulator(M, []).generate(N)[0] + np.outer(10 * steering(M, LOOK), sent)  # one channel could null no jammer
    assert late_sinr_db(make(steering(M)), x * (np.arange(M) == left)[:, None], sent) > 19
