"""kill -9 at random moments, against a run that was never interrupted."""

import json
import random
import signal
import threading
import time

import numpy as np
import pytest
import zmq

from tests.daemon import Daemon, open_socket
from tests.service.feed import LEAP_SECONDS, config_text, ranges, time_text
from tracker.store.archive import Archive

CONFIG = config_text("A", more="[alarms]\nposition_sigma_m = 0.01")  # so that one alarm is always active


def stream(daemon, observations, start, per_request, pause_s):
    """Send until the daemon dies. Returns how many are acknowledged."""
    with open_socket(zmq.REQ, daemon.ingest) as client:
        while start < len(observations):
            part = observations[start : start + per_request]
            client.send_json(part)
            while not client.poll(50):
                if daemon.process.poll() is not None:
                    return start
            reply = client.recv_json()
            assert reply["accepted"] + reply["duplicates"] == len(part)
            start += len(part)
            time.sleep(pause_s)
    return start


def outcome(daemon, recorder, hours):
    """What a newcomer learns once the last refresh is out."""
    recorder.wait_for("stationkeeping/A/", time=time_text(hours * 3600))
    recorder.wait_heartbeats(1)
    newcomer = daemon.record("")
    newcomer.wait_for("ephemeris/A/")  # it comes last
    return {
        "state": newcomer.wait_for("state/A/"),
        "biases": newcomer.wait_for("biases/A/")["biases"],
        "maneuvers": {each["id"]: each for each in newcomer.messages("maneuver/") if each["status"] != "withdrawn"},
        "alarms": {topic for topic, each in newcomer.heard if each.get("active")},
    }


def survive_kills(folder, kills, hours, burn):
    observations, chance = ranges("A", hours, burn=burn), random.Random(4)
    with Daemon(folder / "steady", CONFIG) as daemon:
        recorder = daemon.record()
        daemon.send(observations)
        expected = outcome(daemon, recorder, hours)
    assert len(expected["maneuvers"]) == 1 and expected["alarms"]

    acknowledged = 0
    with Daemon(folder / "killed", CONFIG) as daemon:
        recorder = daemon.record()
        for kill in range(1, kills + 1):
            # Each life takes its share of the data, and dies within it: while restoring, storing or refreshing.
            share = observations[: len(observations) * kill // (kills + 1) // 4 * 4]
            pause_s = 0.5 / max((len(share) - acknowledged) / 4, 1)
            killer = threading.Timer(chance.uniform(0, 0.9), daemon.process.kill)
            killer.start()
            acknowledged = stream(daemon, share, acknowledged, 4, pause_s)
            killer.join()
            assert daemon.stop(signal.SIGKILL) == -signal.SIGKILL
            with Archive(daemon.state_dir, LEAP_SECONDS) as archive:
                stored = {each.value for each, _ in archive.observations("A")}
            assert stored >= {each["value"] for each in observations[:acknowledged]}
            daemon.start()
        assert stream(daemon, observations, 0, 400, 0) == len(observations)
        found = outcome(daemon, recorder, hours)
        assert len(daemon.export("observations")) == len(observations)

    check_order(recorder)
    return compare(found, expected)


def check_order(recorder):
    """Apart from exact repeats for a newcomer, each topic's seq rises and its time never falls."""
    seen, last = set(), {}
    for topic, message in recorder.heard:
        if topic != "heartbeat/" and (text := json.dumps(message)) not in seen:
            seen.add(text)
            seq, time_ns = message["seq"], LEAP_SECONDS.parse(message["time"])
            assert seq > last.get(topic, (0, 0))[0] and time_ns >= last.get(topic, (0, 0))[1], message
            last[topic] = seq, time_ns


def compare(found, expected):
    assert found["alarms"] == expected["alarms"]
    assert found["maneuvers"].keys() == expected["maneuvers"].keys()
    ((one,), (other,)) = (each["maneuvers"].values() for each in (found, expected))
    misses = {
        "position_m": np.linalg.norm(np.subtract(found["state"]["position_m"], expected["state"]["position_m"])),
        "bias_m": max(abs(a["value"] - b["value"]) for a, b in zip(found["biases"], expected["biases"], strict=True)),
        "delta_v_m_s": np.linalg.norm(np.subtract(one["delta_v_rtn_m_s"], other["delta_v_rtn_m_s"])),
    }
    assert misses["position_m"] < 0.1 and misses["bias_m"] < 0.01 and misses["delta_v_m_s"] < 1e-5, misses
    return misses


@pytest.mark.case
def test_a_few_kills_lose_nothing_and_change_nothing(tmp_path):
    survive_kills(tmp_path, kills=3, hours=40, burn=(18.05, 0.1))


@pytest.mark.soak
def test_a_hundred_kills_lose_nothing_and_change_nothing(tmp_path):
    print("\nAfter 100 kills, off the uninterrupted run by", survive_kills(tmp_path, 100, 240, burn=(200.05, 0.1)))
