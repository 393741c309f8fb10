"""Stores that earlier releases wrote."""

import gzip
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from tests.daemon import Daemon
from tests.service.feed import ranges, time_text, true_itrf_m
from tests.service.make_store_fixture import BURN, CONFIG, HOURS, PLAN, STEP_S
from tests.shared import DATA
from tracker.store.database import FILE_NAME, MIGRATIONS


def daemon_on_sample(folder, version):
    daemon = Daemon(folder, CONFIG)
    daemon.state_dir.mkdir()
    (daemon.state_dir / FILE_NAME).write_bytes(gzip.decompress((DATA / f"store_v{version}.sqlite.gz").read_bytes()))
    return daemon


def check_that_tracking_goes_on(daemon):
    recorder, end_s = daemon.record(), (HOURS + 1) * 3600
    assert daemon.request(PLAN)["duplicates"] == 1
    daemon.send([each for each in ranges("A", HOURS + 1, STEP_S, BURN) if each["time"] > time_text(HOURS * 3600)])
    state = recorder.wait_for("state/A/", time=time_text(end_s))
    assert state["seq"] > end_s / STEP_S
    assert np.linalg.norm(state["position_itrf_m"] - true_itrf_m("A", [end_s], BURN)[0]) < 50
    assert recorder.wait_for("maneuver/A/")["delta_v_rtn_m_s"][1] == pytest.approx(BURN[1], abs=0.005)
    assert recorder.wait_for("alarm/A/uncertainty/")["active"]
    return recorder


@pytest.mark.parametrize("version", range(1, len(MIGRATIONS) + 1))
def test_each_format_is_taken_up_where_it_left_off(tmp_path, version):
    with daemon_on_sample(tmp_path, version) as daemon:
        recorder = check_that_tracking_goes_on(daemon)
        recorder.wait_heartbeats(2)
        assert not recorder.messages("alarm/_service/") + recorder.messages("alarm/A/track_restarted/")


def test_a_track_whose_checkpoint_is_unreadable_is_rebuilt_with_an_alarm(tmp_path):
    daemon = daemon_on_sample(tmp_path, len(MIGRATIONS))
    with closing(sqlite3.connect(daemon.state_dir / FILE_NAME)) as connection, connection:
        connection.execute("UPDATE checkpoints SET data = substr(data, 1, 100)")
    with daemon:
        recorder = check_that_tracking_goes_on(daemon)
        recorder.wait_for("alarm/_service/checkpoint_unreadable/A/", active=True)
        assert min(each["time"] for each in recorder.messages("state/")) == time_text(HOURS * 3600)
