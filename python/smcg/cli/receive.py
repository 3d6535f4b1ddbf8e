"""Open the receiver's window on a radio or a recording."""

from __future__ import annotations

import argparse
import os
import signal
import sys
import warnings
from pathlib import Path
from typing import Any

from .._dsp.chain.demodulators import DE_EMPHASES, MODULATIONS, SOUND_RATE
from .._dsp.chain.ways import STATIONS, WAYS
from .._io.radios import is_radio
from .._support.optional import require
from . import _channel, _radio_options, _values

_WIDE_CHANNEL = 15 * SOUND_RATE  # holds broadcast FM and the noise beside it


def describe(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", metavar="INPUT", help="a radio, or a recording's files")
    add("--frequency", type=_values.hertz, metavar="HZ", help="the middle of the band, as 1M; it tunes a radio")
    add("--sample-rate", type=_values.hertz, metavar="HZ", help="a radio's, or a recording's that gives none")
    add("--channels", type=int, metavar="M", help="how many to use of a radio's, or are interleaved in one raw file")
    add("--format", default="", metavar="TYPE", help="of raw samples: cu8, cs8, cs16, cf32, cf32_be ...")
    add("--offset", type=_values.hertz, default=0.0, metavar="HZ", help="of the first station, above the middle")
    add("--listen", choices=WAYS, default=STATIONS.name, help="(default: stations)")
    add("--demodulate", choices=MODULATIONS, default="am", help="(default: am). Broadcast FM must be chosen here")
    add("--calibration", default="", metavar="FILE", help="is loaded if it is there, and replaced by Calibrate")
    add("--folder", type=Path, default=Path(), help="to record into (default: this one)")
    add("--speaker", default="", metavar="NAME", help="a sound device, or none (default: the system's)")
    _radio_options.describe(parser)
    _channel.describe_sound(parser)


def main(options: argparse.Namespace) -> int:
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise ValueError("there is no display for the window; `smcg serve` and `smcg run` need none")
    widgets, core = (require(f"PyQt5.{name}", "the receiver") for name in ("QtWidgets", "QtCore"))
    application = widgets.QApplication(["smcg"])
    top, radio = flowgraph(options)
    window = radio.widget()
    window.setWindowTitle(f"smcg receive {' '.join(options.inputs)}")
    window.resize(core.QSize(1200, 720).boundedTo(application.primaryScreen().availableSize() * 0.9))
    for stop in (signal.SIGINT, signal.SIGTERM):  # the window's timer lets Python see them
        signal.signal(stop, lambda *_: application.quit())
    top.start()
    window.show()
    application.exec_()
    top.stop()
    top.wait()
    return 0


def flowgraph(options: argparse.Namespace) -> tuple[Any, Any]:
    """The top block and its receiver."""
    gr = require("gnuradio.gr", "the receiver")
    from .. import blocks

    top, name = gr.top_block("smcg receive"), options.inputs[0]
    own = {key: vars(options)[key] for key in ("offset", "listen", "demodulate", "folder")}
    own |= {"calibration_file": options.calibration, "frequency": options.frequency}
    own["channel_rate"] = _WIDE_CHANNEL if options.demodulate == "wfm" else SOUND_RATE
    if is_radio(name):
        setup = {"frequency": options.frequency, "sample_rate": options.sample_rate}
        source = blocks.radio_source(name, options.channels, **setup, **_radio_options.arguments(options))
        radio = blocks.receiver(sample_rate=source.sample_rate, num_elements=source.channels, **own)
        radio._retune = source.set_frequency
        for k in range(source.channels):
            top.connect((source, k), (radio, k))
    else:
        _radio_options.refuse(options)
        recording = blocks.recording_source(options.inputs, options.channels, sample_format=options.format, repeat=True)
        if not (recording.sample_rate or options.sample_rate):
            raise ValueError("give --sample-rate, since the recording does not")
        radio = blocks.receiver(recording=recording, sample_rate=options.sample_rate, **own)
    de_emphasis = options.de_emphasis or DE_EMPHASES[0]
    radio.configure(sound_width=options.sound_width, de_emphasis=de_emphasis, squelch=options.squelch)
    top.connect((radio, 1), _speaker(options.speaker))
    return top, radio


def _speaker(name: str) -> Any:
    from gnuradio import audio, blocks, gr

    try:
        if name != "none":
            return audio.sink(SOUND_RATE, name, True)
    except RuntimeError:
        warnings.warn("the sound device does not open, so there is no sound; name another with --speaker", stacklevel=1)
    return blocks.null_sink(gr.sizeof_float)
