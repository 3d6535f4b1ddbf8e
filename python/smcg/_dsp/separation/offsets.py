"""The receivers' DC offsets, which look like a source at 0 Hz."""

from __future__ import annotations

import numpy as np

from ..._compute import statistics
from ..._support.types import Array
from ..._support.vectors import vdot
from .listing import transmitters
from .sources import principal_components, separate
from .training import TrainingSet

_FEWEST_SNIPPETS = 4
_WANDER = 0.1  # of its power, at most
_SAME_RESPONSE = 0.01  # of a response's energy


def dc_offset(training: TrainingSet) -> Array | None:
    """The constant part of each channel. None if there is none, or if sidebands show it to be a station's carrier."""
    means = training.snippets.mean(axis=2, dtype=complex)
    offset = means.mean(axis=0)
    power = vdot(offset, offset).real
    wander = (abs(means - offset) ** 2).sum(axis=1).mean()
    if len(means) < _FEWEST_SNIPPETS or not wander < _WANDER * power:
        return None
    rest = without_offset(training, offset)
    if not principal_components(rest.covariance, rest.samples)[2]:  # alone, it cannot be told from a bare carrier
        return None
    sources = separate(rest)
    for k in transmitters(sources) or [int(np.argmax(sources.powers))]:
        response = sources.responses[:, k]
        match = abs(vdot(offset, response)) ** 2 / (power * vdot(response, response).real)
        if 1 - match < _SAME_RESPONSE + wander / power and _straddles_0_hz(sources.outputs[:, k]):
            return None
    return offset


def _straddles_0_hz(y: Array) -> bool:
    """Whether the middle of its spectrum is nearer to 0 Hz than its width. y: (snippet, sample), of unit power."""
    turn = np.mean(y[:, 1:] * y[:, :-1].conj())
    return bool(abs(turn.imag) < max(1 - abs(turn), 0) ** 0.5 / 2)


def without_offset(training: TrainingSet, offset: Array) -> TrainingSet:
    column = offset.astype(np.complex64)[:, None]
    snippets, snapshots = training.snippets - column, training.snapshots - column
    return TrainingSet(snippets, snapshots, statistics.covariances(snippets).mean(axis=0), training.span)
