"""What the beamformer and the separator share: following the radio's tags, and looking after its channels."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._compute.memory import samples_at
from .._compute.primitives import streams_at
from .._dsp.chain.channel_check import ChannelCheck
from .._dsp.chain.tuning import Tuning
from .._dsp.reports import notices
from .._support.types import Array
from ._backlog import Backlog
from ._base import is_pressed
from ._gateway import DirectBlock
from ._tags import RadioState, in_order, merged

STATUS = pmt.intern("status")
_GLANCE_EVERY, _MOST_FAULTS = (2**18, 2**21), 20  # samples, at first and later; warnings, after which they thin out


class Combiner(DirectBlock):
    _core: Any  # a Beamformer or a Separator
    _sample_rate: float | None

    def __init__(self, name: str, inputs: int, outputs: int) -> None:
        super().__init__(name, inputs, outputs)
        self._radio, self._tuning, self._check = RadioState(), Tuning(), ChannelCheck(inputs, *_GLANCE_EVERY)
        self._restart_due = self._restart_check = self._freeze = self._sends_status = False
        self._spoken_version, self._faults_told = -1, 0
        self._notices = notices.Notices(lambda text: self._log.warn(text), lambda text: self._log.info(text))
        self._look_at = 0
        self._publish = self.message_port_pub  # looked up once: the gateway's __getattr__ is slow
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._listen("command", self._obey)

    @property
    def _is_aimed(self) -> bool:
        return False

    def configure(self, **changes: Any) -> None:
        raise NotImplementedError

    def _combine(self, x: Array, rows: list[Array], first: int, done: int) -> int:
        """Go on from `done`, and say how far. It stops after a batch estimate, so that the radio's buffer is freed."""
        raise NotImplementedError

    def _note_tuning(self, tuned: float) -> None:
        raise NotImplementedError

    def _retune(self) -> None:
        raise NotImplementedError

    def _troubles(self) -> list[notices.Trouble]:
        """Those with the scene."""
        return []

    def try_configure(self, **changes: Any) -> bool:
        """configure(), but a bad value is logged instead of raised. Returns whether the change was made."""
        return self._attempt(self.configure, **changes)

    def set_freeze(self, freeze: bool) -> None:
        """Whether the weights are held."""
        self.configure(freeze=freeze)

    def reset(self) -> None:
        """Forget what was learned."""
        with self._lock:
            self._core.restart()

    def delay(self) -> int:
        """The samples by which the output is late: 0, but with subbands, bursts or stations."""
        return int(self._core.delay)

    def weights(self) -> Array:
        """A copy of w in y = w^H r: (m,), (m, band), or a separator's (output, m)."""
        with self._lock:
            return self._core.weights

    def start(self) -> bool:
        self._sends_status = not pmt.is_null(self.message_subscribers(STATUS))
        self._backlog = Backlog(self)
        return super().start()

    def _obey(self, command: dict[str, Any]) -> None:
        reset = is_pressed(command.pop("reset", False))
        with self._lock:
            self.configure(**command)
            if reset:
                self.reset()

    def _hold_or_adapt(self) -> None:
        if self._restart_due and not self._freeze:  # frozen weights outlast a retune
            self._core.restart()
            self._restart_due, self._restart_check = False, True
            self._retune()
        if self._freeze or not self._radio.may_teach(self._is_aimed):
            self._core.freeze()
        else:
            self._core.resume()

    def _process(self, inputs: Sequence[int], outputs: Sequence[int], n: int) -> int:
        if not (n := self._backlog.admit(n)):
            return 0
        first, rows, done = self._position(0), [samples_at(address, n) for address in outputs], 0
        tags = [self._tags_in(port, first, first + n) for port in range(len(inputs))]
        with self._lock:
            x = streams_at(inputs, n)
            for offset, events in groupby(in_order(tags), lambda event: event[1].offset) if any(tags) else ():
                done = self._advance(x, [y[: offset - first] for y in rows], inputs, first, done)
                if done < offset - first:
                    break
                self._take_tags(list(events), len(rows))
            else:
                done = self._advance(x, rows, inputs, first, done)
        self._backlog.note(done)
        return done

    def _take_tags(self, events: list[tuple[int, Any]], outputs: int) -> None:
        """Those on one sample, each with its port."""
        for tag in merged(events):
            for output in range(outputs):
                self.add_item_tag(output, tag.offset + self._core.delay, tag.key, tag.value, tag.srcid)
        for port, tag in events:
            self._restart_due |= self._radio.follow(port, tag)
            if self._radio.tuned is not None:
                self._note_tuning(self._radio.tuned)
            if self._is_aimed and (complaint := self._radio.complaint()):
                self._log.warn(complaint)
            self._hold_or_adapt()

    def _advance(self, x: Array, rows: list[Array], inputs: Sequence[int], first: int, start: int) -> int:
        done = self._combine(x, rows, first, start)
        if (scene := self._core.scene).version != self._spoken_version:
            self._spoken_version = scene.version
            self._check.hurry(first + done - scene.unchanged_for)
        if first + done >= self._look_at and done > start and self._radio.valid:
            self._look_for_trouble([samples_at(address, done)[-notices.LOOK :] for address in inputs], first + done)
        if self._restart_check or not self._radio.valid:
            self._restart_check = False
            self._check.restart(first + done)
        elif first + done > self._check.due_at:
            self._check_channels([samples_at(address, done)[start:] for address in inputs], first + start)
        return done

    def _check_channels(self, rows: list[Array], position: int) -> None:
        for fault in self._check.see(position, len(rows[0]), lambda a, b: np.array([row[a:b] for row in rows])):
            self._faults_told += 1
            if self._faults_told <= _MOST_FAULTS or self._faults_told.bit_count() == 1:
                self._log.warn(fault.text(self._sample_rate))

    def _look_for_trouble(self, rows: list[Array], position: int) -> None:
        troubles = [*self._troubles(), *notices.of_dead(self._core.dead_channels), *notices.of_input(np.array(rows))]
        self._notices.update(troubles, position, self._sample_rate)
        # A look costs as much as 100,000 samples do, so they thin out where the rate is not known to be low.
        patience = notices.patience_at(self._sample_rate)
        self._look_at = position + (patience // 2 if self._sample_rate else min(max(position // 8, 2**15), 2**22))
