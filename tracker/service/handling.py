"""What operators have done about alarms: acknowledging and shelving, as ISA-18.2 uses those words.

Tracking knows nothing of it. Each alarm is marked here on its way out, so a rerun of the track cannot lose the marks.
"""

import math
import shlex
import time
from collections.abc import Callable, Container, Iterator, Mapping
from typing import get_args

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from tracker.astro.timescales import NS, LeapSeconds
from tracker.client.wire import decode_published
from tracker.errors import InputError
from tracker.formats.names import fold
from tracker.messages import (
    NETWORK,
    SERVICE,
    AcknowledgeAlarm,
    Alarm,
    AlarmCommand,
    Severity,
    ShelveAlarm,
    UnacknowledgeAlarm,
    topic_of,
)
from tracker.store.writer import Record

NOTE_NAME = "alarm_handling"
_MOST_LISTED = 20
_RANK = get_args(Severity).index


class Mark(Struct, frozen=True):
    """An acknowledgement or a shelf."""

    time: str
    """When an acknowledgement was made, or when a shelf runs out."""
    severity: Severity
    """The mark does not cover a higher one."""
    note: str | None


class Handling(Struct, frozen=True):
    """Of one topic. The layout is stored by users, so it only ever gains fields that have defaults."""

    acknowledged: Mark | None = None
    shelved: Mark | None = None


_UNHANDLED = Handling()


