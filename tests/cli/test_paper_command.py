import csv

import pytest

from bench import python
from pages import commands

pytest.importorskip("matplotlib")


def test_writes_both_figures_and_a_table_that_agrees_with_theory(tmp_path):
    for command, runs in zip(commands("paper.md")[0], (2, 1), strict=True):
        done = python("-m", *command.split(), "--runs", runs)
        assert done.returncode == 0, done.stderr
    pictures = {f"{name}-{snr}.png" for name in ("stationary", "dynamic") for snr in ("array", "element")}
    assert {path.name for path in (tmp_path / "smcg-paper").glob("*.png")} == pictures
    with (tmp_path / "smcg-paper" / "table-array.csv").open() as file:
        rows = {(row["experiment"], row["algorithm"]): row for row in csv.DictReader(file)}
    for experiment in ("stationary", "dynamic"):
        optimum = float(rows[experiment, "MVDR optimum"]["final_sinr_db"])
        assert 8.5 < optimum < 10  # the SNR, less what the nulls cost
        for name in ("SM-CG", "Blind separation", "SG", "RLS", "SM-SG", "SM-RLS", "SM-AP"):
            most_loss = 1.5 if "CG" in name or "RLS" in name else 5
            assert 0 < optimum - float(rows[experiment, name]["final_sinr_db"]) < most_loss
        assert 2 < float(rows[experiment, "SM-CG"]["updates_percent"]) < 8
