"""Runs the manual's samples. Those that install are in tests/installed, and `smcg paper` is in tests/cli."""

import glob
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from bench import ROOT, late_noise, simulator
from pages import PAGES, commands, samples
from recorders import write_sigmf
from smcg import Calibration, Geometry
from smcg.cli import main
from smcg.simulation import Emitter, Simulator, sinr_db

pytest.importorskip("matplotlib")
ELSEWHERE = {"README.md": 1, "getting-started.md": 3, "architecture.md": 1, "paper.md": 1}  # shell samples
AIR = [Emitter(20, 10), Emitter(-35, 30, "noise")]


@pytest.fixture
def follow(tmp_path, monkeypatch, capsys):
    """Does what a page says, in an empty folder. What it says will be printed must be."""
    monkeypatch.chdir(tmp_path)

    def run(page):
        names, printed = {}, ""
        for language, text in samples(page):
            if language == "python":
                exec(text, names)
                assert capsys.readouterr().out.splitlines() == re.findall(r"^print\(.*  # (.*)", text, re.MULTILINE)
            elif language == "sh":
                for line in text.splitlines():
                    program, *words = (each for word in shlex.split(line) for each in sorted(glob.glob(word)) or [word])
                    assert (program, main(words)) == ("smcg", 0)
                printed = capsys.readouterr().out
            else:
                assert numbers(printed)[-len(numbers(text)) :] == pytest.approx(numbers(text), abs=0.3)
        return names

    return run


def numbers(text):
    return [float(number) for number in re.findall(r"-?\d+\.?\d*", text)]


def test_no_sample_is_left_out():
    assert {page for page in PAGES if samples(page)} == {
        "tasks.md",
        "python.md",
        "command-line.md",
        "blocks.md",
        *ELSEWHERE,
    }
    assert {page: (len(samples(page)), len(commands(page))) for page in ELSEWHERE} == {
        page: (count, count) for page, count in ELSEWHERE.items()
    }


def test_the_tasks(follow):
    follow("tasks.md")
    station = simulator(4, AIR).generate(500_000)[1][0]
    for name in ("clean.cf32", "clean-3.cf32"):
        assert sinr_db(np.fromfile(name, np.complex64)[5_000:], station[5_000:]) > 15


def test_the_python_reference(follow):
    names = follow("python.md")
    assert sinr_db(names["y"], names["sent"][0]) > 16


def test_the_command_line_reference(follow):
    x, sent = simulator(4, AIR).generate(20_000)
    for k, reference in enumerate(late_noise([0] * 4, 0.5, 20_000, 30)):
        x[k].tofile(f"ch{k}.cf32")
        reference.astype(np.complex64).tofile(f"reference{k}.cf32")
    write_sigmf("capture", x.T.tobytes(), num_channels=4)
    circle = Geometry.uca(5, 0.25, frequency=433.92e6)
    Simulator(circle, [Emitter(140, 10), AIR[1]]).generate(20_000)[0].T.tofile("kraken.cf32")
    follow("command-line.md")
    for y in (
        np.fromfile("clean.sigmf-data", np.complex64),
        np.fromfile("clean.cf32", np.complex64),
        np.load("clean.npy"),
    ):
        assert sinr_db(y[5_000:], sent[0, 5_000:]) > 14


def test_the_calibration_file(tmp_path):
    [(_, text)] = samples("blocks.md")
    (tmp_path / "a.cal").write_text(text)
    calibration = Calibration.load(tmp_path / "a.cal", 2)
    assert np.angle(calibration.gains, deg=True) == pytest.approx([0, 37.5])
    assert calibration.delays == pytest.approx([0, 0.21])


def test_ci_runs_the_scripts_that_a_test_cannot():
    assert set(commands("architecture.md")[0][:-1]) <= set(Path(ROOT, ".ci", "run").read_text().splitlines())
