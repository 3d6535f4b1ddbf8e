"""A training set from a whole recording, in bounded memory."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..._support.types import Array
from .training import TrainingSet

_SNIPPET, _REGULAR, _RARE, _SNAPSHOTS = 256, 256, 64, 16_384


def sample(pieces: Iterable[Array], length: int) -> tuple[TrainingSet, Array]:
    """And the covariance of all `length` samples. Pieces are (m, n), and long ones but for the last.

    Beside snippets at random it keeps those of highest leverage, which hold the sources that are seldom on.
    """
    rng, size = np.random.default_rng(0), min(_SNIPPET, length)
    size = length // -(-length // size) if length < 16 * _SNIPPET else size  # a short recording has none to waste
    rare: list[Array] = []
    regular, snapshots, total = [], [], np.zeros(())
    for piece in pieces:
        x = np.where(np.isfinite(piece).all(axis=0), piece, 0).astype(complex)
        total = total + x @ x.conj().T
        snapshots.append(x[:, rng.random(x.shape[1]) < _SNAPSHOTS / length])
        snippets = x[:, : x.shape[1] // size * size].reshape(len(x), -1, size).transpose(1, 0, 2)
        chosen = rng.random(len(snippets)) < _REGULAR * size / length
        regular.append(snippets[chosen])
        rare = _rarest(np.concatenate([*rare, snippets[~chosen]]), total)
    snippets, scattered = np.concatenate([*regular, *rare]), np.hstack(snapshots)
    covariance = np.einsum("kin,kjn->ij", snippets, snippets.conj(), optimize=True) / snippets[:, 0].size
    return TrainingSet(
        snippets.astype(np.complex64), scattered.astype(np.complex64), covariance, length
    ), total / length


def _rarest(snippets: Array, covariance: Array) -> list[Array]:
    inverse = np.linalg.pinv(covariance, 1e-13, hermitian=True)
    leverage = ((inverse @ snippets) * snippets.conj()).real.sum(axis=(1, 2))
    return [snippets[np.argsort(-leverage)[:_RARE]]]
