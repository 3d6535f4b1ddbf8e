"""What the stations gain, from the cells and the noise as they were last measured."""

from __future__ import annotations

import numpy as np

from ...._compute.tiles import TILE
from ...._support.types import Array
from .reference import hermitian

_HEARD = 4.0  # times the noise, in the output
_MOST = 512  # cells are looked at


def median_gain_db(covariances: Array, whitening: Array, weights: Array, cells: Array) -> float | None:
    """The median over those `cells` that hold a station, of its SNR over that on the first antenna. None if none do."""
    cells = cells[:: len(cells) // _MOST + 1]
    C, w = hermitian(covariances[..., cells]), weights[:, cells].T[..., None]
    with np.errstate(all="ignore"):
        L = np.moveaxis(whitening[..., cells // TILE], -1, 0).astype(complex)
        if not (np.isfinite(L).all() and L.diagonal(0, 1, 2).all()):
            return None
        colouring = np.linalg.inv(L)
        N = colouring.conj().swapaxes(1, 2) @ colouring
        response = (C - N) @ w  # the station's, times its amplitude in the output
        signal, noise = ((w.conj() * each).sum(axis=(1, 2)).real for each in (response, N @ w))
        gains = signal**2 / noise * N[:, 0, 0].real / abs(response[:, 0, 0]) ** 2
        gains = gains[(signal > _HEARD * noise) & np.isfinite(gains)]
    return float(10 * np.log10(np.median(gains))) if len(gains) else None
