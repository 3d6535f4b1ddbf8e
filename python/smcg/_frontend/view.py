"""What a picture of the beamformer shows, whether Qt or matplotlib draws it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._support import checks
from .._support.types import Array
from ..geometry import Geometry
from ..pattern import beam_pattern_db, scan_angles, spatial_spectrum_db

PATTERN_COLOUR, SPECTRUM_COLOUR = "#1f5fbf", "#e8871a"
MARK_COLOURS = {"look": "#14854f", "protected": "#14854f", "null": "#c02942"}
PATTERN_LABEL, SPECTRUM_LABEL = "Beam pattern", "What arrives (strongest at 0 dB)"
HEADROOM_DB = 10.0


class View(NamedTuple):
    angles: Array
    pattern_db: Array  # 0 in the look direction
    spectrum_db: Array  # 0 at its peak
    marks: list[tuple[float, str]]  # (angle, a key of MARK_COLOURS)
    caption: str


def view_of(
    geometry: Geometry,
    *,
    weights: Array,
    covariance: Array,
    angle: float,
    update_rate: float,
    null_angles: Iterable[float] = (),
    protected_angles: Iterable[float] = (),
    dead_channels: Iterable[int] = (),
    frozen: bool = False,
    **_: Any,
) -> View:
    notes = ["frozen" if frozen else f"updates {update_rate:.2%}", *(f"channel {k} dead" for k in dead_channels)]
    if not geometry.has_angles:
        nothing = np.empty(0)
        return View(nothing, nothing, nothing, [], ", ".join(["A measured steering vector has no pattern", *notes]))
    angles = scan_angles(geometry)
    pattern = beam_pattern_db(geometry, weights, angles) - beam_pattern_db(geometry, weights, angle)
    spectrum = spatial_spectrum_db(geometry, covariance, angles)
    marked = {"look": [angle], "protected": protected_angles, "null": null_angles}
    marks = [(_within(geometry, t), kind) for kind, listed in marked.items() for t in checks.angles(kind, listed)]
    return View(
        angles, pattern, spectrum - spectrum.max(), marks, ", ".join([f"Look {angle:g}\N{DEGREE SIGN}", *notes])
    )


def is_polar(geometry: Geometry) -> bool:
    return geometry.has_angles and geometry.span == (-180, 180)


def _within(geometry: Geometry, angle: float) -> float:
    """The angle inside the array's span; behind a linear array, its mirror image."""
    low, high = geometry.span
    turned = (angle - low) % 360
    return low + (turned if turned <= high - low else 360 - turned)
