"""The demodulators, against tones that are known."""

import numpy as np
import pytest

from smcg._dsp.chain.demodulators import MODULATIONS, Demodulator, Sound
from waveforms import gaussian

RATE = 48_000
T = np.arange(4 * RATE) / RATE
TONE, HISS = np.cos(2e3 * np.pi * T), gaussian(np.random.default_rng(0), len(T))


def sound_of(name, y, cuts=(), decimation=1, **sound):
    demodulator = Demodulator(name, RATE * decimation, decimation, MODULATIONS[name].bandwidth, Sound(**sound))
    return np.concatenate([*map(demodulator.process, np.split(y.astype(np.complex64), cuts)), demodulator.finish()])


def amplitude(sound, hertz):
    return abs(np.fft.rfft(sound[-2 * RATE : -RATE]))[hertz] * 2 / RATE


@pytest.mark.parametrize("name", MODULATIONS)
def test_the_sound_does_not_depend_on_how_the_stream_is_cut(name):
    y = (T > 1) * 10 + HISS
    assert np.allclose(
        sound_of(name, y, squelch=True), sound_of(name, y, [1, 1, 5000, 70_001], squelch=True), atol=1e-4
    )


def test_another_carrier_in_a_wide_channel_does_not_whistle():
    y = 1 + 0.5 * TONE + 0.3 * np.exp(2e4j * np.pi * T)
    assert amplitude(sound_of("am", y), 10_000) < 1e-3 < 0.1 < amplitude(sound_of("am", y, width=12e3), 10_000)


@pytest.mark.parametrize("mistuned", [0, 25])
def test_synchronous_am_is_clean_where_the_carrier_has_faded(mistuned):
    y = (0.3 + 0.8 * TONE) * np.exp(2j * np.pi * mistuned * T + 1j)
    plain, synchronous = (
        amplitude(each, 2000) / amplitude(each, 1000) for each in (sound_of("am", y), sound_of("sam", y / 1))
    )
    assert plain > 0.5
    assert synchronous < 0.25


def test_morse_sounds_at_700_hz():
    assert amplitude(sound_of("cw", (T % 0.2 < 0.1) + 0.01 * HISS), 700) > 0.2


@pytest.mark.parametrize("microseconds", [50, 75])
def test_the_de_emphasis_has_its_corner_where_it_should(microseconds):
    time = np.arange(20 * RATE) / RATE / 5
    low, high = (
        amplitude(
            sound_of("wfm", np.exp(2e4j / hertz * np.sin(2 * np.pi * hertz * time)), (), 5, de_emphasis=microseconds),
            hertz,
        )
        for hertz in (100, 5000)
    )
    assert high / low == pytest.approx(1 / abs(1 + 2j * np.pi * 5000e-6 * microseconds), rel=0.02)


@pytest.mark.parametrize(
    ("name", "call"), [("am", 1 + 0.8 * TONE), ("fm", np.exp(2j * TONE)), ("usb", np.exp(2e3j * np.pi * T))]
)
@pytest.mark.parametrize("scale", [1e-4, 1e3])
def test_the_squelch_opens_for_a_call_alone(name, call, scale):
    y = scale * (5 * call * ((T > 1) & (T < 2)) + HISS)
    sound, plain, during = sound_of(name, y, squelch=True), sound_of(name, y), (T > 1.15) & (T < 1.95)
    assert np.allclose(sound[during], plain[during], atol=1e-3)
    assert abs(sound[((T > 0.2) & (T < 0.95)) | (T > 3)]).max() < 1e-3


@pytest.mark.parametrize("fault", [np.r_[np.full(600, 1e-4), np.zeros(4800), np.full(1500, 1e-4)], [1e9]])
def test_sideband_is_back_at_its_level_soon_after_a_dropout_or_a_huge_sample(fault):
    y = np.tile(HISS, 3)
    y[2 * RATE : 2 * RATE + len(fault)] *= fault
    sound = sound_of("usb", y)
    assert sound[8 * RATE :].std() == pytest.approx(sound[RATE : 2 * RATE].std(), rel=0.1)
