"""Which source is the wanted one, and the weights that listen to it.

The steering vector is the wanted source's response plus an error of unknown size, and the separation's estimate of
that response has errors of known sizes. Taking both as Gaussian gives each source a likelihood, and says how far to
correct its filter by the steering vector: not at all where the separation is sure, and fully where it is not.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._support.types import Array
from ...._support.vectors import vdot
from ...separation import SAME_SIGNAL, Separation, spread_of
from ..constraints import Aim

_ERRORS = np.geomspace(1e-4, 1, 9)  # of the steering vector, over the response's energy; all equally likely
_EXACT = 1 - 10 * _ERRORS[0]  # the match that full trust asks for
_STRONGEST_ECHO = 30.0  # times the direct path's power


class Choice(NamedTuple):
    w: Array  # up to a factor
    source: int | None  # None if it is not heard
    response: Array  # likewise up to a factor
    combines: bool = False  # it is tracked for the most signal, and not for the least output
    is_blend: bool = False  # w is partly delay-and-sum's, and must not be sharpened into the source's own filter
    least_match: float = 1.0  # with the steering vector, down to which a tracker stays with it whatever the trust


def nearest(steering: Array, sources: Separation, trust: float, barred: Array | bool = False) -> Choice:
    """The source that `steering` points at, if any but the `barred` ones matches it as well as `trust` asks."""
    A, a = sources.balanced, steering / sources.levels
    a = a / np.linalg.norm(a)
    if sources.heard:
        likelihood, pulls = _fit(a, sources)
        responses = (sources.doubt[: sources.heard] * pulls) @ A.T
        near = _passes(a, responses, sources, trust) & np.logical_not(barred) & ~is_residue(a, sources, trust)
        if near.any():
            # Doubt lets a weak source borrow a stronger one's direction, so it must have some match of its own.
            own = (abs(a.conj() @ A) ** 2 / sources.powers)[: sources.heard]
            k = int(np.argmax(near * (likelihood * own + 1e-300)))
            return _choice_of(k, pulls, a, sources, trust)
    # R^-1 a. What is too weak to be heard cannot be cancelled.
    return Choice(sources.filters.conj().T @ (sources.filters @ steering), None, steering)


def chosen(k: int, steering: Array, sources: Separation, trust: float) -> Choice:
    """Source k, however ill it matches."""
    a = steering / sources.levels
    a = a / np.linalg.norm(a)
    return _choice_of(k, _fit(a, sources)[1], a, sources, trust)


def _choice_of(k: int, pulls: Array, a: Array, sources: Separation, trust: float) -> Choice:
    mix = _with_echoes(k, sources.coupling[k] * pulls[k], a, sources, trust)
    return Choice(sources.filters.conj().T @ mix, k, sources.responses @ (sources.doubt[k] * pulls[k]))


def within_constraints(sources: Separation, aim: Aim, wanted: Array, trust: float) -> Array:
    """From the `wanted` source's weights on the live channels, to ones that meet all constraints, up to a factor."""
    live = aim.channels.T
    each = [wanted, *(nearest(live @ vector, sources, trust).w for vector, _ in aim.passed[1:])]
    w = sum(np.conj(gain) * w / vdot(live @ vector, w) for w, (vector, gain) in zip(each, aim.passed, strict=True))
    if aim.basis is aim.channels:
        return aim.channels @ w
    # The allowed weights whose output differs least from that.
    to_outputs = sources.responses.conj().T
    return aim.basis @ np.linalg.lstsq(to_outputs @ live @ aim.basis, to_outputs @ w, rcond=1e-12)[0]


def _fit(a: Array, sources: Separation) -> tuple[Array, Array]:
    """For each source: how likely it makes `a`, and A^H C^-1 a, where C is the covariance of `a` if it is that one.

    Equation (19).
    """
    spreads, eigenvectors = sources.uncertainty(np.arange(sources.heard))
    along = a @ eigenvectors.conj()
    variances = spreads[:, None] + _ERRORS[:, None] / len(a)  # (source, error, axis)
    density = -(np.log(variances) + abs(along[:, None]) ** 2 / variances).sum(axis=2)
    density = np.exp(density - density.max()) + 1e-300
    likelihood = density.sum(axis=1)
    precisions = ((density / likelihood[:, None])[..., None] / variances).sum(axis=1)
    return likelihood, np.einsum("kij,kj->ki", eigenvectors, precisions * along) @ sources.balanced.conj()


def _passes(a: Array, responses: Array, sources: Separation, trust: float) -> Array:
    """In a near miss, the part of `a` that lies along stronger sources is not held against a source."""
    match, powers = abs(responses @ a.conj()) ** 2 / (abs(responses) ** 2).sum(axis=1), sources.powers
    for k in np.flatnonzero((trust / 2 < match) & (match < trust) & (trust < _EXACT)):
        with_stronger = np.column_stack([responses[k], sources.balanced[:, powers > powers[k]]])
        match[k] = np.linalg.norm(a.conj() @ np.linalg.qr(with_stronger)[0]) ** 2
    return match >= min(trust, _EXACT)


def is_residue(a: Array, sources: Separation, trust: float) -> Array:
    """A jammer whose response varies over the band leaves weaker copies of itself, which point anywhere.

    So does a signal with a strong echo, but then all its copies together explain `a` almost wholly.
    """
    is_copy, powers = sources.coherence[: sources.heard] > SAME_SIGNAL, sources.powers
    residues = np.asarray((is_copy & (powers > powers[: sources.heard, None])).any(axis=1))
    for k in np.flatnonzero(residues):
        copies = sources.balanced[:, [k, *np.flatnonzero(is_copy[k] & (_STRONGEST_ECHO * powers > powers[k]))]]
        residues[k] = np.linalg.norm(a.conj() @ np.linalg.qr(copies)[0]) ** 2 < (3 + trust) / 4
    return residues


def _with_echoes(k: int, mix: Array, a: Array, sources: Separation, trust: float) -> Array:
    """Nulling what is coherent with a signal distorts it, so its echoes get the gain that delay-and-sum gives them.

    That is unless its envelope is steadier without them. Far steadier, if they are weak: cancelling AM steadies it too.
    """
    # Beside a far stronger copy from elsewhere, output k is what a null leaves of a jammer that varies over the band.
    plain, powers = sources.balanced.conj().T @ a, sources.powers
    gain = vdot(mix, sources.filters @ (a * sources.levels))
    own = min(powers[k], vdot(mix, mix).real / abs(gain) ** 2)  # such a jammer inflates the first
    is_jammer = (powers > _STRONGEST_ECHO * own) & (abs(plain) ** 2 < trust * powers)
    copies_another = (sources.coherence > SAME_SIGNAL) & (powers > powers[:, None]) & (np.arange(len(powers)) != k)
    is_jammer[: sources.heard] |= is_residue(a, sources, trust) & copies_another[: sources.heard].any(axis=1)
    echoes = (sources.coherence[k] > SAME_SIGNAL) & ~is_jammer
    if not echoes.any():
        return mix
    with_them = np.where(echoes, plain * mix[k] / plain[k], mix)
    spreads = [spread_of(sources.output_powers(sources.filters.conj().T @ each)) for each in (mix, with_them)]
    are_weak = powers[k] > powers[echoes].max()
    # Noise has a spread of 1, and is steadier than speech.
    return mix if spreads[0] < (0.3 if are_weak else 0.85) * min(spreads[1], 1) else with_them
