"""What follows `kods send` or `kods retract` sees all that they sent, or has been told that it does not."""

import json
import signal
import threading

import numpy as np
import pytest

from tests.daemon import Daemon, kods, wait_until
from tests.service.feed import LEAP_SECONDS, config, config_text, one_range, ranges, time_text, true_itrf_m
from tests.service.packages import install_package, python_path
from tracker.client import Interpolator, Sender
from tracker.client.wire import decode_published
from tracker.service.catching_up import Settled
from tracker.service.ingest.admission import Ingest
from tracker.store.archive import Archive

SATELLITES = "SENT", "HELD", "BUSY", "STREAMED", "ASKED"
GATE = """
import os, time
from tracker.tracking.batch.refresh import Refresh

class Gate:
    "Holds up each refresh for as long as a file is there."

    def __init__(self, context):
        run = Refresh.run

        def held(refresh):
            while os.path.exists(os.environ["GATE"]):
                time.sleep(0.02)
            run(refresh)

        Refresh.run = held

    def excess(self, observation, satellite_itrf_m):
        return 0.0
"""


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("catching_up"), config_text(*SATELLITES)) as daemon:
        yield daemon


def send(daemon, items, *options):
    return kods("send", daemon.config_path, "-", *options, input="".join(json.dumps(each) + "\n" for each in items))


def stored(daemon, satellite, kind):
    with Archive(daemon.state_dir, LEAP_SECONDS) as archive:
        (record,) = archive.latest(satellite, [kind])
    return decode_published(record.body)


def error_m(ephemeris, after_s, burn):
    (truth_m,) = true_itrf_m(ephemeris.satellite, [0, after_s], burn)[1:]
    return np.linalg.norm(Interpolator(ephemeris).position_itrf_m(time_text(after_s)) - truth_m)


@pytest.mark.case
def test_the_store_has_the_products_of_a_file_a_plan_and_a_retraction_as_each_command_ends(daemon):
    burn, last = (12.05, 0.1), time_text(20.5 * 3600)  # half way between two scheduled refreshes
    result = send(daemon, ranges("SENT", 20.5, burn=burn))
    assert (result.returncode, result.stderr) == (0, "")
    ephemeris = stored(daemon, "SENT", "ephemeris")
    assert (ephemeris.time, stored(daemon, "SENT", "state").time) == (last, last)
    assert error_m(ephemeris, 30 * 3600, burn) < 1000  # the burn moves it by 17 km

    plan = {"command": "plan_burn", "satellite": "SENT", "id": "west", "start": time_text(86400), "duration_s": 10}
    assert send(daemon, [plan | {"delta_v_rtn_m_s": [0, -0.1, 0]}]).returncode == 0
    assert [each.id for each in stored(daemon, "SENT", "ephemeris").burns if each.source == "planned"] == ["west"]

    assert kods("retract", daemon.config_path, "SENT", time_text(11.6 * 3600), last).returncode == 0
    ephemeris = stored(daemon, "SENT", "ephemeris")
    assert (ephemeris.time, ephemeris.flags) == (time_text(11.5 * 3600), ())
    assert error_m(ephemeris, 20 * 3600, None) < 1000


@pytest.mark.case
def test_observations_that_are_held_back_are_named(daemon):
    observations = ranges("HELD", 6)
    daemon.send(observations)
    result = send(daemon, [each | {"time": time_text(40 * 86400)} for each in observations[-4:]])
    assert result.returncode == 0
    assert f"rests on observations up to {time_text(6 * 3600)}, though they were sent up to 2024-07-26" in result.stderr
    result = send(daemon, [one_range(-400 * 86400, satellite="HELD")])
    assert "HELD has the alarm late_data" in result.stderr


@pytest.mark.case
def test_a_stream_of_the_same_satellite_does_not_keep_a_sender_waiting(daemon):
    observations, done = iter(ranges("BUSY", 3, step_s=1)), threading.Event()

    def stream():
        while not done.is_set():
            daemon.send([next(observations) for _ in range(4)])
            done.wait(0.01)

    (thread := threading.Thread(target=stream)).start()
    try:
        wait_until(lambda: daemon.metric("kods_observations_total", satellite="BUSY") > 200, "the stream")
        with Sender(daemon.ingest) as sender:
            progress = sender.catch_up(["BUSY"], wait_s=60)
        assert thread.is_alive()
    finally:
        done.set()
        thread.join()
    assert progress.behind == []
    assert progress.ephemeris_times["BUSY"] >= time_text(49)


