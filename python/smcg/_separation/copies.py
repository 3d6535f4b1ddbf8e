"""Which outputs are one signal by a path that changes. Their coherence shows within each snippet, and not over all."""

from __future__ import annotations

import numpy as np

from .._support.types import Array

_FEWEST, _MOST = 8, 16  # snippets


def coherence_by_lag(outputs: Array, lags: int) -> Array:
    """(i, j, lag), for the lags from -lags to lags: the share of output j that is a multiple of output i.

    outputs: (snippet, output, sample). Narrow signals are coherent by chance, and just as much so between different
    snippets, so that much is taken off.
    """
    count, d, length = outputs.shape
    if count < _FEWEST:
        return np.zeros((d, d, 2 * lags + 1))
    y = outputs[np.linspace(0, count - 1, min(count, _MOST)).astype(int)]
    middle, energies = y[..., lags : length - lags], (abs(y) ** 2).sum(axis=2) * (1 - 2 * lags / length)
    shifted = np.lib.stride_tricks.sliding_window_view(y, middle.shape[2], axis=2)  # (snippet, j, lag, sample)
    units = middle.conj() / np.sqrt(energies + 1e-30)[..., None]
    own, by_chance = (
        (abs(each @ shifted.reshape(len(y), -1, middle.shape[2]).swapaxes(1, 2)) ** 2).sum(axis=0).reshape(d, d, -1)
        for each in (units, np.roll(units, 1, axis=0))
    )
    return np.asarray((own - by_chance) / (energies.sum(axis=0)[:, None] + 1e-30))
