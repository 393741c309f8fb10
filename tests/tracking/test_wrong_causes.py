"""Mistakes in the set-up and the feed get the blame, and no burn does."""

from functools import cache

import numpy as np
import pytest
from msgspec.structs import replace

from tests.tracking.world import (
    NETWORKS,
    NS,
    at,
    burn,
    configure,
    hours_of,
    observe,
    ranges,
    satellite,
    track,
)
from tracker.measurements.observation import Link
from tracker.messages import Maneuver, Solution, State
from tracker.studies.simulation import ClockStep, usual_links
from tracker.tracking.products import maneuvers

INCLINED = satellite(-101, north_m_s=80)
CONFIG = configure(own=INCLINED)


@cache
def healthy():
    return observe(CONFIG, 30)


def during(observation, first_hour, last_hour=np.inf):
    return at(first_hour) <= observation.time_ns / NS < at(last_hour)


def moved(config, station, **by):
    old = config.stations[station]
    new = replace(old, **{key: getattr(old, key) + value for key, value in by.items()})
    return replace(config, stations=config.stations | {station: new})


def only_alarm(run):
    """Besides that of a wide covariance."""
    [alarm] = [alarm for alarm in run.raised() if alarm.name != "uncertainty"]
    assert run.maneuvers() == []
    return alarm


@pytest.mark.parametrize(("station", "late_s", "from_hour"), [("LIMA", 1.0, 0), ("MIAMI", -18.0, 0), ("LIMA", 5.0, 13)])
def test_wrong_time_tags_are_named_and_measured(station, late_s, from_hour):
    shifted = (
        each._replace(time_ns=each.time_ns + round(late_s * NS))
        if station in each.link.stations and during(each, from_hour)
        else each
        for each in healthy().observations
    )
    run = track(CONFIG, sorted(shifted, key=lambda each: each.time_ns))
    alarm = run.raised("station_fault")[-1]
    assert (alarm.station, run.maneuvers()) == (station, [])
    size, _, sense = alarm.message.split("time tags were ")[1].split()[:3]
    assert float(size) * (1 if sense == "late," else -1) == pytest.approx(late_s, rel=0.15)
    assert run.of(State)[-1].flags == ("station_fault",)


def test_the_alarm_about_time_tags_outlasts_the_window_and_clears_when_they_are_mended():
    config = configure(own=INCLINED, estimation={"window_hours": 12})
    shifted = (
        each._replace(time_ns=each.time_ns + 18 * NS) if "LIMA" in each.link.stations and during(each, 0, 40) else each
        for each in observe(config, 50).observations
    )
    run = track(config, sorted(shifted, key=lambda each: each.time_ns))
    assert all("station_fault" in state.flags for state in run.of(State) if 8 < hours_of(state.time) < 40)
    assert (run.of(State)[-1].flags, run.maneuvers()) == ((), [])


def test_heights_above_the_sea_give_one_lasting_alarm_about_coordinates():
    config = configure(own=INCLINED, biases={}, estimation={"window_hours": 20})
    for station, geoid_m in zip(config.stations, (-17, -18, -27, 24), strict=True):
        config = moved(config, station, height_m=-geoid_m)
    run = track(config, healthy().observations)
    alarm = run.raised()[-1]
    assert (alarm.name, run.maneuvers()) == ("model_misfit", [])
    assert "coordinates" in alarm.message
    assert all(state.flags for state in run.of(State) if hours_of(state.time) > 3)
    assert run.errors(healthy(), 16)[1].min() > 100


def test_a_station_in_the_wrong_place_points_to_the_set_up_for_good():
    config = moved(configure(own=INCLINED, estimation={"window_hours": 8}), "MIAMI", longitude_deg=0.5)
    run = track(config, healthy().observations)
    alarm = only_alarm(run)
    assert (alarm.name, alarm.station) == ("station_fault", "MIAMI")
    assert "coordinates" in alarm.message and "stepped" not in alarm.message
    assert run.of(State)[-1].flags == ("station_fault",)
    run.assert_honest(healthy(), 8, sigma_m=100)


