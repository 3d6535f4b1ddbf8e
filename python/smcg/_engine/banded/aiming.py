"""What the narrowband mode knows, put to the bands' use: which source is wanted, and whether bands are needed."""

from __future__ import annotations

import numpy as np

from ..._separation import SAME_SIGNAL
from ..._support.types import Array
from ..robust.mode import Robust
from . import design
from .design import Components, Target
from .history import cells_of, products_of

_ADEQUATE = 1.1  # the narrowband weights' output over the bands', up to which they fit the scene
_SAME_SOURCE = 0.9  # squared correlation
_ROUGHER = 3.0  # times the error that the bands' own fit leaves
_TRIAL_BANDS = 32


def levels_of(scout: Robust) -> Array:
    return np.ones(scout.live.sum()) if scout.sources is None else scout.sources.levels


def tolerance_of(scout: Robust) -> float:
    """A band has no cue but the response, so it forgives half of what the separation does."""
    return 0.0 if scout.listen == "main" else (1 - scout.settings.trust) / 2


def target(scout: Robust, c: Components, told: Array, levels: Array) -> Target:
    """The wanted source as the separation has it, if one set of weights fits the scene; or else as the bands do.

    `told` is its response as far as known: (band, live channel).
    """
    narrow = scout.weights[scout.live] * levels
    own = Target(told / levels, tolerance_of(scout), narrow)
    if scout.listen != "angle":  # the response is exact, or the separation's already
        return own._replace(is_separated=True)
    own = design.fitted(c, own)
    if not (own.tolerance and scout.sources and scout.wanted is not None and told[0].all()):
        return own
    heard = own._replace(response=told * (scout.response / told[0]) / levels, is_separated=True)
    by_bands, by_scout = design.belief(c, own), design.belief(c, heard)
    is_another = _match(own.response[0], heard.response[0]) < _SAME_SOURCE
    if by_bands.is_clear and (is_another or by_scout.error > _ROUGHER * by_bands.error):
        return own
    is_spread = scout.sources.coherence[scout.wanted].max() > SAME_SIGNAL
    return own if is_spread or _advantage(c, heard) > _ADEQUATE else heard


def advantage_of_bands(scout: Robust) -> float:
    """How many times less power the last review's snippets would leave with weights for each band."""
    assert scout.sources is not None
    cells, levels = cells_of(scout.sources.evidence.snippets, _TRIAL_BANDS), levels_of(scout)
    if not cells.size:
        return 1.0
    frames = np.full(len(cells), cells.shape[1])
    c = Components.of(products_of(cells) / (cells.shape[1] * np.outer(levels, levels)), frames)
    return _advantage(c, target(scout, c, np.tile(scout.look.steering[scout.live], (len(cells), 1)), levels))


def _advantage(c: Components, wanted: Target) -> float:
    narrow, own = design.unit_gain(wanted.narrow, wanted.response), design.own_weights(c, wanted)
    return float(c.output_powers(narrow).sum() / c.output_powers(own).sum())


def _match(a: Array, b: Array) -> float:
    return float(abs(np.vdot(a, b)) ** 2 / (np.vdot(a, a) * np.vdot(b, b)).real)
