"""Calibration files: our own format, and gr-doa's two."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from .._support.atomic import replacing
from .._support.types import Array
from .tables import Column, Row, Table, amplitudes, in_radians, read_table

LONGEST_DELAY = 2**20  # samples
_MAGIC = "smcg-calibration"
_COLUMNS = {"1": ("channel", "gain_db", "phase_deg"), "2": ("channel", "gain_db", "phase_deg", "delay_samples")}
_LARGEST_RADIANS = 4 * np.pi


def write(path: Path, gains: Array, delays: Array) -> None:
    """Without delays it is version 1, which every release reads."""
    check_replaceable(path)
    version = "2" if delays.any() else "1"
    columns = [20 * np.log10(abs(gains)), np.degrees(np.angle(gains)), delays][: len(_COLUMNS[version]) - 1]
    lines = [f"{_MAGIC} {version}", "# Each channel is divided by its gain.", "# " + "  ".join(_COLUMNS[version])]
    lines += [f"{k:2d}" + "".join(f" {value:12.6f}" for value in row) for k, row in enumerate(np.transpose(columns))]
    with replacing(path) as file:
        file.write("".join(line + "\n" for line in lines).encode())


def check_replaceable(path: Path) -> None:
    if not path.is_file() or not path.stat().st_size:
        return
    try:
        ours = _version(read_table(path)) in _COLUMNS
    except ValueError:
        ours = False
    if not ours:
        raise ValueError(f"{path} exists and is not a calibration that this smcg wrote; save under another name")


def read(path: Path, m: int) -> tuple[Array, Array]:
    """Each of m channels' complex gain, and its delay."""
    table = read_table(path)
    if (version := _version(table)) is None:
        return _gr_doa(path, table, m), np.zeros(m)
    if version not in _COLUMNS:
        raise ValueError(f"{path} has format version {version!r}, and this smcg reads 1 and 2; upgrade smcg")
    named = re.findall(r"\b(gain|phase|delay)", table.above[-1].lower()) if len(table.above) > 1 else []
    if len(named) > 1 and named != ["gain", "phase", "delay"][: len(named)]:
        raise ValueError(
            f"{path} has the columns {', '.join(named)}; put them in the order {', '.join(_COLUMNS[version])}"
        )
    return _own(path, table.rows, m, _COLUMNS[version])


def _gr_doa(path: Path, table: Table, m: int) -> Array:
    """Linear and in radians, unless a heading says otherwise."""
    shape, named = [len(row.values) for row in table.rows], table.named_columns()
    if named and len(shape) == m - (set(named) == {"phase"}):
        return _by_heading(path, named)
    if shape == [2] * m:
        gains, phases = np.transpose([row.values for row in table.rows])
        return _gains(path, gains, _radians(path, phases))
    if shape in ([1] * (m - 1), [m - 1]):
        return _gains(path, np.ones(m), -_radians(path, np.concatenate([[0], *(row.values for row in table.rows)])))
    raise ValueError(
        f"{path} is not a calibration for {m} channels: it has {len(shape)} line(s) with {sum(shape)} number(s). "
        f"Expected a first line '{_MAGIC} 1', or gr-doa's {m - 1} line(s) of phase or {m} of gain and phase"
    )


def _by_heading(path: Path, named: dict[str, Column]) -> Array:
    if set(named) not in ({"phase"}, {"phase", "gain"}):
        raise ValueError(f"{path} has the columns {', '.join(named)}; a calibration has gain and phase, or phase alone")
    phases = in_radians(named["phase"]) if named["phase"].unit else _radians(path, named["phase"].values)
    if len(named) == 1:
        return _gains(path, np.ones(len(phases) + 1), -np.concatenate([[0], phases]))
    return _gains(path, amplitudes(path, named["gain"]), phases)


def _version(table: Table) -> str | None:
    found = re.search(rf"(?m)^[^#%/\n]*{_MAGIC}[^\w\n]*(\w*)", "\n".join(table.above).lower())
    return found[1] if found else None


def _own(path: Path, rows: list[Row], m: int, columns: tuple[str, ...]) -> tuple[Array, Array]:
    for row in rows:
        if len(row.values) != len(columns):
            raise ValueError(
                f"{path}, line {row.line}: expected {('three', 'four')[len(columns) - 3]} numbers: {', '.join(columns)}"
            )
    if sorted(row.values[0] for row in rows) != list(range(m)):
        listed = ", ".join(f"{row.values[0]:g}" for row in rows) or "none"
        raise ValueError(f"{path} must list channels 0 to {m - 1} once each, but lists {listed}; calibrate again")
    _, gains_db, degrees, delays, *_ = np.transpose(sorted([*row.values, 0] for row in rows))
    if not abs(delays).max() <= LONGEST_DELAY:
        raise ValueError(f"{path}: each delay must be within {LONGEST_DELAY} samples of 0")
    return _gains(path, 10 ** (np.clip(gains_db, -200, 200) / 20), np.radians(degrees)), delays


def _radians(path: Path, phases: Array) -> Array:
    if abs(phases).max() > _LARGEST_RADIANS:
        raise ValueError(f"{path}: a phase of {abs(phases).max():g} looks like degrees; if it is, head it phase_deg")
    return phases


def _gains(path: Path, magnitudes: Array, phases: Array) -> Array:
    if not ((magnitudes >= 1e-6) & (magnitudes <= 1e6) & np.isfinite(phases)).all():
        raise ValueError(f"{path}: each gain must be from 1e-6 to 1e6 (120 dB either way), and each phase finite")
    return magnitudes * np.exp(1j * phases)
