"""Scenes that fade and move, beside a block MVDR that is tuned for each one knowing the answer."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

import speed
from smcg import Beamformer, Geometry
from smcg._dsp.fading import scatter
from waveforms import Array, gaussian, waveform

SAMPLES, PIECE = 2**18, 512  # the second half is scored, piece by piece
KINDS = ("ofdm", "qam", "fm", "psk", "fsk", "narrow")


class Path(NamedTuple):
    kind: str
    power_db: float  # over the noise at one element
    doppler: float = 0.0  # cycles a sample
    direct: float = 1.0  # the share of the power that does not fade
    turn: int = 0  # so many samples, after which it comes from somewhere else
    width: float = 0.3


class Made(NamedTuple):
    x: Array
    steering: Array
    listen: str
    wanted: Array
    ideal: Array  # the SINR of the weights that are right at each moment, in each piece

    def former(self, kind: Any = Beamformer, **settings: Any) -> Beamformer:
        if self.listen == "angle":
            return kind(self.steering, **settings)
        return {"strongest": kind.strongest, "main": kind.main_antenna}[self.listen](len(self.x), **settings)

    def sinr_db(self, y: Array) -> float:
        """The mean over the pieces, in each of which the gain may change evenly."""
        y, sent = (each[len(each) // 2 :].reshape(-1, PIECE, 1).astype(complex) for each in (y, self.wanted))
        basis = np.linalg.qr(sent * np.stack([np.ones(PIECE), np.linspace(-1, 1, PIECE)], axis=1))[0]
        signal = (abs(basis.conj().swapaxes(1, 2) @ y) ** 2).sum(axis=(1, 2))
        return mean_db(signal / ((abs(y) ** 2).sum(axis=(1, 2)) - signal + 1e-30))

    def ours_db(self, **settings: Any) -> float:
        return self.sinr_db(self.former(**settings).process(self.x))

    def plain_db(self) -> float:
        """Delay-and-sum, or without an angle one antenna."""
        return self.sinr_db(self.steering.conj() @ self.x)

    def rival_db(self) -> float:
        """Each block has the weights of the one before: MVDR, or for the strongest source the first eigenvector."""
        outputs = []
        for length in (32, 128, 512, 2048, 8192):
            blocks = self.x.reshape(len(self.x), -1, length).swapaxes(0, 1).astype(complex)
            powers, axes = np.linalg.eigh(blocks @ blocks.conj().swapaxes(1, 2) / length)
            if self.listen == "strongest":
                w = axes[..., -1]
                turns = np.angle((np.roll(w, 1, axis=0).conj() * w).sum(axis=1))
                each = [w * np.exp(-1j * turns.cumsum())[:, None]]
            else:
                along = self.steering @ axes.conj()
                each = [(axes @ (along / (powers + loading))[..., None])[..., 0] for loading in (0, 3, 30, 300, 3000)]
                each = [w / (w @ self.steering.conj())[:, None] for w in each]
            outputs += [self.sinr_db((np.roll(w, 1, axis=0).conj()[:, None] @ blocks).ravel()) for w in each]
        return max(outputs)


def mean_db(ratios: Array) -> float:
    return float(np.mean(10 * np.log10(np.clip(ratios, 0.03, 1000))))


@dataclasses.dataclass(frozen=True)
class Air:
    """A half-wavelength line with errors of 0.5 dB and 5 degrees a channel. The first path is the wanted one."""

    m: int
    paths: Sequence[Path]
    listen: str = "angle"

    def make(self, seed: int, n: int = SAMPLES) -> Made:
        rng, t, line = np.random.default_rng([seed, 4]), np.arange(n), Geometry.ula(self.m)
        phases = 0.087 if self.listen == "angle" else np.pi
        errors = np.exp(0.058 * rng.standard_normal((self.m, 1)) + 1j * phases * rng.standard_normal((self.m, 1)))
        x, look, waves, responses = gaussian(rng, self.m, n), rng.uniform(-10, 10), [], []
        for k, (kind, power_db, doppler, direct, turn, width) in enumerate(self.paths):
            turns = t // (turn or n)
            angles = rng.uniform(45, 80, turns[-1] + 1) * (-1) ** (k + np.arange(turns[-1] + 1)) if k else [look]
            fade = np.sqrt(direct) + np.sqrt(1 - direct) * scatter([seed, k], self.m, doppler, t)
            response = 10 ** (power_db / 20) * errors * line.steering(angles)[:, turns] * fade
            waves.append(waveform(rng, kind, n, width))
            responses.append(response[:, n // 2 + PIECE // 2 :: PIECE].T)
            x += response * waves[-1]
        h, *others = responses
        R = np.eye(self.m) + sum((a[:, :, None] * a[:, None].conj() for a in others), np.zeros((len(h), 1, 1)))
        steering = line.steering(look + 2) if self.listen == "angle" else np.eye(self.m, dtype=complex)[0]
        ideal = (h.conj()[:, None] @ np.linalg.solve(R, h[..., None])).real.ravel()
        return Made(x.astype(np.complex64), steering, self.listen, waves[0], ideal)


def restless(seed: int) -> Air:
    """2 to 8 elements, and something that fades or takes turns at 2e-6 to 6e-5 cycles a sample."""
    rng = np.random.default_rng([seed, 5])
    m, listen = int(rng.choice([2, 3, 4, 5, 8])), rng.choice(["angle", "angle", "angle", "strongest", "main"])

    def path(low: float, high: float, how: str, direct: tuple[float, float] = (0.1, 0.97)) -> Path:
        still, rate = Path(rng.choice(KINDS), rng.uniform(low, high)), 10 ** rng.uniform(-5.7, -4.2)
        still = still._replace(width=10 ** rng.uniform(-1.3, -0.5))
        if how == "fades":
            return still._replace(doppler=rate, direct=rng.uniform(*direct))
        return still._replace(turn=int(0.1 / rate)) if how == "turns" else still

    if listen == "strongest":
        return Air(m, [path(0, 30, "fades", (0, 0.8))], listen)
    hows = [rng.choice(["fades", "fades", "turns"]), rng.choice(["fades", "turns", "still", "still"])]
    jammers = [path(15, 50, how) for how in hows[: rng.integers(1, min(m, 3))]]
    if listen == "main":
        return Air(m, [Path("qpsk", -8), *jammers], listen)
    return Air(m, [path(0, 25, rng.choice(["still", "still", "fades"]), (0.85, 0.99)), *jammers])


def moving() -> Iterator[list[str]]:
    """SINR in random scenes that move, over a block MVDR that is tuned for each"""
    rows: dict[str, list[list[float]]] = {"angle": [], "strongest": [], "main": []}
    for seed in range(150):
        scene = restless(seed).make(seed)
        rows[scene.listen].append([scene.ours_db(), scene.rival_db(), scene.plain_db()])
    yield ["Listening to", "Count", "Within 2 dB, or ahead", "Mean, dB", "Worst", "Over not adapting: mean", "Worst"]
    for name, figures in zip(("An angle", "The strongest", "The main antenna"), rows.values(), strict=True):
        ours, rival, plain = np.transpose(figures)
        leads = (f"{figure(ours - other):+.1f}" for other in (rival, plain) for figure in (np.mean, np.min))
        yield [name, str(len(ours)), f"{np.mean(ours > rival - 2):.0%}", *leads]


STATION = Path("psk", 10)
FADES = {
    "Diversity, 2 antennas, 12 dB": lambda rate: Air(2, [Path("psk", 12, rate, 0)], "strongest"),
    "A 20 dB jammer, 4 antennas": lambda rate: Air(4, [STATION, Path("ofdm", 20, rate, 0)]),
    "A 35 dB jammer, 4 antennas": lambda rate: Air(4, [STATION, Path("ofdm", 35, rate, 0)]),
    "A 50 dB jammer, 4 antennas": lambda rate: Air(4, [STATION, Path("ofdm", 50, rate, 0)]),
}


def fastest() -> Iterator[list[str]]:
    """The fastest Rayleigh fading that costs at most 3 dB against the weights that are right at each moment"""
    yield ["What fades", "Cycles a sample", "At 48 kS/s", "At 250 kS/s", "At 2.4 MS/s", "Worst of 5 runs, dB"]
    for name, air in FADES.items():
        held, worst = 0.0, np.nan
        for rate in (1e-6, 2e-6, 5e-6, 1e-5, 2e-5, 5e-5, 1e-4, 2e-4, 5e-4, 1e-3):
            scenes = (air(rate).make(seed) for seed in range(5))
            losses = [mean_db(scene.ideal) - scene.ours_db() for scene in scenes]
            if np.mean(losses) > 3:
                break
            held, worst = rate, max(losses)
        yield [name, f"{held:g}", *(f"{held * fs:,g} Hz" for fs in (48e3, 250e3, 2.4e6)), f"{worst:.1f}"]


def tracking() -> Iterator[list[str]]:
    """The core's speed in scenes that move, over fixed weights"""
    ratios = []
    for seed in range(40):
        scene = restless(seed).make(seed, speed.STREAM)
        ours = speed.timer(scene.x, scene.former().process, 4)
        fixed = speed.timer(scene.x, scene.steering.astype(np.complex64).__matmul__)
        ours()
        ratios.append(np.divide(*speed.medians(ours, fixed)))
    yield ["Scenes", "Median scene", "Slowest scene"]
    yield [str(len(ratios)), f"{np.median(ratios):.2f}x", f"{min(ratios):.2f}x"]
