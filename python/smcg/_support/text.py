"""Small text files, however an editor or a spreadsheet saved them."""

from __future__ import annotations

import codecs
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
_PART = r"(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:e[-+]?\d+)?"
_COMPLEX = re.compile(
    rf"(?<![\w.])(?:([-+]?{_PART})\s*(?=[-+]))?(?:\+(?=-))?([-+]?)\s*({_PART})\s*[ij]\b", re.IGNORECASE
)
_LARGEST_TABLE = 2**20  # bytes


class Row(NamedTuple):
    line: int
    values: list[float]
    text: str


class Table(NamedTuple):
    heading: list[str]  # the words above the first row of numbers
    rows: list[Row]
    above: list[str]  # the lines above the first row, comments too


def decode(data: bytes) -> str:
    """By its byte-order mark, else as UTF-8. Only comments and labels can be outside ASCII, so none is fatal."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    return data.decode(encoding, errors="replace")


def shown(text: object) -> str:
    """For a terminal, which would obey control characters in a file's name. They are spelled out."""
    return "".join(c if c.isprintable() or unicodedata.category(c) == "Zs" else ascii(c)[1:-1] for c in str(text))


def read_table(path: Path, complex_pairs: bool = False) -> Table:
    """Rows of numbers under an optional heading. Comments start with #, % or //.

    With `complex_pairs`, 0.4+0.9i counts as two numbers.
    """
    with path.open("rb") as file:
        data = file.read(_LARGEST_TABLE + 1)
    if len(data) > _LARGEST_TABLE or "\0" in (text := decode(data)):
        raise ValueError(f"{path} is not a text file of at most 1 MB; save the numbers as UTF-8 text")
    text = text.replace("\N{MINUS SIGN}", "-").replace("\x1a", "")
    lines = [re.split("#|%|//", line)[0] for line in text.splitlines()]
    if complex_pairs:
        lines = [_COMPLEX.sub(_as_pair, line) for line in lines]
    decimal_commas = _has_decimal_commas(path, lines)
    table = Table([], [], [])
    for number, line in enumerate(lines, 1):
        words = re.findall(r"""[^\s,;|"'\[\]()\ufeff]+""", line.replace(",", ".") if decimal_commas else line)
        wrong = [word for word in words if not _NUMBER.fullmatch(word)]
        if wrong and not table.rows and not _starts_like_a_number(words[0]):
            table.heading.extend(words)
        elif wrong:
            raise ValueError(f"{path}, line {number}: {wrong[0]!r} is not a number; put # before a comment")
        elif bracketed := re.search(r"\([\d.]+\)", line):  # as accountants write a negative number
            raise ValueError(f"{path}, line {number}: is {bracketed[0]} negative? Write it without the brackets")
        elif words:
            table.rows.append(Row(number, [float(word) for word in words], line))
    table.above.extend(text.splitlines()[: table.rows[0].line - 1] if table.rows else ())
    return table


def require_order(path: Path, table: Table, *columns: str) -> None:
    """Refuse a table whose heading names these columns in another order."""
    words = re.findall("[a-z]+", " ".join(table.heading).lower())
    named = [word for word in words if word in columns][-len(columns) :]
    if set(named) == set(columns) and named != list(columns):
        raise ValueError(f"{path} has the columns {', '.join(named)}; put them in the order {', '.join(columns)}")


def _as_pair(found: re.Match[str]) -> str:
    return f" {found[1] or 0} {found[2]}{found[3]} "


def _starts_like_a_number(word: str) -> bool:
    return bool(_NUMBER.match(word)) or word.lower().lstrip("+-") in ("nan", "inf")


def _has_decimal_commas(path: Path, lines: list[str]) -> bool:
    rows = [line.strip() for line in lines if re.match(r"""[\s"']*[-+.]?\d""", line)]
    with_commas = [row for row in rows if re.search(r"\d,\d", row)]
    if not with_commas or any("." in row for row in rows):
        return False
    if all(re.search(r"""[\s;|]""", row) for row in with_commas):
        return True
    raise ValueError(f"{path}: is {with_commas[0]!r} one number or several? Write the numbers with decimal points")
