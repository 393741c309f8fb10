"""Answering a sender that waits for the products of what it sent."""

from collections.abc import Mapping, Sequence

from tracker.astro.timescales import LeapSeconds
from tracker.client.wire import decode_published
from tracker.messages import Alarm, Progress
from tracker.store.writer import Record

_LEFT_OUT = ("time_leap", "late_data", "batch_failed")
"""The alarms which say that observations were stored, and yet are not in the ephemeris."""


class Settled:
    """For each satellite, the last delivery that is known to be in its products on disk."""

    def __init__(self, latest: Mapping[tuple[str, str], Record]) -> None:
        self._latest = latest
        self._saved: dict[str, int] = {}
        self._unsaved: dict[str, int] = {}

    def add(self, deliveries: Mapping[str, int]) -> None:
        """As of the products that have been entered so far."""
        for name, delivery in deliveries.items():
            self._unsaved[name] = max(delivery, self._unsaved.get(name, -1), self._saved.get(name, -1))

    def confirm(self) -> None:
        """All products that were entered are now saved."""
        self._saved |= self._unsaved
        self._unsaved.clear()

    def progress(self, satellites: Sequence[str], delivery: int, leap_seconds: LeapSeconds) -> Progress:
        if behind := [name for name in satellites if self._saved.get(name, -1) < delivery]:
            return Progress(delivery, behind)
        ephemerides = filter(None, (self._latest.get((f"ephemeris/{name}/", "")) for name in satellites))
        times = {each.satellite: leap_seconds.format(leap_seconds.from_label(each.time)) for each in ephemerides}
        records = (self._latest.get((f"alarm/{name}/{alarm}/", "")) for name in satellites for alarm in _LEFT_OUT)
        alarms: list[Alarm] = [decode_published(record.body) for record in records if record]
        return Progress(delivery, [], times, [alarm for alarm in alarms if alarm.active])
