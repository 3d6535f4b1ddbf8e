from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smcg import Beamformer, Geometry
from smcg._dsp.chain.demodulators import MODULATIONS, Demodulator
from smcg._dsp.chain.level import Level
from smcg._dsp.chain.tuner import Tuner, ratio_of
from smcg.simulation import Emitter, Simulator

pytest.importorskip("scipy")
N = 100_003


def tone(frequency, times):
    return np.exp(2j * np.pi * frequency * times)


def whole(stage, x, cuts=()):
    return np.hstack([*map(stage.process, np.split(x, sorted(cuts), axis=-1)), stage.finish()])


@pytest.mark.parametrize("ratio", [Fraction(1, 50), Fraction(147, 16000), Fraction(1), Fraction(6, 5), Fraction(1, 3)])
@pytest.mark.parametrize("offset", [0, 0.1234567, -0.3])
def test_output_k_is_the_input_at_its_time_and_the_rest_is_gone(ratio, offset):
    width, time = 0.2 * float(ratio), np.arange(N)
    x = tone(offset + 0.4 * width, time) + 10 * tone(offset - 0.8 * width, time)
    y = whole(Tuner(2, offset, ratio, width), np.array([x, 1j * x], np.complex64))
    assert y.shape == (2, -(-N * ratio // 1))
    expected = np.outer([1, 1j], tone(0.4 * width, np.arange(y.shape[1]) / float(ratio)))
    assert abs(y - expected)[:, 100:-100].max() < 2e-3


@given(st.lists(st.integers(0, 20_000), max_size=5))
def test_cuts_and_bad_samples_change_nothing(cuts):
    x = tone(0.11, np.arange(20_000))[None].astype(np.complex64) * np.linspace(1, 30, 20_000, dtype=np.float32)
    x[0, 777], spoiled = 0, x.copy()
    spoiled[0, 777] = np.nan
    assert np.array_equal(*(whole(Tuner(1, 0.1, Fraction(2, 7)), *each) for each in ([x], [spoiled, cuts])))
    assert np.array_equal(whole(Level(0.1), x[0]), whole(Level(0.1), x[0], cuts))


def test_labels_stay_with_their_time():
    pieces = [(label, np.ones((1, n), np.complex64)) for label, n in [("a", 995), ("a", 10), ("b", 3), ("c", 9000)]]
    labels = "".join(label * y.shape[1] for label, y in Tuner(1, 0, Fraction(1, 10)).pieces(pieces))
    assert labels == "a" * 101 + "c" * 900


def test_an_awkward_rate_is_refused_with_one_that_works():
    with pytest.raises(ValueError, match="try 48000"):
        ratio_of("rate", 48_000.01, 2.4e6)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_level_rests_on_the_floor_and_a_burst_after_silence_does_not_clip(scale):
    y = scale * tone(0.1, np.arange(500_000)).astype(np.complex64)
    y[50_000:150_000] = 0
    y[150_000:151_000] *= 1000
    sizes = abs(whole(Level(0.05), y))
    assert len(sizes) == len(y)
    assert 0.9 < sizes.max() < 1
    assert sizes[[10, 40_000, -1]] == pytest.approx(0.05, rel=0.01)


@pytest.mark.parametrize("name", MODULATIONS)
def test_each_demodulator_gives_its_tone_alone(name):
    decimation = 5 if name == "wfm" else 1
    angle = 2 * np.pi * 1000 * np.arange(48_000 * decimation) / (48_000 * decimation)
    waves = {"am": 1 + 0.5 * np.sin(angle), "fm": np.exp(3j * np.sin(angle)), "wfm": np.exp(75j * np.sin(angle))}
    waves |= {"sam": waves["am"], "cw": np.exp(0.3j * angle)}
    y = 1e-3 * waves.get(name, np.exp(1j * MODULATIONS[name].side * angle)).astype(np.complex64)
    sound = whole(Demodulator(name, 48_000 * decimation, decimation, MODULATIONS[name].bandwidth), y, [5, 7000])
    spectrum = abs(np.fft.rfft(sound[12_000:36_000])) ** 2
    assert (len(sound), spectrum.argmax()) == (48_000, 500)
    assert spectrum[500] > 0.999 * spectrum.sum()
    assert 0.015 < abs(sound[12_000:36_000]).max() < 1


@pytest.mark.parametrize("bandwidth", [0.05, 0.2])
def test_filtered_noise_is_not_taken_for_one_more_source(bandwidth):
    x = Simulator(Geometry.ula(2), [Emitter(20, 20, "tone")]).generate(100_000)[0]
    peak = np.fft.fftfreq(100_000)[abs(np.fft.fft(x[0])).argmax()]
    former = Beamformer.strongest(2)
    former.process(Tuner(2, peak + 0.01, Fraction(1), bandwidth).process(x))
    assert len(former.scene.sources()) == 1
