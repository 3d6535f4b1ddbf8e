"""What a picture of the beamformer shows, whether Qt or matplotlib draws it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._support import checks
from ..._support.types import Array
from ...geometry import Geometry
from ...pattern import beam_pattern_db, scan_angles, spatial_spectrum_db
from ..chain.ways import ANGLE, WAYS

PATTERN_COLOUR, SPECTRUM_COLOUR = "#1f5fbf", "#e8871a"
MARK_COLOURS = {"look": "#14854f", "protected": "#14854f", "null": "#c02942"}
SOURCE_STYLES = {True: ("#14854f", "Source, passed"), False: ("#c02942", "Source, nulled"), None: ("#333333", "Source")}
PATTERN_LABEL, SPECTRUM_LABEL = "Beam pattern", "What arrives (strongest at 0 dB)"
BANDS_LABEL = "Frequency / sample rate"
HEADROOM_DB = 10.0
OUTPUT_COLOURS = (PATTERN_COLOUR, "#8e3fb0", "#0e9aa7", "#7a5230", "#d4579a", "#666666")


class Bands(NamedTuple):
    frequencies: Array  # rising, as shares of the sample rate
    pattern_db: Array  # (frequency, angle), over the view's span


class Heard(NamedTuple):
    label: str  # for its mark
    text: str  # for a list
    steering: Array | None


class View(NamedTuple):
    angles: Array
    pattern_db: Array  # 0 in the look direction; empty without weights
    spectrum_db: Array  # 0 at its peak
    marks: list[tuple[float, str]]  # (angle, a key of MARK_COLOURS)
    sources: list[tuple[float, float, bool | None]]  # (angle, the spectrum's height there, a key of SOURCE_STYLES)
    caption: str
    bands: Bands | None = None
    outputs_db: tuple[Array, ...] = ()  # the pattern of each of a separator's outputs; empty for a spare one
    heard: tuple[Heard, ...] = ()  # in the order of `sources`
    names: tuple[str, ...] = ()  # of `outputs_db`, where those are several beamformers'


def view_of(
    geometry: Geometry,
    *,
    weights: Array,
    covariance: Array,
    angle: float = math.nan,
    update_rate: float | None = None,
    elevation: float = 0.0,
    spectrum_db: Array | None = None,
    sample_rate: float | None = None,
    null_angles: Iterable[float] = (),
    protected_angles: Iterable[float] = (),
    dead_channels: Iterable[int] = (),
    frozen: bool = False,
    follow: bool = False,
    listen: str = ANGLE.name,
    algorithm: str = "",
    sources: Iterable[Mapping[str, Any]] = (),
    off_target: bool = False,
    undecided: bool = False,
    channel_faults: Iterable[Mapping[str, Any]] = (),
    band_weights: Array | None = None,
    band_frequencies: Array | None = None,
    band_scales: Array | None = None,
    **_: Any,
) -> View:
    """The keywords are those of the block's status."""
    heard = list(sources)
    notes = [algorithm] * bool(algorithm and not frozen)
    notes += ["frozen"] if frozen else [] if update_rate is None else [f"updates {update_rate:.2%}"]
    notes += [f"channel {k} dead" for k in dead_channels]
    notice = "\nNO SOURCE in the look direction (normal if it is silent or under the noise)" * off_target
    notice += "\nWhat is cancelled MAY BE THE STATION: all antennas hear it alike" * undecided
    notes += [f"channel {fault['channels'][0]} {fault['kind']}" for fault in channel_faults]
    if listen not in WAYS:  # a separator
        aim = "Each source on an output of its own"
    elif follow and not geometry.has_angles:
        aim = "Following a source"
    elif not WAYS[listen].is_aimed and not follow:
        aim = f"Listening to {WAYS[listen].text}"
    elif geometry.has_angles:
        aim = f"{'Following at' if follow else 'Look'} {angle:g}\N{DEGREE SIGN}"
        aim += f", {elevation:g}\N{DEGREE SIGN} up" * bool(elevation)
    else:
        aim = "A measured steering vector has no pattern"
    caption, listing = (
        ", ".join([aim, *notes]) + notice,
        tuple(_heard(n, s, sample_rate) for n, s in enumerate(heard, 1)),
    )
    if not geometry.has_angles:
        return _frequency_view(spectrum_db, heard, sample_rate)._replace(caption=caption, heard=listing)
    view = spectrum_view(geometry, covariance, heard, elevation)._replace(caption=caption, heard=listing)
    if listen not in WAYS:  # a separator
        rows = np.reshape(weights, (-1, geometry.num_elements))
        return view._replace(
            outputs_db=tuple(beam_pattern_db(geometry, w, view.angles) if w.any() else w[:0].real for w in rows)
        )
    pattern, looks = beam_pattern_db(geometry, weights, view.angles, elevation), [] if math.isnan(angle) else [angle]
    top = beam_pattern_db(geometry, weights, angle, elevation) if looks else pattern.max()
    pattern -= top
    if band_weights is not None and band_frequencies is not None and band_scales is not None:
        w = np.reshape(band_weights, (geometry.num_elements, -1)).T
        view = view._replace(
            bands=Bands(band_frequencies, _patterns_db(geometry, w, band_scales, view.angles, elevation) - top)
        )
    marked = {"look": looks, "protected": protected_angles, "null": null_angles}
    marks = [(_within(geometry, t), kind) for kind, listed in marked.items() for t in checks.angles(kind, listed)]
    return view._replace(pattern_db=pattern, marks=marks)


