"""One neighbour's entry in the `approaches` message."""

from tracker.arrays import Floats
from tracker.astro.timescales import LeapSeconds
from tracker.estimation.events import as_vector
from tracker.messages import Approach, Risk, Separation
from tracker.monitoring.approach.collocation import STEP_S, Collocation, collocation
from tracker.monitoring.approach.pair import Pair, Riskiest


def approach(name: str, source: str, pair: Pair, risk: Riskiest, limit_m: float, leaps: LeapSeconds) -> Approach:
    closest, collocated = pair.closest, collocation(pair)
    return Approach(
        name,
        leaps.format_s(closest.time_s),
        closest.distance_m,
        closest.sigma_m,
        as_vector(closest.separation_rtn_m),
        round(pair.probability_within(closest.time_s, limit_m), 4),
        source,
        leaps.format_s(pair.spans_s[0][1]),
        Risk(leaps.format_s(risk.time_s), risk.distance_m, risk.clearance_m, round(risk.probability, 4)),
        _separation(collocated, leaps) if collocated else None,
    )


def _separation(found: Collocation, leaps: LeapSeconds) -> Separation:
    return Separation(
        leaps.format_s(found.start_s),
        STEP_S,
        found.separations_rtn_m.round(1).tolist(),
        found.distance_sigmas_m.round(1).tolist(),
        found.radial_normal_sigmas_m.round(1).tolist(),
        found.least_m,
        found.least_sigma_m,
        leaps.format_s(found.least_s),
        _plane(found.eccentricity_m),
        _plane(found.inclination_m),
    )


def _plane(vector_m: Floats) -> tuple[float, float]:
    x_m, y_m = vector_m.round(1).tolist()
    return x_m, y_m
