"""Retractions, changed settings and late news: the track goes back, and ends as if it had known all along."""

from functools import cache

import pytest
from msgspec.structs import replace

from tests.tracking.stored import StoredFleet, assert_same_end
from tests.tracking.world import NS, Run, at, burn, configure, epochs, observe, satellite, text, track
from tracker.messages import Biases, CancelBurn, Ephemeris, PlanBurn, Retract, Solution, State
from tracker.studies.simulation import ClockStep

WINDOW = {"window_hours": 6}
CONFIG = configure(estimation=WINDOW)
BURN = burn(9.05, 60, (0, 0.05, 0))


@cache
def coasting():
    return observe(CONFIG, 20).observations


@cache
def burning():
    return observe(CONFIG, 20, burns=[BURN]).observations


def between(observations, first, last):
    return [each for each in observations if at(first) <= each.time_ns / NS + 1e-3 < at(last)]


@pytest.fixture
def fleet(tmp_path):
    return StoredFleet(tmp_path, CONFIG)


def test_a_retraction_withdraws_the_maneuver_and_the_corrections_are_accepted(fleet):
    assert fleet.send(between(burning(), 0, 18)).maneuvers()
    [conflict] = fleet.deliver(between(coasting(), 10, 10.1)[:1]).rejected
    assert "until it is retracted" in conflict.reason
    reply = fleet.deliver([Retract("SAT", text(9), text(18)), *between(coasting(), 9, 18)])
    assert (reply.accepted, reply.retracted, reply.rejected) == (1 + 216, 216, [])
    run = fleet.send(between(coasting(), 18, 20))
    assert [(each.id, each.status) for each in run.maneuvers()] == [("SAT-1", "withdrawn")]
    assert run.raised() == []
    assert_same_end(fleet, track(CONFIG, coasting()))
    with fleet.archive() as archive:
        kept = [each._replace(delivery=0) for each, _ in archive.withdrawn("SAT", retracted=True)]
    assert sorted(kept) == sorted(between(burning(), 9, 18))


@pytest.mark.case
@pytest.mark.parametrize("choice", [{"station": "LIMA"}, {"link": "delay:DENVER:LIMA"}])
def test_retracting_one_stations_bad_hours_withdraws_its_alarm_and_keeps_the_burn_under_its_id(fleet, choice):
    bad = [each for each in between(burning(), 6, 11) if "LIMA" in each.link.stations]
    sent = [each._replace(value=each.value + 3e-8 * (each in bad)) for each in between(burning(), 0, 11)]
    before = fleet.send(sent)
    assert before.raised("station_fault") and [each.id for each in before.maneuvers()] == ["SAT-2"]
    run = fleet.send([Retract("SAT", text(6), text(11), **choice)], bad, between(burning(), 11, 20))
    assert "Withdrawn" in run.cleared("station_fault")[0].message
    assert [each.id for each in fleet.standing_maneuvers()] == ["SAT-2"]
    assert_same_end(fleet, track(CONFIG, burning()))


def test_retracting_the_newest_observations_takes_time_back_with_an_alarm(fleet):
    fleet.send(between(burning(), 0, 12))
    run = fleet.send([Retract("SAT", text(9), text(12))])
    [alarm] = run.raised("products_withdrawn")
    assert text(8 + 5 / 6) in alarm.message and text(11 + 5 / 6) in alarm.message
    assert max(each.time for each in fleet.current().products) == text(8 + 5 / 6)
    with fleet.archive() as archive:
        assert max(each.time for each in archive.products("SAT")) < min(
            each.time for each in archive.products("SAT", withdrawn=True)
        )
    fleet.restart()
    assert fleet.send(between(coasting(), 9, 20)).cleared("products_withdrawn")
    assert_same_end(fleet, track(CONFIG, coasting()))


def test_when_all_is_retracted_no_orbit_is_offered_and_seq_still_goes_on(fleet):
    fleet.send(between(burning(), 0, 12))
    fleet.send([Retract("SAT", text(0), text(12))])
    for _ in range(2):
        current = fleet.current()
        assert current.of(State | Solution | Ephemeris | Biases) == fleet.standing_maneuvers() == []
        fleet.restart()
        fleet.send()
    fleet.send(coasting())
    assert_same_end(fleet, track(CONFIG, coasting()))


def test_subscribers_get_flagged_products_meanwhile_and_other_satellites_are_not_held_up(tmp_path):
    config = configure(satellites={"SAT": satellite(-101), "OTHER": satellite(-95)}, estimation=WINDOW)
    own, other = (observe(config, 20, name=name).observations for name in ("SAT", "OTHER"))
    fleet = StoredFleet(tmp_path, config)
    fleet.send(between(own + other, 0, 19.5))
    first = len(fleet.heard)
    fleet.deliver([Retract("SAT", text(1), text(2)), *between(own + other, 19.5, 20)])
    fleet.work(rounds=5)
    for name, flags in (("SAT", ("reprocessing",)), ("OTHER", ())):
        meanwhile = Run(each for each in fleet.heard[first:] if each.satellite == name)
        assert meanwhile.of(State)[-1].time == text(19 + 5 / 6)
        assert {each.flags for each in meanwhile.products} == {flags}
    assert Run(fleet.heard[first:]).of(Ephemeris)
    fleet.work()
    assert {each.flags for each in fleet.current().products} == {()}
    fleet.assert_in_order()


