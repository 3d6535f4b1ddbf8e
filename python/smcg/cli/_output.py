"""The options that say where a command writes, and the writing itself."""

from __future__ import annotations

import argparse
import contextlib
import os
import signal
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

from .._dsp.chain.level import Level
from .._io.recordings import (
    STDIN,
    Capture,
    Metadata,
    Recording,
    SampleType,
    Stream,
    is_pipe,
    output_type,
    write_output,
    write_pipe,
)
from .._support.types import Array
from . import _console, _values
from ._channel import Channel
from ._signals import STOPS

_PATIENCE = 2  # seconds
_FLOOR_LEVELS = {8: 0.06, 16: 0.01, 32: 0.001}  # by the bits: well over one step, with room for a strong packet


def describe(parser: argparse.ArgumentParser, is_optional: bool = False) -> None:
    add = parser.add_argument_group("recording what is served" if is_optional else "the output").add_argument
    kinds = ".cf32, .cs16, .cu8, .wav, .npy, .sigmf-meta or .sigmf" + "; - is a pipe" * (not is_optional)
    add("-o", "--output", required=not is_optional, type=Path, metavar="OUT", help=kinds)
    add("--output-format", type=_values.sample_type, metavar="TYPE", help="cu8, cs8, cs16 ... (default: cf32)")
    add("--duration", type=_values.seconds, metavar="TIME", help="end after so long, as 90, 15m or 8h")
    add("--split", type=_values.seconds, metavar="TIME", help="begin a new file so often, each named by its time")
    add("--force", action="store_true", help="replace a file that would be kept")


def check(options: argparse.Namespace) -> None:
    """Before any reading."""
    if options.split and (not options.output or is_pipe(options.output) or options.split < 1):
        raise ValueError("--split needs a file's name after -o, and a time of 1 s or more")
    if not options.output:
        return
    output_type(options.output, options.output_format, bool(options.demodulate))
    if options.output == STDIN and os.isatty(1):
        raise ValueError("-o - writes samples to a pipe; add one, as in `| dump1090 ...`, or name a file")
    if is_pipe(options.output) and options.all_sources:
        raise ValueError(
            "--all-sources writes a file for each source, so -o must name a file; for a pipe, give --source"
        )
    if is_pipe(options.output) and vars(options).get("plot") is True:
        raise ValueError("--plot needs a file's name when the output is a pipe")


def write(
    path: Path, pieces: Iterable[Array], options: argparse.Namespace, recording: Recording, channel: Channel, text: str
) -> list[Path]:
    """Returns the names that it has written."""
    with ending_gently(recording, is_pipe(path)):
        if not is_pipe(path) and (recording.is_live or options.split):
            with contextlib.closing(Recorder(path, options, recording, channel, text)) as recorder:
                for piece in pieces:
                    recorder.write(piece)
            return recorder.paths
        kind = output_type(path, options.output_format, channel.chain.has_sound)
        pieces = _through(level, pieces) if (level := _level_for(channel, kind)) else pieces
        if is_pipe(path):
            write_pipe(path, pieces, kind)
        else:
            metadata = Metadata(channel.output_rate, channel.segments(), text)
            write_output(path, pieces, kind, metadata, channel.chain.has_sound)
            _mention_retune(path, recording)
    return [path]


class Recorder:
    """Writes an output as it comes."""

    def __init__(
        self, path: Path, options: argparse.Namespace, recording: Recording, channel: Channel, text: str
    ) -> None:
        kind, rate = output_type(path, options.output_format, channel.chain.has_sound), channel.output_rate
        self._path, self._recording, self._level = path, recording, _level_for(channel, kind)
        self._capture = Capture(
            path,
            kind,
            lambda: Metadata(rate, channel.segments(), text),
            _console.inform,
            is_sound=channel.chain.has_sound,
            is_radio=recording.is_radio,
            split=options.split and max(round(options.split * (rate or 0)), 1),
            replaces=options.force,
        )
        self.paths, self._has_failed = self._capture.paths, False
        self._segments, self._has_told = 0, False

    def write(self, y: Array) -> None:
        self._has_failed = True
        self._capture.write(self._level.process(y) if self._level else y)
        self._has_failed = False
        if not self._has_told and self._segments < len(self._recording.segments):
            self._segments, self._has_told = len(self._recording.segments), _mention_retune(self._path, self._recording)

    def close(self) -> None:
        with contextlib.closing(self._capture):
            if self._level and not self._has_failed:
                self._capture.write(self._level.finish())


def _level_for(channel: Channel, kind: SampleType) -> Level | None:
    return None if kind.kind == "f" or channel.chain.has_sound else Level(_FLOOR_LEVELS[kind.bits])


def _through(level: Level, pieces: Iterable[Array]) -> Iterator[Array]:
    yield from map(level.process, pieces)
    yield level.finish()


def _mention_retune(path: Path, recording: Recording) -> bool:
    """Returns whether it has."""
    if ".sigmf" in path.suffix.lower() or len(tunings := recording.frequencies) < 2:
        return False
    start, frequency = list(tunings.items())[1]
    when = f"after {start / recording.sample_rate:.3g} s" if recording.sample_rate else f"at sample {start:,}"
    warnings.warn(
        f"the input is retuned to {frequency / 1e6:.9g} MHz {when}, and {path} cannot mark that; a .sigmf-meta can",
        stacklevel=1,
    )
    return True


@contextlib.contextmanager
def ending_gently(recording: Recording, to_pipe: bool) -> Iterator[None]:
    """Ctrl-C ends a live input as its writer would. A second one interrupts. A stalled reader is not waited for."""

    def give_up(*_: object) -> None:
        raise KeyboardInterrupt

    def stop(number: int, _: object) -> None:
        assert isinstance(recording, Stream)
        if recording.stop.is_set() and number == signal.SIGINT:
            give_up()
        recording.stop.set()
        if to_pipe and hasattr(signal, "alarm"):
            stack.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, give_up))
            stack.callback(signal.alarm, 0)
            signal.alarm(_PATIENCE)

    with contextlib.ExitStack() as stack:
        for each in STOPS if recording.is_live else ():
            if signal.getsignal(each) != signal.SIG_IGN:
                stack.callback(signal.signal, each, signal.signal(each, stop))
        yield
