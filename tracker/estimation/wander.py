"""The random part of the error states, taken out of the batch exactly and without parameters.

It makes the errors of the groups correlated in time. A small Kalman filter over that part alone turns them into
independent ones, and the same recursion applied to each column of partials gives generalised least squares. The
backward pass is the smoother of Durbin and Koopman (2012, section 4.4).
"""

import numpy as np

from tracker.arrays import Floats, Ints
from tracker.compiled import long_kernel, summing_kernel
from tracker.error_model.bins import Bins
from tracker.error_model.states import DECAY_PER_S, VARIANCE, WHITE_DECAY_PER_S, ErrorStates


class Wander:
    """For one set of groups and weights. The states that wander are the levels, then the Gauss-Markov ones."""

    def __init__(
        self,
        errors: ErrorStates,
        span_s: tuple[float, float],
        bins: Bins,
        bin_of: Ints,
        by_states: Floats,
        weight: Floats,
    ) -> None:
        self.states = np.r_[: len(errors.walk_per_s), errors.weather.start : len(errors.names)]
        """Where they stand among the error states."""
        processes = errors.processes[self.states]
        steps_s = np.diff(np.concatenate([span_s[:1], bins.time_s, span_s[1:]]))
        fading = np.exp(-np.multiply.outer(steps_s, processes[:, DECAY_PER_S]))
        gained = processes[:, VARIANCE] * (1 - fading**2)
        gained[:-1, processes[:, DECAY_PER_S] == WHITE_DECAY_PER_S] /= bins.epochs[:, None]
        first = np.searchsorted(bin_of, np.arange(len(steps_s)))
        self._system = first, np.ascontiguousarray(by_states[:, self.states]), fading
        self._spread, self._variance, self._weight, self.end_covariance = _gains(
            *self._system, gained, steps_s, errors.walk_per_s, weight
        )
        self.root_weight: Floats = np.sqrt(self._weight)
        """Of each innovation."""
        self.log_determinant = float(np.log1p(self._variance * weight).sum())

    def innovations(self, values: Floats) -> tuple[Floats, Floats]:
        """For columns with a value for each group: what earlier groups do not foretell, and the wander at the end."""
        return _forward(*self._system, self._spread, self._weight, np.ascontiguousarray(values))

    def unexplained(self, innovations: Floats) -> Floats:
        """The columns that gave these innovations, less the wander that all groups together suggest."""
        return _backward(*self._system, self._spread, self._weight, np.ascontiguousarray(innovations))

    def smoothed_variance(self) -> Floats:
        """Of the wander in each group, given them all."""
        return self._variance - _explained_variance(*self._system, self._spread, self._weight)


# In these kernels `first` is each bin's first group, and ends with the count of groups. `fading` leads into each bin,
# and then to the arc's end. Most of `by_states` is zero.


@summing_kernel
def _gains(
    first: Ints, by_states: Floats, fading: Floats, gained: Floats, steps_s: Floats, walk_per_s: Floats, weight: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """For each group P h, h P h and the innovation's weight; and P at the end."""
    count, size = by_states.shape
    covariance, spread = np.zeros((size, size)), np.zeros((count, size))
    variance, innovation_weight = np.zeros(count), np.zeros(count)
    for b in range(len(first)):
        _fade_both_ways(covariance, fading[b])
        for i in range(size):
            covariance[i, i] += gained[b, i]
        for i in range(len(walk_per_s)):
            for j in range(len(walk_per_s)):
                covariance[i, j] += walk_per_s[i, j] * steps_s[b]
        for k in range(first[b], first[min(b + 1, len(first) - 1)]):
            for i in range(size):
                share = by_states[k, i]
                if share != 0:
                    for j in range(size):
                        spread[k, j] += share * covariance[i, j]
            for i in range(size):
                variance[k] += by_states[k, i] * spread[k, i]
            innovation_weight[k] = weight[k] / (1 + weight[k] * variance[k])
            for i in range(size):
                gain = innovation_weight[k] * spread[k, i]
                for j in range(size):
                    covariance[i, j] -= gain * spread[k, j]
    return spread, variance, innovation_weight, covariance


@long_kernel
def _forward(
    first: Ints, by_states: Floats, fading: Floats, spread: Floats, weight: Floats, values: Floats
) -> tuple[Floats, Floats]:
    size, columns = fading.shape[1], values.shape[1]
    state, innovations = np.zeros((size, columns)), values.copy()
    for b in range(len(first)):
        _fade(state, fading[b])
        for k in range(first[b], first[min(b + 1, len(first) - 1)]):
            for i in range(size):
                share = by_states[k, i]
                if share != 0:
                    for j in range(columns):
                        innovations[k, j] -= share * state[i, j]
            for i in range(size):
                gain = weight[k] * spread[k, i]
                for j in range(columns):
                    state[i, j] += gain * innovations[k, j]
    return innovations, state


@long_kernel
def _backward(
    first: Ints, by_states: Floats, fading: Floats, spread: Floats, weight: Floats, innovations: Floats
) -> Floats:
    size, columns = fading.shape[1], innovations.shape[1]
    pull, result = np.zeros((size, columns)), innovations.copy()
    for b in range(len(first) - 2, -1, -1):
        _fade(pull, fading[b + 1])
        for k in range(first[b + 1] - 1, first[b] - 1, -1):
            variance = 0.0
            for i in range(size):
                share = spread[k, i]
                variance += by_states[k, i] * share
                for j in range(columns):
                    result[k, j] -= share * pull[i, j]
            for i in range(size):
                share = by_states[k, i] * weight[k]
                if share != 0:
                    for j in range(columns):
                        pull[i, j] += share * result[k, j]
            for j in range(columns):
                result[k, j] *= 1 - variance * weight[k]
    return result


@summing_kernel
def _explained_variance(first: Ints, by_states: Floats, fading: Floats, spread: Floats, weight: Floats) -> Floats:
    size = fading.shape[1]
    information, pulled, result = np.zeros((size, size)), np.empty(size), np.empty(len(weight))
    for b in range(len(first) - 2, -1, -1):
        _fade_both_ways(information, fading[b + 1])
        for k in range(first[b + 1] - 1, first[b] - 1, -1):
            later = variance = 0.0
            for i in range(size):
                total = 0.0
                for j in range(size):
                    total += information[i, j] * spread[k, j]
                pulled[i] = total
                later += total * spread[k, i]
                variance += by_states[k, i] * spread[k, i]
            for i in range(size):
                share = by_states[k, i] * weight[k]
                if share != 0:
                    for j in range(size):
                        information[i, j] += share * (by_states[k, j] * (1 + weight[k] * later) - pulled[j])
                        information[j, i] -= share * pulled[j]
            result[k] = weight[k] * variance**2 + later * (1 - weight[k] * variance) ** 2
    return result


@long_kernel
def _fade(matrix: Floats, fading: Floats) -> None:
    for i in range(len(fading)):
        for j in range(matrix.shape[1]):
            matrix[i, j] *= fading[i]


@long_kernel
def _fade_both_ways(matrix: Floats, fading: Floats) -> None:
    for i in range(len(fading)):
        for j in range(len(fading)):
            matrix[i, j] *= fading[i] * fading[j]
