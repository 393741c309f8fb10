"""A PUB socket of ZMTP 3.0, written from https://rfc.zeromq.org/spec/23/. That version has no pings."""

import socket
import socketserver
import threading
from contextlib import suppress

_GREETING = (b"\xff" + bytes(8) + b"\x7f\x03\x00NULL").ljust(64, b"\0")
_READY = b"\x05READY\x0bSocket-Type\x00\x00\x00\x03PUB"
_COMMAND, _LONG = 4, 2


class OldPublisher:
    """On a loopback port, or at a path."""

    def __init__(self, endpoint):
        self.subscribers = []
        """Each connection that has subscribed."""
        self.ended = 0
        """How many of those have ended."""
        self.commands = []
        """The names of those that came after the handshake, which it ignores."""
        scheme, _, place = endpoint.partition("://")
        if scheme == "tcp":
            kind, address = socketserver.ThreadingTCPServer, ("127.0.0.1", int(place.rpartition(":")[2]))
        else:
            kind, address = socketserver.ThreadingUnixStreamServer, place.replace("@", "\0")
        server = type("Server", (kind,), {"daemon_threads": True, "allow_reuse_address": True})
        self._server = server(address, lambda connection, *_: self._serve(connection))
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def publish(self, body):
        self.subscribers[-1].sendall(bytes([_LONG]) + len(body).to_bytes(8) + body)

    def hang_up(self):
        for connection in self.subscribers:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
        self.hang_up()

    def _serve(self, connection):
        with suppress(OSError), connection.makefile("rb") as stream:
            connection.sendall(_GREETING)
            stream.read(len(_GREETING))
            connection.sendall(bytes([_COMMAND, len(_READY)]) + _READY)
            while flags := stream.read(1):
                body = stream.read(int.from_bytes(stream.read(8 if flags[0] & _LONG else 1)))
                if not flags[0] & _COMMAND:
                    self.subscribers.append(connection)
                elif (name := body[1 : 1 + body[0]]) != b"READY":
                    self.commands.append(name)
        self.ended += connection in self.subscribers
