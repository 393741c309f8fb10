"""Wrong time tags neither capture a track nor cost it any data, and real gaps are not taken for them."""

from functools import cache

import pytest
from msgspec.structs import replace

from tests.tracking.stored import StoredFleet, assert_same_end
from tests.tracking.world import DAY, HOUR, NS, at, burn, configure, epochs, observe, ranges, text, track
from tracker.messages import Retract, State
from tracker.studies.simulation import Outage, usual_links
from tracker.views.report.history import Histories

CONFIG = configure(estimation={"window_hours": 6})
ROLLOVER = 1024 * 7 * DAY


@cache
def messages():
    return epochs(observe(CONFIG, 14).observations)


def retagged(some, by_s, pick=lambda each: True):
    return [[each._replace(time_ns=each.time_ns + round(by_s * NS) * pick(each)) for each in epoch] for epoch in some]


def clean(some):
    return track(CONFIG, [each for epoch in some for each in epoch])


def stored(fleet):
    with fleet.archive() as archive:
        return len([*archive.observations("SAT"), *archive.withdrawn("SAT", retracted=False)])


@pytest.fixture
def fleet(tmp_path):
    return StoredFleet(tmp_path, replace(CONFIG, service=replace(CONFIG.service, retention_days=1.5)))


@pytest.mark.parametrize(
    ("by_s", "count", "words"),
    [
        (3 * HOUR, 2, "3 h too late"),
        (DAY, 7, "1 d too late"),
        (365 * DAY, 7, "365 d too late"),
        (30 * 365 * DAY, 1, "10950 d too late"),
        (-10 * DAY, 4, "10 d too early"),
        (-ROLLOVER, 4, "7168 d too early"),
    ],
)
def test_misdated_epochs_are_named_and_set_aside_and_no_wrong_product_is_published(fleet, by_s, count, words):
    before, wrong, after = messages()[:48], retagged(messages()[48 : 48 + count], by_s), messages()[48 + count :]
    run = fleet.send(*before, *wrong, *after)
    assert run.alarm_names() == {"time_leap"} and run.maneuvers() == []
    [alarm] = fleet.current().raised()
    assert words in alarm.message and all(text(8 + k / 6 + by_s / HOUR) in alarm.message for k in (0, count - 1))
    assert stored(fleet) == 4 * len(messages())
    assert_same_end(fleet, clean(before + after))


def test_a_second_mistake_is_named_though_the_alarm_is_still_up(fleet):
    fleet.send(*messages()[:48], *retagged(messages()[48:50], DAY), *messages()[50:56])
    run = fleet.send(*retagged(messages()[56:58], 365 * DAY), *messages()[58:64])
    assert "365 d too late" in run.raised("time_leap")[-1].message and not run.cleared("time_leap")


@pytest.mark.case
@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("by_s", [8 * HOUR, 365 * DAY])
def test_wrong_tags_that_the_orbit_cannot_date_are_followed_and_then_withdrawn(fleet, by_s, killed):
    wild = [[each._replace(value=each.value * 1.1) for each in epoch] for epoch in messages()[48:56]]
    assert fleet.send(*messages()[:48], *retagged(wild, by_s)).of(State)[-1].time == text(9 + 1 / 6 + by_s / HOUR)
    fleet.deliver(messages()[56] + messages()[57])
    if killed:
        fleet.restart()
    assert {"products_withdrawn", "time_leap"} <= fleet.send(*messages()[58:70]).alarm_names()
    fleet.restart()
    fleet.send(*messages()[70:])
    assert stored(fleet) == 4 * len(messages())
    assert_same_end(fleet, clean(messages()[:48] + messages()[56:]))


def test_a_report_from_a_recording_leaves_out_the_withdrawn_products(fleet):
    fleet.send(*retagged(messages()[:12], 365 * DAY), *messages()[12:30])
    histories = Histories(fleet.leaps)
    for product in fleet.heard:
        histories.take(product)
    history = histories.of("SAT")
    assert history.current.state.time == text(29 / 6)
    assert history.series("track")["filter"][0].max() == history.last_unix_s == histories.unix_s(text(29 / 6))


