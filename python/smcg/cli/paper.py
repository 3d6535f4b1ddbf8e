"""Reproduce the paper's two experiments, for SM-CG and its rivals."""

from __future__ import annotations

import argparse
import csv
import io
import sys
from pathlib import Path
from typing import Any

from .._compute.jit import COMPILED
from .._support import checks
from .._support.atomic import replacing
from ..study import experiments
from ..study.scenario import SNR_READINGS, scenarios
from . import _figures
from ._progress import progress

_COLUMNS = ["experiment", "algorithm", "final_sinr_db", "updates_percent", "ns_per_sample", "settings"]


def describe(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, default=Path("smcg-paper"), metavar="FOLDER", help="(default: smcg-paper)")
    add("--runs", type=int, default=500, help="to average over, 1 to 100000 (default: 500)")
    add("--snr", choices=SNR_READINGS, default="array", help="count SNR after the array gain (default), or per element")
    add("--elements", type=int, default=16, metavar="M", help="in the line, 3 to 64 (default: 16)")
    add("--snr-db", type=float, default=10, metavar="DB", help="of the wanted user (default: 10)")
    add("--inr-db", type=float, metavar="DB", help="of each other user (default: 30, and 35 where more join)")
    add("--alpha", type=float, metavar="X", help="the scale of SM-CG's bound (default: 21, and 23 where more join)")
    add("--seed", type=int, default=0, help="(default: 0)")


def main(options: argparse.Namespace) -> int:
    runs, seed = checks.integer("--runs", options.runs, 1, 100_000), checks.integer("--seed", options.seed, 0, 10**9)
    elements = checks.integer("--elements", options.elements, 3, 64)
    for name, least, most in (("snr_db", -40, 60), ("inr_db", -40, 80), ("alpha", 1, 1e9)):
        if (value := vars(options)[name]) is not None:
            checks.number("--" + name.replace("_", "-"), value, least, most)
    _figures.check_can_draw(Path("figure.png"))
    options.output.mkdir(parents=True, exist_ok=True)
    if not COMPILED:
        print("Without numba this is very slow; see smcg doctor, or lower --runs.", file=sys.stderr)
    chosen, rows = scenarios(options.snr, elements, options.snr_db, options.inr_db, options.alpha), []
    with progress(len(chosen) * experiments.task_count(runs), "run") as advance:
        results = experiments.perform(chosen, runs, seed, advance)
    for scenario, result in zip(chosen, results, strict=True):
        title = f"{scenario.title}\n{SNR_READINGS[options.snr]}; mean of {runs} runs"
        _figures.draw_learning_curves(options.output / f"{scenario.name}-{options.snr}.png", title, result)
        curves = {"MVDR optimum": result.optimum_db} | {name: each.sinr_db for name, each in result.outcomes.items()}
        points = zip(result.snapshots, *(curve.round(2) for curve in curves.values()), strict=True)
        _save(options.output / f"{scenario.name}-{options.snr}.csv", [["snapshot", *curves], *points])
        rows.append([scenario.name, "MVDR optimum", f"{result.optimum_db[-1]:.2f}", "", "", ""])
        for name, outcome in result.outcomes.items():
            figures = f"{outcome.sinr_db[-1]:.2f}", f"{100 * outcome.update_rate:.1f}", f"{outcome.ns_per_sample:.0f}"
            settings = " ".join(f"{key}={value:.4g}" for key, value in outcome.settings.items())
            rows.append([scenario.name, name, *figures, settings])
    _save(options.output / f"table-{options.snr}.csv", [_COLUMNS, *rows])
    for row in [["Experiment", "Algorithm", "SINR (dB)", "Updates (%)", "ns/sample", "Settings"], *rows]:
        print("{:12}{:19}{:>10}{:>13}{:>11}  {}".format(*row).rstrip())
    print(f"The figures, their curves and the table are in {options.output}")
    return 0


def _save(path: Path, rows: list[Any]) -> None:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    with replacing(path) as file:
        file.write(text.getvalue().encode())
