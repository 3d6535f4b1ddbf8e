"""The commands' figures."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from .._dsp.reports.view import (
    BANDS_LABEL,
    HEADROOM_DB,
    MARK_COLOURS,
    PATTERN_COLOUR,
    PATTERN_LABEL,
    SOURCE_STYLES,
    SPECTRUM_COLOUR,
    SPECTRUM_LABEL,
    View,
)
from .._dsp.reports.waterfall import Waterfall
from .._dsp.scanning.band import Band
from .._support.atomic import replacing
from .._support.optional import require
from ..geometry import Geometry
from ..study.experiments import Result

_FORMATS = (".png", ".svg", ".pdf")
_DEPTH_DB = 70
_SIGNATURE = {"Software": "smcg"}  # a text chunk near the start of a PNG


def check_can_draw(path: Path) -> None:
    """Before the work, not after it."""
    require("matplotlib.figure", "Drawing a figure")
    if path.suffix.lower() not in _FORMATS:
        raise ValueError(f"the figure {path} must end in {', '.join(_FORMATS)}")
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: its folder does not exist")


def check_can_draw_pattern(path: Path, geometry: Geometry) -> None:
    check_can_draw(path)
    if not geometry.has_angles:
        raise ValueError("--plot needs the array's shape, not a measured steering vector")


def is_ours(png: Path) -> bool:
    with png.open("rb") as file:
        return "\0".join(*_SIGNATURE.items()).encode() in file.read(256)


def draw_pattern(path: Path, view: View, polar: bool) -> None:
    (width, height), rows = (6, 6.4) if polar else (8, 4.2), 1 if view.bands is None else 2
    figure = _figure(width, height + 3.4 * (rows - 1))
    grid = figure.add_gridspec(rows, 1, height_ratios=[height, 4.2][:rows])
    axes = figure.add_subplot(grid[0], polar=polar)
    if view.bands is not None:
        below, extent = figure.add_subplot(grid[1]), (view.angles[0], view.angles[-1], -0.5, 0.5)
        levels = {"vmin": -_DEPTH_DB, "vmax": HEADROOM_DB}
        image = below.imshow(view.bands.pattern_db, origin="lower", extent=extent, aspect="auto", **levels)
        below.set(xticks=view.angles[:: 240 if polar else 120], xlabel="Angle (degrees)", ylabel=BANDS_LABEL)
        figure.colorbar(image, ax=below, label="Gain (dB)")
    place = np.radians if polar else np.asarray
    angles, spectrum = place(view.angles), np.maximum(view.spectrum_db, -_DEPTH_DB)
    if len(view.pattern_db):
        axes.plot(angles, np.maximum(view.pattern_db, -_DEPTH_DB), color=PATTERN_COLOUR, label=PATTERN_LABEL)
    axes.fill_between(angles, -_DEPTH_DB, spectrum, color=SPECTRUM_COLOUR, alpha=0.4, label=SPECTRUM_LABEL)
    for angle, kind in view.marks:
        axes.axvline(place(angle), color=MARK_COLOURS[kind], linestyle="--")
    for passed, (colour, label) in SOURCE_STYLES.items():
        if points := [(place(angle), max(level, -_DEPTH_DB)) for angle, level, kind in view.sources if kind == passed]:
            axes.plot(*zip(*points, strict=True), "X" if passed is False else "o", color=colour, label=label)
    axes.set_title(view.caption, fontsize="medium")
    axes.set(ylim=(-_DEPTH_DB, HEADROOM_DB), yticks=range(-60, 1, 20))
    if polar:
        axes.set_theta_zero_location("N")
        axes.set_thetagrids(range(0, 360, 30), [f"{180 - (180 - t) % 360}\N{DEGREE SIGN}" for t in range(0, 360, 30)])
        axes.yaxis.set_major_formatter("{x:g} dB")
    else:
        axes.set(xlim=(angles[0], angles[-1]), xticks=angles[::120], xlabel="Angle (degrees)", ylabel="dB")
    axes.grid(True, alpha=0.4)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.06 if polar else -0.15), ncol=2, frameon=False)
    _save(figure, path)


def draw_waterfalls(path: Path, waterfalls: tuple[Waterfall, Waterfall], rate: float, tuned: float | None) -> None:
    """In the same colours, which begin at the output's floor."""
    figure = _figure(10, 7)
    both = figure.subplots(2, sharex=True, sharey=True)
    scale, unit = (1e6, "MHz") if (tuned or 0) >= 30e6 else (1e3, "kHz")
    edges = [((tuned or 0) + side * rate / 2) / scale for side in (-1, 1)]
    levels = [waterfall.levels_db for waterfall in waterfalls]
    floor = np.quantile(levels[1], 0.2) - 3
    for axes, levels_db, title in zip(both, levels, ("One antenna", "Every station"), strict=True):
        extent = (*edges, waterfalls[0].samples / rate, 0)
        image = axes.imshow(levels_db, extent=extent, aspect="auto", cmap="inferno", vmin=floor, vmax=floor + 55)
        axes.set(title=title, ylabel="Seconds")
    both[1].set(xlabel=unit)
    both[1].ticklabel_format(axis="x", useOffset=False)
    figure.colorbar(image, ax=both, label="dB")
    _save(figure, path)


