"""Checking the stated sigmas against the scatter that the residuals show."""

import numpy as np

from tracker.arrays import Floats
from tracker.estimation.batch import Fit

FEWEST_EPOCHS = 8
"""With fewer observations than this on a link, its scatter is unknown."""
_MOST_EPOCHS = 1000
_MEDIAN_DIFFERENCE = 0.6745 * np.sqrt(2)
"""Of two independent unit variables, in size."""


def scatter(fit: Fit) -> dict[str, float]:
    """By link: the noise in stated sigmas, where that is significantly more than 1.

    The median difference of successive residuals is blind to outliers, steps and slow errors of the fit.
    """
    factors = {}
    for k, link in enumerate(fit.arc.model.links):
        _, normalised = _series(fit, k)
        if len(normalised) >= FEWEST_EPOCHS:
            factor = float(np.median(np.abs(np.diff(normalised))) / _MEDIAN_DIFFERENCE)
            if factor > 1.05 + 4 / np.sqrt(len(normalised)):
                factors[link.name] = factor
    return factors


def noise_factors(fit: Fit, scattered: dict[str, float]) -> dict[str, float]:
    """By link: the factor on the stated sigmas that makes treating observations as independent honest."""
    factors = dict(scattered)
    if (shared := _shared_noise(fit)) > 1:
        for link in fit.arc.model.links:
            if link.type == "delay":
                factors[link.name] = factors.get(link.name, 1.0) * shared
    return factors


def _shared_noise(fit: Fit) -> float:
    """Baselines with a station in common may share its noise, and a closed triangle then counts it twice.

    Scaling the variances by the largest eigenvalue of the correlation matrix covers every combination of them.
    """
    series = [_series(fit, k) for k, link in enumerate(fit.arc.model.links) if link.type == "delay"]
    correlation = np.eye(len(series))
    for i, (times_s, values) in enumerate(series):
        for j, (other_times_s, other_values) in enumerate(series[:i]):
            places = np.minimum(np.searchsorted(other_times_s, times_s), len(other_times_s) - 1)
            both = other_times_s[places] == times_s if len(other_times_s) else np.zeros(len(times_s), np.bool_)
            if (count := np.count_nonzero(both)) >= 2 * FEWEST_EPOCHS:
                # Signs alone, so that outliers have no say.
                agreement = np.mean(np.sign(np.diff(values[both]) * np.diff(other_values[places[both]])))
                if abs(agreement) > 4.5 / np.sqrt(count):
                    correlation[i, j] = np.sin(np.pi / 2 * agreement)
    return float(np.sqrt(np.linalg.eigvalsh(correlation)[-1])) if np.tril(correlation, -1).any() else 1.0


def _series(fit: Fit, link: int) -> tuple[Floats, Floats]:
    samples = fit.arc.samples
    rows = np.flatnonzero((samples.link == link) & fit.linear.visible)[-_MOST_EPOCHS:]
    return samples.time_s[rows], fit.residual[rows] / samples.sigma[rows]
