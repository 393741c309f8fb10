"""Deciding what to do with requests, and storing it. No socket is involved."""

from bisect import insort
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import msgspec

from tracker.client.wire import Refusal
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.formats.text import one_line
from tracker.measurements.observation import Observation
from tracker.measurements.retraction import Retraction
from tracker.messages import Acknowledgement, AlarmCommand, BurnCommand, CancelBurn, Rejection
from tracker.service.handling import NOTE_NAME, AlarmDesk
from tracker.service.ingest.requests import MAX_ITEMS, Request, read_request
from tracker.store.writer import Numbers, Store, WriteError
from tracker.tracking.inbox.intake import Intake


class Ask(NamedTuple):
    """A `catch_up`, and the reply that is to have its progress."""

    reply: Acknowledgement
    satellites: list[str]
    delivery: int


@dataclass
class Admission:
    """What came of a group of requests: a reply to each, and what is new on disk."""

    replies: list[Acknowledgement | Refusal] = field(default_factory=list)
    observations: list[Observation] = field(default_factory=list)
    commands: list[BurnCommand] = field(default_factory=list)
    retractions: list[tuple[Retraction, int]] = field(default_factory=list)
    """Each with its delivery, and starting at the first observation that it took back."""
    delivery: int = 0
    """The number of the last."""
    handled: list[tuple[Acknowledgement, str]] = field(default_factory=list)
    """The topics of the alarms that commands named, each with the reply that is to have the alarm."""
    misnamed_alarms: int = 0
    asks: list[Ask] = field(default_factory=list)
    conflicts: list[str] = field(default_factory=list)
    write_error: str | None = None

    @property
    def has_news(self) -> bool:
        return bool(self.observations or self.commands or self.retractions)

    @cached_property
    def satellites(self) -> set[str]:
        """Those that the news is of, calibrators and the network included."""
        retracted = (retraction for retraction, _ in self.retractions)
        return {each.satellite for items in (self.observations, self.commands, retracted) for each in items}


