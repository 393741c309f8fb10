"""Moving requests from the sockets to the store, and on to the tracking thread."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack

import zmq

from tracker.client.keys import Keys, read_public_key
from tracker.client.wire import Context, Refusal, Socket
from tracker.config.service import Service
from tracker.messages import Acknowledgement
from tracker.service.access import Authenticator
from tracker.service.alarms import ServiceAlarms
from tracker.service.ingest.admission import Admission
from tracker.service.ingest.cadence import Cadences
from tracker.service.ingest.sockets import IngestSocket, UpstreamSocket
from tracker.service.instruments import Instruments
from tracker.service.process.logs import Throttle

MAX_BACKLOG = 50_000
"""With this many observations untracked, requests are left unread, and ZeroMQ makes their senders wait."""

_OVERLOAD_ALARM_S = 10.0
_UPSTREAM_ALARM_S = 10.0


class Reception:
    """The ingest socket and the upstream subscriptions."""

    def __init__(
        self,
        service: Service,
        context: Context,
        authenticator: Authenticator,
        alarms: ServiceAlarms,
        instruments: Instruments,
        cadences: Cadences,
        cleanup: ExitStack,
    ) -> None:
        self._alarms, self._instruments, self._cadences = alarms, instruments, cadences
        self._router = IngestSocket(context, authenticator, service.ingest)
        cleanup.callback(self._router.socket.close)
        self._upstreams: dict[str, UpstreamSocket] = {}
        secret = authenticator.credentials.secret if authenticator.credentials else zmq.curve_keypair()[1]
        for name, upstream in service.upstream.items():
            keys = Keys(secret, read_public_key(upstream.server_key)) if upstream.server_key else None
            self._upstreams[name] = UpstreamSocket(context, upstream.endpoint, upstream.topic, keys)
            cleanup.callback(self._upstreams[name].close)
        self._rejections = Throttle("input rejected")
        self._open_at = time.monotonic()

    def sockets(self, backlog: int) -> list[Socket]:
        """Those to wait on."""
        sockets = [upstream.socket for upstream in self._upstreams.values()]
        if backlog >= MAX_BACKLOG:
            return sockets
        self._open_at = time.monotonic()
        return [self._router.socket, *sockets]

    def serve(self, ready: Sequence[object], admit: Callable[[list[list[bytes]]], Admission], backlog: int) -> None:
        """Store one group of requests, and only then answer them."""
        requests = self._router.read() if self._router.socket in ready else []
        unasked = [
            each for upstream in self._upstreams.values() if upstream.socket in ready for each in upstream.read()
        ]
        if unasked and backlog >= 2 * MAX_BACKLOG:  # a publisher cannot be made to wait
            self._instruments.count_dropped(len(unasked))
            self._report_overload("Messages from upstream are being dropped")
            unasked = []
        if not requests and not unasked:
            return
        with self._instruments.ingest_seconds.time():
            admission = admit([payload for _, payload in requests] + unasked)
        for (envelope, _), reply in zip(requests, admission.replies, strict=False):
            self._router.reply(envelope, reply)
        self._account_for(admission)

    def tend(self, stale_input_s: float | None) -> None:
        """Look for input that has stopped. Call each second."""
        if time.monotonic() - self._open_at > _OVERLOAD_ALARM_S:
            self._report_overload("Senders are being made to wait")
        for name, upstream in self._upstreams.items():
            # After a restart, an alarm that was active stays so until there is a connection.
            if upstream.tend() > (0.0 if self._alarms.is_reported("upstream_down", name) else _UPSTREAM_ALARM_S):
                message = f"There is no connection to {upstream.endpoint}, and what it publishes meanwhile is lost."
                self._alarms.report("upstream_down", message, subject=name)
            elif upstream.is_unsteady:
                message = f"The connection to {upstream.endpoint} keeps dropping, and messages may be lost each time."
                self._alarms.report("upstream_down", message, subject=name)
            else:
                self._alarms.resolve("upstream_down", name)
        for satellite, limit_s in self._cadences.overdue(stale_input_s).items():
            message = f"No new observation of {satellite} has come for {limit_s:g} s. Check its sender and the network."
            self._alarms.report("stale_input", message, subject=satellite, hold_s=10.0)

    def _account_for(self, admission: Admission) -> None:
        self._instruments.count_replies(admission.replies, admission.misnamed_alarms)
        for reply in admission.replies:
            self._log_faults(reply)
        self._cadences.hear(admission.observations)
        for satellite, count in Counter(each.satellite for each in admission.observations).items():
            self._instruments.observations.labels(satellite).inc(count)
            self._alarms.resolve("stale_input", satellite)
        if admission.conflicts:
            self._instruments.conflicts.inc(len(admission.conflicts))
            message = f"An observation was sent again with other numbers; check its sender ({admission.conflicts[0]})."
            self._alarms.report("conflicting_observations", message, hold_s=600.0)

    def _log_faults(self, reply: Acknowledgement | Refusal) -> None:
        if isinstance(reply, Refusal):
            self._rejections.warn(reason=reply.error)
        elif reply.rejected:
            self._rejections.warn(reason=reply.rejected[0].reason, items=len(reply.rejected))

    def _report_overload(self, what: str) -> None:
        message = f"{what}, since observations come faster than they are tracked. Split the fleet if this lasts."
        self._alarms.report("overloaded", message, hold_s=30.0)
