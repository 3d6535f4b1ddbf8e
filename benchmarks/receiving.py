"""What a listener meets: gaps in the receiver's sound, and warnings that are not called for."""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from unittest import mock

import numpy as np

import census
import moving
import stations
from smcg import Beamformer, Geometry
from smcg._dsp.chain.channel_check import ChannelCheck
from smcg._dsp.chain.directions import Directions
from smcg._dsp.reports import notices
from smcg._dsp.reports.monitor import Monitor
from waveforms import Array

_SETTLING, _SECONDS, _PIECE = 5, 30, 8192


def window() -> Iterator[Sequence[str]]:
    """`smcg receive` under Xvfb, on 2 antennas at 2 MS/s. A sound card needs a buffer as long as the lateness."""
    yield "Sound, share of real time", "Worst lateness, seconds", "Band cleaned", "Cores"
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "band.npy"), stations.band(0, 2, doppler=0.5, rate=1_920_000, seconds=2).x)
        done = subprocess.run(
            ["xvfb-run", "-a", sys.executable, __file__, path], capture_output=True, text=True, check=True
        )
    yield done.stdout.splitlines()[-1].split()


def _watch_window(path: str) -> None:
    from gnuradio import blocks
    from PyQt5 import QtCore, QtWidgets

    from smcg.cli import receive

    parser, application, speaker = argparse.ArgumentParser(), QtWidgets.QApplication([]), blocks.null_sink(4)
    receive.describe(parser)
    with mock.patch.object(receive, "_speaker", lambda _: speaker):
        top, radio = receive.flowgraph(parser.parse_args([path, "--sample-rate=2M", "--offset=100k"]))
    seen = []

    def look() -> None:
        counts = speaker.nitems_read(0) / 48e3, radio._band.cleaned.count / 2e6
        seen.append((time.monotonic(), *counts, time.process_time()))

    timer = QtCore.QTimer(timeout=look)
    QtCore.QTimer.singleShot(1000 * _SETTLING, lambda: timer.start(5))
    QtCore.QTimer.singleShot(1000 * (_SETTLING + _SECONDS), application.quit)
    radio.widget().resize(1200, 660)
    radio.widget().show()
    top.start()
    application.exec_()
    top.stop()
    top.wait()
    wall, sound, cleaned, cpu = (np.array(seen) - seen[0]).T
    print(
        *(f"{x:.2f}" for x in (sound[-1] / wall[-1], np.ptp(wall - sound), cleaned[-1] / wall[-1], cpu[-1] / wall[-1]))
    )


def _is_warned(former: Beamformer, x: Array, rate: float) -> bool:
    said: list[object] = []
    told, check, monitor = (
        notices.Notices(said.append, said.append),
        ChannelCheck(len(x), 2**12, 2**17),
        Monitor(former),
    )
    directions = Directions(Geometry.measured(np.ones(len(x))), 0, sample_rate=rate)
    for at in range(0, x.shape[1] - _PIECE + 1, _PIECE):
        former.process(piece := x[:, at : at + _PIECE])
        said += check.see(at, _PIECE, lambda start, stop, piece=piece: piece[:, start:stop])
        dead, bad = notices.of_dead(former.dead_channels), notices.of_input(piece[:, : notices.LOOK])
        told.update(monitor.troubles(directions) + dead + bad, at, rate)
    return bool(said)


def warned() -> Iterator[Sequence[str]]:
    """Healthy scenes that get any warning, as live streams."""
    yield "Scenes", "Count", "Warned"
    still = (census.ordinary(seed).make(seed) for seed in range(200))
    restless = (moving.restless(seed).make(seed) for seed in range(100))
    bands = (make(seed) for make in stations.SCENES.values() for seed in range(2))
    for name, verdicts in {
        "Still": (_is_warned(Beamformer(scene.steering), scene.x, 48e3) for scene in still),
        "Moving": (_is_warned(scene.former(), scene.x, 48e3) for scene in restless),
        "Whole bands": (_is_warned(Beamformer.stations(len(s.x), s.rate), s.x, s.rate) for s in bands),
    }.items():
        found = list(verdicts)
        yield name, str(len(found)), str(sum(found))


if __name__ == "__main__":
    _watch_window(sys.argv[1])
