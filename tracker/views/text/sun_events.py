"""Eclipses and Sun outages, as a table and in a few words."""

import csv
import io
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

from tracker.astro.timescales import LeapSeconds
from tracker.studies.sun_events import SunEvent
from tracker.views import wording

_COLUMNS = "start", "end", "duration_s", "satellite", "event", "station", "peak", "sun_covered", "sun_angle_deg"
_NAMES = {"earth_penumbra": "eclipse{s} by the Earth", "moon_penumbra": "eclipse{s} by the Moon"}


def csv_text(by_satellite: Mapping[str, Iterable[SunEvent]], leap_seconds: LeapSeconds) -> str:
    """In order of time. An end that lies beyond the ephemeris is left empty."""

    def time(time_s: float | None) -> str:
        return "" if time_s is None else leap_seconds.format_s(time_s)

    text, found = io.StringIO(), [(name, event) for name, events in by_satellite.items() for event in events]
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for satellite, event in sorted(found, key=lambda each: _start_s(each[1])):
        start, end, peak = map(time, event.when)
        covered = None if event.sun_covered is None else f"{event.sun_covered:.3f}"
        angle = None if event.sun_angle_rad is None else f"{math.degrees(event.sun_angle_rad):.3f}"
        writer.writerow([start, end, _duration_s(event), satellite, event.kind, event.station, peak, covered, angle])
    return text.getvalue()


def summary(events: Iterable[SunEvent], leap_seconds: LeapSeconds) -> list[str]:
    """A line for each body and each station that has any. An umbra counts with its penumbra."""
    groups = defaultdict(list)
    for event in sorted(events, key=_start_s):
        if event.station or event.kind in _NAMES:
            groups[event.kind, event.station].append(event)
    lines = []
    for (kind, station), own in groups.items():
        name = _NAMES.get(kind, "Sun outage{s}").format(s="s" * (len(own) > 1)) + (f" at {station}" if station else "")
        start_s, longest_s = own[0].when.start_s, max(_duration_s(each) or 0 for each in own)
        first = "already under way" if start_s is None else f"from {wording.minute(leap_seconds.format_s(start_s))}"
        longest = f", for {'up to ' * (len(own) > 1)}{wording.duration(longest_s)}" if longest_s else ""
        lines.append(f"{len(own):,} {name}, {'the first ' * (len(own) > 1)}{first}{longest}")
    return lines


def _start_s(event: SunEvent) -> float:
    return -math.inf if event.when.start_s is None else event.when.start_s


def _duration_s(event: SunEvent) -> int | None:
    start_s, end_s, _ = event.when
    return None if start_s is None or end_s is None else round(end_s) - round(start_s)
