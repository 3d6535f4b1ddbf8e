"""Nothing is destroyed, lost in silence or misread on its way in or out."""

import json
import os
import resource
import shutil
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

from bench import JAMMED, ROOT, python, simulator, steering
from recorders import SHORT, X, collection, expected, run, save, write
from smcg import Calibration
from smcg._dsp.chain.aligning import Aligner, lags_of
from smcg._dsp.segment import Segment
from smcg._io.recordings import draining, pipes, wav_writing
from smcg.cli import main
from smcg.simulation import Emitter, sinr_db
from waveforms import gaussian

COMMAND = [sys.executable, "-m", "smcg"]
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT / "python"), os.environ.get("PYTHONPATH", "")])}
RAW = ["--channels=5", "--angle=10"]


def shell(line):
    script = f'smcg() {{ "{sys.executable}" -m smcg "$@"; }}; {line}'
    return subprocess.run(["bash", "-c", script], env=ENVIRONMENT, capture_output=True, text=True, timeout=300)


@pytest.mark.parametrize("ends", ["- -o in.cf32 < in.cf32", "in.cf32 -o - >> in.cf32", "- -o - < in.cf32 >> in.cf32"])
def test_an_input_behind_a_dash_is_not_written_to(ends):
    write("in.cf32", SHORT.T)
    done = shell(f"smcg run --channels=5 --angle=10 {ends}")
    assert done.returncode == 1 and "would overwrite an input" in done.stderr
    assert Path("in.cf32").read_bytes() == SHORT.T.tobytes()


@pytest.mark.parametrize("name", ["out.wav", "out.npy", "out.sigmf", "out.sigmf-meta"])
def test_a_full_disk_keeps_what_a_pipe_has_given(name):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_001 + 2**17 * (name == "out.sigmf"),) * 2)  # its metadata's room

    command = [*COMMAND, "run", "-", *RAW, "--sample-rate=48k", "-o", name]
    done = subprocess.run(command, input=X.T.tobytes(), env=ENVIRONMENT, capture_output=True, preexec_fn=limit)
    assert done.returncode == 1 and f"cannot write {name}".encode() in done.stderr
    if name == "out.wav":
        with wave.open(name) as file:
            assert len(file.readframes(10**6)) == 4 * file.getnframes() > 100_000
        return
    if name == "out.sigmf":
        shutil.unpack_archive(name, format="tar")
    y = np.load(name) if name == "out.npy" else np.fromfile(next(Path().rglob("*.sigmf-data")), np.complex64)
    assert len(y) > 15_000 and np.array_equal(y, expected(X)[: len(y)])
    assert name == "out.npy" or json.loads(next(Path().rglob("*.sigmf-meta")).read_text())["captures"]


@pytest.mark.parametrize("kind", wav_writing.TYPES)
@pytest.mark.parametrize("count", [1000, 2**32])
def test_a_wav_s_samples_are_whole_from_byte_44(kind, count):
    assert (len(wav_writing.header(count, kind, 48e3, Segment())) - 44) % kind.size == 0


def test_a_wav_from_an_earlier_release_is_still_an_earlier_output():
    assert wav_writing.is_ours(Path(write("a.wav", b"RIFF....WAVELIST\x12\0\0\0INFOISFT\6\0\0\0smcg\0\0")))


def test_a_pipe_is_read_before_numpy_is_imported():
    script = """
import sys, smcg.cli, smcg._io.early as early
early.begin = lambda: sys.exit("numpy" in sys.modules or 7)
smcg.cli.main(["run", "-", "-o", "a.cf32"])
"""
    assert python("-c", script).returncode == 7


