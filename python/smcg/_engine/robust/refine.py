"""Estimate a source's true steering vector from the nominal one and the covariance.

Spread the nominal vector's energy over the covariance's eigenvectors. A source puts its energy on the
eigenvalues near its own, a little on larger ones, and next to none on far smaller ones; array errors put
theirs everywhere alike. So: find the eigenvalue and the size of error that best explain the spread, and keep
of each component the part that the source accounts for.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._support.types import Array
from .steady import polish, steadiness

# The hypotheses. Axes throughout: (overlap, error, the source's eigenvalue, eigenvalue).
_OVERLAPS = np.array([0.02, 0.1, 0.5])[:, None, None, None]  # squared correlation with other sources
_ERRORS = np.array([1e-5, 1e-4, 1e-3, 4e-3, 0.015, 0.05, 0.15, 0.4, 1.0])[:, None, None]  # over the source's energy
_ERROR_PRIOR, _OVERLAP_PRIOR = 3.0, 12.0  # nats per unit
_USUAL_ERROR = 0.015  # about 5 degrees and 0.5 dB a channel
_MAIN_LOBE_PRIOR = 4.0  # how unlikely it is that stronger sources hold most of the nominal vector
_MOST_STEADINESS = 16.0  # nats; a steady jammer must not outweigh a good fit to the nominal vector
_STRONGER = 6.0  # eigenvalue ratio from which another source counts as stronger
_ABOVE_NOISE = 3.0  # times the smallest eigenvalue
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
    doubt = np.zeros(len(components))
    if trust < 1 and energy > 0:
        kept, doubt = _shares(components / np.sqrt(energy), spectrum, trust)
        components = kept * components
        polished = _polished(components, spectrum)
        if polished is not None:
            components, doubt = polished, 0 * doubt
    power = 1 / max((abs(components) ** 2 / spectrum.powers).sum(), 1e-300)
    return Refined(spectrum.directions @ components, doubt * energy, power)


def _polished(components: Array, spectrum: Spectrum) -> Array | None:
    powers, sources = spectrum.powers, spectrum.powers > _ABOVE_NOISE * spectrum.powers[0]
    amounts = polish(
        spectrum.probes @ (components.conj() / powers), spectrum.probes[:, sources] / powers[sources] ** 0.5
    )
    if amounts is None:
        return None
    polished = components.copy()
    polished[sources] += amounts.conj() * powers[sources] ** 0.5
    return polished


def _shares(components: Array, spectrum: Spectrum, trust: float) -> tuple[Array, Array]:
    """For each component of a unit vector: the share to keep, and the variance of the error left in it."""
    m, energies = len(components), abs(components) ** 2
    ratio = spectrum.unselected / spectrum.unselected[:, None]
    not_weaker, not_stronger = _ALIKE * ratio >= 1, 1 / (1 + (ratio / _STRONGER) ** 2)
    error = _ERRORS / m

    variances = _source_profile(np.where(ratio < 1, np.minimum(1, _ALIKE * ratio), ratio)) + error
    # The log-likelihood of a unit vector whose components have these variances (complex angular Gaussian).
    evidence = -np.log(variances).sum(axis=-1) - m * np.log((1 / variances) @ energies)
    evidence += _MAIN_LOBE_PRIOR * np.log(not_stronger @ energies + 1e-12) - _ERROR_PRIOR * _ERRORS[..., 0]
    outputs = (spectrum.probes * components.conj() / spectrum.powers).T  # what each component adds to the output
    evidence += np.minimum(steadiness(not_weaker @ outputs), _MOST_STEADINESS)
    held = not_weaker @ energies
    evidence[..., held < np.minimum(trust, held.max())] = -np.inf
    best = np.exp(evidence - evidence.max()).sum(axis=(0, 1)).argmax()

    source = _source_profile(ratio[best, None])
    kept = source / (source + error)
    is_strongest = ratio[best].max() <= 1
    fit = _wary_fit(source + error, energies) if is_strongest else evidence[..., best, None]
    steady = steadiness(kept.reshape(-1, m) @ outputs).reshape(fit.shape)
    # A steady output says which shares are right, not that the array is worse than its fit shows.
    doubt = np.minimum(_mean(kept * error, fit), _mean(kept * error, fit + steady))
    return _mean(kept, fit + steady), doubt


def _wary_fit(variances: Array, energies: Array) -> Array:
    """The evidence for the strongest source of all, where a matched beam is safe and a kept error is costly.

    R^-1 magnifies whatever is kept along a weaker source. So the variances are taken at face value, not up to a
    factor, and neither a near-perfect array nor a jammer in the main lobe is believed without good cause.
    """
    variances = variances / variances.sum(axis=-1, keepdims=True)
    prior = 0.5 * np.log(np.minimum(_ERRORS, _USUAL_ERROR)) - _ERROR_PRIOR * _ERRORS - _OVERLAP_PRIOR * _OVERLAPS
    return prior[..., 0] - np.log(variances).sum(axis=-1) - (1 / variances) @ energies


def _mean(values: Array, evidence: Array) -> Array:
    """The posterior mean over hypotheses, which are all axes but the last."""
    posterior = np.exp(evidence - evidence.max()).ravel()
    return posterior @ values.reshape(len(posterior), -1) / posterior.sum()


def _source_profile(ratio: Array) -> Array:
    """A source's expected energy on eigenvalues `ratio` times its own, by first-order perturbation."""
    profile: Array = ratio**2 / ((ratio - 1) ** 2 + _OVERLAPS * ratio)
    return profile / profile.sum(axis=-1, keepdims=True)
