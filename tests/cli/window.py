"""Script: operate the window of `smcg receive` on the simulated band, and print what happens as JSON."""

import argparse
import json
import sys
import time
import wave

import numpy as np
from PyQt5 import QtCore, QtTest, QtWidgets

from smcg.cli import receive

parser, application = argparse.ArgumentParser(), QtWidgets.QApplication([])
receive.describe(parser)
top, radio = receive.flowgraph(parser.parse_args([sys.argv[1], "--speaker=none"]))
window, report = radio.widget(), {}


def play(seconds):
    until, deadline = radio._sound.nitems_written(0) + 48_000 * seconds, time.monotonic() + 60
    while radio._sound.nitems_written(0) < until:
        assert time.monotonic() < deadline, "the flowgraph is stuck"
        QtTest.QTest.qWait(20)


def heard(settling):
    """The sound's rms, and its spectrum in hertz."""
    play(settling)
    window.record_sound.click()
    path = radio.recording_sound_to
    play(1.3)
    window.record_sound.click()
    with wave.open(str(path)) as file:
        sound = np.frombuffer(file.readframes(48_000), np.int16) / 32767
    return float(sound.std()), abs(np.fft.rfft(sound)) ** 2


def tune_share(spectrum):
    return spectrum[420:1800].sum() / spectrum.sum()


def click(hertz):
    place = window.after.mapFromScene(window.after.getViewBox().mapViewToScene(QtCore.QPointF(hertz, 50)))
    QtTest.QTest.mouseClick(window.after.viewport(), QtCore.Qt.LeftButton, pos=place)


def press(key):
    QtTest.QTest.keyClick(window, key)
    while any(button.isDown() for button in window.findChildren(QtWidgets.QAbstractButton)):
        QtTest.QTest.qWait(20)  # a shortcut clicks when its animation ends


top.start()
window.resize(1200, 660)
window.show()
window.activateWindow()
QtTest.QTest.qWaitForWindowActive(window)
window.step.setCurrentText("9 kHz")
click(934e3)
report["tuned"] = window.frequency.value(), radio.settings["offset"]
loudness, spectrum = heard(2)
report["array"], report["meter"] = (loudness, tune_share(spectrum)), (radio.gain_db, window.meter.text())
press("a")
loudness, spectrum = heard(0.3)
report["antenna"] = loudness, tune_share(spectrum)
press("a")
press("h")
report["held"] = radio.beamformer._former.frozen
press("h")
report["pattern"] = radio.pattern.widget().isVisible()

window.step.setCurrentText("10 Hz")
window.before.setXRange(1056.5e3, 1057.5e3, padding=0)
click(1057.002e3)
window.demodulate.setCurrentText("Morse")
report["morse"] = radio.settings["offset"], int(heard(1)[1].argmax())

window.more.click()
window.station_width.setValue(500)
play(0.3)
report["refused"] = window.notice.text(), window.station_width.text()
window.subbands.setCurrentText("32")
press("n")
former = radio.beamformer._former
report["nulling"] = former.settings["keep_db"], former.weights.shape
press("n")
report["back"] = radio.beamformer._directions.listen
report["size"] = window.minimumSizeHint().width(), window.minimumSizeHint().height()
top.stop()
top.wait()
print("\nREPORT" + json.dumps(report))
