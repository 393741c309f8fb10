"""Neighbours, as every view writes them."""

from tracker.messages.approaches import Approach, Approaches, Separation
from tracker.monitoring.alarms import chance
from tracker.views.wording import give_or_take, minute

_SOURCES = {"ephemeris": "from its ephemeris", "elements": "from its element set"}


def riskiest_first(found: Approaches) -> list[Approach]:
    return sorted(found.approaches, key=lambda each: each.riskiest.clearance_m if each.riskiest else each.distance_m)


def source(approach: Approach) -> str:
    return _SOURCES.get(approach.source, approach.source)


def chance_too_close(approach: Approach) -> str | None:
    """At the closest pass or at the riskiest, whichever is likelier."""
    known = (each.probability_within_limit for each in (approach, approach.riskiest) if each)
    probability = max((each for each in known if each is not None), default=None)
    return None if probability is None else chance(probability)


def least_radial_normal(separation: Separation) -> tuple[str, str]:
    """How much, and when."""
    size = give_or_take(separation.least_radial_normal_m, separation.least_radial_normal_sigma_m)
    return size, minute(separation.least_radial_normal_time)
