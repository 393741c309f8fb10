"""What the commands that talk to a daemon share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tracker.errors import InputError

if TYPE_CHECKING:
    from tracker.client import Keys, Sender
    from tracker.config.service import Service

ToOption = Annotated[str | None, typer.Option(help="The ingest endpoint, if not the configuration's.")]
SenderKeyOption = Annotated[Path | None, typer.Option(help="This sender's .key_secret file, for CURVE.")]
ServerKeyOption = Annotated[Path | None, typer.Option(help="The daemon's .key file, for CURVE.")]
TimeoutOption = Annotated[float, typer.Option(min=0.1, max=1e6, help="Seconds to keep trying a request.")]


def open_sender(
    service: "Service", to: str | None, key: Path | None, server_key: Path | None, timeout_s: float
) -> "Sender":
    """A connection to the ingest socket that the options name."""
    from tracker.client import Sender

    keys = client_keys(service, key, server_key, is_own=to is None)
    return Sender(to or reachable(service.ingest), keys=keys, timeout_s=timeout_s)


def reachable(endpoint: str) -> str:
    """Where to connect to a socket that this machine binds at `endpoint`."""
    for everywhere, loopback in (("*", "127.0.0.1"), ("0.0.0.0", "127.0.0.1"), ("[::]", "[::1]")):
        endpoint = endpoint.replace(f"tcp://{everywhere}:", f"tcp://{loopback}:")
    return endpoint


def client_keys(service: "Service", key: Path | None, server_key: Path | None, *, is_own: bool = True) -> "Keys | None":
    """The keys that `--key` and `--server-key` name. `is_own` says that the daemon is the one `service` describes."""
    from tracker.client import Keys

    if key is None:
        if server_key or (service.curve and is_own):
            raise InputError("the daemon uses CURVE: give --key with your .key_secret file")
        return None
    if server_key is None:
        if service.curve is None:
            raise InputError("--key needs --server-key with the daemon's .key file")
        server_key = Path(service.curve.secret_key).with_suffix(".key")
    return Keys.load(key, server_key)
