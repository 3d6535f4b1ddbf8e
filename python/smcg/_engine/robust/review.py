"""The default mode's occasional review of R: steering vector, diagonal loading and preconditioner."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._support.types import Array
from ..constraints import Aim
from .refine import Spectrum, refine

_MOST_NOISE_GAIN = 100.0  # over that of delay-and-sum
_DYNAMIC_RANGE = 1e-12  # eigenvalues further below the trace are rounding
_LOADINGS = np.geomspace(1e-7, 100, 55)  # in units of the wanted signal's eigenvalue
_VANISHED = 0.3  # of what remains in a typical direction
_TOLERANCE = 0.02  # 0.1 dB of SINR


class Observed(NamedTuple):
    R: Array  # covariance of the updates, without loading
    snapshots: float  # how many R is worth
    w: Array  # the weights that selected them
    selection: float  # how much louder the output was at the updates than overall
    probes: Array  # (snapshots, m), taken regardless of the bound


class Design(NamedTuple):
    h: Array  # the refined steering vector
    loading: float
    P: Array  # (R + loading I)^-1 on the allowed weights
    v: Array  # P h


def design(observed: Observed, aim: Aim, trust: float) -> Design:
    spectrum = _spectrum(observed, aim.channels)
    # Each direction that is to come out adds its source's part to the right-hand side of R v = h.
    sources = [(refine(vector, spectrum, trust), gain) for vector, gain in aim.passed]
    strongest = max(source.power for source, _ in sources)
    parts = [(source, np.conj(gain) * source.power / strongest) for source, gain in sources]
    h = np.sum([part * source.vector for source, part in parts], axis=0)
    doubt = np.sum([abs(part) ** 2 * source.doubt for source, part in parts], axis=0)

    powers, directions = spectrum.powers, spectrum.directions
    if aim.allowed is not aim.channels:
        powers, directions = _eigen(observed.R, aim.allowed)
        doubt = abs(directions.conj().T @ spectrum.directions) ** 2 @ doubt
    loading = _best_loading(powers, abs(directions.conj().T @ h) ** 2, doubt, observed.snapshots)
    P = (directions / (powers + loading)) @ directions.conj().T
    return Design(h, loading, P, P @ h)


def noise_gain(w: Array, h: Array) -> float:
    """White noise passed by w for unit gain towards h, over that of delay-and-sum."""
    return float(np.vdot(w, w).real * np.vdot(h, h).real) / max(float(abs(np.vdot(w, h))) ** 2, 1e-300)


def has_vanished(R: Array, fresh: Array, plan: Design) -> bool:
    """Whether R holds much more power in some direction than its fresh part does."""
    loading = plan.loading * np.eye(len(R))
    whiten = np.linalg.inv(np.linalg.cholesky(R + loading + _DYNAMIC_RANGE * R.trace().real * np.eye(len(R))))
    remaining = np.linalg.eigvalsh(whiten @ (fresh + loading) @ whiten.conj().T)
    return bool(remaining[0] < _VANISHED * remaining[len(R) // 2])


def _eigen(R: Array, basis: Array) -> tuple[Array, Array]:
    powers, directions = np.linalg.eigh(basis.conj().T @ R @ basis)
    return np.maximum(powers, _DYNAMIC_RANGE * R.trace().real), basis @ directions


def _spectrum(observed: Observed, channels: Array) -> Spectrum:
    powers, directions = _eigen(observed.R, channels)
    output = powers * abs(directions.conj().T @ observed.w) ** 2
    unselected = powers * (1 - (1 - 1 / observed.selection) * output / output.sum())
    return Spectrum(powers, directions, unselected, observed.probes @ directions.conj())


def _best_loading(powers: Array, energies: Array, doubt: Array, snapshots: float) -> float:
    """The least loading that comes close to the best trade of shallower nulls against self-cancellation."""
    energies, doubt = energies / energies.sum(), doubt / energies.sum()
    signal = 1 / (energies / powers).sum()
    loadings = signal * _LOADINGS
    gains = 1 / (powers + loadings[:, None])
    squares = (gains / (gains @ energies)[:, None]) ** 2
    # Each term is a share of the output power.
    leakage = squares @ (powers * energies) / signal - 1
    cancellation = squares @ (powers * (powers / signal / snapshots + doubt)) / signal
    norm = squares @ energies
    noise = norm * powers[0] / signal
    error = np.where(norm <= max(_MOST_NOISE_GAIN, norm[-1]), leakage + cancellation, np.inf)
    return float(loadings[(error <= error.min() + _TOLERANCE * (noise + abs(error.min()))).argmax()])
