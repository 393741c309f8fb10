"""Whether a page's data can be taken for the present. The browser adds whether it can reach this process."""

from typing import Literal, NamedTuple

from tracker.astro.timescales import NS, LeapSeconds
from tracker.views import wording
from tracker.views.listening import Listener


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
    shown = [picture.of(name) for name in ([only] if only else picture.names)]
    details, silent = [f"{heartbeat.time[11:19]} UTC"], [each.name for each in shown if each.silence]
    if times := [each.state.time for each in shown if each.state]:
        age_s = (leap_seconds.parse(heartbeat.time) - leap_seconds.parse(max(times))) / NS
        details.append(f"newest state {wording.duration(age_s)} old")
    if behind := [name for name in heartbeat.behind if only in (None, name)]:
        details.append(f"catching up: {wording.some_of(behind)}")
    if not silent:
        return Freshness("live", "Live", ", ".join(details))
    detail = f"No observations of {wording.some_of(silent)}. {', '.join(details)}"
    return Freshness("stale" if len(silent) == len(shown) else "partly-stale", "Feed silent", detail)
