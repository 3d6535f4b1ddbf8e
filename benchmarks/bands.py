"""Scenes in which one weight a channel is too few, with and without subbands."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

import census
import recorded
from census import Source
from smcg import Beamformer, Geometry, WidebandBeamformer
from smcg.simulation import sinr_db
from waveforms import Array, gaussian, waveform

SAMPLES, BINS = 2**19, 256
SCORED = slice(SAMPLES // 2, -2048)
Response = Callable[[Array], Array]


class Scene(NamedTuple):
    told: Response
    wanted: Array  # the waveform
    response: Response  # to it
    rest: Array  # what the array receives of all else
    on: Array

    @property
    def x(self) -> Array:
        return (through(self.response, self.wanted) + self.rest).astype(np.complex64)

    def best_db(self) -> float:
        """With the best fixed weights in each of 256 bands, found knowing the interference."""
        window = np.hanning(BINS) / np.linalg.norm(np.hanning(BINS))
        cells = np.fft.fft(self.rest.reshape(len(self.rest), -1, BINS) * window).transpose(2, 0, 1)
        h, R = self.response(np.fft.fftfreq(BINS)).T[..., None], cells @ cells.conj().swapaxes(1, 2) / cells.shape[2]
        residue = np.mean(1 / (h.conj() * np.linalg.solve(R, h)).sum(axis=(1, 2)).real)
        return min(10 * np.log10(np.mean(abs(self.wanted[self.on]) ** 2) / residue), census.ENOUGH_DB)

    def score(self, y: Array) -> float:
        return min(sinr_db(y[SCORED][self.on[SCORED]], self.wanted[SCORED][self.on[SCORED]]), census.ENOUGH_DB)

    def figures(self) -> tuple[float, float, float, float]:
        """SINR: the best, with subbands, without, and delay-and-sum's."""
        x, a, wide = self.x, self.told(np.zeros(1))[:, 0], WidebandBeamformer(self.told)
        outputs = np.roll(wide.process(x), -wide.delay), Beamformer(a).process(x), a.conj() @ x
        return self.best_db(), *map(self.score, outputs)  # type: ignore[return-value]


def through(response: Response, wave: Array) -> Array:
    return np.fft.ifft(response(np.fft.fftfreq(len(wave))) * np.fft.fft(wave))


def receive(
    rng: np.random.Generator, told: Response, responses: Sequence[Response], sources: Sequence[Source]
) -> Scene:
    t, waves, gates = np.arange(SAMPLES), [], []
    for kind, power_db, width, on_for, of_every, start in sources:
        gates.append(((t + rng.integers(of_every)) % of_every < on_for) & (t >= start * SAMPLES))
        wave = waveform(rng, kind, SAMPLES, width) * gates[-1] * 10 ** (power_db / 20)
        waves.append(through(lambda f: np.clip((0.45 - abs(f)) / 0.03, 0, 1), wave))  # the receiver's filter
    noise = gaussian(rng, len(told(np.zeros(1))), SAMPLES)
    return Scene(told, waves[0], responses[0], sum(map(through, responses[1:], waves[1:])) + noise, gates[0])


def dispersed(seed: int, m: int, sources: Sequence[Source]) -> Scene:
    """Channels with 0.5 dB, 5 degrees, 0.05 samples and 1% of ripple (rms), and two echoes of each jammer."""
    rng, line = np.random.default_rng([seed, 4]), Geometry.ula(m)
    gains = np.exp(0.058 * rng.standard_normal((m, 1)) + 0.087j * rng.standard_normal((m, 1)))
    late, ripple = 0.05 * rng.standard_normal((m, 1)), 0.01 * gaussian(rng, m, 4)

    def paths(sines: Array, amplitudes: Array, delays: Array) -> Response:
        def response(f: Array) -> Array:
            filters = np.exp(-2j * np.pi * f * (late - late.mean()))
            filters *= 1 + ripple @ np.exp(-2j * np.pi * np.outer([-2, -1, 1, 2], f))
            arrivals = line.steering(np.degrees(np.arcsin(sines))) * amplitudes
            return gains * filters * (arrivals @ np.exp(-2j * np.pi * np.outer(delays, f)))

        return response

    responses = [paths(np.zeros(1), np.ones(1), np.zeros(1))]
    for _ in sources[1:]:
        sines = np.r_[rng.choice([-1, 1]) * rng.uniform(min(2 / m, 0.6), 0.95), rng.uniform(-1, 1, 2)]
        responses.append(paths(sines, np.r_[1, 0.12 * gaussian(rng, 2)], np.r_[0, rng.uniform(0.3, 4, 2)]))
    return receive(rng, lambda f: np.ones((m, len(f))), responses, sources)


