"""Files that their recorders cut, pad, mislabel or split."""

import json
import struct
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest

from bench import late_noise, steering
from recorders import SHORT, X, collection, expected, frame, run, save, wav, write, write_sigmf
from smcg import Beamformer, Calibration, Geometry
from smcg._io.recordings.audio import open_audio
from smcg._io.recordings.samples import Stored
from smcg.cli import main
from smcg.simulation import Emitter, Simulator, sinr_db

WORDS = np.round(50 * X[:2, :20_000].T.copy().view("f4")).astype("<i2")
PAIR = (WORDS / np.float32(2**15)).view("c8").T


def riff(data, size=None, block=8, tracks=4, trailer=b""):
    head = b"WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, tracks, 2_000_000, 4_000_000 * tracks, block, 16)
    return b"RIFF\0\0\0\0" + head + b"data" + struct.pack("<I", len(data) if size is None else size) + data + trailer


def linrad(words, mode=38, direction=1):
    return struct.pack("<iddiiiiiB", -1, 1.76e9, 7.1, direction, mode, 2, 4, 2_000_000, 0) + words.tobytes()


def refusal(capsys, *arguments):
    assert main(["run", *map(str, arguments), "--angle", "10", "-o", "out.cf32"]) == 1
    assert not Path("out.cf32").exists()
    return capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "notice"),
    [
        ({"size": 40_000}, "holds 20,000 samples, where its header says 5,000"),
        ({"size": 0}, ""),
        ({"block": 4}, ""),
        ({"trailer": b"LIST" + struct.pack("<I", 41) + bytes(42) + b"id3 \4\0\0\0abcd"}, ""),
        ({"trailer": b"TAG" + b"x" * 125}, ""),
        ({"trailer": bytes(4096)}, ""),
    ],
)
def test_a_wav_header_that_misleads(options, notice, capsys):
    assert np.array_equal(run(write("a.wav", riff(WORDS.tobytes(), **options))), expected(PAIR))
    printed = capsys.readouterr().err
    assert notice in printed and bool(notice) == ("a.wav" in printed)


def test_a_wav_size_that_wrapped_at_4_gib():

    with open(write("a.wav", riff(b"", size=800)), "r+b") as file:
        file.truncate(44 + 2**32 + 800)  # sparse
    with pytest.warns(UserWarning, match="header says 100;"):
        assert open_audio(Stored.at(Path("a.wav"))).length == 2**29 + 100


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.w64", {"subtype": "FLOAT"}),
        ("a.dat", {"subtype": "PCM_24", "format": "W64"}),
        ("a.wav", {"subtype": "PCM_24", "endian": "BIG"}),
        ("a.flac", {}),
        ("a.aiff", {}),
    ],
)
def test_other_containers(name, options):
    pytest.importorskip("soundfile").write(name, WORDS / 2**15 if "w64" in name else WORDS, 250_000, **options)
    assert np.array_equal(run(name), expected(PAIR))


@pytest.mark.parametrize("options", [{"format": "W64"}, {"endian": "BIG", "subtype": "PCM_24"}, {"subtype": "PCM_U8"}])
def test_a_crashed_recording_reads_as_a_closed_one(options):
    soundfile = pytest.importorskip("soundfile")
    soundfile.write("a.wav", WORDS, 250_000, **options), soundfile.write("b.wav", WORDS[:4_000], 250_000, **options)
    start = Path("b.wav").read_bytes()
    write("b.wav", start + Path("a.wav").read_bytes()[len(start) :])
    assert np.array_equal(run("b.wav"), run("a.wav"))


def test_flac_without_soundfile_names_the_cure(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "soundfile", None)
    assert "needs soundfile" in refusal(capsys, write("a.flac", b"fLaC" + bytes(100)))


@pytest.mark.parametrize("delays", [np.zeros(8), np.arange(8) * 1.7])
def test_microphones_are_not_i_and_q(delays, capsys):
    tracks = 300 * late_noise(delays, 0.3, 30_000, 20).real
    write("a.wav", riff(tracks.T.astype("<i2").tobytes(), block=16, tracks=8).replace(b"\x80\x84\x1e\0", b"\x80>\0\0"))
    run("a.wav")
    assert "8 microphones" in capsys.readouterr().err


def test_am_at_0_hz_is_i_and_q(capsys):
    x = Simulator(Geometry.ula(4), [Emitter(10, 20, "am")], phase_error_deg=90).generate(30_000)[0]
    run(write("a.wav", Path(wav(x)).read_bytes().replace(b"\x80\x84\x1e\0", b"\x80>\0\0", 1)))
    assert "microphones" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (["SDRuno_20250101_235959Z_800kHz.wav", "SDRuno_20250102_000500Z_800kHz.wav"], []),
        (["rec 2025-01-01 12-00-00.wav", "rec 2025-01-01 12-00-01.wav"], []),
        (["part1.wav", "part2.wav"], ["--join"]),
    ],
)
def test_parts_are_joined(names, options, capsys):
    for name, part in zip(names, np.split(WORDS, 2), strict=True):
        write(name, riff(part.tobytes()))
    assert np.array_equal(run(*(names if options else names[::-1]), *options), expected(PAIR))
    assert "(2 files)" in capsys.readouterr().out


