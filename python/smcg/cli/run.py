"""Beamform a recording."""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from .._frontend.directions import Directions
from .._frontend.survey import Survey, white_noise_gain_db
from .._frontend.view import is_polar, view_of
from .._support import checks
from .._support.types import Array
from ..beamformer import Beamformer
from ..calibration import Calibration
from ..recordings import PIECE, Recording, open_recording, output_files, write_output
from . import _array_options, _figures, _overwriting
from ._progress import progress

_SETTINGS = {
    "update_rate": "share of the samples that update, 0.0001 to 1 (default: automatic)",
    "threshold_db": "a fixed bound on the output instead, 20 log10 |y|",
    "memory": "in updates, 100 to 1e7 (default: 4000)",
    "trust": "in the steering vector, 0.1 to 1 (default: 0.5)",
    "alpha": "paper mode: the bound's scale (default: 21)",
    "beta": "paper mode: the bound's smoothing (default: 0.9)",
    "eta": "paper mode: shortens the CG step (default: 0.5)",
    "noise_power": "paper mode: per element (default: estimated)",
    "lambda_min": "paper mode: least lambda_1 (default: 0.1)",
    "lambda_max": "paper mode: greatest lambda_1 (default: 0.999)",
}
_SURVEYED = 2048  # samples of each piece, for the summary and the plot


def describe(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="SigMF, .npy or raw complex64; or one file a channel")
    add("-o", "--output", required=True, type=Path, metavar="OUT", help=".cf32, .npy, .sigmf-meta or .sigmf")
    add("--force", action="store_true", help="replace a file that is not an earlier output")
    add("--angle", type=float, metavar="DEG", help="the look direction; required, except with --steering")
    add("--null", type=float, nargs="+", action="extend", default=[], metavar="DEG", help="directions to null")
    add("--protect", type=float, nargs="+", action="extend", default=[], metavar="DEG", help="directions to keep")
    add("--channels", type=int, metavar="M", help="how many are interleaved in one raw file")
    add("--calibration", type=Path, action="append", default=[], metavar="FILE", help="smcg's or gr-doa's; repeatable")
    add("--sample-rate", type=float, metavar="HZ", help="in place of the recording's")
    add("--frequency", type=float, metavar="HZ", help="the signal's, for --metres and where the recording has none")
    add("--plot", type=Path, nargs="?", const=True, metavar="FILE", help="save the pattern (default: OUT as .png)")
    _array_options.describe(parser)
    add = parser.add_argument_group("adaptation (none of it is needed)").add_argument
    add("--mode", choices=("robust", "paper"), default="robust", help="(default: robust)")
    add("--gamma", type=complex, default=1, metavar="X", help="the gain in the look direction (default: 1)")
    for name, text in _SETTINGS.items():
        add("--" + name.replace("_", "-"), type=float, metavar="X", help=text)


def main(options: argparse.Namespace) -> int:
    if options.angle is None and not options.steering:
        raise ValueError("give --angle, the look direction in degrees")
    outputs, recording = output_files(options.output), _recording(options)
    frequency = options.frequency or next(iter(recording.frequencies.values()), None)
    geometry = _array_options.geometry(options, recording.channels, frequency)
    directions = Directions(geometry, options.angle or 0.0, options.null, options.protect)
    settings = {name: value for name in _SETTINGS if (value := getattr(options, name)) is not None}
    constraints = directions.constraints(options.gamma)
    former = Beamformer(directions.steering, options.mode, gamma=options.gamma, constraints=constraints, **settings)
    calibration = Calibration.load(options.calibration, recording.channels) if options.calibration else None
    plot = options.output.with_suffix(".png") if options.plot is True else options.plot
    if plot:
        _figures.check_can_draw(plot)
        if not geometry.has_angles:
            raise ValueError("--plot needs the array's shape, not a measured steering vector")
    written = [*outputs, plot] if plot else outputs
    _overwriting.protect_inputs(written, [*recording.files, *options.calibration, options.positions, options.steering])
    if not options.force:
        _overwriting.protect_recordings(outputs, recording.files)
        if options.plot is True:
            _overwriting.protect_picture(plot)

    job = _Job(recording, former, calibration)
    look = f"{directions.angle:g} degrees" if geometry.has_angles else "the measured steering vector"
    write_output(options.output, job.outputs(), recording, f"SM-CG beamformer output, looking at {look}")
    if plot:
        view = view_of(
            **vars(directions),
            weights=former.weights,
            covariance=job.survey.covariance,
            update_rate=job.updates / recording.length,
            dead_channels=former.dead_channels,
        )
        _figures.draw_pattern(plot, view, is_polar(geometry))
    for label, text in {**job.summary(), "Array": f"{geometry!r}, looking at {look}", "Wrote": _names(written)}.items():
        print(f"{label + ':':18}{text}")
    return 0


def _recording(options: argparse.Namespace) -> Recording:
    if options.channels is not None:
        checks.integer("--channels", options.channels, checks.FEWEST_ELEMENTS, checks.MOST_ELEMENTS)
    recording = open_recording(options.inputs, options.channels)
    if options.sample_rate is not None:
        recording.sample_rate = checks.number("--sample-rate", options.sample_rate, 1, 1e12, "Hz")
    if options.frequency is not None:
        frequency = checks.number("--frequency", options.frequency, 1e3, 1e12, "Hz")
        recording.frequencies = recording.frequencies or {0: frequency}
    return recording


def _names(paths: Sequence[Path]) -> str:
    return ", ".join(os.fsencode(path).decode(errors="replace") for path in paths)


class _Job:
    def __init__(self, recording: Recording, former: Beamformer, calibration: Calibration | None) -> None:
        self._recording, self._former, self._calibration = recording, former, calibration
        self.survey, self.updates = Survey(recording.channels), 0

    def outputs(self) -> Iterator[Array]:
        tunings, rng, first = self._recording.frequencies.items(), np.random.default_rng(0), 0
        retunes = {start for (_, before), (start, after) in pairwise(tunings) if after != before}
        with progress(self._recording.length, "S") as advance:
            for piece in self._recording.pieces():
                x, n = self._calibration.apply(piece) if self._calibration else piece, piece.shape[1]
                edges = sorted({0, n, *(start - first for start in retunes if first < start < first + n)})
                y = np.concatenate([self._beamform(x[:, a:b], first + a in retunes) for a, b in pairwise(edges)])
                picks = rng.random(n) < _SURVEYED / min(self._recording.length, PIECE)
                self.survey.add(x[:, picks], y[picks])
                first += n
                advance(n)
                yield y

    def _beamform(self, x: Array, retuned: bool) -> Array:
        if retuned:  # as the block does at an rx_freq tag
            self._former.reset()
        before, y = self._former.updates, self._former.process(x)
        self.updates += self._former.updates - before
        return y

    def summary(self) -> dict[str, str]:
        recording, former, rate = self._recording, self._former, self._recording.sample_rate
        duration = f" ({recording.length / rate:.3g} s at {rate / 1e6:g} MS/s)" if rate else ""
        lines = {
            "Read": _names([source.files[0] for source in recording.sources]),
            "Samples": f"{recording.length:,} on each of {recording.channels} channels{duration}",
            "Power": f"{self.survey.input_power_db:.1f} dB in, {self.survey.output_power_db:.1f} dB out",
            "Updates": f"{self.updates:,} ({self.updates / recording.length:.2%})",
            "White-noise gain": f"{white_noise_gain_db(former.weights, former.steering):.1f} dB",
        }
        return lines | ({"Dead channels": ", ".join(map(str, former.dead_channels))} if former.dead_channels else {})
