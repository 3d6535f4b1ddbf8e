"""Switches each mechanism off in turn. Each row has a process of its own, and compiles afresh where it must."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import trials
from smcg._compute.loops import Loop
from smcg._dsp.engines.batch.stationarity import Fit
from smcg._dsp.engines.narrowband.detector import expect
from smcg._dsp.engines.subbands.aiming import design_for
from waveforms import Array


class Switch(NamedTuple):
    groups: str  # of trials
    target: str  # in smcg
    replacement: Any
    is_compiled: bool = False


def _nothing(*_: Any) -> None:
    pass


def _first(first: Any, *_: Any) -> Any:
    return first


def _blind(_: Any, W: Array, gradient: Array, curvature: Array) -> None:
    gradient[:], curvature[:] = 0, 1


def _expect_nothing(detector: Any, *rest: Any) -> None:
    expect(detector, *rest)
    detector.outputs.view(np.ndarray)["loudest_sample"] = 0


def _always_held(*arguments: Any) -> Any:
    design = design_for(*arguments)
    return design._replace(kept=np.ones_like(design.kept))


SWITCHES = {
    "Blind separation": Switch("still restless recordings messages", "_dsp.separation.sources._MOST_SEPARATED", 1),
    "Its envelope model": Switch("still recordings", "_dsp.separation.contrasts.Envelope.measure", _blind),
    "Its sidebands": Switch("still", "_dsp.separation.descent.Descent._trust_sidebands", _nothing),
    "Radius-directed steps": Switch("still recordings", "_dsp.engines.narrowband.output.sharpened", _first),
    "Keeping echoes": Switch("still", "_dsp.engines.selection.choice._with_echoes", lambda k, mix, *_: mix),
    "Holding weights, so that SM-CG works alone": Switch(
        "still recordings messages",
        "_dsp.engines.batch.stationarity.fit_of",
        lambda bank, *_: Fit(True, False, np.ones(len(bank.filters))),
    ),
    "The SM-CG tracker": Switch(
        "still restless drifting following separator",
        "_dsp.engines.selection.policies.Listening.may_track",
        property(lambda _: False, _nothing),
    ),
    "Its learned memory": Switch("restless drifting", "_dsp.engines.tracking.forgetting._ADAPTATION", 0.0, True),
    "Its slope": Switch("restless", "_dsp.engines.tracking.tracker._SLOPE_SHARE", 0.0, True),
    "Its refined response": Switch("restless drifting", "_dsp.engines.tracking.nulling._REFINED_EVERY", 2**40, True),
    "The trackers in subbands": Switch("subbands", "_dsp.engines.subbands.aiming.design_for", _always_held),
    "The change detector": Switch("restless drifting", "_dsp.engines.narrowband.detector.expect", _expect_nothing),
    "Remembering who comes back": Switch(
        "still restless",
        "_dsp.engines.batch.snapshot_buffer._comes_back",
        lambda overlap, *_: np.zeros(len(overlap), bool),
    ),
    "The canceller's rule for fading": Switch(
        "canceller", "_dsp.engines.selection.canceller.Decider._fades_are_clear", lambda *_: False
    ),
}


def _figures(group: str, name: str | None) -> Array:
    switch = SWITCHES[name] if name else None
    with mock.patch(f"smcg.{switch.target}", switch.replacement) if switch else contextlib.nullcontext():
        return np.array([trial() for trial in trials.GROUPS[group]()])


def _row(groups: Sequence[str], name: str | None, is_compiled: bool) -> list[Array]:
    if is_compiled:  # the built loops have the old constant in them
        for loop in Loop.by_name.values():
            loop.code = None
    return [_figures(group, name) for group in groups]


def ablation() -> Iterator[Sequence[str]]:
    """Each mechanism switched off: the change in dB, or in messages decoded."""
    yield "Without", "Trials", "Mean", "Worst"
    rows = [([group], None, False) for group in trials.GROUPS]
    rows += [(switch.groups.split(), name, switch.is_compiled) for name, switch in SWITCHES.items()]
    with multiprocessing.get_context("spawn").Pool(min(os.cpu_count() or 1, 4), maxtasksperchild=1) as pool:
        results = [pool.apply_async(_row, row) for row in rows]
        whole: dict[str, Array] = {}
        for (groups, name, _), result in zip(rows, results, strict=True):
            for group, figures in zip(groups, result.get(), strict=True):
                if name is None:
                    whole[group] = figures
                elif len(change := figures - whole[group]):
                    yield name * (group == groups[0]), group, f"{change.mean():+.2f}", f"{change.min():+.1f}"
