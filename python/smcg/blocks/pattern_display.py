"""The Beam Pattern Display block."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._frontend.directions import array_from
from .._frontend.view import View, view_of
from .._support import checks
from ..geometry import Geometry
from ._base import Block


class pattern_display(Block):
    """Draws the beam pattern over the spatial spectrum, from the beamformer's `status` messages.

    Make it after the QApplication, and put widget() in a layout.

    Args:
        num_elements, spacing, geometry: the array, as for the beamformer.
        title: shown above the plot.
        range_db: how far below the top the scale goes, 20 to 150.
    """

    def __init__(
        self,
        num_elements: int | None = None,
        *,
        spacing: float = 0.5,
        geometry: Geometry | None = None,
        title: str = "",
        range_db: float = 60.0,
    ) -> None:
        try:
            from ._pattern_widget import PatternWidget
        except ImportError as error:
            cure = "sudo apt install python3-pyqtgraph python3-pyqt5"
            raise ImportError(f"the display needs pyqtgraph and PyQt5 ({error}): {cure}") from error
        super().__init__("smcg_pattern_display", 0, 0)
        self._geometry = array_from(geometry, num_elements, spacing)
        self._status: dict[str, Any] | None = None
        depth = checks.number("range_db", range_db, 20, 150, "dB")
        self._widget = PatternWidget(self._geometry, str(title), depth, self._take_view)
        self._listen("status", self._keep)

    def widget(self) -> Any:
        return self._widget

    def _keep(self, status: dict[str, Any]) -> None:
        """Only the newest is drawn, and by Qt's thread, so a slow screen never holds anything up."""
        if "covariance" not in status:
            raise ValueError("connect the display to the beamformer's status port")
        with self._lock:
            self._status = status

    def _take_view(self) -> View | None:
        with self._lock:
            status, self._status = self._status, None
        if status is None:
            return None
        try:
            m = len(status["weights"])
            status["covariance"] = np.reshape(status["covariance"], (m, m))
            return view_of(self._geometry, **status)
        except (KeyError, TypeError, ValueError) as error:
            self._log.warn(f"message ignored: {error}; give the display the same array as the beamformer")
            return None
