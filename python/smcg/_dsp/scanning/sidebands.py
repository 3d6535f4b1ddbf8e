"""Tells one transmitter's sidebands from several stations that are in one place."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._support.types import Array
from ..._support.vectors import vdot
from ..separation import SAME_PLACE
from .source import Source

_DEPENDENT = 0.2  # the share by which two signals' beat may differ from that of independent ones
_OCCUPIED = 0.99  # of the power


def match(a: Source, b: Source) -> float:
    """Their responses' squared correlation."""
    lengths = np.linalg.norm(a.steering) * np.linalg.norm(b.steering)
    return float(abs(vdot(a.steering, b.steering) / lengths) ** 2)


def by_transmitter(sources: list[Source], runs: Array, live: Array) -> list[Source]:
    """Strongest first. A tone or two-level modulation has a spectrum of lines, which have been found one by one."""
    places: list[list[Source]] = []
    for source in sorted(sources, key=lambda source: -source.power_db):
        if same := next((place for place in places if match(place[0], source) > SAME_PLACE), None):
            same.append(source)
        else:
            places.append([source])
    spectra = np.fft.fft(runs).astype(np.complex64) if len(places) < len(sources) else runs
    found = [
        each for place in places for each in _parted(sorted(place, key=lambda source: source.frequency), spectra, live)
    ]
    return sorted(found, key=lambda source: -source.power_db)


def joined(parts: list[Source]) -> Source:
    parts = sorted(parts, key=lambda source: -source.power_db)
    powers = 10 ** (np.array([source.power_db for source in parts]) / 10)
    main = parts[: 1 + np.searchsorted(powers.cumsum(), _OCCUPIED * powers.sum())]
    edges = [source.frequency + side * source.bandwidth / 2 for source in main for side in (-1, 1)]
    return replace(
        parts[0],
        power_db=float(10 * np.log10(powers.sum())),
        frequency=float(powers @ [source.frequency for source in parts] / powers.sum()),
        bandwidth=min(max(edges) - min(edges), 1.0),
        duty=max(source.duty for source in main),
    )


def _parted(parts: list[Source], spectra: Array, live: Array) -> list[Source]:
    """Cut at the widest gap, for as long as the two sides are independent."""
    if len(parts) == 1:
        return parts
    cut = 1 + int(np.argmax(np.diff([source.frequency for source in parts])))
    if _are_dependent(_signal(parts[:cut], spectra, live), _signal(parts[cut:], spectra, live)):
        return [joined(parts)]
    return _parted(parts[:cut], spectra, live) + _parted(parts[cut:], spectra, live)


def _signal(parts: list[Source], spectra: Array, live: Array) -> Array:
    """(run, sample): each part's frequencies, through Capon's filter for their common place."""
    frequencies, y = np.fft.fftfreq(spectra.shape[2]), np.zeros_like(spectra[:, 0])
    for source in parts:
        bins, a = abs(frequencies - source.frequency) <= 0.6 * source.bandwidth, source.steering[live]
        x = np.hstack(list(spectra[..., bins])).astype(complex)
        R = x @ x.conj().T
        w = np.linalg.solve(R + (R.trace().real / 30 / len(R) + 1e-300) * np.eye(len(R)), a)
        y[:, bins] = (w / vdot(a, w)).conj() @ spectra[..., bins]
    return np.fft.ifft(y).astype(complex)


def _are_dependent(a: Array, b: Array) -> bool:
    """For independent signals, E|a + b|^4 = E|a|^4 + E|b|^4 + 4 E|a|^2 E|b|^2. Each run has powers of its own."""
    beat = np.mean(abs(a + b) ** 4 - abs(a) ** 4 - abs(b) ** 4)
    expected = 4 * np.mean(np.mean(abs(a) ** 2, axis=1) * np.mean(abs(b) ** 2, axis=1))
    return bool(abs(beat - expected) > _DEPENDENT * expected)
