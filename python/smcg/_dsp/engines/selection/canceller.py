"""Which sources the noise canceller keeps: those that the main antenna hears clearly better than the others do.

A source's *primary-to-reference ratio* is its power on channel 0 over its highest on another. A jammer that fades has
one now and then, so in a scene that moves it must have lasted.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ...._compute import statistics
from ...._support.types import Array
from ...separation import Separation, is_modulated, transmitters

CLEAR_DB = 4.0
_ALIKE_DB, _EQUAL_DB = 3.0, 0.8
_HARMLESS_DB = 25.0  # with a higher ratio, the others hardly hear it
_UNHEARD_DB = 50.0  # with more, as one's own transmitter has, least squares cannot cancel it and needs no help
_BANDS, _UNSHARED = 32, 0.6  # in which the noise floor is looked for; the share of a channel's power that is its own
LASTED, _WARY_FOR = 2**15, 2**21  # samples
_QUIET = 2.0  # times the power of the usual band, at most
_RAYLEIGH_DB = 7.9  # the standard deviation of the ratio where two channels fade apart


class Decision(NamedTuple):
    kept: list[int]  # of the separation's outputs
    is_told: bool = False  # by keep_db
    is_undecided: bool = False  # the strongest source is cancelled, and may be the station
    noise: Array | None = None  # each channel's floor, if it shows
    fades: bool = False  # the loudest source fades, and is kept


class Decider:
    def __init__(self) -> None:
        self._steady = (math.nan, 0)  # the best source's ratio, and the index since which it has had that
        self.is_pending = False  # whether a source will be kept if its ratio lasts
        self._fades: deque[tuple[float, float]] = deque(maxlen=64)  # the loudest's ratio, and the looks in that
        self._index, self._moved_at = 0, -math.inf

    def decision(self, sources: Separation, keep_db: float | None) -> Decision:
        heard = transmitters(sources) if sources.training.samples >= 2 * _BANDS else []
        powers = abs(sources.responses) ** 2
        plain = primary_ratio_db(powers)
        if keep_db is not None:
            return Decision([k for k in heard if plain[k] > keep_db], is_told=True)
        if not heard or not (plain[heard].max() > -_ALIKE_DB or self._fades):
            return Decision([])
        noise, is_station = _noise_floor(sources), {k: is_modulated(sources.outputs[:, k]) for k in heard}
        # Beside a far stronger source the response is in doubt, and it gets the benefit of that.
        doubts = np.sqrt(powers[1:] @ (sources.doubt * (1 - np.eye(len(powers)))).T)
        powers[1:] = np.maximum(np.sqrt(powers[1:]) - 2 * doubts, np.sqrt(powers[1:] / 10 ** (CLEAR_DB / 10))) ** 2
        if noise is not None:  # a higher gain is no better hearing
            is_clear = np.minimum(primary_ratio_db(powers), primary_ratio_db(powers / noise[:, None])) > CLEAR_DB
        else:
            is_clear = (primary_ratio_db(powers) > CLEAR_DB) & ~_is_even(sources)
            is_clear[heard] &= list(is_station.values())
        best = max(plain[heard])
        kept = [k for k in heard if is_clear[k] and (is_station[k] or plain[k] > best - 2 * _ALIKE_DB)]
        if is_station[heard[0]] and self._fades_are_clear(sources):
            return Decision(heard[:1], noise=noise, fades=True)
        if len(self._fades) > 1 and self._index < self._steady[1] + LASTED:
            kept = []
        may_be_station = plain[heard[0]] > -_ALIKE_DB if is_station[heard[0]] else len(heard) == 1 and best > CLEAR_DB
        is_undecided = not kept and bool(may_be_station)
        return Decision(kept, False, is_undecided, noise)

    def note(self, decision: Decision, sources: Separation, index: int, is_moving: bool) -> Decision:
        """After a batch. Once the scene has moved, it keeps a source only if its ratio has stayed as it was."""
        best = primary_ratio_db(abs(sources.responses) ** 2)[transmitters(sources)].max(initial=-math.inf)
        if not abs(best - self._steady[0]) < _ALIKE_DB:
            self._steady = best, index
        self._index = index
        if is_moving or self._fades_are_clear(sources):
            self._moved_at = index
            self._fades.append(_fade_of(sources))
        elif index > self._moved_at + _WARY_FOR:
            self._fades.clear()
        is_unproven = index < self._steady[1] + LASTED
        self.is_pending = bool(self._fades) and best > CLEAR_DB and (is_unproven or not decision.kept)
        is_sure = decision.is_told or decision.fades or not (is_unproven or best > _HARMLESS_DB)
        return decision._replace(kept=[]) if is_moving and not is_sure else decision

    def _fades_are_clear(self, sources: Separation) -> bool:
        """Whether the loudest source's mean ratio is clear, and two standard errors above none."""
        if not self._fades:
            return False
        ratios, counts = np.transpose([*self._fades, _fade_of(sources)])
        looks = counts.sum()
        mean = float(ratios @ counts / (looks or 1))
        return mean > CLEAR_DB and mean * math.sqrt(looks) > 2 * _RAYLEIGH_DB


