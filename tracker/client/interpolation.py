"""An ephemeris at any time within it, in plain Python."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from datetime import datetime

from tracker.errors import InputError
from tracker.messages import Ephemeris, Matrix, Segment, Vector
from tracker.messages.segments import DAY_S, Clock, label, whole_segments

_POINTS = 8


class Interpolator:
    """Lagrange's polynomial through the eight nearest rows that no edge of a burn parts from the time.

    A time is ISO 8601 UTC text or an aware datetime. Leap seconds are allowed for.
    """

    def __init__(self, ephemeris: Ephemeris) -> None:
        self._clock, self._segments = Clock(ephemeris), whole_segments(ephemeris)
        self._times_s = [[self._clock.elapsed_s(time) for time in each.times] for each in self._segments]
        self._starts_s = [times_s[0] for times_s in self._times_s]

    def position_m(self, time: str | datetime) -> Vector:
        """In GCRF. Raises InputError outside the ephemeris."""
        return self._at(time, lambda segment: segment.positions_m)

    def velocity_m_s(self, time: str | datetime) -> Vector:
        """In GCRF."""
        return self._at(time, lambda segment: segment.velocities_m_s)

    def position_itrf_m(self, time: str | datetime) -> Vector:
        return self._at(time, lambda segment: segment.positions_itrf_m)

    def _at(self, time: str | datetime, column: Callable[[Segment], Matrix]) -> Vector:
        time_s = self._clock.elapsed_s(time)
        place = self._place(time, time_s)
        times_s, rows = self._times_s[place], column(self._segments[place])
        first = max(min(bisect_left(times_s, time_s) - _POINTS // 2, len(rows) - _POINTS), 0)
        nodes_s = times_s[first : first + _POINTS]
        weights = [math.prod((time_s - b) / (a - b) for b in nodes_s if b != a) for a in nodes_s]
        x, y, z = (sum(weight * rows[row][axis] for row, weight in enumerate(weights, first)) for axis in range(3))
        return x, y, z

    def _place(self, time: str | datetime, time_s: float) -> int:
        """Of the segment that holds the time."""
        segments, (day, of_day_s), last_s = self._segments, label(time), self._times_s[-1][-1]
        if not self._starts_s[0] <= time_s <= last_s:
            span = f"{segments[0].times[0]} to {segments[-1].times[-1]}"
            raise InputError(f"{time} is outside the ephemeris, which runs from {span}")
        if of_day_s >= DAY_S + self._clock.leaps_s.get(day + 1, 0) and time_s != last_s:
            raise InputError(f"time {time!r} has second 60, but there is no leap second then")
        place = bisect_right(self._starts_s, time_s) - 1
        if time_s > self._times_s[place][-1]:
            span = f"{segments[place].times[-1]} to {segments[place + 1].times[0]}"
            raise InputError(f"{time} is in a break of the ephemeris, which has no orbit from {span}")
        return place
