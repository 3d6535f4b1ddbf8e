"""The Array Radio block."""

from __future__ import annotations

import weakref

from gnuradio import gr

from .._frontend.alignment.aligning import Aligner
from .._radios import Radio, Wish
from .._support import checks
from ._base import Log
from ._player import Player


class radio_source(Player):
    """A coherent radio, with a stream for each antenna. It lines them up, and connects again if the radio hangs up.

    Args:
        address: "kraken://HOST[:PORT]", "heimdall://HOST[:PORT]" or "soapy:driver=NAME,...".
        num_elements: how many channels it has, or with SoapySDR how many to use.
        frequency, sample_rate, gain: in Hz and dB. None leaves the radio's own.

    `channels` and `sample_rate` say what it gives.
    """

    def __init__(
        self,
        address: str,
        num_elements: int | None = None,
        *,
        frequency: float | None = None,
        sample_rate: float | None = None,
        gain: float | None = None,
    ) -> None:
        for name, value in (("frequency", frequency), ("sample_rate", sample_rate)):
            if value is not None:
                checks.number(name, value, 1, 1e12, "Hz")
        if gain is not None:
            checks.number("gain", gain, -100, 200, "dB")
        warn = Log(gr.logger("smcg_radio_source")).warn
        wish = Wish(frequency, sample_rate, gain, num_elements and checks.element_count(num_elements))
        self._radio = radio = Radio(address, wish, reconnects=True, say=warn)
        weakref.finalize(self, radio.close)
        self.channels, self.sample_rate = radio.channels, radio.sample_rate
        aligner = Aligner(radio.channels, lambda fault: warn(fault.text(radio.sample_rate)))
        super().__init__("smcg_radio_source", radio.channels, aligner.pieces(radio.pieces()))
        self._always = {"rx_rate": float(radio.sample_rate or 0)}

    def start(self) -> bool:
        self._radio.catch_up()
        return True

    def set_frequency(self, frequency: float) -> bool:
        """A failure is logged, not raised. Returns whether the radio took it."""
        return self._attempt(self._radio.tune, frequency=frequency)

    def set_gain(self, gain: float | None) -> bool:
        return gain is None or self._attempt(self._radio.set_gain, gain=gain)

    def close(self) -> None:
        """Let go of the radio, which ends the stream."""
        self._radio.close()
