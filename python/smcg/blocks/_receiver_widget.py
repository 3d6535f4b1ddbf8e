"""The receiver's window: its controls, the pattern, and the spectra of the band and of the channel."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from gnuradio import qtgui
from gnuradio.fft import window
from PyQt5 import QtCore, QtWidgets, sip

from .._frontend.radio.demodulators import MODULATIONS
from ._base import Block

if TYPE_CHECKING:
    from .receiver import receiver

_WAYS = {
    "stations": "Every station",
    "strongest": "The strongest station",
    "angle": "An angle",
    "main": "Antenna 0, less noise",
    "bursts": "Every burst",
}
_REFRESH_MS, _BINS = 200, 1024


class _Clicks(Block):
    """Keeps the frequency of a double click on the band, for Qt's thread."""

    def __init__(self) -> None:
        super().__init__("smcg_receiver", 0, 0)
        self.latest: list[float] = []
        self._listen("freq", lambda fields: self.latest.append(float(fields["freq"])))


class ReceiverWidget(QtWidgets.QWidget):
    def __init__(self, radio: receiver) -> None:
        super().__init__()
        self._radio, self.clicks, self._shown = radio, _Clicks(), (-1.0, 0.0)
        self.band = _spectrum("", radio.sample_rate, ["Antenna 0"])
        self.channel = _spectrum("The channel", radio.channel_rate, ["Antenna 0", "Output"])
        self.listen = self._choice(
            "listen", {k: v for k, v in _WAYS.items() if k != "angle" or radio.geometry.has_angles}
        )
        names = {name: MODULATIONS[name].label for name in radio.modulations}
        self.demodulate = self._choice("demodulate", names | {None: "No sound"})
        self.frequency = QtWidgets.QDoubleSpinBox(decimals=4, suffix=" MHz", singleStep=0.005, keyboardTracking=False)
        self.frequency.valueChanged.connect(lambda megahertz: self._tune(1e6 * megahertz))
        self.angle = QtWidgets.QSpinBox(suffix="\N{DEGREE SIGN}", minimum=-360, maximum=360, keyboardTracking=False)
        self.angle.valueChanged.connect(lambda angle: radio.try_configure(angle=angle))
        self.volume = QtWidgets.QSlider(QtCore.Qt.Horizontal, maximum=100, maximumWidth=120)
        self.volume.valueChanged.connect(lambda percent: radio.try_configure(volume=percent / 100))
        self.calibrate = QtWidgets.QPushButton("Calibrate", clicked=self._calibrate)
        self.calibrate.setToolTip(
            "Tune to a strong transmitter that is alone on its channel, and set Angle to where it is"
        )
        self.record = QtWidgets.QPushButton("Record", checkable=True, clicked=self._record)
        self.notice = QtWidgets.QLabel(textFormat=QtCore.Qt.PlainText)
        self.notice.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Preferred)
        self._lay_out()
        self.refresh()
        self._timer = QtCore.QTimer(self, timeout=self.refresh)
        self._timer.start(_REFRESH_MS)

    def _lay_out(self) -> None:
        controls, grid = QtWidgets.QHBoxLayout(), QtWidgets.QGridLayout(self)
        labelled = {"Station": self.frequency, "Listen to": self.listen, "Angle": self.angle, "Sound": self.demodulate}
        for label, control in labelled.items():
            controls.addWidget(QtWidgets.QLabel(label))
            controls.addWidget(control)
        for control in (self.volume, self.calibrate, self.record):
            controls.addWidget(control)
        controls.addStretch()
        grid.addLayout(controls, 0, 0, 1, 2)
        grid.addWidget(self._radio.pattern.widget(), 1, 0, 2, 1)
        for row, sink in enumerate((self.band, self.channel), 1):
            plot = sip.wrapinstance(sink.qwidget(), QtWidgets.QWidget)
            plot.setMinimumHeight(200)
            grid.addWidget(plot, row, 1)
            grid.setRowStretch(row, 1)
            grid.setColumnStretch(row - 1, 1)
        grid.addWidget(self.notice, 3, 0, 1, 2)

    def _choice(self, setting: str, labels: dict[Any, str]) -> Any:
        box = QtWidgets.QComboBox()
        for value, label in labels.items():
            box.addItem(label, value)
        box.currentIndexChanged.connect(lambda _: self._radio.try_configure(**{setting: box.currentData()}))
        return box

    def _tune(self, hertz: float) -> None:
        self._radio.try_configure(offset=hertz - (self._radio.frequency or 0))

    def _calibrate(self) -> None:
        self._radio.calibrator.set_reference_angle(self.angle.value())
        self._radio.calibrator.calibrate()
        self.notice.setText(f"Calibrating on the transmitter at {self.angle.text()}. The console shows the result.")

    def _record(self, is_on: bool) -> None:
        try:
            last, path = self._radio.recording_to, self._radio.record(is_on)
            self.notice.setText(f"Recording to {path}" if path else f"Recorded. Try: smcg scan {last}")
        except ValueError as error:
            self.notice.setText(str(error))

    def refresh(self) -> None:
        """Shows the settings, which a flowgraph's variables can change too."""
        radio = self._radio
        while self.clicks.latest:
            radio.try_configure(offset=round(self.clicks.latest.pop(0), -2))
        settings, middle = radio.settings, radio.frequency or 0
        blockers = [
            QtCore.QSignalBlocker(each)
            for each in self.findChildren(QtWidgets.QWidget, options=QtCore.Qt.FindDirectChildrenOnly)
        ]
        if self._shown != (middle, settings["offset"]):
            self._shown = middle, settings["offset"]
            self.frequency.setRange((middle - radio.sample_rate / 2) / 1e6, (middle + radio.sample_rate / 2) / 1e6)
            self.frequency.setValue(sum(self._shown) / 1e6)
            around = f"Around {middle / 1e6:.9g} MHz" if middle else "The band"  # whole frequencies overfill the axis
            self.band.set_title(f"{around}. Double-click to tune")
        for box, name in ((self.listen, "listen"), (self.demodulate, "demodulate")):
            box.setCurrentIndex(next((k for k in range(box.count()) if box.itemData(k) == settings[name]), 0))
        if self.angle.value() != round(settings["angle"]):
            self.angle.setValue(round(settings["angle"]))
        self.volume.setValue(round(100 * settings["volume"]))
        self.record.setChecked(radio.recording_to is not None)
        for blocker in blockers:
            blocker.unblock()


def _spectrum(title: str, rate: float, labels: list[str]) -> Any:
    sink = qtgui.freq_sink_c(_BINS, window.WIN_BLACKMAN_hARRIS, 0, rate, title, len(labels), None)
    sink.set_fft_average(0.2)
    sink.set_y_axis(-120, 0)
    sink.set_y_label("Power", "dB")
    for k, (label, colour) in enumerate(zip(labels, ("red", "blue"), strict=False)):
        sink.set_line_label(k, label)
        sink.set_line_color(k, colour)
    return sink
