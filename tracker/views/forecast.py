"""One satellite's orbit over a span, with the eclipses and Sun outages that it meets."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from tracker.arrays import Floats
from tracker.astro.sky import Sky
from tracker.astro.timescales import HOUR_S, nanoseconds, seconds
from tracker.client import Interpolator
from tracker.config.network import Station
from tracker.errors import InputError
from tracker.messages import Ephemeris, Vector
from tracker.studies.sun_events import SunEvent, SunEvents

EVENT_REACH_S = 6 * HOUR_S
"""How far to look beyond the span, for the ends of an event that is under way."""


class Forecast:
    """Raises InputError unless the ephemeris covers all the times, which ascend."""

    def __init__(self, sky: Sky, ephemeris: Ephemeris, times_ns: Sequence[int]) -> None:
        self.satellite, self.times_ns = ephemeris.satellite, times_ns
        self._sky, self._interpolator, parse = sky, Interpolator(ephemeris), sky.leap_seconds.parse
        spans = _unbroken(ephemeris)
        spans_ns = ((parse(first), parse(last)) for first, last in spans)
        holding = [(first, last) for first, last in spans_ns if first <= times_ns[0] and times_ns[-1] <= last]
        if not holding:
            covered = " and ".join(map(" to ".join, spans))
            raise InputError(f"the ephemeris of {self.satellite} covers {covered} only")
        self._covered_ns = holding[0]
        self.ephemeris = replace(
            ephemeris, burns=[each for each in ephemeris.burns if parse(each.start) <= times_ns[-1]]
        )
        """Without the burns that begin after the last time, and so move none."""

    def states(self) -> Floats:
        """In GCRF, one for each time."""
        orbit, times = self._interpolator, map(self._sky.leap_seconds.format, self.times_ns)
        return np.array([orbit.position_m(time) + orbit.velocity_m_s(time) for time in times])

    def greatest_sigma_m(self) -> float | None:
        """Of the position, by the covariances within the span and the nearest to either side."""
        if not self.ephemeris.covariances:
            return None
        rows_ns = list(map(self._sky.leap_seconds.parse, self.ephemeris.covariance_times))
        first = max(int(np.searchsorted(rows_ns, self.times_ns[0], "right")) - 1, 0)
        within = np.array(self.ephemeris.covariances[first : np.searchsorted(rows_ns, self.times_ns[-1]) + 1])
        return float(np.sqrt(within[:, :3, :3].trace(axis1=1, axis2=2).max(initial=0)))

    def events(self, stations: Mapping[str, Station], sun_angle_rad: float) -> list[SunEvent]:
        """Those that last into the span, each as whole as the ephemeris allows."""
        first_ns, last_ns = self._covered_ns

        @cache
        def position_m(time_s: float) -> Vector:
            time_ns = min(max(nanoseconds(time_s), first_ns), last_ns)  # rounding may have taken it outside
            return self._interpolator.position_m(self._sky.leap_seconds.format(time_ns))

        def positions_m(times_s: Iterable[float]) -> Floats:
            return np.array(list(map(position_m, map(float, times_s))))

        start_s, end_s = seconds(self.times_ns[0]), seconds(self.times_ns[-1])
        searched_s = max(start_s - EVENT_REACH_S, seconds(first_ns)), min(end_s + EVENT_REACH_S, seconds(last_ns))
        search = SunEvents(self._sky, positions_m, *searched_s)
        found = search.eclipses()
        for name, station in stations.items():
            found += search.outages(name, station, sun_angle_rad)
        return [each for each in found if each.overlaps(start_s, end_s)]


def _unbroken(ephemeris: Ephemeris) -> list[tuple[str, str]]:
    """The first and last time of each stretch. There are several only if the satellite was lost for a while."""
    tables = [each.times for each in ephemeris.segments] or [ephemeris.times]
    breaks = [time for before, after in pairwise(tables) if before[-1] != after[0] for time in (before[-1], after[0])]
    edges = [tables[0][0], *breaks, tables[-1][-1]]
    return list(zip(edges[::2], edges[1::2], strict=True))
