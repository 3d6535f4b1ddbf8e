"""The bands in which the noise canceller keeps a station, and their weights.

A band's own weights would cancel it. The noise's response changes little from band to band, so its neighbours' serve.
"""

from __future__ import annotations

import numpy as np

from ...._support.types import Array
from ..selection.canceller import CLEAR_DB, Decision, primary_ratio_db
from .design import Components

_RISE = 2.0  # over the usual band


def kept_bands(c: Components, levels: Array, w: Array, decision: Decision, keep_db: float | None) -> Array:
    """A mask. w are the weights that cancel everything."""
    powers = (abs(c.responses * levels[:, None]) ** 2).sum(axis=2)
    outputs, least_db = c.output_powers(w), CLEAR_DB if keep_db is None else keep_db
    if decision.noise is not None:  # a higher gain is no better hearing
        powers = powers / np.minimum(decision.noise, 1)
    # What a band holds beyond the usual. A jammer's echoes make it uneven too, but it is cancelled as deeply there.
    excess = np.maximum(powers - np.median(powers, axis=0), 0)
    has_risen, is_left = powers > _RISE * np.median(powers, axis=0), outputs > _RISE * np.median(outputs)
    kept = has_risen[:, 0] & is_left & (primary_ratio_db(excess.T) > least_db)
    if decision.kept:  # that station may be under the noise, or fill most of the band
        kept |= is_left & ~has_risen[:, 1:].any(axis=1)
        kept |= (c.heard > 0) & (primary_ratio_db(powers.T) > least_db)
    return kept | np.roll(kept, 1) | np.roll(kept, -1)  # the window spreads it


def bridged(c: Components, w: Array, kept: Array, narrow: Array | None) -> Array:
    """w, with others in the `kept` bands. `narrow` are the narrowband weights, if they keep a station too."""
    if kept.all():
        return w if narrow is None else np.tile(narrow, (len(w), 1))
    bands, free = np.arange(len(w)), np.flatnonzero(~kept)
    bridged = np.transpose([np.interp(bands, free, channel[free], period=len(w)) for channel in w.T])
    if narrow is not None:  # neither cancels the station, so the quieter is the better
        both = np.array([bridged, np.broadcast_to(narrow, w.shape)])
        leaks = [c.output_powers(each) for each in both]
        bridged = both[np.argmin(leaks, axis=0), bands]
    return np.where(kept[:, None], bridged, w)
