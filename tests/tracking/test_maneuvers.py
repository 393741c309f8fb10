"""Burns, announced or not, on simulated satellites."""

import numpy as np
import pytest

from tests.tracking.world import Run, at, burn, configure, epochs, hours_of, observe, ranges, sky, stream, text, track
from tracker.messages import CancelBurn, Ephemeris, Maneuver, PlanBurn
from tracker.studies.simulation import Outage, usual_links
from tracker.tracking.fleet import Fleet


def assert_found(found, true, start_within_s=600):
    size = np.linalg.norm(true.delta_v_rtn_m_s)
    miss = np.subtract(found.delta_v_rtn_m_s, true.delta_v_rtn_m_s)
    assert found.status == "ended"
    assert np.linalg.norm(miss) < 0.001 + 0.02 * size
    assert abs(at(hours_of(found.start)) - true.start_s) < start_within_s


@pytest.mark.parametrize(
    ("network", "interval_s", "duration_s", "delta_v"),
    [
        ("americas", 120, 0, (0, -0.01, 0)),
        ("india", 300, 60, (0.02, 0, 0)),
        ("pacific", 300, 900, (0.3, 0.1, 45.0)),
        ("americas", 600, 4 * 3600, (0.05, 0.01, -0.3)),
    ],
)
def test_an_unannounced_burn_is_found_and_measured(network, interval_s, duration_s, delta_v):
    config, true = configure(network), burn(14.3, duration_s, delta_v)
    truth = observe(config, 26, interval_s, burns=[true], outlier_share=0.005, seed=1)
    run = track(config, truth.observations)
    [found] = run.maneuvers()
    assert_found(found, true)
    assert found.duration_s == pytest.approx(duration_s, abs=600)
    assert hours_of(run.of(Maneuver)[0].time) < 14.3 + 1
    assert run.alarm_names() <= {"uncertainty"}
    run.assert_honest(truth, 2, sigma_m=15)


def test_a_burn_in_a_gap_longer_than_the_window_is_found():
    config, true = configure(), burn(50, 100, (0, 0.15, 1.0))
    truth = observe(config, 96, burns=[true], outages=[Outage(tuple(usual_links(config)), at(24), at(80))])
    run = track(config, truth.observations)
    [found] = run.maneuvers()
    assert_found(found, true)
    run.assert_honest(truth, 2, sigma_m=15)


def test_two_burns_half_an_orbit_apart_are_both_found_from_sparse_ranges():
    config = configure(biases={"range_sigma_m": 100.0})
    burns = [burn(53, 1800, (0, 0.05, 0.2)), burn(65, 1800, (0, 0.05, -0.2))]
    truth = observe(config, 90, 7200, ranges(config), burns=burns)
    run = track(config, truth.observations)
    for found, true in zip(run.maneuvers(), burns, strict=True):
        assert_found(found, true, start_within_s=found.longest_duration_s)
    run.assert_honest(truth, 24, sigma_m=2000)


def test_one_wild_epoch_is_no_maneuver():
    config = configure()
    truth = observe(config, 16)
    later = {(each.link, each.time_ns): each.value for each in truth.observations}
    # One epoch carries the values of the next, as if its time tag were wrong.
    spoilt = [
        each._replace(value=later[each.link, each.time_ns + 600 * 10**9]) if each.time_ns == at(12) * 10**9 else each
        for each in truth.observations
    ]
    run = track(config, spoilt)
    assert run.maneuvers() == []
    run.assert_honest(truth, 2, sigma_m=15, share=1.0)


PLAN = PlanBurn("SAT", "east-7", text(14), 120.0, (0.0, 0.1, 0.0))


def test_a_planned_burn_is_predicted_and_then_measured_against_its_plan():
    config, true = configure(), burn(14, 120, (0.001, 0.097, 0.002))
    truth = observe(config, 26, burns=[true])
    run = track(config, truth.observations, [PLAN])
    [found] = run.maneuvers()
    assert (found.plan_id, found.planned_delta_v_rtn_m_s) == ("east-7", (0.0, 0.1, 0.0))
    assert found.delta_v_rtn_m_s == pytest.approx(true.delta_v_rtn_m_s, abs=5e-4)
    before = next(each for each in run.of(Ephemeris) if each.time == text(13))
    time = before.covariance_times[5]
    assert 24 < hours_of(time) < 26
    # Unplanned, the burn would put this 10 km off. The 3% that it fell short makes 300 m.
    miss_m = np.linalg.norm(before.positions_m[before.times.index(time)] - truth.state(time)[:3])
    sigma_m = np.sqrt(np.trace(np.array(before.covariances[5])[:3, :3]))
    assert miss_m < min(600, 3 * sigma_m)
    assert run.raised() == []
    run.assert_honest(truth, 2, sigma_m=15)


