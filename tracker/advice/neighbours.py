"""What the burns do to the distance from the other satellites in the slot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tracker.estimation.outlook import Outlook
from tracker.monitoring.approach import Closest, PredictedOrbit
from tracker.monitoring.approach.belt import Belt, reach_m
from tracker.monitoring.approach.given import UNREAD, Given
from tracker.monitoring.approach.orbits import Orbit, Shortfall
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


def screened(
    without: Outlook, with_burns: Outlook, tracked: Sequence[Outlook], files: Mapping[str, Given], end_s: float
) -> tuple[tuple[Neighbour, ...], dict[str, Shortfall]]:
    """Those that come into the slot; and of those that may, the ones whose files do not serve to the end."""
    model, now_s = without.model, without.estimate.time_s
    limit_m, own = model.config.alarms.approach_m, [_predicted(each, end_s) for each in (without, with_burns)]

    def near(belt: Belt) -> list[str]:
        return list(dict.fromkeys(name for each in own for name in belt.near(each.sector, limit_m)))

    given = {name: files.get(name, UNREAD) for name in model.config.neighbours}
    given = {
        name: given[name] for name in near(Belt({name: each.sector(now_s, end_s) for name, each in given.items()}))
    }
    shortfalls = {name: each.shortfall(now_s, end_s, model.sky.leap_seconds) for name, each in given.items()}
    predicted = [_predicted(each, end_s) for each in tracked if each.estimate.time_s < end_s]
    orbits: list[tuple[str, Orbit]] = [
        *((each.outlook.model.satellite, each) for each in predicted if near(Belt({"": each.sector}))),
        *((name, each.orbit) for name, each in given.items() if each.orbit),
    ]
    found = []
    for name, orbit in orbits:
        before, after = (Pair.of(each, orbit, now_s, end_s) for each in own)
        if before and after and min(before.closest.distance_m, after.closest.distance_m) <= reach_m(limit_m):
            found.append(Neighbour(name, before.closest, after.closest, limit_m, after.doubtful_from_s(limit_m)))
    return tuple(found), {name: each for name, each in shortfalls.items() if each}


def _predicted(outlook: Outlook, end_s: float) -> PredictedOrbit:
    return PredictedOrbit.of(outlook, horizon_s=end_s - outlook.estimate.time_s)
