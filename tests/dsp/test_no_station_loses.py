"""With default settings, no station comes out worse than on the first antenna, whatever the band holds."""

import numpy as np
import pytest
from scipy import signal

import band_census
from airwaves import cleaned
from smcg import Beamformer
from smcg._dsp.engines.stations.plan import Plan
from smcg.simulation import sinr_db
from waveforms import gaussian


def wide(rng, n, centre, width, power_db):
    """Noise with that density; frequencies are in cycles a sample."""
    inside = abs(np.fft.fftfreq(n) - centre) < width / 2
    return np.fft.ifft(gaussian(rng, n) * inside, norm="ortho") * 10 ** (power_db / 20)


def response(rng, m=2):
    return 10 ** rng.uniform(-0.1, 0.1, m) * np.exp(2j * np.pi * rng.random(m))


def through(x, rate, **options):
    return cleaned(x, rate, Beamformer.stations(len(x), rate, **options))


def gain_db(y, x, sent):
    """Inside the station's own bins, over the second half."""
    inside, half = abs(np.fft.fft(sent)) > 1e-6, slice(len(sent) // 2, -len(sent) // 16)
    ours, one = (sinr_db(np.fft.ifft(np.fft.fft(each) * inside)[half], sent[half]) for each in (y, x[0]))
    return ours - one


@pytest.mark.parametrize(
    ("rate", "frequency", "widest", "words"),
    [
        (192e3, 1e6, 25e3, "at 1 MHz stations are up to 25 kHz wide"),
        (2.4e6, 29.5e6, 250e3, "250 kHz"),  # it reaches over 30 MHz
        (2.4e6, 98e6, 250e3, "250 kHz"),
        (2.4e6, 70e6, None, "nothing is nulled"),
        (2.4e6, 434e6, None, "give station_width"),
        (2.4e6, 1090e6, None, "each burst"),
        (12e3, 7e6, None, "may fill much of this band"),
        (192e3, None, None, "give frequency or station_width"),
        (192e3, 0, None, "with no frequency"),
    ],
)
def test_the_frequency_says_what_is_nulled(rate, frequency, widest, words):
    plan = Plan.checked(rate, frequency, None)
    assert plan.widest == widest and words in plan.summary()
    assert Plan.checked(rate, frequency, 3e3).widest == 3e3


@pytest.mark.parametrize("seed", [0, 1, 2, 8, 12, 41, 68, 80, 120, 200, 204, 207])
def test_bands_of_the_census(seed):
    assert min(band_census.outcomes(seed))[0] > -1


@pytest.mark.parametrize("options", [{"frequency": 98e6}, {"station_width": 200e3}, {}])
def test_broadcast_fm_side_by_side(options):
    rng, n, rate = np.random.default_rng(0), 2**20, 2.4e6
    sent = [wide(rng, n, k * 200e3 / rate, 180e3 / rate, rng.uniform(10, 30)) for k in range(-5, 6)]
    x = gaussian(rng, 2, n) + sum(np.outer(response(rng), each) for each in sent)
    y = through(x, rate, **options)
    assert min(gain_db(y, x, each) for each in sent) > -0.2


@pytest.mark.parametrize("m", [2, 3])
@pytest.mark.parametrize("others", [0.1, 1, 3])
def test_a_recording_that_is_filtered_to_one_station(m, others):
    rng, n = np.random.default_rng(0), 2**16
    sent = wide(rng, n, 0, 0.8, 20)
    x = gaussian(rng, m, n) + np.outer([1, *others * response(rng, m - 1)], sent)
    assert gain_db(through(x, 12e3, frequency=1e6), x, sent) > -0.2


def test_a_strong_carrier_is_steady_and_true_in_a_thunderstorm():
    rng, n, rate = np.random.default_rng(0), 2**19, 96e3
    carrier, flash = 1000 * np.exp(0.7j * np.arange(n)), np.arange(n) // 6000
    x = (
        gaussian(rng, 2, n)
        + np.outer([1, 1j], carrier)
        + 30 * gaussian(rng, 2, 99)[:, flash] * gaussian(rng, n) * (flash % 9 == 5)
    )
    gains = (through(x, rate, frequency=1e6) / carrier)[: n - 2**15].reshape(-1, 512).mean(axis=1)
    assert abs(gains - 1).max() < 0.02


@pytest.mark.parametrize("scale", [1e-9, 1, 1e11])
@pytest.mark.parametrize("options", [{"frequency": 1e6}, {}])
def test_tones_with_no_noise_pass(scale, options):
    tones = np.exp(2j * np.pi * np.outer([0.01, 0.25, -0.3123], np.arange(2**17)))
    x = scale * np.array([[1, 1, 1], [1j, -1, 0.5]]) @ tones
    y = through(x, 96e3, **options)[2**15 : -(2**14)]
    assert np.std(y - x[0, 2**15 : -(2**14)]) < 0.01 * scale


def test_carriers_that_beat_make_no_false_lines():
    rng, rate, hertz = np.random.default_rng(0), 8000, np.array([1000, 1000.8, 996.6])
    carriers = np.exp(2j * np.pi * np.outer(hertz, np.arange(27 * rate) / rate)) * [[10], [7], [5]]
    x = gaussian(rng, 2, 27 * rate) + np.transpose([response(rng) for _ in hertz]) @ carriers
    f, lines = signal.periodogram(
        through(x, rate, station_width=2e3)[rate:-rate], rate, "blackmanharris", return_onesided=False
    )
    assert lines[abs(f[:, None] - hertz).min(axis=1) > 0.2].max() < 1e-5 * lines.max()


@pytest.mark.parametrize("apart", [3, 15])
def test_channels_that_are_some_samples_apart(apart):
    rng, n = np.random.default_rng(apart), 2**19
    sent = [wide(rng, n, centre, 0.03, 25) for centre in (-0.3, -0.1, 0.05, 0.3)]
    x = np.outer([1, -1], 10 * gaussian(rng, n)) + sum(np.outer(response(rng), each) for each in sent)
    x = np.array([x[0], np.roll(x[1], apart)]) + gaussian(rng, 2, n)
    y = through(x, 192e3, frequency=1e6)
    assert min(gain_db(y, x, each) for each in sent) > -1


def test_a_weak_carrier_beside_a_strong_one_is_kept():
    rng, n, rate = np.random.default_rng(0), 2**18, 96e3
    strong, weak = np.exp(2j * np.pi * np.outer([9000, 9040], np.arange(n)) / rate) * [[30], [0.3]]
    y = through(gaussian(rng, 2, n) + np.outer([1, 1], strong) + np.outer([1, -1], weak), rate, frequency=1e6)
    assert np.mean((y / weak)[4800 : 4800 * 50]) == pytest.approx(1, abs=0.05)


def test_no_sample_is_lost_or_late_through_retunes():
    x, former = gaussian(np.random.default_rng(0), 2, 2**19).astype(np.complex64), Beamformer.stations(2, 1e6)
    x[1], delay, pieces = 0, former.delay, []
    former.freeze()
    for frequency, piece in zip(
        [1e6, 98e6, 1090e6, 600e6, 7e6], np.split(x, [150_001, 160_000, 300_000, 300_500], axis=1), strict=True
    ):
        former.frequency = frequency
        pieces.append(former.process(piece))
        assert former.delay == delay
    assert abs(np.concatenate(pieces)[delay:] - x[0, :-delay]).max() < 1e-4


@pytest.mark.parametrize(("noise_db", "second"), [(-99, 1), (-99, 3), (20, 1j)])
def test_the_gain_that_it_reports_is_true(noise_db, second):
    rng, n = np.random.default_rng(0), 2**18
    sent, former = wide(rng, n, 0.1, 0.08, 20), Beamformer.stations(2, 96e3, frequency=1e6)
    x = gaussian(rng, 2, n) + np.outer([1, second], sent) + np.outer([1, -1], wide(rng, n, 0, 1, noise_db))
    former.process(x)
    assert former._stations.gain_db() == pytest.approx(gain_db(through(x, 96e3, frequency=1e6), x, sent), abs=1)
