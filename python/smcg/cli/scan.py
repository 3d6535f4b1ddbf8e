"""List the sources in a recording."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from .._frontend.view import is_polar, spectrum_view
from . import _figures, _input, _overwriting

_DOUBT = "If one should, check --format and --channels."


def describe(parser: argparse.ArgumentParser) -> None:
    _input.describe(parser)
    add = parser.add_argument
    add("--json", action="store_true", help="print JSON in place of the table")
    add("--plot", type=Path, nargs="?", const=True, metavar="FILE", help="save a picture (default: scan.png)")
    add("--force", action="store_true", help="replace a scan.png that smcg did not draw")


def main(options: argparse.Namespace) -> int:
    given, plot = _input.Input(options), Path("scan.png") if options.plot is True else options.plot
    if plot:
        _figures.check_can_draw_pattern(plot, given.geometry)
        _overwriting.protect_inputs([plot], given.files)
        if options.plot is True and not options.force:
            _overwriting.protect_picture(plot)
    sources, covariance = given.sources()
    listed = [
        {"number": n, "angle": s.angle, "power_db": s.power_db, "is_dc": s.is_dc}
        | {"steering": [[z.real, z.imag] for z in s.steering]}
        for n, s in enumerate(sources, 1)
    ]
    if plot:
        _figures.draw_pattern(plot, spectrum_view(given.geometry, covariance, listed), is_polar(given.geometry))
    if options.json:
        print(json.dumps({"sources": listed}))
        return 0
    _input.print_summary(given.summary() | {"Array": repr(given.geometry)} | ({"Wrote": str(plot)} if plot else {}))
    print("\nSource  Angle, degrees  Power, dB" if sources else f"\nNo source stands above the noise. {_DOUBT}")
    for n, source in enumerate(sources, 1):
        angle = "-" if source.angle is None or source.is_dc else f"{source.angle:.1f}"
        print(f"{n:6}  {angle:>14}  {source.power_db:9.1f}" + "  the receivers' DC offset" * source.is_dc)
    return 0
