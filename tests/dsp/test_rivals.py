import numpy as np
import pytest

from bench import JAMMED, LOOK, loss_db, simulator, steering
from smcg.simulation import Emitter
from smcg.study.experiments import make

SCENE = [Emitter(LOOK, -5, "bpsk"), *(Emitter(jammer.angle, 15, "bpsk") for jammer in JAMMED[1:])]
SETTINGS = {
    "SG": {"step": 2e-5},
    "RLS": {"forgetting": 0.9999, "loading": 100},
    "SM-SG": {"alpha": 14},
    "SM-RLS": {"alpha": 10, "loading": 100},
    "SM-AP": {"alpha": 14, "order": 2, "regularisation": 1e4},
}


@pytest.mark.parametrize("name", SETTINGS)
def test_nears_the_closed_form_optimum_and_keeps_the_constraint(name):
    sim, rival = simulator(8, SCENE), make(name, steering(8), SETTINGS[name])
    assert loss_db(sim, rival.weights) > 3
    rival.process(sim.generate(20_000)[0])
    assert loss_db(sim, rival.weights) < 0.6
    assert np.vdot(rival.weights, steering(8)) == pytest.approx(1)
    assert (rival.updates < 5_000) == name.startswith("SM")


def test_rls_is_exactly_the_sample_matrix_solution():
    x, a = simulator(8, SCENE).generate(300)[0], steering(8)
    rival = make("RLS", a, {"forgetting": 0.99, "loading": 50})
    rival.process(x)
    R = (x * 0.99 ** np.arange(299, -1, -1)) @ x.conj().T + 50 * 0.99**300 * np.eye(8)
    v = np.linalg.solve(R, a)
    assert np.allclose(rival.weights, v / np.vdot(a, v))


@pytest.mark.parametrize(("name", "settings"), [("SM-SG", {}), ("SM-RLS", {"loading": 1e-6}), ("SM-AP", {"order": 3})])
def test_an_update_puts_the_output_on_the_bound(name, settings):
    x = simulator(8, SCENE).generate(3)[0]
    x[:, :2] *= 1e-3
    rival = make(name, steering(8), {"alpha": 0.01} | settings)
    y = rival.process(x)
    after = rival.weights.conj() @ x
    assert rival.updates == 1
    assert abs(after[2]) == pytest.approx(np.sqrt(0.01 / 8), rel=1e-3)
    assert np.allclose(after[:2], y[:2], atol=1e-7) == (name == "SM-AP")
