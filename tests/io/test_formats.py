"""What recorders really write."""

import glob
import json
import os
import signal
import struct
import subprocess
import sys
import tarfile
import threading
from pathlib import Path

import numpy as np
import pytest

from bench import LOOK, ROOT, late_noise, steering
from recorders import SHORT, X, archived, collection, expected, frame, npz, run, save, wav, write, write_sigmf
from smcg import Calibration, Geometry
from smcg.cli import main
from smcg.simulation import Emitter, Simulator, sinr_db

PARTS = np.round(SHORT.T.copy().view("f4") / 2)  # whole numbers that fit 8 bits
SAMPLES = (PARTS / 128).view("c8").T
CIRCLE = Geometry.uca(5, 0.25, frequency=433.92e6)
METRES = CIRCLE.positions * 299.792458 / 433.92


def warnings_of(capsys):
    return "".join(line for line in capsys.readouterr().err.splitlines() if "no source is heard" not in line)


@pytest.mark.parametrize(
    ("name", "options", "data"),
    [
        ("a.cs8", [], PARTS.astype("i1")),
        ("a.SC16", [], (256 * PARTS).astype("<i2")),
        ("a.bin", ["--format", "ci16_be"], (256 * PARTS).astype(">i2")),
        ("a.s16", ["--format", "cs16"], (256 * PARTS).astype("<i2")),
        ("a.fc64", [], PARTS.astype("<f8") / 128),
    ],
)
def test_raw_types(name, options, data, capsys):
    assert np.array_equal(run(write(name, data), "--channels", 5, *options), expected(SAMPLES))
    assert not warnings_of(capsys)


def test_cu8_centres_on_127_5():
    assert np.allclose(
        run(write("a.cu8", bytes([128, 127] * 2)), "--channels", 2, "--spacing", 0.001), (1 - 1j) / 256, 1e-2
    )


@pytest.mark.parametrize(
    ("container", "subtype"),
    [
        ("WAV", "PCM_16"),
        ("WAVEX", "PCM_24"),
        ("WAV", "PCM_32"),
        ("WAV", "FLOAT"),
        ("RF64", "DOUBLE"),
        ("RF64", "PCM_16"),
    ],
)
def test_wav_as_libsndfile_writes_it(container, subtype):
    samples = PARTS / 128 if subtype in ("FLOAT", "DOUBLE") else (256 * PARTS).astype("i2")
    pytest.importorskip("soundfile").write("a.wav", samples, 48_000, subtype, format=container)
    assert np.array_equal(run("a.wav"), expected(SAMPLES))


def test_a_wav_that_was_never_closed_and_its_tuning():
    whole = Path(wav(SHORT)).read_bytes()
    y = run("a.wav")
    write("a.wav", whole[:36] + b"auxi" + struct.pack("<I32xI", 36, 7_100_000) + b"data" + bytes(4) + whole[44:] + b"x")
    assert main(["run", "a.wav", "--angle", "10", "-o", "b.sigmf-meta"]) == 0
    assert np.array_equal(np.fromfile("b.sigmf-data", "c8"), y)
    assert json.loads(Path("b.sigmf-meta").read_text())["captures"][0]["core:frequency"] == 7.1e6


def test_npz():
    assert np.array_equal(run(npz(SHORT)), expected(SHORT))
    np.savez_compressed("b.npz", **{f"ch{k}": row for k, row in reversed(list(enumerate(SHORT)))})
    assert np.array_equal(run("b.npz"), expected(SHORT))
    np.savez("c.npz", x=SHORT, sent=SHORT[:2])
    assert np.array_equal(run("c.npz:x"), expected(SHORT))


def test_heimdall_frames_without_those_that_are_not_antenna_data(capsys):
    noise = frame(SHORT[::-1], frame_type=3) + frame(SHORT[:, :0], frame_type=1)
    write("f10.iqf", frame(X[:, 3_000:]) + frame(SHORT)[:-8]), write("f9.iqf", noise + frame(X[:, :3_000]))
    assert np.array_equal(run("f10.iqf", "f9.iqf", "--channels", 5), expected(X))
    assert "f10.iqf ends in a cut-off frame" in warnings_of(capsys)


def test_file_sinks_of_different_lengths_are_cut(capsys):
    names = [write(f"ch{k}.cf32", row.tobytes()[: 16_000 - 804 * k]) for k, row in enumerate(SHORT)]
    assert np.array_equal(run(*names), expected(SHORT[:, :1598]))
    assert "cut to the 1,598 samples of ch4.cf32" in warnings_of(capsys)


