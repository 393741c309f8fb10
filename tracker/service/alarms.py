"""Alarms about the daemon itself."""

import math
import threading
import time
from collections.abc import Iterable

from msgspec.structs import replace

from tracker.client.wire import decode_published
from tracker.formats.text import one_line
from tracker.messages import SERVICE, Alarm, Severity
from tracker.store.writer import Record

_SEVERITIES: dict[str, Severity] = {
    "store_failed": "critical",
    "stale_input": "critical",
    "overloaded": "warning",
    "conflicting_observations": "warning",
    "checkpoint_unreadable": "warning",
    "config_rejected": "warning",
    "tables_rejected": "warning",
    "neighbour_rejected": "warning",
    "upstream_down": "warning",
    "plugin_failed": "warning",
    "plugin_slow": "warning",
    "ionosphere": "warning",
}
_GRACE_S = 2.0
"""After a restart, how long an alarm that was active has to be confirmed."""
_LONGER_GRACE_S = {
    "overloaded": 30.0,
    "plugin_failed": 30.0,
    "plugin_slow": 30.0,
    "conflicting_observations": 600.0,
    "checkpoint_unreadable": 3600.0,
    "ionosphere": 6 * 3600.0,
}
"""These take longer to show again. If they cleared meanwhile, they would page anew and lose their acknowledgement."""

Key = tuple[str, str | None]


class ServiceAlarms:
    """Any thread reports faults here. An alarm lasts until it is resolved or its hold runs out, so none flaps."""

    def __init__(self, published: Iterable[Record] = ()) -> None:
        alarms = (decode_published(record.body) for record in published if record.satellite == SERVICE)
        self._active: dict[Key, Alarm] = {(each.name, each.subject): each for each in alarms if each.active}
        self._faults = {
            key: (alarm.message, time.monotonic() + _LONGER_GRACE_S.get(alarm.name, _GRACE_S))
            for key, alarm in self._active.items()
        }
        self._lock = threading.Lock()

    def report(self, name: str, message: str, *, subject: str | None = None, hold_s: float = math.inf) -> None:
        with self._lock:
            self._faults[name, subject] = one_line(message, 600), time.monotonic() + hold_s

    def resolve(self, name: str, subject: str | None = None) -> None:
        with self._lock:
            self._faults.pop((name, subject), None)

    def is_reported(self, name: str, subject: str | None = None) -> bool:
        with self._lock:
            return (name, subject) in self._faults

    def changes(self, now_text: str) -> list[Alarm]:
        """The alarms to raise or clear since the last call."""
        with self._lock:
            now = time.monotonic()
            self._faults = {key: fault for key, fault in self._faults.items() if fault[1] > now}
            messages = {key: message for key, (message, _) in self._faults.items()}
        alarms = [
            replace(self._active.pop(key), time=now_text, active=False, message="The condition has ended.")
            for key in list(self._active)
            if key not in messages
        ]
        for (name, subject), message in messages.items():
            last = self._active.get((name, subject))
            # A file that is refused for a new reason is news. Other faults would repeat themselves without end.
            if last is None or (name.endswith("_rejected") and last.message != message):
                alarm = self._active[name, subject] = Alarm(
                    satellite=SERVICE,
                    time=now_text,
                    name=name,
                    active=True,
                    severity=_SEVERITIES[name],
                    message=message,
                    subject=subject,
                )
                alarms.append(alarm)
        return alarms
