"""The filters that watch over an output's weights."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._compute.statistics import run_powers
from ...._support.types import Array
from ...._support.vectors import vdot
from ...separation import Separation
from ..frames import DETECTOR_FRAME
from ..tracking.nulling import LOADING

_COHERENT = 0.3  # correlation
_ECHO = 0.7  # coherence


class BlockingMatrix(NamedTuple):
    """The wanted source's filter, and then filters that block it: in the buffer they are uncorrelated with it."""

    filters: Array  # (output, live channel), as weights
    outputs: Array  # (snippet, output, sample), of unit power
    powers: Array  # (snippet, output, frame): their means over each detector frame
    peaks: Array  # each output's highest power
    loadings: Array  # what the tracker's loading adds to each output's power; a weaker one cannot leak much
    is_other: Array  # which are not the wanted source, or its echo


def blocking_matrix(sources: Separation, w: Array) -> BlockingMatrix:
    """A Householder reflection turns the separation's outputs, so each of the others stays near to one source."""
    mix = sources.responses.conj().T @ w
    mix /= np.sqrt(vdot(mix, mix).real)
    if not np.isfinite(mix).all():
        raise np.linalg.LinAlgError("the weights pass nothing")
    k, normal = int(abs(mix).argmax()), mix.copy()
    normal[k] += mix[k] / abs(mix[k])
    turn = np.eye(len(mix)) - normal[:, None] * normal.conj() / (1 + abs(mix[k]))
    is_other = sources.coherence[k] < _ECHO
    turn[:, k], is_other[k] = turn[:, 0], is_other[0]
    turn[:, 0], is_other[0] = mix, False
    filters = turn.T @ sources.filters.conj()
    products = filters @ (sources.training.covariance @ filters[0]).conj()
    is_other &= abs(products) < _COHERENT * abs(products[0])
    filters -= (products / products[0] * is_other)[:, None] * filters[0]
    outputs = filters.conj().astype(np.complex64) @ sources.training.snippets
    noise_gains = abs(filters) ** 2 @ sources.levels**2
    powers, peaks = run_powers(outputs, min(DETECTOR_FRAME, outputs.shape[2]))
    return BlockingMatrix(filters, outputs, powers, peaks, LOADING * noise_gains / noise_gains[0], is_other)
