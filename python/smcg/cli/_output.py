"""The options that say where `smcg run` writes, and the writing itself."""

from __future__ import annotations

import argparse
import contextlib
import os
import signal
from collections.abc import Iterable, Iterator
from pathlib import Path

from .._frontend.radio.demodulators import Demodulator
from .._frontend.radio.level import Level
from .._support.types import Array
from ..recordings import STDIN, Metadata, Recording, Stream, is_pipe, output_type, write_output
from . import _values
from ._channel import Channel
from ._signals import STOPS

_PATIENCE = 2  # seconds
_FLOOR_LEVELS = {8: 0.06, 16: 0.01, 32: 0.001}  # by the bits: well over one step, with room for a strong packet


def describe(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    kinds = ".cf32, .cs16, .cu8, .wav, .npy, .sigmf-meta or .sigmf; - is a pipe"
    add("-o", "--output", required=True, type=Path, metavar="OUT", help=kinds)
    add("--output-format", type=_values.sample_type, metavar="TYPE", help="cu8, cs8, cs16 ... (default: cf32)")
    add("--force", action="store_true", help="replace a file that is not an earlier output")


def check(options: argparse.Namespace) -> None:
    """Before any reading."""
    output_type(options.output, options.output_format, bool(options.demodulate))
    if options.output == STDIN and os.isatty(1):
        raise ValueError("-o - writes samples to a pipe; add one, as in `| dump1090 ...`, or name a file")
    if is_pipe(options.output) and options.all_sources:
        raise ValueError(
            "--all-sources writes a file for each source, so -o must name a file; for a pipe, give --source"
        )
    if is_pipe(options.output) and options.plot is True:
        raise ValueError("--plot needs a file's name when the output is a pipe")


def write(
    path: Path, pieces: Iterable[Array], options: argparse.Namespace, recording: Recording, channel: Channel, text: str
) -> None:
    kind = output_type(path, options.output_format, bool(channel.demodulator))
    if stage := channel.demodulator or (kind.kind != "f" and Level(_FLOOR_LEVELS[kind.bits])):
        pieces = _through(stage, pieces)
    errors: list[Exception] = []
    with _ending_gently(recording, is_pipe(path)):
        write_output(
            path,
            _until_error(pieces, recording, errors),
            kind,
            lambda: Metadata(channel.output_rate, channel.segments(), text),
            bool(channel.demodulator),
            recording.is_live,
        )
    if errors:
        raise ValueError(f"{errors[0]}. What came before that is in {path}")


def _through(stage: Demodulator | Level, pieces: Iterable[Array]) -> Iterator[Array]:
    yield from map(stage.process, pieces)
    yield stage.finish()


def _until_error(pieces: Iterable[Array], recording: Recording, errors: list[Exception]) -> Iterator[Array]:
    """A pipe cannot be read again, so what it has given is kept."""
    try:
        yield from pieces
    except (ValueError, OSError) as error:
        if not (recording.is_live and recording.length):
            raise
        errors.append(error)


@contextlib.contextmanager
def _ending_gently(recording: Recording, to_pipe: bool) -> Iterator[None]:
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
