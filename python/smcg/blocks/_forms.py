"""What the block descriptions call while GRC evaluates them."""

from __future__ import annotations

import contextlib
import inspect
from typing import Any

from .._support import checks
from ..geometry import Geometry


def ports(geometry: Any, num_elements: Any) -> int:
    """How many streams a block has. While the form has a mistake it keeps those that it has, and so their wires."""
    port = _port_being_evaluated()
    fields = port.parent_block.params if port else {}
    if isinstance(geometry, Geometry):
        if port:  # the hidden field is saved, so even a file with a mistake in it opens with all its wires
            fields["num_elements"].set_value(str(geometry.num_elements))
        return geometry.num_elements
    is_meant = "geometry" in fields and fields["geometry"].get_value().strip() not in ("", "None")
    if not (is_meant and fields["num_elements"].get_value() != str(num_elements)):
        with contextlib.suppress(TypeError, ValueError):
            return checks.element_count(num_elements)
    return max(1 + len(port.clones), checks.FEWEST_ELEMENTS) if port else checks.FEWEST_ELEMENTS


def _port_being_evaluated() -> Any:
    """GRC gives an expression the fields' values alone."""
    frame = inspect.currentframe()
    while frame and not hasattr(frame.f_locals.get("instance"), "clones"):
        frame = frame.f_back
    return frame and frame.f_locals["instance"]


def geometry(form: Any) -> Geometry:
    """The Array Geometry's value. GRC shows the error beside the expression, so that is kept short."""
    frequency = form["frequency"] if form["unit"] == "metres" else None
    if form["shape"] == "measured":
        return Geometry.measured(form["steering"])
    if form["unit"] == "metres":
        checks.number("Signal Frequency", frequency, 1e3, 1e12, "Hz")
    if form["shape"] == "planar":
        return Geometry.planar(form["positions"], frequency=frequency)
    if form["shape"] == "uca":
        return Geometry.uca(
            form["num_elements"], form["radius"], frequency=frequency, clockwise=form["numbering"] == "clockwise"
        )
    return Geometry.ula(form["num_elements"], form["spacing"], frequency=frequency, convention=str(form["convention"]))