def test_an_earlier_output_among_the_channels_is_named(capsys):
    run(write("clean.cf32", SHORT[4]), *(write(f"ch{k}.cf32", row) for k, row in enumerate(SHORT[:4])))
    assert "clean.cf32: not named like the other inputs" in warnings_of(capsys)


@pytest.mark.parametrize("channels", [2, 4, 7])
def test_a_wrong_channel_count_is_noticed(channels, capsys):
    run(write("a.cf32", X.T), "--channels", channels)
    assert f"seems to hold 5 channels, not {channels}" in warnings_of(capsys)


def test_channels_that_share_nothing_are_noticed(capsys):
    run(write("a.dat", np.random.default_rng(0).standard_normal(80_000, "f4")), "--channels", 4)
    assert "share no signal" in warnings_of(capsys)


def command(*arguments, **options):
    environment = os.environ | {"PYTHONPATH": str(ROOT / "python"), "TMPDIR": os.getcwd()}
    return subprocess.Popen([sys.executable, "-m", "smcg", "run", *arguments], env=environment, **options)


def test_a_pipe():
    process = command("-", "--channels=5", "--format=cs8", "--angle=10", "-o", "out.npy", stdin=subprocess.PIPE)
    process.communicate(PARTS.astype("i1").tobytes())
    assert np.array_equal(np.load("out.npy"), expected(SAMPLES))
    assert os.listdir() == ["out.npy"]


def test_named_pipes_that_one_program_fills_in_turn():
    names = [f"pipe{k}" for k in range(5)]
    list(map(os.mkfifo, names))

    def fill():
        files = [open(name, "wb", 0) for name in names]  # noqa: SIM115
        for part in np.split(X, 10, axis=1):
            [file.write(row.tobytes()) for file, row in zip(files, part, strict=True)]
        [file.close() for file in files]

    threading.Thread(target=fill, daemon=True).start()
    assert np.array_equal(run(*names), expected(X))


@pytest.mark.parametrize("stop", [signal.SIGHUP, signal.SIGTERM])
def test_a_hang_up_leaves_no_partial_file(stop, monkeypatch):
    before = signal.signal(stop, signal.SIG_DFL)
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(stop))
    assert main(["run", save(SHORT), "--angle", "10", "-o", "out.cf32"]) == 130
    assert signal.signal(stop, before) == signal.SIG_DFL
    assert os.listdir() == ["a.npy"]


def on_circle(n=20_000, geometry=CIRCLE):
    x, sent = Simulator(geometry, [Emitter(LOOK, 10), Emitter(-120, 30, "noise")]).generate(n)
    return x, sent[0]


@pytest.mark.parametrize("named", ["iq", "iq/iq.sigmf-collection", "iq.sigmf", "iq/*", "iq/*-meta"])
def test_a_collection_brings_its_geometry_order_and_phases(named, capsys):
    (x, sent), degrees = on_circle(), [0, 100, -50, 170, 20]
    x *= np.exp(1j * np.radians(degrees))[:, None]
    archived(x, positions=METRES, order=[3, 1, 0, 4, 2], captures=lambda k: [{"spatial:phase_offset": degrees[k]}])
    assert sinr_db(run(*sorted(glob.glob(named)))[5_000:], sent[5_000:]) > 15
    assert not capsys.readouterr().err


def test_options_override_the_recording_s_geometry_and_phases():
    Calibration(np.ones(5)).save("flat.cal")
    name = collection(SHORT, METRES, captures=lambda k: [{"spatial:phase_offset": 50 * k}])
    assert np.array_equal(run(name, "--spacing", 0.5, "--calibration", "flat.cal"), expected(SHORT))


def test_the_emitter_s_azimuth_runs_clockwise(capsys):
    name = collection(on_circle()[0], METRES, captures=lambda k: [{"spatial:emitter_bearing": {"azimuth": 350}}])
    assert main(["run", name, "-o", "out.cf32"]) == 0
    assert "looking at 10 degrees" in capsys.readouterr().out


@pytest.mark.parametrize("mark", [{"spatial:calibration": {"caltype": "other"}}, {"krakensdr:phase_state": 2}])
def test_the_weights_are_held_while_the_radio_calibrates(mark, capsys):
    x = np.hstack([X[:, :5_000], 1000 * X[::-1, :3_000], X[:, 5_000:9_000]])
    name = collection(x, captures=lambda k: [{}, {"core:sample_start": 5_000} | mark, {"core:sample_start": 8_000}])
    assert np.array_equal(run(name)[8_000:], expected(X[:, :9_000])[5_000:])
    capsys.readouterr()
    assert main(["scan", name, "--json"]) == 0
    assert max(source["power_db"] for source in json.loads(capsys.readouterr().out)["sources"]) < 33


