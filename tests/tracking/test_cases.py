"""The tracking cases, through the command line with default settings, judged by the independent scorer."""

import json
import math
import shutil
import subprocess
import sys
from functools import cache

import pytest

from tests.shared import DATA, score, shared
from tests.tracking.world import hours_of


def kods(*arguments):
    command = [sys.executable, "-c", "from tracker.cli.main import main; main()", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()


@cache
def replayed(name):
    case = shared(f"cases/{name}")
    lines = kods("replay", case / "config.toml", case / "observations.jsonl.gz")
    return score(case, lines), [json.loads(line) for line in lines if line.startswith('{"kind":"alarm"')]


pytestmark = pytest.mark.case
WITH_REAL_ERRORS = "telstar_delays", "gnss_delays", "gps_clocks", "reference"
THRUSTING = "electric_unannounced", "telstar_habits", "electric", "unloadings"
COLD_STARTS = "telstar_week", "qo100"
COASTING = "beidou", "beidou_eclipse", "drift"


@pytest.mark.parametrize("name", ["telstar_months", *THRUSTING, "burns", *WITH_REAL_ERRORS, *COLD_STARTS, *COASTING])
def test_the_scorer_passes(name):
    results, alarms = replayed(name)
    assert len(results) >= 3
    assert [description for passed, description in results if not passed] == []
    assert not {alarm["name"] for alarm in alarms} & {"track_restarted", "batch_failed", "model_misfit"}
    notices = [alarm["link"] for alarm in alarms if alarm["name"] == "wrong_sigmas" and alarm["active"]]
    assert notices in ([], [None] * (name in WITH_REAL_ERRORS))
    if name.startswith(("beidou", "electric", "unloadings")):
        assert alarms == []


@pytest.mark.parametrize(
    "name", ["sea_level", "late_second", "frozen_delays", "frozen_range", "swapped_baseline", "itrf_guess"]
)
def test_the_right_cause_is_blamed(name, tmp_path):
    subprocess.run([sys.executable, shared("faults/make.py"), tmp_path, name], check=True)
    case = tmp_path / name
    lines = kods("replay", case / "config.toml", case / "observations.jsonl.gz")
    assert [description for passed, description in score(case, lines) if not passed] == []
    raised = [line for line in lines if line.startswith('{"kind":"alarm"') and '"active":true' in line]
    assert len(raised) == (name != "itrf_guess")


@pytest.mark.parametrize(("name", "burns"), [("gnss_delays", 0), ("gps_clocks", 2)])
def test_one_fit_learns_the_errors_too(name, burns):
    case = shared(f"cases/{name}")
    lines = kods("fit", case / "config.toml", case / "observations.jsonl.gz")
    assert lines[0].endswith("converged")
    assert sum(line.startswith("Burn at") for line in lines) == burns


def test_one_fit_of_the_real_doppler_link_finds_the_burns_that_the_track_does():
    """The second, of 0.03 m/s, is rejected nowhere, and could be learnt as a daily wave."""
    case = shared("cases/qo100")
    lines = kods("fit", case / "config.toml", case / "observations.jsonl.gz")
    north, east = (json.loads(line[line.index("[") : line.index("]") + 1]) for line in lines if "Burn at" in line)
    assert math.hypot(*north) == pytest.approx(1.84, rel=0.1)
    assert east[1] == pytest.approx(0.034, abs=0.01)
    [bias] = (float(line.split()[-3]) for line in lines if line.startswith("bias "))
    assert abs(bias) < 0.03


def test_a_doubt_about_the_calibrators_file_is_not_forgotten_when_the_window_slides(tmp_path):
    """It is 300 m off, where 3 m is stated. The tracked satellite can only just see that."""
    case, angle = shared("cases/reference"), 300 / 42_164_000

    def turned(row):
        if not row[:1].isdigit():
            return row
        time, *numbers = row.split()
        x, y, z, vx, vy, vz = map(float, numbers)
        return " ".join(map(str, (time, x - angle * y, y + angle * x, z, vx - angle * vy, vy + angle * vx, vz)))

    (tmp_path / "reference.oem").write_text("\n".join(map(turned, (case / "reference.oem").read_text().splitlines())))
    lines = kods("replay", shutil.copy(case / "config.toml", tmp_path), case / "observations.jsonl.gz")
    last = json.loads(next(line for line in reversed(lines) if line.startswith('{"kind":"state"')))
    assert last["flags"] == ["model_misfit"] and sum(last["covariance"][k][k] for k in range(3)) > 100**2
    assert any("Or the calibration is wrong" in line for line in lines)


def test_the_outage_passes_and_is_foreseen_a_day_ahead():
    results, alarms = replayed("outage")
    assert [description for passed, description in results if not passed] == []
    forecast, alarm = (
        next(a for a in alarms if a["name"] == name) for name in ("observability_forecast", "observability")
    )
    assert hours_of(alarm["time"]) - hours_of(forecast["time"]) >= 24
    assert hours_of(forecast["expected_time"]) == pytest.approx(hours_of(alarm["time"]), abs=1.5)
    assert forecast["helpful_link"].startswith("delay:LUX:")
    assert "north-south" in alarm["message"]


def test_the_papers_own_case_passes():
    case = DATA / "ats1"
    lines = kods("fit", case / "config.toml", case / "observations.jsonl.gz", "--frame", "TOD", "--json")
    assert [passed for passed, _ in score(case, lines)] == [True, True]
