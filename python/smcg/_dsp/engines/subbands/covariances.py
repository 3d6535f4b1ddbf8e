"""From captures of the stream to each band's covariance."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...._compute.statistics import snapshot_powers, spectra
from ...._support.types import Array

_OTHER_GAIN = 1e3  # a capture that is so much louder or quieter than the rest does not belong with them


def stft_of(runs: Array, bands: int) -> Array:
    """(run, channel, sample) to (band, frame, channel), by Hann windows that overlap by half.

    A bin of white noise has that noise's power. Frames that are silent or not finite are left out.
    """
    stride = max(bands // 2, 1)
    peaks = sliding_window_view(snapshot_powers(runs, np.arange(len(runs))), bands, axis=1)[:, ::stride].max(axis=2)
    records, frames = np.nonzero((peaks > 0) & (peaks < np.inf))
    window = np.sin(np.pi * (np.arange(bands) + 0.5) / bands) ** 2
    stft = spectra(runs, window / np.sqrt(window @ window), records, stride * frames)
    return stft.transpose(2, 0, 1).astype(complex, order="C")


class BandCovariances:
    def __init__(self, m: int, bands: int) -> None:
        self.covariances, self.frames = np.zeros((bands, m, m), complex), 0.0

    def add(self, stft: Array, memory: float) -> None:
        """`memory` is in captures."""
        count, latest = stft.shape[1], stft.transpose(0, 2, 1) @ stft.conj()
        now, before = np.einsum("kii->", latest).real / count, np.einsum("kii->", self.covariances).real
        belongs = before / _OTHER_GAIN < now < before * _OTHER_GAIN
        self.frames = min(self.frames * belongs + count, max(memory, 1) * count)
        for each, share in ((self.covariances, 1 - count / self.frames), (latest, 1 / self.frames)):
            each.view(float)[:] *= share
        self.covariances += latest
