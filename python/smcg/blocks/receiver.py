"""The Array Receiver block."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .._dsp.chain.chain import Chain, Passband
from .._dsp.chain.demodulators import DE_EMPHASES, MODULATIONS, SOUND_RATE, Sound, decimation_for
from .._dsp.chain.directions import array_from
from .._dsp.chain.tuner import USABLE, ratio_of
from .._dsp.chain.ways import ANGLE, KEEPS_NONE, MAIN, WAYS, Way
from .._dsp.engines.stations.plan import Plan
from .._io.recordings import SampleType
from .._support import checks
from .._support.types import Array
from ..geometry import _SPEED_OF_LIGHT, Geometry, GratingLobeWarning
from ._band import Band
from ._player import LONG_BUFFER
from ._recorder import Recorder
from ._stages import FilterStage, SoundStage, TunerStage
from .beamformer import beamformer
from .calibrator import calibrator
from .pattern_display import pattern_display
from .recording_source import recording_source

_SHORT_BUFFER = 4096  # samples, for a short lag
_SWITCHES = ("squelch", "one_antenna", "freeze", "null_strongest")
_OPTIONAL = ("bandwidth", "sound_width", "station_width", "keep_db")
_FIRST = {"volume": 0.5, "de_emphasis": DE_EMPHASES[0], "subbands": 1}


class receiver(gr.hier_block2):
    """A whole receiver, with its window: it tunes, calibrates, beamforms, demodulates and records.

    Output 0 is the beamformed channel, and output 1 is sound at 48 kS/s. Make it after the QApplication.

    Args:
        geometry, num_elements: the array, as for the beamformer.
        sample_rate, frequency: the inputs', in Hz; the second is the middle of their band, or None.
        offset: of the station above that, in Hz.
        channel_rate: that of output 0, a multiple of 48,000. Broadcast FM needs 240,000.
        listen, angle: as for the beamformer.
        demodulate: "am", "sam", "fm", "wfm", "usb", "lsb", "cw", or None, which keeps the whole channel and is silent.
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
            with warnings.catch_warnings():
                if listen != ANGLE.name:
                    warnings.simplefilter("ignore", GratingLobeWarning)
                geometry, num_elements = _array_of(recording, geometry, frequency, offset), None
        self._is_placed = bool(recording and recording._recording.positions)
        self._retune: Callable[[float], bool] | None = None  # the radio, where the window may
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

        self._chain = chain = Chain(m, rate, ratio_of("channel_rate", self.channel_rate, rate), is_receiver=True)
        self._tuner = TunerStage(m, chain, rate, frequency)
        self._band = Band(m, rate, lambda: self.frequency)
        self._sound = SoundStage(chain, int(self.channel_rate // SOUND_RATE))
        self._recorder = Recorder(_in_metres(array, frequency), rate, frequency, kind)
        self.calibrator = calibrator(geometry=array, load_file=calibration_file, save_file=calibration_file)
        interval = int(self.channel_rate / 10)
        self.beamformer = beamformer(
            geometry=array, angle=angle, listen=listen, sample_rate=self.channel_rate, report_interval=interval
        )
        self._filter = FilterStage(chain, self.channel_rate, self.beamformer.delay)
        self.settings: dict[str, Any] = {}
        unset = dict.fromkeys(_SWITCHES, False) | dict.fromkeys(_OPTIONAL) | _FIRST
        self._apply(unset | {"offset": offset, "demodulate": demodulate, "listen": listen, "angle": angle})

        from ._receiver_widget import ReceiverWidget

        self.pattern = pattern_display(geometry=array, slider=lambda: self._widget.angle)
        self._widget: ReceiverWidget = ReceiverWidget(self)
        self._wire(recording, m)

    def _wire(self, recording: recording_source | None, m: int) -> None:
        antennas: list[tuple[Any, int]] = [(recording or self, k) for k in range(m)]
        if recording:
            throttle = blocks.throttle(gr.sizeof_gr_complex, self.sample_rate)
            throttle.set_max_noutput_items(max(int(self.sample_rate / 50), 1))
            throttle.set_min_output_buffer(0, LONG_BUFFER)
            self.connect(antennas[0], throttle)
            antennas[0] = throttle, 0
        for k, antenna in enumerate(antennas):
            self.connect(antenna, (self._tuner, k), (self.calibrator, k), (self.beamformer, k))
            self.connect(antenna, (self._recorder, k))
            self.connect(antenna, (self._band, k))
        self._sound.set_max_output_buffer(_SHORT_BUFFER)
        self.connect(self.beamformer, self._filter, self._sound, (self, 1))
        self.connect(self._sound, blocks.null_sink(gr.sizeof_float))  # so that the output is optional
        self.connect(self._filter, (self, 0))
        self.connect((self.calibrator, 0), (self._filter, 1), (self._sound, 1))
        self.msg_connect(self.beamformer, "status", self.pattern, "status")
        self.msg_connect(self.pattern, "command", self.beamformer, "command")

    def widget(self) -> Any:
        """The QWidget to put in a layout."""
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

    @property
    def gain_db(self) -> float | None:
        """The station's SNR over that on antenna 0, in the last second; None if it does not stand out of the noise."""
        with self.beamformer._lock:
            engine, meter = self.beamformer._former._stations, self._chain.meter
            assert meter
            return engine.gain_db(*meter.station) if engine else meter.gain_db

    @property
    def _knows_angles(self) -> bool:
        is_calibrated = self._is_placed or bool(np.any(self.calibrator.calibration().gains != 1))
        is_one_beam = not self.beamformer._directions.way.cleans_band
        return self.geometry.has_angles and is_one_beam and (is_calibrated or WAYS[self.settings["listen"]].is_aimed)

    def configure(self, **changes: Any) -> None:
        """Change any of `settings`. A bad value raises, and changes nothing."""
        if unknown := set(changes) - set(self.settings):
            raise TypeError(f"{unknown.pop()} cannot change; {', '.join(self.settings)} can")
        if "listen" in changes:
            changes.setdefault("null_strongest", False)
        self._apply(self.settings | changes, is_aimed_anew=bool({"listen", "angle"} & set(changes)))

    def _check(self, new: dict[str, Any]) -> None:
        rate, name = self.channel_rate, new["demodulate"]
        checks.number("offset", new["offset"], -self.sample_rate / 2, self.sample_rate / 2, "Hz")
        checks.number("volume", new["volume"], 0, 1)
        checks.angle("angle", new["angle"])
        checks.choice("listen", new["listen"], WAYS)
        checks.integer("subbands", new["subbands"], 1, 1024)
        if name is not None and checks.choice("demodulate", name, MODULATIONS) not in self.modulations:
            raise ValueError(f'demodulate="{name}" needs a channel_rate of 240000 or more')
        if new["de_emphasis"] not in DE_EMPHASES:
            raise ValueError(f"de_emphasis must be 50 or 75 microseconds, not {new['de_emphasis']!r}")
        for key in _SWITCHES:
            checks.flag(key, new[key])
        widest = USABLE * rate / (3 if name in ("usb", "lsb") else 1)
        limits = (50, widest, "Hz"), (100, USABLE * SOUND_RATE / 2, "Hz"), (1000, rate, "Hz"), (-60, KEEPS_NONE, "dB")
        for key, limit in zip(_OPTIONAL, limits, strict=True):
            if new[key] is not None:
                checks.number(key, new[key], *limit)

    def _apply(self, new: dict[str, Any], is_aimed_anew: bool = True) -> None:
        self._check(new)
        changed = {key for key, value in new.items() if key not in self.settings or value != self.settings[key]}
        name, way = new["demodulate"], MAIN if new["null_strongest"] else WAYS[new["listen"]]
        if is_aimed_anew or changed & {"null_strongest", "subbands", "keep_db"}:
            self._aim(way, new, is_aimed_anew)
        bandwidth = new["bandwidth"] or (MODULATIONS[name].bandwidth if name else USABLE * self.channel_rate)
        offset, centre, rate = new["offset"], MODULATIONS[name].centre(bandwidth) if name else 0, self.sample_rate
        self._chain.tune(Passband(offset / rate, (offset + centre) / rate, bandwidth / rate), way.cleans_band)
        self._passband = centre - bandwidth / 2, centre + bandwidth / 2
        station_width = Plan(self.channel_rate, None, new["station_width"]).width_of(bandwidth) if name else None
        self.beamformer.configure(station_width=station_width or new["station_width"], freeze=new["freeze"])
        self._band.clean(way.cleans_band, new["station_width"])
        if changed & {"offset", "demodulate", "bandwidth", "sound_width", "de_emphasis", "squelch"}:
            sound = Sound(new["sound_width"], new["de_emphasis"], new["squelch"])
            self._chain.set_modulation(name or "fm", int(self.channel_rate // SOUND_RATE), sound)
        self._sound.volume, self._chain.is_one_antenna = new["volume"] * bool(name), new["one_antenna"]
        self._band.is_frozen, self.settings = new["freeze"], new

    def _aim(self, way: Way, new: dict[str, Any], is_aimed_anew: bool) -> None:
        block = self.beamformer
        if way != block._directions.way:
            block.configure(keep_db=None)
        elif is_aimed_anew and block._is_picked:
            block.set_source(None)
        block.configure(listen=way.name, subbands=1 if way.parts else new["subbands"])
        if way == MAIN:
            block.configure(keep_db=KEEPS_NONE if new["null_strongest"] else new["keep_db"])
        if way.is_aimed and is_aimed_anew:
            block.set_angle(new["angle"])

    def try_configure(self, **changes: Any) -> bool:
        """configure(), but a bad value is logged instead of raised. Returns whether the change was made."""
        return self._recorder._attempt(self.configure, **changes)

    def record(self, is_on: bool = True) -> Path | None:
        """Start or stop recording all channels, at their full rate. Returns the name that `smcg` then reads."""
        if is_on:
            return self._recorder.begin(self._folder)
        self._recorder.end()
        return None

    def record_sound(self, is_on: bool = True) -> Path | None:
        """Start or stop recording what is heard, before the volume, as a WAV file. Returns its name."""
        if is_on:
            return self._sound.begin_recording(self._folder)
        self._sound.end_recording()
        return None

    @property
    def recording_sound_to(self) -> Path | None:
        """The WAV file that is being written, if any."""
        return self._sound.path

    @property
    def recording_to(self) -> Path | None:
        """The recording of all antennas that is being written, if any."""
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
