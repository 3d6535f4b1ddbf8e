"""Estimate a source's true steering vector from the nominal one and the covariance.

Spread the nominal vector's energy over the covariance's eigenvectors. A source puts its energy on the
eigenvalues near its own, a little on larger ones, and next to none on far smaller ones; array errors put
theirs everywhere alike. So: find the eigenvalue and the size of error that best explain the spread, and keep
of each component the part that the source accounts for.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ._types import Array

# The hypotheses. Axes throughout: (overlap, error, the source's eigenvalue, eigenvalue).
_OVERLAPS = np.array([0.02, 0.1, 0.5])[:, None, None, None]  # squared correlation with other sources
_ERRORS = np.array([1e-5, 1e-4, 1e-3, 4e-3, 0.015, 0.05, 0.15, 0.4, 1.0])[:, None, None]  # over the source's energy
_ERROR_PRIOR = 3.0  # nats per unit of error
_MAIN_LOBE_PRIOR = 4.0  # how unlikely it is that stronger sources hold most of the nominal vector
_ALIKE = 1.5  # eigenvalues within this factor cannot be told apart


class Spectrum(NamedTuple):
    powers: Array  # eigenvalues, ascending
    directions: Array  # eigenvectors, in columns
    unselected: Array  # the eigenvalues without the bound's preference for loud outputs
    probes: Array  # (snapshots, eigenvalues): unselected snapshots along each direction


class Refined(NamedTuple):
    vector: Array
    doubt: Array  # variance of its error along each direction
    power: float  # of the source that it belongs to


def refine(nominal: Array, spectrum: Spectrum, trust: float) -> Refined:
    components = spectrum.directions.conj().T @ nominal
    energy = np.vdot(components, components).real
    kept, doubt = np.ones(len(components)), np.zeros(len(components))
    if trust < 1 and energy > 0:
        kept, doubt = _shares(components / np.sqrt(energy), spectrum, trust)
    components = kept * components
    power = 1 / max((abs(components) ** 2 / spectrum.powers).sum(), 1e-300)
    return Refined(spectrum.directions @ components, doubt * energy, power)


def _shares(components: Array, spectrum: Spectrum, trust: float) -> tuple[Array, Array]:
    """For each component of a unit vector: the share to keep, and the variance of the error left in it."""
    m, energies = len(components), abs(components) ** 2
    ratio = spectrum.unselected / spectrum.unselected[:, None]
    not_weaker, not_stronger = _ALIKE * ratio >= 1, ratio <= _ALIKE
    error = _ERRORS / m

    variances = _source_profile(np.where(ratio < 1, np.minimum(1, _ALIKE * ratio), ratio)) + error
    # The log-likelihood of a unit vector whose components have these variances (complex angular Gaussian).
    evidence = -np.log(variances).sum(axis=-1) - m * np.log((1 / variances) @ energies)
    evidence += _MAIN_LOBE_PRIOR * np.log(not_stronger @ energies + 1e-12) - _ERROR_PRIOR * _ERRORS[..., 0]
    evidence += _steadiness(spectrum.probes.conj() @ (not_weaker * components / spectrum.powers).T)
    held = not_weaker @ energies
    evidence[..., held < min(trust, held.max())] = -np.inf

    likelihood = np.exp(evidence - evidence.max())
    best = likelihood.sum(axis=(0, 1)).argmax()
    posterior = likelihood[..., best, None, None] / likelihood[..., best].sum()
    source = _source_profile(ratio[best, None])
    kept = posterior * source / (source + error)
    return kept.sum(axis=(0, 1, 2)), (kept * error).sum(axis=(0, 1, 2))


def _source_profile(ratio: Array) -> Array:
    """A source's expected energy on eigenvalues `ratio` times its own, by first-order perturbation."""
    profile: Array = ratio**2 / ((ratio - 1) ** 2 + _OVERLAPS * ratio)
    return profile / profile.sum(axis=-1, keepdims=True)


def _steadiness(outputs: Array) -> Array:
    """Evidence, in nats, that each column of (snapshots, hypotheses) outputs is a single modulated signal.

    Noise and mixtures are near Gaussian, with a kurtosis of 2 +- 2 / sqrt(n); most signals are steadier.
    """
    power = abs(outputs) ** 2
    power = power / (power.sum(axis=0) + 1e-300)
    kurtosis = len(power) * (power**2).sum(axis=0)
    steadiness: Array = len(power) / 8 * np.clip(2 - kurtosis, 0, 1) ** 2
    return steadiness
