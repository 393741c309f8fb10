"""Mistakes that are undone in a real daemon."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from tests.daemon import Daemon, kods
from tests.service.feed import config_text, ranges, time_text
from tests.service.packages import install_package
from tests.shared import shared
from tracker.errors import BUG_EXIT_CODE

HOURS = 12


def write(path, observations):
    path.write_text("".join(json.dumps(each) + "\n" for each in observations))
    return path


def replayed(daemon, *files):
    """The states for the last epoch of a replay under the daemon's configuration. A refresh may have added one."""
    result = kods("replay", daemon.config_path, *files)
    assert result.returncode == 0, result.stderr
    states = [json.loads(line) for line in result.stdout.splitlines() if line.startswith('{"kind":"state"')]
    return [each for each in states if each["time"] == states[-1]["time"]]


def assert_same(state, other):
    assert np.linalg.norm(np.subtract(state["position_m"], other["position_m"])) < 0.01
    assert np.diag(state["covariance"]) == pytest.approx(np.diag(other["covariance"]), rel=1e-3)


@pytest.mark.case
def test_wrong_values_are_retracted_and_corrected_and_their_maneuver_is_withdrawn(tmp_path):
    right, wrong = ranges("A", HOURS), ranges("A", HOURS - 1, burn=(8.05, 0.2))
    with Daemon(tmp_path, config_text("A")) as daemon:
        recorder = daemon.record()
        daemon.send(wrong)
        recorder.wait_for("state/A/", time=wrong[-1]["time"])
        maneuver = recorder.wait_for("maneuver/A/", status="ended")
        result = kods("retract", daemon.config_path, "A", time_text(8 * 3600), time_text(HOURS * 3600))
        assert result.returncode == 0
        recorder.wait_for("alarm/A/products_withdrawn/", active=True)
        recorder.wait_for("maneuver/A/", id=maneuver["id"], status="withdrawn")
        daemon.send(right[4 * 48 :])
        recorder.wait_for("ephemeris/A/", time=time_text(HOURS * 3600), flags=[])
        expected = replayed(daemon, write(tmp_path / "right.jsonl", right))[-1]
        recorder.wait_heartbeats(1)  # the refresh's state follows its ephemeris
        assert_same(recorder.messages("state/A/")[-1], expected)
        assert len(daemon.export("observations")) == len(right)
        assert len(daemon.export("observations", "--withdrawn")) == len(wrong) - 4 * 48
        numbers = [each["seq"] for each in recorder.messages("state/A/")]
        assert numbers == list(range(1, len(numbers) + 1))


@pytest.mark.case
def test_a_calibration_that_is_entered_with_sighup_tracks_the_stored_observations_anew(tmp_path):
    observations, end = ranges("A", HOURS), time_text(HOURS * 3600)
    with Daemon(tmp_path, config_text("A")) as daemon:
        recorder = daemon.record()
        daemon.send(observations)
        before = recorder.wait_for("ephemeris/A/", time=end)
        daemon.configure(config_text("A").replace("[stations.CAPE]", "[stations.CAPE]\nreceive_delay_s = 1e-7"))
        daemon.reload()
        flagged = recorder.wait_for("state/A/", flags=["reprocessing"])
        after = recorder.wait_for("state/A/", seq=flagged["seq"] + 1, flags=[])
        assert before["time"] == flagged["time"] == after["time"]
        assert np.linalg.norm(np.subtract(after["position_m"], flagged["position_m"])) > 1
        assert_same(after, replayed(daemon, write(tmp_path / "all.jsonl", observations))[-1])
        assert not recorder.messages("alarm/", active=True)


@pytest.mark.case
@pytest.mark.parametrize("name", ["hours_ahead", "days_ahead", "year_ahead"])
def test_misdated_epochs_are_named_and_cost_nothing(tmp_path, name):
    subprocess.run([sys.executable, shared("faults/make.py"), tmp_path, name], check=True)
    files = [tmp_path / name / f"send{k}.jsonl" for k in (1, 2, 3)]
    good, misdated, more = ([json.loads(line) for line in path.read_text().splitlines()] for path in files)
    with Daemon(tmp_path, (tmp_path / name / "config.toml").read_text()) as daemon:
        recorder = daemon.record()
        daemon.send(good)
        recorder.wait_for("state/", time=good[-1]["time"])
        daemon.send(misdated)
        assert misdated[0]["time"] in recorder.wait_for("alarm/C03/time_leap/", active=True)["message"]
        daemon.stop(signal.SIGKILL)
        daemon.start().send(more)
        state = recorder.wait_for("state/", time=more[-1]["time"])
        assert max(each["time"] for each in recorder.messages("state/")) == state["time"]
        assert {(each["name"], each["active"]) for each in recorder.messages("alarm/C03/")} == {("time_leap", True)}
        assert len(daemon.export("observations")) == len(good + misdated + more)
        assert_same(recorder.messages("state/", time=state["time"])[0], replayed(daemon, files[0], files[2])[0])


BUG = """
import tracker.studies.growing_fit, tracker.tracking.batch.refresh

def install(context):
    for module in (tracker.studies.growing_fit, tracker.tracking.batch.refresh):
        def solve(window, model, *more, original=module.solve, **options):
            return {}["oops"] if model.satellite == "A" else original(window, model, *more, **options)
        module.solve = solve
    return type("Nothing", (), {"excess": lambda self, observation, position_itrf_m: 0.0})()
"""


@pytest.mark.case
def test_a_bug_is_logged_with_its_traceback_and_spares_the_other_satellites(tmp_path):
    env = {"PYTHONPATH": str(install_package(tmp_path, BUG, {"corrections": {"bug": "install"}}))}
    observations = ranges("A", 2) + ranges("B", 2)
    with Daemon(tmp_path, config_text("A", "B", more="[plugins.bug]"), env=env) as daemon:
        recorder = daemon.record()
        daemon.send(observations)
        assert "KeyError: 'oops'" in recorder.wait_for("alarm/A/internal_error/", active=True)["message"]
        recorder.wait_for("ephemeris/B/", time=time_text(2 * 3600), flags=[])
        assert daemon.stop() == 0
        assert "in solve" in daemon.logged("bug in the tracker itself")[0]["traceback"]
    path = write(tmp_path / "both.jsonl", observations)
    for arguments in (["replay"], ["fit", "--json"]):
        result = kods(*arguments, daemon.config_path, path, env=os.environ | env)
        assert result.returncode == BUG_EXIT_CODE
        assert "A met a bug in the tracker itself" in result.stderr and "Traceback" in result.stderr
        assert '{"kind":"solution","satellite":"B"' in result.stdout
