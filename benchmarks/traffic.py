"""Many transmitters: what real decoders count, and what that costs. The decoders only read files here."""

from __future__ import annotations

import re
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence

import numpy as np

from decoders import RATE, decoded, heard, packet
from smcg import Beamformer, Geometry, Separator, find_sources
from smcg.cli._packets import adsb
from speed import STREAM, medians, timer
from waveforms import Array, gaussian, waveform

RUNS = 4


def aircraft_in(y: Array) -> int:
    """The noise is put at a hundredth of full scale."""
    scaled = np.clip((y * 300 / np.median(abs(y))).astype(np.complex64).view(np.float32), -32767, 32767)
    with tempfile.NamedTemporaryFile() as file:
        scaled.astype("<i2").tofile(file.name)
        command = ["dump1090-mutability", "--ifile", file.name, "--iformat", "SC16", "--raw"]
        return len(set(re.findall(rb"\*8d(4.{5})20", subprocess.run(command, capture_output=True).stdout)))


def on_air(
    seed: int, m: int, waves: Sequence[Array], gaps: Sequence[int], powers_db: tuple[float, float], senders: int
) -> Array:
    """The senders take turns, on a circle of antennas with arbitrary phases. A gap under 0 is an overlap."""
    rng = np.random.default_rng([seed, 7])
    responses = Geometry.uca(m, 0.2 / np.sin(np.pi / m)).steering(rng.uniform(-180, 180, senders))
    responses = responses * np.exp(2j * np.pi * rng.random((m, 1))) * 10 ** (rng.uniform(*powers_db, senders) / 20)
    starts = 5000 + np.cumsum([0, *(len(wave) + gap for wave, gap in zip(waves, gaps, strict=True))])
    x = gaussian(rng, m, starts[-1] + 40_000).astype(np.complex64)
    for k, wave in enumerate(waves):
        x[:, starts[k] : starts[k] + len(wave)] += np.outer(responses[:, k % senders], wave)
    return x


def jammed(x: Array, seed: int) -> Array:
    rng = np.random.default_rng([seed, 8])
    return x + np.outer(np.exp(2j * np.pi * rng.random(len(x))), 10 * gaussian(rng, x.shape[1])).astype(np.complex64)


def aircraft(seed: int, count: int = 400) -> Array:
    gaps = np.random.default_rng(seed).integers(100, 4000, count)
    return on_air(seed, 5, [adsb(0x400000 + k, "TEST") for k in range(count)], gaps, (5, 25), count)


def stations(seed: int, count: int = 25) -> Array:
    gaps = np.random.default_rng(seed).integers(10_000, 60_000, count)
    return on_air(seed, 4, [packet(k) for k in range(count)], gaps, (-2, 8), count)


