"""Which satellites, tracked or not, each tracked one has to be screened against."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from tracker.astro.timescales import DAY_S
from tracker.config.network import Satellite
from tracker.config.root import Config
from tracker.monitoring.approach.belt import Belt, Sector
from tracker.monitoring.approach.given import UNREAD, Given
from tracker.monitoring.approach.orbits import HORIZON_S, Orbit, PredictedOrbit, Shortfall

_DAYS_KEPT = 32
"""Tracks that are catching up are on different days."""


class Candidate(NamedTuple):
    """A satellite that may come near."""

    name: str
    source: str
    orbit: Orbit | None
    shortfall: Shortfall | None


class Neighbourhood:
    """Where in the belt each satellite is. One that has lost its orbit is taken to be where it last was."""

    def __init__(self, config: Config, orbit_of: Callable[[str], PredictedOrbit | None]) -> None:
        self._config, self._orbit_of, self._tracked = config, orbit_of, Belt({})
        self._given: Mapping[str, Given] = {}
        self._given_on = lru_cache(_DAYS_KEPT)(self._given_belt)
        self._announced: set[str] = set()
        """Those whose neighbours know that they have an orbit."""
        self.due: dict[str, None] = {}
        """The satellites to screen again without waiting for their next refresh, in turn."""
        self.configure(config)

    def configure(self, config: Config) -> None:
        sectors = {name: self._tracked.sector(name) or _slot(each) for name, each in config.satellites.items()}
        self._tracked = Belt({name: sector for name, sector in sectors.items() if sector})
        if (config.alarms, config.satellites.keys()) != (self._config.alarms, self._config.satellites.keys()):
            self.due |= dict.fromkeys(filter(self._orbit_of, config.satellites))
        self._config = config
        self.give(self._given)

    def give(self, files: Mapping[str, Given]) -> None:
        """Take the neighbours' files as they now stand."""
        old, new = self._given, {name: files.get(name, UNREAD) for name in self._config.neighbours}
        if changed := {name for name in {*old, *new} if old.get(name) is not new.get(name)}:
            self._screen_again(changed)  # those that they were near
            self._given = new
            self._given_on.cache_clear()
            self._screen_again(changed)

    def around(self, satellite: str, own: PredictedOrbit, feared: Collection[str] = ()) -> Iterator[Candidate]:
        """It takes note of the satellite's new orbit too. The `feared` have an alarm, and count wherever they are."""
        self._tracked.place(satellite, own.sector)
        near = self._tracked.near(own.sector, self._config.alarms.approach_m)
        if satellite not in self._announced:
            self._announced.add(satellite)
            self.due |= dict.fromkeys(filter(self._orbit_of, near))
        self.due.pop(satellite, None)
        for name in dict.fromkeys([*near, *feared]):
            if name != satellite and name in self._config.satellites:
                if (orbit := self._orbit_of(name)) is None:
                    self._announced.discard(name)
                yield Candidate(name, "tracked", orbit, _shortfall(orbit, own))
        for name in self._given_near(own):
            given = self._given[name]
            shortfall = given.shortfall(own.now_s, own.now_s + HORIZON_S, own.outlook.model.sky.leap_seconds)
            yield Candidate(name, given.orbit.file.source if given.orbit else "", given.orbit, shortfall)

    def _given_near(self, own: PredictedOrbit) -> list[str]:
        return self._given_on(math.floor(own.now_s / DAY_S)).near(own.sector, self._config.alarms.approach_m)

    def _given_belt(self, day: int) -> Belt:
        span_s = day * DAY_S, (day + 1) * DAY_S + HORIZON_S
        return Belt({name: each.sector(*span_s) for name, each in self._given.items()})

    def _screen_again(self, given: set[str]) -> None:
        for satellite in sorted(self._announced & self._config.satellites.keys()):
            if (own := self._orbit_of(satellite)) and not given.isdisjoint(self._given_near(own)):
                self.due[satellite] = None


def _slot(satellite: Satellite) -> Sector | None:
    """Where the configuration puts a satellite that has yet to be tracked."""
    if box := satellite.box:
        return Sector(math.radians(box.longitude_deg), math.radians(box.half_width_deg))
    longitude_deg = satellite.initial.longitude_deg
    return None if longitude_deg is None else Sector(math.radians(longitude_deg), 0.0)


def _shortfall(orbit: PredictedOrbit | None, own: PredictedOrbit) -> Shortfall | None:
    """A tracked satellite has alarms of its own for these."""
    if orbit is None:
        return Shortfall("it has no orbit at present")
    text = own.outlook.model.sky.leap_seconds.format_s
    if orbit.until_s < own.now_s + HORIZON_S:
        return Shortfall(f"it has not been observed since {text(orbit.now_s)}")
    if orbit.now_s > own.until_s - HORIZON_S:
        return Shortfall(f"its orbit begins only at {text(orbit.now_s)}")
    return None
