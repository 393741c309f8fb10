"""The smooth parts of an ephemeris, each with all its rows."""

import math
import re
from bisect import bisect_left, bisect_right
from datetime import UTC, date, datetime
from itertools import pairwise
from statistics import median_high
from typing import Any

from tracker.errors import InputError
from tracker.messages.ephemeris import Ephemeris, Segment

DAY_S = 86400
_UTC = re.compile(r"(\d{4}-\d\d-\d\d)T([01]\d|2[0-3]):([0-5]\d):([0-5]\d(?:\.\d+)?|(?<=23:59:)60(?:\.\d+)?)Z?")
_CLEARANCE = 0.25
"""In steps. A row that is nearer to a segment's end would magnify the rounding of both."""


class Clock:
    """Counts the seconds that have elapsed within one ephemeris.

    No leap-second table is needed. The rows are evenly spaced in elapsed time, so a leap second shows as one step
    at the end of a month that reads a second short.
    """

    def __init__(self, ephemeris: Ephemeris) -> None:
        labels = [label(time) for time in ephemeris.times]
        self._first_day = labels[0][0]
        steps_s = [(DAY_S * (b[0] - a[0]) + b[1] - a[1], a[0], b[0]) for a, b in pairwise(labels)]
        self.step_s = median_high(step_s for step_s, _, _ in steps_s)
        self.leaps_s = {
            day: round(self.step_s - step_s)
            for step_s, day_before, day in steps_s
            if day != day_before and date.fromordinal(day).day == 1 and math.isclose(abs(self.step_s - step_s), 1)
        }
        """By the day that follows the leap second."""

    def elapsed_s(self, time: str | datetime) -> float:
        day, of_day_s = label(time)
        leaps_s = sum(leap_s for leap_day, leap_s in self.leaps_s.items() if leap_day <= day)
        return DAY_S * (day - self._first_day) + leaps_s + of_day_s


def whole_segments(ephemeris: Ephemeris) -> list[Segment]:
    """At least one. The long ones are filled with the ephemeris's own rows."""
    table = _columns(ephemeris)
    if not ephemeris.segments:
        return [Segment(*table)]
    clock = Clock(ephemeris)
    times_s, clear_s = [clock.elapsed_s(time) for time in ephemeris.times], _CLEARANCE * clock.step_s

    def filled(ends: Segment) -> Segment:
        start_s, stop_s = map(clock.elapsed_s, ends.times)
        inner = slice(bisect_left(times_s, start_s + clear_s), bisect_right(times_s, stop_s - clear_s))
        return Segment(*([own[0], *rows[inner], own[1]] for own, rows in zip(_columns(ends), table, strict=True)))

    return [filled(segment) if len(segment.times) == 2 else segment for segment in ephemeris.segments]


def _columns(table: Ephemeris | Segment) -> list[list[Any]]:
    return [table.times, table.positions_m, table.velocities_m_s, table.positions_itrf_m]


def label(time: str | datetime) -> tuple[int, float]:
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
