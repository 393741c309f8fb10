"""`kods backup` and `kods restore`, against a real daemon."""

import shutil
import signal
import threading
from itertools import pairwise

import numpy as np
import pytest
import zmq

from tests.daemon import Daemon, kods, open_socket, wait_until
from tests.service.feed import config_text, ranges, time_text, true_itrf_m
from tests.service.stores import count, count_in_file, make_store
from tracker.store.database import FILE_NAME

HOUR = 3600


def test_the_commands_say_what_they_did(tmp_path):
    daemon, file = Daemon(tmp_path, config_text("A", "B")), tmp_path / "backup"
    make_store(daemon.state_dir, range(1200))
    held = f"{file}: 1,200 observation(s) up to {time_text(1199)}, 0.1 MB"
    assert kods("backup", daemon.config_path, file).stdout == f"backed up to {held}\n"
    result = kods("restore", daemon.config_path, file)
    (replaced,) = daemon.state_dir.glob("replaced-*")
    assert result.stdout == f"restored from {held}\nthe store that it replaces is in {replaced}\n"
    assert (result.returncode, result.stderr) == (0, "kods: warning: the backup has no observation of B\n")


@pytest.mark.case
def test_a_backup_under_load_holds_all_that_was_acknowledged_and_opens_beside_a_stale_log(tmp_path):
    file, replies, done = tmp_path / "backup", [], threading.Event()

    observations = ranges("A", 12, step_s=2)

    def send():
        """One to a request, as fast as the daemon answers."""
        with open_socket(zmq.REQ, daemon.ingest) as client:
            for observation in observations:
                client.send_json(observation)
                replies.append(client.recv_json())
                if done.is_set():
                    return

    with Daemon(tmp_path, config_text("A")) as daemon:
        (sender := threading.Thread(target=send)).start()
        try:
            wait_until(lambda: len(replies) > 200, "the load")
            before = len(replies)
            result = kods("backup", daemon.config_path, file)
            after = len(replies)
            wait_until(lambda: len(replies) > after + 200, "more load")
        finally:
            done.set()
            sender.join()
        assert (result.returncode, result.stderr) == (0, "")
        assert all(reply["accepted"] == 1 for reply in replies)
        held = count_in_file(file)
        assert before <= held <= after + 1

        refused = kods("restore", daemon.config_path, file)
        assert refused.returncode == 2 and "stop it first" in refused.stderr

        daemon.stop(signal.SIGKILL)
        assert count(daemon.state_dir) == len(replies)
        shutil.copyfile(file, daemon.state_dir / FILE_NAME)
        daemon.start()
        assert "replaced by a copy" in daemon.logged("store recovered")[0]["message"]
        reply = daemon.request(observations[: len(replies)])
        assert reply == {"accepted": len(replies) - held, "duplicates": held, "rejected": []}


@pytest.mark.case
def test_a_subscriber_is_put_right_after_a_kill_and_a_restore(tmp_path):
    file, burn = tmp_path / "backup", (20.05, 0.1)
    observations = ranges("A", 26, 1200, burn)
    early = [each for each in observations if each["time"] <= time_text(18 * HOUR)]
    late = observations[len(early) :]
    with Daemon(tmp_path, config_text("A")) as daemon:
        recorder = daemon.record()
        daemon.send(early)
        recorder.wait_for("stationkeeping/A/", time=time_text(18 * HOUR))
        assert kods("backup", daemon.config_path, file).returncode == 0
        daemon.send(late)
        recorder.wait_for("stationkeeping/A/", time=time_text(26 * HOUR))
        maneuver = recorder.wait_for("maneuver/A/")
        daemon.stop(signal.SIGKILL)

        result = kods("restore", daemon.config_path, file)
        assert (result.returncode, result.stderr) == (0, "")
        heard = len(recorder.heard)
        daemon.start()
        recorder.wait_for("maneuver/A/", id=maneuver["id"], status="withdrawn")
        recorder.wait_heartbeats(1)
        news = [message for _, message in recorder.heard[heard:] if message.get("satellite") == "A"]
        first_of_orbit = next(k for k, message in enumerate(news) if message["kind"] not in ("alarm", "maneuver"))
        assert [each["time"] for each in news[:first_of_orbit] if each.get("name") == "products_withdrawn"][:1] == [
            time_text(18 * HOUR)
        ]
        assert {each["time"] for each in news if each["kind"] in ("state", "ephemeris")} == {time_text(18 * HOUR)}

        heard = len(recorder.heard)
        daemon.send(late)
        state = wait_until(
            lambda: [m for t, m in recorder.heard[heard:] if t == "state/A/" and m["time"] == time_text(26 * HOUR)]
        )[-1]
        assert np.linalg.norm(state["position_itrf_m"] - true_itrf_m("A", [26 * HOUR], burn)[0]) < 50
        assert recorder.messages("maneuver/A/")[-1]["status"] != "withdrawn"
        assert not recorder.messages("alarm/A/products_withdrawn/")[-1]["active"]

    for topic in {topic for topic, _ in recorder.heard} - {"heartbeat/", "maneuver/A/"}:
        messages = [message for each, message in recorder.heard if each == topic]
        assert all(b["seq"] > a["seq"] or b == a for a, b in pairwise(messages)), topic
