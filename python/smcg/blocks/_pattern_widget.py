"""The display's Qt widget."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtWidgets

# isort: split
import pyqtgraph as pg  # after PyQt5, so that it takes the Qt that GNU Radio uses

from .._frontend.view import (
    HEADROOM_DB,
    MARK_COLOURS,
    PATTERN_COLOUR,
    PATTERN_LABEL,
    SPECTRUM_COLOUR,
    SPECTRUM_LABEL,
    View,
    is_polar,
)
from .._support.types import Array
from ..geometry import Geometry

_REFRESH_MS = 100
_INK, _GRID = "#333333", "#cccccc"


class PatternWidget(QtWidgets.QWidget):
    def __init__(self, geometry: Geometry, title: str, depth: float, take: Callable[[], View | None]) -> None:
        if QtWidgets.QApplication.instance() is None:
            raise RuntimeError("the display needs a QApplication; in GRC, set Generate Options to QT GUI")
        super().__init__()
        self._title, self._depth, self._take, self._polar = title, depth, take, is_polar(geometry)
        self.caption, self._plot = QtWidgets.QLabel(), pg.PlotWidget(background="w")
        self.caption.setTextFormat(QtCore.Qt.PlainText)
        self._set_caption("Waiting for status messages")
        legend = QtWidgets.QLabel(
            f'<font color="{PATTERN_COLOUR}">&#9473; {PATTERN_LABEL}</font> &nbsp; '
            f'<font color="{SPECTRUM_COLOUR}">&#9608; {SPECTRUM_LABEL}</font>'
        )
        layout = QtWidgets.QVBoxLayout(self)
        layout.addWidget(self.caption, alignment=QtCore.Qt.AlignCenter)
        layout.addWidget(self._plot, stretch=1)
        layout.addWidget(legend, alignment=QtCore.Qt.AlignCenter)
        self.setMinimumSize(360, 300)

        self._plot.setMenuEnabled(False)
        self._plot.setMouseEnabled(False, False)
        self._plot.hideButtons()
        if self._polar:
            self._draw_rings()
        else:
            self._draw_axes(geometry.span if geometry.has_angles else (-90, 90))
        self.spectrum = pg.PlotCurveItem(
            pen=SPECTRUM_COLOUR,
            brush=SPECTRUM_COLOUR + "55",
            fillLevel="enclosed" if self._polar else -depth,
            antialias=True,
        )
        self.pattern = pg.PlotCurveItem(pen=pg.mkPen(PATTERN_COLOUR, width=2), antialias=True)
        self._marks = {
            kind: pg.PlotCurveItem(pen=pg.mkPen(colour, width=2, style=QtCore.Qt.DashLine), connect="pairs")
            for kind, colour in MARK_COLOURS.items()
        }
        for curve in (self.spectrum, self.pattern, *self._marks.values()):
            self._plot.addItem(curve)
        self._timer = QtCore.QTimer(self, timeout=self.refresh)
        self._timer.start(_REFRESH_MS)

    def refresh(self) -> None:
        if view := self._take():
            self._set_caption(view.caption)
            self.spectrum.setData(*self._place(view.angles, view.spectrum_db))
            self.pattern.setData(*self._place(view.angles, view.pattern_db))
            for kind, curve in self._marks.items():
                curve.setData(*self._spokes([angle for angle, marked in view.marks if marked == kind]))

    def _set_caption(self, text: str) -> None:
        self.caption.setText(f"{self._title}: {text}" if self._title else text)

    def _place(self, angles: Any, levels_db: Any) -> tuple[Array, Array]:
        """Plot coordinates. In the polar plot 0 degrees is up, and angles run anticlockwise."""
        levels = np.maximum(levels_db, -self._depth)
        if not self._polar:
            return np.asarray(angles, float), levels
        radius, t = np.minimum(levels, HEADROOM_DB) + self._depth, np.radians(angles)
        return -radius * np.sin(t), radius * np.cos(t)

    def _spokes(self, angles: Any) -> tuple[Array, Array]:
        return self._place(np.repeat(angles, 2), np.tile([-self._depth, HEADROOM_DB], len(angles)))

    def _draw_axes(self, span: tuple[float, float]) -> None:
        self._plot.setRange(xRange=span, yRange=(-self._depth, HEADROOM_DB), padding=0.02)
        self._plot.showGrid(x=True, y=True, alpha=0.15)
        for side, label, steps in (("bottom", "Angle (degrees)", (30, 10)), ("left", "dB", (20, 10))):
            axis = self._plot.getAxis(side)
            axis.setPen(_INK)
            axis.setTextPen(_INK)
            axis.setLabel(label)
            axis.setTickSpacing(*steps)

    def _draw_rings(self) -> None:
        rim, around, spokes = self._depth + HEADROOM_DB, np.linspace(-180, 180, 181), np.arange(-150, 181, 30)
        self._plot.hideAxis("left")
        self._plot.hideAxis("bottom")
        self._plot.setAspectLocked()
        self._plot.setRange(xRange=(-rim, rim), yRange=(-rim, rim), padding=0.09)
        self._plot.plot(*self._spokes(spokes), pen=_GRID, connect="pairs", antialias=True)
        for level in np.arange(0, -self._depth, -20):
            self._plot.plot(*self._place(around, np.full(len(around), level)), pen=_GRID, antialias=True)
            self._write(f"{level:g} dB", *self._place(165, level))
        for angle in spokes:
            self._write(f"{angle}\N{DEGREE SIGN}", *(1.1 * np.array(self._place(angle, HEADROOM_DB))))

    def _write(self, text: str, x: Any, y: Any) -> None:
        label = pg.TextItem(text, color=_INK, anchor=(0.5, 0.5))
        label.setPos(float(x), float(y))
        self._plot.addItem(label)
