"""Finding what is on the air, with no look direction."""

from __future__ import annotations

import warnings
from dataclasses import replace

from numpy.typing import ArrayLike

from ._dsp.scanning.band import Band, survey
from ._dsp.scanning.pilot import first_found
from ._dsp.scanning.source import Source
from ._support import checks
from ._support.types import Array
from .geometry import Geometry

__all__ = ["CrowdedBandWarning", "Source", "find_pilot", "find_sources"]

_PIECE = 65_536


class CrowdedBandWarning(UserWarning):
    """Some frequencies hold as many sources as there are antennas, and may hold more."""


def find_sources(x: ArrayLike, geometry: Geometry | None = None, *, sample_rate: float | None = None) -> list[Source]:
    """The transmitters in (m, n) complex samples, strongest first. Noise alone gives none.

    It needs no calibration, and `geometry` only for the angles. n must be at least 64 and at least 8 m.
    There can be more than m, if they are on different frequencies. With `sample_rate`, those are in Hz.
    """
    samples = _checked(x, geometry)
    m, n = samples.shape
    rate = 1.0 if sample_rate is None else checks.number("sample_rate", sample_rate, 1e-9, 1e12, "Hz")
    band = survey((samples[:, at : at + _PIECE] for at in range(0, n, _PIECE)), m, n, geometry)
    _mention_crowding(band, sample_rate)
    return [replace(s, frequency=s.frequency * rate, bandwidth=s.bandwidth * rate) for s in band.sources]


def find_pilot(x: ArrayLike, pilot: ArrayLike, geometry: Geometry | None = None) -> Source | None:
    """Who first sends `pilot`, 16 to 16,384 known samples, in (m, n) complex ones. None if nobody does.

    It needs no timing and no calibration, and allows a far stronger jammer and 0.002 cycles a sample of mistuning.
    `geometry` only gives the angle.
    """
    samples = _checked(x, geometry)
    return first_found(
        (samples[:, at : at + _PIECE] for at in range(0, samples.shape[1] or 1, _PIECE)), pilot, geometry
    )


def _checked(x: ArrayLike, geometry: Geometry | None) -> Array:
    if geometry is not None and not isinstance(geometry, Geometry):
        raise TypeError(f"geometry must be a smcg.Geometry or None, not {geometry!r}")
    return checks.samples("x", x, geometry.num_elements if geometry else None)


def _mention_crowding(band: Band, sample_rate: float | None) -> None:
    if band.too_full:
        scale, unit = (sample_rate / 1e3, "kHz") if sample_rate else (1, "cycles a sample")
        parts = ", ".join(f"{scale * low:.3g} to {scale * high:.3g}" for low, high in band.too_full)
        message = (
            f"there are at least as many sources as antennas at {parts} {unit} from the band's middle. If there are "
            "more, some are missing or mixed; another antenna or a shorter recording would show that"
        )
        warnings.warn(message, CrowdedBandWarning, stacklevel=3)
