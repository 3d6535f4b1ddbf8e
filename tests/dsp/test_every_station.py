"""A whole band is cleaned: each station gets its own weights, and local noise is nulled."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from airwaves import band, cleaned, ideal_db, lumpy, sinrs_db, steady
from smcg import Beamformer, WidebandBeamformer
from smcg.simulation import sinr_db
from waveforms import gaussian

RATE = 48_000


def stations(m=2):
    return Beamformer.stations(m, RATE, station_width=10e3)


def small(m=2, **options):
    return band(1, m, rate=RATE, **options)


def narrow(rng, n, low, high, power_db):
    """Noise between two frequencies, in cycles a sample, with that density."""
    f = np.fft.fftfreq(n)
    return np.fft.ifft(gaussian(rng, n) * ((f > low) & (f < high)), norm="ortho") * 10 ** (power_db / 20)


def levels_db(y, length=4800):
    return 10 * np.log10((abs(y[: len(y) // length * length].reshape(-1, length)) ** 2).mean(axis=1))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"noises": []},
        {"noises": [lumpy]},
        {"doppler": 0.5},
        {"m": 4, "noises": [steady] * 2},
        {"m": 16, "powers_db": (0, 8)},
    ],
)
def test_each_station_comes_close_to_its_best_weights(options):
    scene = small(**{"powers_db": (5, 15)} | options)
    ours = sinrs_db(cleaned(scene.x, RATE), scene)
    assert np.all(ours > ideal_db(scene) - (3.5 if len(scene.x) == 16 else 2))  # a cell is short for so many
    assert np.all(ours > sinrs_db(scene.x[0], scene) - 1)


def test_a_carrier_too_weak_to_show_in_a_cell_is_kept():
    rng, n = np.random.default_rng(0), 8 * RATE
    carriers = np.exp(2j * np.pi * np.outer(np.arange(-20_000, 20_000, 4_100), np.arange(n)) / RATE)
    weak = 0.02 * carriers.sum(axis=0)  # each 8 dB under the noise of a cell, once the antennas are added
    y = cleaned(weak + np.outer([1, -1], 30 * gaussian(rng, n)) + gaussian(rng, 2, n), RATE)
    assert np.mean([sinr_db(y, carrier) for carrier in carriers]) > 10 * np.log10(2 * 0.02**2) - 1


def test_a_strong_station_keeps_its_fidelity():
    scene = small(noises=[], powers_db=(50, 50))
    assert sinrs_db(cleaned(scene.x, RATE), scene).min() > 35


@pytest.mark.parametrize("rate", [8e3, 12e3, 44.1e3, 250e3, 2e6, 10e6])
def test_frozen_from_the_start_it_is_the_first_antenna_delayed(rate):
    former = Beamformer.stations(2, rate, gamma=2j)
    former.freeze()
    x = gaussian(np.random.default_rng(0), 2, former.delay + 3000).astype(np.complex64)
    assert former.delay <= 0.15 * rate
    assert abs(former.process(x)[former.delay :] - 2j * x[0, :3000]).max() < 1e-4


@settings(max_examples=10)
@given(st.lists(st.integers(0, 30_000), max_size=6))
def test_the_output_does_not_depend_on_the_cuts(cuts):
    x, former = small(seconds=1).x[:, :30_000], stations()
    pieces = [former.process(piece) for piece in np.split(x, sorted(cuts), axis=1)]
    assert np.array_equal(np.concatenate(pieces), stations().process(x))


def test_copies_go_on_alike_and_a_reset_starts_afresh():
    x, former = small(seconds=1).x, stations()
    first = former.process(x)
    copies = [copy.deepcopy(former), pickle.loads(pickle.dumps(former))]
    second = former.process(x)
    assert all(np.array_equal(each.process(x), second) for each in copies)
    former.reset()
    assert np.array_equal(former.process(x), first)


@pytest.mark.parametrize("scale", [1e-10, 1e8])
def test_the_units_do_not_matter(scale):
    scene = small()
    expected = sinrs_db(cleaned(scene.x, RATE), scene)
    assert sinrs_db(cleaned(scene.x * np.float32(scale), RATE), scene) == pytest.approx(expected, abs=0.2)


def test_the_bound_leaves_cells_of_noise_alone():
    rng, former = np.random.default_rng(0), stations()
    former.process(gaussian(rng, 2, 4 * RATE) + np.outer([1, 1j], 30 * gaussian(rng, 4 * RATE)))
    assert 0 < former.updates < 0.1 * 4 * RATE / 6  # a cell for every six samples


def test_the_floor_is_back_within_a_second_when_a_noise_starts_moves_or_stops():
    rng, n = np.random.default_rng(0), 2 * RATE
    noises = [np.outer(path, 30 * gaussian(rng, n)) for path in ([0, 0], [1, 1j], [1, -0.7], [0, 0])]
    levels = levels_db(cleaned(np.hstack(noises) + gaussian(rng, 2, 4 * n), RATE)).reshape(4, -1)
    # A canceller adds the second antenna's noise, and combining halves the first one's.
    assert abs(levels[:, 10:-2].T - 10 * np.log10([0.5, 2, 1 + 1 / 0.49, 0.5])).max() < 0.7


MISHAPS = {
    "zeros": lambda x, k: 0,
    "NaN": lambda x, k: np.nan,
    "unplugged": lambda x, k: 0.1 * gaussian(np.random.default_rng(0), x.shape[1]),
    "copied": lambda x, k: 0.5j * x[1],
}


@pytest.mark.parametrize("start", [0, RATE])
@pytest.mark.parametrize("channel", [0, 2])
@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_bad_channel_costs_only_itself(mishap, channel, start):
    scene, former = small(3, seconds=5, powers_db=(10, 15)), stations(3)
    x = scene.x.copy()
    x[channel, start:] = MISHAPS[mishap](x[:, start:], channel)
    without = sinrs_db(cleaned(np.delete(scene.x, channel, axis=0), RATE), scene, 3)
    assert np.all(sinrs_db(cleaned(x, RATE, former), scene, 3) > without - 1.5)
    assert len(former.dead_channels) == (mishap != "unplugged")


SPELLS = {
    "NaN": lambda x: np.nan,
    "infinity": lambda x: np.inf,
    "huge": lambda x: 1e30,
    "loud": lambda x: 1e9 * x,
    "silence": lambda x: 0,
    "clipping": lambda x: np.clip(x.real, -5, 5) + 1j * np.clip(x.imag, -5, 5),
}


@pytest.mark.parametrize("start", [0, RATE])
@pytest.mark.parametrize("spell", SPELLS)
def test_it_recovers_within_a_second(spell, start):
    scene, stop = small(), start + RATE // 2
    x = scene.x.copy()
    x[:, start:stop] = SPELLS[spell](x[:, start:stop])
    y = cleaned(x, RATE)
    assert np.isfinite(y).all()
    y[: stop + RATE // 2] = 0  # or a loud spell would leak through the measurement's own filters
    assert np.all(sinrs_db(y, scene, 2.5) > ideal_db(scene, 2.5) - 2)


@pytest.mark.parametrize("gains", [[10, 10], [0.1, 0.1], [1, 10j], [0.1, 1]])
def test_a_step_in_the_gains_is_over_within_a_second(gains):
    scene = small()
    scene.x[:, RATE:] *= np.array(gains, np.complex64)[:, None]
    assert np.all(sinrs_db(cleaned(scene.x, RATE), scene, 2) > ideal_db(scene, 2) - 2)


def test_nothing_is_learned_while_it_is_frozen():
    scene, former = small(), stations()
    former.process(scene.x)
    weights = former.weights
    former.freeze()
    former.process(1000 * scene.x[::-1, :20_000])
    former.resume()
    former.process(scene.x[:, :2000])
    assert np.array_equal(former.weights, weights)


def test_packets_that_overlap_on_several_channels_each_get_the_gain():
    rng, n, rate, length = np.random.default_rng(0), 2**18, 250_000, 6_600  # as long as AIS
    x, packets = gaussian(rng, 4, n) + np.outer([1, 1, 1, 1], 20 * gaussian(rng, n)), []
    for k, start in enumerate(range(100_000, 200_000, 4_000)):
        centre = 0.1 * (k % 5 - 2)
        wave = narrow(rng, length, centre - 0.025, centre + 0.025, 15)
        x[:, start : start + length] += np.outer(1j ** ((1 + k % 3) * np.arange(4)), wave)
        packets.append((start, abs(np.fft.fftfreq(length) - centre) < 0.025, wave))
    y = cleaned(x, rate, Beamformer.stations(4, rate, station_width=25e3))
    got = [sinr_db(np.fft.fft(y[at : at + length])[own], np.fft.fft(wave)[own]) for at, own, wave in packets]
    assert min(got) > 17  # of 21


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Beamformer.stations(17, RATE), "num_elements .* 2 to 16"),
        (lambda: Beamformer.stations(2, RATE, frequency=-1), "frequency"),
        (lambda: setattr(Beamformer([1, 1]), "frequency", 1e6), "only stations"),
        (lambda: Beamformer.stations(2, 1e9), "sample_rate"),
        (lambda: Beamformer.stations(2, RATE, station_width=1e5), "station_width .* 48000"),
        (lambda: Beamformer.stations(2, RATE, memory=500), "memory is not offered"),
        (lambda: stations().steer([1, 1]), "look direction"),
        (lambda: WidebandBeamformer.stations(2, RATE), "no subbands"),
    ],
)
def test_what_is_not_offered_is_refused_with_the_reason(call, words):
    with pytest.raises(ValueError, match=words):
        call()
