"""What came off the air is never lost."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from bench import ROOT, simulator
from recorders import write
from servers import Kraken, packet
from smcg._dsp.segment import Segment
from smcg._io.recordings import COMPLEX64, Capture, Metadata, capturing, open_recording
from smcg.cli import main

AIR = simulator().generate(4 * 16_384)[0] / 200


def record(packets, *options):
    with Kraken(AIR, packets) as radio:
        return main(["run", radio.address, "--angle=10", *options])


@pytest.mark.parametrize("name", ["night.cf32", "night.sigmf-data"])
def test_a_second_run_moves_the_first_aside_and_an_empty_one_touches_nothing(name, capsys):
    assert [record(packets, "-o", name) for packets in (3, 0, 1)] == [0, 1, 0]
    [kept] = Path().glob("night-*Z" + Path(name).suffix)
    assert [path.stat().st_size // 8 // 16_384 for path in (kept, Path(name))] == [3, 1]
    assert f"is now {kept}" in capsys.readouterr().err
    assert len(list(Path().glob("*.sigmf-meta"))) == 2 * ("sigmf" in name)
    assert record(2, "-o", name, "--force") == 0 and len(list(Path().glob("night*" + Path(name).suffix))) == 2


def test_a_run_on_a_file_does_not_replace_what_came_from_a_radio(capsys):
    assert record(1, "-o", "night.cf32") == 0
    try:
        os.setxattr(write("probe", b""), "user.probe", b"1")
    except OSError:
        pytest.skip("this file system keeps no marks")
    np.save("a.npy", AIR)
    assert main(["run", "a.npy", "--angle=10", "-o", "night.cf32"]) == 1
    assert "came from a radio" in capsys.readouterr().err


def test_a_write_protected_output_is_refused_and_another_keeps_its_mode(capsys):
    np.save("a.npy", AIR)
    Path("out.cf32").write_bytes(b"12345678")
    Path("out.cf32").chmod(0o400)
    assert main(["run", "a.npy", "--angle=10", "-o", "out.cf32"]) == record(1, "-o", "out.cf32") == 1
    assert capsys.readouterr().err.count("write-protected") == 2 and Path("out.cf32").read_bytes() == b"12345678"
    Path("out.cf32").chmod(0o600)
    assert main(["run", "a.npy", "--angle=10", "-o", "out.cf32"]) == 0
    assert Path("out.cf32").stat().st_mode & 0o777 == 0o600


def samples_in(name):
    if name.endswith(".npy"):
        return len(np.load(name))
    if name.endswith(".wav"):
        return pytest.importorskip("soundfile").info(name).frames
    return len(pytest.importorskip("sigmf").fromfile(name).read_samples())


@pytest.mark.parametrize("name", ["cut.wav", "cut.npy", "cut.sigmf-meta", "cut.sigmf"])
def test_after_a_kill_other_programs_open_it(name):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT / "python"), os.environ.get("PYTHONPATH", "")])}
    with Kraken(AIR) as radio:
        command = [sys.executable, "-m", "smcg", "run", radio.address, "--angle=10", "-o", name]
        with subprocess.Popen(command, env=environment) as process:
            while process.poll() is None and sum(path.stat().st_size for path in Path().glob("cut*")) < 6e6:
                time.sleep(0.05)
            process.kill()
    assert samples_in(name) >= 16_384


def test_files_of_a_given_length_add_up_to_the_whole():
    np.save("a.npy", AIR)
    options = ["run", "a.npy", "--angle=10", "--sample-rate=16k", "--duration=3.5"]
    assert main([*options, "-o", "whole.npy"]) == main([*options, "--split=1", "-o", "part.npy"]) == 0
    parts = [np.load(path) for path in sorted(Path().glob("part-*Z.npy"))]
    assert list(map(len, parts)) == [16_000, 16_000, 16_000, 8000]
    assert np.array_equal(np.concatenate(parts), np.load("whole.npy"))


def test_each_file_has_its_own_time_and_tuning_and_a_crowded_archive_is_followed_by_another(monkeypatch):
    segments = [Segment(0, 1e6, time="2026-12-31T23:59:59.5Z"), Segment(1500, 2e6, global_index=9000)]
    metadata = Metadata(1000, segments, "", np.zeros((2, 3)))
    capture = Capture(Path("a.sigmf-meta"), COMPLEX64, lambda: metadata, print, split=1000)
    capture.write(np.ones((2000, 2), np.complex64))
    assert list(map(str, capture.paths)) == ["a-20261231-235959Z.sigmf-meta", "a-20270101-000000Z.sigmf-meta"]
    second = open_recording(capture.paths[1:], None, None, None, False, False).segments
    assert [(each.start, each.frequency) for each in second] == [(0, 1e6), (500, 2e6)] and second[
        1
    ].global_index == 9000

    monkeypatch.setattr(capturing, "_ROOM", 4096)
    monkeypatch.setattr(capturing, "_SAVED_EVERY", 0)
    segments[:] = [Segment(10 * k, 1e6 + k) for k in range(100)]
    capture = Capture(Path("b.sigmf"), COMPLEX64, lambda: metadata, print)
    for _ in segments:
        capture.write(np.full((10, 2), 1j, np.complex64))
        if capture._file:
            capture._file._saver.submit(int).result()
    capture.close()
    parts = [open_recording([path], None, None, None, False, False) for path in capture.paths]
    assert len(parts) > 1 and sum(part.length for part in parts) == 1000
    assert [each.frequency for part in parts for each in part.segments] == [each.frequency for each in segments]


def test_a_retune_is_marked_or_said(capsys):
    write("a.bin", b"".join(packet(AIR[:, :16_384], frequency) for frequency in (145e6, 145e6, 433e6)))
    for name in ("a.wav", "a.sigmf-meta"):
        assert main(["run", "a.bin", "--angle=10", "-o", name]) == 0
    assert capsys.readouterr().err.count("retuned to 433 MHz after 0.0137 s, and a.wav cannot mark that") == 1
    assert [each["core:frequency"] for each in json.loads(Path("a.sigmf-meta").read_text())["captures"]] == [
        145e6,
        433e6,
    ]


def test_three_columns_that_may_begin_with_a_numbering_need_a_heading(capsys):
    np.save("a.npy", AIR[:3])
    for heading, status in (("", 1), ("x y z\n", 0), ("n x y\n", 0)):
        Path("a.txt").write_text(heading + "0 0 0\n1 .5 0\n2 0 .5\n")
        assert main(["scan", "a.npy", "--positions=a.txt"]) == status
    assert "is the first column the antennas' numbers, or x?" in capsys.readouterr().err
