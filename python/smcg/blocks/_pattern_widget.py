"""The display's Qt widget."""

from __future__ import annotations

import html
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtWidgets

# isort: split
import pyqtgraph as pg  # after PyQt5, so that it takes the Qt that GNU Radio uses

from .._dsp.reports.view import (
    BANDS_LABEL,
    HEADROOM_DB,
    MARK_COLOURS,
    OUTPUT_COLOURS,
    PATTERN_COLOUR,
    PATTERN_LABEL,
    SOURCE_STYLES,
    SPECTRUM_COLOUR,
    SPECTRUM_LABEL,
    View,
    is_polar,
)
from .._support.types import Array
from ..geometry import Geometry

_REFRESH_MS, _REACH = 100, 12  # and the pixels within which a click is on a mark
_COMFORTABLE = QtCore.QSize(1100, 680)  # it fits a screen of 1366 by 768
_INK, _GRID = "#333333", "#cccccc"


class PatternWidget(QtWidgets.QWidget):
    def __init__(
        self,
        geometry: Geometry,
        title: str,
        depth: float,
        take: Callable[[], tuple[Geometry, View] | None],
        steer: Callable[[float | None, Array | None], None],
    ) -> None:
        if QtWidgets.QApplication.instance() is None:
            raise RuntimeError("the display needs a QApplication; in GRC, set Generate Options to QT GUI")
        super().__init__()
        self._title, self._depth, self._take, self._steer = title, depth, take, steer
        self.caption, self._plot = QtWidgets.QLabel(), pg.PlotWidget(background="w")
        self.caption.setTextFormat(QtCore.Qt.PlainText)
        self.caption.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Preferred)
        self.caption.setAlignment(QtCore.Qt.AlignCenter)
        self._set_caption("Waiting for status messages")
        keys = [("&#9473;", PATTERN_COLOUR, PATTERN_LABEL), ("&#9608;", SPECTRUM_COLOUR, SPECTRUM_LABEL)]
        keys += [("&#9679;", *SOURCE_STYLES[True]), ("&#10006;", *SOURCE_STYLES[False])]
        self._keys = [f'<font color="{colour}">{sign} {text}</font>' for sign, colour, text in keys]
        legend = self._legend = QtWidgets.QLabel()
        self.listing = QtWidgets.QListWidget(maximumHeight=100)
        self.listing.itemPressed.connect(lambda item: self._pick(self.listing.row(item)))
        self._view: View | None = None
        layout = QtWidgets.QVBoxLayout(self)
        layout.addWidget(self.caption)
        layout.addWidget(self._plot, stretch=1)
        self._map = pg.PlotWidget(background="w", enableMenu=False)
        self.bands = pg.ImageItem(axisOrder="row-major")
        layout.addWidget(self._map, stretch=1)
        self._map.hide()
        legend.setWordWrap(True)
        legend.setAlignment(QtCore.Qt.AlignCenter)
        layout.addWidget(legend)
        layout.addWidget(self.listing)
        for plot in (self._plot, self._map):
            plot.setMinimumHeight(150)

        self._plot.setMenuEnabled(False)
        self._plot.setMouseEnabled(False, False)
        self._plot.hideButtons()
        self._plot.scene().sigMouseClicked.connect(self._on_click)
        self._lay_out(geometry)
        self._lay_out_map()
        self._has_drawn = False
        self._timer = QtCore.QTimer(self, timeout=lambda: self.refresh() if self.isVisible() else None)
        self._timer.start(_REFRESH_MS)

    def _lay_out(self, geometry: Geometry) -> None:
        self._geometry, self._polar = geometry, is_polar(geometry)
        self._plot.clear()
        self._plot.setAspectLocked(self._polar)
        for side in ("left", "bottom"):
            self._plot.showAxis(side, not self._polar)
        if self._polar:
            self._draw_rings()
        else:
            self._draw_axes(geometry)
        self._legend.setText(" &nbsp; ".join(self._keys[not geometry.has_angles :]))
        self.listing.setVisible(not geometry.has_angles)
        self.labels: list[Any] = []
        self.outputs: list[Any] = []
        fill = "enclosed" if self._polar else -self._depth
        self.spectrum = pg.PlotCurveItem(
            pen=SPECTRUM_COLOUR, brush=SPECTRUM_COLOUR + "55", fillLevel=fill, antialias=True
        )
        self.pattern = pg.PlotCurveItem(pen=pg.mkPen(PATTERN_COLOUR, width=2), antialias=True)
        self._marks = {
            kind: pg.PlotCurveItem(pen=pg.mkPen(colour, width=2, style=QtCore.Qt.DashLine), connect="pairs")
            for kind, colour in MARK_COLOURS.items()
        }
        self.sources = {
            passed: pg.ScatterPlotItem(symbol=symbol, size=13, pen="w", brush=SOURCE_STYLES[passed][0])
            for passed, symbol in ((True, "o"), (False, "x"))
        }
        for item in (self.spectrum, self.pattern, *self._marks.values(), *self.sources.values()):
            self._plot.addItem(item)

    def _lay_out_map(self) -> None:
        """The pattern over angle and frequency, which is shown only if there are subbands."""
        self._map.setMouseEnabled(False, False)
        self._map.hideButtons()
        self._map.addItem(self.bands)
        _label(self._map, "bottom", "Angle (degrees). Dark is nulled", (30, 10))
        _label(self._map, "left", BANDS_LABEL, (0.2, 0.1))
        self.bands.setLookupTable(pg.colormap.get("viridis").getLookupTable())

    def _draw_bands(self, view: View) -> None:
        self._map.setVisible(view.bands is not None)
        if view.bands is not None:
            left, right = view.angles[0], view.angles[-1]
            self.bands.setImage(view.bands.pattern_db, levels=(-self._depth, HEADROOM_DB))
            self.bands.setRect(QtCore.QRectF(left, -0.5, right - left, 1))
            self._map.setRange(xRange=(left, right), yRange=(-0.5, 0.5), padding=0.02)

    def hasHeightForWidth(self) -> bool:
        """The legend wraps, for which GRC's window would give every plot its preferred height, and scroll."""
        return False

    def _make_room(self) -> None:
        """GRC's window opens small, and hides the rest behind scroll bars. Once, it grows to show all."""
        window = self.window()
        area = window.findChild(QtWidgets.QScrollArea)
        if area and area.widget() and not window.isMaximized():
            needed = area.widget().minimumSizeHint() + window.size() - area.maximumViewportSize()
            room = window.screen().availableGeometry().size()
            window.resize(needed.expandedTo(window.size()).expandedTo(_COMFORTABLE).boundedTo(room))

    def refresh(self) -> None:
        if taken := self._take():
            if not self._has_drawn:
                self._has_drawn = True
                QtCore.QTimer.singleShot(_REFRESH_MS, self._make_room)
            geometry, view = taken
            if geometry is not self._geometry:
                self._lay_out(geometry)
            self._set_caption(view.caption)
            self._draw_bands(view)
            self.spectrum.setData(*self._place(view.angles, view.spectrum_db))
            self.pattern.setData(*self._place(view.angles[: len(view.pattern_db)], view.pattern_db))
            self._draw_outputs(view)
            self._draw_labels(view)
            for kind, curve in self._marks.items():
                curve.setData(*self._spokes([angle for angle, marked in view.marks if marked == kind]))
            for passed, dots in self.sources.items():
                points = [(angle, level) for angle, level, marked in view.sources if marked == passed]
                dots.setData(*self._place(*np.reshape(points, (-1, 2)).T))

    def _draw_outputs(self, view: View) -> None:
        while len(self.outputs) < len(view.outputs_db):
            pen = pg.mkPen(OUTPUT_COLOURS[len(self.outputs) % len(OUTPUT_COLOURS)], width=2)
            self.outputs.append(self._plot.plot(pen=pen, antialias=True))
        if view.names:
            colours = itertools.cycle(OUTPUT_COLOURS)
            keys = [f'<font color="{next(colours)}">&#9473; {html.escape(name)}</font>' for name in view.names]
            self._legend.setText(" &nbsp; ".join(keys + self._keys[1:]))
        for curve, pattern in zip(self.outputs, view.outputs_db, strict=False):
            curve.setData(*self._place(view.angles[: len(pattern)], pattern))

    def _draw_labels(self, view: View) -> None:
        self._view, texts = view, [heard.text for heard in view.heard]
        if texts != [self.listing.item(row).text() for row in range(self.listing.count())]:
            self.listing.clear()
            self.listing.addItems(texts)
        while len(self.labels) < len(view.sources):
            self.labels.append(pg.TextItem(color=_INK, anchor=(-0.1, 0.9)))
            self._plot.addItem(self.labels[-1])
        for n, label in enumerate(self.labels):
            label.setVisible(n < len(view.sources))
            if n < len(view.sources):
                text = view.heard[n].label
                label.setText(text, OUTPUT_COLOURS[int(text[4:]) % len(OUTPUT_COLOURS)] if text[4:] else _INK)
                label.setPos(*map(float, self._place(*view.sources[n][:2])))

    def _pick(self, n: int) -> None:
        if self._view and n < len(self._view.heard):
            angle = self._view.sources[n][0] if self._geometry.has_angles else None
            self._steer(angle, self._view.heard[n].steering)

    def _on_click(self, event: Any) -> None:
        box = self._plot.getViewBox()
        if not (box.sceneBoundingRect().contains(event.scenePos()) and event.button() == QtCore.Qt.LeftButton):
            return
        marks = [
            QtCore.QPointF(*self._place(angle, level)) for angle, level, _ in (self._view.sources if self._view else ())
        ]
        distances = [QtCore.QLineF(box.mapViewToScene(mark), event.scenePos()).length() for mark in marks]
        if min(distances, default=_REACH) < _REACH:
            self._pick(int(np.argmin(distances)))
        elif self._geometry.has_angles:
            point = box.mapSceneToView(event.scenePos())
            angle = np.degrees(np.arctan2(-point.x(), point.y())) if self._polar else point.x()
            self._steer(float(np.clip(round(angle), *self._geometry.span)), None)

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

    def _draw_axes(self, geometry: Geometry) -> None:
        span = geometry.span if geometry.has_angles else (-0.5, 0.5)
        self._plot.setRange(xRange=span, yRange=(-self._depth, HEADROOM_DB), padding=0.02)
        self._plot.showGrid(x=True, y=True, alpha=0.15)
        _label(
            self._plot,
            "bottom",
            *(("Angle (degrees)", (30, 10)) if geometry.has_angles else (BANDS_LABEL, (0.1, 0.05))),
        )
        _label(self._plot, "left", "dB", (20, 10))

    def _draw_rings(self) -> None:
        rim, around, spokes = self._depth + HEADROOM_DB, np.linspace(-180, 180, 181), np.arange(-150, 181, 30)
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


def _label(plot: Any, side: str, text: str, steps: tuple[float, float]) -> None:
    axis = plot.getAxis(side)
    axis.setPen(_INK)
    axis.setTextPen(_INK)
    axis.enableAutoSIPrefix(False)
    axis.setLabel(text)
    axis.setTickSpacing(*steps)
    if side == "left":
        axis.setWidth(60)  # so that the two plots' angles line up
