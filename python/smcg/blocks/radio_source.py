"""The Array Radio block."""

from __future__ import annotations

import weakref
from collections.abc import Mapping, Sequence
from typing import Any

from gnuradio import gr

from .._dsp.chain.aligning import Aligner
from .._io.radios import Radio, Setup
from ._base import Log
from ._player import Player


class radio_source(Player):
    """A coherent radio, with a stream for each antenna. It lines them up, and connects again if the radio hangs up.

    Args:
        address: "kraken://HOST[:PORT]", "heimdall://HOST[:PORT]" or "soapy:driver=NAME,...".
        num_elements: how many channels it has, or with SoapySDR how many to use.
        frequency, sample_rate, bandwidth: in Hz, the last of its analogue filter. None leaves the radio's own.
        gain, antenna: in dB, and the port's name; one for all channels, or a list with one for each.
        ppm, upconverter: by how much its oscillator is fast, and the hertz that are added before it.
        settings: the driver's, as {"biasT_ctrl": True}.

    `channels` and `sample_rate` say what it gives.
    """

    def __init__(
        self,
        address: str,
        num_elements: int | None = None,
        *,
        frequency: float | None = None,
        sample_rate: float | None = None,
        gain: float | Sequence[float] | None = None,
        antenna: str | Sequence[str] | None = None,
        bandwidth: float | None = None,
        ppm: float = 0.0,
        upconverter: float = 0.0,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        log = Log(gr.logger("smcg_radio_source"))
        setup = Setup.checked(
            frequency, sample_rate, gain, num_elements, antenna, bandwidth, ppm, upconverter, settings
        )
        self._radio = radio = Radio(address, setup, waits=True, is_lasting=True, say=log.warn)
        log.info(radio.summary())
        weakref.finalize(self, radio.close)
        self.channels, self.sample_rate = radio.channels, radio.sample_rate
        aligner = Aligner(radio.channels, lambda fault: log.warn(fault.text(radio.sample_rate)), log.info)
        super().__init__("smcg_radio_source", radio.channels, aligner.pieces(radio.pieces()))
        self._always = {"rx_rate": float(radio.sample_rate or 0)}

    def start(self) -> bool:
        self._radio.catch_up()
        return True

    def set_frequency(self, frequency: float) -> bool:
        """A failure is logged, not raised. Returns whether the radio took it."""
        return self._attempt(self._radio.tune, frequency=frequency)

    def set_gain(self, gain: float | Sequence[float] | None) -> bool:
        """In dB, for all channels or for each. A failure is logged. Returns whether the radio took it."""
        return gain is None or self._attempt(self._radio.set_gain, gain=gain)

    def close(self) -> None:
        """Let go of the radio, which ends the stream."""
        self._radio.close()
