"""One realisation of the error states, for the simulator."""

import numpy as np

from tracker.arrays import Floats
from tracker.error_model.states import VARIANCE, ErrorStates


class TrueErrors:
    """The biases, which walk, and the Gauss-Markov states: the weather and then the stated terms.

    The terms draw on a stream of their own, so a seed gives the same orbit, weather and noise with or without them.
    """

    def __init__(self, errors: ErrorStates, stations: int, random: np.random.Generator, network_seed: int) -> None:
        self._errors, self._stations = errors, stations
        self._random, (self._term_random,) = random, random.spawn(1)
        links = len(errors.loadings)
        # The biases' rates have no variance, but they have their place in a seed's stream.
        draws = random.standard_normal(2 * links)[:links]
        # A station's clock is the same for every satellite, so it is drawn by its name.
        shared = [np.random.default_rng([network_seed, *errors.names[k].encode()]).normal() for k in errors.shared]
        self._biases = errors.prior_mean[errors.biases] + errors.bias_prior_root @ np.append(draws, shared)
        self._walk_per_s = errors.walk_per_s[errors.biases, errors.biases]
        self._states = errors.prior_sigma[errors.markov] * self._markov_draws(1)[0]
        self._walk_mixing = _correlation_root(self._walk_per_s)

    def walk(self, steps_s: Floats) -> Floats:
        """Each link's bias after each step."""
        draws = self._random.standard_normal((len(steps_s), len(self._biases))) @ self._walk_mixing
        biases = self._biases + np.cumsum(np.sqrt(np.outer(steps_s, np.diag(self._walk_per_s))) * draws, axis=0)
        self._biases = biases[-1].copy()
        return np.asarray(biases)

    def wander(self, steps_s: Floats, times_s: Floats, modelled: Floats) -> Floats:
        """What the Gauss-Markov states add to each link after each step. `modelled` is by step and then link."""
        errors = self._errors
        fading = errors.fading(steps_s)[:, errors.markov]
        states = np.sqrt(errors.processes[errors.markov, VARIANCE] * (1 - fading**2)) * self._markov_draws(len(steps_s))
        for k in range(len(steps_s)):
            self._states = states[k] = states[k] + fading[k] * self._states
        added = np.empty((len(steps_s), len(self._biases)))
        for k in range(len(self._biases)):
            by_states = errors.partials(times_s, np.full(len(times_s), k), modelled[:, k].copy())
            added[:, k] = (by_states[:, errors.markov] * states).sum(axis=1)
        return added

    def _markov_draws(self, count: int) -> Floats:
        """The weather's are drawn even if the troposphere is off, so that the rest of the stream is the same."""
        errors = self._errors
        wet = self._random.standard_normal((count, self._stations))[:, : len(errors.names[errors.weather])]
        return np.hstack([wet, self._term_random.standard_normal((count, len(errors.names[errors.terms])))])


def _correlation_root(covariance: Floats) -> Floats:
    """The symmetric root of the correlations. They are singular where baselines close a loop, so not Cholesky's."""
    sigmas = np.sqrt(np.diag(covariance))
    sigmas[sigmas == 0] = 1.0
    correlation = covariance / np.outer(sigmas, sigmas)
    np.fill_diagonal(correlation, 1.0)
    values, vectors = np.linalg.eigh(correlation)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0.0)) @ vectors.T)
