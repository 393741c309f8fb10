"""What each link usually delivers, and whether it still does.

A link is silent once its gap is unusual both by the clock and in network time, which stands still while no link is
heard, and is not a pause that it makes at that time of the day or week.
"""

import math
from collections.abc import Mapping

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from tracker.arrays import Floats
from tracker.astro.timescales import DAY_S, HOUR_S, MINUTE_S, LeapSeconds
from tracker.estimation.batch import Fit
from tracker.estimation.samples import Samples
from tracker.measurements.darkness import light_allows
from tracker.measurements.model import SIN_ELEVATION
from tracker.measurements.observation import Link
from tracker.monitoring.alarms import Condition

_FORGET_S = 30 * DAY_S
"""A link that is silent this long has left the network."""
_HORIZON_SAMPLES = 150
_MEMORY_S = 14 * DAY_S
_LEAST_PATIENCE_S = 10 * MINUTE_S
_LONGEST_SESSION_S = 3 * HOUR_S
"""A new link that stops sooner than this may have ended a session, and be back within a day."""
_WEEK_S = 7 * DAY_S
_MOST_PAUSES = 16

Pause = tuple[float, float]
"""The times of the observations before and after it."""


class LinkRecord(Struct, frozen=True):
    """One link's habits."""

    last_s: float
    patience_s: float
    """A longer gap than this is unusual."""
    information_per_s: float
    """The sum of 1/sigma^2 each second, at its recent best."""
    hidden_s: float = -1e18
    """When the satellite was last seen to be below the link's elevation mask, which excuses silence."""
    pauses: tuple[Pause, ...] = ()
    """The latest gaps of over four usual intervals. They outlast the window, which is too short to show a weekend."""
    learning_s: float = 0.0
    """How much longer it must be heard before its habits count as known."""
    back_by_s: float = -1e18
    """The end of the pause that it may be making by habit."""
    network_patience_s: float = 0.0
    missed_s: float = 0.0
    """The network time from `last_s` to `counted_s`."""
    counted_s: float = -1e18

    def is_silent(self, now_s: float) -> bool:
        overdue = now_s - max(self.last_s, self.hidden_s) > self.patience_s
        return overdue and now_s > self.back_by_s and self.missed_s >= self.network_patience_s


class _NetworkClock:
    """Each epoch shows that the network was at work for one usual interval of the links heard in it, and no longer."""

    def __init__(self, samples: Samples) -> None:
        self._times_s, epoch = np.unique(samples.time_s, return_inverse=True)
        intervals_s = np.zeros(len(self._times_s))
        for link in np.unique(samples.link):
            if len(epochs := epoch[samples.link == link]) > 1:
                intervals_s[epochs] = np.maximum(intervals_s[epochs], np.median(np.diff(self._times_s[epochs])))
        self._elapsed_s = np.cumsum(np.minimum(np.diff(self._times_s, prepend=self._times_s[:1]), intervals_s))

    def gaps_s(self, times_s: Floats) -> Floats:
        return np.asarray(np.diff(np.interp(times_s, self._times_s, self._elapsed_s)))


def updated_records(records: Mapping[str, LinkRecord], fit: Fit) -> dict[str, LinkRecord]:
    """By link name, after a fit."""
    samples, now_s = fit.arc.samples, fit.arc.end_s
    clock, result = _NetworkClock(samples), {}
    for k, link in enumerate(fit.arc.model.links):
        record, rows = records.get(link.name), np.flatnonzero(samples.link == k)
        if len(rows) and (record is None or samples.time_s[rows[-1]] > record.last_s):
            record = _heard(record, samples.time_s[rows], fit.linear.sigma[rows], clock)
        if record and now_s - record.last_s < _FORGET_S:
            [more_s] = clock.gaps_s(np.array([max(record.last_s, record.counted_s), now_s])).tolist()
            record = replace(record, missed_s=record.missed_s + more_s, counted_s=now_s)
            result[link.name] = _excused(record, fit, k) if record.is_silent(now_s) else record
    return result


def _heard(old: LinkRecord | None, times_s: Floats, sigma: Floats, clock: _NetworkClock) -> LinkRecord | None:
    """The record of a link that has new observations, from all that it has in the window."""
    last_s, gaps_s = float(times_s[-1]), np.diff(times_s)
    if old is None and len(times_s) < 3 and last_s - times_s[0] < DAY_S / 2:
        return None
    record = old or LinkRecord(float(times_s[0]), 0.0, 0.0, learning_s=_LONGEST_SESSION_S)
    since_s = np.append(record.last_s, times_s) if record.last_s < times_s[0] else times_s
    # One or two observations after a pause say nothing of the interval.
    measurable = old is None or len(times_s) > 2
    usual_s = _four_intervals_s(gaps_s) if measurable else record.patience_s
    starts_s, ends_s = since_s[:-1], since_s[1:]
    paused = ends_s - starts_s > usual_s
    # Pauses within the window are found anew, since late observations may have filled them.
    pauses = [pause for pause in record.pauses if last_s - _WEEK_S - DAY_S < pause[0] < since_s[0]]
    pauses += zip(starts_s[paused].tolist(), ends_s[paused].tolist(), strict=True)
    if measurable:
        earlier_s = [
            end_s - start_s for start_s, end_s in pauses if start_s < times_s[0] and end_s > last_s - 2 * DAY_S
        ]
        # A rate from within a first session is not one that the link keeps up.
        best = 0.0 if record.learning_s else record.information_per_s * np.exp((record.last_s - last_s) / _MEMORY_S)
        record = replace(
            record,
            patience_s=max(usual_s, _repeated_pause_s(np.append(gaps_s, earlier_s))),
            network_patience_s=max(_four_intervals_s(busy_s := clock.gaps_s(times_s)), _repeated_pause_s(busy_s)),
            information_per_s=float(max(np.sum(sigma[1:] ** -2.0) / (last_s - times_s[0]), best)),
        )
    heard_s = float(np.sum((ends_s - starts_s)[~paused & (ends_s > record.last_s)]))
    learning_s = 0.0 if len(pauses) > 1 else max(record.learning_s - heard_s, 0.0)
    return replace(
        record,
        last_s=last_s,
        pauses=(*(each for each in pauses[:-_MOST_PAUSES] if each[1] - each[0] > DAY_S), *pauses[-_MOST_PAUSES:]),
        learning_s=learning_s,
        back_by_s=last_s + usual_s + (DAY_S if learning_s else _scheduled_pause_s(pauses, last_s, usual_s)),
        missed_s=0.0,
        counted_s=last_s,
    )


