"""Packets that common decoders read, as waveforms with a peak of 1."""

from __future__ import annotations

import numpy as np

from .._support.types import Array

_MODE_S_PARITY, _AX25_PARITY, _FLAG = 0x1FFF409, 0x8408, "01111110"


def adsb(address: int, callsign: str) -> Array:
    """An identification squitter at 2.4 MS/s."""
    letters = int("".join(f"{ord(letter) & 63:06b}" for letter in callsign.ljust(8)), 2)
    bits = remainder = (0x8D << 80 | address << 56 | 0x20 << 48 | letters) << 24
    while remainder.bit_length() > 24:
        remainder ^= _MODE_S_PARITY << remainder.bit_length() - 25
    pulses = [0, 2, 7, 9] + [16 + 2 * k + (bit == "0") for k, bit in enumerate(f"{bits | remainder:0112b}")]
    return np.isin(np.arange(240 * 6) // 6, pulses).reshape(-1, 5).mean(axis=1)


def aprs(callsign: str, text: str, rate: float) -> Array:
    """An AX.25 frame, as 1,200 baud AFSK on an FM carrier."""
    addresses = [bytes(ord(letter) << 1 for letter in name.ljust(6)) for name in ("APRS", callsign)]
    frame, parity = addresses[0] + b"\xe0" + addresses[1] + b"\x61\x03\xf0" + text.encode(), 0xFFFF
    bits = "".join(f"{byte:08b}"[::-1] for byte in frame)
    for bit in bits:
        parity = parity >> 1 ^ _AX25_PARITY * ((parity ^ int(bit)) & 1)
    bits = 24 * _FLAG + (bits + f"{parity ^ 0xFFFF:016b}"[::-1]).replace("11111", "111110") + 3 * _FLAG
    is_space = np.cumsum([bit == "0" for bit in bits]) % 2
    tones = 1200 + 1000 * is_space[(np.arange(int(len(bits) * rate / 1200)) * 1200 / rate).astype(int)]
    return np.exp(2j * np.pi * 3000 / rate * np.cumsum(np.sin(2 * np.pi * np.cumsum(tones) / rate)))


def thermometer(identity: int, celsius: float, rate: float) -> Array:
    """As a Nexus sensor sends it, five times over: the gap after each pulse holds a bit."""
    row = f"{identity:08b}1000{round(10 * celsius):012b}1111{50:08b}"
    gaps = 5 * [8, *(4 if bit == "1" else 2 for bit in row)]  # in pulse lengths of 0.5 ms
    keyed = np.concatenate([np.arange(1 + gap) == 0 for gap in [*gaps, 8]])
    return keyed[(np.arange(int(len(keyed) * rate / 2000)) * 2000 / rate).astype(int)].astype(float)
