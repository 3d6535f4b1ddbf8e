"""The options that name a recording, and the recording as the commands read it."""

from __future__ import annotations

import argparse
import copy
import os
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import TextIO

import numpy as np

from .._finding.band import Band, survey
from .._frontend.alignment.aligning import Aligner
from .._frontend.alignment.channels import Fault
from .._frontend.reporting.survey import Survey
from .._radios import Radio, Wish, is_radio
from .._support import checks
from .._support.text import shown
from .._support.types import Array
from ..calibration import Calibration
from ..recordings import Recording, Segment, Stream, open_recording
from ..sources import _mention_crowding
from . import _array_options, _values
from ._playing import in_real_time
from ._progress import progress

_MOST_NAMED = 16  # files
_SHORT = 2048  # samples
_INPUTS = "a recording, - for a pipe, or a radio: kraken://HOST, heimdall://HOST or soapy:driver=NAME"
_LAYOUT = "A raw file must hold the channels sample by sample; if it has them block by block, it is misread"
SCANNED = 2**20  # samples of a radio or a pipe in which sources are looked for
_MOST_FAULTS = 8  # that are told of, after which they thin out
_BRIEF = 0.1  # of the longest tuning


def describe(parser: argparse.ArgumentParser, calibrated: bool = True) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", metavar="INPUT", help=_INPUTS)
    add("--format", type=_values.sample_type, metavar="TYPE", help="of raw samples: cu8, cs8, cs16, cf32, cf32_be ...")
    add("--channels", type=int, metavar="M", help="how many are interleaved in one raw file")
    add("--join", action="store_true", help="the inputs follow each other in time, and each holds all the channels")
    add("--sample-rate", type=_values.hertz, metavar="HZ", help="a radio's, or in place of the recording's")
    add("--gain", type=float, metavar="DB", help="a radio's (default: as it is)")
    add("--frequency", type=_values.hertz, metavar="HZ", help="the signal's, as 915M; it tunes a radio")
    if calibrated:
        add("--calibration", type=Path, action="append", metavar="FILE", help="smcg's or gr-doa's; repeatable")
    _array_options.describe(parser)


