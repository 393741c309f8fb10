"""Links that keep hours, and links that stop, against the timetables that their observations were cut to."""

from functools import cache

import msgspec
import pytest

from tests.tracking.world import HOUR, NS, at, configure, hours_of, observe, track
from tracker.measurements.observation import Link
from tracker.messages import Alarm, topic_of
from tracker.monitoring.links import LinkRecord

MIAMI, LIMA, SEATTLE = (f"delay:DENVER:{station}" for station in ("MIAMI", "LIMA", "SEATTLE"))


@cache
def everything():
    return observe(configure(), 24 * 12, 300).observations


def follow(hours, heard, observations=None, **tables):
    """The products of the observations for which `heard(link name, hour)` holds."""
    timed = ((each, round((each.time_ns / NS - at(0)) / HOUR, 6)) for each in observations or everything())
    return track(configure(**tables), [each for each, hour in timed if hour < hours and heard(each.link.name, hour)])


def silences(run):
    return [(alarm.station or alarm.link, hours_of(alarm.time)) for alarm in run.raised("silent_link")]


def in_session(hour):
    return hour % 2 < 0.9


def in_office(hour):
    return 9 <= hour % 24 < 17


@pytest.mark.parametrize("window_hours", [6, 48])
@pytest.mark.parametrize(("every", "length"), [(2, 0.9), (6, 1.2), (24, 0.5), (24, 0.01)])
@pytest.mark.case
def test_a_link_is_not_silent_between_its_sessions(every, length, window_hours):
    run = follow(
        120, lambda link, hour: link != MIAMI or hour % every < length, estimation={"window_hours": window_hours}
    )
    assert silences(run) == run.raised("observability_forecast") == []


def test_no_loss_is_forecast_while_every_delay_waits_for_its_daily_session():
    run = follow(120, lambda link, hour: link.startswith("range") or hour % 24 < 1)
    assert silences(run) == run.raised("observability_forecast") == []


@pytest.mark.case
def test_office_hours_are_learnt_from_one_night_and_one_weekend():
    def heard(link, hour):
        day = hour // 24
        return link != MIAMI or (day % 7 not in (3, 4) and 9 <= hour % 24 < 17 - (0, 0.75, 0.25)[int(day % 3)])

    [(_, night), (_, weekend)] = silences(follow(24 * 12, heard))
    # Neither can be told from a failure the first time.
    assert night == 18 and 3 * 24 + 9 < weekend < 4 * 24


def test_a_pause_of_the_whole_network_is_no_fault_of_the_links_that_return_last():
    def heard(link, hour):
        late = {MIAMI: 0.2, LIMA: 0.1}.get(link, 0)
        return not (12 < hour < 22 + late or 80 < hour < 88 + late)

    assert silences(follow(96, heard)) == []


def test_a_link_that_does_not_return_with_the_network_is_reported():
    run = follow(30, lambda link, hour: hour < 12 or (hour >= 22 and link != MIAMI))
    assert silences(run) == [(MIAMI, 23)]


@pytest.mark.parametrize(
    ("timetable", "others", "stop", "latest"),
    [
        (in_session, in_session, 30.5, 34),
        (in_session, None, 30.5, 33),
        (in_office, None, 72 + 11, 96 + 12),
        (lambda hour: hour % 24 < 0.5, None, 73, 72 + 38),
        (lambda hour: hour % 24 == 0, None, 73, 72 + 4 * 24 + 1),
        (lambda hour: not 8 <= hour < 14, None, 24 + 11, 24 + 12),
        (lambda hour: True, lambda hour: hour % 2 == 0, 12.1, 14),
        (lambda hour: True, None, 1, 26),
    ],
    ids=["sessions", "own sessions", "office", "daily", "once a day", "second outage", "sparse others", "new link"],
)
@pytest.mark.case
def test_a_link_that_stops_is_reported_once(timetable, others, stop, latest):
    def heard(link, hour):
        return timetable(hour) and hour < stop if link == MIAMI else others is None or others(hour)

    [(link, hour)] = [each for each in silences(follow(latest + 12, heard)) if each[1] > stop]
    assert link == MIAMI and hour <= latest


def test_a_station_that_goes_down_gives_one_alarm():
    names = ["DENVER", "SEATTLE", "MIAMI", "LIMA"]
    links = [Link("delay", (a, b)) for k, a in enumerate(names) for b in names[k + 1 :]]
    links += [Link("range", (name,)) for name in names]
    observations = observe(configure(), 16, links=links).observations
    run = follow(16, lambda link, hour: "LIMA" not in link or not 8 <= hour < 12, observations)
    assert [(topic_of(each), each.active, hours_of(each.time)) for each in run.of(Alarm)] == [
        ("alarm/SAT/silent_link/LIMA/", True, 9),
        ("alarm/SAT/silent_link/LIMA/", False, 12),
    ]
    assert "range:LIMA" in run.raised()[0].message


@pytest.mark.parametrize(
    ("stops", "expected"),
    [
        ({MIAMI: 8}, [(MIAMI, 9)]),
        ({MIAMI: 8, LIMA: 8}, [(LIMA, 9), (MIAMI, 9)]),
        ({MIAMI: 8, LIMA: 8, SEATTLE: 8}, [("DENVER", 9)]),
        ({MIAMI: 6, LIMA: 8, SEATTLE: 10}, [(MIAMI, 7), (LIMA, 9), (SEATTLE, 11)]),
    ],
)
def test_a_shared_station_is_named_only_if_all_its_delays_stop_together(stops, expected):
    assert silences(follow(14, lambda link, hour: hour < stops.get(link, 14))) == expected


def test_a_record_of_the_first_release_keeps_its_meaning():
    record = msgspec.convert({"last_s": 0.0, "patience_s": 600.0, "information_per_s": 1.0}, LinkRecord)
    assert (record.is_silent(599.0), record.is_silent(601.0)) == (False, True)
