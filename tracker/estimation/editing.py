"""Telling outliers from good observations."""

import numpy as np

from tracker.arrays import Flags, Floats, Ints
from tracker.compiled import long_kernel
from tracker.estimation.linearisation import Linearisation, Step
from tracker.estimation.model import GATE_SIGMAS

_PEEL = 0.4
"""One round rejects only residuals above this share of the worst, since a gross outlier drags good ones out too."""


def edit(linear: Linearisation, step: Step, residual: Floats) -> Flags:
    """The observations to use next. Each is judged against a fit of the others, so leverage hides nothing."""
    noise, modelled = linear.scatter**2, linear.modelled_variance(step)
    variance = np.where(step.used, np.maximum(noise - modelled, 1e-3 * noise), noise + modelled)
    sigmas = np.abs(residual) / np.sqrt(variance)
    limit = max(GATE_SIGMAS, _PEEL * sigmas.max(where=step.used, initial=0.0))
    return np.asarray(linear.usable & (sigmas <= np.where(step.used, limit, GATE_SIGMAS)))


@long_kernel
def spikes(link: Ints, normalised: Floats, links: int) -> Flags:
    """Which residuals stand out from their neighbours on the link. No model is needed: steps and ramps pass."""
    result = np.zeros(len(link), np.bool_)
    before, middle = np.full(links, -1), np.full(links, -1)
    for k in range(len(link)):
        i, j = before[link[k]], middle[link[k]]
        if i >= 0:
            a, b, c = normalised[i], normalised[j], normalised[k]
            result[j] = abs(b - (a + c) / 2) > GATE_SIGMAS / 2 + abs(c - a)
        before[link[k]], middle[link[k]] = j, k
    return result


@long_kernel
def rejected_runs(link: Ints, rejected: Flags, usable: Flags, links: int) -> tuple[Ints, Ints]:
    """For each rejected observation: how many in a row its link has with it, and how many were used after those."""
    run_of, used_after, lengths = np.zeros((3, len(link) + 1), np.int64)
    current, used = np.zeros(links, np.int64), np.zeros(links, np.int64)
    for k in range(len(link) - 1, -1, -1):
        if rejected[k]:
            if not current[link[k]]:
                current[link[k]] = k + 1
            run_of[k], used_after[k] = current[link[k]], used[link[k]]
            lengths[run_of[k]] += 1
        elif usable[k]:
            current[link[k]] = 0
            used[link[k]] += 1
    return lengths[run_of[:-1]], used_after[:-1]
