"""Settings of the daemon and its plugins."""

import ipaddress
import re
from pathlib import Path
from typing import Annotated, Any, Self

from msgspec import Meta
from msgspec.structs import replace

from tracker.config.base import Name, PathSetting, Positive, Table
from tracker.errors import InputError

IPC = "ipc://"


class Curve(Table, frozen=True):
    """Encryption, and who may connect. Each path is a file that `kods keygen` wrote."""

    secret_key: PathSetting
    senders: tuple[PathSetting, ...] = ()
    subscribers: tuple[PathSetting, ...] = ()


class Upstream(Table, frozen=True):
    """A PUB socket to take observations from."""

    endpoint: str
    topic: str = ""
    server_key: PathSetting | None = None


class Service(Table, frozen=True):
    """Where the daemon listens and keeps its state."""

    ingest: str = "tcp://127.0.0.1:5570"
    publish: str = "tcp://127.0.0.1:5571"
    metrics: str = "127.0.0.1:9570"
    state_dir: PathSetting = "state"
    retention_days: Annotated[float, Meta(gt=0, le=36500)] = 30.0
    stale_input_s: Positive | None = None
    """The silence that raises `stale_input`. By default it follows each satellite's own cadence."""
    curve: Curve | None = None
    allow_unencrypted: bool = False
    upstream: dict[Name, Upstream] = {}  # noqa: RUF012 - msgspec copies it

    def __post_init__(self) -> None:
        host_and_port("metrics", self.metrics)
        if self.ingest == self.publish:
            raise ValueError("ingest and publish must differ")
        self._check_endpoint("ingest", self.ingest, encrypted=self.curve is not None)
        self._check_endpoint("publish", self.publish, encrypted=self.curve is not None)
        for name, upstream in self.upstream.items():
            self._check_endpoint(f"upstream.{name}.endpoint", upstream.endpoint, upstream.server_key is not None)

    def located_in(self, folder: Path) -> Self:
        """With each relative `ipc://` path starting from the folder, as other paths do. Raises InputError."""

        def located(endpoint: str) -> str:
            path = socket_file(endpoint)
            return endpoint if path is None else f"{IPC}{folder / path}"

        ingest, publish = located(self.ingest), located(self.publish)
        if ingest == publish:
            raise InputError("service: ingest and publish must differ")
        upstream = {name: replace(each, endpoint=located(each.endpoint)) for name, each in self.upstream.items()}
        return replace(self, ingest=ingest, publish=publish, upstream=upstream)

    def _check_endpoint(self, key: str, endpoint: str, encrypted: bool) -> None:
        if endpoint.startswith(IPC):
            return
        if not endpoint.startswith("tcp://"):
            raise ValueError(f"{key} must start with tcp:// or ipc://")
        host, _ = host_and_port(key, endpoint.removeprefix("tcp://"))
        if not (encrypted or self.allow_unencrypted or _is_loopback(host)):
            raise ValueError(
                f"{key} {endpoint} is off loopback and has no CURVE keys; add them, or set allow_unencrypted = true"
            )


class Plugin(Table, frozen=True):
    """One plugin to load."""

    use: Name | None = None
    """Its entry point; by default the table's own name."""
    folder: PathSetting = "."
    options: dict[str, Any] = {}  # noqa: RUF012 - msgspec copies it


def socket_file(endpoint: str) -> Path | None:
    """None for TCP, and for `ipc://@NAME`, which is in Linux's abstract namespace."""
    is_file = endpoint.startswith(IPC) and not endpoint.startswith(f"{IPC}@")
    return Path(endpoint.removeprefix(IPC)) if is_file else None


def host_and_port(key: str, address: str) -> tuple[str, int]:
    """The parts of `HOST:PORT`, an IPv6 host without its brackets. Raises ValueError."""
    match = re.fullmatch(r"([\w.*-]+|\[[\w:.%]+\]):(\d{1,5})", address, re.ASCII)
    if not match or not 0 < int(match[2]) < 2**16:
        raise ValueError(f"{key} needs a host and a port from 1 to 65535, such as 127.0.0.1:5570")
    return match[1].strip("[]"), int(match[2])


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
