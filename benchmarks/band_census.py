"""Every station on random bands of every kind, told only the rate and the frequency. Does any station lose?"""

from __future__ import annotations

import multiprocessing
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from airwaves import cleaned
from smcg import Beamformer
from smcg._dsp.fading import scatter
from waveforms import Array, gaussian

BANDS = 240
LEAST_DB, MOST_DB = -10, 35  # at which a block's SINR is clipped


class Service(NamedTuple):
    frequencies: Sequence[float]  # MHz
    rate: float
    samples: int
    widths: Sequence[float]  # kHz
    doppler: float  # Hz, at most


SERVICES = {
    "Under 30 MHz": Service((0.2, 1, 7, 14, 28), 96e3, 2**18, (0.5, 2.4, 2.4, 9, 9, 20), 1),
    "30 to 174 MHz": Service((40, 98, 120, 137, 144.2, 162), 800e3, 2**19, (3, 8, 12.5, 25, 120, 180), 5),
    "Above, and television": Service((60, 222, 434, 602, 868, 1600), 500e3, 2**18, (12.5, 25, 125, 250, 500), 20),
    "No frequency": Service((0,), 192e3, 2**18, (2.4, 9, 25, 100, 180), 2),
}


class Station(NamedTuple):
    kind: str
    width: float  # Hz
    snr_db: float
    packet: float  # seconds; 0 if it is always on
    bins: Array  # of the band's FFT
    sent: Array  # at the rate of those bins


class Scene(NamedTuple):
    x: Array
    service: Service
    frequency: float
    stations: list[Station]
    about: str


