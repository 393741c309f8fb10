"""One daemon, shared by tests that each use a satellite of their own."""

import json
import re
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import zmq

from tests.daemon import PATIENCE_S, Daemon, free_port, kods, open_socket, wait_until
from tests.service.feed import config_text, one_range, ranges, time_text, true_itrf_m
from tests.shared import ROOT
from tracker.client import Interpolator, NotAcknowledgedError, Sender, Subscriber
from tracker.messages import ObservationMessage
from tracker.service.ingest.requests import MAX_REQUEST_BYTES
from tracker.service.ingest.sockets import MAX_FRAME_BYTES

SATELLITES = ("A", "FULL", "SENT", "PACED", "LATE", "WRONG", "PLAN", "DEALER", "CLIENT")


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    absent = f'[service.upstream.absent]\nendpoint = "tcp://127.0.0.1:{free_port()}"'
    with Daemon(tmp_path_factory.mktemp("daemon"), config_text(*SATELLITES), absent) as daemon:
        daemon.all = daemon.record()
        daemon.send(ranges("A", 12))
        daemon.all.wait_for("stationkeeping/A/", time=time_text(12 * 3600))
        yield daemon
        assert daemon.stop() == 0


def test_it_listens_on_loopback_alone(daemon):
    process = Path(f"/proc/{daemon.process.pid}")
    inodes = {path.readlink().name[8:-1] for path in (process / "fd").iterdir() if path.exists()}
    rows = [line.split() for name in ("tcp", "tcp6") for line in (process / "net" / name).read_text().splitlines()]
    assert [row[1].split(":")[0] for row in rows if row[3] == "0A" and row[9] in inodes] == ["0100007F"] * 3


def test_a_second_daemon_on_the_folder_is_refused_in_one_line(daemon):
    result = kods("run", daemon.config_path)
    assert result.returncode == 2
    assert result.stderr == f"kods: {daemon.state_dir}: another daemon is using this state folder\n"


def test_dealers_are_served_with_or_without_a_delimiter(daemon):
    with open_socket(zmq.DEALER, daemon.ingest) as dealer:
        for envelope, observation in zip(([], [b""], [b"tag", b""]), ranges("DEALER", 0), strict=False):
            dealer.send_multipart([*envelope, json.dumps(observation).encode()])
            assert dealer.recv_multipart() == [*envelope, b'{"accepted":1,"duplicates":0,"rejected":[]}']


def test_bad_requests_are_named_and_counted_and_never_become_labels(daemon):
    def counted():
        return [
            daemon.metric("kods_requests_total", outcome="unreadable"),
            daemon.metric("kods_items_total", outcome="rejected"),
        ]

    before = counted()
    assert "JSON" in daemon.request(b"")["error"]
    assert daemon.request(b"{}", b"{}") == {"error": "a request is one frame, not 2"}
    assert "the limit is" in daemon.request(b" " * (MAX_REQUEST_BYTES + 1))["error"]
    assert daemon.request(one_range(satellite="intruder"))["rejected"][0]["reason"] == "unknown satellite 'intruder'"
    wait_until(lambda: counted() == [before[0] + 3, before[1] + 1], "the counts")
    assert "intruder" not in daemon.scrape()


def test_a_huge_frame_costs_its_sender_the_connection_and_nobody_else_anything(daemon):
    with open_socket(zmq.DEALER, daemon.ingest) as dealer, dealer.get_monitor_socket(zmq.EVENT_DISCONNECTED) as events:
        dealer.send(bytes(MAX_FRAME_BYTES + 1))
        assert events.poll(1000 * PATIENCE_S)
        dealer.disable_monitor()
    assert daemon.request([]) == {"accepted": 0, "duplicates": 0, "rejected": []}


