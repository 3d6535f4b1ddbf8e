"""One pass of a beamformer over a recording."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator

import numpy as np

from .._frontend.aiming.directions import Directions
from .._frontend.aiming.tuning import Tuning
from .._frontend.pictures.view import View, view_of
from .._frontend.reporting.monitor import Monitor
from .._frontend.reporting.survey import Survey, white_noise_gain_db
from .._support.types import Array
from ..beamformer import Beamformer
from ..geometry import Geometry
from ..recordings import PIECE
from ._channel import Channel
from ._input import Input, mention_unrelated

Watcher = Callable[[Array], None]
_SURVEYED = 2048  # samples of each piece, for the summary and the plot
_FIRST_WORD = 2**17  # samples of a pipe, before which there is no warning
_CURE = "Give --subbands 128"


class Job:
    def __init__(self, given: Input, former: Beamformer, directions: Directions, channel: Channel, main: int) -> None:
        """The beamformer gets channel `main` first."""
        self._channel, self._told, self._main = channel, set[str](), main
        self._order = [main if k == 0 else 0 if k == main else k for k in range(given.recording.channels)]
        self._see_antenna: Watcher = lambda x: None
        self._see_output: Watcher = lambda y: None
        self.tuned, self._position = given.tuned, 0
        self._given, self._former, self._directions, self._monitor = given, former, directions, Monitor(former)
        self._survey, self._updates, self._held = Survey(given.recording.channels), 0, 0
        self._missed, self._warning = 0, ""  # samples off target, and the latest word on that
        self._doubted, self._doubt = 0, ""  # likewise for nulling what may be the station
        self._advice: str | None = None

    def watch(self, antenna: Watcher, output: Watcher) -> None:
        """They get the main antenna and the beamformer's output, in line with each other."""
        self._see_antenna, self._see_output = antenna, output

    def outputs(self) -> Iterator[Array]:
        tuner = self._channel.tuner if self._channel.is_last else None
        for y in self._timely_outputs():
            self._see_output(y)
            yield tuner.process(y[None])[0] if tuner else y
        if tuner:
            yield tuner.finish()[0]

    def _timely_outputs(self) -> Iterator[Array]:
        """In line with the input: any delay is taken off the front, and flushed out at the end."""
        late = self._former.delay
        for y in self._late_outputs():
            yield y[late:]
            late = max(late - len(y), 0)
        self._advice = self._advice or self._monitor.limit_of_bandwidth(_CURE, now=True)
        if self._former.delay:
            # The last burst's weights are still to be found, and so are all those of a very short band.
            if {"bursts": False, "stations": self._former.bound > 0}.get(self._directions.listen, True):
                self._former.freeze()
            yield self._former.process(np.zeros((len(self._former.steering), self._former.delay), np.complex64))[late:]

    def _late_outputs(self) -> Iterator[Array]:
        recording, rng, tuning = self._given.recording, np.random.default_rng(0), Tuning()
        geometry, centre = self._directions.geometry, self._directions.frequency
        if self.tuned is not None:
            tuning.note(self.tuned, geometry, centre)
        pieces, tuner = self._given.pieces(), None if self._channel.is_last else self._channel.tuner
        length = float(recording.length * (tuner.ratio if tuner else 1))
        share = _SURVEYED / (PIECE if recording.is_live else min(length, PIECE))
        for segment, x in tuner.pieces(pieces) if tuner else pieces:
            if not x.size:  # a live input is idle
                yield x[0]
                continue
            x, may_learn = x[self._order] if self._main else x, segment.may_teach(self._directions.listen == "angle")
            if segment.frequency not in (None, self.tuned):  # as the block does at an rx_freq tag
                self.tuned = segment.frequency
                tuning.note(self.tuned or 0, geometry, centre)
                self._former.restart()
                self._directions = self._directions.retuned(tuning, self._former)
            (self._former.resume if may_learn else self._former.freeze)()
            y = self._beamform(x)
            self._position += len(y)
            self._see_antenna(x[0])
            share_now = may_learn * (1 if recording.is_live and self._position < _SURVEYED else share)
            picks = rng.integers(len(y), size=rng.poisson(share_now * len(y))) if share_now < 1 else slice(None)
            self._survey.add(x[:, picks], y[picks])
            self._held += 0 if may_learn else len(y)
            if self._given.is_endless and self._position >= _FIRST_WORD:
                self.warn()
            yield y
        if not self._given.faults:
            mention_unrelated(self._survey, recording.sources[0].is_guessed)

    def _beamform(self, x: Array) -> Array:
        before, y = self._former.updates, self._former.process(x)
        self._updates += self._former.updates - before
        if warning := self._monitor.warning(self._directions, settled=0):
            self._missed, self._warning = self._missed + len(y), warning
        if doubt := self._monitor.doubt("--keep-db", settled=0) or self._monitor.too_wide(
            self._directions, "--station-width"
        ):
            self._doubted, self._doubt = self._doubted + len(y), doubt
        self._advice = self._advice or self._monitor.limit_of_bandwidth(_CURE)
        return y

    def warn(self) -> None:
        """Of each thing once. Being off target counts if it has lasted for most of the time."""
        found = {}
        if 2 * self._missed > self._position:
            found["aim"] = f"{self._warning}. `smcg scan` lists the sources"
        if 10 * self._doubted > self._position:
            found["doubt"] = self._doubt
        for key in [key for key in found if key not in self._told]:
            self._told.add(key)
            warnings.warn(found[key], stacklevel=1)

    def summary(self) -> dict[str, str]:
        former, share = self._former, self._updates / max(self._position, 1)
        lines = {
            "Power": f"{self._survey.input_power_db:.1f} dB in, {self._survey.output_power_db:.1f} dB out",
            "Updates": f"{self._updates:,} ({share:.2%})",
            "White-noise gain": f"{white_noise_gain_db(former.weights, former.gamma):.1f} dB",
        }
        if self._directions.listen in ("bursts", "stations"):  # which have no one set of weights
            del lines["White-noise gain"]
        if self._directions.listen == "stations":  # whose updates are of cells
            del lines["Updates"]
        if self._held:
            lines["Weights held"] = f"for {self._held:,} samples, while the radio calibrated itself"
        if (channel := self._channel).tuner:
            text = self._given.frequency_text
            lines["Channel"] = f"{text(channel.centre)}, {text(channel.bandwidth, True)} wide"
            lines["Channel"] += f", written at {channel.output_rate / 1e3:g} kS/s" if channel.output_rate else ""
        if self._directions.subbands > 1:
            lines["Subbands"] = str(self._directions.subbands)
        if self._advice and not self._given.faults:
            lines["Note"] = self._advice
        if former.follow and self._directions.geometry.has_angles:
            lines["Followed to"] = f"{self._monitor.angle(self._directions):g} degrees"
        dead = sorted(self._order[k] for k in former.dead_channels)
        return lines | ({"Dead channels": ", ".join(map(str, dead))} if dead else {})

    def view(self) -> View:
        geometry = self._directions.geometry
        return view_of(
            Geometry.planar(np.column_stack([geometry.positions, geometry.heights])[self._order])
            if self._main
            else geometry,
            **self._monitor.scene(self._directions),
            **self._monitor.weights(self._directions),
            covariance=self._survey.covariance,
            update_rate=self._updates / max(self._position, 1),
            dead_channels=self._former.dead_channels,
            follow=self._former.follow,
            sample_rate=self._directions.sample_rate,
        )
