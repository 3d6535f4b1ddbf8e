"""The options that name a recording, and the recording as the commands read it."""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .._support import checks
from .._support.types import Array
from ..calibration import Calibration
from ..recordings import open_recording
from ..sources import Source, _find
from . import _array_options
from ._progress import progress


def describe(parser: argparse.ArgumentParser, calibrated: bool = True) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="SigMF, .npy or raw complex64; or one file a channel")
    add("--channels", type=int, metavar="M", help="how many are interleaved in one raw file")
    add("--sample-rate", type=float, metavar="HZ", help="in place of the recording's")
    add("--frequency", type=float, metavar="HZ", help="the signal's, for --metres and where the recording has none")
    if calibrated:
        add("--calibration", type=Path, action="append", metavar="FILE", help="smcg's or gr-doa's; repeatable")
    _array_options.describe(parser)


class Input:
    def __init__(self, options: argparse.Namespace) -> None:
        if options.channels is not None:
            checks.integer("--channels", options.channels, checks.FEWEST_ELEMENTS, checks.MOST_ELEMENTS)
        recording = self.recording = open_recording(options.inputs, options.channels)
        if options.sample_rate is not None:
            recording.sample_rate = checks.number("--sample-rate", options.sample_rate, 1, 1e12, "Hz")
        if options.frequency is not None:
            frequency = checks.number("--frequency", options.frequency, 1e3, 1e12, "Hz")
            recording.frequencies = recording.frequencies or {0: frequency}
        tuned = options.frequency or next(iter(recording.frequencies.values()), None)
        self.geometry = _array_options.geometry(options, recording.channels, tuned)
        calibrations = getattr(options, "calibration", None) or []
        self._calibration = Calibration.load(calibrations, recording.channels) if calibrations else None
        self.files = [*recording.files, *calibrations, *filter(None, (options.positions, options.steering))]

    def pieces(self) -> Iterator[Array]:
        with progress(self.recording.length, "S") as advance:
            for piece in self.recording.pieces():
                yield self._calibration.apply(piece) if self._calibration else piece
                advance(piece.shape[1])

    def band(self) -> dict[str, Any]:
        """What steering across the band needs."""
        centre = next(iter(self.recording.frequencies.values()), 0)
        return {"sample_rate": self.recording.sample_rate, "frequency": centre if centre >= 1e3 else None}

    def sources(self) -> tuple[list[Source], Array]:
        """Strongest first, and the recording's covariance."""
        return _find(self.pieces(), self.recording.channels, self.recording.length, self.geometry)

    def summary(self) -> dict[str, str]:
        recording, rate = self.recording, self.recording.sample_rate
        duration = f" ({recording.length / rate:.3g} s at {rate / 1e6:g} MS/s)" if rate else ""
        return {
            "Read": names([source.files[0] for source in recording.sources]),
            "Samples": f"{recording.length:,} on each of {recording.channels} channels{duration}",
        }


def names(paths: Sequence[Path]) -> str:
    return ", ".join(os.fsencode(path).decode(errors="replace") for path in paths)


def print_summary(lines: dict[str, str]) -> None:
    for label, text in lines.items():
        print(f"{label + ':':18}{text}")
