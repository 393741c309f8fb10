"""Who may connect: CURVE, with one allow-list for senders and another for subscribers."""

from contextlib import nullcontext
from dataclasses import dataclass, field

import zmq
from zmq.utils import z85

from tracker.client.keys import read_public_key, read_secret_key
from tracker.client.wire import Context, Socket, open_socket
from tracker.config.service import Curve, socket_file
from tracker.errors import InputError
from tracker.service.ipc import claiming
from tracker.service.process.logs import Throttle


@dataclass(frozen=True, slots=True)
class Credentials:
    """The daemon's secret key, and the public keys that each socket admits."""

    secret: bytes = field(repr=False)
    allowed: dict[str, frozenset[bytes]]

    @classmethod
    def load(cls, curve: Curve) -> "Credentials":
        lists = {"ingest": curve.senders, "publish": curve.subscribers}
        allowed = {role: frozenset(map(read_public_key, paths)) for role, paths in lists.items()}
        return cls(read_secret_key(curve.secret_key), allowed)


class Authenticator:
    """Binds the daemon's sockets and answers libzmq's questions about their peers (ZAP, RFC 27).

    Without this, CURVE would admit anyone who knows the daemon's public key.
    """

    def __init__(self, context: Context, credentials: Credentials | None) -> None:
        self.credentials = credentials
        self.socket = open_socket(context, zmq.REP, "")
        self.socket.bind("inproc://zeromq.zap.01")
        self._refusals = Throttle("unknown key refused")

    def bind(self, socket: Socket, role: str, endpoint: str) -> None:
        """`role` is `ingest` or `publish`. Raises InputError."""
        if self.credentials:
            socket.curve_server, socket.curve_secretkey = True, self.credentials.secret
            socket.zap_domain = role.encode()
        try:
            with claiming(path) if (path := socket_file(endpoint)) else nullcontext():
                socket.bind(endpoint.replace("tcp://localhost:", "tcp://127.0.0.1:"))
        except (zmq.ZMQError, OSError) as error:
            cause = error.strerror if isinstance(error, OSError) else zmq.strerror(error.errno or 0)
            raise InputError(f"service.{role}: cannot bind {endpoint}: {cause}") from None

    def answer(self) -> bool:
        """Answer one waiting question. Returns whether the peer was admitted."""
        version, request_id, domain, address, _, _, *proof = self.socket.recv_multipart()
        role, key = domain.decode(), z85.encode(proof[0]) if proof else b""
        admitted = self.credentials is not None and key in self.credentials.allowed.get(role, ())
        self.socket.send_multipart([version, request_id, b"200" if admitted else b"400", b"", b"", b""])
        if not admitted:
            self._refusals.warn(socket=role, address=address.decode(), key=key.decode())
        return admitted
