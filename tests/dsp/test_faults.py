"""Whatever a stream does, the output stays finite and recovers within 50,000 samples."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from bench import JAMMED, LOOK, loss_db, simulator, steering
from faults import AFTER, FAULTS, RECOVERY, SCORED, best_sinr_db
from smcg import Beamformer, Geometry
from smcg._dsp.chain.directions import Directions
from smcg._dsp.reports.monitor import Monitor
from smcg.simulation import Emitter, sinr_db


@pytest.mark.parametrize("before", [40_000, 700_000])
@pytest.mark.parametrize("name", FAULTS)
def test_recovers(name, before):
    x, sent = simulator(seed=before).generate(before + AFTER)
    FAULTS[name](x)
    y = Beamformer(steering()).process(x)
    assert np.isfinite(y).all()
    assert sinr_db(y[-SCORED:], sent[0, -SCORED:]) > best_sinr_db(x[:, -SCORED:], sent[0, -SCORED:]) - 1


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e6, 1e30])
def test_a_wild_sample_is_not_learned_from(value):
    sim, former = simulator(), Beamformer(steering())
    former.process(sim.generate(20_000)[0])
    weights, updates = former.weights, former.updates
    former.process(np.array([[value], [0], [0], [0], [0]], np.complex64))
    assert former.updates == updates
    assert np.array_equal(former.weights, weights)


def test_a_dead_channel_is_left_out_and_taken_back():
    sim, former = simulator(), Beamformer(steering())
    former.process(sim.generate(20_000)[0] * np.array([[1], [0], [1], [1], [1]], np.float32))
    assert former.dead_channels == (1,)
    assert former.weights[1] == 0
    former.process(sim.generate(RECOVERY)[0])
    assert former.dead_channels == ()
    assert loss_db(sim, former.weights) < 1


@pytest.mark.parametrize("m", [2, 4, 16])
@pytest.mark.parametrize("waveform", ["tone", "qpsk"])
@pytest.mark.parametrize("jammer_db", [None, 0, 20])
def test_noise_free_input(m, waveform, jammer_db):
    emitters = [Emitter(LOOK, 0, waveform), *([] if jammer_db is None else [Emitter(-40, jammer_db, waveform)])]
    x, sent = simulator(m, emitters, noise_db=-200).generate(AFTER)
    y = Beamformer(steering(m)).process(x)[-SCORED:]
    assert sinr_db(y, sent[0, -SCORED:]) > 40
    assert np.mean(abs(y)) == pytest.approx(1, rel=0.01)


def test_a_constant_passes_unchanged():
    assert np.allclose(Beamformer(np.ones(4)).process(np.ones((4, 30_000), np.complex64)), 1, atol=1e-4)


@pytest.mark.parametrize(
    "options", [{}, {"threshold_db": -200}, {"mode": "paper"}, {"follow": True}, "strongest", "main_antenna"]
)
@given(
    m=st.integers(2, 6),
    stretches=st.lists(
        st.tuples(
            st.sampled_from([1, 7, 300, 3_000]),
            st.sampled_from([0, 1e-42, 1e-20, 1e-6, 1, 1e9, 1e18, 1e36, np.nan, np.inf]),
            st.integers(1, 63),
            st.booleans(),
        ),
        max_size=8,
    ),
)
@example(m=6, stretches=[(1, 0, 20, False), (300, 0, 5, False), (3000, 0, 1, False)])
def test_no_stream_breaks_it(options, m, stretches):
    former = getattr(Beamformer, options)(m) if isinstance(options, str) else Beamformer(steering(m), **options)
    sim, monitor, directions = simulator(m, JAMMED[:2]), Monitor(former), Directions(Geometry.ula(m), LOOK)
    for length, gain, channels, constant in stretches:
        x = np.ones((m, length), np.complex64) if constant else sim.generate(length)[0]
        with np.errstate(all="ignore"):
            x[[k for k in range(m) if channels >> k & 1]] *= np.float32(gain)
        assert np.isfinite(former.process(x)).all()
        assert np.vdot(former.weights, former.steering) == pytest.approx(1, abs=0.1)
        assert len(monitor.scene(directions)["sources"]) <= m
