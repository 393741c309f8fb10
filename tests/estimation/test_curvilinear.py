"""Corrections along the orbit's curve, against finite differences and a hand calculation."""

import numpy as np
import pytest

from tracker.estimation.curvilinear import difference, displace, reference_for

STATE = np.array([30e6, 29.6e6, 4e5, -2160.0, 2190.0, 25.0])
SCALES = np.repeat([1.0, 7.3e-5], 3)
CORRECTION = np.array([-3e5, 4e5, 9e5, -2e5, -3e5, 1.2e6]) * SCALES


def test_the_difference_undoes_a_displacement():
    moved, _ = displace(STATE, CORRECTION)
    assert difference(moved, STATE)[0] / SCALES == pytest.approx(CORRECTION / SCALES, abs=1e-6, rel=0)
    assert difference(STATE, STATE)[0] / SCALES == pytest.approx(np.zeros(6), abs=1e-6)


def test_a_tilt_of_seven_degrees_keeps_the_radius_and_the_speed():
    tilt_rad = np.radians(7)
    moved, _ = displace(np.array([42_164e3, 0, 0, 0, 3075.0, 0]), np.array([0, 0, 0, 0, 0, 3075 * tilt_rad]))
    assert moved == pytest.approx([42_164e3, 0, 0, 0, 3075 * np.cos(tilt_rad), 3075 * np.sin(tilt_rad)], abs=1e-6)


def test_the_partials_of_the_difference_match_finite_differences():
    moved, _ = displace(STATE, CORRECTION)
    steps = np.diag(100 * SCALES)
    found = [(difference(moved + step, STATE)[0] - difference(moved - step, STATE)[0]) / 200 for step in steps]
    assert difference(moved, STATE)[1] * SCALES[:, None] / SCALES == pytest.approx(found / SCALES, abs=1e-8)


def test_a_prior_about_a_distant_reference_still_asks_for_the_same_correction():
    reference, partials = reference_for(STATE, CORRECTION)
    asked = -np.linalg.solve(partials, difference(STATE, reference)[0])
    assert asked / SCALES == pytest.approx(CORRECTION / SCALES, abs=1e-3, rel=0)