class Ingest:
    """Stores groups of requests, each group with one flush to disk."""

    def __init__(self, config: Config, store: Store, to_correct: bool = False, desk: AlarmDesk | None = None) -> None:
        self._desk = desk or AlarmDesk({}, store.leap_seconds)
        self._config, self._store, self._to_correct = config, store, to_correct
        self._intake = Intake(config, store.leap_seconds)

    def admit(self, payloads: Sequence[Sequence[bytes]]) -> Admission:
        """Each payload is the frames of one request, without its envelope."""
        requests = [self._read(frames) for frames in payloads]
        admission, handlings = Admission(), self._desk.handlings
        try:
            with self._store.transaction():
                admission.delivery = self._store.last_delivery()
                for each in requests:
                    admission.replies.append(each if isinstance(each, Refusal) else self._keep(each, admission))
                if any(isinstance(reply, Acknowledgement) and reply.accepted for reply in admission.replies):
                    self._store.set_last_delivery(admission.delivery)
                if self._desk.handlings is not handlings:
                    self._store.set_note(NOTE_NAME, self._desk.to_bytes())
                for request, reply in zip(requests, admission.replies, strict=True):
                    if isinstance(request, Request) and isinstance(reply, Acknowledgement):
                        self._ask(request, reply, admission)
        except WriteError as error:
            self._desk.handlings = handlings
            refusal = Refusal(f"nothing was stored: {error}", retry=True)
            return Admission(
                [each if isinstance(each, Refusal) else refusal for each in requests], write_error=str(error)
            )
        return admission

    def _read(self, frames: Sequence[bytes]) -> Request | Refusal:
        if len(frames) != 1:
            return Refusal(f"a request is one frame, not {len(frames)}")
        try:
            return read_request(frames[0], self._intake)
        except InputError as error:
            return Refusal(str(error))

    def _keep(self, request: Request, admission: Admission) -> Acknowledgement:
        reply = Acknowledgement(0, 0, request.rejected)
        # A retraction covers the items before it, and not the corrections after it.
        for after, index in pairwise([-1, *request.retractions, MAX_ITEMS]):
            places = range(after + 1, index) if index < MAX_ITEMS else (k for k in request.observations if k > after)
            part = {place: request.observations[place] for place in places if place in request.observations}
            self._keep_observations(part, reply, admission)
            if retraction := request.retractions.get(index):
                self._keep_retraction(retraction, reply, admission)
        for index, command in request.commands.items():
            self._keep_command(index, command, reply, admission)
        for index, alarm_command in request.alarm_commands.items():
            self._keep_alarm_command(index, alarm_command, reply, admission)
        reply.rejected.sort(key=attrgetter("index"))
        return reply

    def _keep_observations(self, sent: dict[int, Observation], reply: Acknowledgement, admission: Admission) -> None:
        admission.delivery += 1
        observations = [Observation(*each[:-1], admission.delivery) for each in sent.values()]
        known = self._store.add_observations(observations, self._to_correct)
        for place, (index, observation) in enumerate(zip(sent, observations, strict=True)):
            if place not in known:
                reply.accepted += 1
                admission.observations.append(observation)
            elif held := known[place]:
                reply.rejected.append(Rejection(index, self._conflict(observation, held)))
                admission.conflicts.append(reply.rejected[-1].reason)
            else:
                reply.duplicates += 1

    def _keep_retraction(self, retraction: Retraction, reply: Acknowledgement, admission: Admission) -> None:
        admission.delivery += 1
        count, earlier, first_ns = self._store.retract(retraction, admission.delivery)
        reply.retracted = (reply.retracted or 0) + count
        if earlier and not count:
            reply.duplicates += 1
        else:
            reply.accepted += 1
        if first_ns is not None:
            admission.retractions.append((retraction._replace(start_ns=first_ns), admission.delivery))

    def _keep_command(self, index: int, command: BurnCommand, reply: Acknowledgement, admission: Admission) -> None:
        last = self._store.command(command.satellite, command.id)
        configured = any(burn.id == command.id for burn in self._config.satellites[command.satellite].burns)
        if last == msgspec.json.encode(command):
            reply.duplicates += 1
        elif isinstance(command, CancelBurn) and last is None and not configured:
            reply.rejected.append(Rejection(index, f"no burn {command.id!r} is planned for {command.satellite}"))
        else:
            self._store.set_command(command)
            reply.accepted += 1
            admission.commands.append(command)

    def _keep_alarm_command(
        self, index: int, command: AlarmCommand, reply: Acknowledgement, admission: Admission
    ) -> None:
        try:
            topic, is_new = self._desk.obey(command)
        except InputError as error:
            reply.rejected.append(Rejection(index, one_line(error, 3000)))
            admission.misnamed_alarms += 1
            return
        reply.accepted, reply.duplicates = reply.accepted + is_new, reply.duplicates + (not is_new)
        admission.handled.append((reply, topic))

    def _ask(self, request: Request, reply: Acknowledgement, admission: Admission) -> None:
        """It stores nothing, so it does not count as accepted."""
        for index, command in request.catch_ups.items():
            last = self._store.last_delivery()
            if 0 <= (delivery := last if command.delivery is None else command.delivery) <= last:
                admission.asks.append(Ask(reply, command.satellites, delivery))
            else:
                insort(
                    reply.rejected, Rejection(index, f"the store has no delivery {delivery}"), key=attrgetter("index")
                )

    def _conflict(self, observation: Observation, held: Numbers) -> str:
        value, sigma, modulus = held
        return (
            f"conflict: {observation.satellite} {observation.link.name} at "
            f"{self._store.leap_seconds.format(observation.time_ns)} is already stored with value {value}, "
            f"sigma {sigma}{f', modulus {modulus}' if modulus else ''}, which stands until it is retracted"
        )
