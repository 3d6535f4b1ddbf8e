"""The separation by itself, against known mixtures."""

import numpy as np
import pytest

from smcg._dsp.separation import TrainingSet, separate
from waveforms import gaussian, waveform

N = 48 * 256


def mixture(waves, seed=0, m=4):
    rng = np.random.default_rng(seed)
    responses = 30 * np.exp(2j * np.pi * rng.random((m, len(waves))))
    x = responses @ np.reshape(waves, (-1, N)) + gaussian(rng, m, N)
    snippets = x.reshape(m, -1, 256).transpose(1, 0, 2).astype(np.complex64)
    return TrainingSet(snippets, x[:, ::3].astype(np.complex64), x @ x.conj().T / N, N), responses


def pair(kind, rng):
    if kind == "time":
        return [gaussian(rng, N) * np.sqrt(2 * (np.arange(N) // 1024 % 2)), gaussian(rng, N)]
    if kind == "bpsk":
        return rng.choice([-1, 1], (2, N)) * [[1], [1.2]]
    return [waveform(rng, kind, N) for _ in range(2)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("cue", ["time", "narrow", "qpsk", "bpsk", "tone"])
def test_each_cue_alone_parts_two_sources_of_equal_power(cue, seed):
    evidence, responses = mixture(pair(cue, np.random.default_rng([seed, 1])), seed)
    found = separate(evidence)
    gains = np.sort(abs(found.filters[:2] @ responses) ** 2, axis=0)
    assert found.heard == 2
    assert (gains[0] < gains[1] / 300).all()
    assert found.doubt[0, 1] < 0.01


@pytest.mark.parametrize("seed", range(5))
def test_it_knows_that_two_white_gaussian_sources_cannot_be_parted(seed):
    found = separate(mixture(pair("noise", np.random.default_rng([seed, 1])), seed)[0])
    assert found.doubt[0, 1] > 0.01
    assert found.known.size == 0


def test_noise_alone_has_no_sources():
    assert separate(mixture([])[0]).heard == 0


def test_a_late_echo_is_seen_to_be_the_same_signal():
    rng = np.random.default_rng(1)
    first, second = pair("qpsk", rng)
    assert separate(mixture([first, np.roll(first, 4)])[0]).coherence[0, 1] > 0.8
    assert separate(mixture([first, second])[0]).coherence[0, 1] < 0.05


def test_an_earlier_separation_saves_steps():
    evidence, _ = mixture(pair("qpsk", np.random.default_rng(1)))
    first = separate(evidence)
    assert separate(evidence, first).steps <= 2 < first.steps
