"""`smcg run` between a radio and a decoder: pipes, tuning, and the forms of its output."""

import json
import os
import select
import signal
import struct
import subprocess
import sys
import threading
import time
import wave
from pathlib import Path

import numpy as np
import pytest

from bench import ROOT, simulator, steering
from smcg import Beamformer
from smcg._dsp.segment import Segment
from smcg._io.recordings import SampleType, wav_writing
from smcg.cli import main
from smcg.simulation import sinr_db

pytest.importorskip("scipy")
X, SENT = simulator().generate(60_000)
RAW = ["-", "--channels=5", "--angle=10"]


def start(*arguments):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT / "python"), os.environ.get("PYTHONPATH", "")])}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([sys.executable, "-m", "smcg", "run", *arguments], env=environment, bufsize=0, **pipes)


def feed(process, data):
    """Leaves the pipe open, as a radio does."""
    thread = threading.Thread(target=process.stdin.write, args=[data], daemon=True)
    thread.start()
    return thread


def read(process, size):
    data = b""
    while len(data) < size:
        assert select.select([process.stdout], [], [], 200)[0], "samples are held back"
        data += (more := process.stdout.read(size - len(data)))
        assert more, process.stderr.read()
    return data


def wav_header(tracks, size):
    return b"RIFF" + struct.pack(
        "<I4s4sIHHIIHH4sI", size, b"WAVE", b"fmt ", 16, 3, tracks, 48_000, 0, 4 * tracks, 32, b"data", size
    )


@pytest.mark.parametrize("header", [b"", wav_header(10, 0x7FFFF000)])
def test_an_open_pipe_comes_straight_out_and_its_reader_may_leave(header):
    with start(*RAW, "-o", "-") as process:
        writer = feed(process, header + X.T.tobytes())
        assert read(process, 8 * X.shape[1]) == Beamformer(steering()).process(X).tobytes()
        writer.join()
        process.stdout.close()
        process.stdin.write(X.T.tobytes()[:4000])
        assert process.wait(100) == 0
        assert b"Wrote:" in process.stderr.read()


def test_tuning_bursts_and_whole_numbers_together_hold_back_little():
    options = ["--sample-rate=2.4M", "--offset", "-1k", "--listen=bursts", "--output-format=cu8"]
    with start(*RAW[:2], *options, "-o", "-") as process:
        feed(process, X.T.tobytes())
        assert len(set(read(process, 2 * (X.shape[1] - 8192)))) > 10
        process.kill()


@pytest.mark.parametrize("name", ["out.wav", "out.npy", "out.sigmf-meta"])
def test_ctrl_c_leaves_a_valid_file(name):
    with start(*RAW, "--sample-rate=48k", "-o", name) as process:
        feed(process, np.tile(X.T, (3, 1)).tobytes()).join()
        while process.poll() is None and not any(path.stat().st_size > 240_000 for path in Path().glob("*")):
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        assert process.wait(100) == 0
    if name == "out.wav":
        with wave.open(name) as file:
            y = np.frombuffer(file.readframes(file.getnframes()), "<i2").astype(float).view(complex)
    else:
        y = np.load(name) if name == "out.npy" else np.fromfile("out.sigmf-data", np.complex64)
    assert sinr_db(y[20_000:60_000], SENT[0, 20_000:]) > 15
    assert not list(Path().glob(".*"))


def test_named_pipes_in_and_out_even_if_one_is_filled_before_the_next():
    names, x, got = ["in0", "in1", "out"], np.tile(X[:2], 15), []
    list(map(os.mkfifo, names))
    threading.Thread(target=lambda: [Path(names[k]).write_bytes(x[k].tobytes()) for k in (0, 1)], daemon=True).start()
    reader = threading.Thread(target=lambda: got.append(Path("out").read_bytes()), daemon=True)
    reader.start()
    assert main(["run", "in0", "in1", "--angle=10", "-o", "out"]) == 0
    reader.join()
    assert got == [Beamformer(steering(2)).process(x).tobytes()]


def test_what_needs_the_whole_recording_says_so():
    for output, status in (("-", 1), ("out.cf32", 0)):
        with start(*RAW[:2], "--source=3", "-o", output) as process:
            assert b"--source needs the whole recording" in process.communicate(X.T.tobytes())[1]
            assert process.returncode == status


