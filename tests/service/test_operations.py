"""Signals, systemd, fresh tables and upstream publishers."""

import json
import select
import shutil
import socket
import subprocess
import time
from pathlib import Path

import astropy_iers_data
import pytest
import zmq

from tests.daemon import KODS, PATIENCE_S, Daemon, free_port, kods, open_socket, wait_until
from tests.service.feed import config_text, ranges, time_text
from tests.service.packages import install_package
from tests.service.relay import Relay
from tests.shared import ROOT
from tracker.service.ingest.sockets import MAX_FRAME_BYTES


@pytest.mark.case
def test_sighup_adds_and_removes_keeps_other_tracks_and_survives_a_bad_file(tmp_path):
    three = ["LUX", "CAPE", "DAKAR"]
    a, b = (ranges(name, 4) for name in "AB")
    with Daemon(tmp_path, config_text("A", stations=three)) as daemon:
        recorder = daemon.record()

        def reload(config, service=""):
            count = len(daemon.logged("reloaded"))
            daemon.configure(config, service)
            daemon.reload()
            wait_until(lambda: len(daemon.logged("reloaded")) > count, "the reload")

        assert len(daemon.request(a[:52] + b[:52])["rejected"]) == 13 + 52
        before = recorder.wait_for("state/A/", time=time_text(7200))

        for config, service, cause in [("colour = 1\n", "", "colour"), ("", 'state_dir = "new"', "needs a restart")]:
            daemon.configure(config + config_text("A", "B"), service)
            daemon.reload()
            wait_until(lambda cause=cause: cause in str(recorder.messages("alarm/_service/config_rejected/")), cause)
            assert daemon.request(b[0])["rejected"]

        reload(config_text("A", "B"))
        recorder.wait_for("alarm/_service/config_rejected/", active=False)
        daemon.send(a[52:56] + b[:52])
        after = recorder.wait_for("state/A/", time=time_text(7800))
        assert after["covariance"][0][0] < 1.5 * before["covariance"][0][0]
        recorder.wait_for("state/B/", time=time_text(7200))

        reload(config_text("A", stations=three))
        assert daemon.request(b[52])["rejected"][0]["reason"] == "unknown satellite 'B'"
        assert not daemon.samples("kods_longitude_degrees", satellite="B")

        reload(config_text("A", "B"))
        daemon.send(b[52:])
        solution = recorder.wait_for("solution/B/", time=time_text(4 * 3600))
        assert sum(each["used"] + each["rejected"] for each in solution["residuals"]) == len(b)

        assert daemon.samples("kods_box_margin_degrees", satellite="A")
        reload(config_text("A").replace("box =", "# box ="))
        assert not daemon.samples("kods_box_margin_degrees", satellite="A")
        assert daemon.stop() == 0
        assert daemon.logged("stopped")


@pytest.mark.case
def test_fresh_tables_come_in_without_a_restart_and_bad_ones_do_not(tmp_path):
    lines = Path(astropy_iers_data.IERS_A_FILE).read_text().splitlines(keepends=True)

    def measured_until(mjd):
        return "".join(line[:57] + "P" + line[58:] if float(line[7:15]) > mjd else line for line in lines)

    table, observations = tmp_path / "finals2000A.all", ranges("A", 2)
    table.write_text(measured_until(60000))
    with Daemon(tmp_path, config_text("A", more=f'[tables]\nearth_orientation = "{table.name}"')) as daemon:
        recorder = daemon.record()
        daemon.send(observations[:24])
        assert "stale_tables" in recorder.wait_for("state/A/", time=time_text(3000))["flags"]
        for text, cause in [("".join(lines[:9000]), "cut short"), (measured_until(59000), "older")]:
            table.write_text(text)
            wait_until(lambda cause=cause: cause in str(recorder.messages("alarm/_service/tables_rejected/")), cause)
        assert not daemon.logged("reloaded")
        table.write_text("".join(lines))
        recorder.wait_for("alarm/_service/tables_rejected/", active=False)
        wait_until(lambda: daemon.logged("reloaded"), "the new table")
        daemon.send(observations[24:])
        assert "stale_tables" not in recorder.wait_for("state/A/", time=time_text(7200))["flags"]


