"""From a separation's outputs to a list of transmitters, and their places on an array's manifold."""

from __future__ import annotations

import numpy as np

from ..._support.types import Array
from .contrasts import spread_of
from .descent import SAME_SIGNAL
from .sources import Separation

_AUDIBLE = 2.0  # times the noise, at the whole array
_STEEPEST_RISE = 3.0  # more is sources
_NOISE_LIKE, _WIDE = (0.75, 1.6), 2.5  # the spread, and the crowding of the spectrum that a receiver's filter can give
_STOPBAND = 1e-6  # of a spectrum's peak; where not even noise is left, a channel filter has been at work
_ARRAY_ERROR = 0.02  # of a manifold vector's energy
_DRIFT = 0.1  # coherence; two transmitters give about a tenth of that
_CONFUSABLE = 0.003  # doubt
SAME_PLACE = 0.98  # the squared correlation of two responses


def transmitters(sources: Separation) -> list[int]:
    """The outputs that are neither noise nor a stronger one's echo or drift, strongest first."""
    powers, noise = sources.powers, _noise_ceiling(sources.powers)
    # If every output counts as heard, the weakest is a source only if it does not look like noise.
    audible = [
        int(k)
        for k in np.argsort(-(abs(sources.responses[:, : sources.heard]) ** 2).sum(axis=0))
        if powers[k] > _AUDIBLE * noise or (sources.heard == len(powers) and _has_character(sources.outputs[:, k]))
    ]
    return [k for n, k in enumerate(audible) if not any(_are_one(sources, k, stronger) for stronger in audible[:n])]


def _are_one(sources: Separation, i: int, j: int) -> bool:
    """A slight drift leaves parts that are hardly coherent, but that come from the same place."""
    least = 0 if sources.likeness[i, j] > SAME_PLACE else _DRIFT
    return bool(sources.coherence[i, j] > SAME_SIGNAL or sources.drifting_parts[i, j] > least)


def _noise_ceiling(powers: Array) -> float:
    """A large real array's noise is uneven. The slope of its lowest quarter is carried on, as in a scree test."""
    powers = np.sort(powers)
    rise = min(powers[len(powers) // 4] / powers[0], _STEEPEST_RISE) if len(powers) > 8 else 1.0
    return float(powers[0] * rise**4)


def _has_character(y: Array) -> bool:
    """y: (snippet, sample)."""
    return y.size >= 512 and (spread_of(abs(y) ** 2) >= _NOISE_LIKE[1] or is_modulated(y))


def is_modulated(y: Array) -> bool:
    """Whether y, (snippet, sample), is narrower or steadier than wide noise is, while it is on."""
    powers = abs(y) ** 2
    means = powers.mean(axis=1, keepdims=True)
    is_on = means[:, 0] > means.mean() / 2
    if y.size < 512 or not is_on.any():
        return False
    spectrum = (abs(np.fft.fft(y * np.hanning(y.shape[1]))) ** 2).mean(axis=0)
    spectrum = spectrum[spectrum >= _STOPBAND * spectrum.max()]
    is_steady = spread_of(powers[is_on] / means[is_on]) <= _NOISE_LIKE[0]
    return bool(is_steady or 1 + spread_of(spectrum) > _WIDE)


def misfits(sources: Separation, which: list[int], manifold: Array) -> Array:
    """For each of `which` and each column of `manifold`: how far they are apart, in squared standard errors."""
    spreads, eigenvectors = sources.uncertainty(np.array(which, int))
    weighed = eigenvectors.conj().swapaxes(1, 2) / np.sqrt(spreads + _ARRAY_ERROR / len(manifold))[..., None]
    return np.array([(abs(each @ manifold) ** 2).sum(axis=0) for each in weighed])


def locate(sources: Separation, which: list[int], manifolds: list[Array]) -> tuple[list[int], Array]:
    """For each of `which`: the column of its manifold that fits it best, and its response in the light of that.

    Sources that the samples could not tell apart share a subspace, and take its peaks in turn, as in MUSIC.
    """
    spreads, eigenvectors = sources.uncertainty(np.array(which, int))
    places: list[int] = []
    responses = np.empty((len(sources.levels), len(which)), complex)
    for n, (k, manifold) in enumerate(zip(which, manifolds, strict=True)):
        along, variances = eigenvectors[n].conj().T @ manifold, spreads[n] + _ARRAY_ERROR / len(manifold)
        misfit = (1 / variances) @ abs(along) ** 2
        padded = np.pad(misfit, 1, constant_values=np.inf)
        peaks = np.flatnonzero((misfit <= padded[:-2]) & (misfit < padded[2:]))
        rivals = [place for j, place in zip(which, places, strict=False) if sources.doubt[k, j] > _CONFUSABLE]
        taken = peaks[np.argmax(abs(manifold[:, peaks].conj().T @ manifold[:, rivals]), axis=0)]
        free = [peak for peak in peaks[np.argsort(misfit[peaks])] if peak not in taken]
        places.append(int(free[0] if free and misfit[free[0]] < 10 * misfit.min() else misfit.argmin()))
        responses[:, n] = eigenvectors[n] @ (spreads[n] / variances * along[:, places[-1]]) * sources.levels
    return places, responses
