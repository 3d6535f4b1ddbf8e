"""Serve the cleaned band to SDR programs, as if it came from an RTL dongle (rtl_tcp)."""

from __future__ import annotations

import argparse
import contextlib
import itertools
import sys
import warnings
from collections.abc import Iterator

from .._dsp.segment import Segment
from .._io.radios import Radio
from .._io.recordings import OUTPUT, is_pipe, output_files
from .._io.serving import DEFAULT_PORT, Server, Tunable
from .._support import checks
from .._support.types import Array
from . import _console, _input, _listening, _output, _overwriting
from ._job import Job
from ._keys import Keys
from ._status import Status

_DONGLE_S_LOWEST = 24e6  # Hz
_KEYS = "A one antenna, H hold, N null strongest, L the next way of listening"


def describe(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", type=int, default=DEFAULT_PORT, help=f"(default: {DEFAULT_PORT})")
    add("--host", default="127.0.0.1", help="0.0.0.0 lets in anyone who can reach you (default: this computer only)")
    add("--raw", action="store_true", help="send complex64 with no header, in place of 8 bits")
    _output.describe(parser, is_optional=True)
    _listening.describe(parser, has_files=False)


def main(options: argparse.Namespace) -> int:
    checks.integer("--port", options.port, 0, 65535)
    if options.output and is_pipe(options.output):
        raise ValueError("-o records into a file, since a pipe's reader could hold the server up; use --raw for that")
    _output.check(options)
    given = _input.Input(options, may_stream=True, is_served=True)
    if not given.recording.sample_rate:
        raise ValueError("serving needs --sample-rate, since the input does not give one")
    serving = _Serving(options, given)
    with contextlib.suppress(KeyboardInterrupt), _output.ending_gently(given.recording, to_pipe=False):
        serving.run()
    _console.write("\n" * sys.stdout.isatty(), sys.stdout)
    given.raise_failure()
    return 0


class _Serving:
    def __init__(self, options: argparse.Namespace, given: _input.Input) -> None:
        self._options, self._given = options, given
        [self._aim] = _listening.aims(options, given)
        self._job, self._channel = _listening.job(options, given, self._aim)
        self._first = options, self._aim
        self._ways = itertools.cycle([*_listening.other_ways(options, given, self._aim), self._first])
        self._chosen, self._nulls_strongest = self._first, False
        self._next: Job | None = None
        self._recorder = self._recorder_for(options) if options.output else None
        rate = self._channel.output_rate or 0
        self._server = Server(
            options.host, options.port, rate, self._centre, warnings.warn, _console.inform, options.raw, self._tunable()
        )
        options.cleanup.callback(self._server.close)
        self._keys, self._status = Keys(options.cleanup), Status(self._server, given.recording)
        self._explain()

    @property
    def _centre(self) -> float | None:
        return self._job.tuned and self._job.tuned + self._channel.offset

    def _tunable(self) -> Tunable | None:
        radio, offset = self._given.recording, self._channel.offset
        if not isinstance(radio, Radio):
            return None
        return Tunable(lambda centre: radio.tune(centre - offset), radio.bandwidth, self._options.frequency is not None)

    def _recorder_for(self, options: argparse.Namespace) -> _output.Recorder:
        _overwriting.protect_inputs(files := output_files(options.output), self._given.files)
        if not (options.force or options.split):
            _overwriting.protect_recordings(files, self._given.recording.files, is_sound=False, is_live=True)
        text = f"{OUTPUT}, as it was served"
        recorder = _output.Recorder(options.output, options, self._given.recording, self._channel, text)
        options.cleanup.callback(recorder.close)
        return recorder

    def run(self) -> None:
        pieces = self._given.pieces()
        while True:
            self._job.measure_gain()
            for y in self._job.outputs(self._until_switched(pieces)):
                self._server.send(y, self._centre)
                self._record(y)
                for key in self._keys.pressed():
                    self._obey(key)
                self._status.show(self._job)
            if not self._next:
                return
            self._job, self._next = self._next, None

    def _until_switched(self, pieces: Iterator[tuple[Segment, Array]]) -> Iterator[tuple[Segment, Array]]:
        while not self._next and (piece := next(pieces, None)):
            yield piece

    def _record(self, y: Array) -> None:
        try:
            if self._recorder:
                self._recorder.write(y)
        except OSError as error:
            self._recorder = None
            warnings.warn(f"{error}. The recording ends here, and the server goes on; make room", stacklevel=1)

    def _obey(self, key: str) -> None:
        job = self._job
        if key == "a":
            job.chain.is_one_antenna = not job.chain.is_one_antenna
            _console.inform("serving one antenna" if job.chain.is_one_antenna else "serving the array")
        elif key == "h":
            job.is_held = not job.is_held
            _console.inform("the weights are held" if job.is_held else "the weights adapt again")
        elif key in "ln":
            self._nulls_strongest = key == "n" and not self._nulls_strongest
            self._chosen = next(self._ways) if key == "l" else self._chosen
            options, aim = (
                _listening.under_strongest(self._options, self._given) if self._nulls_strongest else self._chosen
            )
            try:
                self._next = _listening.job(options, self._given, aim)[0]
                _console.inform(f"listening to {aim.look}")
            except ValueError as error:
                warnings.warn(f"cannot listen to {aim.look}: {error}. Press L for the next way", stacklevel=1)

    def _explain(self) -> None:
        server = self._server
        host = "THIS_COMPUTER" if server.host in ("0.0.0.0", "::") else server.host
        band = server.band + ", which stands in for the true one; give --frequency" * (not self._centre)
        lines = {"Serving": f"{self._aim.look}, from {band}"}
        if self._options.raw:
            rate = f"{server.sample_rate:.0f}"
            lines["SDR++"] = f"Source Network, TCP (Client), {host}, port {server.port}, Float32, {rate}"
        else:
            lines["SDR++"] = f"Source RTL-TCP, {host}, port {server.port}"
            lines["GQRX"] = f"Device Other, Device string rtl_tcp={host}:{server.port}"
            lines["GQRX"] += ", and under Input controls, No limits" * (server.frequency < _DONGLE_S_LOWEST)
        _console.print_summary(lines | ({"Keys": _KEYS} if self._keys.work else {}) | {"To stop": "Ctrl-C"})
