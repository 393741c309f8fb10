"""CURVE keys, in ZeroMQ's certificate files."""

from dataclasses import dataclass, field
from pathlib import Path

import zmq
from zmq.auth.certs import load_certificate
from zmq.utils import z85

from tracker.client.wire import Context, Socket, open_socket
from tracker.errors import InputError

_KEY_BYTES = 32


@dataclass(frozen=True, slots=True)
class Keys:
    """What a client needs to reach a daemon that uses CURVE."""

    secret: bytes = field(repr=False)
    server: bytes

    @classmethod
    def load(cls, secret_key: str | Path, server_key: str | Path) -> "Keys":
        """From the client's `.key_secret` file and the daemon's `.key` file. Raises InputError."""
        return cls(read_secret_key(secret_key), read_public_key(server_key))


def client_socket(context: Context, kind: int, endpoint: str, keys: Keys | None) -> Socket:
    """A socket that is ready to connect."""
    socket = open_socket(context, kind, endpoint)
    if keys:
        socket.curve_secretkey, socket.curve_publickey = keys.secret, zmq.curve_public(keys.secret)
        socket.curve_serverkey = keys.server
    return socket


def connect(socket: Socket, endpoint: str) -> Socket:
    """Connect the socket, or close it and raise InputError."""
    try:
        socket.connect(endpoint)
    except zmq.ZMQError as error:
        socket.close()
        raise InputError(f"cannot connect to {endpoint}: {zmq.strerror(error.errno or 0)}") from None
    return socket


def read_public_key(path: str | Path) -> bytes:
    """The key as Z85 text. Raises InputError."""
    return _read(Path(path))[0]


def read_secret_key(path: str | Path) -> bytes:
    """The key as Z85 text. Raises InputError."""
    secret = _read(Path(path))[1]
    if secret is None:
        raise InputError(f"{path}: holds no secret key; give the .key_secret file")
    return secret


def _read(path: Path) -> tuple[bytes, bytes | None]:
    try:
        public, secret = load_certificate(path)
        if any(len(z85.decode(key)) != _KEY_BYTES for key in (public, secret) if key is not None):
            raise ValueError
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or 'No such file'}") from None
    except Exception:  # the parser raises several kinds on a mangled key
        raise InputError(f"{path}: not a key file from `kods keygen`") from None
    return public, secret
