"""A TCP relay on loopback whose connections can die silently, as behind a firewall that forgets them."""

import select
import socket
import threading
from contextlib import suppress


class Relay:
    def __init__(self, target):
        self._target = "127.0.0.1", int(target.rpartition(":")[2])
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.endpoint = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        self._peers, self._opened, self._closing = {}, [], False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def forget(self):
        """The present connections stay open but carry nothing more. New ones work."""
        self._peers = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closing = True
        self._thread.join()
        for each in (self._listener, *self._opened):
            each.close()

    def _run(self):
        while not self._closing:
            for ready in select.select([self._listener, *self._peers], [], [], 0.05)[0]:
                with suppress(OSError, KeyError):
                    self._accept() if ready is self._listener else self._pass_on(ready)

    def _accept(self):
        near, far = self._listener.accept()[0], socket.create_connection(self._target)
        self._opened += near, far
        self._peers |= {near: far, far: near}

    def _pass_on(self, source):
        peers = self._peers
        target = peers.pop(source)
        if data := source.recv(65536):
            peers[source] = target
            target.sendall(data)
        else:
            target.shutdown(socket.SHUT_RDWR)
