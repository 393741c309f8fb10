"""Telling a wrong date from an honest gap, by the time tags alone.

A receiver that misses a GPS week rollover, or a clock set to the wrong year, moves its observations far from the
rest. A gap proves nothing. The sign of a wrong date is that one shift puts the two sides back together.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker.arrays import Floats
from tracker.astro.timescales import DAY_S, HOUR_S

ROLLOVER_S = 1024 * 7 * DAY_S
_YEAR_DAYS = 365.2425
_SHORTEST_YEARLY_GAP_S = 30 * DAY_S
_FEWEST_TO_FILL = 10
"""Epochs. Fewer would match some outage or other by chance."""


class Tags(NamedTuple):
    """Observations in the order read."""

    time_s: Floats
    link: NDArray[np.intp]


class Jump(NamedTuple):
    shift_s: float
    """The later side's tags minus the earlier side's, for the same true time."""
    is_sure: bool = True


def find_jump(tags: Tags, is_late: NDArray[np.bool_]) -> Jump | None:
    """What joins the two sides of a gap, if anything does."""
    early, late = (Tags(tags.time_s[side], tags.link[side]) for side in (~is_late, is_late))
    step_s = max(_step_s(early), _step_s(late))
    if shift_s := _rollover(early, late) or _shift_as_read(tags.time_s, is_late, step_s):
        return Jump(shift_s)
    jumps = (_into_silence(early, late, step_s), _into_silence(late, early, step_s))
    return max(filter(None, jumps), key=lambda jump: jump.is_sure, default=None)


def _step_s(tags: Tags) -> float:
    """The usual spacing of a link's observations."""
    order = np.lexsort(tags)
    steps_s = np.diff(tags.time_s[order])[np.diff(tags.link[order]) == 0]
    return float(np.median(steps_s)) if len(steps_s) else 0.0


def _rollover(early: Tags, late: Tags) -> float | None:
    """Nobody resumes work within a day of 1,024 weeks later, so this holds even if all links moved."""
    shortest_s, longest_s = late.time_s.min() - early.time_s.max(), late.time_s.max() - early.time_s.min()
    shift_s = round(float(shortest_s) / ROLLOVER_S) * ROLLOVER_S
    return shift_s if shift_s and shortest_s - DAY_S <= shift_s <= longest_s + DAY_S else None


def _shift_as_read(time_s: Floats, is_late: NDArray[np.bool_], step_s: float) -> float | None:
    """A file written as the data came crosses the gap back and forth, by the same amount each time."""
    moves_s = np.concatenate([np.diff(time_s[is_late]), np.diff(time_s[~is_late])])
    if np.count_nonzero(moves_s < 0) >= np.count_nonzero(moves_s > 0) / 2:
        return None  # the rows do not run forward in time, so their order says nothing
    crossings_s = np.diff(time_s)[is_late[1:] != is_late[:-1]]
    shift_s = float(np.median(np.abs(crossings_s)))
    if len(crossings_s) == 1:  # every honest gap is crossed once, but not backwards by just a year
        years = (each for each in _whole_years_s(shift_s) if abs(each - shift_s) <= 2 * step_s)
        return next(years, None) if crossings_s[0] < 0 else None
    spans_s = float(np.ptp(time_s[is_late])), float(np.ptp(time_s[~is_late]))
    # In an honest file that is written link by link, the crossings differ by about the spans.
    tolerance_s = max(2 * step_s, min(spans_s) / 10)
    spread_s = np.quantile(np.abs(np.abs(crossings_s) - shift_s), 0.8)
    return shift_s if spread_s <= tolerance_s < sum(spans_s) / 8 else None


def _into_silence(block: Tags, rest: Tags, step_s: float) -> Jump | None:
    """The block belongs where its links were silent and others were not."""
    is_own = np.isin(rest.link, block.link)
    if is_own.all():
        return None
    epochs_s, own_s, others_s = map(np.unique, (block.time_s, rest.time_s[is_own], rest.time_s[~is_own]))
    first_s, last_s = float(rest.time_s.min()), float(rest.time_s.max())
    gap_s = max(first_s - epochs_s[-1], epochs_s[0] - last_s)

    def is_witnessed(shift_s: float) -> bool:
        times_s = epochs_s + shift_s
        before, after = (np.searchsorted(others_s, times_s + sign * max(step_s, HOUR_S)) for sign in (-1, 1))
        clashes = np.count_nonzero((own_s >= times_s[0] - step_s / 2) & (own_s <= times_s[-1] + step_s / 2))
        is_inside = (times_s > first_s - step_s / 2) & (times_s < last_s + step_s / 2)
        return bool(np.mean(is_inside & (after > before)) > 0.5 and clashes <= len(epochs_s) / 20)

    if gap_s > _SHORTEST_YEARLY_GAP_S:
        for shift_s in filter(is_witnessed, _whole_years_s((first_s + last_s - epochs_s[0] - epochs_s[-1]) / 2)):
            return Jump(abs(shift_s))
    if gap_s < last_s - first_s or len(epochs_s) < _FEWEST_TO_FILL:
        return None
    # Any other shift counts only if the block fills a silence from end to end.
    edges_s = np.concatenate([[first_s - step_s], own_s, [last_s + step_s]])
    span_s = epochs_s[-1] - epochs_s[0]
    filled = np.abs(np.diff(edges_s) - 2 * step_s - span_s) <= max(2 * step_s, span_s / 100)
    for shift_s in filter(is_witnessed, (edges_s[:-1][filled] + step_s - epochs_s[0]).tolist()):
        # Links that are never heard beside the others may have had a campaign of the same length.
        return Jump(abs(shift_s), is_sure=bool(len(own_s)))
    return None


def _whole_years_s(near_s: float) -> list[float]:
    """The nearest whole number of years, with and without its leap days."""
    years = round(near_s / DAY_S / _YEAR_DAYS)
    days = {365 * years, math.floor(years * _YEAR_DAYS), math.ceil(years * _YEAR_DAYS)}
    return [each * DAY_S for each in sorted(days) if each]
