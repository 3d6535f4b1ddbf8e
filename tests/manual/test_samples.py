"""Runs the manual's samples. Those that install are in tests/installed, and `smcg paper` is in tests/cli."""

import os
import re
import shutil
import subprocess
import sys
import wave
from pathlib import Path

import numpy as np
import pytest

from bench import ROOT
from pages import PAGES, commands, samples
from smcg import Calibration

pytest.importorskip("matplotlib")
pytest.importorskip("scipy")
ELSEWHERE = {"README.md": 2, "installing.md": 3, "architecture.md": 1, "paper.md": 1}  # shell samples
NOT_CODE = ["blocks.md", "algorithm.md", "serving.md"]
RUN_HERE = ["getting-started.md", "tasks.md", "command-line.md", "python.md"]
MESSAGES = {  # what each decoder must print, and how many different ones
    "dump1090-mutability": (r"\*8d4000\w+;", 40),
    "multimon-ng": (r"packet \d of 8", 8),
    "rtl_433": (r'"temperature_C" : [\d.]+', 4),
}


def run(line):
    """In a real shell, for the pipes."""
    decoder = next((name for name in MESSAGES if f"| {name}" in line), None)
    if decoder and not shutil.which(decoder):
        pytest.skip(f"needs {decoder}")
    script = f'set -o pipefail; smcg() {{ "$PYTHON" -m smcg "$@"; }}; {line}'
    path = os.pathsep.join([str(ROOT / "python"), os.environ.get("PYTHONPATH", "")])
    environment = os.environ | {"PYTHON": sys.executable, "PYTHONPATH": path}
    done = subprocess.run(["bash", "-c", script], env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    if decoder:
        pattern, count = MESSAGES[decoder]
        assert len(set(re.findall(pattern, done.stdout))) == count
    return done.stdout


@pytest.mark.parametrize(
    ("page", "index"),
    [(page, k) for page in RUN_HERE for k, (language, _) in enumerate(samples(page)) if language != "text"],
)
def test_each_sample_runs_by_itself_and_prints_what_the_page_says(page, index, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (language, text), (next_language, shown) = [*samples(page), ("", "")][index : index + 2]
    if language == "python":
        exec(text, {})
        assert capsys.readouterr().out.splitlines() == re.findall(r"^print\(.*  # (.*)", text, re.MULTILINE)
        return
    printed = "".join(map(run, text.splitlines()))
    if next_language == "text":
        assert numbers(printed)[-len(numbers(shown)) :] == pytest.approx(numbers(shown), abs=0.3)
    for name in re.findall(r"--demodulate .* -o (\w+\.wav)", text):
        with wave.open(name) as file:
            spectrum = abs(np.fft.rfft(np.frombuffer(file.readframes(96_000), "<i2")[48_000:])) ** 2
        assert spectrum[420:1800].sum() > 0.9 * spectrum.sum()  # the two octaves of the tunes


def numbers(text):
    return [float(number) for number in re.findall(r"-?\d+\.?\d*", text)]


def test_no_sample_is_left_out():
    assert {page for page in PAGES if samples(page)} == {*NOT_CODE, *RUN_HERE, *ELSEWHERE}
    assert {language for page in NOT_CODE for language, _ in samples(page)} == {"text", "ini"}
    code = {page: [language for language, _ in samples(page) if language != "mermaid"] for page in ELSEWHERE}
    assert code == {page: ["sh"] * count for page, count in ELSEWHERE.items()}


@pytest.mark.parametrize("page", ["README.md", "basics.md", "getting-started.md", "tasks.md", "hardware.md"])
def test_the_first_pages_do_without_the_engine_s_words(page):
    assert not re.findall(r"(?i)\b(?:batch estimate|bound|census)", PAGES[page].read_text())


def test_the_calibration_file(tmp_path):
    [(_, text)] = samples("blocks.md")
    (tmp_path / "a.cal").write_text(text)
    calibration = Calibration.load(tmp_path / "a.cal", 2)
    assert np.angle(calibration.gains, deg=True) == pytest.approx([0, 37.5])
    assert calibration.delays == pytest.approx([0, 0.21])


def test_ci_or_a_release_runs_the_scripts_that_a_test_cannot():
    run = {line for name in (".ci/run", "scripts/release") for line in Path(ROOT, name).read_text().splitlines()}
    assert set(commands("architecture.md")[0][:-1]) - {"scripts/release"} <= run
