"""Beamform a recording or a pipe, into samples or sound."""

from __future__ import annotations

import argparse
import dataclasses
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

from .._engine.stations.plan import HIGHEST_RATE, LOWEST_RATE, NARROWEST, USUAL_WIDTH
from .._frontend.demodulators import MODULATIONS
from .._frontend.directions import LISTEN, Directions
from .._frontend.view import is_polar
from .._support import checks
from ..recordings import OUTPUT, is_pipe, output_files
from ..sources import Source
from . import _channel, _figures, _input, _output, _overwriting, _values
from ._job import Job

_SETTINGS = {
    "update_rate": "updates a sample in a still scene, 0.0001 to 1 (default: automatic)",
    "threshold_db": "a fixed bound instead: a sample updates if 20 log10 |y| passes it",
    "memory": "in updates, 100 to 1e7 (default: 4000)",
    "trust": "how near the look direction the wanted source must be, 0.1 to 1 (default: 0.5)",
    "keep_db": "--listen main: keep what channel 0 hears so many dB louder; 200 keeps none (default: automatic)",
    "alpha": "paper mode: the bound's scale (default: 21)",
    "beta": "paper mode: the bound's smoothing (default: 0.9)",
    "eta": "paper mode: shortens the CG step (default: 0.5)",
    "noise_power": "paper mode: per element (default: estimated)",
    "lambda_min": "paper mode: least lambda_1 (default: 0.1)",
    "lambda_max": "paper mode: greatest lambda_1 (default: 0.999)",
}


class _Aim(NamedTuple):
    tag: str  # what its file's name gains
    directions: Directions
    look: str  # in words
    station: Source | None = None
    is_split: bool = False  # whether it was found in a piece of the band


def describe(parser: argparse.ArgumentParser) -> None:
    _output.describe(parser)
    add = parser.add_argument
    add("--plot", type=Path, nargs="?", const=True, metavar="FILE", help="save a picture (default: OUT as .png)")
    group = parser.add_argument_group(
        "what to listen to (one of the first four, or --steering; default: every station)"
    )
    add = group.add_mutually_exclusive_group().add_argument
    add("--angle", type=float, metavar="DEG", help="a look direction")
    add("--listen", choices=LISTEN, help="every station or burst, the strongest source, or channel 0 less the noise")
    add("--source", type=int, metavar="N", help="a source, by its number in `smcg scan`")
    add("--all-sources", action="store_true", help="each source, into OUT with -1, -2 ... before its extension")
    add = group.add_argument
    add("--station-width", type=_values.hertz, metavar="HZ", help="of the widest one (default: 10k, or the sound's)")
    add("--elevation", type=float, metavar="DEG", help="of the look direction, above the horizon (default: 0)")
    add("--follow", action="store_true", help="move the look direction with the source")
    add("--null", type=float, nargs="+", action="extend", default=[], metavar="DEG", help="directions to null")
    add("--protect", type=float, nargs="+", action="extend", default=[], metavar="DEG", help="directions to keep")
    add("--subbands", type=int, default=1, metavar="K", help="weights for each of so many bands; try 128 (default: 1)")
    _channel.describe(parser)
    _input.describe(parser)
    add = parser.add_argument_group("adaptation (none of it is needed)").add_argument
    add("--mode", choices=("robust", "paper"), default="robust", help="(default: robust)")
    add("--gamma", type=complex, default=1, metavar="X", help="the gain in the look direction (default: 1)")
    for name, text in _SETTINGS.items():
        add("--" + name.replace("_", "-"), type=float, metavar="X", help=text)


def main(options: argparse.Namespace) -> int:
    by_source, listen = options.source is not None or options.all_sources, options.listen or "angle"
    _output.check(options)
    if by_source and any(map(is_pipe, options.inputs)):
        _mention_waiting(options)
    given = _input.Input(options, may_stream=not by_source)
    angle = given.recording.angle if options.angle is None and given.recording.positions else options.angle
    settings = {name: value for name in _SETTINGS if (value := getattr(options, name)) is not None}
    if angle is None and listen == "angle" and not (by_source or options.steering):
        aimed = (options.listen, options.null, options.protect, options.follow, options.mode == "paper")
        if any(aimed) or settings or options.subbands != 1:
            raise ValueError("give --angle, the look direction in degrees; or --listen, --source or --all-sources")
        listen = "stations"
    if options.station_width is not None and listen != "stations":
        raise ValueError("--station-width goes with --listen stations")
    if options.elevation is not None and (by_source or listen != "angle" or options.steering):
        raise ValueError("--elevation goes with --angle")
    if by_source:
        aims = _source_aims(options, given)
    else:
        directions = Directions(given.geometry, angle or 0.0, options.null, options.protect, listen)
        recorded = given.recording.elevation if options.angle is None and given.recording.positions else None
        directions = dataclasses.replace(
            directions, elevation=next(e for e in (options.elevation, recorded, 0) if e is not None)
        )
        look = f"{directions.angle:g} degrees" if given.geometry.has_angles else "the measured steering vector"
        look += f" and {directions.elevation:g} up" * bool(directions.elevation)
        aims = [_Aim("", directions, look if listen == "angle" else LISTEN[listen])]
    places = [_checked_files(options, given, aim) for aim in aims]
    for n, (aim, places_of_aim) in enumerate(zip(aims, places, strict=True)):
        _run(options, given, aim, settings, *places_of_aim, is_first=not n)
    return 0


