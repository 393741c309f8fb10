"""What each link usually delivers, and whether it still does."""

from collections.abc import Mapping

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from tracker.astro.timescales import DAY_S, MINUTE_S, LeapSeconds
from tracker.estimation.batch import Fit
from tracker.measurements.model import SIN_ELEVATION
from tracker.monitoring.alarms import Condition

_FORGET_S = 30 * DAY_S
"""A link that is silent this long has left the network."""
_HORIZON_SAMPLES = 150
_MEMORY_S = 14 * DAY_S
_LEAST_PATIENCE_S = 10 * MINUTE_S


class LinkRecord(Struct, frozen=True):
    """One link's habits."""

    last_s: float
    patience_s: float
    """A longer gap than this is unusual."""
    information_per_s: float
    """The sum of 1/sigma^2 each second, at its recent best."""
    hidden_s: float = -1e18
    """When the satellite was last seen to be below the link's elevation mask, which excuses silence."""

    def is_silent(self, now_s: float) -> bool:
        return now_s - max(self.last_s, self.hidden_s) > self.patience_s


def updated_records(records: Mapping[str, LinkRecord], fit: Fit) -> dict[str, LinkRecord]:
    """By link name, after a fit."""
    samples, now_s = fit.arc.samples, fit.arc.end_s
    result = {}
    for k, link in enumerate(fit.arc.model.links):
        record, rows = records.get(link.name), np.flatnonzero(samples.link == k)
        if len(rows) > 2 and (record is None or samples.time_s[rows[-1]] > record.last_s):
            times_s = samples.time_s[rows]
            gaps_s = np.sort(np.diff(times_s))
            # A daily pause shows twice in a window; one outage is no habit.
            patience_s = max(4 * gaps_s[len(gaps_s) // 2], 1.5 * gaps_s[-2], _LEAST_PATIENCE_S)
            rate = np.sum(fit.linear.sigma[rows[1:]] ** -2.0) / (times_s[-1] - times_s[0])
            usual = record.information_per_s * np.exp((record.last_s - times_s[-1]) / _MEMORY_S) if record else 0.0
            record = LinkRecord(float(times_s[-1]), float(patience_s), float(max(rate, usual)))
        elif record and len(rows):
            record = replace(record, last_s=max(record.last_s, float(samples.time_s[rows[-1]])))
        if record and now_s - record.last_s < _FORGET_S:
            result[link.name] = _excused(record, fit, k) if record.is_silent(now_s) else record
    return result


def _excused(record: LinkRecord, fit: Fit, link: int) -> LinkRecord:
    """An inclined satellite sets every day. A link that was heard until it set is not at fault."""
    arc = fit.arc
    if record.last_s < arc.end_s - DAY_S:
        return record
    times_s = np.linspace(max(record.last_s, arc.start_s), arc.end_s, _HORIZON_SAMPLES)
    states = fit.linear.trajectory.states(times_s)
    modelled = arc.model.network.predict(arc.model.sky, times_s, np.full(len(times_s), link), states)
    hidden_s = times_s[modelled[:, SIN_ELEVATION] < arc.model.min_sin_elevation]
    return (
        replace(record, hidden_s=float(hidden_s[-1]))
        if len(hidden_s) and hidden_s[0] < record.last_s + record.patience_s
        else record
    )


def silent_links(records: Mapping[str, LinkRecord], now_s: float, leap_seconds: LeapSeconds) -> list[Condition]:
    return [
        Condition(
            "silent_link",
            "warning",
            f"{name} has sent nothing since {leap_seconds.format_s(record.last_s)}. Check its stations and their feed.",
            link=name,
        )
        for name, record in sorted(records.items())
        if record.is_silent(now_s)
    ]
