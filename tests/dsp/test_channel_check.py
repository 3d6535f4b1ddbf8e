import numpy as np
import pytest

import census
import moving
from bench import simulator
from smcg._dsp.chain.channel_check import ChannelCheck
from smcg.simulation import Emitter
from waveforms import gaussian

X = simulator(4).generate(250_000)[0]


def faults(x, piece=65_536):
    check, found = ChannelCheck(len(x), 4096), []
    for at in range(0, x.shape[1], piece):
        found += check.see(at, min(piece, x.shape[1] - at), lambda start, stop, at=at: x[:, at + start : at + stop])
    return found + check.finish()


def spoiled(channel, since, samples, m=4):
    x = X[:m].copy()
    x[channel, since:] = samples[since:]
    return x


@pytest.mark.parametrize(
    ("channel", "lost", "since"), [(1, 500, 100_000), (0, -3, 100_000), (3, 16_384, 0), (2, 1, 235_000)]
)
def test_a_slip(channel, lost, since):
    [fault] = faults(x := spoiled(channel, since, np.roll(X[channel], -lost)))
    assert fault.kind == "slipped" and fault.lag == (-lost if fault.channels[0] == channel else lost)
    assert channel in fault.channels and abs(fault.offset - since) <= 4096
    assert faults(x, piece=777) == [fault]


@pytest.mark.parametrize("m", [2, 4])
@pytest.mark.parametrize("level", [0.1, 1])
def test_a_channel_that_stops_sharing(m, level):
    [fault] = faults(spoiled(1, 100_000, level * X[1, ::-1], m))
    assert (fault.kind, fault.channels[0]) == ("unshared", 1) and abs(fault.offset - 100_000) <= 4096


def test_identical_channels():
    [fault] = faults(spoiled(3, 100_000, X[1]))
    assert fault[:2] == ("identical", (3, 1)) and "channels 1 and 3 are identical since about sample" in fault.text(
        None
    )


@pytest.mark.parametrize("draw", [census.ordinary, census.echoed, moving.restless])
def test_healthy_streams_have_none(draw):
    assert [fault for seed in range(10, 30) for fault in faults(draw(seed).make(seed, 2**17).x)] == []


def test_two_tunes_on_one_frequency_are_no_slip():
    assert not faults(simulator(2, [Emitter(20, 30, "fm"), Emitter(-30, 27, "fm")]).generate(500_000)[0])


def test_under_many_jammers_the_channels_are_not_examined_one_by_one(monkeypatch):
    examined, examine = [], ChannelCheck._examine
    monkeypatch.setattr(ChannelCheck, "_examine", lambda *arguments: examined.append(1) or examine(*arguments))
    jammers = [Emitter(angle, 30, "noise") for angle in (-70, -48, -31, -9, 14, 22, 40, 63)]
    assert faults(simulator(16, jammers).generate(40_000)[0]) == []
    assert len(examined) <= 1  # each takes milliseconds


def intermittent(seed, count, on, period, power_db):
    """Narrow stations from anywhere, as with FT8, packets or Morse."""
    rng, time = np.random.default_rng(seed), np.arange(2**19)
    x = gaussian(rng, 2, len(time))
    for _ in range(count):
        is_on = (time + rng.integers(period) * (on < period / 2)) % period < on
        wave = is_on * np.exp(2j * np.pi * (rng.uniform(0, 0.2) * time + rng.random()))
        x += 10 ** (rng.uniform(-10, 0) / 20 + power_db / 20) * gaussian(rng, 2, 1) * wave
    return x.astype(np.complex64)


@pytest.mark.parametrize("air", [(12, 150_000, 180_000, 5), (6, 1300, 40_000, 15), (1, 3000, 7000, 3)])
def test_stations_that_come_and_go_are_no_fault(air):
    assert [fault for seed in range(16) for fault in faults(intermittent(seed, *air))] == []
