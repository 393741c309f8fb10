"""Asking a publisher which version of ZeroMQ's wire protocol, ZMTP, it speaks.

Pings came with version 3.1. libzmq sends them to an older peer too, drops it for not answering, and does not tell its
version. The version is in the greeting that opens each connection: https://rfc.zeromq.org/spec/37/.
"""

import socket

from tracker.config.service import IPC, host_and_port

_SIGNATURE = b"\xff" + bytes(8) + b"\x7f"
_FIRST_WITH_PINGS = bytes([3, 1])
_OPENING = _SIGNATURE + _FIRST_WITH_PINGS
"""A greeting up to its version. The rest names a security mechanism, and a peer with another would hang up."""


def answers_pings(endpoint: str, timeout_s: float) -> bool | None:
    """Exchange greetings on a connection of its own, and hang up. None if no greeting comes."""
    try:
        with _connect(endpoint, timeout_s) as connection, connection.makefile("rb") as stream:
            connection.sendall(_OPENING)
            start = stream.read(len(_OPENING))
    except (OSError, UnicodeError):  # the latter for a malformed host name
        return None
    if len(start) < len(_OPENING) or start[0] != _SIGNATURE[0]:
        return None
    return start[len(_SIGNATURE) :] >= _FIRST_WITH_PINGS


def _connect(endpoint: str, timeout_s: float) -> socket.socket:
    if not endpoint.startswith(IPC):
        return socket.create_connection(host_and_port("endpoint", endpoint.removeprefix("tcp://")), timeout_s)
    path, connection = endpoint.removeprefix(IPC), socket.socket(socket.AF_UNIX)
    try:
        connection.settimeout(timeout_s)
        connection.connect(f"\0{path[1:]}" if path.startswith("@") else path)
    except OSError:
        connection.close()
        raise
    return connection