def draw_scan(path: Path, view: View, band: Band, sample_rate: float | None, tuned: float | None) -> None:
    """Bearing against frequency, under the spectrum and beside what arrives from each angle."""
    figure = _figure(9, 6)
    grid = figure.add_gridspec(2, 2, height_ratios=[1, 2.4], width_ratios=[5, 1])
    axes = figure.add_subplot(grid[1, 0])
    above, beside = figure.add_subplot(grid[0, 0], sharex=axes), figure.add_subplot(grid[1, 1], sharey=axes)
    centre, scale, unit = (0.0, 1.0, BANDS_LABEL)
    if sample_rate:
        centre, scale, unit = (tuned / 1e6, sample_rate / 1e6, "MHz") if tuned else (0, sample_rate / 1e3, "kHz")
    levels = 10 * np.log10(np.fft.fftshift(band.spectrum) + 1e-30)
    frequencies = centre + scale * (np.arange(len(levels)) / len(levels) - 0.5)
    above.fill_between(frequencies, np.quantile(levels, 0.02) - 5, levels, color=SPECTRUM_COLOUR, alpha=0.6, lw=0)
    above.set(ylabel="dB", title=view.caption, ymargin=0.02)
    beside.fill_betweenx(
        view.angles, -_DEPTH_DB, np.maximum(view.spectrum_db, -_DEPTH_DB), color=SPECTRUM_COLOUR, alpha=0.6
    )
    beside.set(xlabel="dB", xlim=(max(view.spectrum_db.min() - 3, -_DEPTH_DB), 1))
    for low, high in band.too_full:
        axes.axvspan(centre + scale * low, centre + scale * high, color=MARK_COLOURS["null"], alpha=0.1)
    for n, source in enumerate(band.sources, 1):  # as `smcg scan` numbers them
        place = centre + scale * source.frequency, source.angle
        axes.errorbar(*place, xerr=scale * source.bandwidth / 2, fmt="o", color=PATTERN_COLOUR, markersize=5)
        axes.annotate(f"{n}{' (DC)' * source.is_dc}", place, (5, 4), textcoords="offset points")
    axes.set(xlabel=unit, ylabel="Angle (degrees)", xlim=(centre - scale / 2, centre + scale / 2))
    axes.set(
        ylim=(view.angles[0] - 5, view.angles[-1] + 5), yticks=view.angles[:: 240 if len(view.angles) > 721 else 120]
    )
    axes.ticklabel_format(axis="x", useOffset=False)
    above.tick_params(labelbottom=False)
    beside.tick_params(labelleft=False)
    for each in (axes, above, beside):
        each.grid(True, alpha=0.4)
    _save(figure, path)


def draw_learning_curves(path: Path, title: str, result: Result) -> None:
    figure = _figure(9, 4.6)
    axes = figure.add_subplot()
    axes.plot(result.snapshots, result.optimum_db, "k--", linewidth=1, label="MVDR optimum")
    for name, outcome in result.outcomes.items():
        axes.plot(result.snapshots, outcome.sinr_db, linewidth=2.2 if "SM-CG" in name else 1.2, label=name)
    axes.set(xlabel="Snapshots", ylabel="Output SINR (dB)", title=title, xlim=(0, result.snapshots[-1]))
    axes.grid(True, alpha=0.4)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    _save(figure, path)


def _figure(width: float, height: float) -> Any:
    return require("matplotlib.figure", "Drawing a figure").Figure((width, height), dpi=110, constrained_layout=True)


def _save(figure: Any, path: Path) -> None:
    kind = path.suffix[1:].lower()
    with replacing(path) as file:
        figure.savefig(file, format=kind, metadata=_SIGNATURE if kind == "png" else None)
