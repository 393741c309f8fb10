"""The random part of the biases and wet delays, taken out of the batch exactly and without parameters.

It makes the errors of the groups correlated in time. A small Kalman filter over that part alone turns them into
independent ones, and the same recursion applied to each column of partials gives generalised least squares. The
backward pass is the smoother of Durbin and Koopman (2012, section 4.4).
"""

import numpy as np

from tracker.arrays import Floats, Ints
from tracker.compiled import long_kernel, summing_kernel
from tracker.estimation.model import WET_MEMORY_S, Model


class Wander:
    """For one set of groups and weights. The wandering quantities are each link's bias, then each wet delay."""

    def __init__(
        self, model: Model, span_s: tuple[float, float], times_s: Floats, link: Ints, by_wet: Floats, weight: Floats
    ) -> None:
        links = len(model.links)
        self.rows = np.r_[model.bias, model.wet]
        """Where they stand in the estimated vector."""
        self._seen = np.column_stack([link, links + model.network.link_table[link, 1:]])
        self._by_seen = np.column_stack([np.ones(len(link)), by_wet])
        # Groups of one bin differ a little in their mean times.
        steps_s = np.diff(np.maximum.accumulate(np.concatenate([span_s[:1], times_s, span_s[1:]])))[:, None]
        fading = np.repeat(np.exp(-steps_s / WET_MEMORY_S), len(self.rows) - links, axis=1)
        self._fading = np.hstack([np.ones((len(steps_s), links)), fading])
        gained = np.hstack(
            [steps_s * model.variance_per_s[model.bias], (1 - fading**2) * model.prior_sigma[model.wet] ** 2]
        )
        self._spread, self._variance, self._weight, self.end_covariance = _gains(
            self._seen, self._by_seen, self._fading, gained, weight
        )
        self.root_weight: Floats = np.sqrt(self._weight)
        """Of each innovation."""
        self.log_determinant = float(np.log1p(self._variance * weight).sum())

    def innovations(self, values: Floats) -> tuple[Floats, Floats]:
        """For columns with a value for each group: what earlier groups do not foretell, and the wander at the end."""
        return _forward(
            self._seen, self._by_seen, self._fading, self._spread, self._weight, np.ascontiguousarray(values)
        )

    def unexplained(self, innovations: Floats) -> Floats:
        """The columns that gave these innovations, less the wander that all groups together suggest."""
        return _backward(
            self._seen, self._by_seen, self._fading, self._spread, self._weight, np.ascontiguousarray(innovations)
        )

    def smoothed_variance(self) -> Floats:
        """Of the wander in each group, given them all."""
        return self._variance - _explained_variance(self._seen, self._by_seen, self._fading, self._spread, self._weight)


@summing_kernel
def _gains(
    seen: Ints, by_seen: Floats, fading: Floats, gained: Floats, weight: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """For each group P h, h P h and the innovation's weight; and P at the end."""
    count, size = len(seen), fading.shape[1]
    covariance, spread = np.zeros((size, size)), np.zeros((count, size))
    variance, innovation_weight = np.zeros(count), np.zeros(count)
    for k in range(count + 1):
        for i in range(size):
            for j in range(size):
                covariance[i, j] *= fading[k, i] * fading[k, j]
            covariance[i, i] += gained[k, i]
        if k == count:
            break
        for term in range(3):
            for j in range(size):
                spread[k, j] += by_seen[k, term] * covariance[seen[k, term], j]
        for term in range(3):
            variance[k] += by_seen[k, term] * spread[k, seen[k, term]]
        innovation_weight[k] = weight[k] / (1 + weight[k] * variance[k])
        for i in range(size):
            for j in range(size):
                covariance[i, j] -= innovation_weight[k] * spread[k, i] * spread[k, j]
    return spread, variance, innovation_weight, covariance


@long_kernel
def _forward(
    seen: Ints, by_seen: Floats, fading: Floats, spread: Floats, weight: Floats, values: Floats
) -> tuple[Floats, Floats]:
    size, columns = fading.shape[1], values.shape[1]
    state, innovations = np.zeros((size, columns)), values.copy()
    for k in range(len(seen)):
        for term in range(3):
            i = seen[k, term]
            share = by_seen[k, term] * fading[k, i]
            for j in range(columns):
                innovations[k, j] -= share * state[i, j]
        for i in range(size):
            fade, gain = fading[k, i], weight[k] * spread[k, i]
            for j in range(columns):
                state[i, j] = fade * state[i, j] + gain * innovations[k, j]
    for i in range(size):
        for j in range(columns):
            state[i, j] *= fading[-1, i]
    return innovations, state


@long_kernel
def _backward(
    seen: Ints, by_seen: Floats, fading: Floats, spread: Floats, weight: Floats, innovations: Floats
) -> Floats:
    size, columns = fading.shape[1], innovations.shape[1]
    pull, result = np.zeros((size, columns)), innovations.copy()
    for k in range(len(seen) - 1, -1, -1):
        variance = 0.0
        for i in range(size):
            fade, share = fading[k + 1, i], spread[k, i]
            for j in range(columns):
                pull[i, j] *= fade
                result[k, j] -= share * pull[i, j]
        for term in range(3):
            i, share = seen[k, term], by_seen[k, term] * weight[k]
            variance += by_seen[k, term] * spread[k, i]
            for j in range(columns):
                pull[i, j] += share * result[k, j]
        for j in range(columns):
            result[k, j] *= 1 - variance * weight[k]
    return result


@summing_kernel
def _explained_variance(seen: Ints, by_seen: Floats, fading: Floats, spread: Floats, weight: Floats) -> Floats:
    size = fading.shape[1]
    information, pulled, result = np.zeros((size, size)), np.empty(size), np.empty(len(seen))
    for k in range(len(seen) - 1, -1, -1):
        later = variance = 0.0
        for i in range(size):
            total = 0.0
            for j in range(size):
                information[i, j] *= fading[k + 1, i] * fading[k + 1, j]
                total += information[i, j] * spread[k, j]
            pulled[i] = total
            later += total * spread[k, i]
        for term in range(3):
            i, share = seen[k, term], by_seen[k, term] * weight[k]
            variance += by_seen[k, term] * spread[k, i]
            for j in range(size):
                information[i, j] -= share * pulled[j]
                information[j, i] -= share * pulled[j]
            for other in range(3):
                information[i, seen[k, other]] += share * by_seen[k, other] * (1 + weight[k] * later)
        result[k] = weight[k] * variance**2 + later * (1 - weight[k] * variance) ** 2
    return result
