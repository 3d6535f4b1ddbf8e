"""Random scenes of ordinary radio signals, with nothing set but the angle. Scored from the output alone."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from smcg import Beamformer, Geometry
from smcg.simulation import sinr_db
from waveforms import Array, gaussian, waveform

SAMPLES, ENOUGH_DB = 2**18, 30.0
KINDS = ("ofdm", "qam", "tone", "narrow", "fm", "am", "speech", "psk", "fsk", "hopper", "sweep", "keyed")


class Source(NamedTuple):
    kind: str
    power_db: float  # over the noise at one element, while it is on
    width: float = 0.1
    on_for: int = 1  # samples
    of_every: int = 1
    start: float = 0.0  # as a share of the stream


class Made(NamedTuple):
    x: Array
    steering: Array
    wanted: Array
    scored: Array  # the second half, where the wanted transmitter is on

    def sinr_db(self, y: Array) -> float:
        return min(sinr_db(y[self.scored], self.wanted[self.scored]), ENOUGH_DB)

    def figures(self, **settings: float) -> tuple[float, float, float]:
        """SINR: ours, that of the best fixed weights (a fit to the wanted waveform), and delay-and-sum's."""
        best = np.linalg.lstsq(self.x[:, self.scored].T.astype(complex), self.wanted[self.scored], rcond=None)[0]
        ours = Beamformer(self.steering, **settings).process(self.x)
        return self.sinr_db(ours), self.sinr_db(best @ self.x), self.sinr_db(self.steering.conj() @ self.x)


@dataclasses.dataclass(frozen=True)
class Air:
    """A half-wavelength line, with the first source wanted and the others outside its main lobe."""

    m: int
    sources: Sequence[Source]
    errors: float = 1.0  # times 0.5 dB and 5 degrees a channel, and a tenth of a beamwidth of aim
    echo: tuple[float, int] | None = None  # of the wanted signal: dB, and samples late
    drift: float = 0.0  # of each channel's phase, in degrees a million samples, rms

    def make(self, seed: int, n: int = SAMPLES) -> Made:
        rng, t, sines = np.random.default_rng([seed, 2]), np.arange(n), []
        while len(sines) < len(self.sources) + bool(self.echo):
            sine = rng.uniform(-0.9, 0.9) if sines else rng.uniform(-0.25, 0.25)
            if not sines or (min(2 / self.m, 0.7) < abs(sine - sines[0]) and min(abs(np.subtract(sines, sine))) > 0.04):
                sines.append(sine)
        waves, gates = [], []
        for kind, power_db, width, on_for, of_every, start in self.sources:
            gates.append(((t + rng.integers(of_every)) % of_every < on_for) & (t >= start * n))
            carrier = 10 ** (power_db / 20) * np.exp(2j * np.pi * rng.uniform(-0.03, 0.03) * t)
            waves.append(waveform(rng, kind, n, width) * carrier * gates[-1])
        if self.echo:
            waves.append(
                10 ** (self.echo[0] / 20) * np.exp(2j * np.pi * rng.random()) * np.roll(waves[0], self.echo[1])
            )
        line, (gains, phases, rates) = Geometry.ula(self.m), rng.standard_normal((3, self.m, 1))
        errors = np.exp(self.errors * (0.058 * gains + 0.087j * phases))
        x = errors * line.steering(np.degrees(np.arcsin(sines))) @ np.array(waves) + gaussian(rng, self.m, n)
        if self.drift:
            x *= np.exp(1j * np.radians(self.drift) * (rates - rates.mean()) * (t - 0.75 * n) / 1e6)
        aim = line.steering(np.degrees(np.arcsin(sines[0] + 0.2 * self.errors / max(self.m, 5))))
        return Made(x.astype(np.complex64), aim.astype(np.complex64), waves[0], gates[0] & (t >= n // 2))


def ordinary(seed: int) -> Air:
    """2 to 8 elements and up to three jammers; any kind, width and power, and a third of them in bursts."""
    rng = np.random.default_rng([seed, 1])

    def source(power_db: float) -> Source:
        period = int(10 ** rng.uniform(3.3, 4.7))
        burst = (int(period * 10 ** rng.uniform(-1.5, -0.3)), period) if rng.random() < 1 / 3 else (1, 1)
        return Source(rng.choice(KINDS), power_db, 10 ** rng.uniform(-2, -0.3), *burst)

    m = int(rng.choice([2, 3, 4, 5, 8]))
    jammers = [source(rng.uniform(5, 60)) for _ in range(rng.integers(0, min(m, 4)))]
    return Air(m, [source(rng.uniform(0, 35)), *jammers], rng.choice([0, 1, 2]))


def wanted_changed(**changes: Any) -> Callable[[int], Air]:
    def draw(seed: int) -> Air:
        air = ordinary(seed)
        return dataclasses.replace(air, sources=[air.sources[0]._replace(**changes), *air.sources[1:]])

    return draw


def crowded(seed: int) -> Air:
    rng = np.random.default_rng([seed, 1])
    powers = [rng.uniform(0, 25), *rng.uniform(5, 50, rng.integers(1, 9))]
    return Air(16, [Source(rng.choice(KINDS[2:]), power, 10 ** rng.uniform(-2.5, -1.3)) for power in powers])


def echoed(seed: int) -> Air:
    rng, air = np.random.default_rng([seed, 3]), ordinary(seed)
    return dataclasses.replace(air, m=max(air.m, 5), echo=(rng.uniform(-15, -3), int(rng.integers(0, 10))))


CENSUSES: dict[str, tuple[Callable[[int], Air], int]] = {
    "Ordinary": (ordinary, 400),
    "The signal starts late": (wanted_changed(start=0.45), 100),
    "The signal is 15 dB under the noise": (wanted_changed(power_db=-15, on_for=1, of_every=1), 100),
    "16 elements, up to 9 narrow sources": (crowded, 40),
    "An echo at -15 to -3 dB, up to 9 samples late": (echoed, 100),
}


def census() -> Iterator[list[str]]:
    """Loss against the best fixed weights, in random scenes"""
    yield ["Scenes", "Count", "Within 3 dB", "Mean loss, dB", "Worst three, dB", "Worst, over delay-and-sum"]
    for name, (draw, count) in CENSUSES.items():
        ours, best, plain = np.transpose([draw(seed).make(seed).figures() for seed in range(count)])
        loss = best - ours
        worst = ", ".join(f"{each:.1f}" for each in np.sort(loss)[:-4:-1])
        yield [name, str(count), f"{np.mean(loss <= 3):.1%}", f"{loss.mean():.2f}", worst, f"{min(ours - plain):+.1f}"]
