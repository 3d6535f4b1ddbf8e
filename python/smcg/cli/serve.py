"""Serve the cleaned band to SDR programs, as if it came from an RTL dongle (rtl_tcp)."""

from __future__ import annotations

import argparse
import contextlib
import sys
import time
import warnings
from collections.abc import Callable

from .._frontend.reporting.gain_meter import GainMeter
from .._radios import Radio
from .._serving import DEFAULT_PORT, Server
from .._support import checks
from . import _input, _listening

_DONGLE_S_LOWEST = 24e6  # Hz
_ON_A_TERMINAL, _IN_A_LOG = 1.0, 30.0  # seconds between lines of status


def describe(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", type=int, default=DEFAULT_PORT, help=f"(default: {DEFAULT_PORT})")
    add("--host", default="127.0.0.1", help="0.0.0.0 lets in anyone who can reach you (default: this computer only)")
    add("--raw", action="store_true", help="send complex64 with no header, in place of 8 bits")
    _listening.describe(parser, has_files=False)


def main(options: argparse.Namespace) -> int:
    checks.integer("--port", options.port, 0, 65535)
    given = _input.Input(options, may_stream=True, is_served=True)
    if not (rate := given.recording.sample_rate):
        raise ValueError("serving needs --sample-rate, since the input does not give one")
    [aim] = _listening.aims(options, given)
    job, channel = _listening.job(options, given, aim)
    meter = GainMeter(channel.beamformer_rate or rate)
    if not (is_band := aim.directions.listen == "stations"):  # whose floor is not the noise under a station
        job.watch(meter.add_antenna, meter.add_output)

    def centre() -> float | None:
        return job.tuned and job.tuned + channel.offset

    radio = given.recording if isinstance(given.recording, Radio) else None
    tune = (lambda frequency: radio.tune(frequency - channel.offset)) if radio else None
    server = Server(options.host, options.port, channel.output_rate or rate, centre(), warnings.warn, options.raw, tune)
    options.cleanup.callback(server.close)
    _explain(server, aim.look, bool(centre()), options.raw)
    status = _Status(server, given, lambda: (job if is_band else meter).gain_db)
    with contextlib.suppress(KeyboardInterrupt):
        for y in job.outputs():
            server.send(y, centre())
            status.show()
    print()
    return 0


def _explain(server: Server, look: str, knows_frequency: bool, is_raw: bool) -> None:
    host = "THIS_COMPUTER" if server.host in ("0.0.0.0", "::") else server.host
    band = server.band + ", which stands in for the true one; give --frequency" * (not knows_frequency)
    lines = {"Serving": f"{look}, from {band}"}
    if is_raw:
        lines["SDR++"] = f"Source Network, TCP (Client), {host}, port {server.port}, Float32, {server.sample_rate:.0f}"
    else:
        lines["SDR++"] = f"Source RTL-TCP, {host}, port {server.port}"
        lines["GQRX"] = f"Device Other, Device string rtl_tcp={host}:{server.port}"
        lines["GQRX"] += ", and under Input controls, No limits" * (server.frequency < _DONGLE_S_LOWEST)
    _input.print_summary(lines | {"To stop": "Ctrl-C"})
    sys.stdout.flush()


class _Status:
    def __init__(self, server: Server, given: _input.Input, gain_db: Callable[[], float | None]) -> None:
        self._server, self._recording, self._gain_db = server, given.recording, gain_db
        self._is_terminal, self._clocks = sys.stdout.isatty(), (time.monotonic(), time.process_time())
        self._due_at = self._clocks[0] + 2 * _ON_A_TERMINAL

    def show(self) -> None:
        if (now := time.monotonic()) < self._due_at:
            return
        (then, used), self._clocks = self._clocks, (now, time.process_time())
        self._due_at = now + (_ON_A_TERMINAL if self._is_terminal else _IN_A_LOG)
        gain, clients = self._gain_db(), self._server.clients
        parts = [
            *([] if gain is None else [f"gain {gain:+.0f} dB over one antenna"]),
            f"load {(self._clocks[1] - used) / (now - then):.0%}",
            f"{len(clients)} client{'s' * (len(clients) != 1)}",
        ]
        lost_in = self._recording.lost / (self._recording.sample_rate or 1)
        lost_out = sum(client.lost for client in clients) / self._server.sample_rate
        parts += [f"lost {lost_in:.1f} s in, {lost_out:.1f} s out" if lost_in or lost_out else "no losses"]
        with contextlib.suppress(OSError):  # the terminal may be gone
            print(
                (line := ", ".join(parts))[0].upper() + line[1:],
                end="\x1b[K\r" if self._is_terminal else "\n",
                flush=True,
            )
