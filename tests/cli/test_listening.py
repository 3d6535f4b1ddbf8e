"""The options for sound and for the station underneath, and the warnings on a live input."""

import os
import subprocess
import sys
import wave
from pathlib import Path

import numpy as np
import pytest

import smcg
from bench import simulator
from smcg.cli import main
from smcg.simulation import sinr_db
from waveforms import gaussian

RATE = 48_000
T = np.arange(4 * RATE) / RATE
NOISE = gaussian(np.random.default_rng(0), 2, len(T))


def am(hertz, offset=0):
    return (1 + 0.5 * np.cos(2 * np.pi * hertz * T)) * np.exp(2j * np.pi * offset * T)


def sound(tmp_path, x, *options):
    np.save(path := tmp_path / "x.npy", x.astype(np.complex64))
    assert not main(["run", str(path), "--sample-rate=48k", "-o", str(tmp_path / "y.wav"), "--force", *options])
    with wave.open(str(tmp_path / "y.wav")) as file:
        return np.frombuffer(file.readframes(len(T)), np.int16) / 32768


@pytest.mark.parametrize(("way", "hertz"), [("--listen=stations", 500), ("--null-strongest", 900)])
def test_the_station_under_the_strongest_is_heard(way, hertz, tmp_path):
    x = np.outer([300, 300j], am(500)) + np.outer([10, -10], am(900, 7)) + NOISE
    assert (
        abs(np.fft.rfft(sound(tmp_path, x, way, "--demodulate=sam")[-2 * RATE : -RATE]))[100:].argmax() + 100 == hertz
    )


def test_the_squelch_and_the_sound_width_reach_the_sound(tmp_path):
    x = 10 * (am(500) + am(3000)) * (T > 2) + NOISE
    y = sound(tmp_path, x, "--listen=strongest", "--demodulate=am", "--squelch", "--sound-width=2k")
    spectrum = abs(np.fft.rfft(y[-RATE:]))
    assert abs(y[RATE // 2 : RATE]).max() < 1e-3
    assert spectrum[500] > 100 * spectrum[3000]


@pytest.mark.parametrize("option", ["--squelch", "--sound-width=3k", "--de-emphasis=75"])
def test_an_option_for_sound_needs_sound(option, tmp_path, capsys):
    np.save(path := tmp_path / "x.npy", NOISE.astype(np.complex64))
    assert main(["run", str(path), "--sample-rate=48k", "-o", str(tmp_path / "y.wav"), option]) == 1
    assert "goes with --demodulate" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda x: 0 * x, ["only zeros or NaN", "the input is back"]),
        (lambda x: np.clip(x.view(float), -5, 5).view(complex), ["clips", "no longer clips"]),
        (lambda x: x * [[1], [0]], ["channel 1 is dead", "channel 1 is in use again"]),
    ],
)
def test_a_pipes_trouble_is_said_once_and_taken_back(spoil, words):
    x = NOISE + 10 * NOISE[0, ::-1]
    stream = np.hstack([x, spoil(x), x, x]).T.astype(np.complex64).tobytes()
    options = "run - --channels=2 --format=cf32 --sample-rate=24k --listen=strongest -o -"
    environment = os.environ | {"PYTHONPATH": str(Path(smcg.__file__).parents[1])}
    done = subprocess.run(
        [sys.executable, "-m", "smcg", *options.split()], input=stream, capture_output=True, env=environment
    )
    said = [line for line in done.stderr.decode().splitlines() if any(word in line for word in words)]
    assert [word in line for word, line in zip(words, said, strict=True)] == [True, True]


def test_a_pilot_picks_its_sender(capsys):
    x, sent = simulator().generate(40_000)
    (
        np.save("x.npy", x),
        sent[2, 900:1028].astype(np.complex64).tofile("pilot.cf32"),
        np.save("other.npy", sent[2, :128].conj()),
    )
    assert main(["run", "x.npy", "--pilot", "pilot.cf32", "-o", "y.npy"]) == 0
    assert sinr_db(np.load("y.npy")[20_000:], sent[2, 20_000:]) > 25
    assert main(["run", "x.npy", "--pilot", "other.npy", "-o", "y.npy"]) == 1
    assert "is not heard" in capsys.readouterr().err


def test_a_threshold_that_is_never_reached_is_warned_of(capsys):
    np.save("x.npy", 1e-3 * simulator().generate(40_000)[0])
    assert main(["run", "x.npy", "--angle=10", "--threshold-db=0", "-o", "y.npy"]) == 0
    assert "lower --threshold-db" in capsys.readouterr().err
