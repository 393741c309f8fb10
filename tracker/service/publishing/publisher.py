"""The publishing socket, which tells each newcomer the current value of its topics."""

from collections.abc import Container, Mapping
from itertools import islice

import zmq

from tracker.client.wire import Context, open_socket
from tracker.service.access import Authenticator
from tracker.store.writer import Record

_SUBSCRIBE = b"\x01"
_LEAST_QUEUE = 5000
_QUEUE_PER_SATELLITE = 32
"""Room for every current value at once, and as much again."""
_MOST_PER_ROUND = 200


class Publisher:
    """An XPUB socket. A subscriber whose queue is full loses messages; the others do not notice."""

    def __init__(self, context: Context, authenticator: Authenticator, endpoint: str, satellites: int) -> None:
        self.socket = open_socket(context, zmq.XPUB, endpoint)
        self.socket.xpub_verbose = True  # else only a topic's first subscriber is reported
        self.socket.maxmsgsize, self.socket.linger = 4096, 500
        self._owed: dict[tuple[str, str], None] = {}
        self.make_room(satellites)
        authenticator.bind(self.socket, "publish", endpoint)

    @property
    def busy(self) -> bool:
        return bool(self._owed)

    def make_room(self, satellites: int) -> None:
        self.socket.sndhwm = max(_LEAST_QUEUE, _QUEUE_PER_SATELLITE * satellites)

    def send(self, topic: str, body: bytes) -> None:
        self.socket.send(topic.encode(), zmq.SNDMORE)
        self.socket.send(body)

    def welcome(self, latest: Mapping[tuple[str, str], Record], satellites: Container[str]) -> None:
        """Note which current values the new subscriptions ask for, alarms first."""
        prefixes = set()
        for _ in range(_MOST_PER_ROUND):
            if not self.socket.poll(0):
                break
            if (frame := self.socket.recv()).startswith(_SUBSCRIBE):
                prefixes.add(frame[1:].decode(errors="replace"))
        wanted = tuple(prefixes)
        records = [each for each in latest.values() if each.topic.startswith(wanted) and each.satellite in satellites]
        for record in sorted(records, key=lambda each: (each.kind != "alarm", each.kind == "ephemeris", each.seq)):
            # To the back, so that the maneuvers of a topic stay in order when two newcomers overlap.
            if record.id:
                self._owed.pop((record.topic, record.id), None)
            self._owed[record.topic, record.id] = None

    def repeat_some(self, latest: Mapping[tuple[str, str], Record]) -> None:
        """Send a share of what is owed, so that thousands of topics do not hold up ingest.

        ZeroMQ cannot address one subscriber, so the topic's other subscribers get the repeat too.
        """
        for identity in list(islice(self._owed, _MOST_PER_ROUND)):
            del self._owed[identity]
            if record := latest.get(identity):
                self.send(record.topic, record.body)
