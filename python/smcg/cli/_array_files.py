"""The text files that describe an array: its antennas' positions, or a measured steering vector."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .._io.tables import amplitudes, in_radians, is_numbering, read_table
from .._support.types import Array

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}


def steering(path: Path, m: int) -> Array:
    table = read_table(path, complex_pairs=True)
    named, rows = table.named_columns(), [row.values for row in table.rows]
    if named and len(rows) == m:
        if set(named) == {"real", "imag"}:
            return named["real"].values + 1j * named["imag"].values
        if set(named) not in ({"phase"}, {"phase", "gain"}):
            raise ValueError(f"{path} has the columns {', '.join(named)}; give real and imag, or gain and phase")
        if named["phase"].unit not in ("deg", "rad"):
            raise ValueError(f"{path} does not give the unit of its phases; head that column phase_deg or phase_rad")
        return (amplitudes(path, named["gain"]) if len(named) > 1 else 1) * np.exp(1j * in_radians(named["phase"]))
    # A vector on one line, or a line that is just 1.
    rows = np.reshape(rows, (m, 2)).tolist() if list(map(len, rows)) == [2 * m] else rows
    rows = [[*row, 0.0] if len(row) == 1 and max(map(len, rows)) == 2 else row for row in rows]
    return _pairs(path, rows, m) @ [1, 1j]


def positions(path: Path, m: int) -> tuple[Array, bool | None]:
    """And whether they are in metres, if the file says."""
    table = read_table(path)
    named, rows = table.named_columns(), [row.values for row in table.rows]
    if not (named and len(rows) == m):
        return _points(path, rows, m), None
    if not {"x", "y"} <= set(named) <= {"x", "y", "z"}:
        raise ValueError(f"{path} has the columns {', '.join(named)}; give x and y")
    if len(units := {column.unit for column in named.values()} - {None}) > 1 or not units <= {"wavelengths", *_METRES}:
        raise ValueError(f"{path} must give all positions in one unit: wavelengths, m, cm or mm")
    unit = next(iter(units), None)
    points = np.column_stack([named[axis].values for axis in "xyz" if axis in named]) * _METRES.get(unit or "", 1.0)
    return points, None if unit is None else unit in _METRES


def _points(path: Path, rows: list[list[float]], m: int) -> Array:
    widths = [len(row) for row in rows]
    if widths == [4] * m and is_numbering(np.array(rows)[:, 0]):
        return np.array(sorted(rows))[:, 1:]
    if widths == [3] * m and _is_numbered(rows):
        raise ValueError(
            f"{path}: is the first column the antennas' numbers, or x? Put the heading 'n x y' or 'x y z' above it"
        )
    return np.array(rows) if widths == [3] * m else _pairs(path, rows, m)


def _is_numbered(rows: list[list[float]]) -> bool:
    return is_numbering(np.array(rows)[:, 0]) and len({tuple(row[1:]) for row in rows}) > 1


def _pairs(path: Path, rows: list[list[float]], m: int) -> Array:
    widths = [len(row) for row in rows]
    if widths == [3] * m and _is_numbered(rows):
        return np.array(sorted(rows))[:, 1:]
    if widths != [2] * m:
        raise ValueError(f"{path} must have {m} lines of two numbers, one line for each of the input's channels")
    return np.array(rows)