@pytest.mark.parametrize("stations", [{"LIMA"}, {"SEATTLE", "MIAMI"}])
def test_delays_of_the_wrong_sign_are_one_lasting_alarm_and_no_extra_work(stations):
    run = track(
        CONFIG,
        [
            each._replace(value=-each.value) if stations & {*each.link.stations} else each
            for each in healthy().observations
        ],
    )
    [alarm] = run.raised("wrong_sign")
    assert {name for name in CONFIG.stations if f":{name}" in alarm.message} == {"DENVER", *stations}
    assert run.cleared("wrong_sign") == run.maneuvers() == run.raised("station_fault") == []
    assert len(run.of(Solution)) <= 31
    run.assert_honest(healthy(), 2, sigma_m=30)


@pytest.mark.parametrize("kinds", [{"delay"}, {"range"}, {"delay", "range"}])
def test_frozen_values_are_one_alarm_and_leave_the_orbit_as_silence_would(kinds):
    held, frozen, silent = {}, [], []
    for each in healthy().observations:
        if each.link.type in kinds and during(each, 24.1, 27):
            frozen.append(each._replace(value=held[each.link]))
        else:
            held[each.link] = each.value
            frozen.append(each)
            silent.append(each)
    run = track(CONFIG, frozen)
    assert "repeat" in only_alarm(run).message
    assert len(run.cleared("frozen_values")) == 1
    assert run.errors(healthy())[1].max(initial=0, where=np.arange(180) > 60) < 10
    assert run.of(State)[-1].position_m == pytest.approx(track(CONFIG, silent).of(State)[-1].position_m, abs=0.5)


def test_a_coarse_reading_that_repeats_is_not_frozen():
    config = configure()
    truth = observe(config, 12, 60, ranges(config), noise_factor=0.1)
    coarse = [each._replace(value=round(each.value / 20) * 20.0, sigma=6.0) for each in truth.observations]
    assert np.mean(np.diff([each.value for each in coarse[::4]]) == 0) > 0.2
    assert track(config, coarse).raised("frozen_values") == []


@pytest.mark.parametrize(("first_hour", "apart_deg", "learn"), [(4, 0.02, True), (24, -0.002, True), (14, 0.02, False)])
@pytest.mark.case
def test_hours_of_a_neighbours_data_leave_the_track_where_it_was(first_hour, apart_deg, learn):
    neighbours = observe(configure(own=satellite(-101 + apart_deg, north_m_s=80)), 30).observations
    rows = zip(healthy().observations, neighbours, strict=True)
    config = configure(own=INCLINED, estimation={"learn_errors": learn})
    run = track(config, [other if during(own, first_hour, first_hour + 2) else own for own, other in rows])
    assert "another satellite" in only_alarm(run).message
    assert run.of(State)[-1].flags == ()
    run.assert_honest(healthy(), 2, sigma_m=10, share=1.0)


@pytest.mark.case
def test_a_track_that_is_given_up_for_another_satellite_is_flagged():
    neighbours = observe(configure(own=satellite(-101.02, north_m_s=80)), 30).observations
    rows = zip(healthy().observations, neighbours, strict=True)
    run = track(CONFIG, [other if during(own, 13) else own for own, other in rows])
    assert hours_of(run.raised("track_restarted")[0].time) == pytest.approx(25, abs=1)
    assert all(state.flags for state in run.of(State) if hours_of(state.time) >= 13)
    assert run.maneuvers() == []


@pytest.mark.case
def test_hours_of_wild_data_are_coasted_through():
    random = np.random.default_rng(0)
    wild = [
        each._replace(value=each.value + 1e4 * each.sigma * random.normal() * during(each, 20, 23))
        for each in healthy().observations
    ]
    run = track(CONFIG, wild)
    assert only_alarm(run).name == "foreign_data"
    run.assert_honest(healthy(), 2, sigma_m=10, share=1.0)


def test_the_first_range_after_a_burn_in_a_gap_widens_the_covariance():
    config = configure(biases={"range_sigma_m": 0.3})
    truth = observe(config, 52.1, 7200, ranges(config), burns=[burn(50.2, 60, (0, 0.05, 0.1))])
    state = track(config, truth.observations[:-3]).of(State)[-1]
    error_m = np.linalg.norm(state.position_m - truth.state(state.time)[:3])
    assert 500 < error_m < 3 * np.sqrt(np.trace(np.array(state.covariance)[:3, :3]))
    assert "in_question" in state.flags