class AlarmDesk:
    """`latest` is the live map of current products. The owner saves `to_bytes` whenever `handlings` has changed."""

    def __init__(
        self,
        latest: Mapping[tuple[str, str], Record],
        leap_seconds: LeapSeconds,
        saved: bytes | None = None,
        wall_clock: Callable[[], float] = time.time,
    ) -> None:
        self._latest, self.leap_seconds, self._wall_clock = latest, leap_seconds, wall_clock
        self.handlings: Mapping[str, Handling] = _decoded(saved) if saved else {}
        """By topic. It is replaced and never changed, so putting an earlier one back undoes what came since."""
        self.shown: Container[str] = ()
        """Those whose products are current: a satellite that was removed keeps its last ones."""
        self._published: Mapping[str, Handling] | None = None

    def to_bytes(self) -> bytes:
        return msgspec.msgpack.encode(self.handlings)

    def obey(self, command: AlarmCommand) -> tuple[str, bool]:
        """Returns the alarm's topic, and whether anything changed. Raises InputError."""
        alarm = self._named(command)
        old = self.handlings.get(topic := topic_of(alarm), _UNHANDLED)
        if isinstance(command, AcknowledgeAlarm):
            is_repeat = old.acknowledged and command.note in (None, old.acknowledged.note)
            new = old if is_repeat else replace(old, acknowledged=Mark(self._in(0), alarm.severity, command.note))
        elif isinstance(command, ShelveAlarm):
            note = command.note or (old.shelved.note if old.shelved else None)
            new = replace(old, shelved=Mark(self._in(command.duration_s), alarm.severity, note))
        elif isinstance(command, UnacknowledgeAlarm):
            new = replace(old, acknowledged=None)
        else:
            new = replace(old, shelved=None)
        self._set(topic, new)
        return topic, new != old

    def take(self, alarm: Alarm) -> Alarm:
        """An alarm that was raised, changed or cleared, as it is to be published.

        A shelf outlasts a clearing, since it is also the remedy for an alarm that comes and goes.
        """
        if handling := self.handlings.get(topic := topic_of(alarm)):
            acknowledged, shelved = handling.acknowledged, handling.shelved
            if alarm.active and acknowledged and _RANK(alarm.severity) <= _RANK(acknowledged.severity):
                acknowledged = replace(acknowledged, severity=alarm.severity)
            else:
                acknowledged = None
            if alarm.active and shelved and _RANK(alarm.severity) > _RANK(shelved.severity):
                shelved = None
            self._set(topic, Handling(acknowledged, shelved))
        return self._marked(alarm)

    def changes(self) -> list[Alarm]:
        """End the shelves that have run out. Returns the alarms to publish again, since their marks are out of date.

        The first call also makes up for a kill between storing a command and publishing its alarm.
        """
        now_ns, parse = self._now_ns(), self.leap_seconds.parse
        for topic, handling in self.handlings.items():
            if handling.shelved and parse(handling.shelved.time) <= now_ns:
                self._set(topic, replace(handling, shelved=None))
        if self.handlings is self._published:
            return []
        self._published = self.handlings
        return [
            marked
            for alarm in self._alarms()
            if (marked := self._marked(alarm)) != alarm
            # A clearing is said again only if the shelf that it told of was ended early.
            and (alarm.active or (alarm.shelved_until and parse(alarm.shelved_until) > now_ns))
        ]

    def current(self, topic: str) -> Alarm | None:
        record = self._latest.get((topic, ""))
        return decode_published(record.body) if record else None

    def _alarms(self) -> Iterator[Alarm]:
        records = (each for each in self._latest.values() if each.kind == "alarm" and each.satellite in self.shown)
        return (decode_published(record.body) for record in records)

    def _named(self, command: AlarmCommand) -> Alarm:
        """A part of the network's alarm stands for the whole."""
        alarm = self.current("/".join(filter(None, ("alarm", command.satellite, command.name, command.about))) + "/")
        if not (alarm and alarm.active and alarm.satellite in self.shown):
            alarm = self._sought(command)
        whole = self.current(alarm.part_of) if alarm.part_of and topic_of(alarm) not in self.handlings else None
        return whole if whole and whole.active else alarm

    def _sought(self, command: AlarmCommand) -> Alarm:
        """The one alarm that the command can mean, though it does not spell out a topic."""
        alarms = list(self._alarms())
        # A shelf can be changed while it lasts, even if its alarm has cleared.
        is_of_shelf = not isinstance(command, AcknowledgeAlarm | UnacknowledgeAlarm)
        found = [
            each
            for each in alarms
            if _fits(each, command) and (each.active or (is_of_shelf and topic_of(each) in self.handlings))
        ]
        found = [each for each in found if each.active] or found
        if len(found) > 1:
            raise InputError(f"say which of these is meant: {_listed(found, command.satellite)}")
        if not found:
            words = _in_words(command.satellite, command.name, command.about)
            active = _listed([each for each in alarms if each.active], command.satellite)
            raise InputError(f"{words[:200]} is not an active alarm; the active ones are: {active or 'none'}")
        return found[0]

    def _marked(self, alarm: Alarm) -> Alarm:
        whole = self.handlings.get(alarm.part_of, _UNHANDLED) if alarm.part_of and alarm.active else _UNHANDLED
        own = self.handlings.get(topic_of(alarm), _UNHANDLED)
        acknowledged, shelved = own.acknowledged or whole.acknowledged, own.shelved or whole.shelved
        return replace(
            alarm,
            acknowledged_at=acknowledged.time if acknowledged else None,
            shelved_until=shelved.time if shelved else None,
            note=next((mark.note for mark in (shelved, acknowledged) if mark and mark.note), None),
        )

    def _set(self, topic: str, handling: Handling) -> None:
        if handling != self.handlings.get(topic, _UNHANDLED):
            changed = {**self.handlings, topic: handling}
            self.handlings = {key: each for key, each in changed.items() if each != _UNHANDLED}

    def _now_ns(self) -> int:
        return self.leap_seconds.from_unix(self._wall_clock())

    def _in(self, span_s: float) -> str:
        """The wall clock's time after that long, in whole seconds."""
        return self.leap_seconds.format((self._now_ns() // NS + math.ceil(span_s)) * NS)


def _decoded(saved: bytes) -> dict[str, Handling]:
    try:
        return msgspec.msgpack.decode(saved, type=dict[str, Handling])
    except msgspec.DecodeError as error:
        raise InputError(f"the stored acknowledgements are damaged ({error}); restore a backup") from None


def _about(alarm: Alarm) -> str | None:
    return alarm.station or alarm.link or alarm.subject


def _fits(alarm: Alarm, command: AlarmCommand) -> bool:
    """The views list the daemon's alarms about a satellite under that satellite, so it can name them too."""
    owners = alarm.satellite, *([alarm.subject] if alarm.satellite == SERVICE and alarm.subject else [])
    if alarm.name != command.name or fold(command.satellite) not in map(fold, owners):
        return False
    return command.about is None or fold(command.about) == fold(_about(alarm) or "")


def _in_words(satellite: str, name: str, about: str | None) -> str:
    """As they are typed on a command line."""
    return shlex.join(filter(None, (satellite, name, about)))


def _listed(alarms: list[Alarm], first: str) -> str:
    """One satellite's lead, and then the daemon's and the network's."""
    order = sorted(
        alarms, key=lambda each: (each.satellite != first, each.satellite not in (SERVICE, NETWORK), topic_of(each))
    )
    names = [_in_words(each.satellite, each.name, _about(each)) for each in order[:_MOST_LISTED]]
    return ", ".join(names) + (f" and {len(order) - len(names)} more" if len(order) > len(names) else "")
