"""The packets of KrakenSDR v2's server: a header, and then one channel after another."""

from __future__ import annotations

import functools
import struct
from collections.abc import Callable, Iterator

import numpy as np

from ..._dsp.segment import Segment
from .draining import Arrival
from .samples import SampleType, Stored
from .source import Source

MAGIC, SAMPLE_RATE = b"MCHQ", 2.4e6
CONVERGED, _STALE, _NOT_COHERENT = 4, 0x200, 0x400 | 0x800  # in the phase state
_HEADER = struct.Struct(">4s7I")
_MOST_CHANNELS, _MOST_SAMPLES = 16, 2**18
_LONGEST_DAMAGE = 2**22  # bytes
_FLAG_LEADS = int(0.15 * SAMPLE_RATE)  # samples, at most, by which the noise source's flag is early
_TYPE = SampleType("u", 8)


def packets(read: Callable[[int], bytes], name: object) -> Iterator[tuple[Arrival, int, float]]:
    """Each with its channels and their gain in dB. `read` gives fewer bytes than asked for only at the end."""
    head, skipped, first, noisy_for = read(_HEADER.size), 0, None, 0
    while len(head) == _HEADER.size:
        magic, m, n, state, noise_source, _, _, is_retuning = _HEADER.unpack(head)
        if magic != MAGIC or not (0 < m <= _MOST_CHANNELS and 0 < n <= _MOST_SAMPLES):
            if first is None or skipped > _LONGEST_DAMAGE:
                what = f"a packet of {m:,} channels by {n:,} samples" if magic == MAGIC else "something else"
                raise ValueError(f"{name} should give KrakenSDR v2's packets, but gives {what}")
            step = head.find(MAGIC, 1) if MAGIC in head[1:] else len(head) - len(MAGIC) + 1
            head, skipped = head[step:] + read(step), skipped + step
            continue
        if state & _NOT_COHERENT:
            raise ValueError(f"{name} is scanning or has its tuners apart; switch it to its coherent mode")
        if m != (first := first or m):
            raise ValueError(f"{name} has changed from {first} channels to {m}; start again")
        tuning, data = read(8 * m), read(2 * m * n)
        if len(data) < 2 * m * n:
            return
        # A float32 holds 7 digits, and the shortest number that gives it is the likeliest to have been asked for.
        frequency, gain = (float(str(value)) for value in np.frombuffer(tuning, "<f4", 2))
        is_noise, noisy_for = bool(noise_source or noisy_for > 0), _FLAG_LEADS if noise_source else noisy_for - n
        is_antennas = not (is_noise or is_retuning)
        segment = Segment.of_radio(frequency, is_antennas, state & (0xFF | _STALE) == CONVERGED)
        decode = functools.partial(_TYPE.decode_channels, data, m)
        yield Arrival(segment, n, len(data), decode, -(-skipped // (2 * m * n)) * n, is_noise), m, gain
        head, skipped = read(_HEADER.size), 0


def open_packets(stored: Stored) -> Source:
    def arrivals() -> Iterator[tuple[Arrival, int, float]]:
        with stored.open() as file:
            yield from packets(file.read, stored.name)

    segments, length, channels = list[Segment](), 0, 0
    for arrival, channels, _ in arrivals():  # noqa: B007
        if not segments or segments[-1][1:] != arrival.segment[1:]:
            segments.append(arrival.segment._replace(start=length))
        length += arrival.length
    if not length:
        raise ValueError(f"{stored.name} holds no whole packet")
    return Source([stored.name], channels, length, lambda: (a.decode() for a, *_ in arrivals()), SAMPLE_RATE, segments)