@pytest.fixture
def stations():
    assert main(["simulate"]) == 0
    return ["run", "stations.sigmf"]


def test_a_tuned_output_says_where_it_is(stations):
    assert main([*stations, "--source=2", "--output-rate=24k", "--output-format=cs16", "-o", "out.sigmf-meta"]) == 0
    meta = json.loads(Path("out.sigmf-meta").read_text())
    assert [meta["global"][f"core:{key}"] for key in ("sample_rate", "datatype")] == [24_000, "ci16_le"]
    assert meta["captures"][0]["core:frequency"] == pytest.approx(145.05e6, abs=100)
    y = np.fromfile("out.sigmf-data", "<i2").astype(float).view(complex)
    assert len(y) == 72_000
    assert abs(np.fft.fftfreq(72_000, 1 / 24e3)[abs(np.fft.fft(y)).argmax()]) < 100


def test_a_wav_of_i_and_q_opens_with_its_frequency(stations):
    for name in ("a.wav", "a.wav", "b.wav"):
        assert main([*stations, "--angle=20", "--offset=50k", "--output-rate=48k", "-o", name]) == 0
    with wave.open("a.wav") as file:
        assert file.getparams()[:4] == (2, 2, 48_000, 144_000)
    assert struct.unpack_from("<I", Path("a.wav").read_bytes().split(b"auxi")[1], 36) == (145_050_000,)


def test_a_wav_beyond_4_gib_is_rf64_with_a_header_as_long():
    soundfile = pytest.importorskip("soundfile")
    short, long = (wav_writing.header(n, SampleType("i", 16), 48e3, Segment()) for n in (0, 2**30 + 5))
    assert len(short) == len(long)
    with open("long.wav", "wb") as file:
        file.write(long)
        file.truncate(len(long) + 4 * (2**30 + 5))
    assert soundfile.info("long.wav").frames == 2**30 + 5


@pytest.mark.parametrize(
    ("aim", "first_note"),
    [
        ("--source=2 --demodulate=am", 440),
        ("--source=2 --demodulate=usb", None),
        ("--angle=55 --offset=-75k --demodulate=fm", 740),
    ],
)
def test_sound(stations, aim, first_note):
    assert main([*stations, *aim.split(), "-o", "out.wav"]) == 0
    with wave.open("out.wav") as file:
        assert file.getparams()[:4] == (1, 2, 48_000, 144_000)
        spectrum = abs(np.fft.rfft(np.frombuffer(file.readframes(12_000), "<i2")[2400:], 48_000)) ** 2
    assert spectrum.argmax() == pytest.approx(first_note or 1600, abs=5 if first_note else 30)  # USB: the carrier


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ("--offset=1k -o a.cf32", "--offset needs --sample-rate"),
        ("-o a.wav", "give --sample-rate"),
        ("--sample-rate=48k --offset=25k -o a.cf32", "--offset must be"),
        ("--sample-rate=48k --output-rate=0 -o a.cf32", "--output-rate must be"),
        ("--sample-rate=48k --output-rate=8k --bandwidth=9k -o a.cf32", "--bandwidth must be"),
        ("--sample-rate=48k --demodulate=am -o a.cf32", "sound is 16-bit"),
        ("--output-format=cu8 -o a.cf32", "change its extension"),
        ("--sample-rate=48k -o mine.wav", "--force"),
    ],
)
def test_refusals(arguments, cure, capsys):
    np.save("a.npy", X[:, :2000])
    Path("mine.wav").write_bytes(wav_header(2, 0))
    assert main(["run", "a.npy", "--angle=10", *arguments.split()]) == 1
    assert cure in capsys.readouterr().err
    assert sorted(os.listdir()) == ["a.npy", "mine.wav"]


def test_simulate_replaces_only_its_own_and_run_does_not_replace_that(capsys):
    assert main(["simulate", "aircraft"]) == main(["simulate", "aircraft", "--antennas=3"]) == 0
    assert main(["run", "aircraft.sigmf", "--angle=0", "-o", "out.sigmf"]) == 0
    assert main(["simulate", "aircraft", "-o", "out.sigmf"]) == 1
    assert main(["simulate", "aircraft", "-o", "other.sigmf"]) == 0
    assert main(["run", "aircraft.sigmf", "--angle=0", "-o", "other.sigmf"]) == 1
    assert capsys.readouterr().err.count("--force") == 2
