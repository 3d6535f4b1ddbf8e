"""The options that name a recording, and the recording as the commands read it."""

from __future__ import annotations

import argparse
import os
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import TextIO

import numpy as np

from .._finding.band import Band, survey
from .._frontend.survey import Survey
from .._support import checks
from .._support.text import shown
from .._support.types import Array
from ..calibration import Calibration
from ..recordings import Segment, open_recording
from ..sources import _mention_crowding
from . import _array_options, _values
from ._progress import progress

_MOST_NAMED = 16  # files
_SHORT = 2048  # samples
_BRIEF = 0.1  # of the longest tuning


def describe(parser: argparse.ArgumentParser, calibrated: bool = True) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="SigMF, WAV, Heimdall, NumPy or raw; - is a pipe")
    add("--format", type=_values.sample_type, metavar="TYPE", help="of raw samples: cu8, cs8, cs16, cf32, cf32_be ...")
    add("--channels", type=int, metavar="M", help="how many are interleaved in one raw file")
    add("--join", action="store_true", help="the inputs follow each other in time, and each holds all the channels")
    add("--sample-rate", type=_values.hertz, metavar="HZ", help="in place of the recording's")
    add("--frequency", type=_values.hertz, metavar="HZ", help="the signal's, as 915e6 or 915M (default: the tuner's)")
    if calibrated:
        add("--calibration", type=Path, action="append", metavar="FILE", help="smcg's or gr-doa's; repeatable")
    _array_options.describe(parser)


class Input:
    def __init__(self, options: argparse.Namespace, may_stream: bool = False) -> None:
        if options.channels is not None:
            checks.integer("--channels", options.channels, checks.FEWEST_ELEMENTS, checks.MOST_ELEMENTS)
        recording = self.recording = open_recording(
            options.inputs, options.channels, options.format, options.cleanup, options.join, may_stream
        )
        offset = getattr(options, "offset", None) or 0.0
        if options.sample_rate is not None:
            recording.sample_rate = checks.number("--sample-rate", options.sample_rate, 1, 1e12, "Hz")
        if options.frequency is not None:
            frequency = checks.number("--frequency", options.frequency, 1e3, 1e12, "Hz")
            if not recording.frequencies:
                recording.segments = [segment._replace(frequency=frequency - offset) for segment in recording.segments]
        spans = pairwise([*recording.segments, Segment(recording.length)])
        self._valid = {now: after.start - now.start for now, after in spans if now.is_valid}  # with their lengths
        self._surveyed = recording.segments[0].frequency if recording.is_live else self._first_tuning()
        self.tuned = self._surveyed or next(iter(recording.frequencies.values()), None)
        signal = options.frequency or (self.tuned and self.tuned + offset)
        self.geometry = _array_options.geometry(options, recording, signal)
        calibrations = getattr(options, "calibration", None) or []
        self._calibration = Calibration.load(calibrations, recording.channels) if calibrations else None
        # A calibration is measured on the samples as they are, and so takes the place of the recording's own.
        self._turns_phases = "calibration" in options and not calibrations
        self.files = [*recording.files, *calibrations, *filter(None, (options.positions, options.steering))]

    def _first_tuning(self) -> float | None:
        """Not one that is over at once: a KrakenSDR's first frames are still at its last frequency."""
        lengths: Counter[float | None] = Counter()
        for segment, length in self._valid.items():
            lengths[segment.frequency] += length
        return next(frequency for frequency, length in lengths.items() if length > _BRIEF * max(lengths.values()))

    def pieces(self) -> Iterator[tuple[Segment, Array]]:
        with progress(self.recording.length or None, "S") as advance:
            pieces = self.recording.pieces()
            if self._calibration and self.recording.is_live:  # its delays hold a whole piece back
                pieces = ((each, x[:, at : at + _SHORT]) for each, x in pieces for at in range(0, x.shape[1], _SHORT))
            for segment, piece in self._calibration._applied_to(pieces) if self._calibration else pieces:
                if segment.phases and self._turns_phases:
                    piece = Calibration(np.exp(1j * np.radians(segment.phases))).apply(piece)
                yield segment, piece
                advance(piece.shape[1])

    def antenna_data(self) -> tuple[Iterator[Array], int]:
        """The valid samples at the first tuning, and their number."""
        kept = {segment: length for segment, length in self._valid.items() if segment.frequency == self._surveyed}
        length = sum(kept.values())
        if len(kept) < len(self._valid):
            at = f"at {self._surveyed / 1e6:.9g} MHz" if self._surveyed else "of its first tuning"
            warnings.warn(f"the recording is retuned; the {length:,} samples {at} are used", stacklevel=1)
        return (piece for segment, piece in self.pieces() if segment in kept), length

    def sources(self) -> Band:
        pieces, length = self.antenna_data()
        band = survey(pieces, self.recording.channels, length, self.geometry)
        _mention_crowding(band, self.recording.sample_rate)
        return band

    def frequency_text(self, frequency: float, is_width: bool = False) -> str:
        """From cycles a sample: in hertz where the rate is known, and on the air where the tuning is too."""
        if not (rate := self.recording.sample_rate):
            return f"{frequency:{'' if is_width else '+'}.4f}"
        if is_width or not self.tuned:
            return f"{frequency * rate / 1e3:{'' if is_width else '+'}.1f} kHz"
        return f"{(self.tuned + frequency * rate) / 1e6:.4f} MHz"

    def summary(self) -> dict[str, str]:
        recording, rate = self.recording, self.recording.sample_rate
        duration = f" ({recording.length / rate:.3g} s at {rate / 1e6:g} MS/s)" if rate else ""
        read = list(dict.fromkeys(source.files[0] for source in recording.sources))
        parts = [part for source in recording.sources for part in source.parts]
        joined = f" and what follows, to {names(parts[-1:])} ({len(parts)} files)" if len(parts) > len(read) else ""
        return {
            "Read": names(read[:_MOST_NAMED]) + ", ..." * (len(read) > _MOST_NAMED) + joined,
            "Samples": f"{recording.length:,} on each of {recording.channels} channels{duration}",
        }


def mention_unrelated(survey: Survey) -> None:
    if not survey.shows_a_signal:
        cause = "That is normal for noise alone. If not, check --format and --channels, and that they began together"
        warnings.warn(f"the channels share no signal. {cause}", stacklevel=1)


def names(paths: Sequence[Path]) -> str:
    return ", ".join(os.fsencode(path).decode(errors="replace") for path in paths)


def print_summary(lines: dict[str, str], file: TextIO | None = None) -> None:
    for label, text in lines.items():
        print(f"{label + ':':18}{shown(text)}", file=file)