@pytest.mark.parametrize("is_radio", [True, False])
def test_a_full_queue_drops_a_radio_s_oldest_samples_and_makes_a_file_wait(is_radio, monkeypatch):
    monkeypatch.setattr(draining, "QUEUE_BYTES", 500)
    is_full = threading.Event()

    def arrivals():
        for k in range(20):
            if k == (19 if is_radio else 5):
                is_full.set()
            yield draining.Arrival(Segment(), 10, 100, lambda k=k: k)

    drain, got = draining.Drain(arrivals(), lambda pace: is_radio), []
    assert is_full.wait(60)
    while (taken := drain.take()) is not None:
        got += [each.decode() for each in taken]
    assert got == list(range(drain.lost // 10, 20))
    assert drain.lost >= 140 if is_radio else drain.lost == 0


def endless(name, data):
    def write_for_ever():
        with open(name, "wb", 0) as pipe, pytest.raises(BrokenPipeError):
            while True:
                pipe.write(data)

    os.mkfifo(name)
    threading.Thread(target=write_for_ever, daemon=True).start()
    return name


def test_scan_and_calibrate_end_on_an_endless_pipe(capsys):
    assert main(["scan", endless("a", X.T.tobytes()), "--channels=5"]) == 0
    assert "1,048,576 on each" in capsys.readouterr().out
    x = simulator(5, [Emitter(0, 30, "noise")]).generate(9_000)[0]
    assert main(["calibrate", endless("b", x.T.tobytes()), "--channels=5", "--samples=5000", "-o", "a.cal"]) == 0


@pytest.mark.parametrize("options", [["--demodulate=fm"], ["--angle=10", "--demodulate=usb", "--calibration=a.cal"]])
def test_a_pipe_that_pauses_gives_what_a_file_does(options):
    def write_slowly():
        with open("pipe", "wb", 0) as pipe:
            for part in np.array_split(X.T, 3):
                pipe.write(part.tobytes()), time.sleep(0.4)

    Calibration(np.ones(5), [0, 0.5, 0, 0, 0]).save("a.cal")
    os.mkfifo("pipe")
    threading.Thread(target=write_slowly, daemon=True).start()
    for given, name in (("pipe", "a.raw"), (write("x.cf32", X.T), "b.raw")):
        assert main(["run", given, "--channels=5", "--sample-rate=96k", *options, "-o", name]) == 0
    assert np.fromfile("a.raw", "<i2") == pytest.approx(np.fromfile("b.raw", "<i2"), abs=1)


def test_spools_have_limits(monkeypatch, capsys):
    monkeypatch.setattr(pipes, "_LARGEST_COPY", 10**7)
    monkeypatch.setattr(pipes, "_FURTHEST", 2**23)
    assert main(["run", endless("a", X.T.tobytes()), "--channels=5", "--source=1", "-o", "out.cf32"]) == 1
    assert "only up to 0.01 GB" in capsys.readouterr().err
    os.mkfifo("stalled")
    assert main(["run", endless("b", X[0].tobytes()), "stalled", "--angle=0", "-o", "out.cf32"]) == 1
    assert "b is 8 MB ahead of another pipe" in capsys.readouterr().err


@pytest.mark.parametrize("source", ["-", "in.cf32"])
def test_sigterm_ends_it_while_its_reader_is_stalled(source):
    write("in.cf32", np.tile(X.T, (4, 1)))
    command = [*COMMAND, "run", source, *RAW, "-o", "-"]
    with open("in.cf32") as given, subprocess.Popen(command, stdin=given, stdout=subprocess.PIPE, env=ENVIRONMENT) as p:
        p.stdout.read(8)
        time.sleep(0.3)
        p.send_signal(signal.SIGTERM)
        assert p.wait(60) == 130


def test_raw_sound_is_replaced_but_a_recording_of_that_name_is_not():
    sound = ["run", save(SHORT), "--sample-rate=48k", "--angle=10", "--demodulate=fm", "-o"]
    assert main([*sound, "s.raw"]) == main([*sound, "s.raw"]) == 0
    assert main([*sound, write("iq_pcm16_ch2_cf1_sr2_dt20260101-000000.raw", bytes(80))]) == 1


@pytest.mark.parametrize("heading", ["channel,gain,phase", "channel\tgain_db\tphase_deg", ",gain,phase"])
def test_a_calibration_with_an_empty_last_column_is_refused(heading):
    separator = "\t" if "\t" in heading else ","
    Path("a.csv").write_text(heading + "".join(f"\n{k + 1}{separator}0.5{separator}" for k in range(3)))
    with pytest.raises(ValueError, match="is empty"):
        Calibration.load("a.csv", 3)


def test_so_are_positions(capsys):
    Path("a.csv").write_text("antenna;x;y" + "".join(f"\n{k};{0.4 * k:.1f};" for k in range(5)))
    assert main(["scan", save(SHORT), "--positions=a.csv"]) == 1
    assert "is empty" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("channel", "lag", "start"), [(1, 1008, 0), (0, 1008, 0), (2, -700, 150_000), (0, -90, 150_000)]
)
def test_streams_that_start_or_slip_apart_are_lined_up(channel, lag, start, capsys):
    x, sent = simulator(3, JAMMED[:2]).generate(400_000)
    both = np.vstack([x, sent[:1]])
    for row in [channel, 3] if channel == 0 else [channel]:  # the output keeps channel 0's time
        both[row, start:] = np.roll(both[row], lag)[start:]
    y = run(save(both[:3]))
    assert len(y) == 400_000 and sinr_db(y[-60_000:-2000], both[3, -60_000:-2000]) > 13
    assert capsys.readouterr().err.count("They are now lined up") == 1


def test_strong_carriers_do_not_hide_a_lag():
    rng, t = np.random.default_rng(0), np.arange(2**15)
    carriers = gaussian(rng, 2, 3) @ np.exp(2j * np.pi * np.outer([0.1, -0.23, 0.31], t))
    x = 300 * carriers + 3 * gaussian(rng, len(t)) + gaussian(rng, 2, len(t))
    assert lags_of(x)[0].tolist() == [0, 0]
    assert lags_of(np.array([x[0], np.roll(x[1], -12_000)]))[0].tolist() == [0, -12_000]


def test_the_aligner_passes_a_sound_stream_untouched():
    pieces = [(Segment(), part) for part in np.array_split(X, 7, axis=1)]
    assert all(got[1] is sent[1] for got, sent in zip(Aligner(5, pytest.fail).pieces(pieces), pieces, strict=True))


def test_the_main_antenna_may_be_any_channel():
    for name, x, options in (("a.cf32", X[:3], ["--main=2"]), ("b.cf32", X[[2, 1, 0]], [])):
        assert main(["run", save(x), "--listen=main", *options, "-o", name, "--plot"]) == 0
    assert Path("a.cf32").read_bytes() == Path("b.cf32").read_bytes()


def test_channels_in_blocks_get_a_warning_about_the_format(capsys):
    x = simulator(2, JAMMED[:2]).generate(2**17)[0]
    run(write("a.cf32", x.reshape(2, -1, 2048).swapaxes(0, 1)), "--channels=2")
    assert "block by block" in capsys.readouterr().err


def test_rsp_recorder_s_default_name_and_linrad_s_other_mark():
    words = (100 * SHORT[:2].T.copy().view("f4")).astype("<i2")
    x = (words / np.float32(2**15)).view(np.complex64).T
    assert np.array_equal(
        run(name := write("iq_pcm16_ch2_cf875000_sr2000000_dt20251120-075407.raw", words)), expected(x)
    )
    assert main(["run", name, "--angle=0", "-o", "a.sigmf-meta"]) == 0
    meta = json.loads(Path("a.sigmf-meta").read_text())
    assert (meta["global"]["core:sample_rate"], meta["captures"][0]["core:frequency"]) == (2e6, 875e3)
    header = struct.pack("<iddiiiiiB", -2, 1.76e9, 7.1, 1, 38, 2, 4, 2_000_000, 0)
    assert np.array_equal(run(write("b.raw", header + words.tobytes())), expected(x))


@pytest.mark.parametrize(("rate", "least"), [("2.4M", "120"), ("2M", "100"), ("2.048M", "102.4"), ("48k", "2.4")])
def test_the_least_output_rate_is_taken(rate, least):
    assert len(run(save(SHORT), f"--sample-rate={rate}", f"--output-rate={least}")) == 1


def test_raising_the_rate_keeps_the_whole_band():
    x = gaussian(np.random.default_rng(0), 2, 50_000).astype(np.complex64)
    y = run(save(x), "--sample-rate=2M", "--output-rate=2.4M", "--threshold-db=200")
    matched = steering(2).conj() @ x / 2
    assert sinr_db(y[::6], matched[::5]) > 50  # where the two rates' samples coincide


def test_a_kraken_s_line_has_the_kraken_s_angles(capsys):
    x = simulator(5, [Emitter(20, 20)]).generate(5_000)[0]
    along_x = np.outer(np.arange(5), [0.5 * 299_792_458 / 433.92e6, 0])
    name = collection(x, along_x, **{"krakensdr:array_commands": ["TOPOLOGY:ULA", "SPACING:345"]})
    assert main(["scan", name, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["sources"][0]["angle"] == pytest.approx(20, abs=1)


def test_files_need_no_fcntl():
    script = "import sys, numpy; sys.modules['fcntl'] = None; from smcg.cli import main; sys.exit(main(sys.argv[1:]))"
    assert python("-c", script, "scan", save(SHORT)).returncode == 0
