"""The plugins that ship, and a third party's."""

import json
import math
import re
import signal

import msgspec
import pytest

from tests.daemon import Daemon, kods, wait_until
from tests.service.feed import LEAP_SECONDS, config, config_text, one_range, ranges, time_text
from tests.service.packages import install_package, python_path
from tests.shared import ROOT
from tracker.errors import InputError
from tracker.messages import Acknowledgement, ObservationMessage
from tracker.plugin_api import PluginContext
from tracker.service.plugins.corrections import load_corrections
from tracker.service.plugins.loading import load_plugins
from tracker.store.archive import Archive
from tracker.tracking.inbox.intake import Intake
from tracker_plugins.drop_folder import DropFolder

ACME = """
import random, sys, threading

class Broken:
    def __init__(self, context): pass
    def poll(self, submit): sys.exit("no antenna")
    def write(self, product): raise OSError("no printer")
    def excess(self, observation, position): return float("nan")

class Stuck:
    def __init__(self, context): pass
    def write(self, product): threading.Event().wait()
    def excess(self, observation, position): threading.Event().wait()

class Fickle:
    def __init__(self, context): self.excess_m = random.uniform(5, 10)
    def excess(self, observation, position): return self.excess_m
"""
ENTRY_POINTS = {
    "sources": {"broken_source": "Broken"},
    "sinks": {"broken_sink": "Broken", "stuck_sink": "Stuck", "state_log": "StateLog", "unused": "Missing"},
    "corrections": {"broken_correction": "Broken", "stuck_correction": "Stuck", "fickle": "Fickle"},
}
IONOSPHERE = "[plugins.ionosphere]\noptions = { downlink_hz = 1575.42e6, vertical_tecu = 10, %s }"


@pytest.fixture(scope="module")
def env(tmp_path_factory):
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "plugins.md").read_text(), re.DOTALL)[1]
    return python_path(install_package(tmp_path_factory.mktemp("acme"), example + ACME, ENTRY_POINTS))


@pytest.mark.case
def test_failing_and_stuck_plugins_alarm_and_harm_neither_tracking_nor_other_plugins(tmp_path, env):
    faulty = ["broken_source", "broken_sink", "broken_correction", "stuck_sink", "stuck_correction"]
    tables = "".join(f"[plugins.{name}]\n" for name in [*faulty, "state_log"])
    tables += '[plugins.drop_folder]\nfolder = "in"\noptions = { settle_s = 0 }\n'
    tables += '[plugins.out]\nuse = "oem_writer"\nfolder = "out"'
    with Daemon(tmp_path, config_text("A", more=tables), env=env) as daemon:
        recorder = daemon.record()
        rows = (f"A,range,{each['stations'][0]},,{each['time']},{each['value']},0.5\n" for each in ranges("A", 6))
        (draft := tmp_path / "pass.csv").write_text(
            "satellite,type,station_1,station_2,time,value,sigma\n" + "".join(rows)
        )
        wait_until((tmp_path / "in").exists, "the folder")
        draft.rename(tmp_path / "in" / "pass.csv")
        assert "uncorrected" in recorder.wait_for("state/A/", time=time_text(6 * 3600))["flags"]
        for name in faulty:
            recorder.wait_for(f"alarm/_service/plugin_{'slow' if 'stuck' in name else 'failed'}/{name}/", active=True)
        assert {each["subject"] for each in recorder.messages("alarm/_service/plugin")} == set(faulty)
        recorder.wait_for("ephemeris/A/", time=time_text(6 * 3600))
        assert daemon.stop() == 0
        stop_time = recorder.messages("ephemeris/A/")[-1]["times"][-1].rstrip("Z")
    assert f"STOP_TIME = {stop_time}" in (tmp_path / "out" / "A.oem").read_text()
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["A.oem"]
    assert (tmp_path / "in" / "done" / "pass.csv").exists()
    assert time_text(6 * 3600) in (tmp_path / "states.txt").read_text()


@pytest.mark.case
def test_raw_values_are_stored_and_a_restart_keeps_the_corrections_that_they_had(tmp_path, env):
    observations = ranges("A", 6)
    with Daemon(tmp_path, config_text("A", more="[plugins.fickle]"), env=env) as daemon:
        recorder = daemon.record()
        daemon.send(observations[:-4])
        before = recorder.wait_for("state/A/", time=time_text(6 * 3600 - 600))
        daemon.stop(signal.SIGKILL)
        with Archive(daemon.state_dir, LEAP_SECONDS) as archive:
            stored = list(archive.observations("A"))
        assert {each.value for each, _ in stored} == {each["value"] for each in observations[:-4]}
        assert all(5 <= excess <= 10 for _, excess in stored)
        daemon.start()
        after = recorder.wait_for("state/A/", time=before["time"], seq=before["seq"] + 1)
        assert math.dist(after["position_m"], before["position_m"]) < 0.01


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ("[plugins.nothing]", "plugins.nothing: 'nothing' is not installed; there are .*drop_folder"),
        ("[plugins.ionosphere]", "plugins.ionosphere: .*downlink_hz"),
        ("[plugins.oem_writer]\noptions = { colour = 1 }", "plugins.oem_writer: .*colour"),
        (IONOSPHERE % "station_tecu = { MARS = 1 }", "'MARS' is not in the configuration"),
    ],
)
def test_a_plugin_that_cannot_be_set_up_is_named(tables, cause):
    with pytest.raises(InputError, match=cause):
        load_plugins(config("A", more=tables))


