"""Lists the sources in a recording: in the whole band, or piece by piece where that shows more."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._support.types import Array
from ..._support.vectors import vdot
from ...geometry import Geometry
from ..separation import (
    SAME_PLACE,
    Piece,
    Runs,
    Separation,
    TrainingSet,
    dc_offset,
    pieces_of,
    principal_components,
    sample,
    separate,
    spectrum_of,
    spread_of,
    transmitters,
)
from .sidebands import by_transmitter, joined, match
from .source import Source, described

_ROUNDS = 3
_MOSTLY = 0.7  # of an output's power
_ELSEWHERE = 0.8  # squared correlation
_OVER_NOISE = 3.0  # times
_STEADY, _UNMIXED = 0.45, 0.1  # an envelope's spread, and a coherence, that no mixture has
_PARTS = 4  # of the time
_TAIL = 0.05  # of a stronger source's power


class Band(NamedTuple):
    sources: list[Source]  # strongest first
    covariance: Array
    spectrum: Array  # a channel's, in the order of numpy.fft.fftfreq
    is_split: bool = False  # whether they were found piece by piece; then there may be more than antennas
    too_full: tuple[tuple[float, float], ...] = ()  # the parts that may hold more, from and to in cycles a sample


def survey(pieces: Iterable[Array], m: int, length: int, geometry: Geometry | None) -> Band:
    if length < (fewest := max(64, 8 * m)):
        raise ValueError(f"finding sources on {m} channels needs at least {fewest} samples on each, not {length}")
    with np.errstate(all="ignore"):
        taken = Runs(m, length)
        training, covariance = sample(taken.passing(pieces), length)
        if not np.isfinite(training.snippets).all():
            raise ValueError("the samples are too large for single precision; scale them down")
        powers, runs = training.covariance.diagonal().real, taken.samples()
        live = (powers > 1e-12 * powers.max()) & ~_copies(training.snapshots)
        spectrum = spectrum_of(training.snippets if runs is None else runs[: taken.regular]).mean(axis=0)
        if live.sum() < 2:
            return Band([], covariance, spectrum)
        whole = _simplest(training.on(live), _ROUNDS)
        found = described(whole, live, geometry, covariance, None if runs is None else (runs[:, live], taken.regular))
        if (offset := dc_offset(whole.training)) is not None:
            found = {
                k: replace(s, is_dc=bool(abs(vdot(offset.conj(), whole.filters[k])) ** 2 > _MOSTLY))
                for k, s in found.items()
            }
        band = Band(list(found.values()), covariance, spectrum)
        return band if runs is None else _split(band, whole, runs[:, live], taken.regular, live, geometry)


def _copies(x: Array) -> Array:
    """The channels that are a multiple of an earlier one, to the last digits."""
    products = x.astype(complex) @ x.conj().T.astype(complex)
    powers = products.diagonal().real
    return np.asarray(np.tril(abs(products) ** 2 > (1 - 1e-12) * np.outer(powers, powers), -1).any(axis=1))


def _simplest(training: TrainingSet, rounds: int) -> Separation:
    """Channels of unequal gain make their own noise look like sources. Balancing them must explain more simply."""
    found = []
    for balance in (False, True):
        separation = separate(training, balance=balance)
        for _ in range(rounds - 1):
            separation = separate(training, separation, balance=balance)
        found.append(separation)
    return min(found, key=lambda each: len(transmitters(each)))


def _split(band: Band, whole: Separation, runs: Array, regular: int, live: Array, geometry: Geometry | None) -> Band:
    pieces, noise = pieces_of(runs)
    found: list[Source] = []
    too_full: list[tuple[float, float]] = []
    neighbours = 0
    for piece in pieces:
        sources, is_full = _in_piece(piece, regular, noise, live, geometry, whole if len(pieces) == 1 else None)
        if is_full:
            goes_on = too_full and np.isclose(too_full[-1][1], piece.low)
            too_full.append((too_full.pop()[0] if goes_on else piece.low, piece.low + piece.width))
        # A source that reaches across a cut is in both pieces.
        earlier, found = found[len(found) - neighbours :], found[: len(found) - neighbours]
        for n, source in enumerate(sources):
            if twin := next((each for each in earlier if _is_one(each, source)), None):
                earlier.remove(twin)
                sources[n] = joined([twin, source])
        found, neighbours = [*found, *earlier, *sources], len(sources)
    found = _without_tails(by_transmitter(found, runs, live))
    is_saturated = _is_full(whole, noise)
    if _shows_more(found, band.sources, too_full, is_saturated):
        found = [replace(source, is_dc=_is_dc(source, runs, live)) for source in found]
        return band._replace(sources=found, is_split=True, too_full=tuple(too_full))
    return band._replace(too_full=tuple(too_full) if is_saturated else ())


def _shows_more(
    found: list[Source], whole: list[Source], too_full: list[tuple[float, float]], is_saturated: bool
) -> bool:
    """Whether the pieces show more places than the whole band does."""
    if all(any(match(source, other) > SAME_PLACE for other in found) for source in whole):
        # Those are real, and a piece measures less well, so a further one must be clearly elsewhere.
        return any(
            all(match(source, other) < _ELSEWHERE for other in whole)
            and not _is_mixture(source, whole)
            and not any(low <= source.frequency <= high for low, high in too_full)
            for source in found
        )
    places = sum(all(match(source, other) < SAME_PLACE for other in found[:n]) for n, source in enumerate(found))
    return (len(found) if is_saturated else places) > len(whole)


def _is_mixture(source: Source, others: list[Source]) -> bool:
    """A narrow piece has too few samples to part a faint sideband from a jammer, and gives a blend of the two."""
    m = np.count_nonzero(source.steering)
    if not 0 < len(others) < m:
        return False
    span = np.linalg.qr(np.transpose([other.steering for other in others]))[0]
    return bool(np.linalg.norm(source.steering.conj() @ span) ** 2 > SAME_PLACE * m)


def _in_piece(
    piece: Piece, regular: int, noise: float, live: Array, geometry: Geometry | None, known: Separation | None
) -> tuple[list[Source], bool]:
    """Its sources, and whether it may hold more."""
    training = piece.training()
    is_even = not principal_components(training.covariance, training.samples)[2]
    if is_even and training.covariance.diagonal().real.mean() < _OVER_NOISE * noise * piece.width:
        return [], False
    separation = known or _simplest(training, 1)
    sources = _sources_of(separation, piece, regular, live, geometry)
    if not _is_full(separation, noise * piece.width):
        return sources, False
    # Those that are not on together can be found a part of the time at once.
    parts = [piece._replace(runs=runs) for runs in np.array_split(piece.runs[:regular], _PARTS)]
    separations = [_simplest(part.training(), 1) for part in parts]
    in_turn: list[list[Source]] = []
    for part, each in zip(parts, separations, strict=True):
        for source in () if _is_full(each, noise * piece.width) else _sources_of(each, part, None, live, geometry):
            if same := next((seen for seen in in_turn if match(seen[0], source) > SAME_PLACE), None):
                same.append(source)
            else:
                in_turn.append([source])
    if len(in_turn) <= live.sum():
        return sources, True
    return [_over_time(seen) for seen in in_turn], any(_is_full(each, noise * piece.width) for each in separations)


def _sources_of(
    separation: Separation, piece: Piece, regular: int | None, live: Array, geometry: Geometry | None
) -> list[Source]:
    x = np.hstack(list(piece.runs[:regular])).astype(complex)
    covariance = np.zeros((len(live),) * 2, complex)
    covariance[np.ix_(live, live)] = x @ x.conj().T / x.shape[1]
    found = described(separation, live, geometry, covariance, (piece.runs, regular or len(piece.runs))).values()
    return [
        replace(s, frequency=piece.low + (s.frequency + 0.5) * piece.width, bandwidth=s.bandwidth * piece.width)
        for s in found
    ]


def _is_full(separation: Separation, noise: float) -> bool:
    """Whether even its weakest output is more than noise, and they may be mixtures."""
    if np.linalg.eigvalsh(separation.training.covariance)[0] < _OVER_NOISE * noise:
        return False
    spreads = [spread_of(abs(y) ** 2) for y in separation.outputs.swapaxes(0, 1)]
    return max(spreads) > _STEADY or separation.coherence.max() > _UNMIXED or min(spreads) > _STEADY / 2


def _is_one(lower: Source, upper: Source) -> bool:
    touch = upper.frequency - lower.frequency < 0.75 * (lower.bandwidth + upper.bandwidth)
    return touch and match(lower, upper) > SAME_PLACE


def _without_tails(sources: list[Source]) -> list[Source]:
    """A strong source's skirts and spurs come from where it does. Strongest first."""
    kept: list[Source] = []
    for source in sources:
        stronger = [other for other in kept if source.power_db < other.power_db + 10 * np.log10(_TAIL)]
        is_tail = any(
            match(source, other) > SAME_PLACE
            and abs(source.frequency - other.frequency) < 2 * (other.bandwidth + source.bandwidth)
            for other in stronger
        )
        kept += [] if is_tail else [source]
    return kept


def _over_time(seen: list[Source]) -> Source:
    """One source, from the parts of the time in which it was found."""
    power = sum(10 ** (source.power_db / 10) for source in seen) / _PARTS
    best = max(seen, key=lambda source: source.power_db)
    return replace(best, power_db=float(10 * np.log10(power)), duty=sum(source.duty for source in seen) / _PARTS)


def _is_dc(source: Source, runs: Array, live: Array) -> bool:
    """A constant has no sidebands, so all its power is in the mean."""
    constant = abs(vdot(source.steering[live], runs.mean(axis=(0, 2), dtype=complex))) ** 2 / live.sum() ** 2
    return bool(abs(source.frequency) < source.bandwidth and constant > 0.99 * 10 ** (source.power_db / 10))