@pytest.mark.parametrize("count", [1, 2, 12])
@pytest.mark.parametrize("by_s", [2.5 * HOUR + 1, 10 * DAY, 365 * DAY])
def test_wrong_tags_on_the_very_first_epochs_do_not_block_the_rest(fleet, by_s, count):
    run = fleet.send(*retagged(messages()[:count], by_s + HOUR * count), *messages()[count:])
    assert run.raised("products_withdrawn") and run.raised("time_leap")
    assert_same_end(fleet, clean(messages()[count:]))


@pytest.mark.parametrize("by_s", [365 * DAY, -ROLLOVER])
def test_a_station_with_the_wrong_year_does_not_take_the_others_with_it(fleet, by_s):
    def is_wrong(each):
        return "LIMA" in each.link.stations and each.time_ns > at(3) * NS

    run = fleet.send(*retagged(messages(), by_s, is_wrong))
    assert "delay:DENVER:LIMA" in run.raised("time_leap")[-1].message and not run.raised("products_withdrawn")
    assert_same_end(fleet, clean([each for each in epoch if not is_wrong(each)] for epoch in messages()))


@pytest.mark.parametrize("burns", [[], [burn(9, 60, (0.0, 0.1, 1.5))]])
@pytest.mark.parametrize("by_ranges", [False, True])
def test_filling_a_real_gap_later_does_not_take_time_back(fleet, burns, by_ranges):
    whole = epochs(observe(CONFIG, 16, links=ranges(CONFIG) if by_ranges else None, burns=burns).observations)
    run = fleet.send(*whole[:48], *whole[72:78], *whole[48:72], *whole[78:])
    assert not run.alarm_names() & {"products_withdrawn", "time_leap"}
    assert run.of(State)[-1].time == text(16 - 1 / 6)
    assert len(fleet.standing_maneuvers()) == len(burns)
    fleet.assert_in_order()


def test_tags_that_stay_wrong_for_half_a_day_are_followed_and_still_undone(fleet):
    whole = epochs(observe(CONFIG, 30).observations)
    run = fleet.send(*whole[:84], *retagged(whole[84:162], 365 * DAY))
    assert run.of(State)[-1].time == text(27 - 1 / 6 + 365 * 24)
    fleet.send(*whole[162:])
    assert stored(fleet) == 4 * len(whole)
    assert_same_end(fleet, clean(whole[:84] + whole[162:]))


def test_tags_that_race_ahead_make_nothing_old(fleet):
    racing = [retagged([epoch], k * DAY)[0] for k, epoch in enumerate(messages()[48:])]
    fleet.send(*messages()[:48], *racing)
    assert stored(fleet) == 4 * len(messages())


def test_an_observation_that_is_older_than_the_store_keeps_is_reported_and_changes_nothing(tmp_path):
    config = replace(CONFIG, service=replace(CONFIG.service, retention_days=0.25))
    observations = observe(config, 30, outages=[Outage(tuple(usual_links(config)), at(40), at(41))]).observations
    fleet = StoredFleet(tmp_path, config)
    fleet.send(observations[:4], observations[8:])
    assert 4 * 6 * 6 <= stored(fleet) <= 4 * 6 * 12 + 4 * 6 * 24
    run = fleet.send(observations[4:8])
    assert [each.name for each in run.products] == ["late_data"]


def test_strays_from_before_the_track_stay_out_of_it_even_when_it_is_run_anew(fleet):
    unlike = [[each._replace(value=each.value * 1.0005) for each in epoch] for epoch in messages()[48:52]]
    assert fleet.send(*messages()[:48], *retagged(unlike, -3 * DAY), *messages()[52:]).alarm_names() == {"late_data"}
    fleet.send([Retract("SAT", text(-1000), text(-500))])
    assert_same_end(fleet, clean(messages()[:48] + messages()[52:]))


@pytest.mark.case
def test_older_history_is_joined_to_the_track_across_a_burn(fleet):
    whole = epochs(observe(CONFIG, 34, burns=[burn(17, 60, (0, 0.1, 0))]).observations)
    fleet.send([each for epoch in whole[120:] for each in epoch])
    fleet.send(*([each for epoch in whole[k : k + 12] for each in epoch] for k in range(0, 120, 12)))
    assert_same_end(fleet, clean(whole))
