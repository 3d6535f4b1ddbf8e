"""Beamform a radio, a recording or a pipe, into samples or sound."""

from __future__ import annotations

import argparse
import sys
import warnings
from pathlib import Path

from .._dsp.reports.view import is_polar
from .._dsp.reports.waterfall import Waterfall
from .._io.radios import is_radio
from .._io.recordings import OUTPUT, is_pipe, output_files
from . import _console, _figures, _input, _listening, _output, _overwriting
from ._listening import Aim


def describe(parser: argparse.ArgumentParser) -> None:
    _output.describe(parser)
    add = parser.add_argument
    add("--plot", type=Path, nargs="?", const=True, metavar="FILE", help="save a picture (default: OUT as .png)")
    _listening.describe(parser, has_files=True)


def main(options: argparse.Namespace) -> int:
    by_source = options.source is not None or options.all_sources
    _output.check(options)
    if options.all_sources and any(map(is_radio, options.inputs)):
        raise ValueError("--all-sources reads its input once for each source; for a radio, give --source")
    if by_source and any(is_pipe(Path(name)) for name in options.inputs):
        _mention_waiting(options)
    given = _input.Input(options, may_stream=not by_source)
    aims = _listening.aims(options, given)
    places = [_checked_files(options, given, aim) for aim in aims]
    for n, (aim, places_of_aim) in enumerate(zip(aims, places, strict=True)):
        _run(options, given, aim, *places_of_aim, is_first=not n)
    return 0


def _run(
    options: argparse.Namespace,
    given: _input.Input,
    aim: Aim,
    output: Path,
    plot: Path | None,
    is_first: bool,
) -> None:
    is_band = aim.directions.way.cleans_band
    job, channel = _listening.job(options, given, aim)
    waterfalls = Waterfall(), Waterfall()
    if is_band and plot:
        job.watch(waterfalls[0].add, waterfalls[1].add)
    description = f"{OUTPUT}, looking at {aim.look}"
    paths = _output.write(output, job.outputs(given.pieces()), options, given.recording, channel, description)
    given.raise_failure(paths[-1] if paths else None)
    if plot and is_band:
        _figures.draw_waterfalls(plot, waterfalls, channel.beamformer_rate or 1, given.tuned)
    elif plot:
        _figures.draw_pattern(plot, job.view(), is_polar(given.geometry))
    files = [file for path in paths[-1:] for file in output_files(path) or [path]]
    written = f"{len(paths)} files, up to " * (len(paths) > 1) + (
        _input.names([*files, *filter(None, [plot])]) or "nothing"
    )
    array = {"Listened to": aim.look} if is_band else {"Array": f"{given.geometry!r}, looking at {aim.look}"}
    lines = job.summary() | array | {"Wrote": written}
    console = sys.stderr if is_pipe(output) else sys.stdout
    _console.write("" if is_first else "\n", console)
    _console.print_summary(given.summary() | lines if is_first else lines, console)
    job.warn()


def _mention_waiting(options: argparse.Namespace) -> None:
    reason = f"{'--all-sources' if options.all_sources else '--source'} needs the whole recording"
    if is_pipe(options.output):
        raise ValueError(
            f"{reason}, so it cannot stream. Give --offset with --listen strongest or --angle, or record first"
        )
    warnings.warn(
        f"{reason}, so the pipe is first copied to a file, and nothing is written until it ends", stacklevel=1
    )


def _checked_files(options: argparse.Namespace, given: _input.Input, aim: Aim) -> tuple[Path, Path | None]:
    """The output and the plot, with the aim's tag in their names, if they may be written."""
    tag = aim.tag
    output = options.output.with_stem(options.output.stem + tag) if tag else options.output
    plot = output.with_suffix(".png") if options.plot is True else options.plot
    if isinstance(options.plot, Path):
        plot = plot.with_stem(plot.stem + tag)
    if plot and aim.directions.way.cleans_band:
        _figures.check_can_draw(plot)
    elif plot:
        _figures.check_can_draw_pattern(plot, given.geometry)
    _overwriting.protect_inputs([*(output_files(output) or [output]), *([plot] if plot else [])], given.files)
    if not options.force:
        replaced, recording = [] if options.split else output_files(output), given.recording
        _overwriting.protect_recordings(replaced, recording.files, bool(options.demodulate), recording.is_live)
        if options.plot is True:
            _overwriting.protect_picture(plot)
    return output, plot
