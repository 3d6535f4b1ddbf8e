"""The Beam Pattern Display block."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from .._dsp.chain.directions import array_from
from .._dsp.chain.ways import ANGLE, WAYS
from .._dsp.reports.view import View, overlaid, view_of
from .._support import checks
from .._support.types import Array
from ..geometry import Geometry
from ._base import Block
from ._reports import to_pmt

_COMMAND = pmt.intern("command")


class pattern_display(Block):
    """Draws the beam pattern over the spatial spectrum, from the beamformer's `status` messages.

    It marks the sources. A click sends that `source`, or else that `angle`, on the `command` port.
    Without a geometry it lists the sources over the spectrum. It shows a separator's status too.
    With several beamformers connected, it draws the pattern of each.
    Make it after the QApplication, and put widget() in a layout.

    Args:
        num_elements, spacing, geometry: the array to show until the first message says what it is.
        title: shown above the plot.
        range_db: how far below the top the scale goes, 20 to 150.
        slider: a function that gives the QT GUI Range widget for the angle, or None. A click moves that.
    """

    def __init__(
        self,
        num_elements: int | None = None,
        *,
        spacing: float = 0.5,
        geometry: Geometry | None = None,
        title: str = "",
        range_db: float = 60.0,
        slider: Callable[[], Any] | None = None,
    ) -> None:
        try:
            from ._pattern_widget import PatternWidget
        except ImportError as error:
            cure = "sudo apt install python3-pyqtgraph python3-pyqt5"
            raise ImportError(f"the display needs pyqtgraph and PyQt5 ({error}): {cure}") from error
        super().__init__("smcg_pattern_display", 0, 0)
        self._geometry = array_from(geometry, 2 if geometry is None and num_elements is None else num_elements, spacing)
        self._statuses: dict[Any, dict[str, Any]] = {}  # each beamformer's latest
        self._has_news = False
        depth = checks.number("range_db", range_db, 20, 150, "dB")
        self._slider, self._takes_angles, self._takes_sources = slider, True, True
        self._widget = PatternWidget(self._geometry, str(title), depth, self._take_view, self._steer)
        self._listen("status", self._keep)
        self.message_port_register_out(_COMMAND)

    def widget(self) -> Any:
        """The QWidget to put in a layout."""
        return self._widget

    def _keep(self, status: dict[str, Any]) -> None:
        """Only the newest is drawn, and by Qt's thread, so a slow screen never holds anything up."""
        if "covariance" not in status:
            raise ValueError("connect the display to the beamformer's status port")
        with self._lock:
            self._statuses[str(status.get("block"))], self._has_news = status, True

    def _steer(self, angle: float | None, steering: Array | None) -> None:
        """The slider first, since it sends an angle of its own, which the source must then replace."""
        if angle is not None and self._takes_angles:
            _move(self._slider and self._slider(), angle)
        if steering is not None and self._takes_sources:
            self.message_port_pub(_COMMAND, pmt.cons(pmt.intern("source"), to_pmt(np.asarray(steering, complex))))
        elif angle is not None and self._takes_angles:
            self.message_port_pub(_COMMAND, pmt.cons(pmt.intern("angle"), pmt.from_double(angle)))

    def _take_view(self) -> tuple[Geometry, View] | None:
        with self._lock:
            has_news, self._has_news = self._has_news, False
            # Ours come first, since they know the sources.
            statuses = sorted(
                map(dict, self._statuses.values()), key=lambda s: ("sources" not in s, str(s.get("algorithm")))
            )
        if not has_news:
            return None
        try:
            status = statuses[0]
            m, way = math.isqrt(len(status["covariance"])), WAYS.get(status.get("listen", ANGLE.name))
            self._takes_angles, self._takes_sources = bool(way and way.is_aimed), bool(way and not way.parts)
            for each in statuses:
                each["covariance"] = np.reshape(each["covariance"], (m, m))
            if "positions" in status:
                self._learn_array(np.reshape(status["positions"], (-1, 2)), status.get("heights", ()), m)
            return self._geometry, overlaid(self._geometry, view_of(self._geometry, **status), list(statuses))
        except (KeyError, TypeError, ValueError) as error:
            self._log.warn(f"message ignored: {error}; connect the display to the beamformer's status port")
            with self._lock:
                self._statuses.clear()
            return None

    def _learn_array(self, positions: Array, heights: Any, m: int) -> None:
        shown = self._geometry
        if (
            not np.array_equal(positions, shown.positions if shown.has_angles else np.empty((0, 2)))
            or shown.num_elements != m
        ):
            # Not by planar(): whoever described this array has been warned of its grating lobes.
            placed = Geometry("array", positions, _heights=np.asarray(heights) if np.any(heights) else None)
            self._geometry = placed if positions.size else Geometry.measured(np.ones(m))


def _move(slider: Any, angle: float) -> None:
    """A spin box, or GNU Radio's RangeWidget, which has no one way to be set."""
    inner, ranges = getattr(slider, "d_widget", slider), getattr(slider, "range", None)
    if hasattr(inner, "counter") or hasattr(inner, "setDecimals"):
        inner.setValue(angle)
    elif hasattr(inner, "setValue"):
        inner.setValue(round(ranges.demap_range(min(max(angle, ranges.min), ranges.max)) if ranges else angle))
