import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest

from bench import ROOT, python
from servers import Kraken
from waveforms import gaussian

yaml = pytest.importorskip("yaml", reason="needs GNU Radio Companion")


@pytest.fixture
def compile_grc(shell, installed, tmp_path):
    def run(path, status=0):
        return shell("grcc", "-o", tmp_path, path, status=status, **installed.environment)

    return run


@pytest.fixture
def operate(shell, installed, tmp_path):
    def run(name, script="drive.py"):
        environment = installed.environment | {"PYTHONPATH": f"{installed.environment['PYTHONPATH']}:{tmp_path}"}
        command = [
            "xvfb-run",
            "-a",
            "-s",
            "-screen 0 1366x768x24",
            sys.executable,
            Path(__file__).with_name(script),
            name,
        ]
        printed = shell(*command, cwd=tmp_path, **environment)
        assert "Traceback" not in printed
        assert "ignored" not in printed
        report = json.loads(re.search("REPORT(.*)", printed)[1])
        if "size" in report:  # with room for a title and a task bar
            assert np.all(np.array(report["size"]) <= [1366, 700])
        return report

    return run


def edited(path, folder, **changes):
    """A copy of a flowgraph, with each named block updated by a function."""
    flowgraph = yaml.safe_load(path.read_text())
    for block in flowgraph["blocks"]:
        changes.get(block["name"], lambda _: None)(block)
    (folder / path.name).write_text(yaml.safe_dump(flowgraph, sort_keys=False))
    return folder / path.name


def setting(**parameters):
    return lambda block: block["parameters"].update({key: str(value) for key, value in parameters.items()})


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "examples").glob("*.grc")))
def test_compiles(name, installed, compile_grc, tmp_path):
    assert "blocks_throttle" not in (installed.examples / f"{name}.grc").read_text()  # deprecated from 3.10.9
    compile_grc(installed.examples / f"{name}.grc")
    compile((tmp_path / f"{name}.py").read_text(), name, "exec")
    assert re.search(r"smcg\.blocks\.(beamformer|separator|receiver)\(", (tmp_path / f"{name}.py").read_text())


def test_a_flowgraph_saved_with_the_first_release_still_runs(shell, installed, compile_grc, tmp_path):
    compile_grc(ROOT / "tests" / "released" / "simulated_array.grc")
    script = """
import time, simulated_array, PyQt5.QtWidgets
application = PyQt5.QtWidgets.QApplication([])
top = simulated_array.simulated_array()
top.start()
while top.beamformer.updates() < 500:
    time.sleep(0.01)
top.stop(), top.wait()
print("gain", abs(top.beamformer.weights().conj() @ top.array.steering(-30)))
"""
    printed = shell("xvfb-run", "-a", sys.executable, "-c", script, cwd=tmp_path, **installed.environment)
    assert float(printed.split("gain")[1].split()[0]) < 0.01


def run_headless(shell, installed, folder):
    printed = shell(sys.executable, folder / "simulated_headless.py", **installed.environment)
    return [float(number) for number in re.findall(r": +(-?[\d.]+)(?: dB|%)", printed)]


def test_the_headless_example(shell, installed, compile_grc, tmp_path):
    compile_grc(installed.examples / "simulated_headless.grc")
    before, after, percent = run_headless(shell, installed, tmp_path)
    assert before == pytest.approx(-21.2, abs=0.5)
    assert 15 < after < 16.5  # 10 dB and four elements
    assert 0 < percent < 2


def test_the_qt_example_follows_its_source_sliders_and_a_click(installed, compile_grc, operate):
    compile_grc(installed.examples / "simulated_array.grc")
    report = operate("simulated_array")
    assert report["start"] == pytest.approx({"antenna": 21.2, "output": 0}, abs=0.3)
    assert report["jammed"]["output"] == pytest.approx(0, abs=0.3)
    assert report["followed"]["angle"] == pytest.approx(report["followed"]["true"], abs=2)
    assert report["steered"]["output"] == pytest.approx(15, abs=0.3)
    assert float(re.search(r"updates ([\d.]+)%", report["caption"])[1]) == pytest.approx(5, abs=1)


def test_the_first_flowgraph_opens_large_enough_and_nulls_its_jammer(installed, compile_grc, operate):
    compile_grc(installed.examples / "first.grc")
    assert operate("first")["start"] == pytest.approx({"antenna": 30, "output": 10.1}, abs=0.3)


