"""Input covariance and output power, for a recording's summary. The beamformer's own R is biased by its bound."""

from __future__ import annotations

import math

import numpy as np

from ..._support.types import Array
from ..._support.vectors import vdot

_RUN, _BINS = 4096, 128


class Survey:
    def __init__(self, m: int) -> None:
        self._spectra, self._frames, self._has_heard = np.zeros((3, _BINS), complex), 0, False
        self._products, self._output_energy, self._count = np.zeros((m, m), complex), 0.0, 0

    def add(self, x: Array, y: Array) -> None:
        """Some of the (m, n) inputs, with their outputs."""
        x, y = np.where(np.isfinite(x), x, 0).astype(complex), y.astype(complex)
        self._products += np.einsum("in,jn->ij", x, x.conj())  # not BLAS, whose threads would spin after each call
        self._output_energy += float((abs(y) ** 2).sum())
        self._count += len(y)

    def listen_for_a_signal(self, x: Array) -> None:
        """In the loudest run of a piece, bin by bin, so that a brief or a narrow one shows too."""
        if self._has_heard or x.shape[1] < _RUN:
            return
        with np.errstate(all="ignore"):
            start = _RUN * int(abs(x[0, : x.shape[1] // _RUN * _RUN]).reshape(-1, _RUN).sum(axis=1).argmax())
            cells = np.fft.fft(np.nan_to_num(x[:2, start : start + _RUN], posinf=0, neginf=0).reshape(2, -1, _BINS))
            self._spectra += (cells[[0, 1, 0]] * cells[[0, 1, 1]].conj()).sum(axis=1)
            self._frames += _RUN // _BINS
            alike = abs(self._spectra[2]) ** 2 / (self._spectra[0].real * self._spectra[1].real + 1e-100)
            self._has_heard = bool(alike.max() > 1 - math.exp(-20 / (self._frames - 1)))

    @property
    def covariance(self) -> Array:
        return self._products / max(self._count, 1)

    @property
    def shows_a_signal(self) -> bool:
        """Whether any two channels are more alike than chance makes them."""
        powers = self._products.diagonal().real + 1e-100
        alike = abs(np.triu(self._products, 1)) ** 2 / np.outer(powers, powers)
        return self._has_heard or bool(alike.max() > min(16 / max(self._count, 1), 0.5))

    @property
    def input_power_db(self) -> float:
        """The mean over the elements."""
        return db(self.covariance.diagonal().real.mean())

    @property
    def output_power_db(self) -> float:
        return db(self._output_energy / max(self._count, 1))


def white_noise_gain_db(weights: Array, gamma: complex) -> float:
    """The gain in SNR against uncorrelated noise, over all bands; 10 log10 m for delay-and-sum."""
    return db(abs(gamma) ** 2 * weights[0].size / float(vdot(weights, weights).real))


def db(power: float) -> float:
    """Silence is -300 dB, so that reports hold finite numbers only."""
    return 10 * math.log10(max(power, 1e-30))
