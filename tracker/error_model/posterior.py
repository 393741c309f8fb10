"""The most probable sizes and memories of the error terms.

The prior on their logarithms is wide, and centred on each kind's allowance. While the observations can only bound an
error, the most probable size therefore lies near that bound: it is allowed for, and shrinks as they accumulate. Owners
of one family share most of the prior, so an error that shows at some stations is also expected of those where the
orbit would hide it.
"""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tracker.arrays import Floats
from tracker.config.error_kinds import MEMORY_LIMITS_S, USUAL_MEMORY_S
from tracker.error_model.learnt import Learnt
from tracker.error_model.likelihood import Likelihood, Score
from tracker.error_model.shared import ORBIT
from tracker.error_model.terms import STATION, Term

# Sigmas of natural logarithms: of a whole family about the prior's centre, and of one owner about its family.
_SIZE_SPREAD, _MEMORY_SPREAD, _NOISE_SPREAD, _PUSH_SPREAD = (2.0, 0.7), (1.2, 0.6), (1.0, 0.5), (0.0, 1.5)
_SIZE_LIMITS, _NOISE_LIMITS, _PUSH_LIMITS = (1e-3, 1e7), (0.1, 1e7), (1.0, 1e6)
_MOST_ITERATIONS = 14
_NEGLIGIBLE_GAIN = 0.5
_LONGEST_FALL = 1.0
_WIDEST_MARGIN = 1.5
_SMALL, _NEGLIGIBLE = 0.7, 0.12
"""Shares of the white noise."""
_SIGNIFICANT = 5.0
"""The log of a likelihood ratio."""
_USUAL_PUSHES = 20.0
"""Enough for a daily kick of a few mm/s. Whatever could be such a kick is not to be learnt as an error."""
PUSHES = "pushes"


@dataclass(frozen=True, slots=True)
class Mode:
    """By parameter name, the most probable value and the information that the window has on its logarithm."""

    values: dict[str, float]
    information: dict[str, float]
    margins: dict[str, float]
    """The rms of a size over its posterior is this many times the most probable one."""


@dataclass(frozen=True, slots=True)
class _Parameter:
    name: str
    family: str
    start: float
    centre: float
    spread: tuple[float, float]
    limits: tuple[float, float]
    place: int
    """In a `Score`."""


def most_probable(likelihood: Likelihood, terms: Sequence[Term], earlier: Learnt) -> Mode:
    """Fisher scoring with Marquardt's damping, from the terms' present values, which the weights of `earlier` hold."""
    parameters = _parameters(terms, earlier.values.get(PUSHES, _USUAL_PUSHES), earlier.span_s)
    names, places = [each.name for each in parameters], [each.place for each in parameters]
    low, high = np.log([each.limits for each in parameters]).T
    start = np.clip(np.log([each.start for each in parameters]), low, high)
    centre, held = np.log([each.centre for each in parameters]), np.array([earlier.weights.get(n, 0.0) for n in names])
    precision = np.linalg.inv(_prior_covariance(parameters))

    def evaluate(logs: Floats) -> tuple[float, Score]:
        values = dict(zip(names, np.exp(logs).tolist(), strict=True))
        score = likelihood.score([_with_values(term, values) for term in terms], values[PUSHES])
        return score.cost + ((logs - centre) @ precision @ (logs - centre) + held @ (logs - start) ** 2) / 2, score

    logs, (cost, score) = start, evaluate(start)
    damping = 0.0
    for _ in range(_MOST_ITERATIONS):
        gradient = (score.expected - score.seen)[places] + precision @ (logs - centre) + held * (logs - start)
        curvature = _fisher(score, len(terms))[np.ix_(places, places)] + precision + np.diag(held)
        curvature += damping * np.diag(np.diag(curvature))
        free = ~(((logs <= low) & (gradient > 0)) | ((logs >= high) & (gradient < 0)))
        step = np.zeros(len(logs))
        step[free] = -np.linalg.solve(curvature[np.ix_(free, free)], gradient[free])
        if -gradient @ step / 2 < _NEGLIGIBLE_GAIN:
            break
        # Scoring is linear in a variance, so a long step up is far shorter in its logarithm.
        step = np.where(step > 0, np.log1p(2 * np.abs(step)) / 2, np.maximum(step, -_LONGEST_FALL))
        trial = np.clip(logs + step, low, high)
        if (outcome := evaluate(trial))[0] < cost:
            logs, (cost, score), damping = trial, outcome, damping / 4
        else:
            damping = 4 * damping + 0.5
    information = _fisher(score, len(terms))[np.ix_(places, places)]
    margins = np.exp(
        np.minimum(np.diag(np.linalg.inv(information + precision + np.diag(held))), math.log(_WIDEST_MARGIN))
    )
    return Mode(
        *(dict(zip(names, each.tolist(), strict=True)) for each in (np.exp(logs), np.diag(information), margins))
    )


