"""The individual residuals that a real daemon keeps for the views."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

from tests.daemon import Daemon, wait_until
from tests.service.feed import LEAP_SECONDS, STATIONS, config_text, ranges, time_text
from tracker.tracking.products.residuals import MOST_POINTS, extremes
from tracker.views.report.sources import read_recent


def shown(daemon, hours):
    """The residuals that the live page reads, once the store has the solution of that hour."""

    def history():
        found = read_recent(daemon.state_dir, "A", 86400, LEAP_SECONDS).of("A")
        solution = found.current.solution
        return solution and solution.time == time_text(3600 * hours) and not solution.flags and found

    found = wait_until(history, "the solution")
    assert found.residuals.time == found.current.solution.time
    return {link.stations[0]: link for link in found.residuals.links}


@pytest.mark.case
def test_the_store_has_the_residuals_of_the_newest_solution_and_no_others(tmp_path):
    observations = ranges("A", 12)
    blunder = observations[4 * 6 * 10]
    blunder["value"] += 40
    with Daemon(tmp_path, config_text("A")) as daemon:
        daemon.send(observations)
        links = shown(daemon, 12)
        assert links.keys() == STATIONS.keys()
        (before_s,), (blunder_m,) = links["LUX"].rejected.columns
        assert (before_s, blunder_m) == (2 * 3600, pytest.approx(40, abs=2))
        assert np.std([links[name].used.columns[1] for name in ("CAPE", "DOHA")]) == pytest.approx(0.5, rel=0.2)

        time = blunder["time"]
        daemon.request({"command": "retract", "satellite": "A", "start": time, "stop": time, "station": "LUX"})
        wait_until(lambda: not shown(daemon, 12)["LUX"].rejected.count, "the rerun's residuals")
        with closing(sqlite3.connect(daemon.state_dir / "kods.sqlite")) as store:
            assert store.execute("SELECT name FROM notes WHERE name LIKE 'residuals%'").fetchall() == [("residuals/A",)]


def test_a_dense_link_is_thinned_without_losing_a_blunder():
    values = np.random.default_rng(0).normal(size=172_800)
    values[[5, 99_999]] = 30, -30
    kept = extremes(values, MOST_POINTS)
    assert len(kept) <= MOST_POINTS
    assert {5, 99_999} <= set(kept)
