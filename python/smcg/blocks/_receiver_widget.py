"""The receiver's window: its controls, the waterfalls of one antenna and of the array, and the pattern."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtWidgets

from .._dsp.chain.demodulators import DE_EMPHASES, MODULATIONS
from .._dsp.chain.tuner import USABLE
from .._dsp.chain.ways import WAYS
from .._support.types import Array
from ._band import bins_for
from ._controls import Controls
from ._waterfall_widget import WaterfallWidget, spectrum_db

_STEPS = 10, 100, 1000, 5000, 6250, 9000, 10_000, 12_500, 100_000  # Hz
_REFRESH_MS, _IDLE_FOR = 100, 15  # at least; times as long as a refresh takes


class ReceiverWidget(QtWidgets.QWidget):
    def __init__(self, radio: Any) -> None:
        """`radio` is the receiver that owns it."""
        super().__init__()
        self._radio, self._tuned, self._drawn_at, self._message = radio, -1.0, 0, ""
        self._bins, self._controls = bins_for(radio.sample_rate), Controls(self._configure)
        self.before, self.after = (WaterfallWidget(self._bins, self._click) for _ in range(2))
        self.after.setXLink(self.before)
        self.before.setTitle("One antenna. Click to tune, scroll to zoom, drag to move; in kHz", size="9pt")
        self._make_tuning()
        self._make_array()
        self._make_settings()
        self.notice = QtWidgets.QLabel(textFormat=QtCore.Qt.PlainText, wordWrap=True)
        self.notice.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Minimum)
        self._lay_out()
        self.refresh()
        self._timer = QtCore.QTimer(self, timeout=self._tick)
        self._timer.start(_REFRESH_MS)

    def _make_tuning(self) -> None:
        controls, names = self._controls, {name: MODULATIONS[name].label for name in self._radio.modulations}
        self.frequency = QtWidgets.QDoubleSpinBox(decimals=2, suffix=" kHz", keyboardTracking=False)
        self.frequency.setRange(-1e7, 1e7)
        self.frequency.valueChanged.connect(lambda kilohertz: self._tune(1e3 * kilohertz))
        self.step = QtWidgets.QComboBox()
        self.step.addItems(f"{step} Hz" if step < 1000 else f"{step / 1e3:g} kHz" for step in _STEPS)
        self.step.currentIndexChanged.connect(lambda index: self.frequency.setSingleStep(_STEPS[index] / 1e3))
        self.step.setCurrentText("1 kHz")
        self.demodulate = controls.choice("demodulate", names | {None: "No sound"})
        self.squelch = controls.switch("squelch", "Squelch", "Q", "Silence between calls")
        self.volume = controls.slider("volume")
        self.record_sound = QtWidgets.QPushButton("Record sound", checkable=True, clicked=self._record_sound)
        self.record = QtWidgets.QPushButton("Record antennas", checkable=True, clicked=self._record)

    def _make_array(self) -> None:
        controls, has_angles = self._controls, self._radio.geometry.has_angles
        ways = {way.name: way.label for way in WAYS.values() if has_angles or not way.is_aimed}
        self.listen = controls.choice("listen", ways)
        self.listen.setPlaceholderText("The source that you clicked")
        self.one_antenna = controls.switch("one_antenna", "One antenna", "A", "Hear what the array buys")
        self.freeze = controls.switch("freeze", "Hold", "H", "Keep the weights as they are")
        self.null_strongest = controls.switch("null_strongest", "Null strongest", "N", "Hear the station under it")
        self.meter = QtWidgets.QLabel(toolTip="The station's signal-to-noise ratio, over that on antenna 0")
        self.meter.setMinimumWidth(self.fontMetrics().horizontalAdvance("Over one antenna: +88 dB "))
        self.more = QtWidgets.QPushButton("Settings", checkable=True)

    def _make_settings(self) -> None:
        controls, rate = self._controls, int(self._radio.channel_rate)
        self.bandwidth = controls.number("bandwidth", 0, int(USABLE * rate), " Hz", 100)
        self.sound_width = controls.number("sound_width", 0, 19_000, " Hz", 500)
        self.de_emphasis = controls.choice("de_emphasis", {tau: f"{tau} \N{MICRO SIGN}s" for tau in DE_EMPHASES})
        self.station_width = controls.number("station_width", 0, rate, " Hz", 1000)
        self.subbands = controls.choice("subbands", {count: str(count) for count in (1, 8, 32, 128)})
        self.keep_db = controls.number("keep_db", -61, 200, " dB")
        self.angle = controls.number("angle", -360, 360, "\N{DEGREE SIGN}", is_optional=False)
        self.calibrate = QtWidgets.QPushButton("Calibrate", clicked=self._calibrate)
        self.calibrate.setToolTip("Tune to a strong transmitter that is alone, and set Angle to where it is")
        for control in (self.angle, self.calibrate):
            control.setEnabled(self._radio.geometry.has_angles)

    def _lay_out(self) -> None:
        tuning = self.frequency, "Step", self.step, self.demodulate, self.squelch, "Volume", self.volume
        array = "Listen to", self.listen, self.one_antenna, self.freeze, self.null_strongest, self.meter
        grid, self._settings = QtWidgets.QGridLayout(self), QtWidgets.QWidget(visible=False)
        grid.addLayout(_row(*tuning, None, self.record_sound, self.record), 0, 0, 1, 3)
        grid.addLayout(_row(*array, None, self.more), 1, 0, 1, 3)
        grid.addWidget(self.before, 2, 0)
        grid.addWidget(self.after, 3, 0)
        grid.addWidget(self._radio.pattern.widget(), 2, 1, 2, 1)
        grid.addWidget(self._settings, 2, 2, 2, 1)
        grid.addWidget(self.notice, 4, 0, 1, 3)
        for stretch, place in ((grid.setRowStretch, 2), (grid.setRowStretch, 3), (grid.setColumnStretch, 0)):
            stretch(place, 2)
        form = QtWidgets.QFormLayout(self._settings)
        for name in ("bandwidth", "sound_width", "de_emphasis", "station_width", "subbands", "keep_db", "angle"):
            form.addRow({"de_emphasis": "De-emphasis", "keep_db": "Keep dB"}.get(name, _worded(name)), vars(self)[name])
        form.addRow(self.calibrate)
        self.more.toggled.connect(self._settings.setVisible)

    def _configure(self, **changes: Any) -> None:
        try:
            self._radio.configure(**changes)
            self._message = ""
        except (TypeError, ValueError) as error:
            self._message = str(error)

    def _click(self, hertz: float) -> None:
        step = _STEPS[self.step.currentIndex()]
        self._tune(round(hertz / step) * step)

    def _tune(self, hertz: float) -> None:
        radio, self._tuned = self._radio, -1.0
        offset = hertz - (radio.frequency or 0)
        if abs(offset) > radio.sample_rate / 2 and radio._retune:
            offset = radio.sample_rate / 8  # clear of the spike in the middle
            if not radio._retune(hertz - offset):
                self._message = "The radio cannot tune there"
                return
        self._configure(offset=offset)
        self.refresh()

    def _calibrate(self) -> None:
        self._radio.calibrator.set_reference_angle(self.angle.value())
        self._radio.calibrator.calibrate()
        self._message = f"Calibrating on the transmitter at {self.angle.text()}. The console shows the result."

    def _record(self, is_on: bool) -> None:
        try:
            last, path = self._radio.recording_to, self._radio.record(is_on)
            self._message = f"Recording to {path}" if path else f"Recorded. Try: smcg receive {last}"
        except ValueError as error:
            self._message = str(error)

    def _record_sound(self, is_on: bool) -> None:
        try:
            last, path = self._radio.recording_sound_to, self._radio.record_sound(is_on)
            self._message = f"Recording to {path}" if path else f"Recorded {last}"
        except ValueError as error:
            self._message = str(error)

    def _tick(self) -> None:
        """Drawing holds Python's lock, so a slow computer draws less often and keeps its sound."""
        began = time.thread_time()
        self.refresh()
        self._timer.start(max(_REFRESH_MS, round(1000 * _IDLE_FOR * (time.thread_time() - began))))

    def refresh(self) -> None:
        """Shows the settings, which a flowgraph's variables can change too."""
        radio = self._radio
        settings, middle, gain_db = radio.settings, radio.frequency or 0, radio.gain_db
        self._controls.show(settings | ({"listen": None} if radio.beamformer._is_picked else {}))
        if self._tuned != (tuned := middle + settings["offset"]):
            self._tuned = tuned
            with QtCore.QSignalBlocker(self.frequency):
                self.frequency.setValue(tuned / 1e3)
        for waterfall in (self.before, self.after):
            waterfall.set_band(middle, radio.sample_rate)
            waterfall.passband.setRegion([tuned + edge for edge in radio._passband])
        self.record.setChecked(radio.recording_to is not None)
        self.record_sound.setChecked(radio.recording_sound_to is not None)
        self.meter.setText("Over one antenna: " + ("\N{EN DASH}" if gain_db is None else f"{gain_db:+.0f} dB"))
        self.notice.setText(self._message or ". ".join(map(_worded, radio.beamformer._notices.standing)))
        self.notice.setVisible(bool(self.notice.text()))
        radio.pattern.widget().setVisible(radio._knows_angles)
        self.layout().setColumnStretch(1, radio._knows_angles)
        self._draw()

    def _draw(self) -> None:
        band = self._radio._band
        if band.antenna.count != self._drawn_at:
            self._drawn_at = band.antenna.count
            self.before.add(spectrum_db(band.antenna.samples(), self._bins))
            self.after.add(spectrum_db(band.cleaned.samples(), self._bins) if band.former else self._channel_db())
            if self.after.plotItem.titleLabel.text != (title := "The array" + ", in the channel" * (not band.former)):
                self.after.setTitle(title, size="9pt")

    def _channel_db(self) -> Array:
        """In its place in the band. The other ways of listening clean only that."""
        radio = self._radio
        own, band = bins_for(radio.channel_rate), np.arange(-0.5, 0.5, 1 / self._bins) * radio.sample_rate
        spectrum, hertz = spectrum_db(radio._filter.heard.samples(), own), band - radio.settings["offset"]
        row = np.interp(hertz, np.arange(-0.5, 0.5, 1 / own) * radio.channel_rate, spectrum)
        return np.where((radio._passband[0] <= hertz) & (hertz <= radio._passband[1]), row, np.nan)


def _worded(text: str) -> str:
    """The window's labels are the settings' names, with spaces."""
    return text[0].upper() + text[1:].replace("_", " ")


def _row(*items: Any) -> Any:
    """Of controls and labels. None is for the free space."""
    row = QtWidgets.QHBoxLayout()
    for item in items:
        if item is None:
            row.addStretch()
        else:
            row.addWidget(QtWidgets.QLabel(item) if isinstance(item, str) else item)
    return row
