"""The blocks' forms in GRC."""

import json
import re
import sys
from pathlib import Path

import pytest


@pytest.fixture
def edit(shell, installed, tmp_path):
    def run(example, typos, *more):
        script, path = Path(__file__).with_name("edit.py"), installed.examples / f"{example}.grc"
        printed = shell(sys.executable, script, path, json.dumps(typos), *more, cwd=tmp_path, **installed.environment)
        return json.loads(re.search("REPORT(.*)", printed)[1])

    return run


def test_a_typo_costs_no_wires_even_in_a_saved_file(edit):
    """The saved file has its wires by the blocks' Elements, which the example sets."""
    typos = [("array", "spacing", "0,4"), ("array", "num_elements", "6,"), ("array", "num_elements", "")]
    report = edit("simulated_array", [*typos, ("beamformer", "geometry", "aray"), ("antennas", "geometry", "3")])
    assert list(report["typos"].values()) == [[report["wires"], report["wires"], True]] * 5
    assert "spacing must be a number from 0.001 to 1000 wavelengths" in report["errors"]["array.spacing=0,4"]


def test_a_typo_in_elements_costs_no_wires(edit):
    report = edit("first", [("beamformer", "num_elements", typo) for typo in ("4,", "", "1", "four")])
    assert [wires for wires, _, _ in report["typos"].values()] == [report["wires"]] * 4


@pytest.mark.parametrize(("example", "field"), [("first", "null_angles"), ("rspduo", "calibration_file")])
def test_a_blank_field_means_none_or_is_refused(example, field, edit):
    report = edit(example, [], "blank")
    assert report["broken"] == []
    assert {"geometry", field} <= set(report["blank"])


def test_the_usrps_are_tuned_at_one_instant(shell, installed, tmp_path):
    shell("grcc", "-o", tmp_path, installed.examples / "usrp_4ch.grc", **installed.environment)
    code = (tmp_path / "usrp_4ch.py").read_text()
    assert all(f"set_{kind}_source('external', {board})" in code for kind in ("clock", "time") for board in (0, 1))
    script = """
from unittest import mock
import usrp_4ch
from gnuradio import uhd
top = mock.Mock(freq=915e6, offset=5e5)
top.radio.get_time_now.return_value = uhd.time_spec(1.0)
top.radio.set_center_freq.return_value = mock.Mock(actual_rf_freq=914.4e6, actual_dsp_freq=-1e5)
usrp_4ch.snippets_main_after_init(top)
print(*(call[0] for call in top.radio.method_calls[2:]), top.radio.set_center_freq.call_args[0][0].dsp_freq)
boards = top.radio.set_command_time.call_args[0][1:] + top.radio.clear_command_time.call_args[0]
assert boards == (uhd.ALL_MBOARDS,) * 2
"""
    printed = shell(sys.executable, "-c", script, cwd=tmp_path, **installed.environment)
    assert f"set_command_time {'set_center_freq ' * 4}clear_command_time -100000.0" in printed
