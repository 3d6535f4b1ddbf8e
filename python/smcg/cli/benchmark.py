"""Measure the sample rate that this computer can beamform, in still scenes and in moving ones."""

from __future__ import annotations

import argparse
import itertools
import time
import tracemalloc
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._compute.jit import COMPILED
from .._compute.tiles import LARGEST
from .._dsp.engines.stations.plan import HIGHEST_RATE, LOWEST_RATE
from .._support import checks
from .._support.types import Array
from ..beamformer import Beamformer
from ..geometry import Geometry
from ..simulation import Emitter, Simulator, _gaussian
from ..wideband import WidebandBeamformer
from . import _values

_SCENE, _CALL, _BUFFER = 2**16, 2**13, 2**17  # samples; the last is the block's input buffer
_LEARNING, _LONGEST_LEARNING = 2**20, 2.0  # samples; seconds
_MEASURED = 0.4  # seconds
_DOPPLER = 2e-5  # cycles a sample
_SUBBANDS, _BAND_RATE = 128, 2e6


class Rates(NamedTuple):
    """In samples a second, on each channel."""

    lasting: float
    from_start: float  # at which what queues up while it learns just fits the buffer


def describe(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--antennas", type=int, default=5, metavar="M", help="2 to 64 (default: 5)")
    add("--sample-rate", type=_values.hertz, metavar="HZ", help="the beamformer's, to say whether it can be held")


def main(options: argparse.Namespace) -> int:
    m, wanted = checks.integer("--antennas", options.antennas, 2, 64), options.sample_rate
    if wanted is not None:
        checks.number("--sample-rate", wanted, 1, 1e12, "Hz")
    line = Geometry.ula(m)
    print(f"{m} antennas on one core, {'with' if COMPILED else 'without'} numba. Rates are in MS/s.\n")
    print(f"{'Scene':8}{'Subbands':>9}{'From a cold start':>19}{'Once it has learned':>21}", flush=True)
    scenes = {name: _scene(line, is_moving) for name, is_moving in (("Still", False), ("Moving", True))}
    for subbands, name in itertools.product((1, _SUBBANDS), scenes):
        steering = line.steering(0)
        former = Beamformer(steering) if subbands == 1 else WidebandBeamformer(steering, subbands)
        rates = measure(former.process, scenes[name])
        figures = f"{rates.from_start / 1e6:19.3g}{rates.lasting / 1e6:21.3g}"
        print(f"{name:8}{subbands:9}{figures}{_verdict(rates, wanted)}", flush=True)
    if m <= LARGEST:
        _measure_stations(m, wanted)
    print(
        "\nAbove the first rate, a radio overflows for a moment at a start or a retune. Above the second, it keeps"
        "\noverflowing. The radio and your other blocks need time too, so stay under half of these rates."
    )
    return 0


def _measure_stations(m: int, wanted: float | None) -> None:
    """Its cost depends a little on the rate. A third of the band holds stations, under noise."""
    rate = min(max(wanted or _BAND_RATE, LOWEST_RATE), HIGHEST_RATE)
    Beamformer.stations(m, LOWEST_RATE)  # so that what it imports is not counted
    tracemalloc.start()
    former = Beamformer.stations(m, rate, station_width=min(25e3, rate / 4))  # as under 30 MHz, where it costs most
    megabytes = tracemalloc.get_traced_memory()[0] / 1e6
    tracemalloc.stop()
    rng = np.random.default_rng(0)
    slots = (np.arange(_SCENE) * rate / _SCENE / 10e3).astype(int)
    responses = _gaussian(rng, m, slots[-1] + 1)[:, slots] * (slots % 3 == 0)
    spectrum = _gaussian(rng, m, _SCENE) + 10 * responses * _gaussian(rng, 1, _SCENE)
    x = np.fft.ifft(spectrum + 30 * _gaussian(rng, m, 1) * _gaussian(rng, 1, _SCENE)).astype(np.complex64)
    rates = measure(former.process, x)
    figures = f"{rates.from_start / 1e6:19.3g}{rates.lasting / 1e6:21.3g}"
    print(f"{'Every station':17}{figures}{_verdict(rates, wanted)}")
    print(f"\nAt {rate / 1e6:g} MS/s, every station takes {megabytes:,.1f} MB.")


def measure(process: Callable[[Array], object], x: Array, clock: Callable[[], float] = time.perf_counter) -> Rates:
    """x is played forwards and backwards in turn, so that a fade goes on without a jump."""
    calls = [np.ascontiguousarray(part) for way in (x, x[:, ::-1]) for part in np.split(way, _SCENE // _CALL, axis=1)]
    ends, learned = [clock()], 0
    for count, samples in enumerate(itertools.cycle(calls), 1):
        process(samples)
        ends.append(clock())
        if not learned and (count * _CALL >= _LEARNING or ends[-1] > ends[0] + _LONGEST_LEARNING):
            learned = count
        if learned and ends[-1] > ends[learned] + _MEASURED:
            break
    lasting = _CALL * (len(ends) - 1 - learned) / (ends[-1] - ends[learned])
    # By the end of each call, the radio may have sent a buffer more than was done before that call.
    start = np.array(ends[1 : learned + 1]) - ends[0]
    return Rates(lasting, min(float(((_BUFFER + _CALL * np.arange(learned)) / start).min()), lasting))


def _scene(line: Geometry, is_moving: bool) -> Array:
    """A signal under jammers that use up half the antennas. In the moving scene, the first of them fades."""
    angles = np.linspace(25, 75, min(line.num_elements // 2, 12))
    angles[1::2] *= -1
    fadings = [(_DOPPLER, 0.0) if is_moving and not k else None for k in range(len(angles))]
    jammers = [Emitter(angle, 30, "noise", fading=fading) for angle, fading in zip(angles, fadings, strict=True)]
    return Simulator(line, [Emitter(0, 10), *jammers]).generate(_SCENE)[0]


def _verdict(rates: Rates, wanted: float | None) -> str:
    if wanted is None:
        return ""
    return (
        "   too slow"
        if rates.lasting < wanted
        else "   overflows at first"
        if rates.from_start < wanted
        else "   holds"
    )
