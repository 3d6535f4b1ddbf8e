"""A warning comes once, when its trouble has lasted, and is taken back."""

import numpy as np
import pytest

from smcg._dsp.reports.notices import Notices, Trouble, of_input
from smcg._dsp.reports.survey import Survey
from waveforms import gaussian

NOISE = gaussian(np.random.default_rng(0), 2, 2**16)


def said(is_troubled, seconds):
    lines = []
    notices = Notices(*[lambda text: lines.append((tenth / 10, text))] * 2)
    for tenth in range(10 * seconds):
        notices.update([Trouble("bad", "well")] * is_troubled(tenth / 10), 100 * tenth, 1000)
    return lines


def test_it_is_said_after_two_seconds_however_long_all_was_well():
    assert said(lambda t: 600 <= t < 620, 700) == [(602, "bad"), (621.9, "well")]


def test_a_moment_of_trouble_is_not_said():
    assert not said(lambda t: t % 5 < 1.5, 60)


def test_one_that_keeps_coming_back_does_not_fill_the_console():
    assert len(said(lambda t: t % 20 < 10, 2000)) <= 6


def quantised(x, scale):
    return np.clip(np.round(scale * x.view(float)), -127, 127).view(complex)


@pytest.mark.parametrize("scale", [0.5, 1, 3, 40])
def test_a_converter_that_is_not_overloaded_is_not_said_to_clip(scale):
    assert not of_input(quantised(NOISE[:, :2048].copy(), scale))


@pytest.mark.parametrize(
    ("x", "word"), [(quantised(NOISE.copy(), 100), "clips"), (0 * NOISE, "zeros"), (np.nan * NOISE, "NaN")]
)
def test_a_bad_input_is_named(x, word):
    assert word in of_input(x[:, :2048])[0].text


@pytest.mark.parametrize(("signal", "is_heard"), [(0, False), (0.1 * np.exp(1j * np.arange(2**16)), True)])
def test_a_weak_narrow_signal_counts_as_shared(signal, is_heard):
    survey = Survey(2)
    for seed in range(20):
        survey.listen_for_a_signal(gaussian(np.random.default_rng(seed), 2, 2**16) + signal)
    assert survey.shows_a_signal == is_heard
