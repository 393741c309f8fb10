"""When a neighbour is cause for alarm.

In two weeks the errors grow until 3 sigma could bring almost any neighbour within the limit, and an alarm on that would
never be off. So 3 sigma rules only the next two days. A later pass can wait for better orbits, unless it is likely.
"""

from tracker.astro.timescales import LeapSeconds
from tracker.messages import Severity
from tracker.monitoring.alarms import Condition, chance
from tracker.monitoring.approach.orbits import SOON_S, Shortfall
from tracker.monitoring.approach.pair import Pair, Riskiest

_LIKELY, _STILL_LIKELY, _MORE_LIKELY_THAN_NOT = 0.01, 0.003, 0.5
_CLEARING_FACTOR = 1.25
_ADVICE = "Check both orbits and their pending burns."


def close_approach(
    name: str, pair: Pair, riskiest: Riskiest, now_s: float, limit_m: float, active: bool, leap_seconds: LeapSeconds
) -> Condition | None:
    """`riskiest` is the pair's, and `active` says whether the alarm is up."""
    wary_m = limit_m * (_CLEARING_FACTOR if active else 1)
    if riskiest.clearance_m >= wary_m:
        return None
    soon = pair.until(now_s + SOON_S)
    first = soon if soon and soon.closest.distance_m < limit_m else pair
    if (closest := first.closest).distance_m < wary_m:
        probability = first.probability_within(closest.time_s, limit_m)
        message = (
            f"{name} will pass at {closest.distance_m:.0f} m (sigma {closest.sigma_m:.0f} m) at"
            f" {leap_seconds.format_s(closest.time_s)}, and the limit is {limit_m:g} m. The chance that it is"
            f" broken is {chance(probability)}. {_ADVICE}"
        )
        is_sure = first is soon or (closest.distance_m < limit_m and probability > _MORE_LIKELY_THAN_NOT)
        severity: Severity = "critical" if is_sure else "warning"
        return Condition("close_approach", severity, message, subject=name, expected_s=closest.time_s)
    if soon and (risk := soon.riskiest(limit_m)).clearance_m < wary_m:
        riskiest = risk
    elif riskiest.probability < (_STILL_LIKELY if active else _LIKELY):
        return None
    message = (
        f"{name} will be {riskiest.distance_m:.0f} m away at {leap_seconds.format_s(riskiest.time_s)}, but errors"
        f" of 3 sigma could make that {riskiest.clearance_m:.0f} m, and the limit is {limit_m:g} m. The chance that it"
        f" is broken is {chance(riskiest.probability)}. {_ADVICE}"
    )
    return Condition("close_approach", "warning", message, subject=name)


def unscreened(name: str, shortfall: Shortfall) -> Condition:
    message = f"{name} cannot be called safe: {shortfall.reason}. Supply a fresh file."
    return Condition("unscreened_neighbour", "warning", message, subject=name)
