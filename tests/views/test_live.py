"""`kods status`, `watch` and `report` against a real daemon."""

import os
import pty
import signal
import subprocess
import threading
from contextlib import contextmanager, suppress

import pytest

from tests.daemon import KODS, PATIENCE_S, Daemon, free_port, kods, wait_until
from tests.service import feed

CONFIG = feed.config_text("A", "B").replace("half_width_deg = 0.1", "half_width_deg = 5")


@contextmanager
def watching(daemon, *, on_terminal):
    """Yields a function that gives all that has been written."""
    ours, theirs = pty.openpty() if on_terminal else os.pipe()
    environment = {"TERM": "xterm", "COLUMNS": "100", "LINES": "30", "LANG": "C.UTF-8"}
    process = subprocess.Popen([KODS, "watch", daemon.publish], stdout=theirs, stderr=theirs, env=environment)
    os.close(theirs)
    written = bytearray()

    def collect():
        with suppress(OSError), os.fdopen(ours, "rb", buffering=0) as stream:
            while part := stream.read(65536):
                written.extend(part)

    reader = threading.Thread(target=collect, daemon=True)
    reader.start()
    try:
        yield lambda: bytes(written).decode(errors="replace")
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE_S) == 0
    finally:
        process.kill()
        reader.join()


@pytest.mark.case
def test_the_views_follow_a_daemon_from_health_to_its_end(tmp_path):
    with (
        Daemon(tmp_path, CONFIG) as daemon,
        watching(daemon, on_terminal=True) as drawn,
        watching(daemon, on_terminal=False) as logged,
    ):
        recorder, observations = daemon.record(), feed.ranges("A", 6)
        daemon.send(observations)
        state = recorder.wait_for("state/A/", time=observations[-1]["time"])
        recorder.wait_for("stationkeeping/A/", time=state["time"])
        longitude = f"{state['longitude_deg']:.4f}°E"

        healthy = kods("status", daemon.config_path, "--satellite", "A", "--timeout", PATIENCE_S)
        assert (healthy.returncode, healthy.stdout[:2]) == (0, "OK"), healthy.stdout + healthy.stderr
        assert longitude in healthy.stdout and "range:DAKAR" in healthy.stdout
        unheard = kods("status", daemon.publish, "--timeout", PATIENCE_S)
        assert unheard.returncode == 1
        assert "no orbit yet" in unheard.stdout
        unknown = kods("status", daemon.publish, "--satellite", "C", "--timeout", PATIENCE_S)
        assert (unknown.returncode, unknown.stderr) == (2, "kods: the daemon tracks no satellite named 'C'\n")

        daemon.configure(CONFIG, "stale_input_s = 1")
        daemon.reload()
        recorder.wait_for("alarm/_service/stale_input/A/", active=True)
        stale = kods("status", daemon.publish, "--satellite", "A", "--timeout", PATIENCE_S)
        assert stale.returncode == 3
        assert "stale_input (A)" in stale.stdout
        wait_until(lambda: longitude in drawn() and "stale_input (A)" in drawn(), "the screen")
        wait_until(lambda: "A solution from" in logged() and "CRITICAL stale_input (A)" in logged(), "the log")

        daemon.process.send_signal(signal.SIGSTOP)
        report = kods("report", daemon.config_path)
        assert all(part in report.stdout for part in (longitude, "stale_input (A)", "no orbit yet")), report.stderr
        wait_until(lambda: "out of date" in drawn() and "no heartbeat" in logged(), "word of the loss")
        daemon.process.send_signal(signal.SIGCONT)
        wait_until(lambda: "is back" in logged(), "word of the return")
    assert "\x1b[?1049l" in drawn(), "the terminal's own screen is restored"
    assert "\x1b" not in logged()


def test_status_without_a_daemon():
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    result = kods("status", endpoint, "--timeout", 2)
    assert result.returncode == 4
    assert result.stdout.startswith(f"NO DAEMON  no heartbeat from {endpoint}")


@pytest.mark.parametrize("daemon", ["tcp://127.0.0.1", "absent.toml"])
def test_a_daemon_that_is_badly_named_gets_one_line(daemon, tmp_path):
    result = kods("status", daemon, cwd=tmp_path)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert daemon in result.stderr