def test_late_subscribers_learn_of_products_and_of_an_alarm_already_raised(daemon):
    assert daemon.request(one_range())["rejected"][0]["reason"].startswith("conflict")
    raised = daemon.all.wait_for("alarm/_service/conflicting_observations/", active=True)
    for _ in range(2):  # without XPUB_VERBOSE the second would hear nothing
        assert daemon.record("alarm/_service/").wait_for("alarm/_service/conflicting_observations/") == raised
    for kind in ("state", "solution", "ephemeris", "biases", "stationkeeping"):
        assert daemon.record(f"{kind}/A/").wait_for(kind) == daemon.all.messages(f"{kind}/A/")[-1]


def test_the_track_and_the_interpolated_ephemeris_match_the_truth(daemon):
    with Subscriber(daemon.publish, ["ephemeris/A/"]) as subscriber:
        interpolator = Interpolator(subscriber.receive(PATIENCE_S).message)
    assert np.linalg.norm(interpolator.position_itrf_m(time_text(43000.5)) - true_itrf_m("A", [43000.5])[0]) < 50


@pytest.mark.case
def test_a_full_disk_means_no_acknowledgement_and_an_alarm_then_recovery(daemon):
    observations = ranges("FULL", 1)
    # The kernel now fails each write to a file, as it does on a full disk.
    limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
    try:
        reply = daemon.request(observations)
        assert (reply["error"][:18], reply["retry"]) == ("nothing was stored", True)
        assert daemon.all.wait_for("alarm/_service/store_failed/", active=True)["severity"] == "critical"
        with Sender(daemon.ingest, timeout_s=2) as sender, pytest.raises(NotAcknowledgedError):
            sender.send([ObservationMessage(**observations[0])])
        assert not daemon.all.messages("state/FULL/")
    finally:
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
    daemon.request(observations)
    daemon.all.wait_for("state/FULL/", time=time_text(3600))
    daemon.all.wait_for("alarm/_service/store_failed/", active=False)
    assert len(daemon.export("observations", "--satellite", "FULL")) == len(observations)
    alarms = [each for each in daemon.export("products", "--satellite", "_service") if each["name"] == "store_failed"]
    assert [each["active"] for each in alarms] == [True, False]


@pytest.mark.case
def test_send_and_export_make_a_round_trip(daemon, tmp_path):
    observations, path = ranges("SENT", 1), tmp_path / "feed.jsonl"
    plan = {"command": "plan_burn", "satellite": "SENT", "id": "e", "start": time_text(9e4), "duration_s": 1.0}
    items = [plan | {"delta_v_rtn_m_s": [0.0, 0.1, 0.0]}, *observations]
    path.write_text("".join(json.dumps(each) + "\n" for each in items))
    assert kods("send", daemon.config_path, path, "--speed", 7200).stdout == "accepted 29, duplicates 0, rejected 0\n"
    exported = daemon.export("observations", "--satellite", "SENT")
    assert exported[0] == items[0]
    in_order = sorted(observations, key=lambda each: (each["time"], each["stations"]))
    assert [ObservationMessage(**each) for each in exported[1:]] == [ObservationMessage(**each) for each in in_order]

    span = ["--satellite", "SENT", "--since", time_text(600), "--until", time_text(1800)]
    (csv := tmp_path / "part.csv").write_text(
        kods("export", daemon.config_path, "observations", "--format=csv", *span).stdout
    )
    path.write_text(json.dumps(observations[0] | {"sigma": 9}))
    result = kods("send", daemon.config_path, csv, path)
    assert (result.returncode, result.stdout) == (1, "accepted 0, duplicates 8, rejected 1\n")
    assert "conflict" in result.stderr


def test_a_late_station_with_duplicates_gives_the_ordered_result(daemon):
    observations = ranges("LATE", 12)
    for k in range(0, len(observations) + 4, 4):
        daemon.request(observations[k : k + 3] + observations[max(k - 4, 0) : k])
    last = daemon.all.wait_for("state/LATE/", time=time_text(12 * 3600))
    assert np.linalg.norm(last["position_itrf_m"] - true_itrf_m("LATE", [12 * 3600])[0]) < 50
    times = [each["time"] for each in daemon.all.messages("state/LATE/")]
    assert times == sorted(times)
    assert daemon.metric("kods_observations_total", satellite="LATE") == len(observations)


