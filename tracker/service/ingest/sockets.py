"""The sockets that observations come in by."""

import sys
import time
from collections.abc import Iterator
from contextlib import suppress

import msgspec
import zmq

from tracker.client.keys import Keys, client_socket, connect
from tracker.client.wire import Context, Socket, open_socket
from tracker.formats.text import MIB
from tracker.service.access import Authenticator
from tracker.service.ingest.requests import MAX_REQUEST_BYTES

INTERNAL_ENDPOINT = "inproc://ingest"
"""Where source plugins send."""

MAX_FRAME_BYTES = 2 * MAX_REQUEST_BYTES
"""Up to here an oversized request is told so. Beyond, libzmq drops the connection unread."""

# A group shares one flush to disk, and is small enough not to keep products waiting.
_MOST_REQUESTS_PER_GROUP = 256
_MOST_BYTES_PER_GROUP = MIB // 4
_RECONNECT_S = 3.0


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
    """A subscription to a correlator's PUB socket. The last frame of each message is a request."""

    def __init__(self, context: Context, endpoint: str, topic: str, keys: Keys | None) -> None:
        self.endpoint = endpoint
        self.socket = client_socket(context, zmq.SUB, endpoint, keys)
        self.socket.maxmsgsize = MAX_FRAME_BYTES
        self.socket.heartbeat_ivl, self.socket.heartbeat_timeout, self.socket.handshake_ivl = 1000, 4000, 4000
        self.socket.subscribe(topic)
        self._monitor = self.socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED)
        self._down_since: float | None = time.monotonic()
        self._tried_at = time.monotonic()
        connect(self.socket, endpoint)

    def read(self) -> list[list[bytes]]:
        return [frames[-1:] for frames in _waiting(self.socket)]

    def tend(self) -> float:
        """Keep the connection up. Returns the seconds for which it has been down."""
        now = time.monotonic()
        for event, _ in _waiting(self._monitor):
            if int.from_bytes(event[:2], sys.byteorder) == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self._down_since = None
            elif self._down_since is None:
                self._down_since = self._tried_at = now
        if self._down_since is None:
            return 0.0
        # libzmq reconnects by itself, except after an oversized frame or a refused key.
        if now - self._tried_at > _RECONNECT_S and not self.socket.poll(0):
            with suppress(zmq.ZMQError):
                self.socket.disconnect(self.endpoint)
            self.socket.connect(self.endpoint)
            self._tried_at = now
        return now - self._down_since

    def close(self) -> None:
        self.socket.disable_monitor()
        self._monitor.close(0)
        self.socket.close()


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