def absent_groups(likelihood: Likelihood, terms: Sequence[Term], mode: Mode) -> tuple[str, ...]:
    """The groups of terms that the estimators need not carry.

    That is all of them on a network that has shown nothing but white noise, which keeps it as accurate, and as quick to
    see a burn, as its noise allows. One that has shown anything is suspected of every kind, since the orbit can hide
    much of one kind and little of another. Only what is bounded to be negligible is then left out.
    """
    terms, pushes = [_with_values(term, mode.values) for term in terms], mode.values[PUSHES]
    shares: defaultdict[str, list[float]] = defaultdict(list)
    for term in terms:
        if term.learn_size and not term.is_link_noise and term.family != ORBIT:
            shares[term.group].append(term.size / term.noise)
    usual = {group: statistics.median(each) for group, each in shares.items()}
    small = 2 * sum(share < _SMALL for share in usual.values()) > len(usual)
    limit = likelihood.cost(terms, pushes) + _SIGNIFICANT
    for groups in (list(usual) * small, [group for group, share in usual.items() if share < _NEGLIGIBLE]):
        rest = [term for term in terms if not (term.learn_size and term.group in groups)]
        if groups and likelihood.cost(rest, pushes) < limit:
            return tuple(groups)
    return ()


def _fisher(score: Score, sizes: int) -> Floats:
    """The average information grows with the power seen. Scaled to the power expected, it steps as Fisher's would."""
    ratio = np.ones(len(score.seen))
    ratio[:sizes] = (score.expected[:sizes] + 0.1) / (score.seen[:sizes] + 0.1)
    return np.asarray(score.information * np.sqrt(np.outer(ratio, ratio)))


def _parameters(terms: Sequence[Term], pushes: float, watched_s: float) -> list[_Parameter]:
    result = []
    for place, term in enumerate(terms):
        if term.learn_size:
            spread, (low, high) = (_NOISE_SPREAD, _NOISE_LIMITS) if term.is_link_noise else (_SIZE_SPREAD, _SIZE_LIMITS)
            family, limits = term.group, (low * term.noise, high * term.noise)
            result.append(_Parameter(term.name, family, term.size, _centre(term, terms), spread, limits, place))
    place, (shortest_s, longest_s) = len(terms), MEMORY_LIMITS_S
    # What has not been seen to come back is a drift.
    longest_s = min(max(watched_s / 2, USUAL_MEMORY_S), longest_s)
    for term in terms:
        if term.learn_memory:
            prior = USUAL_MEMORY_S, _MEMORY_SPREAD, (shortest_s, longest_s)
            result.append(_Parameter(term.memory_name, f"{term.group} memory", term.memory_s, *prior, place))
            place += 1
    return [*result, _Parameter(PUSHES, PUSHES, pushes, _USUAL_PUSHES, _PUSH_SPREAD, _PUSH_LIMITS, place)]


def _centre(term: Term, terms: Sequence[Term]) -> float:
    """The allowance, raised by the errors that have shown, since a slow one is seldom smaller than a quicker one.

    And what disturbs the delays, as the ionosphere does, may be on a range's path too.
    """
    quicker = [
        each.size
        for each in terms
        if each.owner == term.owner and 0 < each.memory_s < term.memory_s and each.learn_memory
    ]
    on_paths = [each.size for each in terms if each.family == STATION and each.kind is term.kind and each.memory_s]
    shared = statistics.median(on_paths) if on_paths and term.shares_path_errors else 0.0
    return max(term.allowance, shared, *(size * term.kind.allowance for size in quicker))


def _prior_covariance(parameters: Sequence[_Parameter]) -> Floats:
    shared = np.array([[a.spread[0] ** 2 * (a.family == b.family) for b in parameters] for a in parameters])
    return np.asarray(shared + np.diag([each.spread[1] ** 2 for each in parameters]))


def _with_values(term: Term, values: dict[str, float]) -> Term:
    return replace(term, size=values.get(term.name, term.size), memory_s=values.get(term.memory_name, term.memory_s))
