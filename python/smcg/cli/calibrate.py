"""Measure each channel's gain, phase and delay from a recording of one reference."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from .._support import checks
from .._support.types import Array
from ..calibration import _FEWEST_SAMPLES, _MOST_SAMPLES, Calibration
from . import _console, _input, _overwriting

_LONGEST_LIVE_SKIP = 2**23  # samples, which are held in memory


def describe(parser: argparse.ArgumentParser) -> None:
    _input.describe(parser, calibrated=False)
    add = parser.add_argument
    add("-o", "--output", required=True, type=Path, metavar="FILE", help="the file that --calibration takes")
    add("--angle", type=float, metavar="DEG", help="where the reference is (default: it comes through a splitter)")
    add("--skip", type=int, default=0, metavar="N", help="samples to pass over first (default: 0)")
    add("--samples", type=int, default=65_536, metavar="N", help="the most to use, 64 to 2^20 (default: 65536)")


def main(options: argparse.Namespace) -> int:
    missing = checks.integer("--samples", options.samples, _FEWEST_SAMPLES, _MOST_SAMPLES)
    given = _input.Input(options, needs=min(max(options.skip, 0), _LONGEST_LIVE_SKIP) + missing)
    _overwriting.protect_inputs([options.output], given.files)
    pieces, length = given.antenna_data()
    start = checks.integer("--skip", options.skip, 0, max(length - _FEWEST_SAMPLES, 0))
    is_splitter = options.angle is None and given.geometry.has_angles
    steering = None if is_splitter else given.geometry.steering(checks.angle("--angle", options.angle or 0))
    parts: list[Array] = []
    for piece in pieces:
        piece, start = piece[:, start:], max(start - piece.shape[1], 0)
        if not parts:  # a radio's first samples can be NaN
            piece = piece[:, np.isfinite(piece).all(axis=0).cumsum() > 0]
        if piece.size:
            parts.append(piece[:, :missing].copy())
            missing -= parts[-1].shape[1]
        if not missing:
            break
    if not parts:
        raise ValueError("the reference holds nothing but NaN or infinite samples; check the source")
    calibration = Calibration.measure(np.hstack(parts), steering)
    calibration.save(options.output)
    _console.print_summary(given.summary() | {"Wrote": _input.names([options.output])})
    print("\nChannel  Gain, dB  Phase, degrees  Delay, samples")
    for k, (gain, delay) in enumerate(zip(calibration.gains, calibration.delays, strict=True)):
        print(f"{k:7}  {20 * np.log10(abs(gain)):8.2f}  {np.degrees(np.angle(gain)):14.1f}  {delay:14.3f}")
    if calibration._note:
        print(f"\nNote: {calibration._note}.")
    return 0
