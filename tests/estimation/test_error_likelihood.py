"""The likelihood of the errors against dense formulas and finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from tracker.config.error_kinds import CORRELATED, DAILY, WHITE
from tracker.error_model.likelihood import Likelihood, Orbit
from tracker.error_model.scales import Residuals, Scale
from tracker.error_model.terms import STATION, Term

DAY = 86400.0
TERMS = [
    Term(WHITE, "A:B", "delay", np.array([1.0, 0.0]), 1.0, 0.8, 0.0, True, False),
    Term(WHITE, "A:C", "delay", np.array([0.0, 1.0]), 1.0, 1.3, 0.0, True, False),
    Term(CORRELATED, "A", STATION, np.array([-1.0, -1.0]), 1.0, 2.0, 3000.0, True, True),
    Term(DAILY, "C", STATION, np.array([0.0, 1.0]), 1.0, 1.5, DAILY.memory_s, True, False),
]


def problem(epochs, dropped=0.0):
    random = np.random.default_rng(0)
    times_s, link = np.repeat(np.sort(random.uniform(0, DAY, epochs)), 2), np.tile([0, 1], epochs)
    kept = random.random(2 * epochs) >= dropped
    times_s, link, count = times_s[kept], link[kept], int(kept.sum())
    residuals = Residuals(times_s, link, random.normal(0, 2, count), np.zeros(count), 2)
    orbit = Orbit(
        np.arange(count),
        5 * random.normal(size=(count, 3)),
        np.zeros(3),
        random.normal(size=(count, 2)),
        np.zeros(count),
    )
    return residuals, orbit, Likelihood(residuals, np.ones(2), orbit)


def test_the_cost_of_a_short_window_is_that_of_a_gaussian_with_free_biases():
    residuals, orbit, likelihood = problem(40, dropped=0.1)
    lag_s, link = np.abs(residuals.time_s[:, None] - residuals.time_s), residuals.link

    def by_hand(correlated, daily):
        covariance = np.diag(np.array([0.8, 1.3])[link] ** 2) + correlated**2 * np.exp(-lag_s / 3000)
        covariance += (
            daily**2 * np.outer(link, link) * np.cos(2 * np.pi * lag_s / DAY) * np.exp(-lag_s / DAILY.memory_s)
        )
        covariance += (
            1e6 * (link[:, None] == link) + orbit.partials @ orbit.partials.T + orbit.by_pushes @ orbit.by_pushes.T
        )
        return -multivariate_normal(cov=covariance).logpdf(residuals.value)

    other = [*TERMS[:2], replace(TERMS[2], size=0.5), replace(TERMS[3], size=4.0)]
    gain = likelihood.cost(TERMS, 1.0) - likelihood.cost(other, 1.0)
    assert abs(gain) > 5
    assert gain == pytest.approx(by_hand(2.0, 1.5) - by_hand(0.5, 4.0), abs=0.01)


def test_the_gradient_over_several_scales_matches_finite_differences():
    *_, likelihood = problem(700, dropped=0.2)
    score, step = likelihood.score(TERMS, 3.0), 1e-5

    def slope(k, field):
        terms = [
            replace(term, **{field: getattr(term, field) * (1 + step)}) if j == k else term
            for j, term in enumerate(TERMS)
        ]
        return (likelihood.cost(terms, 3.0) - score.cost) / step

    by_pushes = (likelihood.cost(TERMS, 3.0 * (1 + step)) - score.cost) / step
    gradient = score.expected - score.seen
    assert gradient[[0, 1, 2, 3, 5]] == pytest.approx(
        [*(slope(k, "size") for k in range(4)), by_pushes], rel=1e-3, abs=0.01
    )
    # The memory's derivative is itself a difference, over 2%.
    assert gradient[4] == pytest.approx(slope(2, "memory_s"), rel=0.03)


def test_the_covariance_of_bin_means_is_the_mean_over_their_pairs():
    residuals, *_ = problem(23)
    epochs_s = np.unique(residuals.time_s)
    found = Scale(residuals, epochs_s, 4, 3).correlations(1 / 5000, 1e-4)
    lag_s = np.abs(epochs_s[:, None] - epochs_s)
    pairs = np.exp(-lag_s / 5000) * np.cos(1e-4 * lag_s)
    for run, first, second in np.ndindex(found.shape):
        rows, columns = (slice(12 * run + 4 * k, 12 * run + 4 * k + 4) for k in (first, second))
        assert found[run, first, second] == pytest.approx(pairs[rows, columns].mean())
