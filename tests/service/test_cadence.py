"""When a silence counts as stale input."""

import pytest

from tracker.measurements.observation import Link, Observation
from tracker.service.ingest.cadence import Arrivals

HOUR = 3600


def deliver(arrivals, now, *tags_s):
    """Returns whether the alarm was up just before."""
    was_stale = bool(arrivals.overdue(now, None))
    arrivals.hear([Observation("A", Link("range", ("LUX",)), tag * 10**9, 3.8e7, 1) for tag in tags_s], now)
    return was_stale


@pytest.fixture
def arrivals():
    arrivals = Arrivals(None)
    arrivals.expect(["A"], 0)
    return arrivals


@pytest.mark.parametrize(("step_s", "limit_s"), [(1, 60), (120, 360), (2 * HOUR, 6 * HOUR)])
def test_a_steady_feed_alarms_only_once_it_stops(arrivals, step_s, limit_s):
    assert not any(deliver(arrivals, now, now, now) for now in range(0, 100 * step_s + 1, step_s))
    restarted = Arrivals(arrivals.to_bytes())
    assert not restarted.overdue(100 * step_s + limit_s, None)
    assert restarted.overdue(100 * step_s + limit_s + 1, None) == {"A": limit_s}


def test_sessions_of_dense_data_are_learnt_after_two_pauses(arrivals):
    alarms = [deliver(arrivals, now, *range(now - 60, now)) for now in range(0, 200 * HOUR, 2 * HOUR)]
    assert alarms == [False, True, True] + [False] * 97


def test_neither_an_outage_nor_a_wrong_tag_dulls_the_alarm(arrivals):
    for now in [*range(100), *range(24 * HOUR, 24 * HOUR + 100)]:
        deliver(arrivals, now, now)
    deliver(arrivals, now + 1, 10**9, now + 1)
    assert arrivals.overdue(now + 62, None) == {"A": 60}


def test_a_feed_that_never_begins_and_a_fixed_limit(arrivals):
    assert [bool(arrivals.overdue(*case)) for case in [(5 * HOUR, None), (7 * HOUR, None), (11, 10)]] == [0, 1, 1]