def collisions(seed: int, count: int = 24) -> Array:
    """Two stations, each 300 Hz off, whose packets all overlap by half."""
    waves = [packet(k) * np.exp((-1) ** k * 600j * np.pi / RATE * np.arange(len(packet(k)))) for k in range(count)]
    return on_air(seed, 4, waves, [-len(waves[0]) // 2, 30_000] * (count // 2), (12, 15), 2)


def crowded_band(seed: int, count: int = 8, packets: int = 3) -> Array:
    """APRS stations 25 kHz apart at 240 kS/s, all on the air together, on four antennas."""
    rng, n = np.random.default_rng([seed, 9]), packets * 40_000
    x = gaussian(rng, 4, 5 * n) * np.sqrt(5)
    for k, angle in enumerate(rng.uniform(-70, 70, count)):
        sent = np.zeros(n, complex)
        for j, start in enumerate(np.arange(packets) * 40_000 + rng.integers(1000, 5000)):
            wave = packet(k * packets + j)
            sent[start : start + len(wave)] = wave
        spectrum = np.fft.ifftshift(np.pad(np.fft.fftshift(np.fft.fft(sent)), 2 * n))
        carrier = np.exp(2j * np.pi * (k - (count - 1) / 2) * 25e3 / (5 * RATE) * np.arange(5 * n))
        x += np.outer(
            Geometry.ula(4).steering(angle), 5 * np.fft.ifft(spectrum) * carrier * 10 ** (rng.uniform(0, 6) / 20)
        )
    return x.astype(np.complex64)


def _channel(y: Array, hertz: float) -> Array:
    n = y.shape[-1] // 5
    spectrum = np.fft.fft(y * np.exp(-2j * np.pi * hertz / (5 * RATE) * np.arange(5 * n)))
    return np.fft.ifft(spectrum[..., np.fft.fftfreq(n, 1 / n).astype(int)])


def _every_burst(x: Array) -> Array:
    return Beamformer.bursts(len(x)).process(x)


def traffic() -> Iterator[list[str]]:
    """Messages that Dire Wolf or dump1090 decodes, in four runs"""

    def in_band(x: Array) -> tuple[int, int]:
        found = find_sources(x, sample_rate=5 * RATE)
        ours = {k for s in found for k in heard(s.steering.conj() @ _channel(x, s.frequency))}
        return len({k for hertz in np.arange(-87.5e3, 1e5, 25e3) for k in heard(_channel(x[0], hertz))}), len(ours)

    cases = {
        "Every burst: ADS-B at 5 to 25 dB, 5 antennas": (400, aircraft, aircraft_in),
        "The same under a 20 dB jammer": (400, lambda seed: jammed(aircraft(seed), seed), aircraft_in),
        "Every burst: APRS at -2 to 8 dB, 4 antennas": (25, stations, decoded),
    }
    counts = {
        name: (sent, [(count(x[0]), count(_every_burst(x))) for x in map(make, range(RUNS))])
        for name, (sent, make, count) in cases.items()
    }
    counts["Separator: APRS packets that all collide, 4 antennas"] = (
        24,
        [
            (decoded(x[0]), len(set().union(*map(heard, Separator(4, 2).process(x)))))
            for x in map(collisions, range(RUNS))
        ],
    )
    counts["Found by a scan: 8 APRS stations at 0 to 6 dB, 4 antennas"] = (
        24,
        [in_band(crowded_band(seed)) for seed in range(RUNS)],
    )
    yield ["Scene", "Sent", "One antenna", "gr-smcg", "Worst run"]
    for name, (sent, runs) in counts.items():
        one, ours = np.transpose(runs)
        yield [name, str(RUNS * sent), str(one.sum()), str(ours.sum()), f"{ours.min()} of {sent}"]


def _narrow_stations(count: int, spread: float) -> tuple[Array, Array]:
    rng, responses = np.random.default_rng(0), Geometry.ula(5).steering(np.linspace(-60, 60, count))
    carriers = np.exp(2j * np.pi * np.outer(np.linspace(-spread, spread, count), np.arange(STREAM)))
    waves = carriers * [10 * waveform(rng, "fm", STREAM, 0.02 if spread else 0.3) for _ in range(count)]
    return (responses @ waves + gaussian(rng, 5, STREAM)).astype(np.complex64), responses.T


def many() -> Iterator[list[str]]:
    """The speed of bursts, the separator and a scan, at 5 elements"""
    yield ["What", "MS/s", "Against", "Speed, over that"]
    x, w = aircraft(0)[:, :STREAM], np.ones(5, np.complex64)
    ours, fixed = medians(timer(x, Beamformer.bursts(5).process), timer(x, w.__matmul__))
    yield ["Every burst, in ADS-B traffic", f"{ours:.0f}", "BLAS fixed weights", f"{ours / fixed:.2f}x"]
    for k in (1, 2, 4):
        x, responses = _narrow_stations(k, 0)
        formers = [Beamformer(response) for response in responses]
        ours, each = medians(
            timer(x, Separator(5, k).process), timer(x, lambda x, formers=formers: [f.process(x) for f in formers])
        )
        yield [f"The separator, {k} of 5 outputs", f"{ours:.0f}", "A beamformer for each", f"{ours / each:.2f}x"]

    def scan(x: Array) -> float:
        start = time.perf_counter()
        find_sources(x, Geometry.ula(5))
        return 1e-6 * STREAM / (time.perf_counter() - start)

    bands = _narrow_stations(12, 0.44)[0], _narrow_stations(4, 0)[0]
    twelve, four = medians(lambda: scan(bands[0]), lambda: scan(bands[1]))
    yield ["A scan of 12 stations", f"{twelve:.1f}", "One of 4 on one frequency", f"{twelve / four:.2f}x"]
