"""Eclipses of a satellite, and the Sun outages of the stations that look at it."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import erfa
import numpy as np

from tracker.arrays import Floats
from tracker.astro.crossings import Dip, dips
from tracker.astro.discs import Discs, SunAndMoon
from tracker.astro.frames import to_itrf
from tracker.astro.sky import Sky
from tracker.config.network import Station
from tracker.measurements.signal_paths import PLACE, UP
from tracker.measurements.sites import site_row

_STEP_S = 600.0
"""Each angle has one minimum a day, or for the Moon a few that are hours apart."""
_REFRACTION_RAD = math.radians(0.6)
"""A satellite this far below the horizon can still be seen."""


class SunEvent(NamedTuple):
    kind: str
    """`earth_penumbra`, `earth_umbra`, `moon_penumbra`, `moon_umbra` or `sun_outage`."""
    when: Dip
    station: str | None = None
    sun_covered: float | None = None
    """For an eclipse: the most of the Sun's disc that is hidden."""
    sun_angle_rad: float | None = None
    """For an outage: the least angle between the satellite and the Sun's centre."""

    def overlaps(self, first_s: float, last_s: float) -> bool:
        start_s, end_s, _ = self.when
        return (start_s is None or start_s <= last_s) and (end_s is None or end_s >= first_s)


class SunEvents:
    """Searches one orbit over a span. `positions_m` gives the satellite in GCRF at any times within it."""

    def __init__(self, sky: Sky, positions_m: Callable[[Floats], Floats], start_s: float, end_s: float) -> None:
        self._sky, self._positions_m, self._bodies = sky, positions_m, SunAndMoon(sky, start_s, end_s)
        self._grid_s = np.linspace(start_s, end_s, 2 + int((end_s - start_s) / _STEP_S))

    def eclipses(self) -> list[SunEvent]:
        """A penumbra lasts from the first contact to the last, so it includes any umbra."""
        return [*self._shadows("earth", self._bodies.behind_earth), *self._shadows("moon", self._bodies.behind_moon)]

    def outages(self, name: str, station: Station, limit_rad: float) -> Iterator[SunEvent]:
        """While the Sun's centre is within the limit of the line of sight. Refraction lifts both alike."""
        site = site_row(station)

        def sights_itrf_m(times_s: Floats) -> list[Floats]:
            """To the satellite, and to the Sun."""
            both_m = self._positions_m(times_s), self._bodies.to_sun_m(times_s, np.zeros(3))
            states = (to_itrf(self._sky, times_s, np.hstack([each_m, 0 * each_m])) for each_m in both_m)
            return [each[:, :3] - site[PLACE : PLACE + 3] for each in states]

        for dip in dips(lambda times_s: erfa.sepp(*sights_itrf_m(times_s)) - limit_rad, self._grid_s):
            (satellite_m,), (sun_m,) = sights_itrf_m(np.array([dip.lowest_s]))
            if erfa.sepp(satellite_m, site[UP : UP + 3]) < math.pi / 2 + _REFRACTION_RAD:
                yield SunEvent("sun_outage", dip, name, sun_angle_rad=float(erfa.sepp(satellite_m, sun_m)))

    def _shadows(self, body: str, behind: Callable[[Floats, Floats], Discs]) -> Iterator[SunEvent]:
        def discs(times_s: Floats) -> Discs:
            return behind(times_s, self._positions_m(times_s))

        for dip in dips(lambda times_s: discs(times_s).to_penumbra_rad, self._grid_s):
            yield SunEvent(f"{body}_penumbra", dip, sun_covered=float(discs(np.array([dip.lowest_s])).covered[0]))
        for dip in dips(lambda times_s: discs(times_s).to_umbra_rad, self._grid_s):
            yield SunEvent(f"{body}_umbra", dip, sun_covered=1.0)