def test_the_steering_follows_a_retune():
    (before, _), (after, sent) = on_circle(), on_circle(geometry=Geometry.planar(METRES, frequency=200e6))
    segments = [{}, {"core:sample_start": 20_000, "core:frequency": 200e6}]
    y = run(collection(np.hstack([before, after]), METRES, captures=lambda k: segments))
    assert sinr_db(y[25_000:], sent[5_000:]) > 15
    assert np.vdot(sent, y[20_000:]) / len(sent) == pytest.approx(10**0.5, rel=0.03)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"core:extensions": [{"name": "scrambled", "optional": False}]}, "requires the SigMF extension 'scrambled'"),
        ({"captures": lambda k: [{"core:frequency": 1e8 + 1e6 * k}]}, "different frequencies (100 and 104 MHz)"),
    ],
)
def test_a_doubtful_collection_gets_a_warning(options, words, capsys):
    run(collection(SHORT, **options))
    assert words in warnings_of(capsys)


def test_an_archive_with_a_dataset_of_another_name():
    write_sigmf(dataset="capture.bin")
    with tarfile.open("b.sigmf", "w") as archive:
        archive.add("a.sigmf-meta", "./b/a.sigmf-meta"), archive.add("a.sigmf-data", "./b/capture.bin")
    assert np.array_equal(run("b.sigmf"), expected(SHORT))


def test_values_as_people_type_them():
    name = save(SHORT)
    plain = run(name, "--metres", "--spacing", 0.16, "--frequency", 915e6, "--null", -35, 40)
    for nulls in (["--null", "-35,40"], ["--null=-35,40"], ["--null", "-35,", "40"]):
        assert np.array_equal(run(name, "--meters", "--spacing", 0.16, "--frequency", "915M", *nulls), plain)


@pytest.mark.parametrize(
    "form", ["{0.real:.9f}{0.imag:+.9f}i", "({0.real:.9e}{0.imag:+.9e}j)", "{0.real:.9f} + {0.imag:.9f}i"]
)
def test_steering_lines_as_complex_numbers(form):
    Path("a.txt").write_text("\n".join(["1", *map(form.format, steering()[1:])]))
    assert np.allclose(run(save(SHORT), "--steering", "a.txt"), expected(SHORT), atol=0.01)


def test_calibrate_removes_delays_and_the_output_stays_in_line(capsys):
    delays = [0, 0.2, -3.4, 70_000 / 1000]
    assert main(["calibrate", save(late_noise(delays, 0.8, 20_000, 30)), "-o", "a.cal"]) == 0
    assert "-3.40" in capsys.readouterr().out
    x = late_noise(delays, 0.8, 70_000, 30, seed=1)
    assert main(["run", save(x), "--calibration", "a.cal", "--angle", "0", "-o", "out.npy"]) == 0
    assert sinr_db(np.load("out.npy")[1_000:-200], x[0, 1_000:-200]) > 29


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (
            lambda: [write("a.wav", Path(wav(SHORT[:1])).read_bytes().replace(b"\1\0\2\0", b"\1\0\1\0", 1))],
            "two for each",
        ),
        (lambda: [write("a.iqf", frame(SHORT, frame_type=3))], "no frame of antenna data"),
        (lambda: [write("a.iqf", frame(SHORT) + b"x" * 2000)], "after 1 a header is missing or damaged"),
        (lambda: [np.savez("a.npz", x=SHORT, y=SHORT) or "a.npz"], "name one, as in a.npz:x"),
        (lambda: [write("a.mat", b"MATLAB 5.0")], "scipy.io.loadmat"),
        (lambda: [save(SHORT), "--format", "cu8"], "--format is for raw files"),
        (lambda: [collection(SHORT, **{"core:streams": []})], "must list its recordings"),
        (lambda: [collection(SHORT, METRES[:3])], "for each element"),
        (lambda: [collection(SHORT), "-o", "iq/ch2.sigmf-data"], "overwrite an input"),
        (lambda: [save(SHORT), "-o", archived(SHORT)], "not an earlier output"),
    ],
)
def test_what_cannot_be_read_gets_its_cause(arguments, words, capsys):
    assert main(["run", "--angle", "10", "-o", "out.cf32", *arguments()]) == 1
    assert words in capsys.readouterr().err
