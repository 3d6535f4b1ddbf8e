"""Script: operate a compiled Qt example as a user would, and print what its beamformer achieves as JSON."""

import importlib
import json
import os
import sys
import time

import numpy as np
from gnuradio import blocks, gr
from PyQt5 import QtCore, QtTest, QtWidgets

name = sys.argv[1]
application = QtWidgets.QApplication([])
top = getattr(importlib.import_module(name), name)()
antenna = (
    top.antennas
    if name == "compare"
    else next(getattr(top, block) for block in ("throttle", "antennas") if hasattr(top, block))
)
sinks = {"antenna": blocks.vector_sink_c(), "output": blocks.vector_sink_c()}
top.connect(antenna, sinks["antenna"])
core = top.separator if name == "two_stations" else top.beamformer
top.connect(core, sinks["output"])
if name == "wideband":
    narrow = blocks.vector_sink_c()
    top.connect(top.narrowband, narrow)
if name == "every_station":
    switched = blocks.vector_sink_c()
    top.connect(top.switch, switched)
counter = blocks.null_sink(gr.sizeof_gr_complex)
top.connect(core, counter)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "the flowgraph is stuck"
        application.processEvents()
        time.sleep(0.01)


def powers_db():
    until = counter.nitems_read(0) + 300_000
    wait_until(lambda: counter.nitems_read(0) > until)
    return {key: 10 * np.log10(np.mean(np.abs(sink.data()[-20_000:]) ** 2)) for key, sink in sinks.items()}


def tune_share():
    """How much of the audio's power lies in the octave of the station's tune."""
    powers_db()
    spectrum = abs(np.fft.rfft(top.speaker.data()[-48_000:])) ** 2
    return spectrum[420:900].sum() / spectrum.sum()


def share_in_fades():
    """Of a minute of audio, in twentieths of a second: in how many the hiss above the tune is loud."""
    start = counter.nitems_read(0) + 200_000
    wait_until(lambda: counter.nitems_read(0) > start + 3_000_000)
    pieces = np.reshape(top.speaker.data()[-2_880_000:], (-1, 2400))
    hiss = (abs(np.fft.rfft(pieces * np.hanning(2400))[:, 200:]) ** 2).sum(axis=1) / 2400**2
    return float(np.mean(hiss > 0.001))


def click(angle):
    plot = top.pattern.widget()._plot
    place = plot.mapFromScene(plot.getViewBox().mapViewToScene(QtCore.QPointF(angle, -20)))
    QtTest.QTest.mouseClick(plot.viewport(), QtCore.Qt.LeftButton, pos=place)


top.start()
top.show()
if name == "compare":
    wait_until(lambda: min(top.meter.sinrs_db()) > 8 and "SM-SG" in top.pattern.widget()._legend.text())
    print(
        "\nREPORT" + json.dumps({"sinrs": top.meter.sinrs_db(), "curves": len(top.pattern.widget().outputs)}),
        flush=True,
    )
    os._exit(0)
report = {"start": powers_db()}
if name == "simulated_array":
    top.set_jammer_angle(-60)
    top.set_update_percent(5)
    report["jammed"] = powers_db()
    wait_until(lambda: top.beamformer.angle() < 6)
    report["followed"] = {"angle": top.beamformer.angle(), "true": 10 - 22 * counter.nitems_read(0) / 5e6}
    click(45)
    report["steered"] = powers_db()
    top.set_follow(False)
    top.set_angle(45)
elif name == "first":
    wait_until(lambda: not top.top_scroll.verticalScrollBar().isVisible())
    click(40)
    wait_until(lambda: abs(top.beamformer.angle() - 40) < 2)
elif name == "ofdm_room":
    report["packets"] = [sink.total() // 96 for sink in (top.sink_before, top.sink_after)]
elif name == "wideband":
    report["narrow"] = {"output": 10 * np.log10(np.mean(np.abs(narrow.data()[-20_000:]) ** 2))}
elif name == "packets":
    report["floors"] = {key: 10 * np.log10(np.median(np.abs(sink.data()) ** 2)) for key, sink in sinks.items()}
elif name == "every_station":
    report["floors"] = {}
    for clean in (0, 1):
        top.set_clean(clean)
        powers_db()
        spectrum = abs(np.fft.fft(switched.data()[-20_000:] * np.hanning(20_000))) ** 2
        report["floors"][clean] = 10 * np.log10(np.median(spectrum))
elif name == "two_stations":
    report["angles"] = [source.angle for source in core.sources()]
elif name == "noise_canceller":
    report["off"] = tune_share()
    top.set_cancel(1)
    report["on"] = tune_share()
elif name == "diversity":
    report["off"] = share_in_fades()
    top.set_both(1)
    report["on"] = share_in_fades()
if hasattr(top, "get_angle"):
    wait_until(lambda: f"Look {top.get_angle()}" in top.pattern.widget().caption.text())
    report["caption"] = top.pattern.widget().caption.text()
if len(sys.argv) > 2:  # a picture, for the manual
    top.resize(top.size().expandedTo(QtCore.QSize(900, 480)))
    until = time.monotonic() + 2
    wait_until(lambda: time.monotonic() > until)
    top.grab().save(sys.argv[2])
needed = top.top_widget.minimumSizeHint().expandedTo(top.size())
report["size"] = [needed.width(), needed.height()]
top.stop()
top.wait()
print("\nREPORT" + json.dumps(report), flush=True)
os._exit(0)  # Python frees Qt's application and the sinks' widgets in no fixed order, which can crash
