import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench import simulator
from smcg import Geometry, Separator
from smcg.simulation import Emitter, sinr_db

A, B, C = Emitter(-30, 20), Emitter(15, 15, "fm"), Emitter(55, 25, "bpsk")
SILENT = [Emitter(each.angle, -200, each.waveform) for each in (A, B, C)]


def outputs_of(separator, sim, emitters, n=60_000):
    """For each emitter that is on, the output that has it at 15 dB or better in the end, or None."""
    sim.set_emitters(emitters)
    x, sent = sim.generate(n)
    y = separator.process(x)[:, -10_000:]
    return [
        next((k for k, row in enumerate(y) if sinr_db(row, wave[-10_000:]) > 15), None)
        for wave, emitter in zip(sent, emitters, strict=True)
        if emitter.power_db > 0
    ]


@pytest.mark.parametrize("seed", range(4))
def test_each_keeps_its_output_through_a_newcomer_and_a_pause(seed):
    separator, sim = Separator(4, 3, geometry=Geometry.ula(4)), simulator(4, seed=seed)
    a, b = outputs_of(separator, sim, [A, B, SILENT[2]])
    (spare,) = {0, 1, 2} - {a, b}
    assert separator.sources[spare] is None
    assert not separator.weights[spare].any()
    assert outputs_of(separator, sim, [A, B, C]) == [a, b, spare]
    assert [separator.sources[k].angle for k in (a, b, spare)] == pytest.approx([-30, 15, 55], abs=1)
    assert outputs_of(separator, sim, [SILENT[0], B, C]) == [b, spare]
    assert outputs_of(separator, sim, [A, B, C]) == [a, b, spare]


def test_it_keeps_one_that_moves():
    separator, sim = Separator(4, 2), simulator(4, phase_error_deg=180)
    air = [Emitter(-50, 20, move=(-20, 600_000)), B]
    first = outputs_of(separator, sim, air)
    assert sorted(first) == [0, 1]
    assert outputs_of(separator, sim, air, 300_000) == first


@pytest.mark.parametrize("seed", [0, 14, 18])
def test_one_that_moves_never_drops_out(seed):
    sim = simulator(4, [Emitter(-50, 20, move=(-20, 600_000)), B], phase_error_deg=180, seed=seed)
    x, sent = sim.generate(360_000)
    pieces = zip(np.split(Separator(4, 2).process(x), 36, axis=1), np.split(sent[0], 36), strict=True)
    assert min(max(sinr_db(row, wave) for row in y) for y, wave in list(pieces)[1:]) > 24  # 26 dB is the best


def test_the_strongest_are_served_and_the_silent_give_way():
    separator, sim = Separator(4, 2), simulator(4)
    a, b, c = outputs_of(separator, sim, [A, B, C])
    assert (b, {a, c}) == (None, {0, 1})
    assert outputs_of(separator, sim, [SILENT[0], B, C], 150_000) == [a, c]


def test_noise_alone_leaves_the_outputs_silent():
    assert not Separator(3, 2).process(simulator(3, []).generate(30_000)[0]).any()


@settings(max_examples=6)
@given(st.lists(st.integers(0, 20_000), max_size=6))
def test_the_output_does_not_depend_on_the_cuts(cuts):
    x, separator = simulator(3, [A, Emitter(20, 15, burst=(6_000, 9_000))]).generate(20_000)[0], Separator(3, 2)
    pieces = [separator.process(piece) for piece in np.split(x, sorted(cuts), axis=1)]
    assert np.array_equal(np.hstack(pieces), Separator(3, 2).process(x))


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30, 0])
def test_bad_samples_pass(bad):
    separator, sim = Separator(4, 2), simulator(4)
    outputs_of(separator, sim, [A, B])
    assert np.isfinite(separator.process(np.full((4, 500), bad, complex))).all()
    assert sorted(outputs_of(separator, sim, [A, B])) == [0, 1]


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ({"outputs": 0}, "outputs"),
        ({"outputs": 5}, "outputs"),
        ({"outputs": 2, "geometry": Geometry.ula(3)}, "geometry"),
    ],
)
def test_bad_arguments_are_named(arguments, name):
    with pytest.raises(ValueError, match=name):
        Separator(4, **arguments)
