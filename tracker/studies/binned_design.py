"""A schedule's partials under errors that are correlated in time or between links: generalised least squares.

As in the batch, each link's observations are averaged over bins of epochs and `Wander` makes the means independent, so
the work does not grow with the rate of observing. The weather and the drifts of [biases] stay out, as in any plan.
"""

import math

import numpy as np

from tracker.arrays import Floats
from tracker.astro.timescales import HOUR_S, MINUTE_S
from tracker.error_model.bins import Bins
from tracker.error_model.settings import BiasPrior
from tracker.error_model.states import DECAY_PER_S, WHITE_DECAY_PER_S, ErrorStates
from tracker.errors import InputError
from tracker.estimation.model import Model
from tracker.estimation.wander import Wander
from tracker.studies.error_budget import compressed

_USUAL_BIN_S, _FEWEST_BINS = 20 * MINUTE_S, 400
_LONGEST_BIN_S = 2 * HOUR_S
"""Averaging over this loses 1% of a daily term."""
_MOST_CELLS = 20_000_000
"""Of means times states, which is the size of the largest arrays."""
_LEAD_S = 1e-3
"""The states start this long before the first epoch, so that the white ones are drawn afresh for its bin."""


def whitened(model: Model, times_s: Floats, interval_s: float, by_orbit: Floats, weight: Floats) -> Floats:
    """A square matrix with the normal equations of the orbit and of the biases at the start.

    `by_orbit` and `weight` are by epoch and then link. The weight is that of the link's white noise, and 0 if masked.
    """
    links = len(model.links)
    per_bin = _epochs_per_bin(len(times_s), interval_s, links * len(model.errors.names))
    # A link that rises or sets starts a new bin, so that the links which share a bin's errors share all its epochs.
    starts = (np.arange(len(times_s)) % per_bin == 0) | np.diff(weight, axis=0, prepend=0.0).any(axis=1)
    first, bins = np.flatnonzero(starts), Bins.of(times_s, np.cumsum(starts) - 1)
    bin_of, link = np.divmod(np.arange(len(first) * links), links)
    mean_by_orbit = np.add.reduceat(by_orbit, first).reshape(-1, 6) / bins.epochs[bin_of, None]

    errors = ErrorStates(model.network, [BiasPrior(0.0, 0.0, 0.0)] * links, model.terms)
    terms = errors.terms
    # Modelled observations of zero leave the weather without partials.
    by_states = errors.partials(bins.time_s[bin_of], link, model.network.blank_rows(len(link)))
    by_states[:, terms] *= _left_by_averaging(bins.epochs, interval_s, errors.processes[terms, DECAY_PER_S])[bin_of]
    span_s = float(times_s[0]) - _LEAD_S, float(times_s[-1])
    wander = Wander(errors, span_s, bins, bin_of, by_states, np.add.reduceat(weight, first).ravel())

    # The wander starts from zero, so the terms' first values are parameters, to be eliminated under their priors.
    by_first = by_states[:, terms] * (errors.fading(bins.time_s - span_s[0]) * errors.prior_sigma)[bin_of, terms]
    rows, _ = wander.innovations(np.hstack([by_first, mean_by_orbit, by_states[:, errors.biases]]))
    rows *= wander.root_weight[:, None]
    count = by_first.shape[1]
    return compressed(np.vstack([compressed(rows), np.eye(count, rows.shape[1])]))[count:, count:]


def _epochs_per_bin(epochs: int, interval_s: float, cells_per_bin: int) -> int:
    usual = max(min(int(_USUAL_BIN_S / interval_s), epochs // _FEWEST_BINS), 1)
    needed = math.ceil(epochs * cells_per_bin / _MOST_CELLS)
    if needed > max(_LONGEST_BIN_S / interval_s, 1):
        raise InputError("the schedule has too many links and errors for its span; shorten it or leave out links")
    return max(usual, needed)


def _left_by_averaging(epochs: Floats, interval_s: float, decay_per_s: Floats) -> Floats:
    """By bin and state: the share of a state which, sampled once a bin, has the power of its means at long periods.

    The orbit shows only at long periods. There a Gauss-Markov process that is sampled at steps t has the power
    sigma^2 t coth(t / 2 memory). `Wander` itself averages the white states.
    """
    half_step, counts = interval_s * decay_per_s / 2, epochs[:, None]
    shares = np.sqrt(np.tanh(counts * half_step) / (counts * np.tanh(half_step)))
    return np.where(decay_per_s < WHITE_DECAY_PER_S, shares, 1.0)
