"""Finding what is on the air, with no look direction."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ._separation import Separation, dc_offset, locate, sample, separate, transmitters
from ._support import checks
from ._support.types import Array
from .geometry import Geometry
from .pattern import scan_angles

__all__ = ["Source", "find_sources"]

_PIECE, _ROUNDS = 65_536, 3
_MOSTLY = 0.7  # of an output's power


@dataclass(frozen=True, eq=False)
class Source:
    steering: Array  # the measured response, echoes included; its elements have a mean square of 1
    power_db: float  # the mean over time and over the elements; 0 dB is a mean square of 1
    angle: float | None  # degrees; None without the array's shape
    is_dc: bool = False  # whether it is the receivers' DC offset, and no transmitter


def find_sources(x: ArrayLike, geometry: Geometry | None = None) -> list[Source]:
    """The transmitters in (m, n) complex samples, strongest first. Noise alone gives none.

    It needs no calibration, and `geometry` only for the angles. n must be at least 64 and at least 8 m.
    """
    if geometry is not None and not isinstance(geometry, Geometry):
        raise TypeError(f"geometry must be a smcg.Geometry or None, not {geometry!r}")
    samples = checks.samples("x", x, geometry.num_elements if geometry else None)
    m, n = samples.shape
    return _find((samples[:, at : at + _PIECE] for at in range(0, n, _PIECE)), m, n, geometry)[0]


def _find(pieces: Iterable[Array], m: int, length: int, geometry: Geometry | None) -> tuple[list[Source], Array]:
    """The sources, and the covariance of the samples."""
    if length < (fewest := max(64, 8 * m)):
        raise ValueError(f"finding sources on {m} channels needs at least {fewest} samples on each, not {length}")
    with np.errstate(all="ignore"):
        evidence, covariance = sample(pieces, length)
        powers = evidence.covariance.diagonal().real
        if not np.isfinite(evidence.snippets).all():
            raise ValueError("the samples are too large for single precision; scale them down")
        live = powers > 1e-12 * powers.max()
        if live.sum() < 2:
            return [], covariance
        # Channels of unequal gain make their own noise look like sources. Balancing them must explain more simply.
        found = []
        for balance in (False, True):
            separation = None
            for _ in range(_ROUNDS):
                separation = separate(evidence.on(live), separation, balance=balance)
            found += [separation] if separation else []
        simplest = min(found, key=lambda each: len(transmitters(each)))
        described, offset = _described(simplest, live, geometry, covariance), dc_offset(simplest.evidence)
        for k in described if offset is not None else ():
            described[k] = replace(described[k], is_dc=bool(abs(simplest.filters[k] @ offset) ** 2 > _MOSTLY))
        return list(described.values()), covariance


def _described(
    separation: Separation, live: Array, geometry: Geometry | None, covariance: Array | None = None
) -> dict[int, Source]:
    """By their outputs' numbers, strongest first. Powers are those in `covariance`, or else in the evidence."""
    which = transmitters(separation)
    measured = separation.responses[:, which]
    angles: list[float | None] = [None] * len(which)
    if which and geometry is not None and geometry.has_angles:
        scan = scan_angles(geometry)[: -1 if geometry.span == (-180, 180) else None]
        places, measured = locate(separation, which, geometry.steering(scan)[live] / np.sqrt(live.sum()))
        angles = [float(scan[place]) for place in places]
    # Capon's filter for each response, at unit output power in the evidence.
    mixes = (separation.filters @ measured).conj().T
    lengths, shares = np.linalg.norm(mixes, axis=1), np.ones(len(which))
    if covariance is not None:
        filters = mixes @ separation.filters / lengths[:, None]
        shares = ((filters @ covariance[np.ix_(live, live)]) * filters.conj()).sum(axis=1).real
    if separation.heard < len(measured):
        shares = np.maximum(shares - separation.powers.min() / separation.powers[which], shares / 10)
    powers_db = 10 * np.log10(shares * (abs(measured) ** 2).mean(axis=0) / lengths**2)
    steering = np.zeros((len(live), len(which)), complex)
    steering[live] = measured * np.exp(-1j * np.angle(measured[0])) / np.sqrt((abs(measured) ** 2).mean(axis=0))
    return {which[n]: Source(steering[:, n], float(powers_db[n]), angles[n]) for n in np.argsort(-powers_db)}
