"""Script: operate a compiled Qt example as a user would, and print what its beamformer achieves as JSON."""

import importlib
import json
import sys
import time

import numpy as np
from gnuradio import blocks, gr
from PyQt5 import QtWidgets

name = sys.argv[1]
application = QtWidgets.QApplication([])
top = getattr(importlib.import_module(name), name)()
antenna = top.throttle if name == "simulated_array" else top.channel_0
sinks = {"antenna": blocks.vector_sink_c(), "output": blocks.vector_sink_c()}
top.connect(antenna, sinks["antenna"])
top.connect(top.beamformer, sinks["output"])
counter = blocks.null_sink(gr.sizeof_gr_complex)
top.connect(top.beamformer, counter)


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


top.start()
top.show()
report = {"start": powers_db()}
if name == "simulated_array":
    top.set_jammer_angle(-60)
    top.set_update_percent(5)
    report["jammed"] = powers_db()
    top.set_angle(45)
    report["steered"] = powers_db()
elif hasattr(top, "radio"):  # the simulator, with the reference alone so far
    if hasattr(top, "calibrate"):
        top.calibrate.click()
        wait_until(lambda: np.any(top.calibrator.calibration().gains != 1))
    top.radio.configure(angles=[20, -35], powers_db=[15, 45], waveforms=["qpsk", "noise"])
    top.set_angle(20)
    report["jammed"] = powers_db()
else:
    top.set_angle(20)
    report["jammed"] = powers_db()
wait_until(lambda: f"Look {top.get_angle()}" in top.pattern.widget().caption.text())
report["caption"] = top.pattern.widget().caption.text()
top.stop()
top.wait()
print("\nREPORT" + json.dumps(report))
