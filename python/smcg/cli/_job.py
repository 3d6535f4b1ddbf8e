"""One pass of a beamformer over a recording."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator

import numpy as np

from .._dsp.chain.directions import Directions
from .._dsp.chain.tuning import Tuning
from .._dsp.reports import notices
from .._dsp.reports.gain_meter import GainMeter
from .._dsp.reports.monitor import Monitor
from .._dsp.reports.survey import Survey, white_noise_gain_db
from .._dsp.reports.view import View, view_of
from .._dsp.segment import Segment
from .._io.recordings import PIECE
from .._support.types import Array
from ..beamformer import Beamformer
from ..geometry import Geometry
from . import _console
from ._channel import Channel
from ._input import Input, mention_unrelated

Watcher = Callable[[Array], None]
_SURVEYED = 2048  # samples of each piece, for the summary and the plot


class Job:
    def __init__(self, given: Input, former: Beamformer, directions: Directions, channel: Channel, main: int) -> None:
        """The beamformer gets channel `main` first."""
        self._channel, self._main, self.chain = channel, main, channel.chain
        self._order = [main if k == 0 else 0 if k == main else k for k in range(given.recording.channels)]
        self._see_antenna: Watcher = lambda x: None
        self._see_output: Watcher = lambda y: None
        self._told: object = None  # the plan
        self.is_held = self.is_idle = False
        self.tuned, self._position = given.tuned, 0
        self._given, self._former, self._directions, self._monitor = given, former, directions, Monitor(former)
        self._survey, self._updates, self._held = Survey(given.recording.channels), 0, 0
        self._notices, self._looked_at = notices.Notices(_warn, _console.inform), -math.inf
        self._troubles: list[notices.Trouble] = []
        self._lasted: dict[
            str, tuple[int, str]
        ] = {}  # in a recording: each trouble's samples, and the latest word on it

    def watch(self, antenna: Watcher, output: Watcher) -> None:
        """They get the main antenna and the beamformer's output."""
        self._see_antenna, self._see_output = antenna, output

    def measure_gain(self) -> None:
        """For `gain_db`. A band's floor is not the noise under a station, so Every station has its own measure."""
        if not self._former._stations:
            self.chain.meter = GainMeter(self._directions.sample_rate or 1)

    def outputs(self, pieces: Iterator[tuple[Segment, Array]]) -> Iterator[Array]:
        """Samples or sound, in line with the input."""
        chain, delay = self.chain, self._former.delay
        for antenna, y in self._beamformed(pieces):
            self._see_antenna(antenna)
            self._see_output(y[max(delay - self._position + len(y), 0) :])
            yield chain.demodulate(chain.filter(y, antenna, delay))
        last = self._former._flush()
        self._see_output(last[max(delay - self._position, 0) :])
        yield chain.demodulate(chain.filter(last, last[:0], delay))
        yield chain.finish()

    def _beamformed(self, pieces: Iterator[tuple[Segment, Array]]) -> Iterator[tuple[Array, Array]]:
        """Each piece's main antenna and output."""
        recording, rng, tuning = self._given.recording, np.random.default_rng(0), Tuning()
        geometry, centre = self._directions.geometry, self._directions.frequency
        if self.tuned is not None:
            tuning.note(self.tuned, geometry, centre)
        self._tell_plan()
        tuner = self.chain.front
        length = float(recording.length * (tuner.ratio if tuner else 1))
        share = _SURVEYED / (PIECE if recording.is_live else min(length, PIECE))
        for segment, x in tuner.pieces(pieces) if tuner else pieces:
            self.is_idle = not x.size
            if self.is_idle:
                yield x[0], x[0]
                continue
            x, may_learn = x[self._order] if self._main else x, segment.may_teach(self._directions.way.is_aimed)
            if segment.frequency not in (None, self.tuned):  # as the block does at an rx_freq tag
                self.tuned = segment.frequency
                tuning.note(self.tuned or 0, geometry, centre)
                self._former.restart()
                self._directions = self._directions.retuned(tuning, self._former)
                if self._former._stations:
                    self._former.frequency = max(self.tuned or 0, 0)
                    self._tell_plan()
            (self._former.resume if may_learn and not self.is_held else self._former.freeze)()
            y = self._beamform(x)
            self._position += len(y)
            share_now = may_learn * (1 if recording.is_live and self._position < _SURVEYED else share)
            picks = rng.integers(len(y), size=rng.poisson(share_now * len(y))) if share_now < 1 else slice(None)
            self._survey.add(x[:, picks], y[picks])
            self._held += 0 if may_learn else len(y)
            if may_learn:
                self._survey.listen_for_a_signal(x)
                self._look_for_trouble(x)
            yield x[0], y
        if not self._given.faults:
            mention_unrelated(self._survey, recording.sources[0].is_guessed)

    def _tell_plan(self) -> None:
        """At the start, and where a retune changes it."""
        if (engine := self._former._stations) and (kind := (engine.plan.has_bursts, engine.plan.widest)) != self._told:
            self._told = kind
            _console.inform(engine.plan.summary(_option))

    @property
    def gain_db(self) -> float | None:
        """Over one antenna. With every station, the median over those that are heard."""
        if self._former._stations:
            return self._former._stations.gain_db()
        return self.chain.meter.gain_db if self.chain.meter else None

    def _beamform(self, x: Array) -> Array:
        before, y = self._former.updates, self._former.process(x)
        self._updates += self._former.updates - before
        return y

    def _look_for_trouble(self, x: Array) -> None:
        rate = self._directions.sample_rate
        if self._position >= self._looked_at + min(notices.patience_at(rate) / 16, PIECE / 4):
            self._looked_at, self._troubles = (
                self._position,
                [
                    *self._monitor.troubles(self._directions, _option),
                    *notices.of_dead(sorted(self._order[k] for k in self._former.dead_channels)),
                    *notices.of_input(x[:, -notices.LOOK :]),
                ],
            )
        if self._given.is_endless:
            self._notices.update(self._troubles, self._position, rate)
        for trouble in self._troubles:
            self._lasted[trouble.cleared] = self._lasted.get(trouble.cleared, (0, ""))[0] + x.shape[1], trouble.text

    def warn(self) -> None:
        """At the end, of what has lasted for much of the time and has not been said."""
        for cleared, (samples, text) in self._lasted.items():
            share = 0.5 if "look direction" in cleared else 0.1  # the wanted signal may well pause
            if samples > share * self._position and not self._notices.has_told(cleared):
                _warn(text)

    def summary(self) -> dict[str, str]:
        former, share = self._former, self._updates / max(self._position, 1)
        lines = {
            "Power": f"{self._survey.input_power_db:.1f} dB in, {self._survey.output_power_db:.1f} dB out",
            "Updates": f"{self._updates:,} ({share:.2%})",
            "White-noise gain": f"{white_noise_gain_db(former.weights, former.gamma):.1f} dB",
        }
        if self._directions.way.parts:
            del lines["White-noise gain"]
        if self._directions.way.cleans_band:  # whose updates are of cells
            del lines["Updates"]
        if self._held:
            lines["Weights held"] = f"for {self._held:,} samples, while the radio calibrated itself"
        if (channel := self._channel).is_tuned:
            text = self._given.frequency_text
            lines["Channel"] = f"{text(channel.centre)}, {text(channel.bandwidth, True)} wide"
            lines["Channel"] += f", written at {channel.output_rate / 1e3:g} kS/s" if channel.output_rate else ""
        if self._directions.subbands > 1:
            lines["Subbands"] = str(self._directions.subbands)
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


def _option(name: str) -> str:
    return "--" + name.replace("_", "-")


def _warn(text: str) -> None:
    warnings.warn(text + ". `smcg scan` lists the sources" * ("look direction" in text), stacklevel=1)
