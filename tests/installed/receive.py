"""Script: operate an example's Array Receiver as a user would, and print what comes out as JSON."""

import importlib
import json
import sys
import time

import numpy as np
from PyQt5 import QtCore, QtTest, QtWidgets

name = sys.argv[1]
application = QtWidgets.QApplication([])
top = getattr(importlib.import_module(name), name)()
receiver, window, report = top.receiver, top.receiver.widget(), {}
pattern = receiver.pattern.widget()


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "the flowgraph is stuck"
        top.speaker.reset()  # nothing throttles the simulator
        application.processEvents()
        time.sleep(0.01)


def tune_share(samples=100_000):
    """How much of the sound's power lies in the two octaves of the tunes."""
    until, moment = top.speaker.nitems_read(0) + samples, time.monotonic() + 0.4
    wait_until(lambda: top.speaker.nitems_read(0) > until and time.monotonic() > moment)
    while len(sound := top.speaker.data()) < 48_000:
        time.sleep(0.05)
    spectrum = abs(np.fft.rfft(sound[-48_000:])) ** 2
    return spectrum[420:1800].sum() / spectrum.sum()


def click_on_the_nulled_source():
    wait_until(lambda: len(pattern.sources[False].getData()[0]) == 1)
    mark = QtCore.QPointF(*np.ravel(pattern.sources[False].getData()))
    place = pattern._plot.mapFromScene(pattern._plot.getViewBox().mapViewToScene(mark))
    QtTest.QTest.mouseClick(pattern._plot.viewport(), QtCore.Qt.LeftButton, pos=place)


top.start()
top.show()
window.demodulate.setCurrentText("AM")
report["first way"] = window.listen.currentText()
window.listen.setCurrentText("The strongest station")
if hasattr(top, "radio"):  # the simulator, with the reference alone so far
    window.calibrate.click()
    wait_until(lambda: np.any(receiver.calibrator.calibration().gains != 1))
    top.radio.configure(angles=[20, -35], powers_db=[-35, -20], waveforms=["am", "noise"])
    settling = 600_000
else:
    window.frequency.setValue(((receiver.frequency or 0) + 50e3) / 1e3)
    settling = 70_000
report["strongest"] = tune_share(settling)
if pattern.isVisible():
    click_on_the_nulled_source()
    report["clicked"], report["way"] = tune_share(settling), window.listen.currentIndex()
window.listen.setCurrentText("Every station")
report["every station"] = tune_share(settling)
window.listen.setCurrentText("Every burst")
tune_share(10_000)
window.listen.setCurrentText("An angle")
window.angle.setValue(-35)
tune_share(settling)
click_on_the_nulled_source()
report["by angle"], report["angle"] = tune_share(settling), window.angle.value()
window.record.click()
tune_share(50_000)
window.record.click()
needed = top.top_widget.minimumSizeHint().expandedTo(top.size())
report["size"] = [needed.width(), needed.height()]
top.stop()
top.wait()
print("\nREPORT" + json.dumps(report))