def _four_intervals_s(gaps_s: Floats) -> float:
    return max(4 * float(np.sort(gaps_s)[len(gaps_s) // 2]), _LEAST_PATIENCE_S)


def _repeated_pause_s(gaps_s: Floats) -> float:
    """Half as much again as the second longest gap: a regular pause shows twice, and one outage is no habit."""
    return 1.5 * float(np.sort(gaps_s)[-2]) if len(gaps_s) > 1 else 0.0


def _scheduled_pause_s(pauses: list[Pause], from_s: float, usual_s: float) -> float:
    """What is left of the longest pause that began at this time of day; of the week, if it lasted over a day."""
    left_s = [0.0]
    for start_s, end_s in pauses:
        length_s = end_s - start_s
        period_s = DAY_S if length_s < DAY_S else _WEEK_S
        late_s = math.remainder(from_s - start_s, period_s)
        slack_s = length_s / 8  # working hours are not kept to the minute
        if from_s - start_s > period_s / 2 and abs(late_s) <= max(usual_s, slack_s):
            left_s.append(length_s - late_s + slack_s)
    return max(left_s)


def _excused(record: LinkRecord, fit: Fit, link: int) -> LinkRecord:
    """An inclined satellite sets every day, and a telescope stops at dawn. A link heard until then is not at fault."""
    arc = fit.arc
    if record.last_s < arc.end_s - DAY_S:
        return record
    times_s = np.linspace(max(record.last_s, arc.start_s), arc.end_s, _HORIZON_SAMPLES)
    states = fit.linear.trajectory.states(times_s)
    view = arc.model.sky, times_s, np.full(len(times_s), link), states
    below = arc.model.network.predict(*view)[:, SIN_ELEVATION] < arc.model.min_sin_elevation
    hidden_s = times_s[below | ~light_allows(arc.model.network, *view)]
    return (
        replace(record, hidden_s=float(hidden_s[-1]))
        if len(hidden_s) and hidden_s[0] < record.last_s + record.patience_s
        else record
    )


def silent_links(
    records: Mapping[str, LinkRecord],
    now_s: float,
    leap_seconds: LeapSeconds,
    heard_s: Mapping[str, float],
) -> list[Condition]:
    """One condition for each station whose links fell silent together, and one for each other silent link.

    `heard_s` has the times of observations that came and may have been held back.
    """
    last_s = {name: max(record.last_s, heard_s.get(name, record.last_s)) for name, record in records.items()}
    records = {name: replace(record, last_s=last_s[name]) for name, record in records.items()}
    silent = {name: record for name, record in sorted(records.items()) if record.is_silent(now_s)}
    live = {name: record for name, record in records.items() if name not in silent}
    conditions = []
    while silent:
        stations = sorted({station for name in silent for station in Link.parse(name).stations})
        lost = {station: _lost_with(station, silent, live) for station in stations}
        station = max(stations, key=lambda station: len(lost[station]))
        if len(names := lost[station]) < 2:
            break
        since = leap_seconds.format_s(max(silent.pop(name).last_s for name in names))
        message = f"{', '.join(names)} have sent nothing since {since}. All use {station}: check it and its feed."
        conditions.append(Condition("silent_link", "warning", message, station=station))
    for name, record in silent.items():
        since = leap_seconds.format_s(record.last_s)
        message = f"{name} has sent nothing since {since}. Check its stations and their feed."
        conditions.append(Condition("silent_link", "warning", message, link=name))
    return conditions


def _lost_with(station: str, silent: Mapping[str, LinkRecord], live: Mapping[str, LinkRecord]) -> list[str]:
    """The station's links that stopped together, unless another link of the same type shows that it still works."""
    own = {name: record for name, record in silent.items() if station in Link.parse(name).stations}
    stopped_s = max(record.last_s for record in own.values())
    names = [name for name, record in own.items() if stopped_s - record.last_s <= record.patience_s]
    types = {Link.parse(name).type for name in names}
    works = any(
        station in Link.parse(name).stations
        and Link.parse(name).type in types
        and record.last_s > stopped_s + _LEAST_PATIENCE_S / 2
        for name, record in live.items()
    )
    return [] if works else names
