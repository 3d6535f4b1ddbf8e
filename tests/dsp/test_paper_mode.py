import numpy as np
import pytest

from bench import LOOK, loss_db, simulator, steering
from smcg import Beamformer
from smcg.simulation import Emitter

CROWD = [Emitter(LOOK, -2, "bpsk"), *(Emitter(angle, 18, "bpsk") for angle in (-60, -42, -25, -8, 25, 41, 63))]


def table_1(x, a, alpha, beta, eta, noise_power, lambda_min, lambda_max, gamma):
    """The paper's table line by line, read as docs/paper.md says. Yields y(i), w(i) and whether it updated."""
    H = np.vdot
    g = p = a
    w = np.conj(gamma) * a / H(a, a)
    v, R = 0 * a, 2000 * noise_power * np.eye(len(a))
    delta = np.sqrt(alpha * H(w, w).real * noise_power)
    for r in x.T.astype(complex):
        y = H(w, r)
        delta = beta * delta + (1 - beta) * np.sqrt(alpha * H(w, w).real * noise_power)
        if update := abs(y) ** 2 >= delta**2:
            d = delta / abs(gamma)
            tau_1 = d * H(v, a) * H(p, R @ p) + d * (1 - eta) * H(g, p) * H(p, a)
            tau_2 = d * H(v, r) * H(r, p) * H(p, a)
            tau_3 = H(v, r) * H(p, R @ p) + (1 - eta) * H(g, p) * H(p, r)
            tau_4 = H(v, r) * H(r, p) * H(p, r)
            sign_12, sign_34 = np.exp(-1j * np.angle([tau_1 - tau_2, tau_3 - tau_4]))
            above, below = tau_1 * sign_12 - tau_3 * sign_34, tau_2 * sign_12 - tau_4 * sign_34
            lambda_1 = np.clip((above / below).real, lambda_min, lambda_max) if below else lambda_max
            R = R + lambda_1 * np.outer(r, r.conj())
            step = ((1 - eta) * H(p, g) - lambda_1 * H(p, r) * H(r, v)) / H(p, R @ p)
            v, g = v + step * p, g - step * R @ p - lambda_1 * r * H(r, v)
            p = g - H(p, R @ g) / H(p, R @ p) * p
            w = np.conj(gamma) * v / H(a, v)
        yield y, w, update


@pytest.mark.parametrize(
    "settings",
    [
        dict(alpha=21, beta=0.9, eta=0.5, noise_power=1.0, lambda_min=0.1, lambda_max=0.999, gamma=1),
        dict(alpha=10, beta=0.99, eta=0.2, noise_power=2.0, lambda_min=0.3, lambda_max=0.8, gamma=2j),
    ],
)
def test_follows_the_table_step_by_step(settings):
    x, a = simulator(16, CROWD).generate(1_500)[0], steering(16)
    former, updates = Beamformer(a, "paper", **settings), 0
    for i, (y, w, updated) in enumerate(table_1(x, a, **settings)):
        updates += updated
        assert former.process(x[:, i : i + 1])[0] == pytest.approx(y, abs=1e-3)
        assert np.allclose(former.weights, w, atol=1e-5)
        assert former.updates == updates
    assert 50 < updates < 750


@pytest.mark.parametrize("scale", [1e-4, 1, 1e3])
def test_the_noise_power_is_estimated_when_not_given(scale):
    sim, former = simulator(16, CROWD), Beamformer(steering(16), "paper")
    former.process(scale * sim.generate(4_000)[0])
    noise_power = former.bound**2 / 21 / np.linalg.norm(former.weights) ** 2
    assert noise_power == pytest.approx(scale**2, rel=0.15)
    assert loss_db(sim, former.weights) < 1.5


def test_stays_finite_when_every_sample_of_a_long_stream_updates():
    sim, former = simulator(), Beamformer(steering(), "paper", noise_power=1.0)
    y = former.process(sim.generate(300_000)[0])
    assert former.updates > 250_000
    assert np.all(abs(y[-1000:]) > 0)
    assert loss_db(sim, former.weights) < 0.5