def test_the_comparison_shows_four_beamformers_near_the_optimum(installed, compile_grc, operate):
    compile_grc(installed.examples / "compare.grc")
    report = operate("compare")
    assert report["curves"] == 4 and max(report["sinrs"]) < 11  # the optimum has 10 dB


def test_the_pilot_brings_an_ofdm_link_through_the_room(installed, compile_grc, operate):
    compile_grc(installed.examples / "ofdm_room.grc")
    before, after = operate("ofdm_room")["packets"]
    assert before < 10 and after > 150  # of some 300


def test_only_subbands_remove_the_wideband_example_s_jammer(installed, compile_grc, operate):
    compile_grc(installed.examples / "wideband.grc")
    report = operate("wideband")
    assert report["start"]["output"] == pytest.approx(0, abs=0.5)
    assert report["narrow"]["output"] > 10


def test_the_switch_takes_the_noise_off_the_whole_band(installed, compile_grc, operate):
    compile_grc(installed.examples / "every_station.grc")
    floors = operate("every_station")["floors"]
    assert 20 < floors["0"] - floors["1"] < 31  # the noise is 30 dB over the antennas' own


def test_the_dial_changes_the_station_within_a_quarter_second_of_audio(installed, compile_grc, operate):
    compile_grc(installed.examples / "station.grc")
    assert np.array(operate("station", "listen.py")) == pytest.approx(np.eye(2), abs=0.1)


def record(block):
    block.update(id="blocks_vector_sink_x", parameters={"type": "float"})


def test_a_second_antenna_takes_the_fades_out_of_the_sound(installed, compile_grc, operate, tmp_path):
    compile_grc(edited(installed.examples / "diversity.grc", tmp_path, speaker=record))
    report = operate("diversity")
    assert report["off"] > 0.03
    assert report["on"] < report["off"] / 4


def test_two_stations_get_an_ear_each(installed, compile_grc, operate, tmp_path):
    def stereo(block):
        block.update(id="blocks_null_sink", parameters={"type": "float", "num_inputs": "2"})

    compile_grc(edited(installed.examples / "two_stations.grc", tmp_path, speaker=stereo))
    assert sorted(operate("two_stations")["angles"]) == pytest.approx([-30, 20], abs=1)


def test_packets_come_out_from_under_the_jammer(installed, compile_grc, operate):
    compile_grc(installed.examples / "packets.grc")
    floors = operate("packets")["floors"]
    assert floors["antenna"] - floors["output"] > 14


def test_the_noise_canceller_brings_the_station_out(installed, compile_grc, operate, tmp_path):
    compile_grc(edited(installed.examples / "noise_canceller.grc", tmp_path, speaker=record))
    report = operate("noise_canceller")
    assert report["off"] < 0.05
    assert report["on"] > 0.85


@pytest.mark.parametrize("name", ["usrp_4ch", "ad9361_2ch", "krakensdr_v2", "rspduo"])
def test_a_radio_example_calibrates_steers_by_a_click_sounds_and_records(
    name, installed, compile_grc, operate, tmp_path
):
    def simulate(block):
        block.update(id="smcg_array_source", parameters={})
        errors = {"gain_error_db": 0.5, "phase_error_deg": 180}
        setting(geometry="array", angles=[0], powers_db=[-30], noise_db=-60, waveforms="'noise'", **errors)(block)

    changes = {"samp_rate": setting(value=48_000), "offset": setting(value=0), "timed_tuning": setting(code="pass")}
    compile_grc(edited(installed.examples / f"{name}.grc", tmp_path, radio=simulate, speaker=record, **changes))
    report = operate(name, "receive.py")
    assert report["strongest"] < 0.3
    assert min(report["clicked"], report["by angle"], report["every station"]) > 0.9
    assert (report["first way"], report["way"]) == ("Every station", -1)
    assert report["angle"] == pytest.approx(20, abs=2)
    found = json.loads(python("-m", "smcg", "scan", "--json", *tmp_path.glob("array-*-meta")).stdout)["sources"]
    assert [source["power_db"] for source in found[:2]] == pytest.approx([-20, -35], abs=1)


