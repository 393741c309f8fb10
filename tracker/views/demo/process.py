"""A `kods run` process that cannot outlast the demo."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

NETWORK = Path(__file__).with_name("network.toml")
_START_LIMIT_S = 900
_STOP_LIMIT_S = 10


class DemoError(Exception):
    """The daemon did not do its part."""


class DaemonProcess:
    """On free loopback ports, with all its files in one folder."""

    def __init__(self, folder: Path) -> None:
        ingest, publish, self.metrics = _free_addresses(3)
        self.ingest, self.publish, self.state_dir = f"tcp://{ingest}", f"tcp://{publish}", folder / "state"
        self.config, self._log = folder / "kods.toml", folder / "log"
        service = f'[service]\ningest = "{self.ingest}"\npublish = "{self.publish}"\nmetrics = "{self.metrics}"\n'
        self.config.write_text(f"{NETWORK.read_text()}\n{service}")
        # -P keeps the current folder off the path, and a service manager above us is not this daemon's.
        command = [sys.executable, "-P", "-c", "from tracker.cli.main import main; main()", "run", str(self.config)]
        environment = {name: value for name, value in os.environ.items() if name != "NOTIFY_SOCKET"}
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment)
        self.pid = self._process.pid

    def starting(self) -> Iterator[int]:
        """Yields the seconds waited, once a second, until the daemon is ready."""
        for tenths in range(1, 10 * _START_LIMIT_S):
            if '"event": "ready"' in self._log.read_text(errors="replace"):
                return
            self.check()
            time.sleep(0.1)
            if tenths % 10 == 0:
                yield tenths // 10
        raise DemoError(f"the daemon was not ready after {_START_LIMIT_S} s")

    def check(self) -> None:
        if self._process.poll() is not None:
            raise self._failure()

    def stop(self) -> None:
        self._process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_STOP_LIMIT_S)
        self.kill()
        if self._process.returncode:
            raise self._failure()

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def _failure(self) -> DemoError:
        last = "".join(self._log.read_text(errors="replace").splitlines()[-1:])
        return DemoError(f"the daemon ended with status {self._process.returncode}; its last words: {last}")


@contextmanager
def running_daemon() -> Iterator[DaemonProcess]:
    """The process and its folder go away on an error, Ctrl-C, SIGTERM or a closed terminal."""
    with ExitStack() as cleanup:
        for number in (signal.SIGTERM, signal.SIGHUP):
            cleanup.callback(signal.signal, number, signal.signal(number, lambda caught, _: sys.exit(128 + caught)))
        daemon = DaemonProcess(Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="kods-demo-"))))
        cleanup.callback(daemon.kill)
        yield daemon


def _free_addresses(count: int) -> list[str]:
    with ExitStack() as held:  # all at once, so that they differ
        probes = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [f"127.0.0.1:{probe.getsockname()[1]}" for probe in probes]