@pytest.mark.case
def test_only_asking_brings_a_refresh_and_the_schedule_stays(daemon):
    recorder, hours = daemon.record(), [time_text(3600 * hour) for hour in range(1, 7)]
    with Sender(daemon.ingest) as sender:
        for name in ("STREAMED", "ASKED"):
            daemon.send(ranges(name, 4.5))
        for _ in range(2):
            assert sender.catch_up("ASKED").ephemeris_times == {"ASKED": time_text(4.5 * 3600)}
        for name in ("STREAMED", "ASKED"):
            daemon.send(ranges(name, 6)[4 * 28 :])
            recorder.wait_for(f"solution/{name}/", time=hours[-1])
    streamed, asked = ([e["time"] for e in recorder.messages(f"solution/{name}/")] for name in ("STREAMED", "ASKED"))
    assert streamed[-4:] == hours[2:]
    assert asked[-5:] == sorted([*hours[2:], time_text(4.5 * 3600)])


@pytest.mark.case
def test_a_wait_that_runs_out_says_so_and_another_goes_on_through_a_kill(tmp_path):
    gate = tmp_path / "closed"
    env = python_path(install_package(tmp_path, GATE, {"corrections": {"gate": "Gate"}})) | {"GATE": str(gate)}
    with Daemon(tmp_path, config_text("A", more="[plugins.gate]"), env=env) as daemon:
        recorder = daemon.record()
        gate.touch()
        result = send(daemon, ranges("A", 2.5), "--wait", 0.2)
        assert (result.returncode, result.stdout) == (1, "accepted 64, duplicates 0, rejected 0\n")
        assert "after 0.2 s the products of A do not include it yet" in result.stderr
        recorder.wait_for("heartbeat/", behind=["A"])
        progress = daemon.request({"command": "catch_up"})["progress"]
        daemon.stop(signal.SIGKILL)
        gate.unlink()
        daemon.start()
        ask = {"command": "catch_up", "delivery": progress["delivery"]}
        wait_until(lambda: not daemon.request(ask)["progress"]["behind"], "the products")
        assert stored(daemon, "A", "ephemeris").time == time_text(2.5 * 3600)
        recorder.wait_heartbeats(2)
        assert recorder.messages("heartbeat/")[-1]["behind"] == []

        # A track takes the network's calibration only as it refreshes.
        solutions = stored(daemon, "A", "solution").seq
        clock = {"satellite": "_network", "type": "clock_offset", "stations": ["LUX"], "value": 0.0, "sigma": 1e-9}
        assert send(daemon, [clock | {"time": time_text(3600)}]).returncode == 0
        assert stored(daemon, "A", "solution").seq > solutions


def test_products_count_only_once_they_are_saved():
    settled = Settled({})
    settled.add({"A": 7})
    assert settled.progress(["A"], 7, LEAP_SECONDS).behind == ["A"]
    settled.confirm()
    assert [settled.progress(["A"], delivery, LEAP_SECONDS).behind for delivery in (6, 7, 8)] == [[], [], ["A"]]


def test_an_ask_covers_its_own_request_and_stores_nothing(store):
    def admit(*items):
        return Ingest(config("A", "B"), store).admit([[json.dumps(items).encode()]])

    ask = {"command": "catch_up"}
    admission = admit(ask | {"satellites": ["A"]}, one_range())
    assert admission.asks[0][1:] == (["A"], admission.observations[0].delivery)
    for satellites in ([], ["_network"]):
        assert admit(ask | {"satellites": satellites}).asks[0][1:] == (["A", "B"], admission.delivery)
    for items, cause in [
        ([ask | {"satellites": ["C"]}], "unknown satellite 'C'"),
        ([ask | {"delivery": 99}], "the store has no delivery 99"),
        ([ask, ask], "a request holds at most one catch_up"),
    ]:
        assert [each.reason for each in admit(*items).replies[0].rejected] == [cause]
