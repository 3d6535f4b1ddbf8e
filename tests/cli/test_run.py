import hashlib
import os
import pty
import subprocess
import sys
import tarfile
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest

from bench import LOOK, ROOT, simulator, steering
from recorders import SHORT, X, archived, expected, frames, npz, run, save, wav, write, write_sigmf
from smcg import Beamformer, Calibration, Geometry
from smcg.cli import main
from smcg.simulation import Emitter, sinr_db


@pytest.mark.parametrize("array", [X, X.T, X.T.copy(), np.asfortranarray(X), X.astype(">c16")])
def test_npy_either_way_round(array):
    assert np.array_equal(run(save(array)), expected(X))


def test_interleaved_raw():
    assert np.array_equal(run(write("ma récolte.DAT", X.T), "--channels", 5), expected(X))


@pytest.mark.parametrize("order", [sorted, list, lambda names: sorted(names, key=lambda name: name.replace(".", ""))])
def test_ch10_comes_after_ch9(order):
    x = simulator(12).generate(2_000)[0]
    assert np.array_equal(run(*order([write(f"ch{k}.cf32", row) for k, row in enumerate(x)])), expected(x))


def test_an_order_chosen_by_hand_is_kept():
    names = [write(f"ch{k}", row) for k, row in enumerate(SHORT)]
    assert np.array_equal(run(*names[::-1]), expected(SHORT[::-1]))


@pytest.mark.parametrize(
    "datatype", ["cf32_le", "cf32_be", "cf64_be", "ci32_le", "ci16_le", "ci16_be", "cu16_be", "ci8", "cu8"]
)
def test_sigmf_sample_types(datatype):
    kind, bits = datatype[1], int(datatype[2:].split("_")[0])
    full, parts = 1 if kind == "f" else 2 ** (bits - 1), np.round(X.T.copy().view(np.float32) / 2) / 128
    data = (parts.astype(float) * full + (full if kind == "u" else 0)).astype(
        f"{'<>'['be' in datatype]}{kind}{bits // 8}"
    )
    parts += np.float32(0.5 / 128 * (datatype == "cu8"))  # an RTL-SDR's zero is 127.5
    assert np.array_equal(run(write_sigmf(data=data.tobytes(), datatype=datatype)), expected(parts.view("c8").T))


@pytest.mark.parametrize("name", ["é 1.SIGMF-META", "é 1.Sigmf-Data", "both", "a.sigmf", "a.sigmf.gz", "A.SIGMF.ZIP"])
def test_sigmf_by_any_of_its_names_and_as_windows_saves_it(name):
    write_sigmf(sha512=hashlib.sha512(SHORT.T.tobytes()).hexdigest())
    text = Path("a.sigmf-meta").read_text().replace("\n", "\r\n")
    files = [write("é 1.SIGMF-META", text.encode("utf-8-sig")), write("é 1.Sigmf-Data", SHORT.T)]
    with (
        tarfile.open("a.sigmf", "w") as tar,
        tarfile.open("a.sigmf.gz", "w:gz") as gz,
        zipfile.ZipFile("A.SIGMF.ZIP", "w") as z,
    ):
        for file in files:
            tar.add(file, f"a/{file}"), gz.add(file), z.write(file)
    assert np.array_equal(run(*(files if name == "both" else [name])), expected(SHORT))


def test_sigmf_with_a_header_and_a_retune():
    captures = [
        {"core:sample_start": 0, "core:frequency": 1e8, "core:header_bytes": 3},
        {"core:sample_start": 500, "core:frequency": 1e8},
        {"core:sample_start": 66_000, "core:frequency": 2e8},
    ]
    y = run(write_sigmf(data=b"abc" + X.T.tobytes() + b"z", captures=captures, trailing_bytes=1))
    assert np.array_equal(y, np.concatenate([expected(X[:, :66_000]), expected(X[:, 66_000:])]))


@pytest.mark.parametrize("name", ["out.sigmf-meta", "out.sigmf-data", "out.sigmf"])
def test_sigmf_output_carries_rate_and_frequency(name):
    assert main(["run", write_sigmf(), "--angle", "10", "-o", name]) == 0
    written = pytest.importorskip("sigmf", "1.2.14").sigmffile.fromfile(name)
    written.validate()
    assert written.get_global_field("core:sample_rate") == 2e6
    assert written.get_captures()[0]["core:frequency"] == 915e6
    assert np.array_equal(written.read_samples(), expected(SHORT))