def test_each_tuner_in_parts_of_its_own():
    names = [
        write(f"tuner{k}_20250101_12{minute}00.wav", riff(part[:, 2 * k : 2 * k + 2].tobytes(), block=4, tracks=2))
        for k in range(2)
        for minute, part in zip(("00", "05"), np.split(WORDS, 2), strict=True)
    ]
    assert np.array_equal(run(*names), expected(PAIR))


def test_parts_that_are_in_doubt(capsys):
    run(write("a1.wav", riff(WORDS.tobytes())), write("a2.wav", riff(WORDS[::-1].tobytes())))
    assert "give --join" in capsys.readouterr().err
    Path("out.cf32").unlink()
    stereo = riff(WORDS.tobytes(), block=4, tracks=2)
    assert "follow each other" in refusal(capsys, *(write(f"20250101_12000{k}.wav", stereo) for k in (0, 1)))
    assert "different times" in refusal(capsys, *(write(f"{k}_20250101_1{k}0000.wav", stereo) for k in (0, 1)))


def test_linrad(capsys):
    assert np.array_equal(run(write("b.raw", linrad(WORDS, direction=-1))), expected(PAIR.conj()))
    assert main(["run", write("a.raw", linrad(WORDS)), "--angle", "10", "-o", "b.sigmf-meta"]) == 0
    assert np.array_equal(np.fromfile("b.sigmf-data", "c8"), expected(PAIR))
    assert json.loads(Path("b.sigmf-meta").read_text())["captures"][0]["core:frequency"] == 7.1e6
    Path("out.cf32").unlink()
    assert "not plain 16-bit" in refusal(capsys, write("c.raw", linrad(WORDS, mode=39)))


def test_heimdall_s_padding_also_between_frames(capsys):
    names = [
        write(f"{k}.iqf", (frame(part[:, :500]) + bytes(2**18) + frame(part[:, 500:]) + bytes(2**18)))
        for k, part in enumerate(np.split(SHORT, 2, axis=1))
    ]
    assert np.array_equal(run(*names), expected(SHORT))
    printed = capsys.readouterr()
    assert "(2 files)" in printed.out and "iqf" not in printed.err


def test_an_interleaved_file_that_ends_in_mid_sample(capsys):
    assert np.array_equal(run(write("a.cf32", SHORT.T.tobytes()[:-11]), "--channels", 5), expected(SHORT[:, :-1]))
    assert "cut-off sample, which is left out" in capsys.readouterr().err


@pytest.mark.parametrize("named", ["iq", "iq/iq.sigmf-collection", "iq.sigmf"])
def test_a_collection_with_its_recordings_in_subfolders(named):
    collection(SHORT)
    for file in list(Path("iq").glob("ch*")):
        Path("iq", file.stem).mkdir(exist_ok=True)
        file.rename(Path("iq", file.stem, file.name))
    with tarfile.open("iq.sigmf", "w") as archive:
        archive.add("iq", ".")
    assert np.array_equal(run(named), expected(SHORT))


def test_headers_between_captures():
    data = b"".join(b"h" * size + part.T.tobytes() for size, part in ((3, SHORT[:, :700]), (13, SHORT[:, 700:])))
    captures = [{"core:sample_start": 0, "core:header_bytes": 3}, {"core:sample_start": 700, "core:header_bytes": 13}]
    assert np.array_equal(run(write_sigmf(data=data, captures=captures)), expected(SHORT))


def test_samples_that_one_channel_lost_are_left_out_of_all(capsys):
    first = {"core:global_index": 1000, "core:datetime": "2025-01-01T23:59:59.99Z"}
    after_the_gap = {"core:sample_start": 66_000, "core:global_index": 67_500}
    name = collection(X, captures=lambda k: [first, after_the_gap][: 1 + (k == 2)])
    write("iq/ch2.sigmf-data", np.delete(X[2], np.s_[66_000:66_500]))
    for meta in Path("iq").glob("*-meta"):
        meta.write_text(meta.read_text().replace('"core:datatype"', '"core:sample_rate": 1e6, "core:datatype"'))
    assert main(["run", name, "--angle", "10", "-o", "b.sigmf-meta"]) == 0
    assert np.array_equal(np.fromfile("b.sigmf-data", "c8"), expected(np.delete(X, np.s_[66_000:66_500], axis=1)))
    assert "500 samples are missing" in capsys.readouterr().err
    captures = json.loads(Path("b.sigmf-meta").read_text())["captures"]
    assert first.items() <= captures[0].items() and after_the_gap.items() <= captures[1].items()
    assert captures[1]["core:datetime"] == "2025-01-02T00:00:00.056500000Z"


