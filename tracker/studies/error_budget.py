"""Linear covariance analysis: how noise and constant biases reach a least-squares orbit."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from tracker.arrays import Floats
from tracker.estimation.gram_schmidt import log10_f2
from tracker.monitoring.observability import UNOBSERVABLE


class Budget(NamedTuple):
    """Errors of the orbit's six parameters. Each column is one independent source at one sigma."""

    noise: Floats
    biases: Floats
    by_link: Floats
    """Signed: the fit minus the truth, when one link alone reads high by its prior sigma."""
    bias_sigmas: Floats
    """What is left unknown of each bias after the fit."""


def compressed(weighted_partials: Floats) -> Floats:
    """A square matrix with the same normal equations, and so the same f_i and errors."""
    count = weighted_partials.shape[1]
    return np.asarray(np.linalg.qr(np.vstack([weighted_partials, np.zeros((count, count))]), mode="r"))


def budget(design: Floats, prior_root: Floats, *, estimated: bool) -> Budget:
    """The columns of `design` are the orbit's six, which must be independent and have no prior, and then the biases.

    Each column of `prior_root` is what one independent error adds to them: first each link's own, then the shared.
    An estimated bias is solved for under its prior. A considered one is there, but the fit ignores it.
    """
    by_orbit, by_bias, prior_sigmas = design[:, :6], design[:, 6:] @ prior_root, np.linalg.norm(prior_root, axis=1)
    links, count = prior_root.shape
    system = np.block([[by_orbit, by_bias], [np.zeros((count, 6)), np.eye(count)]]) if estimated else by_orbit
    q, triangle = np.linalg.qr(system)
    root = solve_triangular(triangle, np.eye(len(triangle)))
    gain = root[:6] @ q[: len(design)].T
    by_link = gain @ design[:, 6:] * prior_sigmas
    if not estimated:
        return Budget(gain, gain @ by_bias, by_link, prior_sigmas)
    # The same as gain @ by_bias, without the cancellation that a loose prior brings.
    biases = -root[:6] @ root[6:].T
    return Budget(gain, biases, biases if count == links else by_link, np.linalg.norm(prior_root @ root[6:], axis=1))


def sigma_without_priors(design: Floats, column: int) -> float | None:
    """A parameter's sigma with every other one free as well; None if the others can mimic it."""
    index = log10_f2(np.column_stack([np.delete(design, column, axis=1), design[:, column]]))[-1]
    return float(10 ** (-index / 2) / np.linalg.norm(design[:, column])) if index > UNOBSERVABLE else None