def draw(seed: int) -> Scene:
    rng, service = np.random.default_rng([seed, 31]), list(SERVICES.values())[seed % len(SERVICES)]
    m, n, rate = int(rng.choice([2, 2, 2, 3, 4, 5, 5, 8])), service.samples, service.rate
    aperture, fill = rng.choice([0.1, 0.3, 1, 1]), rng.choice([0.1, 0.5, 1, 1])
    doppler, noises = service.doppler * rng.choice([0, 0, 0.2, 1]), rng.choice([0, 0, 1, 1, 2])
    pulses, passband, weakest = rng.random() < 0.3, rng.choice([1, 1, 0.8]), rng.uniform(-5, 25)

    def response(aperture: float) -> Array:
        return 10 ** (aperture * rng.uniform(-5, 5, (m, 1)) / 20) * np.exp(2j * np.pi * aperture * rng.random((m, 1)))

    f, spectrum = fft.fftfreq(n).astype(np.float32), gaussian(rng, m, n).astype(np.complex64)
    for _ in range(noises):
        levels = 10 ** ((rng.uniform(0, 35) + rng.uniform(0, 5) * np.sin(rng.uniform(0, 40) * f)) / 20)
        late = rng.uniform(0, 0.2, (m, 1)).astype(np.float32)
        spectrum += response(1) * np.exp(-2j * np.pi * late * f) * (levels * gaussian(rng, n))
    if pulses:  # each from another direction
        length, crashes = int(10 ** rng.uniform(-4, -1.3) * rate), np.zeros((m, n), np.complex64)
        for start in rng.integers(n - length, size=min(n // length // 10, 30)):
            crashes[:, start : start + length] = gaussian(rng, m, 1) * gaussian(rng, length) * 10 ** rng.uniform(0.5, 2)
        spectrum += fft.fft(crashes, norm="ortho")

    stations, first = [], -n // 2
    while widths := [1e3 * each for each in service.widths if first + 1e3 * each / rate * n <= n // 2]:
        count = int((width := rng.choice(widths)) / rate * n / 16) * 16
        bins, first = (first + count // 2 + fft.ifftshift(np.arange(count) - count // 2)) % n, first + count
        if rng.random() < fill:
            station = _station(rng, width, weakest + rng.uniform(0, 30), bins)
            h = response(aperture)
            if doppler:  # on a small array the antennas fade together
                fades = scatter([seed, len(stations)], m + 1, doppler / width * 32, np.arange(count // 32 + 2))
                fades = np.array([np.interp(np.arange(count) / 32, np.arange(len(each)), each) for each in fades])
                h = h * (aperture * fades[1:] + np.sqrt(1 - aperture**2) * fades[:1])
            spectrum[:, bins] += fft.fft(h * station.sent, norm="ortho")
            stations += [station] * bool(abs(f[bins[0]]) < passband / 2)
    if passband < 1:
        spectrum = spectrum * 10 ** -np.clip((2 * abs(f) - passband) * 30, 0, 3) + 0.1 * gaussian(rng, m, n)
    x = fft.ifft(spectrum, norm="ortho") * 10 ** (rng.choice([1, 8]) * rng.uniform(-1, 1, (m, 1)) / 20)
    about = f"{m} antennas, aperture {aperture:g}, {fill:.0%} full, {noises} noises, fading at {doppler:g} Hz"
    about += ", pulses" * pulses + ", edges" * bool(passband < 1)
    return Scene(x.astype(np.complex64), service, 1e6 * rng.choice(service.frequencies), stations, about)


def _station(rng: np.random.Generator, width: float, snr_db: float, bins: Array) -> Station:
    n, kind = len(bins), str(rng.choice(["noise", "noise", "AM", "FM"]))

    def within(share: float) -> Array:
        return fft.ifft(gaussian(rng, n) * (abs(fft.fftfreq(n)) < share / 2), norm="ortho") / np.sqrt(share)

    if kind == "FM":
        wave = np.exp(1.2j * np.cumsum(within(0.15).real))
    else:
        wave = within(0.9) if kind == "noise" else 3 + 1.4 * within(0.9).real + 0j
    packet = 0.0 if kind == "AM" or rng.random() < 0.7 else max(10 ** rng.uniform(-2.3, -0.7), 300 / width)
    gate = (np.arange(n) / width / packet / 3 + rng.random()) % 1 < 1 / 3 if packet else 1
    return Station(kind, width, snr_db, packet, bins, wave * gate * 10 ** (snr_db / 20))


def sinr_db(spectrum: Array, station: Station, doppler: float) -> float:
    """The mean over short blocks after the first quarter. Each is fitted by five taps and a slope in time."""
    counted = (
        abs(fft.fftfreq(len(station.bins), 1 / station.width))
        > min(100, station.width / 8) * (station.kind == "AM") - 1e-9
    )
    y, s = fft.ifft(spectrum[station.bins] * counted), fft.ifft(fft.fft(station.sent) * counted)
    length = max(int(station.width * min(0.1 / doppler, station.packet / 3 or 1)), 40)
    at = np.arange(len(s) // 4 // length * length, (int(0.97 * len(s)) // length) * length).reshape(-1, length)
    at = at[(abs(station.sent[at]) > 0).all(axis=1)]
    if not len(at):
        return np.nan
    basis = np.stack([s[at] * np.linspace(-1, 1, length), *(s[at + tap] for tap in range(-2, 3))], axis=2)
    fitted = (abs(np.einsum("bnk,bn->bk", np.linalg.qr(basis)[0].conj(), y[at])) ** 2).sum(axis=1)
    noise = ((abs(y[at]) ** 2).sum(axis=1) - fitted) / (length - 6) + 1e-30
    return float(
        np.clip(10 * np.log10(np.maximum((fitted - 6 * noise) / (length * noise), 1e-9)), LEAST_DB, MOST_DB).mean()
    )


def outcomes(seed: int, scene: Scene | None = None) -> list[tuple[float, str]]:
    """Each station's gain over the first antenna, in dB, and what it is."""
    scene = scene or draw(seed)
    service = scene.service
    former = Beamformer.stations(len(scene.x), service.rate, frequency=scene.frequency)
    spectra, found = [fft.fft(y) for y in (cleaned(scene.x, service.rate, former), scene.x[0])], []
    for each in scene.stations:
        ours, one = (sinr_db(spectrum, each, service.doppler) for spectrum in spectra)
        what = f"{each.width / 1e3:g} kHz of {each.kind}" + f" in packets of {each.packet * 1e3:.0f} ms" * bool(
            each.packet
        )
        what += f" with {one:.0f} dB, at {scene.frequency / 1e6:g} MHz; {scene.about} (band {seed})"
        found += [(ours - one, what)] * bool(np.isfinite(one))
    return found


def band_census() -> Iterator[Sequence[str]]:
    """Every station on 240 random bands: the gain over the first antenna in dB, and then the ten worst stations."""
    with multiprocessing.get_context("spawn").Pool() as pool:
        bands = pool.map(outcomes, range(BANDS), 1)
    yield "Bands", "Stations", "Mean gain", "Over 1 dB worse", "Worst"
    groups = {name: bands[k :: len(SERVICES)] for k, name in enumerate(SERVICES)} | {"All": bands}
    for name, group in groups.items():
        gains = np.array([gain for band in group for gain, _ in band])
        yield name, f"{len(gains):,}", f"{gains.mean():+.1f}", str(np.sum(gains < -1)), f"{gains.min():+.1f}"
    for gain, what in sorted(each for band in bands for each in band)[:10]:
        yield what, "", "", "", f"{gain:+.1f}"
