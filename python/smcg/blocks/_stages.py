"""The receiver's own blocks: its tuner, its channel filter and its demodulator."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._frontend.radio.demodulators import Demodulator
from .._frontend.radio.tuner import Tuner
from .._support.types import Array
from ._base import AnyRateBlock
from ._tags import TUNER, number_in

_RX_FREQ = pmt.intern("rx_freq")


class _Stage(AnyRateBlock, gr.basic_block):
    """It gives out what it has made before it takes more."""

    def __init__(self, name: str, streams: int, ratio: Fraction, kind: type) -> None:
        super().__init__(name, streams, streams, kind)
        self._ratio, self._ready = ratio, np.empty((streams, 0))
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

    def __init__(self, m: int, sample_rate: float, ratio: Fraction, frequency: float | None) -> None:
        super().__init__("smcg_tuner", m, ratio, np.complex64)
        self._m, self._rate, self.frequency, self._offset = m, sample_rate, frequency, math.nan
        self._tuner: Tuner | None = None
        self._other_rate = 0.0  # that has been warned of
        self._start = self._made = 0  # the present tuner's first input sample, and its first output sample
        self._next: tuple[Tuner, float] | None = None

    def tune(self, offset: float, bandwidth: float, centre: float) -> None:
        """In Hz. The filter's centre counts from the offset."""
        rate = self._rate
        self._next = Tuner(self._m, offset / rate, self._ratio, bandwidth / rate, (offset + centre) / rate), offset

    def _convert(self, x: Array) -> Array:
        first, ended = self.nitems_read(0), np.empty((self._m, 0), np.complex64)
        if change := self._next:
            ended, self._next = self._tuner.finish() if self._tuner else ended, None
            self._start, self._made = first, self.nitems_written(0) + ended.shape[1]
            if self._offset != change[1]:  # without a frequency, the tag only restarts adaptation
                self._tag(range(self._m), first, _RX_FREQ, pmt.from_double((self.frequency or 0) + change[1]), TUNER)
            self._tuner, self._offset = change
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
    """Every station needs the noise beside the station, so the channel's filter then comes after the beamformer."""

    def __init__(self, sample_rate: float) -> None:
        super().__init__("smcg_filter", 1, Fraction(1), np.complex64)
        self._rate = sample_rate
        self._filter: Tuner | None = None
        self._next: Tuner | None = None

    def keep(self, bandwidth: float | None, centre: float) -> None:
        """In Hz. With None it passes everything."""
        self._next = Tuner(1, 0, self._ratio, bandwidth / self._rate, centre / self._rate) if bandwidth else None

    def _convert(self, x: Array) -> Array:
        for tag in self.get_tags_in_window(0, 0, x.shape[1]):
            self.add_item_tag(0, tag.offset, tag.key, tag.value, tag.srcid)
        last, self._filter = self._filter, self._next
        ended = last.finish() if last and last is not self._filter else x[:, :0]
        return np.hstack([ended, self._filter.process(x) if self._filter else x])


class SoundStage(_Stage):
    def __init__(self, decimation: int) -> None:
        super().__init__("smcg_demodulator", 1, Fraction(1, decimation), np.float32)
        self.demodulator: Demodulator | None = None
        self.volume = 0.5

    def _convert(self, x: Array) -> Array:
        assert self.demodulator
        return self.volume * self.demodulator.process(x[0])[None]