def test_an_announced_burn_that_shrinks_to_nothing_is_withdrawn(monkeypatch):
    def shrinking(products, fit, events, earlier):
        if fit.arc.end_s > at(16):
            events = tuple(replace(each, parts_m_s=((0.0, 1e-4, 0.0), (0.0,) * 3, (0.0,) * 3)) for each in events)
        return maneuvers.announcements(products, fit, events, earlier)

    monkeypatch.setattr("tracker.tracking.batch.refresh.announcements", shrinking)
    run = track(CONFIG, observe(CONFIG, 18, burns=[burn(14, 1, (0, 0.02, 0))]).observations)
    assert [each.status for each in run.of(Maneuver)][-2:] == ["ended", "withdrawn"]


def test_an_event_that_stays_ambiguous_does_not_hold_the_window_open():
    config = configure(stations=["DENVER", "LIMA"], estimation={"window_hours": 24})
    truth = observe(config, 66, 1200, clock_steps=[ClockStep("LIMA", at(26), 2e-8)])
    run = track(config, truth.observations)
    assert hours_of(run.of(Solution)[-1].window_start) > 40
    assert (len(run.raised("ambiguous_event")), run.raised("station_fault"), run.maneuvers()) == (1, [], [])
    run.assert_honest(truth, 24, sigma_m=100)


@pytest.mark.case
def test_a_clock_that_keeps_stepping_cannot_make_the_refreshes_or_the_window_run_away():
    steps = [ClockStep("LIMA", at(3 + k / 3), 1e-6 * (-1) ** k * (1 + k % 3)) for k in range(21)]
    run = track(CONFIG, observe(CONFIG, 10, 60, clock_steps=steps).observations)
    assert len(run.of(Solution)) <= 10 + 80 + 6 * 10
    assert run.maneuvers() == []


def test_a_station_that_joins_uncalibrated_is_named_and_leaves_the_others_alone():
    config = configure(places=NETWORKS["americas"][1] | {"BOSTON": (42.4, -71.1, 20)})
    truth = observe(config, 26)
    joined = (each for each in truth.observations if during(each, 20) or "BOSTON" not in each.link.stations)
    run = track(config, [each._replace(value=each.value + 2e-6 * ("BOSTON" in each.link.stations)) for each in joined])
    assert [(alarm.name, alarm.station) for alarm in run.raised()][-1:] == [("station_fault", "BOSTON")]
    assert run.raised("model_misfit") == run.maneuvers() == []
    run.assert_honest(truth, 2, sigma_m=10)


@pytest.mark.case
def test_a_fault_from_the_start_clears_when_it_is_mended():
    off = (
        each._replace(value=each.value + 1e-6 * ("LIMA" in each.link.stations) * during(each, 0, 14))
        for each in observe(CONFIG, 42).observations
    )
    run = track(CONFIG, list(off))
    assert [state.flags for state in run.of(State) if hours_of(state.time) == 13][-1] == ("station_fault",)
    assert run.of(State)[-1].flags == ()
    assert run.cleared("station_fault")


def test_a_negative_azimuth_is_not_a_wrong_sign():
    config = configure(own=satellite(-108))
    truth = observe(config, 4, links=[*usual_links(config), Link("azimuth", ("DENVER",))])
    run = track(
        config, [each._replace(value=each.value - 360 * (each.link.type == "azimuth")) for each in truth.observations]
    )
    assert 180 < truth.observations[4].value < 190
    assert run.raised() == []
    assert run.of(Solution)[-1].residuals[0].used == 24


def test_a_sparse_link_that_turns_to_noise_raises_the_rejection_alarm():
    sparse = [each for k, each in enumerate(observe(CONFIG, 80, 1200).observations) if k % 96 == 3 or k % 4 != 3]
    noisy = [
        each._replace(
            value=each.value + 3000 * (-1) ** k * (k % 7 + 1) * (each.link.type == "range") * during(each, 50)
        )
        for k, each in enumerate(sparse)
    ]
    assert [alarm.link for alarm in track(CONFIG, noisy).raised("rejection_rate")] == ["range:DENVER"]
