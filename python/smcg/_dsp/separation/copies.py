"""Which outputs are one signal by a path that changes. Their coherence shows within each snippet, and not over all."""

from __future__ import annotations

import numpy as np

from ..._support.types import Array

_FEWEST, _MOST = 8, 32  # snippets
_SIGNIFICANT = 3.0  # standard errors


def coherence_by_lag(outputs: Array, lags: int) -> Array:
    """(i, j, lag), for the lags from -lags to lags: the share of output j that is a multiple of output i.

    outputs: (snippet, output, sample). Narrow signals are coherent by chance, and just as much so between the two
    halves of a snippet, so that much is taken off.
    """
    count, d, length = outputs.shape
    if count < _FEWEST or d < 2 or length < 8 * (lags + 1):
        return np.zeros((d, d, 2 * lags + 1))
    y = outputs[np.linspace(0, count - 1, min(count, _MOST)).astype(int), :, : length // 2 * 2]
    y = y.reshape(-1, d, 2, length // 2).swapaxes(1, 2)
    middle = y[..., lags : length // 2 - lags]  # (snippet, half, i, sample)
    shifted = np.lib.stride_tricks.sliding_window_view(y, middle.shape[3], axis=3).reshape(
        len(y), 2, -1, middle.shape[3]
    )
    energies = (abs(middle) ** 2).sum(axis=3)
    # A quiet output counts at its mean power, or its trace of another would seem a copy.
    units = middle.conj() / np.sqrt(np.maximum(energies, energies.mean(axis=(0, 1))) + 1e-30)[..., None]
    own, by_chance = (abs(each @ shifted.swapaxes(2, 3)) ** 2 for each in (units, units[:, ::-1]))
    excess = (own - by_chance).sum(axis=1).reshape(len(y), d, d, -1)
    is_sure = excess.mean(axis=0) * np.sqrt(len(y) - 1) > _SIGNIFICANT * excess.std(axis=0)
    return np.asarray(is_sure * excess.sum(axis=0) / (energies.sum(axis=(0, 1))[:, None] + 1e-30))
