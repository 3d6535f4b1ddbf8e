"""The options that describe an array."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from .._io.recordings import Recording
from ..geometry import CONVENTIONS, Geometry
from . import _array_files


def describe(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the array (by default the recording's, or else a uniform line)")
    shape = group.add_mutually_exclusive_group()
    shape.add_argument("--spacing", type=float, metavar="D", help="of a line, in wavelengths (default: 0.5)")
    shape.add_argument("--radius", type=float, metavar="R", help="of a circle, in wavelengths")
    shape.add_argument(
        "--positions", type=Path, metavar="FILE", help="'x y' or 'x y z' for each element, in wavelengths"
    )
    shape.add_argument("--steering", type=Path, metavar="FILE", help="a measured vector: lines like 0.4+0.9i")
    group.add_argument(
        "--metres", "--meters", action="store_true", help="sizes are in metres, at the signal's frequency"
    )
    group.add_argument("--convention", choices=CONVENTIONS, help="of a line's angles (default: broadside)")
    group.add_argument("--anticlockwise", action="store_true", help="a circle is numbered so (default: clockwise)")


def geometry(options: argparse.Namespace, recording: Recording, frequency: float | None) -> Geometry:
    m, shape = (
        recording.channels,
        (options.spacing, options.radius, options.positions, options.steering, options.convention),
    )
    if options.anticlockwise and options.radius is None:
        raise ValueError("--anticlockwise is for a circle; give --radius")
    if recording.positions and np.ptp(recording.positions, axis=0).any() and shape == (None,) * len(shape):
        if not frequency:
            raise ValueError(
                "the recording gives its antennas' positions in metres, but no frequency; give --frequency"
            )
        return Geometry.planar(recording.positions, frequency=frequency)
    if options.convention and (options.radius is not None or options.positions or options.steering):
        raise ValueError("--convention is for a uniform line only")
    points, says_metres = _array_files.positions(options.positions, m) if options.positions else (None, None)
    if options.metres and says_metres is False:
        raise ValueError(f"{options.positions} is in wavelengths, by its heading; leave out --metres")
    if (options.metres or says_metres) and frequency is None:
        what = "--metres" if options.metres else f"{options.positions} is in metres, which"
        raise ValueError(f"{what} needs --frequency, since the recording does not give one")
    frequency = frequency if options.metres or says_metres else None
    if options.steering:
        return Geometry.measured(_array_files.steering(options.steering, m))
    if points is not None:
        return Geometry.planar(points, frequency=frequency)
    if options.radius is not None:
        return Geometry.uca(m, options.radius, frequency=frequency, clockwise=not options.anticlockwise)
    if options.metres and options.spacing is None:
        raise ValueError("--metres needs a size: --spacing, --radius or --positions")
    spacing = 0.5 if options.spacing is None else options.spacing
    return Geometry.ula(m, spacing, frequency=frequency, convention=options.convention or "broadside")
