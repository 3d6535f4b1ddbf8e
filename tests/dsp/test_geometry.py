import re
import warnings

import numpy as np
import pytest

from bench import ROOT
from smcg import Geometry, GratingLobeWarning
from smcg.pattern import beam_pattern_db, scan_angles, spatial_spectrum_db

K, T = np.arange(5), np.radians(25)


@pytest.mark.parametrize(
    ("geometry", "turns", "span"),
    [
        (Geometry.ula(5, 0.4), 0.4 * K * np.sin(T), (-90, 90)),
        (Geometry.ula(5, 0.4, convention="mirrored"), -0.4 * K * np.sin(T), (-90, 90)),
        (Geometry.ula(5, 0.4, convention="endfire"), 0.4 * K * np.cos(T), (0, 180)),
        (Geometry.ula(5, 0.4, convention="paper"), -0.4 * K * np.cos(T), (0, 180)),
        (Geometry.ula(5, 0.1, frequency=4 * 299_792_458), 0.4 * K * np.sin(T), (-90, 90)),
        (Geometry.uca(5, 0.3), 0.3 * np.cos(T + 2 * np.pi * K / 5), (-180, 180)),
        (Geometry.uca(5, 0.3, clockwise=False), 0.3 * np.cos(T - 2 * np.pi * K / 5), (-180, 180)),
        (Geometry.planar([(0, 0), (0.3, 0), (0, 0.2)]), np.array([0, 0.3 * np.cos(T), 0.2 * np.sin(T)]), (-180, 180)),
    ],
)
def test_steering_vectors_follow_their_conventions(geometry, turns, span):
    assert np.allclose(geometry.steering(25), np.exp(2j * np.pi * turns))
    assert geometry.span == span


def test_a_measured_vector_is_used_whatever_the_angle():
    geometry = Geometry.measured([1, 2j, 3])
    assert geometry.num_elements == 3
    assert np.array_equal(geometry.steering(40), [1, 2j, 3])
    with pytest.raises(ValueError, match="no positions or angles"):
        scan_angles(geometry)


@pytest.mark.parametrize(
    "make", [lambda: Geometry.ula(4, 0.55), lambda: Geometry.ula(64, 1), lambda: Geometry.uca(4, 0.7)]
)
def test_grating_lobes_are_warned_of(make):
    with pytest.warns(GratingLobeWarning, match="cannot tell"):
        make()


def test_half_wavelength_arrays_get_no_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Geometry.ula(2), Geometry.ula(64), Geometry.uca(5, 0.425), Geometry.uca(16, 1.2)
    assert not caught


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Geometry.ula(1), "num_elements.*2 to 64"),
        (lambda: Geometry.ula(10**9), "num_elements.*2 to 64"),
        (lambda: Geometry.ula(4, 0), "spacing.*wavelengths"),
        (lambda: Geometry.ula(4, 0.3, frequency=433.92), "frequency.*Hz"),
        (lambda: Geometry.ula(4, convention="north"), "convention must be one of"),
        (lambda: Geometry.uca(4, -1), "radius"),
        (lambda: Geometry.planar([1, 2, 3]), r"positions.*\(x, y\)"),
        (lambda: Geometry.planar([(1, 1), (1, 1)]), "positions must span"),
    ],
)
def test_bad_arrays_are_refused(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_the_pattern_of_delay_and_sum():
    line = Geometry.ula(4)
    peak, sidelobe, null = beam_pattern_db(line, np.ones(4) / 4, [0, 47.07, 30])
    assert (peak, sidelobe) == pytest.approx((0, -11.3), abs=0.01)
    assert null < -100


@pytest.mark.parametrize("live", [[1, 1, 1, 1, 1], [1, 1, 0, 1, 1]])
def test_the_spectrum_shows_a_source_at_its_angle_and_power(live):
    circle = Geometry.uca(5, 0.4)
    a, angles = circle.steering(-120), scan_angles(circle)
    spectrum = spatial_spectrum_db(circle, (100 * np.outer(a, a.conj()) + np.eye(5)) * np.outer(live, live), angles)
    assert angles[spectrum.argmax()] == -120
    assert spectrum.max() == pytest.approx(20, abs=0.1)


@pytest.mark.filterwarnings("error")
def test_the_circle_that_grc_offers_gets_no_warning():
    form = (ROOT / "grc" / "variable_smcg_geometry.block.yml").read_text()
    radius = float(re.search(r"id: radius.*?default: ([\d.]+)", form, re.DOTALL)[1])
    assert Geometry.uca(4, radius).span == (-180, 180)
