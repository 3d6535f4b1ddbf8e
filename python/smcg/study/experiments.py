"""Tune the rivals, then average every algorithm's learning curve over the same runs."""

from __future__ import annotations

import contextlib
import functools
import itertools
import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.types import Array
from ..beamformer import Beamformer
from . import rls, sg, sm_ap, sm_rls, sm_sg
from .rival import Rival
from .scenario import STAGE, Scenario, Stage

RIVALS = {"SG": sg, "RLS": rls, "SM-SG": sm_sg, "SM-RLS": sm_rls, "SM-AP": sm_ap}
PAPER, DEFAULT = "SM-CG", "Blind separation"
SAME_BOUND = "SM-RLS, same bound"  # tuning alpha buys SINR with updates; this one shows what is left without
_PILOT_RUNS, _TIMED_RUNS, _SNAPSHOTS_A_POINT = 12, 10, 50
_SCORED, _PILOT = 0, 1  # keeps the seeds of tuning apart from those of the result

Settings = dict[str, float]


class Outcome(NamedTuple):
    settings: Settings
    sinr_db: Array
    update_rate: float
    ns_per_sample: float


class Result(NamedTuple):
    snapshots: Array
    optimum_db: Array
    outcomes: dict[str, Outcome]


def task_count(runs: int) -> int:
    return runs + min(runs, _PILOT_RUNS)


def perform(scenarios: Sequence[Scenario], runs: int, seed: int, advance: Callable[[int], object]) -> list[Result]:
    steering, stages = scenarios[0].draw((seed, _PILOT, 0))
    for name in (*RIVALS, PAPER, DEFAULT):  # compile once here, not in every worker
        make(name, steering, {}).process(stages[0].x[:, :0])
    with _workers() as spread:

        def mean(task: Callable[[int], Array], count: int) -> Array:
            total: Any = 0
            for values in spread(task, range(count)):
                total = total + values
                advance(1)
            return np.asarray(total / count)

        return [_experiment(scenario, runs, seed, mean) for scenario in scenarios]


def make(name: str, steering: Array, settings: Settings) -> Rival | Beamformer:
    options: dict[str, Any] = dict(settings)
    if name not in (PAPER, DEFAULT):
        return Rival(RIVALS.get(name, sm_rls).run, steering, **options)
    return Beamformer(steering, "paper", noise_power=1.0, **options) if name == PAPER else Beamformer(steering)


def _experiment(scenario: Scenario, runs: int, seed: int, mean: Callable[[Any, int], Array]) -> Result:
    candidates = [
        (name, dict(zip(rival.GRID, values, strict=True)))
        for name, rival in RIVALS.items()
        for values in itertools.product(*rival.GRID.values())
    ]
    pilot = mean(functools.partial(_run, scenario, candidates, (seed, _PILOT)), min(runs, _PILOT_RUNS))
    # Judged by the whole curve, which rewards both a quick start and a high finish. The best of each comes last.
    ranked = np.argsort(np.nan_to_num(pilot[:-1, :-1].mean(axis=1), nan=-np.inf))
    best = dict(candidates[index] for index in ranked)
    chosen = [(PAPER, {"alpha": scenario.alpha}), (DEFAULT, {}), *((name, best[name]) for name in RIVALS)]
    chosen.append((SAME_BOUND, best["SM-RLS"] | {"alpha": scenario.alpha}))
    *rows, optimum = mean(functools.partial(_run, scenario, chosen, (seed, _SCORED)), runs)
    outcomes = {
        name: Outcome(settings, row[:-1], row[-1], _cost(scenario, name, settings, seed, min(runs, _TIMED_RUNS)))
        for (name, settings), row in zip(chosen, rows, strict=True)
    }
    return Result(_SNAPSHOTS_A_POINT * np.arange(len(optimum) - 1), optimum[:-1], outcomes)


def _run(scenario: Scenario, entrants: list[tuple[str, Settings]], seed: tuple[int, int], index: int) -> Array:
    """A row for each entrant and then the optimum: the SINR at each point, followed by the update rate."""
    steering, stages = scenario.draw((*seed, index))
    with np.errstate(all="ignore"):  # a step that is too long diverges
        rows = [_curve(make(name, steering, settings), stages) for name, settings in entrants]
    best = [stage.truth.sinr_db(stage.truth.optimum_weights()) for stage in stages]
    return np.array([*rows, [best[0], *np.repeat(best, STAGE // _SNAPSHOTS_A_POINT), 0]])


def _curve(former: Rival | Beamformer, stages: list[Stage]) -> list[float]:
    curve = [stages[0].truth.sinr_db(former.weights)]
    for x, truth in stages:
        for start in range(0, STAGE, _SNAPSHOTS_A_POINT):
            former.process(x[:, start : start + _SNAPSHOTS_A_POINT])
            curve.append(truth.sinr_db(former.weights))
    return [*curve, former.updates / (STAGE * len(stages))]


def _cost(scenario: Scenario, name: str, settings: Settings, seed: int, runs: int) -> float:
    """The median time for a sample, with each run's stream in one call while the workers are idle."""
    costs = []
    for index in range(runs):
        steering, stages = scenario.draw((seed, _SCORED, index))
        former, x = make(name, steering, settings), np.hstack([stage.x for stage in stages])
        start = time.perf_counter_ns()
        former.process(x)
        costs.append((time.perf_counter_ns() - start) / x.shape[1])
    return float(np.median(costs))


@contextlib.contextmanager
def _workers() -> Iterator[Callable[[Any, Iterable[int]], Iterable[Array]]]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")  # read by the workers, which have a core each
    leave_interrupts_to_parent = (signal.SIGINT, signal.SIG_IGN)
    with multiprocessing.get_context("spawn").Pool(min(cores, 8), signal.signal, leave_interrupts_to_parent) as pool:
        yield pool.imap