def test_the_kraken_example_reaches_a_client_through_the_server_block(shell, installed, compile_grc, tmp_path):
    def serve(block):
        block.update(id="smcg_rtl_tcp_sink", parameters={"sample_rate": "48000", "frequency": "freq", "port": "0"})

    script = """
import os, krakensdr_v2, PyQt5.QtWidgets, servers
application = PyQt5.QtWidgets.QApplication([])
top = krakensdr_v2.krakensdr_v2()
top.start()
servers.Dongle(top.speaker.port).until(servers.has_line(1171.875, 48_000), 4096)
os._exit(0)
"""
    rng, carrier = np.random.default_rng(0), np.exp(2j * np.pi * (600e3 + 1171.875) / 2.4e6 * np.arange(2**16))
    with Kraken(0.1 * carrier + 0.1 * gaussian(rng, 5, 2**16)) as radio:
        path = edited(
            installed.examples / "krakensdr_v2.grc", tmp_path, radio=setting(address=radio.address), speaker=serve
        )
        path.write_text(re.sub(r"(- receiver\n +- )'1'(\n +- speaker)", r"\1'0'\2", path.read_text()))
        compile_grc(path)
        folders = [installed.environment["PYTHONPATH"], tmp_path, ROOT / "tests"]
        shell("xvfb-run", "-a", sys.executable, "-c", script, cwd=tmp_path, PYTHONPATH=":".join(map(str, folders)))
    assert radio.commands == [{"command": "set_frequency", "frequency": 433_320_000}]


@pytest.mark.parametrize("form", ["sigmf", "raw"])
def test_replay_takes_any_number_of_antennas(form, installed, compile_grc, operate, tmp_path):
    assert not python("-m", "smcg", "simulate", "--antennas=3", "-o", tmp_path / "air.sigmf-meta").returncode
    samples = (np.fromfile(tmp_path / "air.sigmf-data", "<i2") / 2**15).astype(np.float32).view(np.complex64)
    for k, channel in enumerate(samples.reshape(-1, 3).T):
        channel.tofile(tmp_path / f"ch{k}.cf32")
    given = {"recording": setting(value="air.sigmf-meta")} if form == "sigmf" else {"samp_rate": setting(value=240e3)}
    compile_grc(edited(installed.examples / "replay_files.grc", tmp_path, speaker=record, **given))
    report = operate("replay_files", "receive.py")
    assert report["strongest"] < 0.3
    assert min(report.get("clicked", 1), report["by angle"], report["every station"]) > 0.8
    assert ("clicked" in report) == (form == "sigmf")  # only that knows its array


@pytest.mark.parametrize(
    "parameters",
    [
        {"mode": "paper", "noise_power": 1, "alpha": "samples / 1e4"},
        {"threshold": "level", "threshold_db": 11, "null_angles": [-30], "gamma": "2j"},
        {"follow": True},
    ],
)
def test_the_form_s_other_choices_run(parameters, shell, installed, compile_grc, tmp_path):
    compile_grc(edited(installed.examples / "simulated_headless.grc", tmp_path, beamformer=setting(**parameters)))
    assert run_headless(shell, installed, tmp_path)[1] > 0


@pytest.mark.parametrize(
    "parameters", [{"angle": 400}, {"trust": 0}, {"threshold": "rate", "update_rate": 2}, {"null_angles": [1, 2, 3, 4]}]
)
def test_the_form_refuses_values_out_of_range(parameters, installed, compile_grc, tmp_path):
    path = edited(installed.examples / "simulated_headless.grc", tmp_path, beamformer=setting(**parameters))
    assert " must be " in compile_grc(path, status=1)


@pytest.mark.parametrize(
    ("parameters", "code"),
    [
        ({"convention": "paper"}, "ula(6, 0.5, frequency=None, convention='paper')"),
        ({"shape": "uca", "numbering": "anticlockwise"}, "uca(6, 0.3, frequency=None, clockwise=False)"),
        ({"shape": "planar", "positions": "[(k / 4, k % 2 / 4) for k in range(6)]"}, "planar([(k / 4"),
    ],
)
def test_each_shape_of_the_geometry_block(parameters, code, installed, compile_grc, tmp_path):
    path = edited(installed.examples / "simulated_array.grc", tmp_path, array=setting(**parameters))
    assert "grating" not in compile_grc(path)
    assert f"array = smcg.Geometry.{code}" in (tmp_path / "simulated_array.py").read_text()
