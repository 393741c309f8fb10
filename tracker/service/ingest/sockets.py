"""The sockets that observations come in by."""

import sys
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import suppress
from functools import partial

import msgspec
import zmq

from tracker.client.keys import Keys, client_socket, connect
from tracker.client.wire import Context, Socket, open_socket
from tracker.formats.text import MIB
from tracker.service.access import Authenticator
from tracker.service.ingest.greeting import answers_pings
from tracker.service.ingest.requests import MAX_REQUEST_BYTES
from tracker.service.process.logs import log
from tracker.service.process.worker import Worker

INTERNAL_ENDPOINT = "inproc://ingest"
"""Where source plugins send."""

MAX_FRAME_BYTES = 2 * MAX_REQUEST_BYTES
"""Up to here an oversized request is told so. Beyond, libzmq drops the connection unread."""

# A group shares one flush to disk, and is small enough not to keep products waiting.
_MOST_REQUESTS_PER_GROUP = 256
_MOST_BYTES_PER_GROUP = MIB // 4
_RECONNECT_S = 3.0
_FIRST_GREETING_S, _GREETING_S = 0.5, 10.0
"""The daemon's start waits for the first."""
_DROPS_IF_UNSTEADY, _UNSTEADY_S = 3, 60.0


class IngestSocket:
    """The ROUTER that serves REQ and DEALER clients."""

    def __init__(self, context: Context, authenticator: Authenticator, endpoint: str) -> None:
        self.socket = open_socket(context, zmq.ROUTER, endpoint)
        self.socket.maxmsgsize, self.socket.rcvhwm, self.socket.sndhwm = MAX_FRAME_BYTES, 16, 10_000
        self.socket.linger = 500  # the last acknowledgements
        authenticator.bind(self.socket, "ingest", endpoint)
        self.socket.bind(INTERNAL_ENDPOINT)

    def read(self) -> list[tuple[list[bytes], list[bytes]]]:
        """The envelope and the payload of each request in a group."""
        requests = []
        for frames in _waiting(self.socket):
            # REQ ends its envelope with an empty frame. DEALER may or may not.
            end = frames.index(b"") + 1 if b"" in frames[:-1] else 1
            requests.append((frames[:end], frames[end:]))
        return requests

    def reply(self, envelope: list[bytes], reply: msgspec.Struct) -> None:
        self.socket.send_multipart([*envelope, msgspec.json.encode(reply)])


class UpstreamSocket:
    """A subscription to a correlator's PUB socket. The last frame of each message is a request.

    A connection that dies silently is found by pings, or by TCP's keepalive if the publisher is too old for them.
    """

    def __init__(self, context: Context, endpoint: str, topic: str, keys: Keys | None) -> None:
        self.endpoint = endpoint
        self.socket = client_socket(context, zmq.SUB, endpoint, keys)
        self.socket.maxmsgsize = MAX_FRAME_BYTES
        self.socket.heartbeat_timeout, self.socket.handshake_ivl = 4000, 4000
        self.socket.tcp_keepalive_idle, self.socket.tcp_keepalive_intvl, self.socket.tcp_keepalive_cnt = 1, 1, 4
        self.socket.subscribe(topic)
        self._monitor = self.socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED)
        self._greeter = Worker("greeting")
        self._asking: Future[bool | None] | None = None
        answer = answers_pings(endpoint, _FIRST_GREETING_S)
        self._has_just_asked = answer is not None
        self._set_pings(answer is not False)
        self._down_since: float | None = time.monotonic()
        self._tried_at = time.monotonic()
        self._dropped_at = deque[float](maxlen=_DROPS_IF_UNSTEADY)
        connect(self.socket, endpoint)

    @property
    def is_unsteady(self) -> bool:
        """It keeps being dropped, though it may never be down for long."""
        return len(self._dropped_at) == _DROPS_IF_UNSTEADY and time.monotonic() - self._dropped_at[0] < _UNSTEADY_S

    def read(self) -> list[list[bytes]]:
        return [frames[-1:] for frames in _waiting(self.socket)]

    def tend(self) -> float:
        """Keep the connection up. Returns the seconds for which it has been down."""
        now = time.monotonic()
        for event, _ in _waiting(self._monitor):
            if int.from_bytes(event[:2], sys.byteorder) == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self._down_since = None
                self._ask_version()
            elif self._down_since is None:
                self._down_since = self._tried_at = now
                self._dropped_at.append(now)
        if not self.socket.poll(0):  # reconnecting would discard what waits
            self._heed_version()
            # libzmq reconnects by itself, except after an oversized frame or a refused key.
            if self._down_since is not None and now - self._tried_at > _RECONNECT_S:
                self._reconnect()
        return 0.0 if self._down_since is None else max(now - self._down_since, 0.0)

    def close(self) -> None:
        self._greeter.stop()
        self.socket.disable_monitor()
        self._monitor.close(0)
        self.socket.close()

    def _ask_version(self) -> None:
        """At each new connection, since the publisher may have been replaced."""
        if not self._has_just_asked and self._asking is None:
            self._asking = self._greeter.submit(partial(answers_pings, self.endpoint, _GREETING_S))
        self._has_just_asked = False

    def _heed_version(self) -> None:
        if not (self._asking and self._asking.done()):
            return
        answer, self._asking = self._asking.result(), None
        if answer not in (None, bool(self.socket.heartbeat_ivl)):
            self._set_pings(bool(answer))
            self._has_just_asked = True
            self._reconnect()  # options hold only for new connections

    def _set_pings(self, are_answered: bool) -> None:
        self.socket.heartbeat_ivl = 1000 if are_answered else 0
        if not are_answered:
            log.info("upstream is not pinged", endpoint=self.endpoint, reason="it speaks ZMTP 3.0 or older")

    def _reconnect(self) -> None:
        with suppress(zmq.ZMQError):
            self.socket.disconnect(self.endpoint)
        self.socket.connect(self.endpoint)
        self._tried_at = time.monotonic()
        self._down_since = self._down_since or self._tried_at


def _waiting(socket: Socket) -> Iterator[list[bytes]]:
    size = 0
    for _ in range(_MOST_REQUESTS_PER_GROUP):
        try:
            frames = socket.recv_multipart(zmq.NOBLOCK)
        except zmq.Again:
            return
        yield frames
        size += sum(map(len, frames))
        if size > _MOST_BYTES_PER_GROUP:
            return
