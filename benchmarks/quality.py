"""SINR at default settings, beside the best fixed weights and delay-and-sum."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from scenes import Array, Scene
from smcg import Beamformer

SEEDS, SAMPLES, SCORED, STRIDE = 20, 100_000, 40_000, 100

ORDINARY = {
    "2 elements, 1 jammer": Scene(m=2, jammers=1),
    "5 elements": Scene(),
    "16 elements, 9 jammers": Scene(m=16, jammers=9),
    "64 elements, 12 jammers": Scene(m=64, jammers=12, snr=0),
    "4 elements, 3 jammers": Scene(m=4, jammers=3),
    "Signal at -10 dB, jammers at 50 dB": Scene(snr=-10, inr=50),
    "16-QAM, match 0.98": Scene(signal="qam", jamming="qam", match=0.98),
    "OFDM, match 0.98": Scene(signal="ofdm", jamming="ofdm", match=0.98),
    "Tones, match 0.98": Scene(signal="tone", jamming="tone", match=0.98),
    "Narrow noise-like signals, match 0.98": Scene(signal="narrow", jamming="narrow", match=0.98),
    "Jammers 10 dB under QPSK at 20 dB, match 0.98": Scene(snr=20, inr=10, match=0.98),
    "Channel noise unequal by 10 dB, match 0.98": Scene(noise_spread=10, match=0.98),
    "QPSK, match 0.65": Scene(match=0.65),
    "OFDM, match 0.65": Scene(signal="ofdm", match=0.65),
    "OFDM, 16 elements, match 0.65": Scene(m=16, jammers=4, signal="ofdm", match=0.65),
    "OFDM at 20 dB, jammers at 10 dB, match 0.65": Scene(signal="ofdm", snr=20, inr=10, match=0.65),
    "Jammer moving 5 degrees": Scene(drift=5),
    "No wanted signal (scored as one at -30 dB)": Scene(snr=-30, jamming="qpsk", match=0.98),
}
LIMITS = {
    "Coherent echo at -6 dB": Scene(echo=-6),
    "Coherent echo at 0 dB": Scene(echo=0),
    "Coherent echo at +6 dB": Scene(echo=6),
    "Jammer 0.5 beamwidths away": Scene(separation=0.5),
    "Jammer 0.25 beamwidths away": Scene(separation=0.25),
    "Jammer 0.1 beamwidths away": Scene(separation=0.1),
    "Bandwidth 1% of the carrier": Scene(bandwidth=0.01),
    "Bandwidth 5% of the carrier": Scene(bandwidth=0.05),
    "Bandwidth 20% of the carrier": Scene(bandwidth=0.2),
    "White noise at 20 dB, jammers at 10 dB, match 0.98": Scene(signal="noise", snr=20, inr=10, match=0.98),
    "The same with jammers at 20 dB": Scene(signal="noise", snr=20, inr=20, match=0.98),
    "The same with jammers at 10 dB, match 0.65": Scene(signal="noise", snr=20, inr=10, match=0.65),
}


def sinrs(scene: Scene, seed: int) -> tuple[float, float, float]:
    """Ours, the best fixed weights' and delay-and-sum's, in dB over the stream's last part."""
    wanted, rest, steering = scene.make(seed, SAMPLES)
    x, former = (wanted + rest).astype(np.complex64), Beamformer(steering)
    former.process(x[:, :-SCORED])
    ours = []
    for piece in np.split(x[:, -SCORED:], SCORED // STRIDE, axis=1):
        ours.append(former.weights)
        former.process(piece)
    wanted, rest = wanted[:, -SCORED:], rest[:, -SCORED:]

    def sinr_db(w: Array) -> float:
        signal, noise = (np.mean(abs((w.conj() * part).sum(axis=0)) ** 2) for part in (wanted, rest))
        return float(10 * np.log10(signal / noise))

    ratios = np.linalg.eigvals(np.linalg.solve(rest @ rest.conj().T, wanted @ wanted.conj().T))
    best = float(10 * np.log10(ratios.real.max()))
    return sinr_db(np.repeat(ours, STRIDE, axis=0).T), best, sinr_db(steering[:, None])


def table(scenes: dict[str, Scene]) -> Iterator[list[str]]:
    yield ["Scene", "gr-smcg", "Best fixed", "Delay-and-sum", "Worst run, over delay-and-sum"]
    for name, scene in scenes.items():
        runs = np.array([sinrs(scene, seed) for seed in range(SEEDS)])
        yield [name, *(f"{mean:.1f}" for mean in runs.mean(axis=0)), f"{(runs[:, 0] - runs[:, 2]).min():+.1f}"]


def quality() -> Iterator[list[str]]:
    """SINR in dB, in ordinary scenes"""
    return table(ORDINARY)


def limits() -> Iterator[list[str]]:
    """SINR in dB, where it stops working"""
    return table(LIMITS)
