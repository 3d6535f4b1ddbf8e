"""Listening without an angle must not cost the station."""

import numpy as np
import pytest

from bench import steering
from smcg import Beamformer, WidebandBeamformer, find_sources
from smcg._compute.jit import COMPILED
from smcg._dsp.fading import scatter
from smcg.simulation import sinr_db
from waveforms import gaussian, waveform

N = 2**18 if COMPILED else 2**17
T = np.arange(N)
BOTH = pytest.mark.parametrize("kind", [Beamformer, WidebandBeamformer])


def wave(kind, power_db, width, offset=0.0, seed=0):
    return (
        10 ** (power_db / 20) * waveform(np.random.default_rng(seed), kind, N, width) * np.exp(2j * np.pi * offset * T)
    )


STATION, NOISE = wave("fm", 20, 0.02, 0.1), 30 * gaussian(np.random.default_rng(1), N)


def heard(*channels):
    return (np.array(channels) + gaussian(np.random.default_rng(2), len(channels), N)).astype(np.complex64)


def late_db(y, sent=STATION):
    late = slice(max(N // 2, 100_000), -2048)  # subbands take that long to learn that a noise comes back
    return sinr_db(y[late], sent[late])


def through(former, x):
    return np.roll(former.process(x), -former.delay)


@BOTH
@pytest.mark.parametrize("noise_is_on", [T < N // 4, T >= 0, T > N // 4, T % 30_000 < 15_000])
def test_a_station_that_the_noise_antenna_hears_6_db_down_is_kept(kind, noise_is_on):
    x, former = heard(STATION + NOISE * noise_is_on, 0.5 * STATION + 2j * NOISE * noise_is_on), kind.main_antenna(2)
    assert late_db(through(former, x)) > late_db(x[0] + 0.5j * x[1]) - 1.5
    assert not former.scene.undecided


def test_each_band_keeps_its_own_station():
    stations = [wave("am", 20, 0.01, offset, seed) for seed, offset in enumerate((-0.3, -0.1, 0.05, 0.2, 0.35))]
    x = heard(sum(stations) + NOISE / 3, 0.3 * 1j ** np.arange(5) @ stations + 2 * NOISE / 3)
    y = through(WidebandBeamformer.main_antenna(2), x)
    assert late_db(y, sum(stations)) > late_db(x[0] - x[1] / 2, sum(stations)) - 1


@BOTH
def test_a_station_that_fades_is_kept(kind):
    faded = scatter([0], 2, 5e-5, T) * STATION
    x = heard(faded[0], 0.3 * faded[1])
    assert late_db(through(kind.main_antenna(2), x), faded[0]) > late_db(x[0], faded[0]) - 1


@pytest.mark.parametrize("seed", range(4))
def test_a_jammer_that_fades_is_not_kept_when_it_is_loudest_on_the_main_antenna(seed):
    x = heard(*scatter([seed], 2, 1e-5, T) * wave("fm", 30, 0.1))
    assert np.mean(np.log10(abs(Beamformer.main_antenna(2).process(x)[N // 2 :]) ** 2)) < 1


@pytest.mark.parametrize(("jammer", "m"), [(NOISE, 2), (wave("fm", 30, 0.1), 2), (wave("psk", 30, 1), 4)])
def test_a_higher_gain_on_the_main_channel_does_not_save_a_jammer(jammer, m):
    x = heard(*[jammer] * m) * np.r_[3, np.ones(m - 1)][:, None]
    assert np.mean(abs(Beamformer.main_antenna(m).process(x)[N // 2 :]) ** 2) < 9 * 2.2


@BOTH
def test_what_cannot_be_told_is_said_and_can_be_overridden(kind):
    x, former = heard(STATION, 0.9 * STATION), kind.main_antenna(2)
    assert late_db(through(former, x)) < 0 and former.scene.undecided
    former.configure(keep_db=0)
    assert late_db(through(former, x)) > 19 and not former.scene.undecided
    assert late_db(through(kind.main_antenna(2, keep_db=200), heard(STATION, 0.5 * STATION))) < 0


@pytest.mark.parametrize(("length", "period"), [(1, 480), (3, 480), (4, 5000)])
def test_short_pulses_are_cancelled_in_subbands(length, period):
    pulses = 10 * NOISE * (T % period < length)
    assert late_db(through(WidebandBeamformer.main_antenna(2), heard(STATION + pulses, 2j * pulses))) > 18.5
    x = heard(*np.outer(steering(4), STATION) + np.outer(steering(4, -40), pulses))
    assert late_db(through(WidebandBeamformer(steering(4)), x)) > 25


@BOTH
@pytest.mark.parametrize("offsets", [(30, -30), (30, 25j), (50, 0)])
def test_a_dc_spike_is_not_the_strongest_source_and_costs_no_null(kind, offsets):
    x = heard(STATION + offsets[0], 1j * STATION + offsets[1])
    y = through(kind.strongest(2), x)
    assert late_db(y - y[N // 2 : -2048].mean()) > 21.5


def test_find_sources_marks_dc_but_not_a_carrier_at_0_hz():
    assert [source.is_dc for source in find_sources(heard(STATION + 30, 1j * STATION - 30))] == [True, False]
    am = wave("am", 30, 0.1)
    assert [source.is_dc for source in find_sources(heard(STATION + am, 1j * STATION - am, am))] == [False, False]
