"""Every burst gets the array's gain, from wherever it comes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench import simulator
from smcg import Beamformer, WidebandBeamformer
from smcg.simulation import Emitter, sinr_db

STARTS = range(6_000, 30_000, 4_000)


def packets(length, jammers=(), power_db=15, starts=STARTS):
    """One at each start, each from another side."""
    x = simulator(4, jammers).generate(starts[-1] + length + 3_000)[0]
    wave = 10 ** (power_db / 20) * 1j ** np.random.default_rng(1).integers(0, 4, length)
    for start, angle in zip(starts, (-60, 0, 20, -25, 70, -5), strict=False):
        x[:, start : start + length] += np.outer(np.exp(1j * np.pi * np.arange(4) * np.sin(np.radians(angle))), wave)
    return x, wave


def aligned(x):
    former = Beamformer.bursts(len(x))
    assert former.delay <= 2048
    return former.process(x)[former.delay :]


@pytest.mark.parametrize("length", [100, 2_000])
def test_each_packet_has_the_gain_of_four_antennas_from_its_start(length):
    x, wave = packets(length)
    y = aligned(x)
    assert min(sinr_db(y[start : start + length], wave) for start in STARTS) > 19.5  # of 21
    assert np.mean([sinr_db(y[start : start + 30], wave[:30]) for start in STARTS]) > 19.5


def test_a_packet_of_seconds_is_not_taken_for_interference():
    x, wave = packets(100_000, starts=[6_000])
    assert sinr_db(aligned(x)[6_000:106_000], wave) > 20.5


def test_what_is_always_on_is_nulled_and_the_floor_stays_level():
    x, wave = packets(2_000, [Emitter(42, 30, "noise")])
    y = aligned(x)
    assert min(sinr_db(y[start : start + 2_000], wave) for start in STARTS) > 15
    floors = [10 * np.log10(np.mean(abs(y[start - 1_500 : start - 200]) ** 2)) for start in STARTS]
    assert floors == pytest.approx([floors[0]] * len(STARTS), abs=1)


@given(st.lists(st.integers(0, 12_000), max_size=6))
def test_the_output_does_not_depend_on_the_cuts(cuts):
    x, former = packets(300, starts=[3_000, 6_000, 6_400])[0], Beamformer.bursts(4)
    pieces = [former.process(piece) for piece in np.split(x, sorted(cuts), axis=1)]
    assert np.array_equal(np.concatenate(pieces), Beamformer.bursts(4).process(x))


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30, 0])
def test_bad_samples_pass(bad):
    x, wave = packets(2_000)
    x[:, 8_500:9_000] = bad
    y = aligned(x)
    assert np.isfinite(y).all()
    assert sinr_db(y[STARTS[-1] : STARTS[-1] + 2_000], wave) > 19.5


def test_what_is_not_offered_is_refused_with_the_reason():
    with pytest.raises(ValueError, match="each burst sets its own"):
        Beamformer.bursts(4, memory=500)
    with pytest.raises(ValueError, match="burst"):
        WidebandBeamformer.bursts(4)
    with pytest.raises(ValueError, match="look direction"):
        Beamformer.bursts(4).steer(np.ones(4))
