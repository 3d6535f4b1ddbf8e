"""Finds who sends a known sequence, by a whitened matched filter (Bliss and Parker 2010)."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

from ..._support import checks
from ..._support.types import Array
from ..._support.vectors import vdot
from ...geometry import Geometry
from ...pattern import scan_angles
from ..separation import occupancy
from .source import Source

SHORTEST, LONGEST = 16, 16_384  # samples in a pilot
SEARCHED = 2**15  # samples at a time
_MISTUNING = 0.002  # cycles a sample, at most
_FALSE_ALARMS = 1e-6  # in a search
_CANDIDATES, _MOST_OFFSETS = 32, 16  # peaks that are tested; frequencies that are tried on each side


def checked_pilot(pilot: ArrayLike, m: int) -> Array:
    """At unit length."""
    samples, fewest = checks.finite_array("pilot", pilot, complex), max(SHORTEST, 2 * m)
    if samples.ndim != 1 or not fewest <= len(samples) <= LONGEST or not samples.any():
        raise ValueError(
            f"pilot must be {fewest} to {LONGEST} complex samples, not all zero; it has shape {samples.shape}"
        )
    return samples / np.linalg.norm(samples)


def first_found(pieces: Iterable[Array], pilot: ArrayLike, geometry: Geometry | None) -> Source | None:
    """In a stream of (channel, sample)."""
    held: Array | None = None
    for piece in pieces:
        known = checked_pilot(pilot, len(piece))
        held = piece if held is None else np.hstack([held, piece])
        while held.shape[1] >= SEARCHED + len(known):
            if found := sender(held[:, : SEARCHED + len(known)], known, geometry):
                return found
            held = held[:, SEARCHED:]
    return sender(held, known, geometry) if held is not None and held.shape[1] >= len(known) else None


def sender(x: Array, pilot: Array, geometry: Geometry | None) -> Source | None:
    """x is (channel, sample), and the pilot has unit length."""
    x = np.where(np.isfinite(x), x, 0).astype(complex)
    R = x @ x.conj().T / x.shape[1]
    powers, eigenvectors = np.linalg.eigh(R)
    if not (rank := int((powers > 1e-13 * powers[-1]).sum())):
        return None
    powers, eigenvectors = powers[-rank:], eigenvectors[:, -rank:]
    z = (eigenvectors / np.sqrt(powers)).conj().T @ x
    if (w := _wiener_filter(z, pilot)) is None:
        return None
    # Its output is the sender's signal throughout, which shows the response far better than the pilot alone does.
    y, noise = w.conj() @ z, powers[0] * (powers[0] < 0.5 * powers[-1] and rank > 2)
    response = eigenvectors @ ((powers - noise) / np.sqrt(powers) * w)
    weights = eigenvectors @ (w / np.sqrt(powers))
    power = float(np.mean(abs(response) ** 2) / abs(vdot(weights, response)))
    steering = response * np.exp(-1j * np.angle(response[0])) / np.sqrt(np.mean(abs(response) ** 2))
    angle = None
    if geometry is not None and geometry.has_angles:
        angle = float((scan := scan_angles(geometry))[abs(steering.conj() @ geometry.steering(scan)).argmax()])
    run = min(256, len(y))
    return Source(
        steering, 10 * np.log10(power), angle, False, *occupancy(y[: len(y) // run * run].reshape(-1, run), 0)
    )


def _wiener_filter(z: Array, pilot: Array) -> Array | None:
    """For white samples z: the weights that give the pilot back wherever it is found. Equation (34)."""
    (m, n), length = z.shape, len(pilot)
    reach = min(int(np.ceil(2 * length * _MISTUNING)), _MOST_OFFSETS)
    offsets, size = np.arange(-reach, reach + 1) / (2 * length), fft.next_fast_len(n)
    pilots, spectra = pilot * np.exp(2j * np.pi * np.outer(offsets, np.arange(length))), fft.fft(z.astype("F"), size)
    scores, colour = np.empty((len(pilots), n - length + 1), np.float32), 1.0
    for score, each in zip(scores, pilots, strict=True):
        c = fft.ifft(spectra * fft.fft(each.astype("F"), size).conj())[:, : len(score)]
        score[:] = (c.real**2 + c.imag**2).sum(axis=0)
        if len(score) > 4 * length:  # where x and the pilot share a narrow spectrum, fewer samples are independent
            colour = max(colour, np.linalg.eigvalsh(c @ c.conj().T)[-1] / len(score))
    # By chance, the share of the pilot that m channels explain has a beta distribution.
    least = 1 - special.betaincinv(max(length / colour - m, 1), m, _FALSE_ALARMS / scores.size)
    best, found, covariance, correlation = scores.max(axis=0), 0, np.zeros((m, m), complex), np.zeros(m, complex)
    for _ in range(_CANDIDATES):
        if best[at := int(best.argmax())] <= 0:
            break
        best[max(at - length + 1, 0) : at + length] = 0
        c, C = _fit(z[:, at : at + length], pilots[scores[:, at].argmax()])
        is_alike = (
            not found or abs(vdot(c, correlation)) ** 2 > 0.5 * vdot(c, c).real * vdot(correlation, correlation).real
        )
        if is_alike and vdot(c, np.linalg.solve(C, c)).real > least:  # a second sender of the same pilot is left out
            found, covariance = found + 1, covariance + C
            correlation = correlation + c * np.exp(1j * np.angle(vdot(c, correlation)))
    return np.linalg.solve(covariance, correlation) if found else None


def _fit(z: Array, pilot: Array) -> tuple[Array, Array]:
    """Their correlation and z's covariance, once what is left of the error in frequency is taken out."""
    C = z @ z.conj().T
    C += (1e-9 * C.trace().real + 1e-30) * np.eye(len(z))
    turns = np.exp(1j * np.pi * np.outer(np.linspace(-0.5, 0.5, len(pilot)), np.linspace(-0.5, 0.5, 17)))
    c = (z * pilot.conj()) @ turns
    return c[:, (c.conj() * np.linalg.solve(C, c)).real.sum(axis=0).argmax()], C
