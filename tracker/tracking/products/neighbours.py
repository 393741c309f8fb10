"""Screening each satellite against those that come near it."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from tracker.config.network import Satellite
from tracker.config.root import Config
from tracker.messages import Approaches, Product, Unscreened
from tracker.monitoring.alarms import Condition
from tracker.monitoring.approach.belt import Belt, Sector, reach_m
from tracker.monitoring.approach.conditions import close_approach
from tracker.monitoring.approach.orbits import HORIZON_S, Orbit, PredictedOrbit
from tracker.monitoring.approach.pair import Pair
from tracker.tracking.products.approaches import approach
from tracker.tracking.track import Track


class Candidate(NamedTuple):
    """A satellite that may come near."""

    name: str
    source: str
    orbit: Orbit | None
    unscreened: str | None = None
    """Why it cannot be called safe for all the time ahead."""


class Neighbourhood:
    """Where in the belt each satellite is. One that has lost its orbit is taken to be where it last was."""

    def __init__(self, config: Config, orbit_of: Callable[[str], PredictedOrbit | None]) -> None:
        self._orbit_of, self._belt = orbit_of, Belt({})
        self.configure(config)

    def configure(self, config: Config) -> None:
        self._config = config
        sectors = {name: self._belt.sector(name) or _slot(each) for name, each in config.satellites.items()}
        self._belt = Belt({name: sector for name, sector in sectors.items() if sector})

    def around(self, satellite: str, own: PredictedOrbit) -> Iterator[Candidate]:
        """Takes note of the satellite's new orbit too."""
        self._belt.place(satellite, own.sector)
        for name in self._belt.near(own.sector, self._config.alarms.approach_m):
            if name != satellite:
                orbit = self._orbit_of(name)
                yield Candidate(name, "tracked", orbit, _shortfall(orbit, own))


def approaches(track: Track, neighbourhood: Neighbourhood) -> list[Product]:
    """The track's `approaches`, and the alarms that change with them."""
    if (own := track.orbit) is None:
        return []
    products, limit_m, active = track.products, track.base_model.config.alarms.approach_m, track.alarms.board.active
    leaps, conditions = products.sky.leap_seconds, list[Condition | None]()
    summary = Approaches(satellite=products.satellite, time=products.time, approaches=[], limit_m=limit_m)
    for name, source, orbit, unscreened in neighbourhood.around(products.satellite, own):
        standing = active.get(("close_approach", name))
        pair = Pair.of(own, orbit, own.now_s, own.now_s + HORIZON_S) if orbit else None
        if unscreened:
            summary.unscreened.append(Unscreened(name, unscreened))
        if standing and unscreened and not _shows(pair, standing, own.now_s):
            conditions.append(standing)  # not knowing where it will be does not make it safe
        if pair and pair.closest.distance_m <= reach_m(limit_m):
            risk = pair.riskiest(limit_m)
            summary.approaches.append(approach(name, source, pair, risk, limit_m, leaps))
            conditions.append(close_approach(name, pair, risk, own.now_s, limit_m, standing is not None, leaps))
    track.alarms.set("close_approach", filter(None, conditions))
    # One empty list tells subscribers that the last neighbour has gone.
    had_neighbours, track.has_neighbours = track.has_neighbours, bool(summary.approaches or summary.unscreened)
    summary.flags = track.alarms.flags
    return [*([summary] if track.has_neighbours or had_neighbours else []), *track.alarm_changes()]


def _shows(pair: Pair | None, alarm: Condition, now_s: float) -> bool:
    """Whether the orbits still reach the time that the alarm is about."""
    return pair is not None and (alarm.expected_s is None or alarm.expected_s < now_s or pair.covers(alarm.expected_s))


def _slot(satellite: Satellite) -> Sector | None:
    """Where the configuration puts a satellite that has yet to be tracked."""
    if box := satellite.box:
        return Sector(math.radians(box.longitude_deg), math.radians(box.half_width_deg))
    longitude_deg = satellite.initial.longitude_deg
    return None if longitude_deg is None else Sector(math.radians(longitude_deg), 0.0)


def _shortfall(orbit: PredictedOrbit | None, own: PredictedOrbit) -> str | None:
    if orbit is None:
        return "it has no orbit at present"
    text = own.outlook.model.sky.leap_seconds.format_s
    if orbit.until_s < own.now_s + HORIZON_S:
        return f"it has not been observed since {text(orbit.now_s)}"
    if orbit.now_s > own.until_s - HORIZON_S:
        return f"its orbit begins only at {text(orbit.now_s)}"
    return None
