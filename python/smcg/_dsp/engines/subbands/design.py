"""Each band's weights, from its covariance and from what all the bands say together about the wanted source.

Arrays have the band as their first axis, and hold the live channels only, each over its level.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._support.types import Array
from ...separation import principal_components

_LEAST_ERROR = 0.003  # of a response's energy; receivers' filters differ by about this
_HEADROOM = 10.0  # over the power that the narrowband weights pass, which the wanted source cannot exceed
_FITS = 2
_SIZES = np.linspace(0, 1, 6)  # of the error, on a logarithmic scale


class Components(NamedTuple):
    """The principal components of each band, strongest first."""

    powers: Array
    directions: Array  # (band, channel, component)
    heard: Array  # how many stand above the noise
    frames: Array

    @classmethod
    def of(cls, covariances: Array, frames: Array) -> Components:
        return cls(*principal_components(covariances, frames), frames)

    @property
    def responses(self) -> Array:
        return self.directions * np.sqrt(self.powers)[:, None]

    def along(self, vectors: Array) -> Array:
        """Each band's vector, in that band's components."""
        return (vectors[:, None].conj() @ self.directions)[:, 0].conj()

    def output_powers(self, w: Array) -> Array:
        return (self.powers * abs(self.along(w)) ** 2).sum(axis=1)


class Target(NamedTuple):
    """The wanted source."""

    response: Array
    tolerance: float  # the share of that response's energy that may be error
    narrow: Array  # the narrowband weights, the same in every band
    is_separated: bool = False  # whether both come from a separation that fits the scene


def weights(c: Components, target: Target) -> Array:
    """With unit gain for the target: the narrowband weights, and each band's own as far as they are clearly better.

    Equation (33).
    """
    own, narrow = own_weights(c, target), unit_gain(target.narrow, target.response)
    lowest = c.output_powers(own)
    # James and Stein's shrinkage. By chance alone the drop in power is about one frame's worth for each null.
    drop = c.frames * (c.output_powers(narrow) / lowest - 1)
    drop = drop if target.is_separated else abs(drop)  # weights that pass even less may be cancelling the signal
    share = 1 - 2 * (c.heard + 1) / np.maximum(drop, 2 * (c.heard + 1))
    # A small error in the response can hide the noise that a null too many costs.
    faint = np.mean(
        c.powers, axis=1, where=c.powers <= np.maximum(lowest / energies(own) / 2, c.powers[:, -1])[:, None]
    )
    share[c.powers[:, -1] * energies(narrow) > 2 * faint * energies(own)] = 1
    return np.where(np.isfinite(drop)[:, None], narrow + share[:, None] * (own - narrow), own)


def own_weights(c: Components, target: Target) -> Array:
    """R^-1 h, without the part of h that is error: the eigenspace beamformer (Chang and Yeh 1992), made gradual.

    Equation (32).
    """
    kept = belief(c, target, doubts_noise=True).shares * c.along(target.response) / c.powers
    return unit_gain((c.directions @ kept[..., None])[..., 0], target.response)


def energies(vectors: Array) -> Array:
    return (abs(vectors) ** 2).sum(axis=1)


def unit_gain(w: Array, response: Array) -> Array:
    return w / (response.conj() * w).sum(axis=1, keepdims=True)


class Belief(NamedTuple):
    shares: Array  # how much of the response along each component is real
    clarity: Array  # how clearly each band holds the source, from 0 to 1
    error: float  # the usual share of the response's energy that is error

    @property
    def is_clear(self) -> bool:
        """Whether some band holds the source well above the noise."""
        return bool(self.clarity.max() > 0.5)


def belief(c: Components, target: Target, doubts_noise: bool = False) -> Belief:
    """The true response reaches into a component weaker than the source's only as the ratio of their powers.

    With `doubts_noise`, a weakest component that stands alone is taken for a source.
    """
    own, error = _own_components(c, target)
    shows_noise = (c.heard < c.powers.shape[1] - 1) | (not doubts_noise)
    bands, present, excess = np.arange(len(own)), own < c.heard, c.powers - (shows_noise * c.powers[:, -1])[:, None]
    ratios = excess / np.where(present, excess[bands, own], np.inf)[:, None]
    shares = np.where(present[:, None], ratios**2 / (ratios**2 + error), 1)
    return Belief(shares, present * (excess / c.powers)[bands, own] ** 2, error)


def _own_components(c: Components, target: Target) -> tuple[Array, float]:
    """Which component is most likely the source's in each band; the last stands for none. And the likeliest error.

    If it is component i, the response overlaps the stronger ones at random, and the weaker ones only by its error.
    All bands share the odds on the size of that error, which one step of expectation-maximisation finds.
    """
    h, m = target.response, c.powers.shape[1]
    energy, index = energies(h)[:, None], np.arange(m)
    own = abs(c.along(h)) ** 2 / energy
    stronger = np.cumsum(own, axis=1) - own
    weaker = np.maximum(1 - stronger - own, 0)
    passed = c.output_powers(unit_gain(target.narrow, h))[:, None] * energy
    allowed = (index < c.heard[:, None]) & (weaker < target.tolerance) & ~(c.powers > _HEADROOM * passed)
    variances = (_LEAST_ERROR / 10 * (10 * max(target.tolerance / _LEAST_ERROR, 1)) ** _SIZES)[:, None, None] / m
    density = index * np.log(m) - m * stronger - own - (m - 1 - index) * np.log(variances) - weaker / variances
    density = np.where(allowed, density, -np.inf).astype(np.float32)  # (error, band, component)
    density[..., -1] = m * np.log(m) - m
    odds = np.exp(density - density.max(axis=(0, 2), keepdims=True))
    usual = (odds[..., :-1] / odds.sum(axis=(0, 2), keepdims=True)).sum(axis=(1, 2)) + 1 / len(odds)
    return np.einsum("e,eki->ki", usual, odds).argmax(axis=1), max(m * variances[usual.argmax(), 0, 0], _LEAST_ERROR)


def fitted(c: Components, target: Target) -> Target:
    """The target with one gain for each channel put right, by all the bands together. That keeps its own gain flat.

    The gains are those that leave least of the response where it is not believed, as in weighted subspace fitting.
    """
    told, m = target.response, target.response.shape[1]
    unit, changes = told / np.linalg.norm(told, axis=1, keepdims=True), np.eye(m) - 1 / m
    for _ in range(_FITS):
        shares, clarity, error = belief(c, target)
        if not clarity.any():
            break
        # A row times the gains is the response along one component of one band, where that is not believed.
        weights = np.sqrt((1 - shares) * (clarity / clarity.sum())[:, None])
        rows = (weights[..., None] * adjoint(c.directions) * unit[:, None]).reshape(-1, m)
        misfit, stiffness = changes @ rows.conj().T @ rows, 3 * error / m
        gains = 1 - np.linalg.solve(misfit @ changes + stiffness * np.eye(m), misfit.sum(axis=1))
        target = target._replace(response=told * gains)
    return target


def constrained(c: Components, w: Array, vectors: Array, gains: Array) -> Array:
    """The weights whose output differs least from that of w, with w^H vectors[..., j] = gains[j]."""
    whitened = adjoint(c.directions) @ vectors / np.sqrt(c.powers)[..., None]
    lengths = np.linalg.norm(whitened, axis=1, keepdims=True) + 1e-100
    missing = (gains.conj()[:, None] - np.einsum("bmj,bm->bj", vectors.conj(), w)[..., None]) / adjoint(lengths)
    change = np.linalg.pinv(adjoint(whitened / lengths), 1e-7) @ missing
    return w + (c.directions @ (change / np.sqrt(c.powers)[..., None]))[..., 0]


def adjoint(A: Array) -> Array:
    return A.conj().swapaxes(-1, -2)
