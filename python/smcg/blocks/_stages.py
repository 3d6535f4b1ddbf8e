"""The blocks through which the receiver runs the chain: its tuner, its channel filter and its demodulator."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._dsp.chain.chain import Chain
from .._dsp.chain.demodulators import SOUND_RATE
from .._dsp.chain.tuner import Tuner
from .._dsp.segment import Segment
from .._io.recordings import SOUND, Capture, Metadata, named_by_time
from .._support.types import Array
from ._band import Latest, bins_for
from ._base import AnyRateBlock
from ._tags import TUNER, number_in

_RX_FREQ = pmt.intern("rx_freq")


class _Stage(AnyRateBlock, gr.basic_block):
    """It gives out what it has made before it takes more."""

    def __init__(self, name: str, inputs: int, outputs: int, ratio: Fraction, kind: type) -> None:
        super().__init__(name, inputs, outputs, kind)
        self._ratio, self._ready = ratio, np.empty((outputs, 0))
        self.set_relative_rate(ratio.numerator, ratio.denominator)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def _convert(self, x: Array) -> Array:
        raise NotImplementedError

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._ready.size else 1] * ninputs

    def general_work(self, input_items: Sequence[Array], output_items: Sequence[Array]) -> int:
        if not self._ready.size:
            n = min(map(len, input_items))
            with self._lock, np.errstate(all="ignore"):
                self._ready = self._convert(np.array([samples[:n] for samples in input_items]))
            self.consume_each(n)
        n = min(len(output_items[0]), self._ready.shape[1])
        for output, samples in zip(output_items, self._ready, strict=True):
            output[:n] = samples[:n]
        self._ready = self._ready[:, n:]
        return n


class TunerStage(_Stage):
    """One block for all channels, so that a retune finds them all at the same sample and keeps their phases."""

    def __init__(self, m: int, chain: Chain, sample_rate: float, frequency: float | None) -> None:
        super().__init__("smcg_tuner", m, m, chain.ratio, np.complex64)
        self._chain = chain
        self._m, self._rate, self.frequency, self._offset = m, sample_rate, frequency, math.nan
        self._tuner: Tuner | None = None
        self._other_rate = 0.0  # that has been warned of
        self._start = self._made = 0  # the present tuner's first input sample, and its first output sample

    def _convert(self, x: Array) -> Array:
        first, ended = self.nitems_read(0), np.empty((self._m, 0), np.complex64)
        if (tuner := self._chain.front) and tuner is not self._tuner:
            ended, offset = self._tuner.finish() if self._tuner else ended, round(tuner.offset * self._rate, 3)
            self._start, self._made = first, self.nitems_written(0) + ended.shape[1]
            if self._offset != offset:  # without a frequency, the tag only restarts adaptation
                self._tag(range(self._m), first, _RX_FREQ, pmt.from_double((self.frequency or 0) + offset), TUNER)
            self._tuner, self._offset = tuner, offset
        for port in range(self._m):
            for tag in self.get_tags_in_window(port, 0, x.shape[1]):
                self._tag([port], tag.offset, tag.key, self._value_of(tag), tag.srcid)
        assert self._tuner
        return np.hstack([ended, self._tuner.process(x)])

    def _value_of(self, tag: Any) -> Any:
        if pmt.eqv(tag.key, _RX_FREQ) and (tuned := number_in(tag.value)) is not None:
            # The radio has only rounded what it was asked for, which is no retune.
            if not (self.frequency and abs(tuned / self.frequency - 1) < 1e-7):
                self.frequency = tuned
            return pmt.from_double(self.frequency + self._offset)
        if str(tag.key) != "rx_rate":
            return tag.value
        if (true := number_in(tag.value)) and abs(true / self._rate - 1) > 1e-6 and true != self._other_rate:
            self._other_rate = true
            self._log.warn(
                f"the radio gives {true:.9g} samples a second, and the receiver is set to {self._rate:.9g}, so "
                f"stations are mistuned. Set its sample rate to {true:.9g}"
            )
        return pmt.from_double(float(self._rate * self._ratio))

    def _tag(self, ports: Sequence[int], offset: int, key: Any, value: Any, source: Any) -> None:
        for port in ports:
            self.add_item_tag(port, self._made + math.ceil((offset - self._start) * self._ratio), key, value, source)


class FilterStage(_Stage):
    """Takes the array's output and one antenna, and gives both lined up and filtered."""

    def __init__(self, chain: Chain, sample_rate: float, delay: Callable[[], int]) -> None:
        super().__init__("smcg_filter", 2, 2, Fraction(1), np.complex64)
        self._chain, self._delay, self.heard = chain, delay, Latest(2 * bins_for(sample_rate))

    def _convert(self, x: Array) -> Array:
        for tag in self.get_tags_in_window(0, 0, x.shape[1]):
            self.add_item_tag(0, tag.offset, tag.key, tag.value, tag.srcid)
        self.heard.add(x[0])
        return self._chain.filter(x[0], x[1], self._delay())


class SoundStage(_Stage):
    """Demodulates those two, and gives either."""

    def __init__(self, chain: Chain, decimation: int) -> None:
        super().__init__("smcg_demodulator", 2, 1, Fraction(1, decimation), np.float32)
        self._chain, self.volume = chain, 0.5
        self.path: Path | None = None
        self._capture: Capture | None = None

    def _convert(self, x: Array) -> Array:
        sound = self._chain.demodulate(x)
        try:
            if self._capture:
                self._capture.write(sound)
        except OSError as error:
            self._log.warn(f"the recording {self.path} ends here: {error}")
            self.end_recording()
        return self.volume * sound[None]

    def begin_recording(self, folder: Path) -> Path:
        with self._lock:
            self.end_recording()
            path = named_by_time(folder / "sound.wav", time.time())
            metadata = Metadata(SOUND_RATE, [Segment()], "")
            try:
                self._capture = Capture(path, SOUND, lambda: metadata, self._log.info, is_sound=True)
            except OSError as error:
                raise ValueError(f"{error}; choose another folder") from None
            self.path = path
            return path

    def end_recording(self) -> None:
        with self._lock, contextlib.suppress(OSError):
            capture, self._capture, self.path = self._capture, None, None
            if capture:
                capture.close()

    def stop(self) -> bool:
        self.end_recording()
        return True
