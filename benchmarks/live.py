"""A real `kods run` process with full windows, fed and watched over loopback."""

import os
import threading
import time
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import msgspec
import zmq

from benchmarks.full_store import WINDOW_S, fill_store
from benchmarks.workload import LINKS, config_text
from tests.daemon import Daemon, open_socket, wait_until
from tracker.client import Sender

_PATIENCE_S = 600
_FULL_SHARE = 0.97
"""Just after a restart a window is short by one refresh interval."""


class _Residuals(msgspec.Struct):
    used: int


class _Heard(msgspec.Struct):
    kind: str
    time: str
    satellite: str = ""
    residuals: list[_Residuals] = []
    converged: bool = False


class Delays(NamedTuple):
    """For each request, from when it was due: a stall also counts against those that it held up."""

    acknowledged_s: list[float]
    published_s: list[float]


class Live:
    """Subscribes to every product, and notes when each comes."""

    def __init__(self, daemon, satellites):
        self.daemon, self._satellites = daemon, satellites
        self.states_at, self.heartbeats_at, self.solutions = {}, [], defaultdict(list)
        self._sender, self._closing = Sender(daemon.ingest, timeout_s=_PATIENCE_S), False
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    @property
    def refreshes(self):
        return sum(map(len, list(self.solutions.values())))

    def send(self, messages):
        if (reply := self._sender.send(messages)).accepted != len(messages):
            raise RuntimeError(f"the daemon did not accept every observation: {reply}")

    def state_at(self, message):
        """When the state for an observation's epoch came. Waits for it."""
        key = message.satellite, message.time
        return wait_until(lambda: self.states_at.get(key), f"the state of {key}", _PATIENCE_S)

    def send_paced(self, epochs, per_second):
        due_at, acknowledged_s = [time.perf_counter() + 0.1 + k / per_second for k in range(len(epochs))], []
        for due, epoch in zip(due_at, epochs, strict=True):
            time.sleep(max(due - time.perf_counter(), 0))
            self.send(epoch)
            acknowledged_s.append(time.perf_counter() - due)
        return Delays(
            acknowledged_s, [self.state_at(epoch[0]) - due for due, epoch in zip(due_at, epochs, strict=True)]
        )

    def wait_for_refreshes(self, each):
        names = [satellite.name for satellite in self._satellites]
        wait_until(lambda: all(len(self.solutions[name]) >= each for name in names), "refreshes", _PATIENCE_S)

    def check_windows(self):
        """A track that had restarted, or lost its window, would flatter every figure."""
        for satellite in self._satellites:
            last, wanted = self.solutions[satellite.name][-1], LINKS * WINDOW_S / satellite.interval_s
            if (used := sum(link.used for link in last.residuals)) < _FULL_SHARE * wanted or not last.converged:
                raise RuntimeError(f"{satellite.name} used {used} of {wanted:.0f}; converged: {last.converged}")

    def cpu_s(self):
        fields = Path(f"/proc/{self.daemon.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def peak_memory_mb(self):
        status = Path(f"/proc/{self.daemon.process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6

    def close(self):
        self._closing = True
        self._thread.join()
        self._sender.close()

    def _listen(self):
        decode = msgspec.json.Decoder(_Heard).decode
        with open_socket(zmq.SUB, self.daemon.publish, rcvhwm=0, reconnect_ivl=20) as subscriber:
            subscriber.subscribe("")
            while not self._closing:
                if subscriber.poll(50):
                    body, now = subscriber.recv_multipart()[1], time.perf_counter()
                    if (heard := decode(body)).kind == "state":
                        self.states_at.setdefault((heard.satellite, heard.time), now)
                    elif heard.kind == "solution":
                        self.solutions[heard.satellite].append(heard)
                    elif heard.kind == "heartbeat":
                        self.heartbeats_at.append(now)


@contextmanager
def running(folder, satellites, refresh_minutes):
    """Once every satellite has been restored and refreshed. `restored_s` is how long that took."""
    daemon = Daemon(folder, config_text(satellites, refresh_minutes))
    fill_store(daemon.state_dir, satellites)
    live, start = Live(daemon, satellites), time.perf_counter()
    try:
        daemon.start()
        live.wait_for_refreshes(1)
        live.restored_s = time.perf_counter() - start
        yield live
        live.check_windows()
    finally:
        live.close()
        if daemon.process:
            daemon.stop()
