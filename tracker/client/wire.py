"""What both ends of a connection agree on, beyond `tracker.messages`."""

import msgspec
import zmq

from tracker.messages import Heartbeat, Maneuver, Product, topic_of

Socket = zmq.Socket[bytes]
Context = zmq.Context[Socket]

decode_published = msgspec.json.Decoder(Product | Heartbeat).decode


class Refusal(msgspec.Struct, omit_defaults=True):
    """The reply to a request of which nothing was taken."""

    error: str
    retry: bool = False
    """The fault is the daemon's, so the same request may succeed later."""


def identity_of(message: Product | Heartbeat) -> tuple[str, str]:
    """A message replaces the last one with this topic and id. Only maneuvers share a topic."""
    return topic_of(message), message.id if isinstance(message, Maneuver) else ""


def open_socket(context: Context, kind: int, endpoint: str) -> Socket:
    """A socket for the endpoint, which never holds up an exit and notices a peer that vanishes."""
    socket = context.socket(kind)
    socket.linger = 0
    socket.ipv6 = "[" in endpoint
    socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl = 1, 30, 10
    return socket