def test_npy_output_summary_and_plot(capsys):
    pytest.importorskip("matplotlib")
    assert main(["run", write_sigmf(data=X.T.tobytes()), "--angle", "10", "-o", "OUT.NPY", "--plot"]) == 0
    assert np.array_equal(np.load("OUT.NPY"), expected(X))
    assert Path("OUT.png").read_bytes().startswith(b"\x89PNG")
    printed = capsys.readouterr().out
    assert "70,000 on each of 5 channels (0.035 s at 2 MS/s)" in printed
    powers = [float(word) for word in printed.split("Power:")[1].split()[0:4:3]]
    assert powers == pytest.approx([33, 10.1], abs=0.4)


def test_array_calibration_and_settings():
    calibration, circle = Calibration([1, 1j, 2, -1, 0.5]), Geometry.uca(5, 0.1, frequency=915e6, clockwise=False)
    calibration.save("a.cal")
    array = ["--radius", 0.1, "--metres", "--anticlockwise", "--calibration", "a.cal"]
    y = run(write_sigmf(), *array, "--null", -100, "--update-rate", 0.1)
    former = Beamformer(circle.steering(LOOK), constraints=[(circle.steering(-100), 0)], update_rate=0.1)
    assert np.array_equal(y, former.process(Calibration.load("a.cal", 5).apply(SHORT)))


@pytest.mark.parametrize("option", ["--positions", "--steering"])
def test_arrays_from_files(option):
    pairs = Geometry.ula(5).positions if option == "--positions" else steering().view(float).reshape(5, 2)
    np.savetxt("array.csv", pairs, delimiter=",")
    assert np.array_equal(run(save(SHORT), option, "array.csv"), expected(SHORT))


def cut(name, extra):
    os.truncate(name, os.path.getsize(name) - extra)
    return name


def without_data():
    os.remove(write_sigmf().replace("meta", "data"))
    return "a.sigmf-meta"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (lambda: ["nothing.cf32"], "nothing.cf32 does not exist"),
        (lambda: ["."], "not a file"),
        (lambda: [write("a", SHORT.T)], "--channels"),
        (lambda: [write("a", b""), write("b", b"")], "no samples"),
        (lambda: [write("a", X[0]), "a"], "given twice"),
        (lambda: [write("a", SHORT.T), "--channels", "1000"], "--channels must be"),
        (lambda: [write("a", (100 * X.T.copy().view("f4")).astype("i2")), "--channels", "5"], "looks like integers"),
        (lambda: [write("a", SHORT.T.astype("c16")), "--channels", "5"], "looks like integers, doubles"),
        (lambda: [write("a", SHORT.T.astype(">c8")), "--channels", "5"], "other byte order"),
        (lambda: [write("a.F32", SHORT.real.T), "--channels", "5"], "real-valued"),
        (lambda: [write("a", SHORT.real.T.astype("c8")), "--channels", "5"], "real-valued"),
        (lambda: [write("a.wav", b"RIFF" + bytes(76)), "--channels", "5"], "WAV"),
        (lambda: [save(SHORT.real)], "real-valued"),
        (lambda: [cut(save(SHORT), 8)], "cut off"),
        (lambda: [save(SHORT[:, :20])], "either axis"),
        (lambda: [save(SHORT.reshape(5, 2, -1))], "two axes"),
        (lambda: [write("a.npy", b"\x93NUMPY\x01\x00\x04\x00{'(\n")], "not a .npy file"),
        (lambda: [write_sigmf(datatype="rf32_le")], "real-valued"),
        (lambda: [write_sigmf(datatype="ci16")], "unknown core:datatype"),
        (lambda: [write_sigmf(num_channels="five")], "core:num_channels"),
        (lambda: [write_sigmf(), "--channels", "4"], "--channels is 4, but the input has 5"),
        (lambda: [write_sigmf(sha512="0" * 128)], "core:sha512"),
        (lambda: [cut(write_sigmf(), 5)], "not valid JSON"),
        (lambda: [without_data()], "needs a.sigmf-data beside it"),
        (lambda: [write("a.sigmf", b"junk")], "not a SigMF archive"),
        (lambda: [save(SHORT), "--trust", "2"], "trust must be"),
        (lambda: [save(SHORT), "--null", "10"], "cannot tell"),
        (lambda: [save(SHORT), "--spacing", "0.1", "--metres"], "needs --frequency"),
        (lambda: [save(SHORT), "--plot", "no/such.png"], "folder"),
        (lambda: [save(SHORT), "-o", "no/such.cf32"], "folder"),
        (lambda: [save(SHORT), "-o", "out.mp3"], "must end in .cf32"),
        (lambda: [save(SHORT), "-o", "./a.npy"], "overwrite an input"),
        (lambda: [write_sigmf(), "-o", "a.sigmf-data"], "overwrite an input"),
        (lambda: ["-o", *(write(f"ch{k}.cf32", row) for k, row in enumerate(SHORT))], "one more channel"),
        (lambda: ["-o", *(write(f"{k}.cf32", SHORT[0]) for k in ("east", "north", "west"))], "one more channel"),
        (lambda: [write_sigmf(), "-o", save(SHORT)], "a.npy is not an earlier output"),
        (lambda: [save(SHORT), "-o", write_sigmf("b")], "b.sigmf-meta is not an earlier output"),
        (lambda: [save(SHORT), "-o", write("b.sigmf-data", SHORT)], "b.sigmf-data is not an earlier output"),
        (lambda: [save(SHORT), "-o", write("b.sigmf", b"junk")], "b.sigmf is not an earlier output"),
        (lambda: [save(SHORT), "-o", write("me.png", b"a photo")[:-3] + "npy", "--plot"], "would replace me.png"),
    ],
)
def test_refusals_name_the_cause_and_touch_no_file(arguments, words, capsys):
    given, _ = arguments(), write("out.cf32", b"earlier")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(["run", "--angle", "10", "-o", "out.cf32", *given]) == 1
    assert words in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("output", ["clean.cf32", "clean.npy", "clean.sigmf-meta", "clean.sigmf"])