def ordinary(seed: int) -> Scene:
    air = census.ordinary(seed)
    return dispersed(seed, air.m, air.sources)


SIGNAL, BARRAGE = Source("ofdm", 10), Source("noise", 40)
SCENES: dict[str, tuple[Callable[[int], Scene], int]] = {
    "2 elements, a 40 dB jammer": (lambda s: dispersed(s, 2, [SIGNAL, BARRAGE]), 6),
    "16 elements, 6 jammers": (lambda s: dispersed(s, 16, [SIGNAL, *[BARRAGE] * 6]), 3),
    "The signal is 15 dB under the noise": (lambda s: dispersed(s, 4, [Source("psk", -15, 0.5), BARRAGE, BARRAGE]), 6),
    "The signal is in bursts": (lambda s: dispersed(s, 4, [Source("psk", 20, 0.2, 2000, 30_000), BARRAGE]), 6),
    "The jammer is in bursts": (lambda s: dispersed(s, 4, [SIGNAL, Source("noise", 40, 1, 1500, 20_000)]), 6),
    "Two jammers hop": (lambda s: dispersed(s, 3, [SIGNAL, *[Source("hopper", 40, 0.05)] * 2]), 6),
    "A jammer starts late": (lambda s: dispersed(s, 4, [SIGNAL, BARRAGE, BARRAGE._replace(start=0.45)]), 6),
    "Ordinary scenes of the census": (ordinary, 60),
}


def bands() -> Iterator[list[str]]:
    """Loss in dB against the best weights in 256 bands, with echoes and unequal channels"""
    yield ["Scenes", "Count", "128 subbands: mean", "Worst", "Worst, over delay-and-sum", "No subbands: mean"]
    for name, (draw, count) in SCENES.items():
        best, wide, narrow, plain = np.transpose([draw(seed).figures() for seed in range(count)])
        losses = [f"{each:.1f}" for each in (np.mean(best - wide), np.max(best - wide))]
        yield [name, str(count), *losses, f"{min(wide - plain):+.1f}", f"{np.mean(best - narrow):.1f}"]


def channels() -> Iterator[list[str]]:
    """SINR in dB on measured indoor channels, after an equaliser"""
    if not recorded.at_hand():
        return
    data = np.load(recorded.FOLDER / "wifi4_channels.npz")
    yield ["Sample rate", "128 subbands: mean", "Worst", "No subbands: mean", "Worst"]
    for rate in (20e6, 80e6):
        figures = []
        for seed in range(10):
            rng = np.random.default_rng([seed, 5])
            responses = [_measured(taps, data["delays"] * rate) for taps in rng.permutation(data["taps"])[:2]]
            scene = receive(rng, responses[0], responses, [SIGNAL, Source("ofdm", 30)])
            x, wide = scene.x, WidebandBeamformer(scene.told)
            outputs = np.roll(wide.process(x), -wide.delay), Beamformer(wide.steering).process(x)
            figures.append([_equalised_db(y[SCORED], scene.wanted[SCORED]) for y in outputs])
        yield [f"{rate / 1e6:g} MS/s", *(f"{f(each):.1f}" for each in np.transpose(figures) for f in (np.mean, np.min))]


def _measured(taps: Array, delays: Array) -> Response:
    def response(f: Array) -> Array:
        return taps @ np.exp(-2j * np.pi * np.outer(delays, f))

    scale = np.sqrt(np.mean(abs(response(np.linspace(-0.4, 0.4, 200))) ** 2))
    return lambda f: response(f) / scale


def _equalised_db(y: Array, wanted: Array, bins: int = 1024) -> float:
    """By Wiener's filter, from the two spectra."""
    Y, S = (np.fft.fft(z[: len(z) // bins * bins].reshape(-1, bins) * np.hanning(bins)) for z in (y, wanted))
    explained = (abs((S * Y.conj()).sum(axis=0)) ** 2 / (abs(Y) ** 2).sum(axis=0)).sum()
    return float(10 * np.log10(explained / ((abs(S) ** 2).sum() - explained)))
