"""A waterfall in true frequency, which zooms with the wheel and tunes with a click."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5 import QtCore

from .._support.optional import require
from .._support.types import Array

_ROWS = 150
_AVERAGED = 2**16  # samples in a row, at most
_LOWEST_DB, _HIGHEST_DB = -3, 45  # over the floor


def spectrum_db(samples: Array, bins: int) -> Array:
    """From the lowest frequency up, as the mean of Hann frames that overlap by half."""
    frames = np.lib.stride_tricks.sliding_window_view(samples, bins)[:: bins // 2][: max(_AVERAGED // bins, 1)]
    with np.errstate(all="ignore"):
        spectra = require("scipy.fft", "the waterfall").fft(frames * _window(bins), overwrite_x=True)
        return np.fft.fftshift(10 * np.log10((spectra.real**2 + spectra.imag**2).mean(axis=0) + np.float32(1e-20)))


@functools.cache
def _window(bins: int) -> Array:
    return (np.hanning(bins) / np.sqrt(bins)).astype(np.float32)


class _Kilohertz(pg.AxisItem):
    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [f"{value / 1e3:,.{max(3 - int(np.floor(np.log10(spacing))), 0)}f}" for value in values]


class WaterfallWidget(pg.PlotWidget):
    """Its colours count from its own noise floor, so the brighter station of two waterfalls is the clearer one."""

    def __init__(self, bins: int, tune: Callable[[float], None]) -> None:
        super().__init__(axisItems={"bottom": _Kilohertz("bottom")}, enableMenu=False)
        self._rows, self._count = np.zeros((_ROWS, bins), np.uint8), 0
        self._shown, self._columns = np.zeros((_ROWS, 1), np.uint8), (slice(0, bins), bins)
        self._low, self._span, self._floor, self._tune = 0.0, 0.0, 0.0, tune
        self.image = pg.ImageItem(axisOrder="row-major")
        self.image.setLookupTable(pg.colormap.get("viridis").getLookupTable(nPts=256))
        self.passband = pg.LinearRegionItem(movable=False, brush=(255, 255, 255, 25), pen=(255, 90, 90))
        for item in (self.image, self.passband):
            self.addItem(item)
        self.hideAxis("left")
        self.hideButtons()
        self.setMouseEnabled(y=False)
        self.setYRange(0, _ROWS, padding=0)
        self.setMinimumHeight(110)
        self.getViewBox().sigXRangeChanged.connect(self._zoom)
        self.getViewBox().sigResized.connect(self._zoom)
        self.scene().sigMouseClicked.connect(self._click)

    def set_band(self, middle: float, span: float) -> None:
        if (middle - span / 2, span) != (self._low, self._span):
            self._low, self._span, self._rows[:] = middle - span / 2, span, 0
            self.setLimits(xMin=self._low, xMax=self._low + span, minXRange=40 * span / self._rows.shape[1])
            self.setXRange(self._low, self._low + span, padding=0)
            self._zoom()

    def add(self, row_db: Array) -> None:
        """NaN is for what is not known."""
        if len(known := row_db[np.isfinite(row_db)]):
            floor = float(np.quantile(known[:: 1 + len(known) // 4096], 0.4))
            self._floor += (floor - self._floor) * (1 if abs(floor - self._floor) > 6 else 0.05)
        shares = (row_db - (self._floor + _LOWEST_DB)) * (1 / (_HIGHEST_DB - _LOWEST_DB))
        row = (255 * np.fmin(np.fmax(shares, 0), 1)).astype(np.uint8)
        self._rows[self._count % _ROWS], self._count = row, self._count + 1
        self._shown = np.vstack([self._shown[1:], self._pooled(row[None])])
        self._draw()

    def _pooled(self, rows: Array) -> Array:
        """The loudest bin of each column, so that a carrier shows at any zoom."""
        columns, width = self._columns
        return np.asarray(rows[:, columns].reshape(len(rows), -1, width).max(axis=2))

    def _zoom(self) -> None:
        if not self._span:
            return
        bins = self._rows.shape[1]
        first, last = (int(np.clip((edge - self._low) / self._span * bins, 0, bins)) for edge in self.viewRange()[0])
        first, last = min(first, bins - 2), min(max(last, first) + 2, bins)
        width = -(-(last - first) // max(int(self.getViewBox().width()), 2))  # Qt would drop surplus columns
        self._columns = slice(first, last - (last - first) % width), width
        self._shown = np.roll(self._pooled(self._rows), -self._count, axis=0)
        self._draw()

    def _draw(self) -> None:
        columns, hertz = self._columns[0], self._span / self._rows.shape[1]
        self.image.setImage(self._shown, levels=(0, 255))
        left = self._low + (columns.start - 0.5) * hertz
        self.image.setRect(QtCore.QRectF(left, 0, (columns.stop - columns.start) * hertz, _ROWS))

    def _click(self, event: Any) -> None:
        if event.button() == QtCore.Qt.LeftButton:
            self._tune(self.getViewBox().mapSceneToView(event.scenePos()).x())
