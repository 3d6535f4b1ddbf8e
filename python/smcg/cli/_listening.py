"""The options that say what to listen to, and the job that they describe."""

from __future__ import annotations

import argparse
import dataclasses
from pathlib import Path
from typing import NamedTuple

from .._dsp.chain.demodulators import MODULATIONS
from .._dsp.chain.directions import Directions
from .._dsp.chain.ways import ANGLE, KEEPS_NONE, MAIN, STATIONS, WAYS
from .._dsp.engines.stations.plan import HIGHEST_RATE, LOWEST_RATE, NARROWEST, Plan
from .._dsp.scanning.pilot import first_found
from .._io.recordings.pilots import load_pilot
from .._support import checks
from ..sources import Source
from . import _channel, _input, _values
from ._job import Job

_SETTINGS = {
    "update_rate": "updates a sample in a still scene, 0.0001 to 1 (default: automatic)",
    "threshold_db": "a sample is learned from if 20 log10 |y| passes this (default: automatic)",
    "threshold_snr_db": "the same, in dB over the noise in the output",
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


class Aim(NamedTuple):
    tag: str  # what its file's name gains
    directions: Directions
    look: str  # in words
    station: Source | None = None
    is_split: bool = False  # whether it was found in a piece of the band


def describe(parser: argparse.ArgumentParser, has_files: bool) -> None:
    group = parser.add_argument_group("what to listen to (default: every station)")
    add = group.add_mutually_exclusive_group().add_argument
    add("--angle", type=float, metavar="DEG", help="a look direction")
    add("--listen", choices=WAYS, help="every station or burst, the strongest source, or the main antenna less noise")
    add("--null-strongest", action="store_true", help="whatever is under the strongest station or jammer")
    add("--source", type=int, metavar="N", help="a source, by its number in `smcg scan`")
    add("--pilot", type=Path, metavar="FILE", help="whoever sends these samples, as .npy or raw complex64")
    parser.set_defaults(all_sources=False)
    if has_files:
        add("--all-sources", action="store_true", help="each source, into OUT with -1, -2 ... before its extension")
    add = group.add_argument
    add("--station-width", type=_values.hertz, metavar="HZ", help="of the widest one (default: from the frequency)")
    add("--main", type=int, metavar="N", help="the channel of the main antenna (default: 0)")
    add("--elevation", type=float, metavar="DEG", help="of the look direction, above the horizon (default: 0)")
    add("--follow", action="store_true", help="move the look direction with the source")
    add("--null", type=float, nargs="+", action="extend", default=[], metavar="DEG", help="directions to null")
    add("--protect", type=float, nargs="+", action="extend", default=[], metavar="DEG", help="directions to keep")
    add("--subbands", type=int, default=1, metavar="K", help="weights for each of so many bands; try 128 (default: 1)")
    _channel.describe(parser, has_sound=has_files)
    _input.describe(parser)
    add = parser.add_argument_group("adaptation (none of it is needed)").add_argument
    add("--mode", choices=("robust", "paper"), default="robust", help="(default: robust)")
    add("--gamma", type=complex, default=1, metavar="X", help="the gain in the look direction (default: 1)")
    for name, text in _SETTINGS.items():
        add("--" + name.replace("_", "-"), type=float, metavar="X", help=text)


def aims(options: argparse.Namespace, given: _input.Input) -> list[Aim]:
    if options.null_strongest:
        options.listen, options.keep_db = MAIN.name, KEEPS_NONE
    by_source = options.source is not None or options.all_sources or options.pilot
    way = WAYS.get(options.listen, ANGLE)
    angle = given.recording.angle if options.angle is None and given.recording.positions else options.angle
    if angle is None and way.is_aimed and not (by_source or options.steering):
        aimed = (options.listen, options.null, options.protect, options.follow, options.mode == "paper")
        if any(aimed) or _settings(options) or options.subbands != 1:
            raise ValueError("give --angle, the look direction in degrees; or --listen, --source or --all-sources")
        way = STATIONS
    if options.station_width is not None and not way.cleans_band:
        raise ValueError("--station-width goes with --listen stations")
    if options.main is not None and not way.has_main_antenna:
        raise ValueError("--main goes with --listen main or stations")
    if options.elevation is not None and (by_source or not way.is_aimed or options.steering):
        raise ValueError("--elevation goes with --angle")
    if options.pilot:
        return [_pilot_aim(options, given)]
    if by_source:
        return _source_aims(options, given)
    directions = Directions(given.geometry, angle or 0.0, options.null, options.protect, way.name)
    recorded = given.recording.elevation if options.angle is None and given.recording.positions else None
    directions = dataclasses.replace(
        directions, elevation=next(e for e in (options.elevation, recorded, 0) if e is not None)
    )
    look = f"{directions.angle:g} degrees" if given.geometry.has_angles else "the measured steering vector"
    look += f" and {directions.elevation:g} up" * bool(directions.elevation)
    return [Aim("", directions, look if way.is_aimed else way.text)]


def other_ways(options: argparse.Namespace, given: _input.Input, aim: Aim) -> list[tuple[argparse.Namespace, Aim]]:
    """Those that need no angle, each with its defaults."""
    ways = [way for way in WAYS.values() if not way.is_aimed and way != aim.directions.way]
    return [(_plain(options), Aim("", Directions(given.geometry, 0, listen=way.name), way.text)) for way in ways]


def under_strongest(options: argparse.Namespace, given: _input.Input) -> tuple[argparse.Namespace, Aim]:
    aim = Aim("", Directions(given.geometry, 0, listen=MAIN.name), "what is under the strongest source")
    return _plain(options, keep_db=KEEPS_NONE), aim


def _plain(options: argparse.Namespace, **changes: float) -> argparse.Namespace:
    defaults = dict.fromkeys(_SETTINGS) | {"subbands": 1, "follow": False, "mode": "robust"}
    return argparse.Namespace(**vars(options) | defaults | changes)


def job(options: argparse.Namespace, given: _input.Input, aim: Aim) -> tuple[Job, _channel.Channel]:
    is_band = aim.directions.way.cleans_band
    channel = _channel.Channel(options, given.recording, aim.station, aim.is_split, cleans_band=is_band)
    middle = given.tuned and given.tuned + (0 if is_band else channel.offset)  # of what the beamformer gets
    centre = middle if middle and middle >= 1e3 else None
    main = checks.integer("--main", options.main or 0, 0, given.recording.channels - 1)
    directions = dataclasses.replace(
        aim.directions,
        subbands=options.subbands,
        sample_rate=channel.beamformer_rate,
        frequency=centre,
        station_width=_station_width(options, channel.beamformer_rate, centre) if is_band else None,
    )
    former = directions.beamformer(options.mode, options.gamma, options.follow, _settings(options))
    return Job(given, former, directions, channel, main), channel


def _settings(options: argparse.Namespace) -> dict[str, float]:
    return {name: value for name in _SETTINGS if (value := getattr(options, name)) is not None}


def _station_width(options: argparse.Namespace, rate: float | None, frequency: float | None) -> float | None:
    """If none is given, a channel that is demodulated holds one station."""
    if rate is None:
        raise ValueError("every station needs --sample-rate, since the input does not give one; or give --angle")
    checks.number("with every station, the sample rate", rate, LOWEST_RATE, HIGHEST_RATE)
    if options.station_width is not None:
        return checks.number("--station-width", options.station_width, NARROWEST, rate, "Hz")
    heard = options.demodulate and (options.bandwidth or MODULATIONS[options.demodulate].bandwidth)
    return Plan(rate, frequency, None).width_of(heard) if heard else None


def _source_aims(options: argparse.Namespace, given: _input.Input) -> list[Aim]:
    band = given.sources()
    sources = band.sources
    if not sources:
        raise ValueError("no source stands above the noise; give --angle or --listen main")
    if not options.all_sources and not 1 <= options.source <= len(sources):
        raise ValueError(f"--source must be from 1 to {len(sources)}, as `smcg scan` lists them, not {options.source}")
    return [
        Aim(
            f"-{n}" if options.all_sources else "",
            Directions(given.geometry, source.angle or 0.0, options.null, options.protect, measured=source.steering),
            f"source {n}" + ("" if source.angle is None else f" at {source.angle:g} degrees"),
            source,
            band.is_split,
        )
        for n, source in enumerate(sources, 1)
        if options.all_sources or n == options.source
    ]


def _pilot_aim(options: argparse.Namespace, given: _input.Input) -> Aim:
    pilot = load_pilot(options.pilot)
    if not (source := first_found(given.beginning()[0], pilot, given.geometry)):
        raise ValueError(f"the pilot in {options.pilot} is not heard; it must be at the input's rate and frequency")
    aim = Directions(given.geometry, source.angle or 0.0, options.null, options.protect, measured=source.steering)
    return Aim("", aim, "the pilot's sender")
