"""What the burns do to the distance from the other satellites in the slot."""

from dataclasses import dataclass

from tracker.estimation.outlook import Outlook
from tracker.monitoring.approach import Closest, PredictedOrbit
from tracker.monitoring.approach.belt import reach_m
from tracker.monitoring.approach.pair import Pair


@dataclass(frozen=True, slots=True)
class Neighbour:
    name: str
    without: Closest
    with_burns: Closest
    limit_m: float
    doubtful_from_s: float | None
    """When, with the burns, errors of three sigma could first bring it within the limit."""

    @property
    def is_too_close(self) -> bool:
        return self.with_burns.distance_m < self.limit_m


def neighbour(without: Outlook, with_burns: Outlook, other: Outlook, end_s: float) -> Neighbour | None:
    """None if it never comes into the slot. Its orbit must be from before the end."""
    start_s, limit_m = without.estimate.time_s, without.model.config.alarms.approach_m
    coasting, burning, theirs = (
        PredictedOrbit.of(each, horizon_s=end_s - each.estimate.time_s) for each in (without, with_burns, other)
    )
    before, after = (Pair.of(each, theirs, start_s, end_s) for each in (coasting, burning))
    assert before and after
    if min(before.closest.distance_m, after.closest.distance_m) > reach_m(limit_m):
        return None
    return Neighbour(other.model.satellite, before.closest, after.closest, limit_m, after.doubtful_from_s(limit_m))
