"""An ephemeris at any time within it, in plain Python."""

import math
import re
from bisect import bisect_left
from datetime import UTC, date, datetime
from itertools import pairwise
from statistics import median_high

from tracker.errors import InputError
from tracker.messages import Ephemeris, Matrix, Vector

_POINTS = 8
_DAY_S = 86400
_UTC = re.compile(r"(\d{4}-\d\d-\d\d)T([01]\d|2[0-3]):([0-5]\d):([0-5]\d(?:\.\d+)?|(?<=23:59:)60(?:\.\d+)?)Z?")


class Interpolator:
    """Lagrange's polynomial through the eight nearest rows. A time is ISO 8601 UTC text or an aware datetime.

    No leap-second table is needed. The rows are evenly spaced in elapsed time, so a leap second shows as one step
    at the end of a month that reads a second short.
    """

    def __init__(self, ephemeris: Ephemeris) -> None:
        self._ephemeris = ephemeris
        labels = [_label(time) for time in ephemeris.times]
        self._first_day = labels[0][0]
        steps_s = [(_DAY_S * (b[0] - a[0]) + b[1] - a[1], a[0], b[0]) for a, b in pairwise(labels)]
        usual_s = median_high(step_s for step_s, _, _ in steps_s)
        self._leaps_s = {
            day: round(usual_s - step_s)
            for step_s, day_before, day in steps_s
            if day != day_before and date.fromordinal(day).day == 1 and math.isclose(abs(usual_s - step_s), 1)
        }
        """By the day that follows the leap second."""
        self._times_s = [self._elapsed_s(*label) for label in labels]

    def position_m(self, time: str | datetime) -> Vector:
        """In GCRF. Raises InputError outside the ephemeris."""
        return self._at(time, self._ephemeris.positions_m)

    def velocity_m_s(self, time: str | datetime) -> Vector:
        """In GCRF."""
        return self._at(time, self._ephemeris.velocities_m_s)

    def position_itrf_m(self, time: str | datetime) -> Vector:
        return self._at(time, self._ephemeris.positions_itrf_m)

    def _elapsed_s(self, day: int, of_day_s: float) -> float:
        leaps_s = sum(leap_s for leap_day, leap_s in self._leaps_s.items() if leap_day <= day)
        return _DAY_S * (day - self._first_day) + leaps_s + of_day_s

    def _at(self, time: str | datetime, rows: Matrix) -> Vector:
        day, of_day_s = _label(time)
        time_s, times = self._elapsed_s(day, of_day_s), self._ephemeris.times
        if not self._times_s[0] <= time_s <= self._times_s[-1]:
            raise InputError(f"{time} is outside the ephemeris, which runs from {times[0]} to {times[-1]}")
        if of_day_s >= _DAY_S + self._leaps_s.get(day + 1, 0) and time_s != self._times_s[-1]:
            raise InputError(f"time {time!r} has second 60, but there is no leap second then")
        first = max(min(bisect_left(self._times_s, time_s) - _POINTS // 2, len(rows) - _POINTS), 0)
        nodes_s = self._times_s[first : first + _POINTS]
        weights = [math.prod((time_s - b) / (a - b) for b in nodes_s if b != a) for a in nodes_s]
        x, y, z = (sum(weight * rows[row][axis] for row, weight in enumerate(weights, first)) for axis in range(3))
        return x, y, z


def _label(time: str | datetime) -> tuple[int, float]:
    """The day's ordinal, and the seconds since its midnight."""
    if isinstance(time, datetime):
        if time.tzinfo is None:
            raise InputError("the datetime needs a time zone, such as datetime.UTC")
        time = time.astimezone(UTC).replace(tzinfo=None).isoformat()
    if not (match := _UTC.fullmatch(time)):
        raise InputError(f"time {time[:48]!r} is not UTC in ISO 8601, such as 2024-06-16T00:00:00Z")
    try:
        day = date.fromisoformat(match[1]).toordinal()
    except ValueError:
        raise InputError(f"date {match[1]} does not exist") from None
    return day, 3600 * int(match[2]) + 60 * int(match[3]) + float(match[4])
