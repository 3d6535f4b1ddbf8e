"""One pass of a beamformer over a recording."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from .._frontend.directions import Directions
from .._frontend.hearing import Hearing
from .._frontend.survey import Survey, white_noise_gain_db
from .._frontend.view import View, view_of
from .._support.types import Array
from ..beamformer import Beamformer
from ..recordings import PIECE
from ._input import Input

_SURVEYED = 2048  # samples of each piece, for the summary and the plot
_CURE = "Give --subbands 128"


class Job:
    def __init__(self, given: Input, former: Beamformer, directions: Directions) -> None:
        self._given, self._former, self._directions, self._hearing = given, former, directions, Hearing(former)
        self._survey, self._updates = Survey(given.recording.channels), 0
        self._missed, self._warning = 0, ""  # samples off target, and the latest word on that
        self._advice: str | None = None

    def outputs(self) -> Iterator[Array]:
        """In line with the input: the delay of subbands is taken off the front, and flushed out at the end."""
        late = self._former.delay
        for y in self._late_outputs():
            yield y[late:]
            late = max(late - len(y), 0)
        self._advice = self._advice or self._hearing.limit_of_bandwidth(_CURE, now=True)
        if self._former.delay:
            self._former.freeze()
            yield self._former.process(np.zeros((len(self._former.steering), self._former.delay), np.complex64))[late:]

    def _late_outputs(self) -> Iterator[Array]:
        recording, rng, first = self._given.recording, np.random.default_rng(0), 0
        retunes = {start for (_, before), (start, after) in pairwise(recording.frequencies.items()) if after != before}
        for x in self._given.pieces():
            n = x.shape[1]
            edges = sorted({0, n, *(start - first for start in retunes if first < start < first + n)})
            y = np.concatenate([self._beamform(x[:, a:b], first + a in retunes) for a, b in pairwise(edges)])
            picks = rng.random(n) < _SURVEYED / min(recording.length, PIECE)
            self._survey.add(x[:, picks], y[picks])
            first += n
            yield y

    def _beamform(self, x: Array, retuned: bool) -> Array:
        if retuned:  # as the block does at an rx_freq tag
            self._former._forget()
        before, y = self._former.updates, self._former.process(x)
        self._updates += self._former.updates - before
        if warning := self._hearing.warning(self._directions, settled=0):
            self._missed, self._warning = self._missed + len(y), warning
        self._advice = self._advice or self._hearing.limit_of_bandwidth(_CURE)
        return y

    def warning(self) -> str | None:
        """If it was off target for most of the recording."""
        return self._warning if 2 * self._missed > self._given.recording.length else None

    def summary(self) -> dict[str, str]:
        former, share = self._former, self._updates / self._given.recording.length
        lines = {
            "Power": f"{self._survey.input_power_db:.1f} dB in, {self._survey.output_power_db:.1f} dB out",
            "Updates": f"{self._updates:,} ({share:.2%})",
            "White-noise gain": f"{white_noise_gain_db(former.weights, former.gamma):.1f} dB",
        }
        if former.delay:
            lines["Subbands"] = str(self._directions.subbands)
        if self._advice:
            lines["Note"] = self._advice
        if former.follow and self._directions.geometry.has_angles:
            lines["Followed to"] = f"{self._hearing.angle(self._directions):g} degrees"
        return lines | ({"Dead channels": ", ".join(map(str, former.dead_channels))} if former.dead_channels else {})

    def view(self) -> View:
        return view_of(
            self._directions.geometry,
            **self._hearing.scene(self._directions),
            **self._hearing.weights(self._directions),
            covariance=self._survey.covariance,
            update_rate=self._updates / self._given.recording.length,
            dead_channels=self._former.dead_channels,
            follow=self._former.follow,
        )