def _is_even(sources: Separation) -> Array:
    """With balanced channels, a source that three hear equally well differs between them only by their gains."""
    powers = np.sort(abs(sources.balanced[1:]) ** 2, axis=0)
    if len(powers) < 2:
        return np.zeros(powers.shape[1], bool)
    return primary_ratio_db(np.array([abs(sources.balanced[0]) ** 2, powers[-2]])) < _EQUAL_DB


def primary_ratio_db(powers: Array) -> Array:
    """The channel is the first axis. There may be no other left. Equation (24)."""
    return 10 * np.log10((powers[0] + 1e-300) / (powers[1:].max(axis=0, initial=0) + 1e-300))


def is_overwhelmed(sources: Separation) -> bool:
    """Whether something comes and goes that the main antenna alone hears. It spoils the separation of all else."""
    powers = (abs(sources.training.snippets[:, 0]) ** 2).mean(axis=1)
    return bool(primary_ratio_db(abs(sources.responses) ** 2).max() > _UNHEARD_DB and powers.max() > 100 * powers.min())


def least_squares(sources: Separation) -> Array:
    """Each snippet counts inversely to its power, as in the tracker, so that a loud spell does not drown the rest."""
    C = statistics.covariances(sources.training.snippets)
    C = (C / C.trace(axis1=1, axis2=2)[:, None, None]).sum(axis=0)
    return np.linalg.solve(C + 1e-14 * np.eye(len(C)), np.eye(len(C))[0])


def beside_the_station(sources: Separation) -> Array:
    """Weights that cancel what is in the bands where the loudest source is not. They hold however that fades."""
    main = np.eye(len(sources.levels), dtype=complex)[0]
    if (products := _in_bands(sources)) is None:
        return main
    powers = np.einsum("bii->ib", products).real
    free = (powers[0] < _QUIET * np.median(powers[0])) & (primary_ratio_db(powers) < CLEAR_DB)
    return np.linalg.solve(products[free].sum(axis=0), main) if free.any() else main


def _in_bands(sources: Separation) -> Array | None:
    """Each band's sum of r r^H over the latest snippets, if there are enough."""
    snippets = sources.training.snippets[-16:]
    runs = snippets[..., : snippets.shape[2] // _BANDS * _BANDS].reshape(*snippets.shape[:2], -1, _BANDS)
    stft = np.fft.fft(runs * np.hanning(_BANDS)).transpose(3, 1, 0, 2).reshape(_BANDS, snippets.shape[1], -1)
    stft = np.ascontiguousarray(stft)  # see _support/vectors.py
    return stft @ stft.conj().swapaxes(1, 2) if stft.shape[2] >= 8 * stft.shape[1] else None


def _noise_floor(sources: Separation) -> Array | None:
    """Each channel's, in the bands where they share little. None if the sources fill them all."""
    if (products := _in_bands(sources)) is None:
        return None
    total = np.einsum("bii->bi", products).real
    own = 1 / np.einsum("bii->bi", np.linalg.pinv(products, 1e-13, hermitian=True)).real
    # Two sources together can leave the channels unlike too, but not quiet.
    quiet = ((own > _UNSHARED * total) & (total < _QUIET * np.quantile(total, 0.1, axis=0))).all(axis=1)
    return np.median(own[quiet] / own[quiet, :1], axis=0) if quiet.any() else None


def _fade_of(sources: Separation) -> tuple[float, float]:
    """The loudest source's mean ratio in the snippets, and how many independent looks they give.

    Its phase between two channels turns by about half a cycle from one look to the next.
    """
    x = sources.training.snippets.astype(complex)
    responses = np.linalg.eigh(x @ x.conj().swapaxes(1, 2))[1][..., -1].T
    products = responses[-1] * responses[0].conj()
    looks = abs(np.angle(products[1:] * products[:-1].conj())).sum() / np.pi
    return float(np.clip(primary_ratio_db(abs(responses) ** 2), -30, 30).mean()), float(looks)
