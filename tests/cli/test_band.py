"""Every station, from the command line."""

import wave

import numpy as np
import pytest
from matplotlib.image import imread

from recorders import write
from smcg._dsp.reports.waterfall import BINS, Waterfall
from smcg.cli import main
from waveforms import gaussian


@pytest.fixture(scope="module")
def band(tmp_path_factory):
    path = tmp_path_factory.mktemp("band") / "band.sigmf-meta"
    assert main(["simulate", "band", "-o", str(path)]) == 0
    return path


def floor_db(samples):
    return 10 * np.log10(np.median(abs(np.fft.fft(samples[-(2**17) :] * np.hanning(2**17))) ** 2))


def sound(name):
    with wave.open(name) as file:
        return np.frombuffer(file.readframes(file.getnframes()), "<i2").astype(float)


def test_it_is_the_default_lines_up_with_the_input_and_draws_both_waterfalls(band, capsys):
    assert main(["run", str(band), "-o", "a.cf32", "--plot"]) == 0
    assert main(["run", str(band), "-o", "b.cf32", "--listen", "stations"]) == 0
    assert "warning" not in capsys.readouterr().err
    x = (np.fromfile(band.with_suffix(".sigmf-data"), "<i2") / 2**15).view(complex)[::2]
    y = np.fromfile("a.cf32", np.complex64)
    assert np.array_equal(y, np.fromfile("b.cf32", np.complex64))
    assert floor_db(y) < floor_db(x) - 25
    morse = [np.fft.ifft(np.fft.fft(each)[np.arange(-2000, 2000) + 8 * 58_000]) for each in (x, y)]
    envelopes = [abs(each) - abs(each).mean() for each in morse]
    assert abs(np.correlate(*envelopes, "full").argmax() - 3999) <= 2  # of 2 ms each
    upper, lower = np.array_split(imread("a.png")[:, 100:800, :3], 2)
    assert upper.mean() > lower.mean() + 0.15


def test_a_weak_station_is_heard_through_the_channel_s_filter(band):
    assert main(["run", str(band), "--offset", "18k", "--demodulate", "am", "-o", "a.wav"]) == 0
    assert len(sound("a.wav")) == 8 * 48_000
    spectrum = abs(np.fft.rfft(sound("a.wav")[-48_000:])) ** 2
    assert spectrum[420:1800].sum() > 0.9 * spectrum.sum()


def test_broadcast_fm_is_kept_whole_and_cleaned_when_it_is_demodulated(capsys):
    rng, t = np.random.default_rng(0), np.arange(2**20) / 960e3
    tones = np.sin(2 * np.pi * np.outer([700, 1130, 1570], t)).mean(axis=0)
    fm = np.exp(2j * np.pi * np.cumsum(75e3 * tones) / 960e3)
    x = np.outer([1, 1j], 10 * fm) + np.outer([1, -1], 30 * gaussian(rng, len(t))) + gaussian(rng, 2, len(t))
    given = ["run", write("fm.cf32", x.T.astype(np.complex64)), "--channels", "2", "--sample-rate", "960k"]
    assert main([*given, "--demodulate", "wfm", "-o", "a.wav"]) == 0
    spectrum = abs(np.fft.rfft(sound("a.wav")[2400:50_400])) ** 2
    assert spectrum[[700, 1130, 1570]].sum() > 0.99 * spectrum.sum()
    assert "warning" not in capsys.readouterr().err

    wide = np.fft.ifft(gaussian(rng, len(t)) * (abs(np.fft.fftfreq(len(t), 1 / 960e3)) < 90e3), norm="ortho")
    write("fm.cf32", (np.outer([1, 1j], 10 * wide) + gaussian(rng, 2, len(t))).T.astype(np.complex64))
    assert main([*given, "-o", "a.cf32"]) == 0
    assert "nothing is nulled. To null noise, give --frequency or --station-width" in capsys.readouterr().err
    assert main([*given, "--frequency", "98M", "-o", "b.cf32"]) == 0
    assert "at 98 MHz stations are up to 250 kHz wide" in capsys.readouterr().err
    for name in ("a.cf32", "b.cf32"):
        assert np.var(np.fromfile(name, np.complex64) - 10 * wide) < 0.6  # one antenna's noise is 1


@pytest.mark.parametrize(("hertz", "offset"), [(3, 1.8j), (0, 0), (0.05, 0), (0.3, 0)])
def test_a_dc_offset_leaves_am_in_the_middle_of_the_band_and_is_not_taken_for_its_carrier(hertz, offset):
    rng, t = np.random.default_rng(0), np.arange(6 * 96_000) / 96e3
    am = (1 + 0.6 * np.sin(2 * np.pi * 800 * t)) * np.exp(2j * np.pi * hertz * t)
    x = 30 * (np.outer([1, 1j], am) + offset * np.array([[1], [-0.8]])) + gaussian(rng, 2, len(t))
    given = [write("am.cf32", x.T.astype(np.complex64)), "--channels=2", "--sample-rate=96k", "--frequency=1M"]
    assert main(["run", *given, "--demodulate", "am", "-o", "a.wav"]) == 0
    spectrum = abs(np.fft.rfft(sound("a.wav")[4 * 48_000 : 5 * 48_000])) ** 2
    assert spectrum[800] > 0.99 * spectrum.sum()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "needs --sample-rate"),
        (["--sample-rate", "100M"], "the sample rate must be"),
        (["--sample-rate", "48k", "--station-width", "1M"], "--station-width must be"),
        (["--angle", "0", "--station-width", "5k"], "goes with --listen stations"),
        (["--sample-rate", "48k", "--null", "30"], "give --angle"),
    ],
)
def test_errors_name_the_option(options, words, capsys):
    name = write("x.cf32", np.ones((100, 2), np.complex64))
    assert main(["run", name, "--channels", "2", "-o", "a.cf32", *options]) == 1
    assert words in capsys.readouterr().err


def test_a_waterfall_keeps_its_size_and_its_times():
    waterfall = Waterfall()
    for k in range(40):
        waterfall.add(np.exp(2j * np.pi * (0.25 if k < 10 else -0.125) * np.arange(100_000)))
    peaks = waterfall.levels_db.argmax(axis=1) / BINS - 0.5
    assert len(peaks) <= 512
    assert np.mean(peaks == 0.25) == pytest.approx(0.25, abs=0.01)
    assert waterfall.levels_db[-1, 3 * BINS // 8] == pytest.approx(0, abs=0.01)
    assert waterfall.samples == pytest.approx(4e6, rel=0.005)
