"""Whether fixed weights fit the stored samples, or the scene moved while they were taken.

Where a source moves, it leaks into the wanted output with another factor in each snippet. Narrow signals also correlate
within a snippet, by chance. A permutation test tells the two apart: chance works as well between different snippets.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._support.types import Array
from ...._support.vectors import vdot
from ...separation import Separation
from ..frames import DETECTOR_FRAME
from .blocking_matrix import BlockingMatrix

_FEWEST_SNIPPETS = 6
_SIGNIFICANT = 4.0  # standard errors
_NEGLIGIBLE = 0.005  # of the output's power; a tracker's own scatter would cost as much
_SMALL = 0.1  # likewise
_AUDIBLE, _NULLED_DEEPLY = 4.0, 10.0  # times the noise; times the wanted signal
_STALE = 0.05  # of the noise; in a still scene two outputs differ by about a fifth of that
_UNEVEN = 0.3  # a leak that comes and goes makes the output's power vary by at least this share of its own


class Fit(NamedTuple):
    is_moving: bool  # beyond doubt
    is_close: bool  # fixed weights come close, whether the scene moves or not
    chances: Array  # for each output, the share of the first that it explains within a snippet by chance


def fit_of(bank: BlockingMatrix, was_moving: bool, has_held: bool) -> Fit:
    """Weights that have long held meet the test again and again, so a slight movement must be twice as sure then."""
    count, outputs, length = bank.outputs.shape
    # If the buffer has kept few snippets, the scene has changed too lately for them to vouch for anything.
    if count < _FEWEST_SNIPPETS * (1 + was_moving):
        return Fit(was_moving, not was_moving, np.ones(outputs))
    energies, beside = DETECTOR_FRAME * bank.powers.sum(axis=2), (np.arange(count)[:, None] + [0, 1, -1]) % count
    energy = energies[:, 0] + 1e-30
    # What each output explains of the wanted one's energy: in its own snippet, in the next, and in the one before.
    # A quiet output counts at its mean power, or its trace of the wanted signal would seem a leak.
    products = bank.outputs[:, 0].conj()[beside] @ bank.outputs.swapaxes(1, 2)
    explained = abs(products).astype(float) ** 2 / np.maximum(energies, length)[:, None]
    each, by_chance = explained[:, 0], (explained[beside[:, 2], 1] + explained[beside[:, 1], 2]) / 2
    usable = (np.arange(outputs) > 0) / (1 + bank.loadings)
    real, chance = (shares @ (usable * bank.is_other) for shares in (each, by_chance))
    lead = np.sqrt(real / energy) - np.sqrt(chance / energy)
    cross_correlation = (each @ usable).mean()
    is_small = count >= 2 * _FEWEST_SNIPPETS and cross_correlation < _SMALL * energy.mean()
    is_even = count >= 4 * _FEWEST_SNIPPETS and energy.std() < _UNEVEN * cross_correlation
    is_close = bool(is_small or is_even)
    is_sure = lead.mean() * np.sqrt(count - 1) > (2 if has_held and is_close else 1) * _SIGNIFICANT * lead.std()
    return Fit(
        bool(is_sure and (real - chance).sum() > _NEGLIGIBLE * energy.sum()),
        is_close,
        np.where(bank.is_other, by_chance.sum(axis=0) / energy.sum(), 1),
    )


def outdoes_tracker(sources: Separation, wanted: int | None, w: Array, earlier: Array) -> bool:
    """Whether the scene has drifted from the `earlier` weights to w, under a jammer that the tracker nulls only partly.

    Its loading is nearly as loud as the wanted signal, so a deep null takes a far stronger jammer.
    """
    if wanted is None:
        return False
    others, noise = np.delete(sources.powers, wanted), sources.powers.min()
    is_weak = (others > _AUDIBLE * noise) & (others < _NULLED_DEEPLY * sources.powers[wanted])
    now, then = w.conj() @ sources.responses, earlier.conj() @ sources.responses
    unshared = vdot(now, now).real - abs(vdot(now, then)) ** 2 / vdot(then, then).real
    return bool(is_weak.any() and unshared > _STALE * noise * np.linalg.norm(w * sources.levels) ** 2)
