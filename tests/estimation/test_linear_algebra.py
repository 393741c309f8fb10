"""The estimators' own algebra against LAPACK, and against dense formulas."""

import numpy as np
import pytest
from msgspec.structs import replace

from tests.tracking.world import DAY, configure, observe, sky
from tracker.error_model.bins import Bins
from tracker.estimation import curvilinear, gram_schmidt, innovations
from tracker.estimation.model import Model
from tracker.estimation.wander import Wander
from tracker.measurements.model import BY_WET
from tracker.studies.simulation import usual_links


def test_gram_schmidt_solves_an_ill_conditioned_problem_as_lapack_does():
    matrix = np.vander(np.linspace(0, 1, 60), 11, increasing=True)
    true = np.random.default_rng(0).normal(size=11)
    solved = gram_schmidt.solve(np.vstack([matrix.T, matrix @ true]).copy())
    # The normal equations would square the condition number of 2e7, and leave one digit.
    assert solved.correction == pytest.approx(true, abs=1e-7)
    triangle = np.linalg.qr(matrix, mode="r")
    assert np.abs(solved.root) == pytest.approx(np.abs(np.linalg.inv(triangle)), rel=1e-6)
    assert gram_schmidt.log10_f2(matrix) == pytest.approx(
        2 * np.log10(np.abs(np.diag(triangle)) / np.linalg.norm(matrix, axis=0))
    )


def test_f_is_the_sine_of_the_angle_to_earlier_columns_and_a_dependent_column_takes_nothing_from_later_ones():
    columns = np.array([[1, 0, 0], [3**0.5, 1, 0], [5, 7, 0], [0, 0, 0], [0, 0, 2]], float).T
    floor = gram_schmidt.LOG10_F2_FLOOR
    assert gram_schmidt.log10_f2(columns) == pytest.approx([0, np.log10(0.25), floor, floor, 0])


def test_the_wander_recursions_equal_dense_generalised_least_squares():
    config, random = configure(biases={"delay_drift_s_per_sqrt_day": 1e-9}), np.random.default_rng(0)
    errors = {"white": 1e-9, "correlated": 2e-9, "memory_s": 5000, "daily": 3e-9, "drift": 1e-9}
    config = replace(config, stations=config.stations | {"DENVER": replace(config.stations["DENVER"], errors=errors)})
    model = Model(config, "SAT", sky(), usual_links(config))
    epochs_s, bin_of, link = np.sort(random.uniform(0, 1e5, 20)), np.arange(40) // 2, random.integers(0, 4, 40)
    times_s, modelled = epochs_s[bin_of], random.normal(size=(40, 11))
    weight, values = random.uniform(50, 200, 40), random.normal(size=(40, 3))

    # The covariance by hand. Each process starts from zero, since its first value is one of the batch's parameters.
    a, b, light_m = times_s[:, None], times_s, 0.299792458

    def markov(memory_s):
        return np.exp(-np.abs(a - b) / memory_s) - np.exp(-(a + b) / memory_s)

    by_wet, is_delay = np.zeros((40, 4)), link < 3
    by_wet[:, 0], by_wet[is_delay, link[is_delay] + 1] = modelled[:, BY_WET], modelled[is_delay, BY_WET + 1]
    clock = (
        (a == b) + 4 * markov(5000) + 9 * markov(100 * DAY) * np.cos(2 * np.pi * (a - b) / DAY) + np.minimum(a, b) / DAY
    )
    walk = (link[:, None] == link) * np.where(is_delay, light_m, 0.02) ** 2 * np.minimum(a, b) / DAY
    signal = 0.05**2 * markov(DAY / 2) * (by_wet @ by_wet.T) + light_m**2 * clock * np.outer(is_delay, is_delay) + walk
    inverse = np.linalg.inv(signal + np.diag(1 / weight))

    by_states = model.errors.partials(times_s, link, modelled)
    wander = Wander(model.errors, (0.0, 1e5), Bins.of(epochs_s, np.arange(20)), bin_of, by_states, weight)
    fresh, _ = wander.innovations(values)
    whitened = fresh * wander.root_weight[:, None]
    assert whitened.T @ whitened == pytest.approx(values.T @ inverse @ values)
    assert wander.unexplained(fresh) == pytest.approx(values - signal @ inverse @ values)
    assert wander.smoothed_variance() == pytest.approx(np.diag(signal - signal @ inverse @ signal))
    assert wander.log_determinant == pytest.approx(-np.linalg.slogdet(inverse)[1] + np.log(weight).sum())


def test_the_gate_finds_an_outlier_that_a_shared_error_would_hide():
    # Four readings of one quantity that is known to 100. Three agree, and the fourth is 10 from them.
    cusums = np.zeros((4, innovations.CUSUM_COLUMNS))
    readings = np.array([50.0, 50.5, 60.0, 49.5])
    kept, test_ratio = innovations.gate(
        np.ones((4, 1)), readings, np.ones(4, bool), np.array([[1e4]]), np.zeros(1), np.arange(4), cusums
    )
    assert kept.tolist() == [True, True, False, True]
    assert test_ratio < 1


def test_a_long_correction_along_the_orbit_keeps_its_radius_and_can_be_undone():
    state = observe(configure(), 1).states[0]
    normal = np.cross(state[:3], state[3:])
    correction = 0.01 * np.cross(normal / np.linalg.norm(normal), state.reshape(2, 3)).ravel()
    moved, _ = curvilinear.displace(state, correction)
    assert np.linalg.norm(moved.reshape(2, 3), axis=1) == pytest.approx(
        np.linalg.norm(state.reshape(2, 3), axis=1), abs=1e-6
    )
    assert curvilinear.difference(moved, state)[0] == pytest.approx(correction, abs=1e-6)
