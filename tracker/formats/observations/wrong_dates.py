"""Finding the observations in files whose dates are wrong, and saying which they are."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from tracker.astro.sky import Sky
from tracker.astro.timescales import DAY_S, seconds
from tracker.config.root import Config
from tracker.formats.observations.date_jumps import ROLLOVER_S, Jump, Tags, find_jump
from tracker.formats.observations.rough_geometry import RoughGeometry
from tracker.formats.reading import MergedReading
from tracker.measurements.observation import Link, Observation
from tracker.messages import Retract

_SHORTEST_GAP_S = 2 * DAY_S
"""Anything shorter could be a station's delay in sending."""
_MOST_GAPS = 32
"""For each satellite. This bounds the cost for a file of many campaigns."""


class WrongDates(NamedTuple):
    observations: list[Observation]
    is_sure: bool
    message: str


def wrong_dates(reading: MergedReading, config: Config, sky: Sky) -> list[WrongDates]:
    """Each group of observations that a wrong date has parted from the rest of their satellite's."""
    standing = set(reading.observations) if reading.retracted else None
    by_satellite: dict[str, list[Observation]] = defaultdict(list)
    for each in reading.sequence:
        if not isinstance(each, Retract) and (standing is None or each in standing):
            by_satellite[each.satellite].append(each)
    return [found for observations in by_satellite.values() for found in _search(observations, config, sky)]


def _search(as_read: list[Observation], config: Config, sky: Sky) -> Iterator[WrongDates]:
    """Parts the observations at their longest gap, and then each side that stands."""
    parts = [as_read]
    for _ in range(_MOST_GAPS):
        if not parts:
            return
        part = parts.pop(0)
        time_s = np.array([seconds(each.time_ns) for each in part])
        gaps_s = np.diff(in_order_s := np.sort(time_s))
        if not len(gaps_s) or gaps_s.max() < _SHORTEST_GAP_S:
            continue
        is_late = time_s > in_order_s[gaps_s.argmax()]
        early, late = list(compress(part, ~is_late)), list(compress(part, is_late))
        numbers: dict[Link, int] = {}
        links = np.array([numbers.setdefault(each.link, len(numbers)) for each in part])
        if (jump := find_jump(Tags(time_s, links), is_late)) is None:
            parts += early, late
            continue
        blames_late = _blames_late(early, late, jump, config, sky, first_is_early=not is_late[0])
        wrong, rest = (late, early) if blames_late else (early, late)
        yield WrongDates(wrong, jump.is_sure, _describe(wrong, rest, jump, sky))
        parts.append(rest)


def _blames_late(
    early: list[Observation], late: list[Observation], jump: Jump, config: Config, sky: Sky, *, first_is_early: bool
) -> bool:
    """Which side has the wrong date. The first of these signs that tells the two apart decides."""
    early_links, late_links = ({each.link for each in side} for side in (early, late))
    if early_links < late_links or late_links < early_links:
        return late_links < early_links
    early_s, late_s = (seconds(side[0].time_ns) for side in (early, late))
    # A bare longitude has no time of its own, and is placed at 0. Calibrators and clocks have no first guess.
    name = early[0].satellite
    if name in config.satellites and (guess_s := float(RoughGeometry(config, sky).orbit(name)[0][0])):
        off_early_s, off_late_s = (min(abs(seconds(each.time_ns) - guess_s) for each in side) for side in (early, late))
        if min(off_early_s, off_late_s) < max(off_early_s, off_late_s) / 10:
            return off_early_s < off_late_s
    if _rollovers(jump):  # a missed rollover puts tags back, unless the other side is years into the future
        known_until_s = sky.orientation.trusted_span_s()[1]
        return late_s - known_until_s > (late_s - early_s) / 4
    early_odds, late_odds = _as_one_fault(early_links, late_links), _as_one_fault(late_links, early_links)
    if early_odds != late_odds:
        return late_odds > early_odds
    if min(len(early), len(late)) < max(len(early), len(late)) / 20:
        return len(late) < len(early)
    return first_is_early


def _as_one_fault(links: set[Link], others: set[Link]) -> tuple[int, int]:
    """Higher if one clock could have moved these links and left the others; then, if they are fewer."""
    shared = set.intersection(*(set(link.stations) for link in links))
    is_whole = len(links) == 1 or any(all(link.stations[0] != station for link in others) for station in shared)
    return bool(shared) + is_whole, -len(links)


def _rollovers(jump: Jump) -> int:
    count = round(jump.shift_s / ROLLOVER_S)
    return count if abs(jump.shift_s - count * ROLLOVER_S) < DAY_S else 0


def _describe(wrong: Sequence[Observation], rest: Sequence[Observation], jump: Jump, sky: Sky) -> str:
    def dates(observations: Sequence[Observation]) -> str:
        times_ns = [each.time_ns for each in observations]
        return " to ".join(f"{sky.leap_seconds.format(pick(times_ns))[:19]}Z" for pick in (min, max))

    links = ", ".join(sorted({each.link.name for each in wrong}))
    way = "ahead" if wrong[0].time_ns > rest[0].time_ns else "behind"
    shift = f"{jump.shift_s / DAY_S:,.0f} days {way}"
    if count := _rollovers(jump):
        shift = f"{1024 * count:,} weeks {way}, as after a GPS week rollover"
    return (
        f"{wrong[0].satellite} {links}: {len(wrong):,} observation(s) are dated {dates(wrong)}, and the rest "
        f"{dates(rest)}. Their tags {'look' if jump.is_sure else 'may be'} {shift}"
    )
