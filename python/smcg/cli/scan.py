"""List the sources in a recording."""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import Any

from .._dsp.reports.monitor import listed
from .._dsp.reports.view import spectrum_view
from ..sources import Source
from . import _console, _figures, _input, _overwriting

_DOUBT = "If one should, check --format and --channels."


def describe(parser: argparse.ArgumentParser) -> None:
    _input.describe(parser)
    add = parser.add_argument
    add("--json", action="store_true", help="print JSON in place of the table")
    add("--plot", type=Path, nargs="?", const=True, metavar="FILE", help="save a picture (default: scan.png)")
    add("--force", action="store_true", help="replace a scan.png that smcg did not draw")


def main(options: argparse.Namespace) -> int:
    given, plot = (
        _input.Input(options, needs=_input.SCANNED),
        Path("scan.png") if options.plot is True else options.plot,
    )
    if plot:
        _figures.check_can_draw_pattern(plot, given.geometry)
        _overwriting.protect_inputs([plot], given.files)
        if options.plot is True and not options.force:
            _overwriting.protect_picture(plot)
    band, rate = given.sources(), given.recording.sample_rate
    if plot:
        view = spectrum_view(given.geometry, band.covariance, [vars(source) for source in band.sources])
        _figures.draw_scan(plot, view, band, rate, given.tuned)
    if options.json:
        sources = [_as_json(n, source, rate) for n, source in enumerate(band.sources, 1)]
        print(json.dumps({"sources": sources, "sample_rate": rate, "tuned": given.tuned}))
        return 0
    _console.print_summary(given.summary() | {"Array": repr(given.geometry)} | ({"Wrote": str(plot)} if plot else {}))
    if not band.sources:
        print(f"\nNo source stands above the noise. {_DOUBT}")
        return 0
    has_elevation = any(source.elevation is not None for source in band.sources)
    print("\nSource  Angle, degrees  Power, dB      Frequency  Bandwidth  Time on" + "  Elevation" * has_elevation)
    for n, source in enumerate(band.sources, 1):
        angle = "-" if source.angle is None or source.is_dc else f"{source.angle:.1f}"
        place = f"{given.frequency_text(source.frequency):>13}  {given.frequency_text(source.bandwidth, True):>9}"
        line = f"{n:6}  {angle:>14}  {source.power_db:9.1f}  {place}  {source.duty:7.0%}"
        print(line + f"  {source.elevation or 0:9.0f}" * has_elevation + "  the receivers' DC offset" * source.is_dc)
    if not rate:
        print("\nFrequencies are shares of the sample rate. Give --sample-rate for hertz.")
    return 0


def _as_json(number: int, source: Source, sample_rate: float | None) -> dict[str, Any]:
    fields = {key: value for key, value in listed(source, None, sample_rate).items() if key != "passed"}
    return {"number": number} | fields | {"steering": [[z.real, z.imag] for z in source.steering]}
