"""One transmitter, as a separation shows it."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from ..._support.types import Array
from ...geometry import Geometry
from ...pattern import scan_angles
from ..separation import Occupancy, Separation, locate, misfits, occupancy, transmitters

_AZIMUTH_STEP, _ELEVATION_STEP = 3.0, 2.0  # degrees, of the search in both
_CLEARLY_BETTER = 3.0  # in the misfit


@dataclass(frozen=True, eq=False)
class Source:
    steering: Array  # the measured response, echoes included; its elements have a mean square of 1
    power_db: float  # the mean over time and over the elements; 0 dB is a mean square of 1
    angle: float | None  # degrees; None without the array's shape
    is_dc: bool = False  # whether it is the receivers' DC offset, and no transmitter
    frequency: float = 0.0  # the middle of its power, in cycles a sample from -0.5 to 0.5
    bandwidth: float = 1.0  # that holds 99% of its power, likewise
    duty: float = 1.0  # the share of the time that it is on
    elevation: float | None = None  # degrees above the horizon; None where the array cannot tell


def described(
    separation: Separation,
    live: Array,
    geometry: Geometry | None,
    covariance: Array | None = None,
    runs: tuple[Array, int] | None = None,
) -> dict[int, Source]:
    """By their outputs' numbers, strongest first. Powers are those in `covariance`, or else in the evidence.

    `runs` show the frequencies better than the evidence does: their samples, and how many of them are regular.
    """
    which = transmitters(separation)
    measured = separation.responses[:, which]
    directions: list[tuple[float | None, float | None]] = [(None, None)] * len(which)
    if which and geometry is not None and geometry.has_angles:
        directions, measured = _directions(separation, which, live, geometry)
    # Capon's filter for each response, at unit output power in the evidence.
    mixes = (separation.filters @ measured).conj().T
    lengths, shares = np.linalg.norm(mixes, axis=1), np.ones(len(which))
    filters = mixes @ separation.filters / lengths[:, None]
    if covariance is not None:
        shares = ((filters @ covariance[np.ix_(live, live)]) * filters.conj()).sum(axis=1).real
    noise = separation.powers.min() * (separation.heard < len(measured))
    shares = np.maximum(shares - noise / separation.powers[which], shares / 10)
    powers_db = 10 * np.log10(shares * (abs(measured) ** 2).mean(axis=0) / lengths**2)
    steering = np.zeros((len(live), len(which)), complex)
    steering[live] = measured * np.exp(-1j * np.angle(measured[0])) / np.sqrt((abs(measured) ** 2).mean(axis=0))
    samples, regular = runs or (separation.training.snippets, None)
    outputs, noises = filters.astype(np.complex64) @ samples, noise * abs(filters) ** 2 @ separation.levels**2
    return {
        which[n]: Source(
            steering[:, n],
            float(powers_db[n]),
            directions[n][0],
            False,
            *occupancy(outputs[:, n], noises[n], regular),
            directions[n][1],
        )
        for n in np.argsort(-powers_db)
    }


def paused(response: Array, power: float, place: Occupancy, live: Array, geometry: Geometry | None) -> Source:
    """One that is known only from earlier, by its response on the live channels."""
    steering, angle = np.eye(len(live))[:, live] @ response, None
    if geometry is not None and geometry.has_angles:
        angle = float((scan := scan_angles(geometry))[abs(steering.conj() @ geometry.steering(scan)).argmax()])
    return Source(steering, float(10 * np.log10(power)), angle, False, place.frequency, place.bandwidth, 0.0)


def _directions(
    separation: Separation, which: list[int], live: Array, geometry: Geometry
) -> tuple[list[tuple[float | None, float | None]], Array]:
    """Each one's angle and elevation, and their responses in the light of that."""
    scan, scale = scan_angles(geometry)[: -1 if geometry.span == (-180, 180) else None], 1 / np.sqrt(live.sum())
    elevations, sky = _sky(geometry)
    found: list[float | None] = [None] * len(which)
    searched = np.zeros(len(which))
    if len(elevations):
        level = int(np.argmin(abs(elevations)))
        for n, misfit in enumerate(misfits(separation, which, sky[live] * scale)):
            misfit = misfit.reshape(len(elevations), -1)
            best, along = np.unravel_index(misfit.argmin(), misfit.shape)
            # Errors of the array must not move a source on the horizon to a look-alike in the sky.
            is_clear = misfit[level].min() > misfit.min() + _CLEARLY_BETTER
            found[n] = float(elevations[best]) if is_clear or abs(along - misfit[level].argmin()) <= 1 else 0.0
            searched[n] = elevations[best] * is_clear
    manifolds = {elevation: geometry.steering(scan, elevation)[live] * scale for elevation in set(searched)}
    places, measured = locate(separation, which, [manifolds[elevation] for elevation in searched])
    return [(float(scan[place]), elevation) for place, elevation in zip(places, found, strict=True)], measured


@functools.lru_cache(maxsize=4)
def _sky(geometry: Geometry) -> tuple[Array, Array]:
    """The elevations that the array tells apart, and its responses to all angles at each."""
    if geometry.elevation_span is None:
        return np.empty(0), np.empty(0)
    angles, (low, high) = np.arange(*geometry.span, _AZIMUTH_STEP), geometry.elevation_span
    elevations = np.arange(low, high + 1, _ELEVATION_STEP)
    return elevations, np.hstack([geometry.steering(angles, elevation) for elevation in elevations])
