"""The options that pick a channel out of the band, and turn it into sound."""

from __future__ import annotations

import argparse
import math
import warnings
from fractions import Fraction

from .._dsp.chain.chain import Chain, Passband
from .._dsp.chain.demodulators import DE_EMPHASES, MODULATIONS, SOUND_RATE, Sound, decimation_for
from .._dsp.chain.tuner import NARROWEST, USABLE, ratio_of
from .._dsp.segment import Segment
from .._io.recordings import Recording
from .._support import checks
from ..sources import Source
from . import _values

_ROOM, _LEAST_ROOM = 1.3, 0.001  # a station's filter, over its width; and in cycles a sample


def describe(parser: argparse.ArgumentParser, has_sound: bool) -> None:
    add = parser.add_argument_group("the channel (default: the whole band)").add_argument
    add("--offset", type=_values.hertz, metavar="HZ", help="of the station, above the middle of the band (default: 0)")
    add("--output-rate", type=_values.hertz, metavar="HZ", help="(default: the input's; for sound, 48k)")
    add("--bandwidth", type=_values.hertz, metavar="HZ", help="to keep (default: 0.8 of the rate, or the mode's own)")
    parser.set_defaults(demodulate=None, sound_width=None, de_emphasis=None, squelch=False)
    if has_sound:
        add("--demodulate", choices=MODULATIONS, help="write sound in place of I and Q")
        describe_sound(parser)


def describe_sound(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the sound").add_argument
    add("--sound-width", type=_values.hertz, metavar="HZ", help="its highest frequency (default: the mode's own)")
    add("--de-emphasis", type=int, choices=DE_EMPHASES, help="of broadcast FM, in microseconds (default: 50)")
    add("--squelch", action="store_true", help="silence between calls")


def _sound_of(options: argparse.Namespace) -> Sound:
    if not options.demodulate and (options.sound_width is not None or options.squelch):
        raise ValueError(f"{'--squelch' if options.squelch else '--sound-width'} goes with --demodulate")
    if options.de_emphasis and options.demodulate != "wfm":
        raise ValueError("--de-emphasis goes with --demodulate wfm")
    if options.sound_width is not None:
        checks.number("--sound-width", options.sound_width, 100, 1e6, "Hz")
    return Sound(options.sound_width, options.de_emphasis or DE_EMPHASES[0], options.squelch)


class Channel:
    """What is kept: the whole band, or a part of it; and the chain that does so."""

    def __init__(
        self,
        options: argparse.Namespace,
        recording: Recording,
        station: Source | None,
        is_split: bool,
        cleans_band: bool,
    ) -> None:
        """`is_split` says that the station shares the band with more others than the antennas can null."""
        self._recording, self._cleans_band, sound = recording, cleans_band, _sound_of(options)
        self.rate = self.output_rate = recording.sample_rate
        self._decimation, self.is_tuned = 1, False
        self.offset, self.ratio = 0.0, Fraction(1)  # Hz
        self.centre, self.bandwidth = 0.0, 1.0  # of the filter, in cycles an input sample
        named = [
            name for name in ("offset", "output_rate", "bandwidth", "demodulate") if vars(options)[name] is not None
        ]
        if named and not self.rate:
            raise ValueError(f"--{named[0].replace('_', '-')} needs --sample-rate, since the input does not give one")
        if station and options.offset is not None:
            raise ValueError("--source tunes to its station by itself; leave out --offset")
        own = max(_ROOM * station.bandwidth, _LEAST_ROOM) if station and is_split else None
        if self.rate and named:
            self._tune(options, self.rate, station, own)
        elif station and own and own < USABLE:
            self.centre, self.bandwidth, self.is_tuned = station.frequency, own, True
        self.chain = Chain(recording.channels, recording.sample_rate, self.ratio)
        if self.is_tuned:
            self.chain.tune(
                Passband(self.offset / (recording.sample_rate or 1), self.centre, self.bandwidth), cleans_band
            )
        if options.demodulate:
            self.chain.set_modulation(options.demodulate, self._decimation, sound)

    def _tune(self, options: argparse.Namespace, rate: float, station: Source | None, own: float | None) -> None:
        name, bandwidth, wanted = options.demodulate, options.bandwidth, options.output_rate
        if bandwidth is not None:
            checks.number("--bandwidth", bandwidth, float(f"{NARROWEST * rate:g}"), rate, "Hz")
        if wanted is not None:
            checks.number("--output-rate", wanted, 4000 if name else 1e-9, 1e12, "Hz")
        decimation, side = 1, 0.0
        if name:
            usual = min(max(MODULATIONS[name].bandwidth, NARROWEST * rate), USABLE * rate)
            bandwidth, wanted = bandwidth or usual, wanted or SOUND_RATE
            decimation, side = decimation_for(name, bandwidth, wanted), MODULATIONS[name].centre(bandwidth)
        self.output_rate = wanted or rate
        self.rate = decimation * self.output_rate
        self.ratio = ratio_of("--output-rate", self.rate, rate)
        if bandwidth and bandwidth > self.rate:
            raise ValueError(f"--bandwidth must be at most the output rate, {self.rate:g} Hz, not {bandwidth:g}")
        self.offset = checks.number("--offset", options.offset or 0, -rate / 2, rate / 2, "Hz")
        self.centre = station.frequency if station else (self.offset + side) / rate
        if station and wanted:
            self.offset = station.frequency * rate - side
        usual = float(USABLE * self.ratio) if self.ratio < 1 else 1.0
        self.bandwidth = bandwidth / rate if bandwidth else min(own or 1, usual)
        if station and station.bandwidth > 2 * self.bandwidth:
            warnings.warn(
                f"the source is {station.bandwidth * rate / 1e3:.3g} kHz wide, and only "
                f"{self.bandwidth * rate / 1e3:.3g} kHz is kept; raise --output-rate or --bandwidth to keep it all",
                stacklevel=1,
            )
        self._decimation, self.is_tuned = decimation, True

    @property
    def beamformer_rate(self) -> float | None:
        return self._recording.sample_rate if self._cleans_band else self.rate

    def segments(self) -> list[Segment]:
        """The recording's, as they hold for the output."""
        return [
            segment._replace(
                start=math.ceil(segment.start * self.ratio),
                frequency=segment.frequency and segment.frequency + self.offset,
                global_index=segment.global_index and math.ceil(segment.global_index * self.ratio),
            )
            for segment in self._recording.segments
        ]
