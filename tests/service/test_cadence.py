"""When a silence counts as stale input."""

import pytest

from tracker.measurements.observation import Link, Observation
from tracker.service.ingest.cadence import Cadences

HOUR = 3600


def deliver(cadences, now, *tags_s):
    """Returns whether the alarm was up just before."""
    was_stale = bool(cadences.overdue(now, None))
    cadences.hear([Observation("A", Link("range", ("LUX",)), tag * 10**9, 3.8e7, 1) for tag in tags_s], now)
    return was_stale


@pytest.fixture
def cadences():
    cadences = Cadences(None)
    cadences.expect(["A"], 0)
    return cadences


@pytest.mark.parametrize(("step_s", "limit_s"), [(1, 60), (120, 360), (2 * HOUR, 6 * HOUR)])
def test_a_steady_feed_alarms_only_once_it_stops(cadences, step_s, limit_s):
    assert not any(deliver(cadences, now, now, now) for now in range(0, 100 * step_s + 1, step_s))
    restarted = Cadences(cadences.to_bytes())
    assert not restarted.overdue(100 * step_s + limit_s, None)
    assert restarted.overdue(100 * step_s + limit_s + 1, None) == {"A": limit_s}


def test_sessions_of_dense_data_are_learnt_after_two_pauses(cadences):
    alarms = [deliver(cadences, now, *range(now - 60, now)) for now in range(0, 200 * HOUR, 2 * HOUR)]
    assert alarms == [False, True, True] + [False] * 97


def test_neither_an_outage_nor_a_wrong_tag_dulls_the_alarm(cadences):
    for now in [*range(100), *range(24 * HOUR, 24 * HOUR + 100)]:
        deliver(cadences, now, now)
    deliver(cadences, now + 1, 10**9, now + 1)
    assert cadences.overdue(now + 62, None) == {"A": 60}


def test_a_feed_that_never_begins_and_a_fixed_limit(cadences):
    assert [bool(cadences.overdue(*case)) for case in [(5 * HOUR, None), (7 * HOUR, None), (11, 10)]] == [0, 1, 1]
