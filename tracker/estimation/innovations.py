"""One epoch's observations against the filter's prediction: linearising, gating, and watching for a trend."""

import math

import numpy as np

from tracker.arrays import Flags, Floats, Ints
from tracker.astro.constants import EARTH_RATE_RAD_S, GEOSTATIONARY_RADIUS_M
from tracker.compiled import kernel
from tracker.error_model.states import partial
from tracker.estimation.model import DYNAMIC, GATE_SIGMAS
from tracker.estimation.screening import SOUND, screen
from tracker.measurements.model import BY_STATE, SIN_ELEVATION, VALUE, WRAPS, predict

# A row of `cusums`, one for each link: Page's sums for a rise and a fall, and the count of rejections in a row.
CUSUM_COLUMNS = 3
_RISE, _FALL, _REJECTIONS = range(CUSUM_COLUMNS)
_ALLOWANCE, _CLIP, _CUSUM_LIMIT = 0.5, 3.5, 9.0
"""In sigmas. A healthy link passes the limit about once in 25,000 observations, and one outlier never does."""
_LOCKED_OUT = 20


@kernel
def linearise(
    table: Floats,
    sites: Floats,
    links: Ints,
    switches: tuple[bool, bool, float],
    min_sin_elevation: float,
    errors: tuple[Floats, Floats, Ints, Floats, Floats, Floats],
    records: Floats,
    mean: Floats,
    covariance: Floats,
    epoch: tuple[Floats, Ints, Floats, Floats],
) -> tuple[Floats, Floats, Flags]:
    """The partials and the innovations, both divided by the sigmas, and which observations are usable.

    `errors` is `ErrorStates.arrays`. Updates the screening's `records`.
    """
    times_s, link, value, stated = epoch
    processes, signs, columns, added_variance, prior_mean, sign_margins = errors
    states = np.empty((len(link), 6))
    for k in range(len(link)):
        for j in range(6):
            states[k, j] = mean[j]
    modelled = predict(table, sites, links, switches, times_s, link, states)
    # While the orbit is poorly known, the second-order term of the geometry counts as noise.
    bend_m = (covariance[0, 0] + covariance[1, 1] + covariance[2, 2]) / GEOSTATIONARY_RADIUS_M
    partials, innovation, usable = np.zeros((len(link), len(mean))), np.empty(len(link)), np.empty(len(link), np.bool_)
    for k in range(len(link)):
        row = modelled[k]
        residual, slope_squared = value[k] - row[VALUE], 0.0
        for state in range(len(processes)):
            partials[k, DYNAMIC + state] = partial(processes, signs, columns, state, link[k], times_s[k], row)
            residual -= partials[k, DYNAMIC + state] * mean[DYNAMIC + state]
        if links[link[k], WRAPS]:
            residual = (residual + math.pi) % (2 * math.pi) - math.pi
        for j in range(6):
            partials[k, j] = modelled[k, BY_STATE + j]
            slope_squared += (partials[k, j] * (EARTH_RATE_RAD_S if j >= 3 else 1.0)) ** 2
        sigma = math.sqrt(stated[k] ** 2 + added_variance[link[k]])
        weight = 1 / math.sqrt(sigma**2 + slope_squared * bend_m**2)
        for j in range(len(mean)):
            partials[k, j] *= weight
        verdict = screen(records, link[k], value[k], row[VALUE] + prior_mean[link[k]], sigma, sign_margins[link[k]])
        innovation[k], usable[k] = residual * weight, verdict == SOUND and row[SIN_ELEVATION] >= min_sin_elevation
    return partials, innovation, usable


@kernel
def gate(
    partials: Floats, innovation: Floats, usable: Flags, covariance: Floats, tails: Floats, link: Ints, cusums: Floats
) -> tuple[Flags, float]:
    """Which observations to use, and the test ratio: above 1 if more is amiss than an outlier. Updates `cusums`.

    Each innovation is tested given the others, so an error that links share does not widen the gate for one alone.
    `tails` adds to the covariance's diagonal.
    """
    inverse = _innovation_covariance(partials, covariance, tails)
    kept, sigmas = usable.copy(), np.zeros(len(link))
    for k in range(len(link)):
        if kept[k]:
            _sweep(inverse, k)
    while True:
        worst = -1
        for k in range(len(link)):
            if kept[k]:
                total = 0.0
                for j in range(len(link)):
                    total -= inverse[k, j] * innovation[j] if kept[j] else 0.0
                sigmas[k] = total / math.sqrt(-inverse[k, k])
                if math.isnan(sigmas[k]):
                    raise ArithmeticError("the filter's covariance is not positive definite")
                if abs(sigmas[k]) > (GATE_SIGMAS if worst < 0 else abs(sigmas[worst])):
                    worst = k
        if worst < 0:
            return kept, _watch(sigmas, kept, usable, link, cusums)
        kept[worst] = False
        _sweep(inverse, worst)


@kernel
def _innovation_covariance(partials: Floats, covariance: Floats, tails: Floats) -> Floats:
    count, size = partials.shape
    result, spread = np.zeros((count, count)), np.empty(size)
    for i in range(count):
        spread[:] = 0.0
        for a in range(size):
            if partials[i, a] != 0:
                spread[a] += partials[i, a] * tails[a]
                for b in range(size):
                    spread[b] += partials[i, a] * covariance[a, b]
        for j in range(i + 1):
            total = 1.0 if i == j else 0.0
            for b in range(size):
                total += spread[b] * partials[j, b]
            result[i, j] = result[j, i] = total
    return result


@kernel
def _sweep(matrix: Floats, k: int) -> None:
    """The sweep operator: the block of swept rows is minus its inverse. A second sweep takes row k out of the block."""
    pivot = matrix[k, k]
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            if k not in (i, j):
                matrix[i, j] -= matrix[i, k] * matrix[k, j] / pivot
    for i in range(len(matrix)):
        matrix[i, k] = matrix[k, i] = matrix[i, k] / pivot
    matrix[k, k] = -1 / pivot


@kernel
def _watch(sigmas: Floats, kept: Flags, usable: Flags, link: Ints, cusums: Floats) -> float:
    rejected, test_ratio, locked_out = 0, 0.0, 0.0
    for k in range(len(link)):
        if usable[k]:
            trend, clipped = cusums[link[k]], max(-_CLIP, min(_CLIP, sigmas[k]))
            # The cap lets the sums come back soon after the trouble ends.
            trend[_RISE] = max(0.0, min(trend[_RISE] + clipped - _ALLOWANCE, _CUSUM_LIMIT + _CLIP))
            trend[_FALL] = max(0.0, min(trend[_FALL] - clipped - _ALLOWANCE, _CUSUM_LIMIT + _CLIP))
            trend[_REJECTIONS] = 0.0 if kept[k] else trend[_REJECTIONS] + 1
            own = max(trend[_RISE] / _CUSUM_LIMIT, trend[_FALL] / _CUSUM_LIMIT, trend[_REJECTIONS] / 1.9)
            if trend[_REJECTIONS] > _LOCKED_OUT:
                locked_out = max(locked_out, own)
            else:
                rejected, test_ratio = rejected + (not kept[k]), max(test_ratio, own)
    # A link that has long been rejected says nothing of an orbit that most links agree on.
    if 2 * np.count_nonzero(cusums[:, _REJECTIONS] > _LOCKED_OUT) >= len(cusums):
        test_ratio = max(test_ratio, locked_out)
    return max(test_ratio, rejected / 1.9)  # two rejections are too many, in a row or at once
