"""`kods ephemeris` as a user runs it: on files against Orekit's truth, and on a running daemon's store."""

import json
import re

import numpy as np
import pytest
from sgp4.api import Satrec, jday

from tests.daemon import Daemon, kods
from tests.definitive.smoothing import rms
from tests.service import feed
from tests.shared import shared

pytestmark = pytest.mark.case


def ephemeris(config, *arguments):
    result = kods("ephemeris", config, *arguments, "--to", "json")
    assert result.returncode == 0, result.stderr
    [line] = result.stdout.splitlines()
    return json.loads(line)


def sigmas_m(table):
    by_time = dict(zip(table["covariance_times"], table["covariances"], strict=True))
    return np.sqrt([np.trace(np.array(by_time[time])[:3, :3]) for time in table["times"]])


def test_the_burns_case_is_smoothed_and_its_burns_listed():
    """The orbit is Orekit's. In real time it is 2.3 m off, and up to 17 m just after a burn, flagged states apart."""
    case = shared("cases/burns")
    span = "--start", "2026-02-22", "--stop", "2026-02-28", "--step", "120"
    table = ephemeris(case / "config.toml", case / "observations.jsonl.gz", *span)
    truth = {
        row[0][:19]: row[1:].astype(float) for row in np.loadtxt(case / "truth.csv.gz", str, delimiter=",", skiprows=1)
    }
    errors_m = np.linalg.norm(np.subtract(table["positions_itrf_m"], [truth[t[:19]] for t in table["times"]]), axis=1)
    assert rms(errors_m) < 2.3 and errors_m.max() < 4 and (errors_m < 3 * sigmas_m(table)).all()
    true = json.loads((case / "facts.json").read_text())["burns"][:2]
    found = [each["delta_v_rtn_m_s"] for each in table["record"]["maneuvers"]]
    np.testing.assert_allclose(found, [each["delta_v_rtn_m_s"] for each in true], rtol=0, atol=5e-4)
    assert table["flags"] == [] and table["record"]["filter_check"]["within_3_sigma"] > 0.99


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    """It has been sent four days with a burn, and may not have tracked them yet."""
    with Daemon(tmp_path_factory.mktemp("daemon"), feed.config_text("A", "B")) as running:
        running.recorder = running.record()
        running.send(feed.ranges("A", 96, burn=(50, 0.05)))
        yield running


@pytest.mark.parametrize("hours", [(90, 120), (48, 54), (0, 96)])
def test_the_store_gives_all_that_was_acknowledged(daemon, hours):
    """The first span is asked for at once. The others resume from checkpoints, or from before any."""
    if hours[0] < 90:
        daemon.recorder.wait_for("ephemeris/A/", time=feed.time_text(96 * 3600))
    start, stop = (feed.time_text(3600 * each) for each in hours)
    table = ephemeris(daemon.config_path, "--satellite", "A", "--start", start, "--stop", stop)
    true_m = feed.true_itrf_m("A", np.arange(3600 * hours[0], 3600 * hours[1] + 1, 600), (50, 0.05))
    errors_m = np.linalg.norm(table["positions_itrf_m"] - true_m, axis=1)
    assert (errors_m < 3 * sigmas_m(table)).all() and errors_m.max() < 10
    published = [each["id"] for each in daemon.recorder.messages("maneuver/A/")[-1:]] if hours[0] < 50 else []
    assert [each["id"] for each in table["record"]["maneuvers"]] == published


def test_a_tle_is_as_good_as_it_says_by_the_sgp4_package(daemon):
    arguments = "--satellite", "A", "--days", "7"
    result = kods("ephemeris", daemon.config_path, *arguments, "--to", "tle")
    table = ephemeris(daemon.config_path, *arguments, "--frame", "TEME")
    satellite = Satrec.twoline2rv(*result.stdout.splitlines()[-2:])
    days = [jday(*map(int, re.findall(r"\d+", time))) for time in table["times"]]
    errors_m = np.linalg.norm(
        [1e3 * np.array(satellite.sgp4(*day)[1]) for day in days] - np.array(table["positions_m"]), axis=1
    )
    stated = re.search(r"rms (\d+) m, greatest (\d+) m", result.stderr)
    assert (rms(errors_m), errors_m.max()) == pytest.approx(tuple(map(float, stated.groups())), abs=1)
    assert table["times"][0] == feed.time_text(96 * 3600) and errors_m.max() < 5000


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ("", "choose one of A, B with --satellite"),
        ("--satellite B", "there is no orbit of B"),
        ("--satellite A --start 2024-06-18 --stop 2024-06-17", "must be at least a second after the start"),
        ("--satellite A --start 06/07/2024", "--start: time '06/07/2024' could have the day or the month first"),
        ("--satellite A --days 40", "predictions reach 30 days past the newest observation"),
        ("--satellite A --days 30 --step 1", "over 200,000 rows"),
        ("--satellite A --to tle --frame ITRF", "always in TEME"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(daemon, arguments, fault):
    result = kods("ephemeris", daemon.config_path, *arguments.split())
    assert (result.returncode, result.stdout) == (2, "") and fault in result.stderr


def test_it_says_what_it_set_aside_and_guards_its_files(tmp_path):
    config, file, tle = tmp_path / "kods.toml", tmp_path / "ranges.jsonl", tmp_path / "a.TLE"
    config.write_text(feed.config_text("A"))
    ranges = feed.ranges("A", 24)
    late = [each | {"time": feed.time_text(600 * (k // 4) + 3600)} for k, each in enumerate(ranges)][-96:]
    file.write_text(text := "".join(json.dumps(each) + "\n" for each in ranges[:-96] + late))
    result = kods("ephemeris", config, file, "-o", tle)
    assert "only if those tags are 1 h too late. They are set aside" in result.stderr
    assert tle.read_text().splitlines()[-1].startswith("2 99999")
    assert "is one of the inputs" in kods("ephemeris", config, file, "-o", file).stderr and file.read_text() == text
    assert "--to json" in kods("predict", config, "-", input="CCSDS_OEM_VERS = 2.0\n").stderr
