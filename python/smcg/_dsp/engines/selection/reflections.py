"""Indoors, no source is a plane wave from the look direction. The one that is most like it is kept all the same,
unless it is clearly from elsewhere: a missed null costs nothing that delay-and-sum gave, and a wrong one the station.
"""

from __future__ import annotations

import numpy as np

from ...._support.types import Array
from ...._support.vectors import vdot
from ...separation import Separation, transmitters
from ..settings import RobustSettings
from .choice import Choice, chosen, is_residue, nearest

_PLANE, _SURELY_PLANE = 0.95, 0.985  # the evenness that gains leave which differ by 2 dB and by 1 dB rms
_SIDELOBE, _OWN_FILTER = 0.075, 0.25  # matches: the most in a line's sidelobes; and from where it gets its own filter
_FEWEST_SAMPLES = 2048  # in so few, a weak source's response is uneven by chance
_MIXED = 0.1  # of a response's energy, that may be another's


def most_alike(steering: Array, sources: Separation, trust: float) -> Choice:
    """nearest(), or else the best match. A `trust` over the usual, or a measured steering vector, rules that out."""
    choice = nearest(steering, sources, trust)
    if trust > RobustSettings.trust or _evenness(steering) < _PLANE:
        return choice
    choice = choice if choice.source is not None else _best_match(steering, sources, trust) or choice
    if choice.source is None:
        return choice
    # Reflections come and go. With no other source, nothing can draw a tracker away.
    response = sources.responses[:, choice.source]
    match = abs(vdot(steering, response)) ** 2 / (vdot(steering, steering) * vdot(response, response)).real
    is_uneven = sources.training.samples > _FEWEST_SAMPLES and _evenness(response) < _SURELY_PLANE
    is_alone = is_uneven and len(transmitters(sources)) == 1
    return choice._replace(least_match=0 if is_alone else match / 2)


def _best_match(steering: Array, sources: Separation, trust: float) -> Choice | None:
    a = steering / np.linalg.norm(steering)
    matches = abs(a.conj() @ sources.responses) ** 2 / (abs(sources.responses) ** 2).sum(axis=0)
    residues = is_residue(a, sources, trust)
    candidates = [k for k in transmitters(sources) if not residues[k]]
    if not candidates or _is_elsewhere(k := max(candidates, key=matches.item), a, sources, candidates):
        return None
    # The less it matches, the nearer its gain is to delay-and-sum's. A plane wave may be a jammer at the beam's edge.
    fading = (_OWN_FILTER, RobustSettings.trust) if _evenness(sources.responses[:, k]) > _PLANE else (0, _OWN_FILTER)
    own, share = chosen(k, steering, sources, trust), np.interp(matches[k], fading, (0, 1))
    if share == 1:
        return own
    w = share * own.w / vdot(a, own.w) + (1 - share) * _as_delay_and_sum(k, a, sources)
    return own._replace(w=w, is_blend=True)


def _evenness(response: Array) -> float:
    """The best match of any plane wave's phases, which is 1 if all elements hear it equally."""
    return float(abs(response).mean() ** 2 / (abs(response) ** 2).mean())


def _is_elsewhere(k: int, a: Array, sources: Separation, candidates: list[int]) -> bool:
    """Whether it is a plane wave outside the main lobe. Sources that are not told apart are judged by their span."""
    shares = sources.doubt * sources.powers / sources.powers[:, None]
    mixed = [j for j in candidates if max(shares[k, j], shares[j, k]) > _MIXED]
    response, span = sources.responses[:, k], np.linalg.qr(sources.responses[:, mixed])[0]
    match = np.linalg.norm(a.conj() @ span) ** 2
    if len(mixed) > 1:
        return bool(match < len(mixed) * _SIDELOBE)
    if match < _SIDELOBE * min(len(candidates), 2):  # the edge of the beam is only for one that is alone
        return _evenness(response) > _PLANE
    # In the main lobe of a line or a circle, the phase gains under a turn on the aim's, and does so in small steps.
    turns = np.unwrap(np.angle(response * a.conj())) / (2 * np.pi)
    is_outside = np.ptp(turns) > 1 - 1 / len(a) or abs(np.diff(turns)).max() > 1 / min(len(a), 3)
    return _evenness(response) > _SURELY_PLANE and is_outside


def _as_delay_and_sum(k: int, a: Array, sources: Separation) -> Array:
    """The least output with delay-and-sum's gain on both the look direction and source k. Equation (20)."""
    constraints = sources.filters @ np.column_stack([a, sources.responses[:, k]])
    gains = np.array([1, vdot(sources.responses[:, k], a)])
    return sources.filters.conj().T @ np.linalg.lstsq(constraints.conj().T, gains, rcond=None)[0]
