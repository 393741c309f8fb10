"""Whether a page's data can be taken for the present. The browser adds whether it can reach this process."""

from typing import Literal, NamedTuple

from tracker.astro.timescales import HOUR_S, MINUTE_S, NS, LeapSeconds
from tracker.views import wording
from tracker.views.listening import Listener

_OLD_S = 6 * HOUR_S
"""A feed that runs steadily late raises no alarm, and neither do observations that give no state."""
_BEHIND_HEARTBEATS = 30
"""A busy daemon is often behind for as long as a refresh takes."""


class Freshness(NamedTuple):
    style: Literal["live", "partly-stale", "stale"]
    title: str
    detail: str


def freshness(listener: Listener, leap_seconds: LeapSeconds, only: str | None) -> Freshness:
    """Of one satellite, or else of the fleet. A silent feed counts even while its alarm is shelved."""
    picture, heartbeat = listener.picture, listener.picture.heartbeat
    if not (listener.is_live and heartbeat):
        old = f"from {wording.second(heartbeat.time)} UTC" if heartbeat else "the last that was stored"
        if listener.lost:
            silence = wording.duration(listener.silent_s)
            return Freshness("stale", "No daemon", f"No heartbeat for {silence}. What follows is {old}.")
        return Freshness("stale", "Connecting", f"What follows is {old}.")
    shown, now_ns = (
        [picture.of(name) for name in ([only] if only else picture.names)],
        leap_seconds.parse(heartbeat.time),
    )
    ages_s = {each.name: (now_ns - leap_seconds.parse(each.state.time)) / NS for each in shown if each.state}
    newest = f"newest state {wording.duration(min(ages_s.values()))} old" if ages_s else "no state yet"
    detail = f"{heartbeat.time[11:19]} UTC, {newest}"
    if silent := [each.name for each in shown if each.silence]:
        style: Literal["stale", "partly-stale"] = "stale" if len(silent) == len(shown) else "partly-stale"
        return Freshness(style, "Feed silent", f"No observations of {wording.some_of(silent)}. {detail}")
    if behind := [each.name for each in shown if picture.heartbeats_behind.get(each.name, 0) >= _BEHIND_HEARTBEATS]:
        return Freshness("partly-stale", "Behind", f"Still catching up with {wording.some_of(behind)}. {detail}")
    if early := [name for name, age_s in ages_s.items() if age_s < -MINUTE_S]:
        why = f"The state of {wording.some_of(early)} is dated after the daemon's clock."
        return Freshness("partly-stale", "Future data", f"{why} {detail}")
    if aged := [name for name, age_s in ages_s.items() if age_s > _OLD_S]:
        why = f"The state of {wording.some_of(aged)} is over {wording.duration(_OLD_S)} old."
        return Freshness("partly-stale", "Old data", f"{why} {detail}")
    return Freshness("live", "Live", detail)
