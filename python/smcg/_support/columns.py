"""What a table's heading says of its columns: which quantity each holds, and in which unit."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .text import Table
from .types import Array

_QUANTITIES = {
    "number": "number no nr num n k index idx id channel chan ch element elem antenna ant port",
    "magnitude": "magnitude magnitudes mag amplitude amplitudes ampl amp gain gains abs level",
    "power": "power",
    "phase": "phase phases phi angle arg",
    "real": "real re i",
    "imaginary": "imaginary imag im q",
    "radius": "radius r",
    **{axis: axis for axis in "xyz"},
}
_UNITS = {
    "dB": "db",
    "linear": "linear lin",
    "degrees": "degrees degree deg °",
    "radians": "radians radian rad",
    "wavelengths": "wavelengths wavelength lambda wl λ",
    "m": "m metres meters metre meter",
    **{unit: unit for unit in ("cm", "mm")},
    "inches": "inch inches ft feet",
}
_QUANTITY, _UNIT = (
    {word: name for name, words in each.items() for word in words.split()} for each in (_QUANTITIES, _UNITS)
)
_FILLERS = ("in", "and", "part", "offset", "pos", "position", "columns")


class Column(NamedTuple):
    values: Array
    unit: str | None


def named_columns(path: Path, table: Table) -> dict[str, Column]:
    """By their quantities; none if there is no heading that names them. Rows are in the order of their numbers."""
    widths = {len(row.values) for row in table.rows}
    if len(widths) != 1:
        return {}
    values = np.array([row.values for row in table.rows])
    lines = [line for line in table.above if re.search(r"[^\W\d]", line)]
    for line in reversed(lines):
        words = re.findall("[a-z]+|[°λ]", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", line).lower())
        is_plain = all(word in _QUANTITY or word in _UNIT or word in _FILLERS for word in words)
        units = _units_of(words)
        # A numbering may be headed by nothing, as pandas writes it.
        is_unnamed = bool(re.match(r'"?"?[,;\t]', line)) and not re.match(r"[,;\t]", table.rows[0].text)
        is_numbered = (is_unnamed or list(units)[:1] == ["number"]) and is_numbering(values[:, 0])
        if is_plain and is_numbered and len(units) + is_unnamed > values.shape[1]:
            raise ValueError(f"{path}: a column under {line.strip()!r} is empty; fill it in, or remove its name")
        if len(units) != values.shape[1]:  # a numbering may lack a name, and "each antenna" is no column
            units.pop("number", None)
            if len(units) == values.shape[1] - 1 and is_numbering(values[:, 0]):
                units = {"number": None} | units
        # A comment or a title may be prose that happens to hold such words.
        is_heading = is_plain or (line is lines[-1] and not re.match(r"\s*(#|%|//)", line))
        if is_heading and len(units) == values.shape[1] and set(units) != {"number"}:
            if "number" in units:
                values = values[np.argsort(values[:, list(units).index("number")], kind="stable")]
            return {
                name: Column(values[:, k], unit) for k, (name, unit) in enumerate(units.items()) if name != "number"
            }
        if is_heading and {"dB", "degrees"} & {_UNIT.get(word) for word in words} and len(words) <= 3 * values.shape[1]:
            raise ValueError(f"{path}: the heading {line.strip()!r} does not say what each column holds; rename them")
    return {}


def _units_of(words: list[str]) -> dict[str, str | None]:
    """A unit belongs to the quantity before it. Alone, it can name a column too."""
    units: dict[str, str | None] = {}
    for word in words:
        if word in _QUANTITY:
            units.setdefault(_QUANTITY[word], None)
        elif unit := _UNIT.get(word):
            own = {"dB": "magnitude", "linear": "magnitude", "degrees": "phase", "radians": "phase"}.get(unit)
            if own:
                units["power" if own == "magnitude" and "power" in units else own] = unit
            else:
                units.update({axis: unit for axis in "xyz" if axis in units and units[axis] is None})
    return units


def is_numbering(values: Array) -> bool:
    return sorted(values) in (list(range(len(values))), list(range(1, len(values) + 1)))


def in_radians(phase: Column) -> Array:
    return np.radians(phase.values) if phase.unit == "degrees" else phase.values


def amplitudes(path: Path, columns: dict[str, Column]) -> Array:
    values, unit = columns.get("magnitude") or columns["power"]
    if unit == "dB":
        return 10 ** (np.clip(values, -400, 400) / 20)
    if "magnitude" not in columns or (values < 0).any():
        raise ValueError(f"{path}: give the magnitudes as amplitudes, or head their column gain_db if they are in dB")
    return values
