"""How many APRS packets Dire Wolf decodes behind the beamformer. Its programs only read and write files here."""

from __future__ import annotations

import functools
import re
import subprocess
import tempfile
import wave
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from smcg import Beamformer, Geometry
from smcg._dsp.fading import scatter
from waveforms import Array, gaussian

RATE, DEVIATION, LOOK = 48_000, 3000, 15.0  # Hz, Hz, degrees


@functools.cache
def packet(number: int) -> Array:
    """1,200 baud AFSK on an FM carrier."""
    with tempfile.TemporaryDirectory() as folder:
        path, text = str(Path(folder, "packet.wav")), f"N0CALL>APRS:>number {number} of a test of an antenna array"
        command = ["gen_packets", "-r", str(RATE), "-o", path, "-"]
        subprocess.run(command, input=text, text=True, capture_output=True, check=True)
        with wave.open(path) as file:
            audio = np.frombuffer(file.readframes(file.getnframes()), "<i2").astype(float)
    return np.exp(2j * np.pi * DEVIATION / RATE * np.cumsum(audio / abs(audio).max()))


def decoded(y: Array) -> int:
    return len(heard(y))


def heard(y: Array) -> set[bytes]:
    """The packets' numbers, through a 12.5 kHz filter and an FM detector."""
    lags = np.arange(-32, 33)
    y = np.convolve(y, np.sinc(lags * 12_500 / RATE) * np.hamming(len(lags)), "same")
    with tempfile.TemporaryDirectory() as folder:
        with wave.open(path := str(Path(folder, "heard.wav")), "wb") as file:
            file.setparams((1, 2, RATE, 0, "NONE", ""))
            file.writeframes((10_000 * np.angle(y[1:] * y[:-1].conj())).astype("<i2").tobytes())
        printed = subprocess.run(["atest", "-D", "3", path], capture_output=True).stdout
    return set(re.findall(rb">number (\d+) of", printed))


class Air(NamedTuple):
    m: int
    power_db: float  # over the noise at one element, in the whole band
    doppler: float = 0.0  # Hz, of Rayleigh fading
    jammer_db: float | None = None  # without one, the strongest source is listened to
    jammer_doppler: float = 0.0
    idle: float = 0.2  # seconds before the first packet

    def make(self, seed: int, count: int) -> Array:
        rng, line = np.random.default_rng([seed, 6]), Geometry.ula(self.m)
        parts = [np.zeros(int(self.idle * RATE))]
        for number in range(count):
            parts += [packet(number), np.zeros(rng.integers(10_000, 60_000))]
        sent = np.concatenate(parts)

        def path(angle: float, power_db: float, doppler: float) -> Array:
            fade = scatter([seed, int(power_db)], self.m, doppler / RATE, np.arange(len(sent))) if doppler else 1
            return 10 ** (power_db / 20) * line.steering([angle]) * fade

        x = path(LOOK, self.power_db, self.doppler) * sent
        if self.jammer_db is not None:
            x += path(-40, self.jammer_db, self.jammer_doppler) * gaussian(rng, len(sent))
        errors = np.exp(0.058 * rng.standard_normal((self.m, 1)) + 0.087j * rng.standard_normal((self.m, 1)))
        return (errors * x + gaussian(rng, *x.shape)).astype(np.complex64)

    def former(self) -> Beamformer:
        if self.jammer_db is None:
            return Beamformer.strongest(self.m)
        return Beamformer(Geometry.ula(self.m).steering(LOOK))


AIRS = {
    "2 antennas, 10 dB, fading at 1 Hz": Air(2, 10, 1),
    "2 antennas, 15 dB, fading at 10 Hz": Air(2, 15, 10),
    "4 antennas, at the noise, after an idle minute": Air(4, 0, idle=60),
    "4 antennas, 10 dB, under a 30 dB jammer": Air(4, 10, jammer_db=30),
    "The same, and the jammer fades at 1 Hz": Air(4, 10, jammer_db=30, jammer_doppler=1),
}


def packets() -> Iterator[list[str]]:
    """APRS packets that Dire Wolf decodes, in four runs of 25"""
    yield ["Scene", "One antenna", "gr-smcg", "Worst run"]
    for name, air in AIRS.items():
        streams = (air.make(seed, 25) for seed in range(4))
        one, ours = np.transpose([(decoded(x[0]), decoded(air.former().process(x))) for x in streams])
        yield [name, str(one.sum()), str(ours.sum()), f"{ours.min()} of 25"]
