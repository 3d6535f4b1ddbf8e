"""What the block descriptions call while GRC evaluates them."""

from __future__ import annotations

import contextlib
from typing import Any

from .._support import checks
from ..geometry import Geometry

_known: dict[int, tuple[Any, Any, int]] = {}  # by a form's id: that form, its Elements, and its ports


def ports(form: dict[str, Any]) -> int:
    """How many streams a block has. While the form has a mistake it keeps those that it has, and so their wires.

    GRC gives None for a field with a mistake, so Elements counts only when it is new.
    """
    geometry, elements = form.get("geometry"), form.get("num_elements")
    _, before, count = _known.get(id(form), (form, None, checks.FEWEST_ELEMENTS))
    if isinstance(geometry, Geometry):
        count = geometry.num_elements
    elif repr(elements) != repr(before):
        with contextlib.suppress(TypeError, ValueError):
            count = checks.element_count(elements)
    _known[id(form)] = form, elements, count
    return count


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
