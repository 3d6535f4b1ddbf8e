"""Write a small recording of a simulated array, to try things on."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from .._dsp.segment import Segment
from .._io.recordings import Metadata, SampleType, output_files, write_output
from .._support import checks
from ..geometry import _SPEED_OF_LIGHT, Geometry
from . import _console, _input, _overwriting
from ._scenes import SCENES

_PEAK = 0.7  # of full scale


def describe(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    listing = "; ".join(f"{name}: {scene.text}" for name, scene in SCENES.items())
    add("scene", nargs="?", choices=SCENES, default="stations", help=f"{listing} (default: stations)")
    add("-o", "--output", type=Path, metavar="OUT", help=".sigmf or .sigmf-meta (default: the scene's name, .sigmf)")
    add("--antennas", type=int, metavar="M", help="2 to 16 (default: 4, in a line half a wavelength apart; band: 2)")
    add("--seed", type=int, default=0, metavar="N", help="for the noise and the channels' errors (default: 0)")
    add("--force", action="store_true", help="replace a file that is there")


def main(options: argparse.Namespace) -> int:
    scene, output = SCENES[options.scene], options.output or Path(f"{options.scene}.sigmf")
    if not output.suffix.lower().startswith(".sigmf") or output.suffix.lower()[6:] not in ("", "-meta", "-data"):
        raise ValueError(
            f"the output {output} must end in .sigmf or .sigmf-meta, which hold the rate and the array too"
        )
    description = f"Simulated: {scene.text}"
    if not options.force:
        _overwriting.protect_all_but(output_files(output), "Simulated: ")
    m = scene.antennas if options.antennas is None else options.antennas
    line = Geometry.ula(checks.integer("--antennas", m, 2, 16))
    x = scene.received(line, np.random.default_rng(checks.integer("--seed", options.seed, 0, 2**32 - 1)))
    positions = np.pad(line.positions, ((0, 0), (0, 1))) * _SPEED_OF_LIGHT / scene.frequency
    metadata = Metadata(
        scene.rate, [Segment(frequency=scene.frequency)], description, positions if scene.air else np.nan * positions
    )
    write_output(output, [x.T * (_PEAK / abs(x).max())], SampleType("i", 16), metadata)
    _console.print_summary(
        {
            "Scene": scene.text,
            "Samples": f"{x.shape[1]:,} on each of {len(x)} channels, at {scene.rate / 1e3:g} kS/s",
            "Wrote": _input.names(output_files(output)),
        }
    )
    return 0