def overlaid(geometry: Geometry, view: View, statuses: list[Mapping[str, Any]]) -> View:
    """The view of the first of several beamformers, with the patterns of them all."""
    if len(statuses) < 2 or not geometry.has_angles:
        return view
    patterns = [view_of(geometry, **status).pattern_db for status in statuses]
    names = tuple(str(status.get("algorithm", "")) for status in statuses)
    return view._replace(pattern_db=np.empty(0), outputs_db=tuple(patterns), names=names)


def _heard(number: int, source: Mapping[str, Any], sample_rate: float | None) -> Heard:
    output, place = source.get("output"), source.get("frequency", 0.0)
    where = f"{place / 1e3:+.1f} kHz" if sample_rate else f"{place:+.3f}"
    fate = "nulled" if not source["passed"] else "passed" if output is None else f"on output {output}"
    label = str(number) if "output" not in source else "" if output is None else f"out {output}"
    return Heard(label, f"{number}: {source['power_db']:.0f} dB at {where}, {fate}", source.get("steering"))


def _frequency_view(spectrum_db: Array | None, sources: list[Mapping[str, Any]], sample_rate: float | None) -> View:
    """For an array without angles. Frequencies, as shares of the sample rate, take their place."""
    nothing = np.empty(0)
    if spectrum_db is None or not len(spectrum_db):
        return View(nothing, nothing, nothing, [], [], "")
    frequencies, levels = np.arange(len(spectrum_db)) / len(spectrum_db) - 0.5, spectrum_db - np.max(spectrum_db)
    top = max((source["power_db"] for source in sources), default=0)
    marked = [(s["frequency"] / (sample_rate or 1), s["power_db"] - top, s["passed"]) for s in sources]
    return View(frequencies, nothing, levels, [], marked, "")


def _patterns_db(geometry: Geometry, w: Array, scales: Array, angles: Array, elevation: float) -> Array:
    degrees = angles[::4]
    if np.ptp(scales) < 0.01:  # too little to see, and most of the work
        return 20 * np.log10(abs(w.conj() @ geometry._scaled(scales.mean()).steering(degrees, elevation)) + 1e-15)
    return np.array(
        [beam_pattern_db(geometry._scaled(s), each, degrees, elevation) for s, each in zip(scales, w, strict=True)]
    )


def spectrum_view(
    geometry: Geometry, covariance: Array, sources: Iterable[Mapping[str, Any]], elevation: float = 0
) -> View:
    angles = scan_angles(geometry)
    spectrum = spatial_spectrum_db(geometry, covariance, angles, elevation)
    spectrum -= spectrum.max()
    marked = [(s["angle"], float(np.interp(s["angle"], angles, spectrum)), s.get("passed")) for s in sources]
    return View(angles, np.empty(0), spectrum, [], marked, f"{len(marked)} source{'s' * (len(marked) != 1)}")


def is_polar(geometry: Geometry) -> bool:
    return geometry.has_angles and geometry.span == (-180, 180)


def _within(geometry: Geometry, angle: float) -> float:
    """The angle inside the array's span; behind a linear array, its mirror image."""
    low, high = geometry.span
    turned = (angle - low) % 360
    return low + (turned if turned <= high - low else 360 - turned)
