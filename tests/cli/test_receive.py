"""The receiver's window, operated under Xvfb."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import smcg
from smcg.cli import main

ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(smcg.__file__).parents[1])}


def test_a_listener_tunes_compares_holds_nulls_and_records(tmp_path):
    pytest.importorskip("gnuradio.gr")
    if not shutil.which("xvfb-run"):
        pytest.skip("there is no xvfb-run")
    assert not main(["simulate", "band", "-o", str(tmp_path / "band.sigmf")])
    command = ["xvfb-run", "-a", sys.executable, Path(__file__).with_name("window.py"), "band.sigmf"]
    done = subprocess.run(command, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True, timeout=300)
    assert not done.returncode, done.stderr
    assert ":warning:" not in done.stdout + done.stderr
    report = json.loads(done.stdout.split("REPORT")[1])
    assert report["tuned"] == [936, -63e3]
    (loudness, tune), (one_loudness, one_tune) = report["array"], report["antenna"]
    assert tune > 0.9 > 0.6 > one_tune
    assert one_loudness == pytest.approx(loudness, rel=0.3)
    assert 15 < report["meter"][0] < 40
    assert report["meter"][1].endswith(" dB")
    assert (report["held"], report["pattern"]) == (True, False)
    assert report["morse"] == [58e3, pytest.approx(700, abs=10)]
    assert "station_width must be" in report["refused"][0]
    assert report["refused"][1] == "Auto"
    assert (report["nulling"], report["back"]) == ([200, [2, 32]], "stations")
    assert report["size"][0] < 1280
    assert report["size"][1] < 650


def test_without_a_display_it_names_the_commands_that_need_none(monkeypatch, capsys):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert main(["receive", "band.sigmf"]) == 1
    assert "smcg serve" in capsys.readouterr().err