def delayed(config, delay_s):
    stations = config.stations | {"LIMA": replace(config.stations["LIMA"], receive_delay_s=delay_s)}
    return replace(config, stations=stations)


@pytest.mark.parametrize("by_restart", [False, True])
@pytest.mark.parametrize(
    "changed", [delayed(CONFIG, 2e-9), configure(stations=["DENVER", "SEATTLE", "MIAMI"], estimation=WINDOW)]
)
@pytest.mark.case
def test_changed_station_settings_track_the_stored_observations_anew(fleet, changed, by_restart):
    sigma_m2 = fleet.send(between(burning(), 0, 18)).of(State)[-1].covariance[0][0]
    known = [each for each in burning() if changed.stations.keys() >= set(each.link.stations)]
    first = len(fleet.heard)
    (fleet.restart if by_restart else fleet.reload)(changed)
    fleet.send(between(known, 18, 20))
    run = Run(fleet.heard[first:])
    assert run.raised() == [] and max(each.covariance[0][0] for each in run.of(State)) < 100 * sigma_m2
    assert_same_end(fleet, track(changed, known))
    (fleet.restart if by_restart else fleet.reload)(CONFIG)
    fleet.send([each for each in between(burning(), 18, 20) if each not in known])
    assert_same_end(fleet, track(CONFIG, burning()))


def test_a_setting_that_the_orbit_does_not_rest_on_needs_no_rerun(fleet):
    fleet.send(between(coasting(), 0, 8))
    first = len(fleet.heard)
    fleet.reload(configure(own={"initial": {"longitude_deg": -101.1}}, estimation=WINDOW, alarms={"approach_m": 5}))
    fleet.work()
    assert {each.flags for each in fleet.heard[first:]} == {()}


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize(("first", "last"), [(3, 5), (0, 4), (7, 11)])
@pytest.mark.case
def test_observations_from_before_the_window_count_at_their_own_time(fleet, first, last, killed):
    late = between(burning(), first, last)
    fleet.send(*epochs(each for each in between(burning(), 0, 19) if each not in late))
    fleet.deliver(late)
    if killed:
        fleet.restart()
    assert fleet.send(between(burning(), 19, 20)).raised() == []
    assert_same_end(fleet, track(CONFIG, burning()))


@pytest.mark.case
@pytest.mark.parametrize("killed", [False, True])
def test_a_plan_from_before_the_window_is_matched_to_its_burn_and_can_be_cancelled(fleet, killed):
    plan = PlanBurn("SAT", "east", text(9.05), 60.0, (0.0, 0.05, 0.0))
    fleet.send(burning())
    for command, plan_id in ((plan, "east"), (CancelBurn("SAT", "east"), None)):
        fleet.deliver([command])
        if killed:
            fleet.restart()
        fleet.work()
        assert [(each.id, each.plan_id) for each in fleet.standing_maneuvers()] == [("SAT-1", plan_id)]
        assert_same_end(fleet, track(CONFIG, burning(), [plan] if plan_id else []))


def test_late_observations_that_correct_nothing_need_no_rerun(fleet):
    late = [each for each in between(coasting(), 10, 12) if "LIMA" in each.link.stations]
    fleet.send([each for each in between(coasting(), 0, 12) if each not in late])
    fleet.send([Retract("SAT", text(11), text(11.5), link="range:DENVER")])
    fleet.restart()
    assert {each.flags for each in fleet.send(*epochs(late)).products} == {()}


def test_after_a_bug_alarms_still_clear_maneuvers_keep_their_ids_and_the_checkpoints_stay(fleet, monkeypatch):
    steps = [ClockStep("LIMA", at(14), 2e-8), ClockStep("LIMA", at(17), -2e-8)]
    observations = observe(CONFIG, 30, burns=[BURN, burn(26, 60, (0, -0.05, 0))], clock_steps=steps).observations
    assert fleet.send(between(observations, 0, 18)).raised("station_fault")
    with monkeypatch.context() as patch:
        patch.setattr("tracker.tracking.fleet.approaches", lambda *_: {}["oops"])
        fleet.deliver(between(observations, 18, 19))
        fleet.work()
    assert fleet.bugs.pop() and fleet.current().raised("internal_error")
    fleet.bugs.clear()
    fleet.send(between(observations, 19, 30))
    assert [round(each.delta_v_rtn_m_s[1], 2) for each in fleet.standing_maneuvers()] == [0.05, -0.05]
    assert not {"station_fault", "internal_error"} & fleet.current().alarm_names()
    with fleet.archive() as archive:
        assert len(list(archive.checkpoints("SAT"))) >= 4
    fleet.assert_in_order()