def _run(
    options: argparse.Namespace,
    given: _input.Input,
    aim: _Aim,
    settings: dict[str, float],
    output: Path,
    plot: Path | None,
    is_first: bool,
) -> None:
    is_band = aim.directions.listen == "stations"
    channel = _channel.Channel(options, given.recording, aim.station, aim.is_split, is_last=is_band)
    centre = given.tuned + channel.offset if given.tuned and given.tuned + channel.offset >= 1e3 else None
    directions = dataclasses.replace(
        aim.directions,
        subbands=options.subbands,
        sample_rate=channel.beamformer_rate,
        frequency=centre,
        station_width=_station_width(options, channel.beamformer_rate) if is_band else None,
    )
    former = directions.beamformer(options.mode, options.gamma, options.follow, settings)
    job = Job(given, former, directions, channel, keeps_waterfalls=is_band and bool(plot))
    description = f"{OUTPUT}, looking at {aim.look}"
    _output.write(output, job.outputs(), options, given.recording, channel, description)
    if plot and job.waterfalls:
        _figures.draw_waterfalls(plot, job.waterfalls, directions.sample_rate or 1, given.tuned)
    elif plot:
        _figures.draw_pattern(plot, job.view(), is_polar(given.geometry))
    written = _input.names([*(output_files(output) or [output]), *([plot] if plot else [])])
    array = {"Listened to": aim.look} if is_band else {"Array": f"{given.geometry!r}, looking at {aim.look}"}
    lines = job.summary() | array | {"Wrote": written}
    console = sys.stderr if is_pipe(output) else sys.stdout
    print(end="" if is_first else "\n", file=console)
    _input.print_summary(given.summary() | lines if is_first else lines, console)
    job.warn()


def _station_width(options: argparse.Namespace, rate: float | None) -> float | None:
    """If none is given, a channel that is demodulated holds one station."""
    if rate is None:
        raise ValueError("every station needs --sample-rate, since the input does not give one; or give --angle")
    checks.number("with every station, the sample rate", rate, LOWEST_RATE, HIGHEST_RATE)
    if options.station_width is not None:
        return checks.number("--station-width", options.station_width, NARROWEST, rate, "Hz")
    heard = options.demodulate and (options.bandwidth or MODULATIONS[options.demodulate].bandwidth)
    return min(heard, rate) if heard and heard > USUAL_WIDTH else None


def _mention_waiting(options: argparse.Namespace) -> None:
    reason = f"{'--all-sources' if options.all_sources else '--source'} needs the whole recording"
    if is_pipe(options.output):
        raise ValueError(
            f"{reason}, so it cannot stream. Give --offset with --listen strongest or --angle, or record first"
        )
    warnings.warn(
        f"{reason}, so the pipe is first copied to a file, and nothing is written until it ends", stacklevel=1
    )


def _source_aims(options: argparse.Namespace, given: _input.Input) -> list[_Aim]:
    band = given.sources()
    sources = band.sources
    if not sources:
        raise ValueError("no source stands above the noise; give --angle or --listen main")
    if not options.all_sources and not 1 <= options.source <= len(sources):
        raise ValueError(f"--source must be from 1 to {len(sources)}, as `smcg scan` lists them, not {options.source}")
    return [
        _Aim(
            f"-{n}" if options.all_sources else "",
            Directions(given.geometry, source.angle or 0.0, options.null, options.protect, measured=source.steering),
            f"source {n}" + ("" if source.angle is None else f" at {source.angle:g} degrees"),
            source,
            band.is_split,
        )
        for n, source in enumerate(sources, 1)
        if options.all_sources or n == options.source
    ]


def _checked_files(options: argparse.Namespace, given: _input.Input, aim: _Aim) -> tuple[Path, Path | None]:
    """The output and the plot, with the aim's tag in their names, if they may be written."""
    tag = aim.tag
    output = options.output.with_stem(options.output.stem + tag) if tag else options.output
    plot = output.with_suffix(".png") if options.plot is True else options.plot
    if isinstance(options.plot, Path):
        plot = plot.with_stem(plot.stem + tag)
    if plot and aim.directions.listen == "stations":
        _figures.check_can_draw(plot)
    elif plot:
        _figures.check_can_draw_pattern(plot, given.geometry)
    _overwriting.protect_inputs(
        [*output_files(output), *[output] * output.is_fifo(), *([plot] if plot else [])], given.files
    )
    if not options.force:
        _overwriting.protect_recordings(output_files(output), given.recording.files)
        if options.plot is True:
            _overwriting.protect_picture(plot)
    return output, plot
