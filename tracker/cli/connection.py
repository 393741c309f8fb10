"""What the commands that talk to a daemon share."""

from pathlib import Path

from tracker.client import Keys
from tracker.config.service import Service
from tracker.errors import InputError


def reachable(endpoint: str) -> str:
    """Where to connect to a socket that this machine binds at `endpoint`."""
    for everywhere, loopback in (("*", "127.0.0.1"), ("0.0.0.0", "127.0.0.1"), ("[::]", "[::1]")):
        endpoint = endpoint.replace(f"tcp://{everywhere}:", f"tcp://{loopback}:")
    return endpoint


def client_keys(service: Service, key: Path | None, server_key: Path | None, *, is_own: bool = True) -> Keys | None:
    """The keys that `--key` and `--server-key` name. `is_own` says that the daemon is the one `service` describes."""
    if key is None:
        if server_key or (service.curve and is_own):
            raise InputError("the daemon uses CURVE: give --key with your .key_secret file")
        return None
    if server_key is None:
        if service.curve is None:
            raise InputError("--key needs --server-key with the daemon's .key file")
        server_key = Path(service.curve.secret_key).with_suffix(".key")
    return Keys.load(key, server_key)