class Input:
    def __init__(
        self, options: argparse.Namespace, may_stream: bool = False, needs: int | None = None, is_served: bool = False
    ) -> None:
        """Of a radio or a pipe, only what it `needs` is read. What `is_served` goes on for ever, in real time."""
        self._is_served, self._aligns = is_served, "calibration" in options  # a calibration measures the lags
        self.faults = 0  # that the channels have had
        offset = getattr(options, "offset", None) or 0.0
        recording = _opened(options, offset, may_stream or needs is not None, reconnects=is_served)
        if options.sample_rate is not None and not recording.is_radio:
            recording.sample_rate = options.sample_rate
        self._radio = recording.address if isinstance(recording, Radio) else ""
        if needs and isinstance(recording, Stream):
            recording = recording.beginning(needs)
        self.recording = recording
        if options.frequency is not None and not recording.frequencies:
            recording.segments = [each._replace(frequency=options.frequency - offset) for each in recording.segments]
        self._surveyed = recording.segments[0].frequency if recording.is_live else self._first_tuning()
        self.tuned = self._surveyed or next(iter(recording.frequencies.values()), None)
        signal = options.frequency or (self.tuned and self.tuned + offset)
        self.geometry = _array_options.geometry(options, recording, signal)
        calibrations = getattr(options, "calibration", None) or []
        self._calibration = Calibration.load(calibrations, recording.channels) if calibrations else None
        # A calibration is measured on the samples as they are, and so takes the place of the recording's own.
        self._turns_phases = "calibration" in options and not calibrations
        self.files = [
            *recording.files,
            *calibrations,
            *filter(None, (options.positions, options.steering, getattr(options, "pilot", None))),
        ]

    @property
    def is_endless(self) -> bool:
        return self._is_served or self.recording.is_live

    @property
    def _valid(self) -> dict[Segment, int]:
        """With their lengths."""
        spans = pairwise([*self.recording.segments, Segment(self.recording.length)])
        return {now: after.start - now.start for now, after in spans if now.is_valid}

    def _first_tuning(self) -> float | None:
        """Not one that is over at once: a KrakenSDR's first frames are still at its last frequency."""
        lengths: Counter[float | None] = Counter()
        for segment, length in self._valid.items():
            lengths[segment.frequency] += length
        return next(frequency for frequency, length in lengths.items() if length > _BRIEF * max(lengths.values()))

    def pieces(self) -> Iterator[tuple[Segment, Array]]:
        """Calibrated, and lined up. Those of a live input may be empty."""
        pieces = in_real_time(self.recording) if self._is_served else self._counted()
        if self._calibration and self.recording.is_live:  # its delays hold a whole piece back
            pieces = ((each, x[:, at : at + _SHORT]) for each, x in pieces for at in range(0, x.shape[1] or 1, _SHORT))
        if self._calibration:
            pieces = self._calibration._applied_to(pieces)
        elif self._turns_phases:
            pieces = ((each, _turned(x, each.phases) if each.phases else x) for each, x in pieces)
        return Aligner(self.recording.channels, self._tell).pieces(pieces) if self._aligns else pieces

    def _counted(self) -> Iterator[tuple[Segment, Array]]:
        with progress(self.recording.length or None, "S") as advance:
            for segment, piece in self.recording.pieces():
                yield segment, piece
                advance(piece.shape[1])

    def _tell(self, fault: Fault) -> None:
        self.faults += 1
        if self.faults <= _MOST_FAULTS or self.faults.bit_count() == 1:
            doubt = f". {_LAYOUT}" * (self.recording.sources[0].is_guessed and fault.kind != "identical")
            warnings.warn(fault.text(self.recording.sample_rate) + doubt, stacklevel=1)

    def antenna_data(self) -> tuple[Iterator[Array], int]:
        """The valid samples at the first tuning, and their number."""
        kept = {segment: length for segment, length in self._valid.items() if segment.frequency == self._surveyed}
        length = sum(kept.values())
        if len(kept) < len(self._valid):
            at = f"at {self._surveyed / 1e6:.9g} MHz" if self._surveyed else "of its first tuning"
            warnings.warn(f"the recording is retuned; the {length:,} samples {at} are used", stacklevel=1)
        return (piece for segment, piece in self.pieces() if segment in kept), length

    def beginning(self) -> tuple[Iterator[Array], int]:
        """antenna_data(), which of a live input is its next samples."""
        once = copy.copy(self)
        once._is_served = False
        if isinstance(self.recording, Stream):
            once.recording = self.recording.beginning(SCANNED)
        return once.antenna_data()

    def sources(self) -> Band:
        pieces, length = self.beginning()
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
            "Read": self._radio or names(read[:_MOST_NAMED]) + ", ..." * (len(read) > _MOST_NAMED) + joined,
            "Samples": f"{recording.length:,} on each of {recording.channels} channels{duration}",
        } | ({"Lost": f"{recording.lost:,} more"} if recording.lost else {})


def _opened(options: argparse.Namespace, offset: float, may_stream: bool, reconnects: bool) -> Recording:
    if options.channels is not None:
        checks.integer("--channels", options.channels, checks.FEWEST_ELEMENTS, checks.MOST_ELEMENTS)
    for name, least, most in (("sample_rate", 1, 1e12), ("frequency", 1e3, 1e12), ("gain", -100, 200)):
        if (value := vars(options)[name]) is not None:
            checks.number(f"--{name.replace('_', '-')}", value, least, most, "dB" if name == "gain" else "Hz")
    if not any(map(is_radio, options.inputs)):
        if options.gain is not None:
            raise ValueError("--gain is for a radio; --gamma scales the output")
        paths = list(map(Path, options.inputs))
        return open_recording(paths, options.channels, options.format, options.cleanup, options.join, may_stream)
    if len(options.inputs) > 1 or options.format or options.join:
        raise ValueError("a radio gives all the channels, so it takes no other input, --format or --join")
    wish = Wish(options.frequency and options.frequency - offset, options.sample_rate, options.gain, options.channels)
    radio = Radio(options.inputs[0], wish, reconnects)
    options.cleanup.callback(radio.close)
    return radio


def _turned(x: Array, degrees: Sequence[float]) -> Array:
    return Calibration(np.exp(1j * np.radians(degrees))).apply(x)


def mention_unrelated(survey: Survey, is_guessed: bool) -> None:
    if not survey.shows_a_signal:
        cause = "That is normal for noise alone. If not, check --format and --channels, and that they began together"
        cause += f". {_LAYOUT}" * is_guessed
        warnings.warn(f"the channels share no signal. {cause}", stacklevel=1)


def names(paths: Sequence[Path]) -> str:
    return ", ".join(os.fsencode(path).decode(errors="replace") for path in paths)


def print_summary(lines: dict[str, str], file: TextIO | None = None) -> None:
    for label, text in lines.items():
        print(f"{label + ':':18}{shown(text)}", file=file)
