"""The Array Receiver block."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .._engine.stations.plan import USUAL_WIDTH
from .._frontend.aiming.directions import LISTEN, array_from
from .._frontend.radio.demodulators import MODULATIONS, SOUND_RATE, Demodulator, decimation_for
from .._frontend.radio.tuner import USABLE, ratio_of
from .._support import checks
from .._support.types import Array
from ..geometry import _SPEED_OF_LIGHT, Geometry
from ..recordings import SampleType
from ._base import keep_while_connected
from ._recorder import Recorder
from ._stages import FilterStage, SoundStage, TunerStage
from .beamformer import beamformer
from .calibrator import calibrator
from .pattern_display import pattern_display
from .recording_source import recording_source

_SHORT_BUFFER = 4096  # samples, for a short lag


class receiver(gr.hier_block2):
    """A whole receiver, with its window: it tunes, calibrates, beamforms, demodulates and records.

    Output 0 is the beamformed channel, and output 1 is sound at 48 kS/s. Make it after the QApplication.

    Args:
        geometry, num_elements: the array, as for the beamformer.
        sample_rate, frequency: the inputs', in Hz; the second is the middle of their band, or None.
        offset: of the station above that, in Hz.
        channel_rate: that of output 0, a multiple of 48,000. Broadcast FM needs 240,000.
        listen, angle: as for the beamformer.
        demodulate: "am", "fm", "wfm", "usb", "lsb", or None, which keeps the channel's whole width and is silent.
        recording: a recording_source to play, in place of inputs. What it says of itself overrides the above.
        calibration_file: is loaded if it is there, and replaced by each good calibration.
        folder, sample_format: where record() writes, and whether as "cf32" or "cs16".
    """

    def __init__(
        self,
        geometry: Geometry | None = None,
        sample_rate: float | None = None,
        frequency: float | None = None,
        *,
        num_elements: int | None = None,
        offset: float = 0.0,
        channel_rate: float = SOUND_RATE,
        listen: str = "strongest",
        angle: float = 0.0,
        demodulate: str | None = "fm",
        recording: recording_source | None = None,
        calibration_file: str | os.PathLike[str] = "",
        folder: str | os.PathLike[str] = ".",
        sample_format: str = "cf32",
    ) -> None:
        if recording:
            sample_rate, frequency = recording.sample_rate or sample_rate, recording.frequency or frequency
            geometry, num_elements = _array_of(recording, geometry, frequency, offset), None
        self.geometry = array = array_from(geometry, num_elements)
        self.sample_rate = rate = checks.number("sample_rate", sample_rate, 1, 1e12, "Hz")
        frequency = frequency and checks.number("frequency", frequency, 0, 1e12, "Hz")
        self.channel_rate = checks.number("channel_rate", channel_rate, SOUND_RATE, 1e9, "Hz")
        if self.channel_rate % SOUND_RATE:
            raise ValueError(f"channel_rate must be a multiple of {SOUND_RATE}, not {channel_rate:g}")
        kind = SampleType.named(checks.choice("sample_format", sample_format, ("cf32", "cs16")))
        assert kind
        m, self._folder = array.num_elements, Path(folder).expanduser()
        inputs, size = 0 if recording else m, gr.sizeof_gr_complex
        outputs = gr.io_signature.makev(2, 2, [size, gr.sizeof_float])
        super().__init__("smcg_receiver", gr.io_signature(inputs, inputs, size), outputs)

        self._tuner = TunerStage(m, rate, ratio_of("channel_rate", self.channel_rate, rate), frequency)
        self._filter = FilterStage(self.channel_rate)
        self._sound = SoundStage(int(self.channel_rate // SOUND_RATE))
        self._recorder = Recorder(_in_metres(array, frequency), rate, frequency, kind)
        self.calibrator = calibrator(geometry=array, load_file=calibration_file, save_file=calibration_file)
        interval = int(self.channel_rate / 10)
        self.beamformer = beamformer(
            geometry=array, angle=angle, listen=listen, sample_rate=self.channel_rate, report_interval=interval
        )
        self.beamformer._has_advised = True  # of subbands, which a channel this narrow can do without
        self.settings: dict[str, Any] = {"listen": listen, "angle": angle, "volume": self._sound.volume}
        self.configure(offset=offset, demodulate=demodulate)

        from ._receiver_widget import ReceiverWidget

        self.pattern = pattern_display(geometry=array, slider=lambda: self._widget.angle)
        self._widget: ReceiverWidget = ReceiverWidget(self)
        self._wire(recording, m)

    def _wire(self, recording: recording_source | None, m: int) -> None:
        antennas: list[tuple[Any, int]] = [(recording or self, k) for k in range(m)]
        if recording:
            throttle = blocks.throttle(gr.sizeof_gr_complex, self.sample_rate)
            throttle.set_max_noutput_items(max(int(self.sample_rate / 50), 1))
            self.connect(antennas[0], throttle)
            antennas[0] = throttle, 0
        for k, antenna in enumerate(antennas):
            self.connect(antenna, (self._tuner, k), (self.calibrator, k), (self.beamformer, k))
            self.connect(antenna, (self._recorder, k))
        self._sound.set_max_output_buffer(_SHORT_BUFFER)
        self.connect(self.beamformer, self._filter, self._sound, (self, 1))
        self.connect(self._sound, blocks.null_sink(gr.sizeof_float))  # so that the output is optional
        self.connect(self._filter, (self, 0))
        self.connect(antennas[0], self._widget.band)
        self.connect((self.calibrator, 0), (self._widget.channel, 0))
        self.connect(self.beamformer, (self._widget.channel, 1))
        self.msg_connect(self.beamformer, "status", self.pattern, "status")
        self.msg_connect(self.pattern, "command", self.beamformer, "command")
        self.msg_connect(self._widget.band, "freq", self._widget.clicks, "freq")

    def to_basic_block(self) -> Any:
        keep_while_connected(self)
        return self._impl.to_basic_block()

    def widget(self) -> Any:
        return self._widget

    @property
    def frequency(self) -> float | None:
        """The middle of the inputs' band."""
        return self._tuner.frequency

    @property
    def modulations(self) -> list[str]:
        """Those that fit into the channel."""
        rate = self.channel_rate
        return [name for name, each in MODULATIONS.items() if decimation_for(name, each.bandwidth, rate) == 1]

    def configure(self, **changes: Any) -> None:
        """Change offset, demodulate, listen, angle or volume (0 to 1). A bad value raises, and changes nothing."""
        if unknown := set(changes) - {"offset", "demodulate", "listen", "angle", "volume"}:
            raise TypeError(f"{unknown.pop()} cannot change; offset, demodulate, listen, angle and volume can")
        new = self.settings | changes
        offset = checks.number("offset", new["offset"], -self.sample_rate / 2, self.sample_rate / 2, "Hz")
        volume, angle = checks.number("volume", new["volume"], 0, 1), checks.angle("angle", new["angle"])
        if (name := new["demodulate"]) is not None and checks.choice(
            "demodulate", name, MODULATIONS
        ) not in self.modulations:
            raise ValueError(f'demodulate="{name}" needs a channel_rate of 240000 or more')
        self.beamformer.configure(listen=checks.choice("listen", new["listen"], LISTEN))
        if new["listen"] == "angle" and {"listen", "angle"} & set(changes):
            self.beamformer.set_angle(angle)
        if any(new[key] != self.settings.get(key, "") for key in ("offset", "demodulate")) or (
            (new["listen"] == "stations") != (self.settings["listen"] == "stations")
        ):
            self._tune(offset, name, new["listen"] == "stations")
        self._sound.volume, self.settings = volume * bool(name), new

    def _tune(self, offset: float, name: str | None, filters_last: bool) -> None:
        whole = USABLE * self.channel_rate
        bandwidth = MODULATIONS[name].bandwidth if name else whole
        centre = MODULATIONS[name].centre(bandwidth) if name else 0
        self._tuner.tune(offset, *((whole, 0) if filters_last else (bandwidth, centre)))
        self._filter.keep(bandwidth if filters_last and name else None, centre)
        self.beamformer.configure(station_width=max(bandwidth, USUAL_WIDTH) if name else whole / 3)
        decimation = int(self.channel_rate // SOUND_RATE)
        self._sound.demodulator = Demodulator(name or "fm", self.channel_rate, decimation, bandwidth)

    def try_configure(self, **changes: Any) -> bool:
        """configure(), but a bad value is logged instead of raised. Returns whether the change was made."""
        return self._recorder._attempt(self.configure, **changes)

    def record(self, is_on: bool = True) -> Path | None:
        """Start or stop recording all channels, at their full rate. Returns the name that `smcg` then reads."""
        if is_on:
            return self._recorder.begin(self._folder)
        self._recorder.end()
        return None

    @property
    def recording_to(self) -> Path | None:
        return self._recorder.path


def _array_of(recording: recording_source, given: Geometry | None, frequency: float | None, offset: float) -> Geometry:
    positions = recording._recording.positions
    if positions and frequency and np.ptp(positions, axis=0).any():
        return Geometry.planar(positions, frequency=frequency + offset)
    return given if given and given.num_elements == recording.channels else Geometry.ula(recording.channels)


def _in_metres(array: Geometry, frequency: float | None) -> Array:
    """(channel, 3), or NaN where that is unknown."""
    if not (array.has_angles and (frequency := array._frequency or frequency)):
        return np.full((array.num_elements, 3), np.nan)
    return np.column_stack([array.positions, array.heights]) * _SPEED_OF_LIGHT / frequency
