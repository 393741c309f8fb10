"""When a silence counts as stale input."""

import msgspec
import pytest

from tests.daemon import Daemon
from tests.service.feed import config_text, one_range
from tests.service.packages import python_path
from tracker.measurements.observation import Link, Observation
from tracker.service.ingest.cadence import Cadences

HOUR = 3600
YEAR = 8760 * HOUR
POSIX_START = 500_000 * HOUR


class Host:
    """Cadences under made-up clocks. `now` is the true time, and the wall clock is off by `wall_error_s`."""

    def __init__(self):
        self.now = self.wall_error_s = 0
        self.boot(None)

    def boot(self, saved):
        booted = self.now
        self.cadences = Cadences(saved, lambda: POSIX_START + self.now + self.wall_error_s, lambda: self.now - booted)
        self.cadences.expect(["A"])

    def overdue(self, now, fixed_limit_s=None):
        self.now = now
        return self.cadences.overdue(fixed_limit_s)

    def deliver(self, now, *tags_s):
        """Returns whether the alarm was up just before."""
        was_stale = bool(self.overdue(now))
        self.cadences.hear([Observation("A", Link("range", ("LUX",)), tag * 10**9, 3.8e7, 1) for tag in tags_s])
        return was_stale


@pytest.fixture
def host():
    return Host()


@pytest.mark.parametrize(("step_s", "limit_s"), [(1, 60), (120, 360), (2 * HOUR, 6 * HOUR)])
def test_a_steady_feed_alarms_only_once_it_stops(host, step_s, limit_s):
    assert not any(host.deliver(now, now, now) for now in range(0, 100 * step_s + 1, step_s))
    host.boot(host.cadences.to_bytes())
    assert not host.overdue(100 * step_s + limit_s)
    assert host.overdue(100 * step_s + limit_s + 1) == {"A": limit_s}


def test_sessions_of_dense_data_are_learnt_after_two_pauses(host):
    alarms = [host.deliver(now, *range(now - 60, now)) for now in range(0, 200 * HOUR, 2 * HOUR)]
    assert alarms == [False, True, True] + [False] * 97


def test_neither_an_outage_nor_a_wrong_tag_dulls_the_alarm(host):
    for now in [*range(100), *range(24 * HOUR, 24 * HOUR + 100)]:
        host.deliver(now, now)
    host.deliver(now + 1, 10**9, now + 1)
    assert host.overdue(now + 62) == {"A": 60}


def test_a_feed_that_never_begins_and_a_fixed_limit(host):
    assert [bool(host.overdue(*case)) for case in [(11, 10), (5 * HOUR, None), (7 * HOUR, None)]] == [1, 0, 1]


@pytest.mark.parametrize("step_s", [-YEAR, -HOUR, HOUR, YEAR])
def test_setting_the_clock_neither_raises_nor_delays_the_alarm(host, step_s):
    for now in range(100):
        host.wall_error_s += step_s * (now % 10 == 9)
        assert not host.deliver(now, now)
    host.wall_error_s += step_s
    assert not host.overdue(99 + 60)
    assert host.overdue(99 + 61) == {"A": 60}
    assert host.cadences.silences_s() == {"A": 61}


@pytest.mark.parametrize(("while_up_s", "while_down_s", "silence_s"), [(-YEAR, 0, 50), (YEAR, 0, 50), (0, -YEAR, 30)])
def test_a_silence_outlasts_a_restart_and_a_clock_that_was_set(host, while_up_s, while_down_s, silence_s):
    host.now, host.wall_error_s = 30, while_up_s
    saved = host.cadences.to_bytes()
    host.now, host.wall_error_s = 50, while_up_s + while_down_s
    host.boot(saved)
    assert host.cadences.silences_s() == {"A": silence_s}


@pytest.mark.parametrize(("ago_s", "silence_s"), [(40, 40), (-YEAR, 0)])
def test_what_release_1_0_0_saved_is_read(host, ago_s, silence_s):
    old = {"heard_at": POSIX_START - ago_s, "last_time_ns": 0, "steps_s": [1.0], "pauses_s": {}}
    host.boot(msgspec.msgpack.encode({"A": old}))
    assert host.cadences.silences_s() == {"A": silence_s}


SETTABLE_CLOCK = """
import os, time
true_time = time.time
time.time = lambda: true_time() - 86400 * os.path.exists({!r})
"""


@pytest.mark.case
def test_a_daemon_whose_clock_is_set_back_raises_the_alarm(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(SETTABLE_CLOCK.format(str(tmp_path / "set_back")))
    with Daemon(tmp_path, config_text("A"), "stale_input_s = 3", env=python_path(tmp_path)) as daemon:
        recorder = daemon.record()
        before = recorder.wait_for("alarm/_service/stale_input/A/", active=True)
        daemon.send([one_range()])
        (tmp_path / "set_back").touch()
        after = recorder.wait_for("alarm/_service/stale_input/A/", active=True, seq=before["seq"] + 2)
        assert after["time"] < before["time"]
        assert 3 < daemon.metric("kods_input_silence_seconds", satellite="A") < 600
