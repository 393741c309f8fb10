"""When a whole number of cycles is sure: from one observation to the next, for a run's rate, and outright."""

import math
from collections.abc import Iterator, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from tracker.arrays import Floats
from tracker.astro.constants import EARTH_RATE_RAD_S
from tracker.astro.frames import to_rtn
from tracker.astro.timescales import HOUR_S, seconds
from tracker.estimation.continuity import BURN_M_S, EAST_WEST_M_S, Prediction, Run
from tracker.estimation.estimate import Estimate
from tracker.estimation.model import GATE_SIGMAS, TAILS, Model
from tracker.measurements.observation import Observation
from tracker.tracking.start.first_guess import slot_covariance

NEIGHBOURS = 10
"""How many observations predict the next."""
LOG_ODDS = math.log(1e4)
"""For the nearest whole number against the next, and for a signal against phases at random."""
_OUTLIER_SHARE = 0.1
_FEWEST_TESTED = 5
_SURE_SIGMA = 1 / 8
"""In cycles. A test that is made again and again must not pass by luck, so it needs this as well as the odds."""
_COASTING_SIGMA, _OPENING_SIGMA = 1 / 6, 1 / 2
"""In cycles. At the first, the weather moves the phase by over half a cycle once in 370 steps. The miscount then looks
like a smaller step the other way, and adds a tenth to the variance by which the phase wanders anyway. A held run's
first few steps have less to go by, and are tested again with the rest."""
_GAP_INTERVALS = 3.5
_MOST_TESTED = 24
_PROVING_S = 2 * HOUR_S
"""A burn that adds a cycle to each interval looks like none at first. In this time it bends the phase by many."""
_GROSS_MISFIT = 10.0


class Situation(NamedTuple):
    """What the track knows at an epoch."""

    model: Model
    estimate: Estimate
    coasting: bool
    """Nothing suggests that a burn is going on."""


class Step(NamedTuple):
    whole: Observation | None
    coherence: float
    """The log odds that it adds for a signal, against phases at random."""


class Rated(NamedTuple):
    run: list[Observation]
    """Empty while its rate is in doubt."""
    refutes_orbit: bool
    """Hours of it are far from what the orbit gives, whatever the rate."""


def shifted(observation: Observation, cycles: int) -> Observation:
    return observation._replace(value=observation.value - cycles * observation.modulus)


def continued(
    now: Situation,
    neighbours: Sequence[Observation],
    observation: Observation,
    *,
    is_held: bool = False,
    free_rate: bool = False,
) -> Step:
    """With the whole cycles that its neighbours call for, if those are sure. They are in order of time.

    A burn is allowed for wherever the cycles are long enough to count through one. Elsewhere the satellite is taken
    to coast, but only while the observations come without a gap and nothing suggests otherwise.
    """
    if_coasting, if_burning = Run(now.model, now.estimate, [*neighbours, observation]).predictions(free_rate=free_rate)
    limit = _OPENING_SIGMA if is_held and len(neighbours) < NEIGHBOURS else _COASTING_SIGMA
    coasting, burning = _nearest(if_coasting) if if_coasting.sigma < limit else None, _clear(if_burning)
    times_ns = np.array([each.time_ns for each in neighbours])
    usual_ns = np.median(np.diff(times_ns)) if len(times_ns) > 1 else math.inf
    follows_on = np.abs(times_ns - observation.time_ns).min() < _GAP_INTERVALS * usual_ns
    found = {cycles for cycles in (coasting, burning) if cycles is not None}
    if len(found) != 1 or (burning is None and not (now.coasting and follows_on)):
        return Step(None, math.log(_OUTLIER_SHARE))
    return Step(shifted(observation, found.pop()), _coherence(if_burning if coasting is None else if_coasting))


def nearest_in_rate(now: Situation, first: Observation, second: Observation) -> Observation:
    """The second, as near as can be to what the orbit makes of the first. `with_true_rate` has yet to confirm it."""
    coasting, _ = Run(now.model, now.estimate, [first, second]).predictions(free_rate=False)
    return shifted(second, round(coasting.innovation))