def test_a_configured_burn_that_does_not_happen_raises_an_alarm():
    planned = {"id": "east-7", "start": text(14), "duration_s": 120, "delta_v_rtn_m_s": [0, 0.1, 0]}
    truth = observe(configure(), 24)
    run = track(configure(own={"burns": [planned]}), truth.observations)
    [alarm] = run.raised()
    assert (alarm.name, alarm.subject) == ("burn_missed", "east-7")
    assert hours_of(alarm.time) < 15
    assert [(found.status, found.delta_v_rtn_m_s) for found in run.maneuvers()] == [("missed", (0, 0, 0))]
    run.assert_honest(truth, 2, sigma_m=15)


@pytest.mark.parametrize(("hours", "along_m_s"), [(16, 0.1), (13, 0.1), (14, -0.1)])
def test_a_burn_flown_late_early_or_backwards_is_matched_to_its_plan(hours, along_m_s):
    config, true = configure(), burn(hours, 120, (0, along_m_s, 0))
    truth = observe(config, 26, burns=[true])
    run = track(config, truth.observations, [PLAN])
    [found] = run.maneuvers()
    assert found.plan_id == "east-7"
    assert_found(found, true)
    assert len(run.raised("burn_missed")) == len(run.cleared("burn_missed"))
    run.assert_honest(truth, 2, sigma_m=15)


def test_a_cancelled_burn_leaves_the_prediction_at_once_and_is_not_missed():
    config = configure()
    messages = epochs(observe(config, 20).observations)
    fleet = Fleet(config, sky())
    plain = Run(stream(fleet, messages[:73])).of(Ephemeris)[-1]
    fleet.command(PLAN)
    [planned] = Run(fleet.drain()).of(Ephemeris)
    fleet.command(CancelBurn("SAT", "east-7"))
    [cancelled] = Run(fleet.drain()).of(Ephemeris)
    assert np.linalg.norm(np.subtract(planned.positions_m[-1], plain.positions_m[-1])) > 40_000
    assert np.linalg.norm(np.subtract(cancelled.positions_m[-1], plain.positions_m[-1])) < 1
    after = Run(stream(fleet, messages[73:]))
    assert after.raised() == after.maneuvers() == []


NORTH = PlanBurn("SAT", "north", text(20), 600.0, (0.0, 0.0, 1.0))


@pytest.mark.case
def test_a_burn_flown_early_is_not_flown_again_in_the_prediction():
    config = configure()
    truth = observe(config, 27, burns=[burn(15, 600, (0, 0, 1.0))])
    run = track(config, truth.observations, [NORTH])
    for ephemeris in run.of(Ephemeris):
        if hours_of(ephemeris.time) > 15.2 and not ephemeris.flags and hours_of(ephemeris.time) < 26:
            assert (
                np.linalg.norm(ephemeris.positions_m[ephemeris.times.index(text(26))] - truth.state(text(26))[:3])
                < 1000
            )
    assert [found.plan_id for found in run.maneuvers()] == ["north"]


def test_an_unrelated_kick_does_not_pass_for_a_planned_burn():
    config = configure()
    run = track(config, observe(config, 24, burns=[burn(15, 1, (0, 0.005, 0))]).observations, [NORTH])
    assert [(found.status, found.plan_id) for found in run.maneuvers()] == [("ended", None), ("missed", "north")]
    assert run.alarm_names() == {"burn_missed"}


def test_the_first_of_two_plans_in_one_gap_can_be_missed():
    config, east = configure(), PlanBurn("SAT", "east", text(24), 600.0, (0.0, 0.05, 0.0))
    gap = Outage(tuple(usual_links(config)), at(16), at(26))
    run = track(
        config, observe(config, 32, burns=[burn(24, 600, (0, 0.05, 0))], outages=[gap]).observations, [NORTH, east]
    )
    assert {found.plan_id: found.status for found in run.maneuvers()} == {"north": "missed", "east": "ended"}


def test_a_plan_for_a_time_before_the_observations_is_reported():
    fleet = Fleet(configure(), sky())
    stream(fleet, epochs(observe(configure(), 3).observations))
    fleet.command(PlanBurn("SAT", "typo", text(-8760), 60.0, (0.0, 0.1, 0.0)))
    assert [(alarm.name, alarm.subject) for alarm in Run(fleet.drain()).raised()] == [("late_plan", "typo")]


def test_a_north_burn_in_a_long_gap_admits_that_it_could_be_a_south_burn_half_an_orbit_away():
    config = configure()
    gap = Outage(tuple(usual_links(config)), at(14), at(36))
    [found] = track(
        config, observe(config, 44, burns=[burn(18, 60, (0, 0, 1.0))], outages=[gap]).observations
    ).maneuvers()
    assert abs(found.delta_v_rtn_m_s[2]) == pytest.approx(1, abs=0.03)
    assert found.delta_v_sigma_rtn_m_s[2] > 1
    assert found.start_sigma_s > 40_000


def test_a_north_burn_seen_by_one_range_alone_leaves_the_covariance_honest():
    config = configure()
    outage = Outage(tuple(usual_links(config)[:3]), at(18), at(28))
    truth = observe(config, 36, burns=[burn(22, 60, (0, 0, 1.0))], outages=[outage])
    track(config, truth.observations).assert_honest(truth, sigma_m=15, share=0.99)
