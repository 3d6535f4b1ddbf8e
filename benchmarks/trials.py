"""The scenes on which mechanisms are switched off, in groups. A trial runs the product and gives one figure."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import bands
import census
import decoders
import moving
import recorded
import traffic
from census import Source
from smcg import Beamformer, Geometry, Separator, WidebandBeamformer
from smcg._dsp.fading import scatter
from waveforms import Array, gaussian, waveform

Trial = Callable[[], float]
N = 2**18
T = np.arange(N)


def _trial(make: Callable[[], Any], x: Array, score: Callable[[Array], float]) -> float:
    former = make()
    return score(np.roll(former.process(x), -former.delay, axis=-1))


def _local_db(sent: Array, y: Array) -> float:
    """On the best output: the mean over the pieces of the second half in which the transmitter is on."""
    y, sent = (each.reshape(*each.shape[:-1], -1, 1024)[..., len(sent) // 2048 : -1, :] for each in (y, sent))
    is_on = (energies := (abs(sent) ** 2).sum(axis=1)) > energies.mean() / 4
    y, sent = y[..., is_on, :].astype(complex), sent[is_on]
    fitted = abs((y * sent.conj()).sum(axis=-1)) ** 2 / (abs(sent) ** 2).sum(axis=-1)
    return max(map(moving.mean_db, np.atleast_2d(fitted / ((abs(y) ** 2).sum(axis=-1) - fitted + 1e-30))))


def _local(make: Callable[[], Any], x: Array, sent: Array) -> Trial:
    return partial(_trial, make, x.astype(np.complex64), partial(_local_db, sent.astype(np.complex64)))


def _wave(rng: np.random.Generator, low_db: float, high_db: float, kinds: tuple[str, ...] = moving.KINDS) -> Array:
    wave = waveform(rng, rng.choice(kinds), N, 10 ** rng.uniform(-1.5, -0.5))
    return 10 ** (rng.uniform(low_db, high_db) / 20) * wave * np.exp(2j * np.pi * rng.uniform(-0.03, 0.03) * T)


def still() -> Iterator[Trial]:
    """A third of the census, and stations beside a jammer on their own frequency."""
    airs = [(draw(seed), seed) for draw, count in census.CENSUSES.values() for seed in range(count // 3)]
    airs += [(census.Air(4, [Source("am", 20, 0.003), Source("am", 30, 0.003)]), seed) for seed in range(8)]
    for scene in (air.make(seed) for air, seed in airs):
        yield partial(_trial, partial(Beamformer, scene.steering), scene.x, scene.sinr_db)


def drifting() -> Iterator[Trial]:
    """The channels' phases creep, for a million samples."""
    for seed in range(24):
        air = dataclasses.replace(census.wanted_changed(on_for=1, of_every=1)(seed), drift=20)
        scene = air.make(seed, 4 * N)
        yield _local(partial(Beamformer, scene.steering), scene.x, scene.wanted)


def restless() -> Iterator[Trial]:
    for scene in (moving.restless(seed).make(seed) for seed in range(100)):
        yield partial(_trial, scene.former, scene.x, scene.sinr_db)


def canceller() -> Iterator[Trial]:
    """The noise antenna hears the station 6 to 25 dB down. The noise is steady, stops, or comes and goes."""
    for seed in range(32):
        rng = np.random.default_rng([seed, 10])
        station, noise = _wave(rng, 10, 25, ("am", "fm", "psk", "narrow")), _wave(rng, 20, 35, ("noise",))
        noise *= [T >= 0, T < N // 4, T % 30_000 < 15_000, T < 0][seed % 4]
        paths = scatter([seed], 2, 2e-5, T) if seed % 8 == 7 else np.exp(2j * np.pi * rng.random((2, 1)))
        x = paths * station * [[1], [10 ** rng.uniform(-1.25, -0.3)]] + np.outer([1, 2j], noise) + gaussian(rng, 2, N)
        yield _local(partial(Beamformer.main_antenna, 2), x, station)


def following() -> Iterator[Trial]:
    """The station crosses 10 to 80 degrees, beside a jammer that may be weaker or stronger."""
    line = Geometry.ula(5)
    for seed in range(16):
        rng = np.random.default_rng([seed, 11])
        station, path = _wave(rng, 10, 25), np.linspace(-20, rng.uniform(-10, 60), N)
        station *= (T % 65_536 < 40_000) | (seed % 2 == 0)
        x = line.steering(path) * station + np.outer(line.steering(-55), _wave(rng, 10, 40)) + gaussian(rng, 5, N)
        yield _local(partial(Beamformer, line.steering(-20), follow=True), x, station)


def separator() -> Iterator[Trial]:
    """Two or three transmitters. The one that is scored may start late, pause or fade, and so may another."""
    for seed in range(40):
        rng = np.random.default_rng([seed, 12])
        m, count = int(rng.choice([3, 4, 5])), int(rng.choice([2, 3]))
        waves, responses = [_wave(rng, 15, 35) for _ in range(count)], list(gaussian(rng, count, m, 1))
        waves[seed % 2] *= [T >= 0, T > 0.4 * N, T % 70_000 < 30_000, T >= 0, T >= 0][seed % 5]
        if seed % 5 > 2:
            responses[seed % 2] = responses[seed % 2] + 0.5 * scatter([seed], m, 10 ** rng.uniform(-5.7, -4.7), T)
        x = sum(response * wave for response, wave in zip(responses, waves, strict=True)) + gaussian(rng, m, N)
        yield _local(partial(Separator, m, count), x, waves[0])


def subbands() -> Iterator[Trial]:
    for scene in (draw(seed) for draw, count in bands.SCENES.values() for seed in range(count // 3)):
        score = scene._replace(told=None, response=None, rest=None).score  # those would fill the memory
        yield partial(_trial, partial(WidebandBeamformer, scene.told(np.zeros(1))[:, 0]), scene.x, score)
    for scene in (moving.restless(seed).make(seed) for seed in range(16)):
        yield _local(partial(scene.former, WidebandBeamformer), scene.x, scene.wanted)


def recordings() -> Iterator[Trial]:
    if recorded.at_hand():
        names = "hhi16_time_qpsk", "hhi16_ofdm_qpsk", "hhi16_ofdm_qam16"
        for case in [case for name in names for case in recorded.transmitters(name)] + recorded.jammed_captures()[::12]:
            yield partial(_trial, partial(Beamformer, case.steering), case.x, partial(recorded.score, case))


def messages() -> Iterator[Trial]:
    """APRS packets that Dire Wolf decodes: 10 in each trial, or 12 that collide."""
    for air in decoders.AIRS.values():
        air = air._replace(idle=0.2)
        yield partial(_trial, air.former, air.make(0, 10), decoders.decoded)
    yield partial(_trial, partial(Beamformer.bursts, 4), traffic.stations(0, 10), decoders.decoded)
    yield partial(_trial, partial(Separator, 4, 2), traffic.collisions(0, 12), _on_any_output)


def _on_any_output(y: Array) -> int:
    return len(set().union(*map(decoders.heard, y)))


GROUPS = {
    group.__name__: group
    for group in (still, drifting, restless, canceller, following, separator, subbands, recordings, messages)
}
