"""A real `kods run` process on free loopback ports, seen through pyzmq and HTTP alone.

with Daemon(tmp_path, config_text) as daemon:
    recorder = daemon.record()
    daemon.send(observations)
    recorder.wait_for("ephemeris/")
    daemon.metric("kods_items_total", outcome="accepted")
"""

import json
import os
import random
import signal
import socket
import subprocess
import sys
import threading
import time
import urllib.request
from pathlib import Path

import zmq
from prometheus_client.parser import text_string_to_metric_families

KODS = str(Path(sys.executable).with_name("kods"))
PATIENCE_S = 90
COMPILING_S = 600

_claims = []
_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def free_port():
    """Below the range of outgoing connections and claimed against other test processes, so it stays free."""
    while True:
        port, claim = random.SystemRandom().randrange(15000, 32000), socket.socket(type=socket.SOCK_DGRAM)
        try:
            claim.bind(("127.0.0.1", port))
            with socket.socket() as probe:
                probe.bind(("127.0.0.1", port))
        except OSError:
            claim.close()
            continue
        _claims.append(claim)
        return port


def kods(*arguments, **options):
    """Run a command to its end."""
    return subprocess.run([KODS, *map(str, arguments)], capture_output=True, text=True, timeout=COMPILING_S, **options)


def wait_until(condition, what="the condition", timeout_s=PATIENCE_S):
    """The condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


def open_socket(kind, endpoint, **options):
    client = zmq.Context.instance().socket(kind)
    for name, value in {"linger": 0, "rcvtimeo": 1000 * PATIENCE_S, "sndtimeo": 1000 * PATIENCE_S, **options}.items():
        setattr(client, name, value)
    client.connect(endpoint)
    return client


class Recorder:
    """A plain SUB socket that keeps all it hears, across restarts of the daemon."""

    def __init__(self, endpoint, prefix="", **options):
        self.heard = []
        """Topic and decoded message."""
        self._closing = False
        self._thread = threading.Thread(target=self._run, args=(endpoint, prefix, options), daemon=True)
        self._thread.start()

    def messages(self, prefix="", **fields):
        return [m for topic, m in self.heard[:] if topic.startswith(prefix) and fields.items() <= m.items()]

    def wait_for(self, prefix, **fields):
        """The last message under the prefix with those fields, once there is one."""
        return wait_until(lambda: self.messages(prefix, **fields), f"{prefix} {fields}")[-1]

    def wait_heartbeats(self, count):
        target = len(self.messages("heartbeat/")) + count
        wait_until(lambda: len(self.messages("heartbeat/")) >= target, "heartbeats")

    def close(self):
        self._closing = True
        self._thread.join()

    def _run(self, endpoint, prefix, options):
        with open_socket(zmq.SUB, endpoint, rcvhwm=0, reconnect_ivl=20, **options) as subscriber:
            subscriber.subscribe(prefix)
            while not self._closing:
                if subscriber.poll(50):
                    topic, body = subscriber.recv_multipart()
                    self.heard.append((topic.decode(), json.loads(body)))


class Daemon:
    """`config` is TOML without a `[service]` table; `service` adds lines to the one made here."""

    def __init__(self, folder, config, service="", env=None):
        self.folder, self.env = Path(folder), env or {}
        self.config_path, self.state_dir = self.folder / "kods.toml", self.folder / "state"
        self.ingest, self.publish = (f"tcp://127.0.0.1:{free_port()}" for _ in range(2))
        self.metrics = f"127.0.0.1:{free_port()}"
        self.process, self.log = None, []
        self._recorders = []
        self.configure(config, service)

    def configure(self, config, service=""):
        self.folder.mkdir(parents=True, exist_ok=True)
        ports = f'ingest = "{self.ingest}"\npublish = "{self.publish}"\nmetrics = "{self.metrics}"'
        self.config_path.write_text(f"{config}\n[service]\n{ports}\n{service}\n")

    def start(self, wait=True):
        self.process = subprocess.Popen(
            [KODS, "run", self.config_path], stderr=subprocess.PIPE, text=True, env=os.environ | self.env
        )
        self.log = []
        self._reader = threading.Thread(target=_collect, args=(self.process.stderr, self.log), daemon=True)
        self._reader.start()
        if wait:
            wait_until(lambda: self.logged("ready") or self.process.poll() is not None, "the start", COMPILING_S)
            assert self.process.poll() is None, "".join(self.log)
        return self

    def logged(self, event):
        entries = (json.loads(line) for line in self.log[:] if line.startswith("{"))
        return [entry for entry in entries if entry["event"] == event]

    def stop(self, how=signal.SIGTERM):
        """Returns the exit code."""
        self.process.send_signal(how)
        try:
            return self.process.wait(PATIENCE_S)
        finally:
            self.process.kill()
            self._reader.join()

    def reload(self):
        self.process.send_signal(signal.SIGHUP)

    def request(self, *frames, **options):
        """One request by a plain REQ socket. Anything but bytes goes as JSON."""
        with open_socket(zmq.REQ, self.ingest, **options) as client:
            client.send_multipart([each if isinstance(each, bytes) else json.dumps(each).encode() for each in frames])
            return client.recv_json()

    def send(self, observations, per_request=500):
        """Send dicts, and require that each is accepted."""
        for start in range(0, len(observations), per_request):
            part = observations[start : start + per_request]
            reply = self.request(part)
            assert reply == {"accepted": len(part), "duplicates": 0, "rejected": []}, reply

    def record(self, prefix="", **options):
        """A subscriber. If it takes everything, it is connected by the time that this returns."""
        recorder = Recorder(self.publish, prefix, **options)
        self._recorders.append(recorder)
        if not prefix:
            recorder.wait_for("heartbeat/")
        return recorder

    def scrape(self):
        with _direct.open(f"http://{self.metrics}/metrics", timeout=PATIENCE_S) as response:
            return response.read().decode()

    def samples(self, name, **labels):
        samples = (each for family in text_string_to_metric_families(self.scrape()) for each in family.samples)
        return [each for each in samples if each.name == name and labels.items() <= each.labels.items()]

    def metric(self, name, **labels):
        (sample,) = self.samples(name, **labels)
        return sample.value

    def export(self, *arguments):
        result = kods("export", self.config_path, *arguments)
        assert result.returncode == 0, result.stderr
        return [json.loads(line) for line in result.stdout.splitlines()]

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        for recorder in self._recorders:
            recorder.close()
        if self.process:
            self.stop(signal.SIGKILL)
            print(*self.log[-30:], sep="", file=sys.stderr)  # pytest shows this for a test that fails


def _collect(stream, lines):
    with stream:
        for line in stream:
            lines.append(line)