@pytest.mark.case
def test_an_upstream_that_dies_silently_raises_stale_input_and_is_reconnected(tmp_path):
    observations, endpoint = iter(ranges("A", 200)), f"tcp://127.0.0.1:{free_port()}"
    with zmq.Context.instance().socket(zmq.XPUB) as correlator, Relay(endpoint) as relay:
        correlator.linger = 0
        correlator.bind(endpoint)
        service = f'stale_input_s = 1.5\n[service.upstream.correlator]\nendpoint = "{relay.endpoint}"\ntopic = "obs"'

        def publish_until_accepted():
            count = daemon.metric("kods_observations_total")
            for _ in range(5 * PATIENCE_S):
                correlator.send_multipart([b"other", b"unreadable"])
                correlator.send_multipart([b"obs", json.dumps(next(observations)).encode()])
                time.sleep(0.2)
                if daemon.metric("kods_observations_total") > count:
                    return
            pytest.fail("nothing came through")

        def stale():
            return [each["active"] for each in recorder.messages("alarm/_service/stale_input/A/")]

        with Daemon(tmp_path, config_text("A"), service) as daemon:
            recorder = daemon.record()
            publish_until_accepted()
            relay.forget()
            wait_until(lambda: stale()[-1:] == [True], "the alarm")
            heard = len(stale())
            publish_until_accepted()
            wait_until(lambda: False in stale()[heard:], "the alarm to clear")
            # libzmq gives up for good on a peer that sends an oversized frame.
            correlator.send_multipart([b"obs", bytes(MAX_FRAME_BYTES + 1)])
            time.sleep(0.5)
            publish_until_accepted()
            assert daemon.metric("kods_requests_total", outcome="unreadable") == 0


SLOW_FLEET = """
import pathlib, time
from tracker.tracking.fleet import Fleet

def hold(original):
    def advance(*arguments):
        while pathlib.Path({gate!r}).exists():
            time.sleep(0.05)
        return original(*arguments)
    return advance

def install(context):
    from tracker.service.ingest import reception
    reception.MAX_BACKLOG = 100
    Fleet.advance = hold(Fleet.advance)
    return type("Nothing", (), {{"write": lambda self, product: None}})()
"""


@pytest.mark.case
def test_a_stuck_tracker_starves_the_watchdog_and_pushes_back_but_heartbeats_go_on(tmp_path):
    gate, observations = tmp_path / "gate", ranges("A", 24)
    site = install_package(tmp_path, SLOW_FLEET.format(gate=str(gate)), {"sinks": {"holder": "install"}})
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        address = f"kods-test-{free_port()}"
        systemd.bind(f"\0{address}")
        env = {"NOTIFY_SOCKET": f"@{address}", "WATCHDOG_USEC": "2000000", "PYTHONPATH": str(site)}

        def notices():
            heard = []
            while select.select([systemd], [], [], 0)[0]:
                heard.append(systemd.recv(100))
            return heard

        with Daemon(tmp_path, config_text("A", more="[plugins.holder]"), env=env) as daemon:
            assert systemd.recv(100) == b"READY=1"
            recorder = daemon.record()
            wait_until(lambda: b"WATCHDOG=1" in notices(), "the watchdog")
            gate.touch()
            daemon.send(observations[:200])
            with open_socket(zmq.DEALER, daemon.ingest) as dealer:
                dealer.send_json(observations[200:])
                recorder.wait_heartbeats(3)
                notices()
                recorder.wait_heartbeats(2)
                assert not notices()
                assert not dealer.poll(0)
                assert daemon.metric("kods_backlog_observations") >= 100
                gate.unlink()
                assert dealer.recv_json()["accepted"] == len(observations) - 200
            recorder.wait_for("state/A/", time=time_text(24 * 3600))
            wait_until(lambda: b"WATCHDOG=1" in notices(), "the watchdog")
            notices()
            assert daemon.stop() == 0
            assert b"STOPPING=1" in notices()


def test_a_port_in_use_is_one_line(tmp_path):
    daemon = Daemon(tmp_path, config_text("A"))
    with socket.create_server(("127.0.0.1", int(daemon.ingest.rpartition(":")[2]))):
        result = kods("run", daemon.config_path)
    assert result.returncode == 2
    assert result.stderr == f"kods: service.ingest: cannot bind {daemon.ingest}: Address already in use\n"


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
@pytest.mark.parametrize(("unit", "name"), [("kods.service", "kods.service"), ("kods@.service", "kods@east.service")])
def test_systemd_accepts_the_unit(tmp_path, unit, name):
    (tmp_path / name).write_text((ROOT / "systemd" / unit).read_text().replace("/opt/kods/bin/kods", KODS))
    result = subprocess.run(
        ["systemd-analyze", "verify", "--recursive-errors=no", tmp_path / name], capture_output=True
    )
    assert (result.returncode, result.stderr) == (0, b"")