def test_a_time_tag_far_ahead_blocks_nothing(daemon):
    observations = ranges("WRONG", 2)
    daemon.send(observations[:24])
    daemon.all.wait_for("state/WRONG/", time=time_text(3000))
    daemon.send([observations[0] | {"time": "2042-06-16T00:00:00Z"}, *observations[24:]], per_request=1)
    daemon.all.wait_for("state/WRONG/", time=time_text(7200))
    assert max(each["time"] for each in daemon.all.messages("state/WRONG/")) == time_text(7200)


def test_a_planned_burn_enters_the_ephemeris_and_its_id_no_metric(daemon):
    plan = {"command": "plan_burn", "satellite": "PLAN", "id": "kick77", "start": time_text(13 * 3600)}
    daemon.send([plan | {"duration_s": 10, "delta_v_rtn_m_s": [0, 0.5, 0]}, *ranges("PLAN", 12)])
    ephemeris = daemon.all.wait_for("ephemeris/PLAN/", time=time_text(12 * 3600))
    predicted_m = ephemeris["positions_itrf_m"][ephemeris["times"].index(time_text(20 * 3600))]
    with_burn, without = (true_itrf_m("PLAN", [20 * 3600], burn)[0] for burn in ((13, 0.5), None))
    assert np.linalg.norm(predicted_m - with_burn) < 0.05 * np.linalg.norm(predicted_m - without)
    assert "kick77" not in daemon.scrape()


def test_the_client_sends_more_than_a_request_holds(daemon):
    good = ObservationMessage(**ranges("CLIENT", 0)[0])
    with Sender(daemon.ingest) as sender:
        reply = sender.send([good] * 2200 + [ObservationMessage(**one_range(sigma=0))])
    assert (reply.accepted, reply.duplicates, [each.index for each in reply.rejected]) == (1, 2199, [2200])


def test_the_manuals_examples_run(daemon):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "messages.md").read_text(), re.DOTALL)
    plain, typed = (each.replace("tcp://127.0.0.1:5571", daemon.publish).replace("C03", "A") for each in examples[:2])
    assert len(plain.splitlines()) <= 10 and "tracker" not in plain
    for code in (plain, typed):
        with subprocess.Popen([sys.executable, "-uc", code], stdout=subprocess.PIPE, text=True) as example:
            line = example.stdout.readline()
            example.kill()
        assert time_text(12 * 3600) in line


def test_messages_match_the_published_schemas(daemon, tmp_path):
    assert kods("schemas", tmp_path).returncode == 0
    schemas = {path.stem: json.loads(path.read_text()) for path in tmp_path.iterdir()}
    kept = {path.stem: json.loads(path.read_text()) for path in (ROOT / "docs" / "schemas").iterdir()}
    assert schemas == kept, "run `kods schemas docs/schemas`"
    check = {name: jsonschema.Draft202012Validator(schema).is_valid for name, schema in schemas.items()}
    assert all(map(check["published"], {each["kind"]: each for each in daemon.all.messages()}.values()))
    assert check["reply"](daemon.request([7])) and check["reply"](daemon.request(b"?"))
    assert check["request"](one_range()) and check["request"]([one_range()])
    assert not check["request"](one_range(type="colour")) and not check["published"]({"kind": "state"})


def test_an_upstream_that_is_not_there_raises_an_alarm(daemon):
    assert daemon.all.wait_for("alarm/_service/upstream_down/absent/")["active"]


@pytest.mark.skipif(not shutil.which("promtool"), reason="needs promtool")
def test_promtool_accepts_the_metrics(daemon):
    result = subprocess.run(["promtool", "check", "metrics"], input=daemon.scrape(), capture_output=True, text=True)
    assert (result.returncode, result.stdout + result.stderr) == (0, "")
