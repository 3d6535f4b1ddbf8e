"""Script: turn the station example's dial, and print as JSON how alike the audio and each station's tune are."""

import json
import time

import numpy as np
import station
from gnuradio import audio, blocks, gr
from PyQt5 import QtWidgets

from smcg import Geometry
from smcg.simulation import Emitter, Simulator

RATE, FILTER_DELAY = 48_000, 1022  # the second is the DC blocker's


class SoundCard(gr.hier_block2):
    def __init__(self, rate, *_):
        super().__init__("sound_card", gr.io_signature(1, 1, gr.sizeof_float), gr.io_signature(0, 0, 0))
        clock, self.heard = blocks.throttle(gr.sizeof_float, rate), blocks.vector_sink_f()
        clock.set_max_noutput_items(480)
        self.connect(self, clock, self.heard)
        self.held = RATE // 100 * gr.prefs().get_long("audio_alsa", "nperiods", 32)


def play(samples):
    until, deadline = heard.nitems_read(0) + samples, time.monotonic() + 120
    while heard.nitems_read(0) < until:
        assert time.monotonic() < deadline, "the flowgraph is stuck"
        application.processEvents()
        time.sleep(0.01)


def likeness(start):
    tunes = Simulator(Geometry.ula(4), [Emitter(0, 0, "am")] * 2).generate(start + RATE // 4)[1]
    sound = heard.data()[start + FILTER_DELAY :][: RATE // 4]
    return [np.corrcoef(sound, abs(tune[start:]))[0, 1] for tune in tunes]


audio.sink, application = SoundCard, QtWidgets.QApplication([])
top = station.station()
heard = top.speaker.heard
top.start()
play(2 * RATE)
top.set_angle(-40)
turned = heard.nitems_read(0)
play(RATE)
top.stop()
top.wait()
print("\nREPORT" + json.dumps([likeness(turned - RATE // 2), likeness(turned + RATE // 4 - top.speaker.held)]))
