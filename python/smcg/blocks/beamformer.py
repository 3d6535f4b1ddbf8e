"""The SM-CG Beamformer block."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._compute.memory import samples_at
from .._compute.primitives import after, streams_at
from .._engine.settings import SETTINGS, changed
from .._frontend.channels import ChannelCheck
from .._frontend.directions import Directions, array_from
from .._frontend.monitor import Monitor
from .._frontend.tuning import Tuning
from .._support import checks
from .._support.types import Array
from ..geometry import Geometry
from ._backlog import Backlog
from ._base import is_pressed
from ._gateway import DirectBlock, collect_garbage_once
from ._reports import Reporter
from ._tags import RadioState, in_order, merged

_WEIGHTS, _STATUS = pmt.intern("weights"), pmt.intern("status")
_DIRECTIONS = ("geometry", "angle", "null_angles", "protected_angles")
_GLANCE_EVERY, _MOST_FAULTS = 2**18, 20  # samples; warnings
_BAND = ("sample_rate", "frequency")


class beamformer(DirectBlock):
    """m coherent complex streams in; what arrives from `angle`, or what `listen` names, out.

    Args:
        num_elements, spacing: a uniform linear array of 2 to 64 elements, `spacing` wavelengths apart.
        angle: the look direction in degrees; from broadside, unless `geometry` says otherwise.
        geometry: a smcg.Geometry, for any other array.
        null_angles, protected_angles: directions held at zero gain, and at the look direction's gain.
        listen: "angle"; "strongest", the strongest source; or "main", input 0 less what the others hear.
        follow: move the look direction with the source that it holds.
        freeze: hold the weights.
        subbands: 1, or so many bands with weights of their own, as for smcg.WidebandBeamformer. The output and its tags
            are then delay() samples late.
        sample_rate, frequency: in Hz, the second at the middle of the band. With both, each band has its own steering.
        report_interval: samples between messages on the `weights` and `status` ports, 100 to 1e9.
        mode, gamma, and the mode's settings: as for smcg.Beamformer.

    The setters may be called from any thread. They raise on a bad value, and then change nothing.
    """

    def __init__(
        self,
        num_elements: int | None = None,
        angle: float = 0.0,
        spacing: float = 0.5,
        *,
        geometry: Geometry | None = None,
        null_angles: Iterable[float] = (),
        protected_angles: Iterable[float] = (),
        listen: str = "angle",
        follow: bool = False,
        freeze: bool = False,
        subbands: int = 1,
        sample_rate: float | None = None,
        frequency: float | None = None,
        report_interval: int = 100_000,
        mode: str = "robust",
        gamma: complex = 1.0,
        **settings: float | None,
    ) -> None:
        array = array_from(geometry, num_elements, spacing)
        m, interval = array.num_elements, checks.integer("report_interval", report_interval, 100, 10**9)
        # Without a look direction the array's shape is not needed, and so is not assumed.
        if listen != "angle" and geometry is None:
            array = Geometry.measured(np.ones(m))
        self._directions = Directions(
            array, angle, null_angles, protected_angles, listen, None, subbands, sample_rate, frequency
        )
        super().__init__("smcg_beamformer", m, 1)
        self._former = self._directions.beamformer(mode, gamma, follow, settings)
        self._monitor, self._has_warned, self._has_advised = Monitor(self._former), False, False
        self._spoken_version, self._has_doubted = self._former.scene.version, False
        self._check, self._faults_told = ChannelCheck(m, _GLANCE_EVERY), 0
        self._reporter = Reporter(self._former, self._monitor, self._check, interval)
        self._radio, self._tuning, self._dead = RadioState(), Tuning(), self._former.dead_channels
        self._sends_weights = self._sends_status = self._restart_due = self._trial_due = self._freeze = False
        self._restart_check = False
        self._publish = self.message_port_pub  # looked up once: the gateway's __getattr__ is slow
        self.set_freeze(freeze)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._listen("command", self._obey)
        self.message_port_register_out(_WEIGHTS)
        self.message_port_register_out(_STATUS)
        collect_garbage_once()

    def configure(self, **changes: Any) -> None:
        """Change any of the directions, geometry, sample_rate, frequency, follow, freeze and the mode's settings."""
        with self._lock:
            former = self._former
            freeze = checks.flag("freeze", changes.pop("freeze", self._freeze))
            follow = former._checked_follow(changes.pop("follow", former.follow))
            aim = {name: changes.pop(name) for name in _DIRECTIONS if name in changes}
            band = {name: changes.pop(name) for name in _BAND if name in changes}
            changed(SETTINGS[former.mode](**former.settings), changes)
            if "update_rate" in changes:
                changes.setdefault("threshold_db", None)  # or a fixed bound would go on overriding it
            if aim and self._directions.listen != "angle":
                raise ValueError(f'{next(iter(aim))} needs listen="angle"')
            if aim:
                aim["geometry"] = array_from(aim.get("geometry", self._directions.geometry), len(former.steering))
            directions = dataclasses.replace(self._directions, **aim, **band) if aim or band else self._directions
            if aim or (band and directions.listen == "angle" and directions != self._directions):
                # While it follows, only a new angle takes it off its source.
                stays = former.follow and "angle" not in aim
                former.steer(None if stays else directions.aim, directions.constraints(former.gamma))
            former.follow = follow
            if directions.angle != self._directions.angle:
                self._has_warned = False
            self._directions = directions
            former.configure(**changes)
            self._freeze = freeze
            self._hold_or_adapt()

    def try_configure(self, **changes: Any) -> bool:
        """configure(), but a bad value is logged instead of raised. Returns whether the change was made."""
        return self._attempt(self.configure, **changes)

    def set_angle(self, angle: float) -> None:
        self.configure(angle=angle)

    def set_null_angles(self, null_angles: Iterable[float]) -> None:
        self.configure(null_angles=null_angles)

    def set_protected_angles(self, protected_angles: Iterable[float]) -> None:
        self.configure(protected_angles=protected_angles)

    def set_update_rate(self, update_rate: float | None) -> None:
        self.configure(update_rate=update_rate)

    def set_threshold_db(self, threshold_db: float | None) -> None:
        self.configure(threshold_db=threshold_db)

    def set_follow(self, follow: bool) -> None:
        self.configure(follow=follow)

    def set_freeze(self, freeze: bool) -> None:
        self.configure(freeze=freeze)

    def reset(self) -> None:
        """Forget what was learned."""
        with self._lock:
            self._former.restart()

    def delay(self) -> int:
        """The samples by which the output is late: 0 without subbands."""
        return self._former.delay

    def angle(self) -> float:
        """The present look direction; NaN if it has none."""
        with self._lock:
            return self._monitor.angle(self._directions)

    def weights(self) -> Array:
        with self._lock:
            return self._former.weights

    def updates(self) -> int:
        """How many times it has learned from the stream since the last reset."""
        with self._lock:
            return self._former.updates

    def start(self) -> bool:
        self._sends_weights, self._sends_status = (
            not pmt.is_null(self.message_subscribers(port)) for port in (_WEIGHTS, _STATUS)
        )
        self._backlog = Backlog(self)
        return super().start()

    def _obey(self, command: dict[str, Any]) -> None:
        reset = is_pressed(command.pop("reset", False))
        with self._lock:
            self.configure(**command)
            if reset:
                self.reset()

    def _follow_radio(self, port: int, tag: Any) -> None:
        self._restart_due |= self._radio.follow(port, tag)
        if self._radio.tuned is not None:
            self._tuning.note(self._radio.tuned, self._directions.geometry, self._directions.frequency)
        if complaint := self._radio.complaint():
            self._log.warn(complaint)
        self._hold_or_adapt()

    def _hold_or_adapt(self) -> None:
        if self._restart_due and not self._freeze:  # frozen weights outlast a retune
            self._former.restart()
            self._restart_due, self._restart_check = False, True
            try:
                self._directions = self._directions.retuned(self._tuning, self._former)
            except ValueError as error:
                self._log.warn(f"the steering stays at the old frequency: {error}")
        if self._freeze or not self._radio.valid:
            self._former.freeze()
        else:
            self._former.resume()

    def _process(self, inputs: Sequence[int], outputs: Sequence[int], n: int) -> int:
        if self._trial_due:  # in a call of its own, as a review is
            self._try_subbands()
            return 0
        if not (n := self._backlog.admit(n)):
            return 0
        first, y, done = self._position(0), samples_at(outputs[0], n), 0
        tags = [self._tags_in(port, first, first + n) for port in range(len(inputs))]
        with self._lock:
            x = streams_at(inputs, n)
            for offset, events in groupby(in_order(tags), lambda event: event[1].offset) if any(tags) else ():
                done = self._combine(x, y[: offset - first], inputs, first, done)
                if done < offset - first:
                    break
                self._take_tags(list(events))
            else:
                done = self._combine(x, y, inputs, first, done)
        self._backlog.note(done)
        return done

    def _take_tags(self, events: list[tuple[int, Any]]) -> None:
        """Those on one sample, each with its port."""
        for tag in merged(events):
            self.add_item_tag(0, tag.offset + self._former.delay, tag.key, tag.value, tag.srcid)
        for port, tag in events:
            self._follow_radio(port, tag)

    def _combine(self, x: Array, y: Array, inputs: Sequence[int], first: int, start: int) -> int:
        """Beamform from `start` on, and look after the channels. Returns how far it came."""
        done = self._beamform(x, y, first, start)
        self._speak_up(first + done)
        if self._restart_check or not self._radio.valid:
            self._restart_check = False
            self._check.restart(first + done)
        elif first + done > self._check.due_at:
            rows = [samples_at(address, done)[start:] for address in inputs]
            for fault in self._check.see(
                first + start, done - start, lambda a, b: np.array([row[a:b] for row in rows])
            ):
                self._faults_told += 1
                if self._faults_told <= _MOST_FAULTS or self._faults_told.bit_count() == 1:
                    self._log.warn(fault.text(self._directions.sample_rate))
        return done

    def _beamform(self, x: Array, y: Array, first: int, done: int) -> int:
        """Goes on from `done`. It stops after a review, so that what is finished leaves the radio's buffer."""
        former, reporter = self._former, self._reporter
        if done < len(y) and not (self._sends_status or self._sends_weights):
            return done + former._process_some(after(x, done), y[done:])
        while done < len(y):
            rest, piece, before = after(x, done), y[done : done + reporter.remaining], former.updates
            count = former._process_some(rest, piece)
            reporter.watch(rest, piece[:count], former.updates - before)
            done += count
            if not reporter.remaining:
                self._report(first + done)
            if count < len(piece):
                break
        return done

    def _speak_up(self, position: int) -> None:
        """All of this can change only with a review."""
        if self._former.scene.version == self._spoken_version:
            return
        self._spoken_version = self._former.scene.version
        self._mention_channels()
        self._check.hurry(position - self._former.scene.unchanged_for)
        if not self._has_doubted and (doubt := self._monitor.doubt("keep_db")):
            self._has_doubted = True
            self._log.warn(doubt)
        if not self._has_warned and (warning := self._monitor.warning(self._directions)):
            self._has_warned = True
            self._log.warn(warning)
        self._trial_due = not (self._has_advised or self._check.faults) and self._monitor.is_trial_due()

    def _try_subbands(self) -> None:
        with self._lock:
            self._trial_due = False
            if advice := self._monitor.limit_of_bandwidth("Set subbands to 128"):
                self._has_advised = True
                self._log.warn(advice)

    def _report(self, offset: int) -> None:
        if self._sends_weights:
            self._publish(_WEIGHTS, self._reporter.weights(offset))
        if self._sends_status:
            self._publish(_STATUS, self._reporter.status(offset, self._directions))
        self._reporter.begin()

    def _mention_channels(self) -> None:
        before, self._dead = self._dead, self._former.dead_channels
        for channel in sorted(set(self._dead) - set(before)):
            self._log.warn(f"channel {channel} is dead and is left out; check its antenna, cable and gain")
        for channel in sorted(set(before) - set(self._dead)):
            self._log.info(f"channel {channel} is in use again")