def test_the_same_command_works_twice(output):
    names = [write(f"rx{k}.cf32", row) for k, row in enumerate(SHORT)]
    assert [main(["run", "--angle", "10", "--plot", "-o", output, *names]) for _ in range(2)] == [0, 0]


def test_force_replaces_another_recording_but_never_an_input():
    assert main(["run", write_sigmf(), "--angle", "10", "-o", save(SHORT), "--force"]) == 0
    assert np.array_equal(np.load("a.npy"), expected(SHORT))
    assert main(["run", "a.sigmf-meta", "--angle", "10", "-o", "a.sigmf-data", "--force"]) == 1


@pytest.mark.parametrize(("module", "arguments"), [("matplotlib.figure", ["--plot"])])
def test_a_missing_library_says_what_to_install(module, arguments, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, module, None)
    assert main(["run", save(SHORT), "--angle", "10", "-o", "b.npy", *arguments]) == 1
    assert module.partition(".")[0] in capsys.readouterr().err.partition("Install it with: ")[2]
    assert os.listdir() == ["a.npy"]


@pytest.mark.parametrize("store", [save, lambda x: write_sigmf(data=x.T.tobytes()), npz, wav, frames, archived])
def test_memory_is_flat_at_ten_times_the_size(store):
    peaks = []
    for copies in (3, 3, 30):
        name = store(np.tile(X, copies))
        tracemalloc.start()
        assert main(["run", name, "--angle", "10", "-o", "out.sigmf"]) == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_only_a_terminal_gets_a_progress_bar():
    termios = pytest.importorskip("termios")
    fcntl = pytest.importorskip("fcntl")
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, np.array([24, 80, 0, 0], np.uint16).tobytes())
    command = [sys.executable, "-m", "smcg", "run", save(SHORT), "--angle", "10", "-o", "b.npy"]
    environment = os.environ | {"PYTHONPATH": str(ROOT / "python")}
    subprocess.run(command, env=environment, stderr=terminal, check=True)
    assert b"100%" in os.read(screen, 4096)
    assert b"100%" not in subprocess.run(command, env=environment, capture_output=True, check=True).stderr


@pytest.mark.parametrize("n", [500, 70_000])
def test_with_subbands_the_output_lines_up_with_the_input(n):
    wave = simulator().generate(n)[1][0]
    assert np.allclose(run(save(np.outer(steering(), wave)), "--subbands", 128, "--plot"), wave, atol=0.01)


@pytest.mark.parametrize("options", [[], ["--subbands", 128]])
def test_subbands_null_a_jammer_with_an_echo(options):
    emitters = Emitter(LOOK, 10), Emitter(-40, 35, "noise", echoes=[(60, -15, 3)])
    x, sent = simulator(2, emitters).generate(100_000)
    y = run(save(x), *options)
    assert (sinr_db(y[50_000:-200], sent[0, 50_000:-200]) > 10) == bool(options)


def test_a_slip_and_identical_channels_are_named(capsys):
    x = np.array([X[0], np.r_[X[1, :30_000], np.roll(X[1], -500)[30_000:]]])
    run(save(x), "--sample-rate", 1e4)
    assert "channel 1 is 500 sample(s) ahead of channel 0" in capsys.readouterr().err
    assert main(["run", save(X[[0, 0]]), "--listen", "main", "-o", "out.cf32"]) == 0
    assert "channels 0 and 1 are identical" in capsys.readouterr().err