def ionosphere_excess(options, satellite_itrf_m, **fields):
    equator = "".join(
        f"[stations.{n}]\nlatitude_deg = 0\nlongitude_deg = {lon}\nheight_m = 0\n"
        for n, lon in (("UNDER", 0), ("SIDE", 81.2994))
    )
    settings = config("A", more=equator + IONOSPHERE % options)
    raw = Intake(settings, LEAP_SECONDS).observation(msgspec.convert(one_range(**fields), ObservationMessage))
    return raw.value - load_corrections(settings, LEAP_SECONDS, lambda _: satellite_itrf_m)([raw])[0].value


def test_ionosphere_against_values_worked_by_hand():
    """One TECU is 0.1624 m at GPS L1 and 0.2675 m at L2. SIDE has the satellite on its horizon."""
    overhead, same = (42_164_000.0, 0.0, 0.0), 'satellites = ["A"]'
    on_horizon = 1 / math.cos(math.asin(6378.137 / 6821))
    assert ionosphere_excess(same, overhead, stations=["UNDER"]) == pytest.approx(1.624, abs=1e-3)
    assert ionosphere_excess(same, overhead, stations=["SIDE"]) == pytest.approx(1.624 * on_horizon, abs=2e-3)
    assert ionosphere_excess("uplink_hz = 1227.6e6", overhead, stations=["UNDER"]) == pytest.approx(2.1495, abs=1e-3)
    assert ionosphere_excess("station_tecu = { UNDER = 20 }", overhead, stations=["UNDER"]) == pytest.approx(
        3.248, abs=1e-3
    )
    delay = {"type": "delay", "stations": ["UNDER", "SIDE"], "value": 0.019, "sigma": 1e-9}
    assert ionosphere_excess(same, overhead, **delay) == pytest.approx(1.624 * (on_horizon - 1) / 299_792_458, rel=1e-3)
    assert ionosphere_excess("satellites = []", overhead) == 0
    assert ionosphere_excess(same, overhead, type="elevation", value=30, sigma=0.01) == 0


def test_the_drop_folder_loses_nothing(tmp_path):
    source, taken = DropFolder(PluginContext(tmp_path, {"settle_s": 0}, config("A"))), []

    def submit(items):
        taken.extend(items)
        return Acknowledgement(len(items), 0, [])

    def refuse(items):
        raise TimeoutError

    def files():
        return {str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*") if path.is_file()}

    for name in ("a.jsonl", "b.jsonl.part", ".c.jsonl"):
        (tmp_path / name).write_text(json.dumps(one_range()))
    DropFolder(PluginContext(tmp_path, {"settle_s": 600}, config("A"))).poll(submit)
    with pytest.raises(TimeoutError):
        source.poll(refuse)
    assert not taken and "a.jsonl" in files()
    source.poll(submit)
    (tmp_path / "a.jsonl").write_text(json.dumps(one_range(1)))
    (tmp_path / "d.jsonl").write_text(json.dumps([one_range(2), one_range(3, stations=["MARS"])]))
    with pytest.raises(InputError, match="MARS"):
        source.poll(submit)
    assert [each.time for each in taken] == list(map(time_text, range(3)))
    assert files() == {
        "b.jsonl.part",
        ".c.jsonl",
        "done/a.jsonl",
        "done/1.a.jsonl",
        "failed/d.jsonl",
        "failed/d.jsonl.notes",
    }


@pytest.mark.case
def test_replay_applies_the_corrections(tmp_path):
    def first_position_m(more):
        (path := tmp_path / "kods.toml").write_text(config_text("A", more=more))
        products = map(json.loads, kods("replay", path, feed).stdout.splitlines())
        return next(each for each in products if each["kind"] == "state")["position_itrf_m"]

    (feed := tmp_path / "feed.json").write_text(json.dumps(ranges("A", 0)))
    assert 1 < math.dist(first_position_m(""), first_position_m(IONOSPHERE % 'satellites = ["A"]')) < 10