@pytest.mark.parametrize("options", [[], ["--frequency", "433.92M"]])
def test_a_stale_first_frame(options, capsys):
    array = Geometry.uca(5, 0.25, frequency=433.92e6)
    x, sent = Simulator(array, [Emitter(10, 10), Emitter(-120, 30, "noise")]).generate(40_000)
    name = write("a.iqf", frame(x[:, :2_000], frequency=100_000_000) + frame(x[:, 2_000:], frequency=433_320_000))
    assert sinr_db(run(name, "--radius", 0.25, "--metres", *options)[10_000:], sent[0, 10_000:]) > 15
    capsys.readouterr()
    assert main(["scan", name, "--radius", "0.25", "--metres", "--json", *options]) == 0
    assert [round(source["angle"]) for source in json.loads(capsys.readouterr().out)["sources"]] == [-120, 10]


GAINS = steering() * [1, 1.1, 0.9, 1, 1.05]


def table(heading, *columns):
    Path("a.txt").write_text("\n".join([heading, *(" ".join(map(str, row)) for row in zip(*columns, strict=True))]))
    return "a.txt"


@pytest.mark.parametrize(
    ("heading", "columns"),
    [
        ("magnitude phase_deg", (abs(GAINS), np.angle(GAINS, deg=True))),
        ("# Phase (rad), Gain (dB)", (np.angle(GAINS), 20 * np.log10(abs(GAINS)))),
        ("Bench run\nchannel;amplitude;phase [°]", (range(5, 0, -1), abs(GAINS)[::-1], np.angle(GAINS, True)[::-1])),
        ("gain_db phase_deg", (20 * np.log10(abs(GAINS)), np.angle(GAINS, deg=True))),
    ],
)
def test_a_heading_is_honoured(heading, columns):
    assert np.allclose(Calibration.load(table(heading, *columns), 5).gains, GAINS)
    former = Beamformer(GAINS)
    assert np.allclose(run(save(SHORT), "--steering", "a.txt"), former.process(SHORT), atol=0.01)


@pytest.mark.parametrize("heading", ["magnitude phase", "foo phase_deg", "x y"])
def test_a_heading_that_leaves_doubt_is_refused(heading, capsys):
    assert "a.txt" in refusal(capsys, save(SHORT), "--steering", table(heading, abs(GAINS), np.angle(GAINS)))


def test_a_comment_is_no_heading_unless_it_names_a_unit_and_a_title_is_in_doubt():
    name = table("# phase and gain, measured on Monday", abs(GAINS), np.angle(GAINS))
    assert np.allclose(Calibration.load(name, 5).gains, GAINS)
    for line in ("# all phases are in degrees", "Monday's run"):
        with pytest.raises(ValueError, match="is no heading"):
            Calibration.load(table(line, abs(GAINS), np.angle(GAINS)), 5)


@pytest.mark.parametrize(
    ("heading", "columns", "options"),
    [
        ("y,x", lambda x, y: (y, x), []),
        ("n x y", lambda x, y: (range(1, 6), x, y), []),
        ("antenna x y z", lambda x, y: (range(5), x, y, 0 * x), []),
        ("x_mm y_mm", lambda x, y: (1000 * x, 1000 * y), ["--frequency", 299_792_458]),
    ],
)
def test_positions(heading, columns, options):
    name = table(heading, *columns(*Geometry.ula(5).positions.T))
    assert np.allclose(run(save(SHORT), "--positions", name, *options), expected(SHORT), atol=0.01)


@pytest.mark.parametrize("bad", [np.s_[:100], np.s_[:66_000], np.s_[::1000]])
def test_a_reference_s_bad_samples_are_skipped(bad):
    x = GAINS[:, None] * late_noise([0, 0, 3, 0, 0], 0.8, 70_000, 30)
    x[1, bad] = np.nan
    assert main(["calibrate", save(x), "-o", "a.cal"]) == 0
    assert np.allclose((measured := Calibration.load("a.cal", 5)).gains, GAINS, atol=0.01)
    assert np.allclose(measured.delays, [0, 0, 3, 0, 0], atol=0.01)


@pytest.mark.parametrize("data", [SHORT.T.tobytes(), SHORT.T.tobytes() + b"x", b""])
def test_escape_codes_in_a_name_are_shown_as_text(data, capsys):
    main(["run", write("a\x1b[2J\x9b.cf32", data), "--channels", "5", "--angle", "10", "-o", "b\x07.cf32"])
    printed = "".join(capsys.readouterr())
    assert r"a\x1b[2J\x9b.cf32" in printed and not set(printed) & set("\x1b\x9b\x07")
