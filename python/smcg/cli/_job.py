"""One pass of a beamformer over a recording."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._frontend.bandpass import bandpassed
from .._frontend.channels import ChannelCheck, Fault
from .._frontend.directions import Directions
from .._frontend.monitor import Monitor
from .._frontend.survey import Survey, white_noise_gain_db
from .._frontend.tuning import Tuning
from .._frontend.view import View, view_of
from .._support.types import Array
from ..beamformer import Beamformer
from ..recordings import PIECE
from ..sources import Source
from ._input import Input, mention_unrelated

_SURVEYED = 2048  # samples of each piece, for the summary and the plot
_GLANCE_EVERY, _MOST_FAULTS = 4096, 8  # samples; warnings
_CURE = "Give --subbands 128"


class Job:
    def __init__(self, given: Input, former: Beamformer, directions: Directions, station: Source | None = None) -> None:
        """With a `station`, only its part of the band is beamformed."""
        self._station = station
        self._given, self._former, self._directions, self._monitor = given, former, directions, Monitor(former)
        self._survey, self._updates, self._held = Survey(given.recording.channels), 0, 0
        self._missed, self._warning = 0, ""  # samples off target, and the latest word on that
        self._doubted, self._doubt = 0, ""  # likewise for the noise canceller
        self._advice: str | None = None
        self._check, self._position = ChannelCheck(given.recording.channels, _GLANCE_EVERY), 0
        self._faults: list[Fault] = []

    def outputs(self) -> Iterator[Array]:
        """In line with the input: any delay is taken off the front, and flushed out at the end."""
        late = self._former.delay
        for y in self._late_outputs():
            yield y[late:]
            late = max(late - len(y), 0)
        self._advice = self._advice or self._monitor.limit_of_bandwidth(_CURE, now=True)
        if self._former.delay:
            if self._directions.listen != "bursts":  # whose last weights are still to be applied
                self._former.freeze()
            yield self._former.process(np.zeros((len(self._former.steering), self._former.delay), np.complex64))[late:]

    def _late_outputs(self) -> Iterator[Array]:
        recording, rng, tuning = self._given.recording, np.random.default_rng(0), Tuning()
        tuned, geometry, centre = self._given.tuned, self._directions.geometry, self._directions.frequency
        if tuned is not None:
            tuning.note(tuned, geometry, centre)
        pieces, station = self._given.pieces(), self._station
        for segment, x in bandpassed(pieces, station.frequency, station.bandwidth) if station else pieces:
            if segment.frequency not in (None, tuned):  # as the block does at an rx_freq tag
                tuned = segment.frequency
                tuning.note(tuned or 0, geometry, centre)
                self._former.restart()
                self._check.restart(self._position)
                self._directions = self._directions.retuned(tuning, self._former)
            (self._former.resume if segment.is_valid else self._former.freeze)()
            y = self._beamform(x)
            self._check_channels(x, segment.is_valid)
            picks = rng.random(len(y)) < segment.is_valid * _SURVEYED / min(recording.length, PIECE)
            self._survey.add(x[:, picks], y[picks])
            self._held += 0 if segment.is_valid else len(y)
            yield y
        self._faults += self._check.finish()
        if not self._faults:
            mention_unrelated(self._survey)

    def _check_channels(self, x: Array, is_valid: bool) -> None:
        first, self._position = self._position, self._position + x.shape[1]
        if is_valid:
            self._faults += self._check.see(first, x.shape[1], lambda start, stop: x[:, start:stop])
            del self._faults[_MOST_FAULTS:]
        else:
            self._check.restart(self._position)

    def _beamform(self, x: Array) -> Array:
        before, y = self._former.updates, self._former.process(x)
        self._updates += self._former.updates - before
        if warning := self._monitor.warning(self._directions, settled=0):
            self._missed, self._warning = self._missed + len(y), warning
        if doubt := self._monitor.doubt("--keep-db", settled=0):
            self._doubted, self._doubt = self._doubted + len(y), doubt
        self._advice = self._advice or self._monitor.limit_of_bandwidth(_CURE)
        return y

    def warnings(self) -> list[str]:
        """Being off target counts if it lasted for most of the recording."""
        recording = self._given.recording
        found = [fault.text(recording.sample_rate) for fault in self._faults]
        if 2 * self._missed > recording.length:
            found.append(f"{self._warning}. `smcg scan` lists the sources")
        return found + [self._doubt] * (10 * self._doubted > recording.length)

    def summary(self) -> dict[str, str]:
        former, share = self._former, self._updates / self._given.recording.length
        lines = {
            "Power": f"{self._survey.input_power_db:.1f} dB in, {self._survey.output_power_db:.1f} dB out",
            "Updates": f"{self._updates:,} ({share:.2%})",
            "White-noise gain": f"{white_noise_gain_db(former.weights, former.gamma):.1f} dB",
        }
        if self._held:
            lines["Weights held"] = f"for {self._held:,} samples, while the radio calibrated itself"
        if self._station:
            lines["Filtered to"] = self._given.place_of(self._station)
        if self._directions.subbands > 1:
            lines["Subbands"] = str(self._directions.subbands)
        if self._advice and not self._faults:
            lines["Note"] = self._advice
        if former.follow and self._directions.geometry.has_angles:
            lines["Followed to"] = f"{self._monitor.angle(self._directions):g} degrees"
        return lines | ({"Dead channels": ", ".join(map(str, former.dead_channels))} if former.dead_channels else {})

    def view(self) -> View:
        return view_of(
            self._directions.geometry,
            **self._monitor.scene(self._directions),
            **self._monitor.weights(self._directions),
            covariance=self._survey.covariance,
            update_rate=self._updates / self._given.recording.length,
            dead_channels=self._former.dead_channels,
            follow=self._former.follow,
            sample_rate=self._directions.sample_rate,
        )
