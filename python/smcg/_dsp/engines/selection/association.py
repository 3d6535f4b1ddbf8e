"""Which transmitter is on which output, from one batch estimate to the next."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...._support.types import Array
from ...._support.vectors import vdot
from ...separation import SAME_PLACE, Occupancy, Separation, is_modulated, occupancy, transmitters
from ..batch.recorder import FRESH_SNIPPETS

_SAME_SOURCE = 0.55  # the product of the two measures of likeness
_ON = 0.1  # of its peak power
_FADE = 30.0  # the most by which it changes from one batch estimate to the next
_CLEAR = 10.0  # times the noise
APART = 0.02  # the coherence within snippets that two transmitters stay under
_HYSTERESIS = 1.25  # another source must be this much stronger to take over
_FEWEST_TO_REMEMBER = 4096  # samples; in fewer, a source may be a mixture


@dataclass(eq=False)
class Track:
    response: Array  # its elements have a mean square of 1
    w: Array  # w^H response is 1
    peak: float  # the power at an element while it is on
    heard_at: int  # the index at which it was last on
    source: int | None  # its place in the latest separation; None if it is not there
    is_proven: bool
    output: Array  # (snippet, sample), as last heard

    @property
    def occupancy(self) -> Occupancy:
        return occupancy(self.output, 0)


class Association:
    def __init__(self, outputs: int) -> None:
        self.served: list[Track | None] = [None] * outputs
        self.is_full = False  # whether a known transmitter has no output

    def renew(self, sources: Separation, index: int, is_moving: bool) -> None:
        heard = transmitters(sources)
        matched = self._matches(sources, heard)
        for output, track in enumerate(self.served):
            if track and track not in matched.values():
                self.served[output] = _paused(track, sources, heard)
        newcomers = []
        for k in heard:
            track = _tracked(sources, k, index, matched.get(k))
            if k in matched:
                self.served[self.served.index(matched[k])] = track
            elif None in self.served or _is_clear(sources, k, list(matched)):
                newcomers.append(track)
        for track in sorted(newcomers, key=lambda track: (track.heard_at < index, -track.peak)):
            if (place := self._place_for(track, index, is_moving)) is not None:
                self.served[place] = track
        self.is_full = len(heard) > sum(track is not None and track.source is not None for track in self.served)

    def _matches(self, sources: Separation, heard: list[int]) -> dict[int, Track]:
        scores = {}
        for track in filter(None, self.served):
            for k in heard:
                scores[k, track] = _likeness(track, sources, k)
        matched: dict[int, Track] = {}
        for (k, track), score in sorted(scores.items(), key=lambda each: -each[1]):
            if score > _SAME_SOURCE and k not in matched and track not in matched.values():
                matched[k] = track
        return matched

    def _place_for(self, newcomer: Track, index: int, is_moving: bool) -> int | None:
        """While the scene moves, a part of a strong source may seem a newcomer, so no one on the air gives way."""
        if None in self.served:
            return self.served.index(None)

        def claim(track: Track) -> tuple[int, float]:
            """Of two that have just gone, the one like the newcomer has probably only moved."""
            likeness = float(abs(vdot(track.response, newcomer.response)))
            return track.heard_at, track.peak if track.heard_at == index else -likeness

        rival = min(filter(None, self.served), key=claim)
        is_due = rival.heard_at < newcomer.heard_at or (
            not is_moving and newcomer.heard_at == index and newcomer.peak > _HYSTERESIS * rival.peak
        )
        return self.served.index(rival) if is_due else None


def _likeness(track: Track, sources: Separation, k: int) -> float:
    """A source continues a track if their responses are alike, and each one's filter passes the other.

    The second is Bristol's relative gain. It is near 0 for a newcomer, however alike the responses are.
    """
    a = sources.responses[:, k]
    alike = abs(vdot(track.response, a)) ** 2 / (len(a) * vdot(a, a).real)
    relative = vdot(track.w, a) * vdot(sources.filters[k].conj(), track.response) / vdot(track.w, track.response)
    return float(alike * max(1 - abs(relative - 1) / 2, 0) * (1 / _FADE < _peak(sources, k) / track.peak < _FADE))


def _is_clear(sources: Separation, k: int, served: list[int]) -> bool:
    """Whether it may take another's place. It may be noise that balancing left uneven, or a known source's drift."""
    is_audible = sources.powers[k] > _CLEAR * sources.powers.min() or is_modulated(sources.outputs[:, k])
    is_apart = (sources.drifting_parts[k, served] < APART) & (sources.likeness[k, served] < SAME_PLACE)
    return is_audible and bool(is_apart.all())


def _tracked(sources: Separation, k: int, index: int, before: Track | None) -> Track:
    a, w = sources.responses[:, k], _whole(sources, k)
    size, powers = np.sqrt(np.mean(abs(a) ** 2)), (abs(sources.outputs[:, k]) ** 2).mean(axis=1)
    response = a * np.exp(-1j * np.angle(a[0])) / size
    w = w / vdot(response, w)
    heard_at = index if powers[-FRESH_SNIPPETS:].max() > _ON * powers.max() else before.heard_at if before else 0
    is_proven = before is not None and sources.training.samples >= _FEWEST_TO_REMEMBER
    return Track(response, w, _peak(sources, k), heard_at, k, is_proven, sources.outputs[:, k])


def _whole(sources: Separation, k: int) -> Array:
    """The filter of source k. A drift can split it into an early and a late part, each half noise, so add them."""
    a, parts = sources.responses[:, k], (sources.likeness[k] > SAME_PLACE) & (sources.drifting_parts[k] > 0)
    parts[k] = True
    return (a.conj() @ sources.responses[:, parts] @ sources.filters[parts]).conj()


def _peak(sources: Separation, k: int) -> float:
    return float(np.mean(abs(sources.responses[:, k]) ** 2) * (abs(sources.outputs[:, k]) ** 2).mean(axis=1).max())


def _paused(track: Track, sources: Separation, heard: list[int]) -> Track | None:
    """Its output waits for it, with the others nulled. That cannot be if it is too like them."""
    w = sources.filters.conj().T @ (sources.filters @ track.response)
    track.w, track.source = w / vdot(track.response, w), None
    others = np.linalg.qr(sources.responses[:, heard])[0]
    is_distinct = np.linalg.norm(track.response.conj() @ others) ** 2 < SAME_PLACE * len(w)
    return track if track.is_proven and is_distinct else None
