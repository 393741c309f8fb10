"""Where `kods predict` takes its orbit from, and how far that reaches."""

import csv
import subprocess

import erfa
import numpy as np
import pytest
from msgspec.structs import replace

from tests.daemon import Daemon, kods
from tests.formats.samples import CONFIG, EPHEMERIS, write
from tests.formats.test_commands import assert_refused, lines_of
from tests.service import feed
from tracker.messages import Segment

NOTHING_PIPED = {"stdin": subprocess.DEVNULL}


def column(result, name):
    assert result.returncode == 0, result.stderr
    return np.array([float(row[name]) for row in csv.DictReader(result.stdout.splitlines())])


@pytest.mark.case
def test_a_month_from_the_store_and_each_minute_across_a_burn(tmp_path):
    burn_hour, along_m_s = 30.05, 0.5
    plan = {"command": "plan_burn", "satellite": "A", "id": "p", "start": feed.time_text(burn_hour * 3600)}
    site_m = erfa.gd2gc(1, *np.radians(feed.STATIONS["CAPE"][::-1]), 0.0)

    def true_sights_m(after_s):
        return feed.true_itrf_m("A", after_s - 0.125, (burn_hour, along_m_s)) - site_m

    with Daemon(tmp_path, feed.config_text("A", "B")) as daemon:
        recorder, observations = daemon.record(), feed.ranges("A", 24)
        daemon.send([plan | {"duration_s": 10, "delta_v_rtn_m_s": [0, along_m_s, 0]}, *observations])
        published = lines_of(recorder.wait_for("ephemeris/A/", time=observations[-1]["time"]))
        month = kods(
            "predict", daemon.config_path, "--hours", 720, "--step", 86400, "--station", "CAPE", **NOTHING_PIPED
        )

    # The burn takes the satellite 5 degrees west in that time.
    expected_m = np.linalg.norm(true_sights_m(86400.0 * np.arange(1, 32)), axis=1)
    assert column(month, "range_m") == pytest.approx(expected_m, abs=1000)
    assert "B is left out" in month.stderr and "1 planned burn" in month.stderr

    around = "--start", feed.time_text(29.5 * 3600), "--hours", 1, "--link", "range:CAPE", "--satellite", "A"
    expected_m = np.linalg.norm(true_sights_m(29.5 * 3600 + 60 * np.arange(61.0)), axis=1)
    for source, piped in (((), published), (("--store",), "")):
        errors_m = column(kods("predict", daemon.config_path, *around, *source, input=piped), "value") - expected_m
        # The air adds 3 m. Rounding the burn off would show as a kink of metres.
        assert errors_m == pytest.approx(3, abs=3)
        assert np.ptp(errors_m) < 0.3
    too_far = kods("predict", daemon.config_path, "--hours", 800, "--satellite", "A", **NOTHING_PIPED)
    assert_refused(too_far, "predictions reach 30 days")


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((), NOTHING_PIPED, "there is no store"),
        ((), {"input": ""}, "no ephemeris in the products; --store reads the store"),
        (("-",), NOTHING_PIPED, "no ephemeris in the products"),
        (("-", "--store"), NOTHING_PIPED, "not both"),
    ],
)
def test_the_store_is_read_only_if_no_products_could_have_been_meant(tmp_path, arguments, options, message):
    assert_refused(kods("predict", write(tmp_path, CONFIG), *arguments, **options), message)


@pytest.mark.parametrize("newest", ["2026-01-10T00:00:00Z", "2026-01-20T00:00:00Z"])
def test_an_ephemeris_of_another_span_is_taken_from_its_start(tmp_path, newest):
    products = lines_of(replace(EPHEMERIS, time=newest))
    config = write(tmp_path, CONFIG.replace("6.33", "-114"))  # from where that orbit can be seen
    result = kods("predict", config, "--hours", 0, "--station", "LUX", input=products)
    assert result.stdout.splitlines()[1].startswith(f"{EPHEMERIS.times[0]},SAT,LUX,")


@pytest.mark.case
def test_a_break_in_the_orbit_is_not_bridged_and_does_not_hinder_the_times_beside_it(tmp_path):
    columns = EPHEMERIS.times, EPHEMERIS.positions_m, EPHEMERIS.velocities_m_s, EPHEMERIS.positions_itrf_m
    segments = [Segment(*(each[rows] for each in columns)) for rows in (slice(0, 8), slice(9, None))]
    config, products = write(tmp_path, CONFIG), lines_of(replace(EPHEMERIS, segments=segments))
    assert kods("predict", config, "--hours", 1, "--events", input=products).returncode == 0
    assert_refused(kods("predict", config, "--hours", 2, input=products), "T01:10:00Z and 2026-01-15T01:30:00Z to")
