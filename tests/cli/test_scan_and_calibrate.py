import json
from pathlib import Path

import numpy as np
import pytest

from bench import simulator
from smcg import Beamformer, Calibration, Geometry
from smcg.cli import main
from smcg.simulation import Emitter, sinr_db
from waveforms import waveform

X, SENT = simulator(5, [Emitter(-40, 30, "noise"), Emitter(50, 20, "fm"), Emitter(10, 15)]).generate(70_000)


@pytest.fixture(autouse=True)
def in_a_folder_with_a_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", X)


def heard_db(name, k):
    return sinr_db(np.load(name)[-20_000:], SENT[k, -20_000:])


def test_scan_prints_a_table_or_json_and_draws(capsys):
    pytest.importorskip("matplotlib")
    assert main(["scan", "a.npy", "--plot"]) == 0
    rows = np.array([line.split()[:3] for line in capsys.readouterr().out.splitlines()[-5:-2]], float)
    assert rows == pytest.approx(np.array([[1, -40, 30], [2, 50, 20], [3, 10, 15]]), abs=0.5)
    assert Path("scan.png").read_bytes().startswith(b"\x89PNG")
    assert main(["scan", "a.npy", "--json"]) == 0
    third = json.loads(capsys.readouterr().out)["sources"][2]
    assert (third["number"], round(third["angle"])) == (3, 10)
    assert sinr_db(Beamformer(np.array(third["steering"]) @ [1, 1j]).process(X)[-20_000:], SENT[2, -20_000:]) > 21


def test_scan_of_noise_says_so(capsys):
    np.save("a.npy", simulator(3, []).generate(5_000)[0])
    assert main(["scan", "a.npy"]) == 0
    assert "No source" in capsys.readouterr().out
    assert main(["run", "a.npy", "--all-sources", "-o", "b.npy"]) == 1
    assert "no source stands above the noise" in capsys.readouterr().err


def test_one_source_and_all_of_them(capsys):
    assert main(["run", "a.npy", "--source", "3", "-o", "b.npy"]) == 0
    assert heard_db("b.npy", 2) > 21
    assert main(["run", "a.npy", "--all-sources", "-o", "b.npy"]) == 0
    assert min(heard_db(f"b-{k + 1}.npy", k) for k in range(3)) > 21
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(("listen", "make"), [("strongest", Beamformer.strongest), ("main", Beamformer.main_antenna)])
def test_listening_without_an_angle(listen, make):
    assert main(["run", "a.npy", "--listen", listen, "-o", "b.npy"]) == 0
    assert np.array_equal(np.load("b.npy"), make(5).process(X))


def test_follow_says_where_it_ended(capsys):
    np.save("a.npy", simulator(5, [Emitter(0, 15, move=(20, 600_000))]).generate(600_000)[0])
    assert main(["run", "a.npy", "--angle", "0", "--follow", "-o", "b.npy"]) == 0
    assert float(capsys.readouterr().out.split("Followed to:")[1].split()[0]) == pytest.approx(19, abs=3)


@pytest.mark.parametrize(("angle", "warns"), [("10", False), ("-14", True)])
def test_a_missed_signal_is_not_lost_in_silence(angle, warns, capsys):
    assert main(["run", "a.npy", "--angle", angle, "-o", "b.npy"]) == 0
    printed = capsys.readouterr().err
    assert [words in printed for words in ("at 10 degrees", "GNSS", "aim", "order", "calibration")] == [warns] * 5


def test_calibrate_makes_the_file_that_calibration_takes():
    sim = simulator(5, [Emitter(25, 20, "noise")], gain_error_db=2, phase_error_deg=180)
    reference = sim.generate(150_000)[0]
    reference[:, :70_000] = 0
    np.save("reference.npy", reference)
    np.save("a.npy", X * sim.channel_gains[:, None].astype(np.complex64))
    assert main(["calibrate", "reference.npy", "--angle", "25", "--skip", "70000", "-o", "a.cal"]) == 0
    assert Calibration.load("a.cal", 5).gains == pytest.approx(sim.channel_gains / sim.channel_gains[0], rel=0.02)
    assert main(["run", "a.npy", "--angle", "10", "--calibration", "a.cal", "-o", "b.npy"]) == 0
    assert heard_db("b.npy", 2) > 21


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run a.npy -o b.npy", "give --angle"),
        ("run a.npy --source 4 -o b.npy", "from 1 to 3"),
        ("run a.npy --listen main --null 30 -o b.npy", "need listen"),
        ("run a.npy --listen strongest --follow -o b.npy", "follow needs a look direction"),
        ("calibrate a.npy -o a.npy", "overwrite an input"),
        ("calibrate a.npy --skip 70000 -o a.cal", "--skip must be"),
        ("scan a.npy --plot a.txt", "must end in"),
    ],
)
def test_refusals_name_the_cause_and_write_nothing(arguments, words, capsys):
    assert main(arguments.split()) == 1
    assert words in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["a.npy"]


def test_a_source_that_begins_late_gets_a_file_too():
    x, sent = simulator(4, [Emitter(-40, 25), Emitter(20, 15, "fm", burst=(60_000, 10**6))]).generate(600_000)
    np.save("a.npy", x[:, ::-1])
    assert main(["run", "a.npy", "--all-sources", "-o", "b.npy"]) == 0
    assert sinr_db(np.load("b-2.npy")[-50_000:], sent[1, ::-1][-50_000:]) > 19


def test_each_of_more_stations_than_antennas_can_be_taken_out(capsys):
    angles, carriers, rng = [-50, 10, 35, -20, 60], np.linspace(-0.3, 0.3, 5), np.random.default_rng(0)
    x, sent = simulator(2, []).generate(200_000)[0], [waveform(rng, "fm", 200_000, 0.02) for _ in angles]
    sent = sent * np.exp(2j * np.pi * np.outer(carriers, np.arange(200_000)))
    np.save("a.npy", x + Geometry.ula(2).steering(angles) * [10, 8, 6, 5, 4] @ sent)
    assert main(["run", "a.npy", "--all-sources", "-o", "b.npy"]) == 0
    assert min(sinr_db(np.load(f"b-{k + 1}.npy")[50_000:], sent[k, 50_000:]) for k in range(5)) > 17


def test_bursts_come_out_in_line_with_the_input():
    x, sent = simulator(4, [Emitter(30, 15, burst=(500, 5_000))]).generate(20_400)
    np.save("a.npy", x)
    assert main(["run", "a.npy", "--listen", "bursts", "-o", "b.npy"]) == 0
    assert sinr_db(np.load("b.npy")[20_000:], sent[0, 20_000:]) > 19.5
