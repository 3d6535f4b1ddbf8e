"""Small tables of numbers, as people type them and spreadsheets save them. What is in doubt is refused."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._support.text import decode
from .._support.types import Array

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
_PART = r"(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:e[-+]?\d+)?"
_COMPLEX = re.compile(
    rf"(?<![\w.])(?:([-+]?{_PART})\s*(?=[-+]))?(?:\+(?=-))?([-+]?)\s*({_PART})\s*[ij]\b", re.IGNORECASE
)
_COMMENT, _LARGEST = re.compile("#|%|//"), 2**20  # bytes
_NAMES = {name: name for name in ("gain", "phase", "delay", "real", "imag", "x", "y", "z", "n")}
_NAMES |= {
    "magnitude": "gain",
    "amplitude": "gain",
    "imaginary": "imag",
    "channel": "n",
    "antenna": "n",
    "element": "n",
}
_UNITS = {unit: unit for unit in ("db", "deg", "rad", "samples", "wavelengths", "m", "cm", "mm")}
_UNITS |= {"degrees": "deg", "°": "deg", "radians": "rad"}


class Row(NamedTuple):
    line: int
    values: list[float]


class Column(NamedTuple):
    values: Array
    unit: str | None


class Table(NamedTuple):
    path: Path
    above: list[str]  # the lines before the first row that have words, comments too
    rows: list[Row]

    def named_columns(self) -> dict[str, Column]:
        """By the line above the numbers, in the order of any column `n`. Nothing if that line is no heading."""
        if not (self.above and self.rows):
            return {}
        line, widths = self.above[-1], {len(row.values) for row in self.rows}
        words, units = re.findall(r"[^\W\d_]+|°", line.lower()), list[tuple[str, str | None]]()
        if not all(word in _NAMES or word in _UNITS for word in words) or words[0] in _UNITS:
            is_comment = _COMMENT.match(line.strip())
            if is_comment and not set(words) & set(_UNITS):
                return {}
            cure = "name each column, as in 'gain_db phase_deg' or 'x_mm y_mm'" + ", or put # before it" * (
                not is_comment
            )
            raise ValueError(f"{self.path}: {line.strip()!r} stands above the numbers, but is no heading; {cure}")
        for word in words:
            units += [(_NAMES[word], None)] if word in _NAMES else [(units.pop()[0], _UNITS[word])]
        if re.match(r'("")?[,;\t]', line) and (widths == {len(units) + 1} or is_numbering(self._column(0))):
            units.insert(0, ("n", None))  # as pandas heads its index
        if widths != {len(dict(units))}:
            raise ValueError(
                f"{self.path}: a column under {line.strip()!r} is empty or has no name of its own; mend that"
            )
        named = {name: Column(self._column(k), unit) for k, (name, unit) in enumerate(units)}
        order = named.pop("n").values.argsort(kind="stable") if "n" in named else slice(None)
        return {name: Column(values[order], unit) for name, (values, unit) in named.items()}

    def _column(self, k: int) -> Array:
        return np.array([row.values[k] for row in self.rows])


def read_table(path: Path, complex_pairs: bool = False) -> Table:
    """Comments start with #, % or //. With `complex_pairs`, 0.4+0.9i counts as two numbers."""
    with path.open("rb") as file:
        data = file.read(_LARGEST + 1)
    if len(data) > _LARGEST or "\0" in (text := decode(data)):
        raise ValueError(f"{path} is not a text file of at most 1 MB; save the numbers as UTF-8 text")
    whole = text.replace("\N{MINUS SIGN}", "-").replace("\x1a", "").splitlines()
    lines = [_COMMENT.split(line)[0] for line in whole]
    if complex_pairs:
        lines = [_COMPLEX.sub(lambda found: f" {found[1] or 0} {found[2]}{found[3]} ", line) for line in lines]
    decimal_commas, table = _has_decimal_commas(path, lines), Table(path, [], [])
    for number, line in enumerate(lines, 1):
        words = re.findall(r"""[^\s,;|"'\[\]()\ufeff]+""", line.replace(",", ".") if decimal_commas else line)
        wrong = [word for word in words if not _NUMBER.fullmatch(word)]
        if not table.rows and not (words and re.match(r"[-+]?(\.?\d|nan$|inf$)", words[0], re.IGNORECASE)):
            table.above.extend(whole[number - 1 : number] if re.search(r"[^\W\d_]", whole[number - 1]) else ())
        elif wrong:
            raise ValueError(f"{path}, line {number}: {wrong[0]!r} is not a number; put # before a comment")
        elif bracketed := re.search(r"\([\d.]+\)", line):  # as accountants write a negative number
            raise ValueError(f"{path}, line {number}: is {bracketed[0]} negative? Write it without the brackets")
        elif words:
            table.rows.append(Row(number, [float(word) for word in words]))
    return table


def _has_decimal_commas(path: Path, lines: list[str]) -> bool:
    rows = [line.strip() for line in lines if re.match(r"""[\s"']*[-+.]?\d""", line)]
    with_commas = [row for row in rows if re.search(r"\d,\d", row)]
    if not with_commas or any("." in row for row in rows):
        return False
    if all(re.search(r"""[\s;|]""", row) for row in with_commas):
        return True
    raise ValueError(f"{path}: is {with_commas[0]!r} one number or several? Write the numbers with decimal points")


def is_numbering(values: Array) -> bool:
    return sorted(values) in (list(range(len(values))), list(range(1, len(values) + 1)))


def in_radians(phase: Column) -> Array:
    return np.radians(phase.values) if phase.unit == "deg" else phase.values


def amplitudes(path: Path, gain: Column) -> Array:
    if gain.unit == "db":
        return 10 ** (np.clip(gain.values, -400, 400) / 20)
    if (gain.values < 0).any():
        raise ValueError(f"{path}: give the gains as amplitudes, or head their column gain_db if they are in dB")
    return gain.values
