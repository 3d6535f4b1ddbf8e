"""The server's line of status."""

from __future__ import annotations

import sys
import time

from .._io.radios import Radio
from .._io.recordings import Recording
from .._io.serving import Server
from . import _console
from ._job import Job

_ON_A_TERMINAL, _IN_A_LOG = 1.0, 30.0  # seconds between lines


class Status:
    def __init__(self, server: Server, recording: Recording) -> None:
        self._server, self._recording = server, recording
        self._is_terminal, self._clocks = sys.stdout.isatty(), (time.monotonic(), time.process_time())
        self._due_at = self._clocks[0] + 2 * _ON_A_TERMINAL

    def show(self, job: Job) -> None:
        """If it is due."""
        if (now := time.monotonic()) < self._due_at:
            return
        (then, used), self._clocks = self._clocks, (now, time.process_time())
        self._due_at = now + (_ON_A_TERMINAL if self._is_terminal else _IN_A_LOG)
        clients = len(self._server.clients)
        parts = [*self._state(job), f"load {(self._clocks[1] - used) / (now - then):.0%}"]
        parts += [f"{clients} client{'s' * (clients != 1)}", *self._losses()]
        line = ", ".join(parts)
        _console.write(line[0].upper() + line[1:] + ("\x1b[K\r" if self._is_terminal else "\n"), sys.stdout)

    @property
    def _is_away(self) -> bool:
        return isinstance(self._recording, Radio) and self._recording.is_away

    def _state(self, job: Job) -> list[str]:
        if self._is_away:
            return ["the radio is away"]
        if job.chain.is_one_antenna:
            return ["one antenna"]
        gain = None if job.is_idle else job.gain_db
        return ["weights held"] * job.is_held + ([] if gain is None else [f"gain {gain:+.0f} dB over one antenna"])

    def _losses(self) -> list[str]:
        lost_in = self._recording.lost / (self._recording.sample_rate or 1)
        lost_out = sum(client.lost for client in self._server.clients) / self._server.sample_rate
        if lost_in or lost_out:
            return [f"lost {lost_in:.1f} s in, {lost_out:.1f} s out"]
        return [] if self._is_away else ["no losses"]