def with_true_rate(now: Situation, held: Sequence[Observation]) -> Rated:
    """A run, or the end of it, once the whole number of cycles that it gains in each interval is sure.

    Continuity cannot tell one such number from another. The orbit can, or else the way that the phase bends, since a
    geosynchronous satellite swings once a day.
    """
    interval_ns, misfits = held[1].time_ns - held[0].time_ns, []
    while len(held) >= _FEWEST_TESTED:
        chosen = np.unique(np.linspace(0, len(held) - 1, _MOST_TESTED).round().astype(int))
        run = Run(now.model, now.estimate, [held[k] for k in chosen])
        is_long = seconds(held[-1].time_ns - held[0].time_ns) >= _PROVING_S
        aliases = [run.alias(seconds(interval_ns), doubt) for doubt in _doubts(now.estimate, is_long=is_long)]
        if len(found := {cycles for cycles in map(_sure, aliases) if cycles is not None}) == 1:
            gain = found.pop() / interval_ns
            return Rated([shifted(each, round(gain * (each.time_ns - held[0].time_ns))) for each in held], False)
        misfits += [aliases[-1].misfit] * is_long
        if aliases[-1].misfit < 1:
            break
        held = held[len(held) // 4 + 1 :]  # its start may hold a burn
    return Rated([], max(misfits, default=0.0) > _GROSS_MISFIT)


def outright(now: Situation, observation: Observation, unwatched_s: float) -> tuple[int, float | None]:
    """The whole cycles by which it is off the orbit and the bias; and, unless they are sure, their sigma."""
    found = Run(now.model, now.estimate, [observation]).absolute(unwatched_s)
    return round(found.innovation), found.sigma if _sure(found) is None else None


def _doubts(estimate: Estimate, *, is_long: bool) -> Iterator[Floats]:
    """That the orbit is known no better than a slot, or has had any burn; or, given time, a usual burn or none."""
    yield slot_covariance(estimate.state_gcrf)
    yield _after_burn(estimate.state_gcrf, BURN_M_S)
    if is_long:
        yield _after_burn(estimate.state_gcrf, EAST_WEST_M_S)
        yield np.zeros((6, 6))


def _after_burn(state_gcrf: Floats, along_m_s: float) -> Floats:
    """What a burn at any time in the last day adds to the state's covariance, by Hill's equations."""
    n = EARTH_RATE_RAD_S
    in_plane = [[2, 0, 0, 0, -n, 0], [0, 10, 0, -10 * n, 0, 0], [-2, 0, 0, 0, 2 * n, 0], [0, 4, 0, -2 * n, 0, 0]]
    across = [[0, 0, 1, 0, 0, 0], [0, 0, 0, 0, 0, n]]
    modes = np.vstack([along_m_s * np.array(in_plane), BURN_M_S * np.array(across)]) / n @ to_rtn(state_gcrf)
    return np.asarray(modes.T @ modes)


def _nearest(found: Prediction) -> int | None:
    cycles = round(found.innovation)
    return cycles if found.misfit < 1 and abs(found.innovation - cycles) < GATE_SIGMAS * found.sigma else None


def _clear(found: Prediction) -> int | None:
    """The ratio test: the next whole number is less likely by exp((1 - 2 |rest|) / (2 sigma^2))."""
    rest = abs(found.innovation - round(found.innovation))
    return _nearest(found) if 1 - 2 * rest > 2 * LOG_ODDS * found.sigma**2 else None


def _sure(found: Prediction) -> int | None:
    return _clear(found) if found.sigma < _SURE_SIGMA else None


def _coherence(found: Prediction) -> float:
    """The density of its innovation, with tails and outliers. That of a phase at random is one."""
    rest = found.innovation - round(found.innovation)
    density = sum(
        share * NormalDist(0.0, factor * found.sigma).pdf(rest) for share, factor in ((0.6, 1.0), (0.3, TAILS))
    )
    return math.log(density + _OUTLIER_SHARE)
