"""Seeded Monte Carlo runs: do the covariances match the errors?"""

import numpy as np
import pytest
from scipy.stats import chi2

from tests.tracking.world import NS, configure, observe, satellite, sky, track
from tracker.estimation.expected import Expected
from tracker.estimation.kalman import Filter, Update
from tracker.estimation.model import Model
from tracker.estimation.samples import Samples
from tracker.measurements.observation import Link
from tracker.messages import Biases, Solution, State
from tracker.studies.simulation import usual_links
from tracker.tracking.start import seeding

RUNS = 40


def squared_sigmas(product, truth):
    error = np.array([*product.position_m, *product.velocity_m_s]) - truth.state(product.time)
    return error @ np.linalg.solve(product.covariance, error)


def assert_chi_squared(values, freedom):
    """Too small a sum fails too: a covariance must not be honest by being vague."""
    low, high = chi2.ppf([0.001, 0.999], freedom * len(values))
    assert low < np.sum(values) < high


@pytest.mark.case
def test_the_filters_and_the_batchs_covariances_match_their_errors_after_the_window_has_slid():
    config = configure(estimation={"window_hours": 12, "refresh_minutes": 240})
    filtered, solved, biased = [], [], []
    for seed in range(RUNS):
        truth = observe(config, 40, 1200, seed=seed, draw_orbit=True)
        run = track(config, truth.observations)
        filtered.append(squared_sigmas(run.of(State)[-1], truth))
        solved.append(squared_sigmas(run.of(Solution)[-1], truth))
        bias = run.of(Biases)[-1].biases[-1]
        biased.append(((bias.value - truth.biases[-1, -1]) / bias.sigma) ** 2)
    assert_chi_squared(filtered, 6)
    assert_chi_squared(solved, 6)
    assert_chi_squared(biased, 1)


def test_sliding_the_window_counts_no_observation_twice():
    observations = observe(configure(), 40, 1200).observations
    # A short window would learn other errors than a long one, which is not what is tested here.
    settings = {"refresh_minutes": 120, "learn_errors": False}
    slid, whole = (track(configure(estimation=settings | {"window_hours": hours}), observations) for hours in (6, 48))
    ratios = [a.sigma / b.sigma for a, b in zip(slid.of(Biases)[-1].biases, whole.of(Biases)[-1].biases, strict=True)]
    assert 0.99 < min(ratios) < max(ratios) < 1.03


@pytest.mark.case
def test_noise_that_a_closed_triangle_shares_is_not_counted_twice():
    config = configure(corrections={"troposphere": False}, biases={"delay_sigma_s": 0, "range_sigma_m": 0})
    a, b, c = "DENVER", "SEATTLE", "LIMA"
    links = [Link("delay", pair) for pair in ((a, b), (a, c), (b, c), (a, "MIAMI"))] + usual_links(config)[-1:]
    sums = []
    for seed in range(RUNS):
        truth, random = observe(config, 4, 60, links, seed=seed, noise_factor=1e-4), np.random.default_rng(seed)
        noise = {
            (name, each.time_ns): random.normal(0, 3e-9 / 2**0.5)
            for name in config.stations
            for each in truth.observations[::5]
        }
        observations = [
            each._replace(
                value=each.value
                + noise[each.link.stations[1], each.time_ns]
                - noise[each.link.stations[0], each.time_ns],
                sigma=3e-9,
            )
            if each.link.type == "delay"
            else each._replace(value=each.value + random.normal(0, 0.5), sigma=0.5)
            for each in truth.observations
        ]
        run = track(config, observations)
        assert run.raised() == []
        sums.append([squared_sigmas(run.of(kind)[-1], truth) for kind in (State, Solution)])
    assert (np.mean(sums, axis=0) < 6.5).all()


@pytest.mark.case
def test_the_covariance_stays_positive_definite_through_a_hundred_thousand_fine_observations():
    config = configure(own=satellite(-101, sigma_m=100_000))
    links = [Link("range", (name,)) for name in config.stations]
    truth = observe(config, 25_000 / 3600, 1, links, noise_factor=0.02)
    model = Model(config, "SAT", sky(), links)
    kalman, expected, samples = Filter(model), Expected(), Samples.of(truth.observations, model.network)
    update = Update.start(model, seeding.configured(model, truth.observations[0].time_ns / NS))
    estimated = np.flatnonzero(np.diag(update.estimate.covariance))
    assert len(samples) == 100_000
    for first in range(0, len(samples), 4):
        update = kalman.step(update, expected, samples[first : first + 4])
        if first < 400 or first % 400 == 0:
            np.linalg.cholesky(update.estimate.covariance[np.ix_(estimated, estimated)])
    assert (
        np.linalg.norm(update.estimate.state_gcrf[:3] - truth.states[-1, :3])
        < 3 * update.estimate.position_sigma_m
        < 60
    )
