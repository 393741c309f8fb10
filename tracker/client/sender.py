"""Sending observations and commands until the daemon has them on disk."""

import time
from collections.abc import Iterable
from itertools import islice
from typing import Self

import msgspec
import zmq

from tracker.client.keys import Keys, client_socket, connect
from tracker.client.wire import Context, Refusal, Socket
from tracker.errors import InputError
from tracker.messages import Acknowledgement, CatchUp, Command, ObservationMessage, Progress, Rejection

ITEMS_PER_REQUEST = 1000
_FIRST_WAIT_S = 3.0
_PAUSE_S = 0.5
_FIRST_ASKING_PAUSE_S = 0.02


class NotAcknowledgedError(TimeoutError):
    """The daemon may or may not have the items. Sending them again is harmless."""


class Sender:
    """A connection to the ingest socket, for one thread."""

    def __init__(
        self,
        endpoint: str = "tcp://127.0.0.1:5570",
        *,
        keys: Keys | None = None,
        timeout_s: float = 60.0,
        context: Context | None = None,
    ) -> None:
        self._endpoint, self._keys, self._timeout_s = endpoint, keys, timeout_s
        self._context = context or zmq.Context.instance()
        self._socket = self._connect()

    def send(self, items: Iterable[ObservationMessage | Command]) -> Acknowledgement:
        """Send any number of items, and try again through restarts and overload.

        Items that an unanswered try stored come back as duplicates. Raises NotAcknowledgedError once one request
        has gone unanswered for `timeout_s`.
        """
        total, rest, sent = Acknowledgement(0, 0, []), iter(items), 0
        while part := list(islice(rest, ITEMS_PER_REQUEST)):
            reply = self._deliver(msgspec.json.encode(part))
            total.accepted += reply.accepted
            total.duplicates += reply.duplicates
            total.rejected += [Rejection(sent + each.index, each.reason) for each in reply.rejected]
            total.alarms += reply.alarms
            if reply.retracted is not None:
                total.retracted = (total.retracted or 0) + reply.retracted
            sent += len(part)
        return total

    def catch_up(self, satellites: Iterable[str] = (), *, wait_s: float = 600.0) -> Progress:
        """Wait until the products of those satellites, or of all, include everything that the daemon has stored.

        That may take one refresh ahead of the schedule, so call it after a file, and not after each epoch of a stream.
        If `wait_s` runs out first, the result's `behind` is not empty. Raises NotAcknowledgedError as `send` does.
        """
        command = CatchUp([satellites] if isinstance(satellites, str) else list(satellites))
        deadline, pause_s = time.monotonic() + wait_s, _FIRST_ASKING_PAUSE_S
        while True:
            reply = self._deliver(msgspec.json.encode(command))
            if reply.progress is None:
                raise InputError(f"the daemon refused to catch up: {reply.rejected[0].reason}")
            if not reply.progress.behind or time.monotonic() >= deadline:
                return reply.progress
            command.delivery = reply.progress.delivery
            time.sleep(pause_s)
            pause_s = min(1.2 * pause_s, _PAUSE_S)  # asking takes time from tracking

    def close(self) -> None:
        self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _connect(self) -> Socket:
        return connect(client_socket(self._context, zmq.REQ, self._endpoint, self._keys), self._endpoint)

    def _deliver(self, request: bytes) -> Acknowledgement:
        deadline, wait_s = time.monotonic() + self._timeout_s, _FIRST_WAIT_S
        cause = "is the daemon running, and does it admit this sender?"
        while (left_s := deadline - time.monotonic()) > 0:
            reply = self._exchange(request, min(wait_s, left_s))
            if isinstance(reply, Acknowledgement):
                return reply
            if reply is None:
                wait_s *= 2  # a busy daemon must not be buried in repeats
            elif reply.retry:
                cause = reply.error
                time.sleep(_PAUSE_S)
            else:
                raise InputError(f"the daemon refused the request: {reply.error}")
        raise NotAcknowledgedError(f"no acknowledgement from {self._endpoint} in {self._timeout_s:g} s: {cause}")

    def _exchange(self, request: bytes, wait_s: float) -> Acknowledgement | Refusal | None:
        reply = None
        try:
            self._socket.sndtimeo = self._socket.rcvtimeo = round(1000 * wait_s)
            self._socket.send(request)
            reply = msgspec.json.decode(self._socket.recv())
        except zmq.Again:
            return None
        finally:
            if reply is None:  # a REQ socket that missed its reply is of no more use
                self._socket.close()
                self._socket = self._connect()
        return msgspec.convert(reply, Refusal) if "error" in reply else msgspec.convert(reply, Acknowledgement)
