"""Where a source is in frequency and in the sky, and picking one to listen to."""

import numpy as np
import pytest

from bench import simulator, steering
from smcg import Beamformer, CrowdedBandWarning, Geometry, find_sources
from smcg.simulation import Emitter, sinr_db
from waveforms import gaussian, waveform

N = 2**18


def band(m, angles, frequencies, kind="fm"):
    rng = np.random.default_rng(0)
    waves = [5 * waveform(rng, kind, N, 0.02) * np.exp(2j * np.pi * f * np.arange(N)) for f in frequencies]
    return Geometry.ula(m).steering(angles) @ waves + gaussian(rng, m, N)


def test_more_stations_than_antennas_are_found_by_frequency():
    angles, frequencies = [-50, 10, 35, -20, 60, -5, 22], np.linspace(-0.36, 0.36, 7)
    found = find_sources(band(3, angles, frequencies), Geometry.ula(3), sample_rate=1e6)
    found.sort(key=lambda source: source.frequency)
    assert [source.frequency for source in found] == pytest.approx(frequencies * 1e6, abs=2e3)
    assert [source.angle for source in found] == pytest.approx(angles, abs=1)
    assert [source.bandwidth for source in found] == pytest.approx([27e3] * 7, abs=8e3)
    assert [source.power_db for source in found] == pytest.approx([14] * 7, abs=0.5)


def test_a_band_that_is_too_full_says_so():
    with pytest.warns(CrowdedBandWarning, match="as many sources as antennas"):
        find_sources(band(3, [-50, -20, 5, 30, 60], [0.1] * 5))


def test_the_share_of_the_time():
    x = simulator(4, [Emitter(-30, 30, burst=(2_500, 10_000)), Emitter(20, 15)]).generate(N)[0]
    assert [source.duty for source in find_sources(x)] == pytest.approx([0.25, 1], abs=0.07)


def test_elevation_in_the_steering_vector():
    mast = Geometry.planar([(0, 0, 0), (0.5, 0, 0), (0, 0, 0.25)])
    assert np.angle(mast.steering(0, 30) / mast.steering(0, 30)[0]) == pytest.approx([0, np.pi * 0.75**0.5, np.pi / 4])
    with pytest.raises(ValueError, match="elevation"):
        mast.steering(0, 100)


def test_elevation_is_found_only_where_the_array_can_tell():
    rng = np.random.default_rng(0)
    for array, expected in ((Geometry.uca(5, 0.4), pytest.approx(50, abs=3)), (Geometry.ula(5), None)):
        x = np.outer(array.steering(30, 50), 10 * waveform(rng, "qpsk", 20_000)) + gaussian(rng, 5, 20_000)
        assert find_sources(x, array)[0].elevation == expected


def test_picking_a_source_takes_in_a_strong_echo_and_can_be_undone():
    sim = simulator(5, [Emitter(10, 15, echoes=[(-20, 6, 0)]), Emitter(50, 30, "noise")])
    former = Beamformer(steering())

    def heard_db():
        x, sent = sim.generate(40_000)
        return sinr_db(former.process(x)[-10_000:], sent[0, -10_000:])

    assert heard_db() > 25
    former.listen_to(former.scene.sources()[1][0])
    assert heard_db() > 25
    former.listen_to(None)
    assert np.array_equal(former.steering, steering())
    assert not former.follow


def test_lines_of_one_transmitter_are_one_source_and_stations_on_one_mast_are_not():
    time = np.arange(N)
    lines = np.exp(2j * np.sin(2 * np.pi * 0.015 * time) + 2j * np.pi * 0.33 * time)
    x = band(2, [-40, -40, 10, 50], [-0.35, -0.25, -0.1, 0.1]) + np.outer(steering(2, -10), 5 * lines)
    found = sorted(find_sources(x), key=lambda source: source.frequency)
    assert [source.frequency for source in found] == pytest.approx([-0.35, -0.25, -0.1, 0.1, 0.33], abs=0.005)
