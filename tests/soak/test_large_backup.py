"""Backing up and restoring a store of 660 MB while a daemon takes ten requests a second. It prints the times."""

import signal
import threading
import time
from contextlib import closing

import numpy as np
import pytest
import zmq

from tests.daemon import Daemon, kods, open_socket
from tests.service.feed import config_text, ranges
from tests.service.stores import count
from tracker.store.database import open_for_writing, size_bytes

SIZE_BYTES, PAUSE_S, QUIET_S = 660e6, 0.1, 20


def fill(state_dir):
    """With the delays of satellites that are no longer tracked."""
    state_dir.mkdir()
    with closing(open_for_writing(state_dir)) as connection:
        while (size := size_bytes(state_dir)) < SIZE_BYTES:
            connection.executescript(f"""
                WITH RECURSIVE k (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM k LIMIT 100000)
                INSERT INTO observations SELECT 'OLD{size:010}', 770000000000000000 + n * 1000000000,
                    'delay:LUX:DAKAR', random() / 1e21, 3e-10, 0, 0, 0 FROM k
            """)


def timed(*arguments):
    began = time.monotonic()
    result = kods(*arguments)
    assert result.returncode == 0, result.stderr
    print(f"{result.stdout.splitlines()[0]}, in {time.monotonic() - began:.1f} s")


@pytest.mark.soak
def test_a_large_store_is_backed_up_under_load_and_restored_after_a_kill(tmp_path):
    daemon, file, waits_s, done = Daemon(tmp_path, config_text("A")), tmp_path / "backup", [], threading.Event()
    fill(daemon.state_dir)

    def send():
        with open_socket(zmq.REQ, daemon.ingest) as client:
            for observation in observations:
                began = time.monotonic()
                client.send_json(observation)
                assert client.recv_json()["accepted"] == 1
                waits_s.append(time.monotonic() - began)
                if done.wait(PAUSE_S):
                    return

    observations = ranges("A", 1, step_s=1)
    with daemon:
        (sender := threading.Thread(target=send)).start()
        try:
            time.sleep(QUIET_S)
            before = len(waits_s)
            timed("backup", daemon.config_path, file)
            after = len(waits_s)
            time.sleep(2)
        finally:
            done.set()
            sender.join()
        for when, part in (("before", waits_s[1:before]), ("during", waits_s[before:after])):
            print(
                f"{len(part)} replies {when} it: median {1e3 * np.median(part):.1f} ms, most {1e3 * max(part):.0f} ms"
            )

        daemon.stop(signal.SIGKILL)
        timed("restore", daemon.config_path, file)
        held, (replaced,) = count(daemon.state_dir), daemon.state_dir.glob("replaced-*")
        assert before <= held < after < count(replaced) == len(waits_s)
        daemon.start()
        assert daemon.request(observations[: len(waits_s)])["duplicates"] == held
