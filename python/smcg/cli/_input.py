"""The options that name a recording, and the recording as the commands read it."""

from __future__ import annotations

import argparse
import copy
import os
import time
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from .._dsp.chain.aligning import Aligner
from .._dsp.chain.channel_check import Fault
from .._dsp.reports.survey import Survey
from .._dsp.scanning.band import Band, survey
from .._dsp.segment import Segment
from .._io.radios import Radio, Setup, is_radio
from .._io.recordings import Recording, Stream, open_recording
from .._support import checks
from .._support.types import Array
from ..calibration import Calibration
from ..sources import _mention_crowding
from . import _array_options, _console, _radio_options, _values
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
    add("--frequency", type=_values.hertz, metavar="HZ", help="the signal's, as 915M; it tunes a radio")
    if calibrated:
        add("--calibration", type=Path, action="append", metavar="FILE", help="smcg's or gr-doa's; repeatable")
    _radio_options.describe(parser)
    _array_options.describe(parser)


class Input:
    def __init__(
        self, options: argparse.Namespace, may_stream: bool = False, needs: int | None = None, is_served: bool = False
    ) -> None:
        """Of a radio or a pipe, only what it `needs` is read. What `is_served` goes on for ever, in real time."""
        self._is_served, self._aligns = is_served, "calibration" in options  # a calibration measures the lags
        self.faults = 0  # that the channels have had
        offset = getattr(options, "offset", None) or 0.0
        self._duration: float | None = vars(options).get("duration")
        self._failure: Exception | None = None
        is_lasting = is_served or bool(self._duration or vars(options).get("split"))
        recording = _opened(options, offset, may_stream or needs is not None, needs is None, is_lasting)
        if options.sample_rate is not None and not recording.is_radio:
            recording.sample_rate = options.sample_rate
        self._radio = recording.address if isinstance(recording, Radio) else ""
        if (self._duration or vars(options).get("split")) and not recording.sample_rate:
            raise ValueError("--duration and --split need --sample-rate, since the input does not give one")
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
        pieces = self._until_the_end(pieces)
        if self._calibration and self.recording.is_live:  # its delays hold a whole piece back
            pieces = ((each, x[:, at : at + _SHORT]) for each, x in pieces for at in range(0, x.shape[1] or 1, _SHORT))
        if self._calibration:
            pieces = self._calibration._applied_to(pieces)
        elif self._turns_phases:
            pieces = ((each, _turned(x, each.phases) if each.phases else x) for each, x in pieces)
        aligner = Aligner(self.recording.channels, self._tell, _console.inform if self._radio else None)
        return aligner.pieces(pieces) if self._aligns else pieces

    def _until_the_end(self, pieces: Iterator[tuple[Segment, Array]]) -> Iterator[tuple[Segment, Array]]:
        """Or for --duration. A live input that fails ends like any other, so that all that it gave is kept."""
        recording, began, count = self.recording, time.monotonic(), 0
        wanted = round(self._duration * (recording.sample_rate or 0)) if self._duration else None
        try:
            for segment, x in pieces:
                if wanted is not None:
                    missed = ((segment.global_index or segment.start) - segment.start) * recording.is_live
                    is_away = isinstance(recording, Radio) and recording.is_away and not x.size
                    x, count = x[:, : max(wanted - missed - count, 0)], count + x.shape[1]
                    if count + missed >= wanted or (is_away and time.monotonic() > began + (self._duration or 0)):
                        yield segment, x
                        return
                yield segment, x
        except (ValueError, OSError) as error:
            if not (recording.is_live and recording.length):
                raise
            self._failure = error

    def raise_failure(self, kept_in: Path | None = None) -> None:
        """If one has ended a live input."""
        if self._failure:
            raise ValueError(f"{self._failure}" + f". What came before that is in {kept_in}" * bool(kept_in))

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
        once._is_served, once._duration = False, None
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


def _opened(options: argparse.Namespace, offset: float, may_stream: bool, waits: bool, is_lasting: bool) -> Recording:
    if options.channels is not None:
        checks.integer("--channels", options.channels, checks.FEWEST_ELEMENTS, checks.MOST_ELEMENTS)
    for name, least in (("sample_rate", 1), ("frequency", 1e3)):
        if (value := vars(options)[name]) is not None:
            checks.number(f"--{name.replace('_', '-')}", value, least, 1e12, "Hz")
    if not any(map(is_radio, options.inputs)):
        _radio_options.refuse(options)
        paths = list(map(Path, options.inputs))
        return open_recording(paths, options.channels, options.format, options.cleanup, options.join, may_stream)
    if len(options.inputs) > 1 or options.format or options.join:
        raise ValueError("a radio gives all the channels, so it takes no other input, --format or --join")
    middle, own = options.frequency and options.frequency - offset, _radio_options.arguments(options)
    setup = Setup.checked(middle, options.sample_rate, channels=options.channels, **own)
    radio = Radio(options.inputs[0], setup, waits, is_lasting)
    options.cleanup.callback(radio.close)
    _console.inform(radio.summary())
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
