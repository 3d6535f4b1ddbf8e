"""From the separated sources to the weights, and to the filters that watch over them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._compute.statistics import run_powers
from ..._separation import Separation
from ..._support.types import Array
from ..constraints import Aim
from .choice import nearest
from .frames import PROBE
from .nulling import LOADING

_COHERENT = 0.3  # correlation
_SAME_OUTPUT = 0.95  # squared correlation
_ECHO = 0.7  # coherence
_AUDIBLE = 4.0  # times the noise
_STALE = 0.05  # of the noise; in a still scene two reviews' outputs differ by about a fifth of that
_NULLED_DEEPLY = 10.0  # times the wanted signal's power, most of which the tracker's loading has


def best_weights(sources: Separation, aim: Aim, wanted: Array, trust: float) -> Array:
    """From the `wanted` source's weights on the live channels, to ones that meet all constraints, up to a factor."""
    live = aim.channels.T
    each = [wanted, *(nearest(live @ vector, sources, trust).w for vector, _ in aim.passed[1:])]
    w = sum(np.conj(gain) * w / np.vdot(live @ vector, w) for w, (vector, gain) in zip(each, aim.passed, strict=True))
    if aim.allowed is aim.channels:
        return aim.channels @ w
    # The allowed weights whose output differs least from that.
    to_outputs = sources.responses.conj().T
    return aim.allowed @ np.linalg.lstsq(to_outputs @ live @ aim.allowed, to_outputs @ w, rcond=1e-12)[0]


class Bank(NamedTuple):
    """Filters for the wanted source and then for all else. In the store, the others are uncorrelated with the first."""

    filters: Array  # (output, live channel), as weights
    outputs: Array  # (snippet, output, sample), of unit power
    powers: Array  # (snippet, output, probe): their means over the length of a probe
    peaks: Array  # each output's highest power
    loadings: Array  # what the tracker's loading adds to each output's power; a weaker one cannot leak much
    is_other: Array  # which are not the wanted source, or its echo


def filter_bank(sources: Separation, w: Array) -> Bank:
    """A Householder reflection turns the separation's outputs, so each of the others stays near to one source."""
    mix = sources.responses.conj().T @ w
    mix /= np.sqrt(np.vdot(mix, mix).real)
    if not np.isfinite(mix).all():
        raise np.linalg.LinAlgError("the weights pass nothing")
    k, normal = int(abs(mix).argmax()), mix.copy()
    normal[k] += mix[k] / abs(mix[k])
    turn = np.eye(len(mix)) - normal[:, None] * normal.conj() / (1 + abs(mix[k]))
    is_other = sources.coherence[k] < _ECHO
    turn[:, k], is_other[k] = turn[:, 0], is_other[0]
    turn[:, 0], is_other[0] = mix, False
    filters = turn.T @ sources.filters.conj()
    products = filters @ (sources.evidence.covariance @ filters[0]).conj()
    is_other &= abs(products) < _COHERENT * abs(products[0])
    filters -= (products / products[0] * is_other)[:, None] * filters[0]
    outputs = filters.conj().astype(np.complex64) @ sources.evidence.snippets
    noise_gains = abs(filters) ** 2 @ sources.levels**2
    powers, peaks = run_powers(outputs, min(PROBE, outputs.shape[2]))
    return Bank(filters, outputs, powers, peaks, LOADING * noise_gains / noise_gains[0], is_other)


def agree(sources: Separation, w: Array, earlier: Array) -> bool:
    """Whether earlier weights give much the same output as w, but for a factor."""
    return _unshared(sources, w, earlier) < 1 - _SAME_OUTPUT


def outdoes_tracker(sources: Separation, wanted: int | None, w: Array, earlier: Array) -> bool:
    """Whether the scene has drifted from the earlier weights, under a jammer that the tracker cannot null deeply."""
    if wanted is None:
        return False
    others, noise = np.delete(sources.powers, wanted), sources.powers.min()
    is_weak = (others > _AUDIBLE * noise) & (others < _NULLED_DEEPLY * sources.powers[wanted])
    noise_share = noise * (np.linalg.norm(w * sources.levels) / np.linalg.norm(w.conj() @ sources.responses)) ** 2
    return bool(is_weak.any() and _unshared(sources, w, earlier) > _STALE * noise_share)


def _unshared(sources: Separation, w: Array, earlier: Array) -> float:
    """The share of one output's power that is not in the other."""
    now, then = w.conj() @ sources.responses, earlier.conj() @ sources.responses
    return float(1 - abs(np.vdot(now, then)) ** 2 / (np.vdot(now, now).real * np.vdot(then, then).real))
