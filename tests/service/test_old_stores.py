"""Stores that earlier releases wrote."""

import gzip
import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from tests.daemon import Daemon, kods
from tests.service.feed import ranges, time_text, true_itrf_m
from tests.service.make_store_fixture import BURN, CONFIG, HOURS, PLAN, STEP_S
from tests.shared import DATA
from tracker.store.database import FILE_NAME, MIGRATIONS, open_for_writing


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


def test_format_1_is_read_as_it_is_and_migrates_whole(tmp_path):
    daemon = daemon_on_sample(tmp_path, 1)
    path = daemon.state_dir / FILE_NAME
    data, before = path.read_bytes(), [daemon.export(what) for what in ("observations", "products")]
    assert len(before[0]) == 1 + 4 * (HOURS * 3600 // STEP_S + 1) and before[1]
    assert path.read_bytes() == data
    with closing(sqlite3.connect(path)) as old:
        names = [name for (name,) in old.execute("SELECT name FROM sqlite_schema WHERE type = 'table'")]
        columns = {name: ", ".join(row[1] for row in old.execute(f"PRAGMA table_info({name})")) for name in names}
        rows = {name: old.execute(f"SELECT * FROM {name}").fetchall() for name in names}
    with closing(open_for_writing(daemon.state_dir)) as new:
        assert new.execute("PRAGMA user_version").fetchone() == (len(MIGRATIONS),)
        assert {name: new.execute(f"SELECT {columns[name]} FROM {name}").fetchall() for name in names} == rows
    assert [daemon.export(what) for what in ("observations", "products")] == before


@pytest.mark.case
@pytest.mark.parametrize("version", range(1, len(MIGRATIONS) + 1))
@pytest.mark.parametrize("start_s", [0, HOURS * 3600 + STEP_S])
def test_each_format_gives_its_orbit_of_record_with_no_daemon(tmp_path, version, start_s):
    config, after_s = daemon_on_sample(tmp_path, version).config_path, np.arange(start_s, (HOURS + 2) * 3600 + 1, 600)
    result = kods(
        "ephemeris", config, "--start", time_text(start_s), "--stop", time_text(int(after_s[-1])), "--to", "json"
    )
    assert result.returncode == 0, result.stderr
    errors_m = json.loads(result.stdout)["positions_itrf_m"] - true_itrf_m("A", np.r_[0, after_s], BURN)[1:]
    assert np.linalg.norm(errors_m, axis=1).max() < 50


def test_a_track_of_format_1_can_go_back(tmp_path):
    with daemon_on_sample(tmp_path, 1) as daemon:
        recorder = daemon.record()
        maneuver = recorder.wait_for("maneuver/A/")
        retraction = {"command": "retract", "satellite": "A", "start": time_text(20 * 3600), "stop": time_text(10**6)}
        assert daemon.request(retraction)["retracted"] == 4 * ((HOURS - 20) * 3600 // STEP_S + 1)
        recorder.wait_for("maneuver/A/", id=maneuver["id"], status="withdrawn")
        time_s = 20 * 3600 - STEP_S
        state = recorder.wait_for("state/A/", time=time_text(time_s))
        assert np.linalg.norm(state["position_itrf_m"] - true_itrf_m("A", [time_s])[0]) < 50


@pytest.mark.case
def test_a_track_whose_checkpoint_is_unreadable_is_rebuilt_with_an_alarm(tmp_path):
    daemon = daemon_on_sample(tmp_path, len(MIGRATIONS))
    with closing(sqlite3.connect(daemon.state_dir / FILE_NAME)) as connection, connection:
        connection.execute("UPDATE checkpoints SET data = substr(data, 1, 100)")
    with daemon:
        recorder = check_that_tracking_goes_on(daemon)
        recorder.wait_for("alarm/_service/checkpoint_unreadable/A/", active=True)
        assert min(each["time"] for each in recorder.messages("state/")) == time_text(HOURS * 3600)
