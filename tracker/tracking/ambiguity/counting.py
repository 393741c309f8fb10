"""When a whole number of cycles is sure: from one observation to the next, for a run's rate, and outright."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tracker.arrays import Floats
from tracker.astro.constants import EARTH_RATE_RAD_S
from tracker.astro.timescales import HOUR_S, seconds
from tracker.estimation.continuity import BURN_M_S, Prediction, Run
from tracker.estimation.estimate import Estimate
from tracker.estimation.model import GATE_SIGMAS, Model
from tracker.measurements.observation import Observation
from tracker.tracking.start.first_guess import slot_covariance

NEIGHBOURS = 10
"""How many observations predict the next."""
FEWEST_HELD = 6
"""Noise passes for a run of this many less than once in a hundred times."""
_LOG_ODDS = math.log(1e4)
"""For the nearest whole number, against the next."""
_SURE_SIGMA = 1 / 8
"""In cycles. A test that is made again and again must not pass by luck, so it needs this as well as the odds."""
_COASTING_SIGMA, _OPENING_SIGMA = 1 / 6, 1 / 4
"""In cycles. At the first, the weather moves the phase by over half a cycle once in 370 steps. The miscount then looks
like a smaller step the other way, and adds a tenth to the variance by which the phase wanders anyway. A run's first
few steps have less to go by, and are tested again with the rest."""
_GAP_INTERVALS = 3.5
_MOST_TESTED = 24
_PROVING_S = 2 * HOUR_S
"""A burn that adds a cycle to each interval looks like none at first. In this time it bends the phase by many."""
_BURN_COVARIANCE = np.diag(np.repeat([BURN_M_S / EARTH_RATE_RAD_S, BURN_M_S], 3) ** 2)


class Situation(NamedTuple):
    """What the track knows at an epoch."""

    model: Model
    estimate: Estimate
    coasting: bool
    """Nothing suggests that a burn is going on."""
    is_young: bool
    """The estimate is still the first guess's, or has followed on from it within one window."""


def shifted(observation: Observation, cycles: int) -> Observation:
    return observation._replace(value=observation.value - cycles * observation.modulus)


def continued(
    now: Situation, neighbours: Sequence[Observation], observation: Observation, *, free_rate: bool = False
) -> Observation | None:
    """With the whole cycles that its neighbours call for, if those are sure. They are in order of time.

    A burn is allowed for wherever the cycles are long enough to count through one. Elsewhere the satellite is taken
    to coast, but only while the observations come without a gap and nothing suggests otherwise.
    """
    run = Run(now.model, now.estimate, [*neighbours, observation])
    if_coasting, if_burning = run.predictions(free_rate=free_rate)
    limit = _OPENING_SIGMA if free_rate and len(neighbours) < NEIGHBOURS else _COASTING_SIGMA
    coasting, burning = _nearest(if_coasting) if if_coasting.sigma < limit else None, _clear(if_burning)
    times_ns = np.array([each.time_ns for each in neighbours])
    usual_ns = np.median(np.diff(times_ns)) if len(times_ns) > 1 else math.inf
    follows_on = np.abs(times_ns - observation.time_ns).min() < _GAP_INTERVALS * usual_ns
    if burning is None and not (now.coasting and follows_on):
        return None
    found = {coasting, burning} - {None}
    return shifted(observation, cycles) if len(found) == 1 and (cycles := found.pop()) is not None else None


def nearest_in_rate(now: Situation, first: Observation, second: Observation) -> Observation:
    """The second, as near as can be to what the orbit makes of the first. `with_true_rate` has yet to confirm it."""
    coasting, _ = Run(now.model, now.estimate, [first, second]).predictions(free_rate=False)
    return shifted(second, round(coasting.innovation))


def with_true_rate(now: Situation, held: Sequence[Observation], *, is_first: bool) -> list[Observation] | None:
    """A run, or the end of it, once the whole number of cycles that it gains in each interval is sure.

    Continuity cannot tell one such number from another. The orbit can, or else the way that the phase bends, since a
    geosynchronous satellite swings once a day.
    """
    interval_ns = held[1].time_ns - held[0].time_ns
    while len(held) >= FEWEST_HELD:
        chosen = np.unique(np.linspace(0, len(held) - 1, _MOST_TESTED).round().astype(int))
        run = Run(now.model, now.estimate, [held[k] for k in chosen])
        is_proven = (is_first and now.is_young) or seconds(held[-1].time_ns - held[0].time_ns) >= _PROVING_S
        aliases = [run.alias(seconds(interval_ns), doubt) for doubt in _doubts(now, is_proven=is_proven)]
        if found := {cycles for cycles in map(_sure, aliases) if cycles is not None}:
            gain = found.pop() / interval_ns
            return None if found else [shifted(each, round(gain * (each.time_ns - held[0].time_ns))) for each in held]
        if aliases[-1].others_fit:
            return None
        held = held[len(held) // 4 + 1 :]  # its start may hold a burn
    return None


def outright(now: Situation, observation: Observation, unwatched_s: float) -> tuple[int, float | None]:
    """The whole cycles by which it is off the orbit and the bias; and, unless they are sure, their sigma."""
    found = Run(now.model, now.estimate, [observation]).absolute(unwatched_s)
    return round(found.innovation), found.sigma if _sure(found) is None else None


def _doubts(now: Situation, *, is_proven: bool) -> Iterator[Floats]:
    """That the orbit is no better known than a slot; that it has had a burn; and that it is as the track has it."""
    yield slot_covariance(now.estimate.state_gcrf)
    yield _BURN_COVARIANCE
    if is_proven:
        yield np.zeros((6, 6))


def _nearest(found: Prediction) -> int | None:
    cycles = round(found.innovation)
    return cycles if found.others_fit and abs(found.innovation - cycles) < GATE_SIGMAS * found.sigma else None


def _clear(found: Prediction) -> int | None:
    """The ratio test: the next whole number is less likely by exp((1 - 2 |rest|) / (2 sigma^2))."""
    rest = abs(found.innovation - round(found.innovation))
    return _nearest(found) if 1 - 2 * rest > 2 * _LOG_ODDS * found.sigma**2 else None


def _sure(found: Prediction) -> int | None:
    return _clear(found) if found.sigma < _SURE_SIGMA else None
