"""After a refresh: the closest approach to each neighbour, and the alarms about them."""

from tracker.messages import Approaches, Product, Unscreened
from tracker.monitoring.alarms import Condition
from tracker.monitoring.approach.belt import reach_m
from tracker.monitoring.approach.conditions import close_approach, unscreened
from tracker.monitoring.approach.neighbourhood import Neighbourhood
from tracker.monitoring.approach.orbits import HORIZON_S
from tracker.monitoring.approach.pair import Pair
from tracker.tracking.products.approaches import approach
from tracker.tracking.track import Track


def approaches(track: Track, neighbourhood: Neighbourhood) -> list[Product]:
    """The track's `approaches`, and the alarms that change with them."""
    if (own := track.orbit) is None:
        return []
    products, limit_m = track.products, track.base_model.config.alarms.approach_m
    leaps, too_close, unknown = products.sky.leap_seconds, list[Condition | None](), []
    summary = Approaches(satellite=products.satellite, time=products.time, approaches=[], limit_m=limit_m)
    feared = {
        str(about): each for (alarm, about), each in track.alarms.board.active.items() if alarm == "close_approach"
    }
    for name, source, orbit, shortfall in neighbourhood.around(products.satellite, own, feared):
        standing = feared.get(name)
        pair = Pair.of(own, orbit, own.now_s, own.now_s + HORIZON_S) if orbit else None
        if shortfall:
            summary.unscreened.append(Unscreened(name, shortfall.reason))
            unknown += [unscreened(name, shortfall)] * shortfall.needs_alarm
            if standing and not _shows(pair, standing, own.now_s):
                too_close.append(standing)  # not knowing where it will be does not make it safe
        if pair and pair.closest.distance_m <= reach_m(limit_m):
            risk = pair.riskiest(limit_m)
            summary.approaches.append(approach(name, source, pair, risk, limit_m, leaps))
            too_close.append(close_approach(name, pair, risk, own.now_s, limit_m, standing is not None, leaps))
    track.alarms.set("close_approach", filter(None, too_close))
    track.alarms.set("unscreened_neighbour", unknown)
    # One empty list tells subscribers that the last neighbour has gone.
    had_neighbours, track.has_neighbours = track.has_neighbours, bool(summary.approaches or summary.unscreened)
    summary.flags = track.alarms.flags
    return [*([summary] if track.has_neighbours or had_neighbours else []), *track.alarm_changes()]


def _shows(pair: Pair | None, alarm: Condition, now_s: float) -> bool:
    """Whether the orbits still reach the time that the alarm is about."""
    return pair is not None and (alarm.expected_s is None or alarm.expected_s < now_s or pair.covers(alarm.expected_s))
