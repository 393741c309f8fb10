"""Clocks that jump or drift, links that fall silent, and sigmas that are wrong."""

import numpy as np
import pytest

from tests.tracking.world import HOUR, START, at, burn, configure, hours_of, observe, ranges, track
from tracker.measurements.observation import Link
from tracker.messages import Biases, Solution, State
from tracker.studies.simulation import ClockStep, Outage, usual_links

C = 299_792_458.0
ANGLES = {"inclination_deg": 50, "ascending_node_deg": 62, "argument_of_perigee_deg": 0, "mean_anomaly_deg": 0}
INCLINED = {"time": START, "frame": "TOD", "elements": {"semi_major_axis_m": 42_164_200, "eccentricity": 0, **ANGLES}}


def assert_biases_are_right(run, truth, links):
    found = {Link(bias.type, bias.stations): bias for bias in run.of(Biases)[-1].biases}
    for link, true in zip(links, truth.biases[-1], strict=True):
        assert abs(found[link].value - true / (C if link.type == "delay" else 1)) < 4 * found[link].sigma


@pytest.mark.case
@pytest.mark.parametrize(
    ("station", "step_s", "drift_s_s"),
    [
        ("MIAMI", 3e-9, 0),
        ("DENVER", -2e-8, 0),
        ("LIMA", 1e-4, 0),
        ("SEATTLE", 0, 5e-9 / HOUR),
        ("DENVER", 0, -5e-9 / HOUR),
    ],
)
def test_a_clock_fault_is_named_and_leaves_the_orbit_alone(station, step_s, drift_s_s):
    config = configure()
    truth = observe(config, 24, 300, clock_steps=[ClockStep(station, at(14.1), step_s, drift_s_s)], outlier_share=0.005)
    run = track(config, truth.observations)
    assert [alarm.station for alarm in run.raised("station_fault")] == [station]
    assert hours_of(run.raised("station_fault")[0].time) < 14.1 + (3 if drift_s_s else 0.5)
    assert run.maneuvers() == []
    run.assert_honest(truth, 2, sigma_m=15)
    assert_biases_are_right(run, truth, usual_links(config))


def test_a_step_in_one_range_is_a_station_fault():
    config = configure()
    truth = observe(config, 24, links=ranges(config))
    stepped = [
        each._replace(value=each.value + 30)
        if each.link.stations == ("MIAMI",) and each.time_ns > at(14) * 1e9
        else each
        for each in truth.observations
    ]
    run = track(config, stepped)
    [alarm] = run.raised()
    assert (alarm.name, alarm.station) == ("station_fault", "MIAMI")
    assert "range:MIAMI stepped by +" in alarm.message
    run.assert_honest(truth, 2, sigma_m=30)


def test_with_one_baseline_it_says_that_it_cannot_tell_which_clock_jumped():
    config = configure(stations=["DENVER", "LIMA"])
    truth = observe(config, 40, clock_steps=[ClockStep("LIMA", at(30), 2e-8)])
    run = track(config, truth.observations)
    assert "the clock at DENVER or the clock at LIMA" in run.raised("ambiguous_event")[-1].message
    assert run.raised("station_fault") == run.maneuvers() == []
    run.assert_honest(truth, 24, sigma_m=100)


@pytest.mark.case
def test_a_clock_step_soon_after_a_burn_is_told_from_it():
    config = configure()
    truth = observe(config, 24, 300, burns=[burn(14, 30, (0, 0.05, 0))], clock_steps=[ClockStep("LIMA", at(16), 2e-8)])
    run = track(config, truth.observations)
    assert [alarm.station for alarm in run.raised("station_fault")] == ["LIMA"]
    assert [found.delta_v_rtn_m_s for found in run.maneuvers()] == [pytest.approx((0, 0.05, 0), abs=0.002)]


@pytest.mark.parametrize("allowed_for", [False, True])
def test_after_a_gap_in_which_a_clock_drifted_the_track_recovers_within_its_covariance(allowed_for):
    biases = {"delay_sigma_s": 1e-9, "range_sigma_m": 1.0} | (
        {"delay_drift_s_per_sqrt_day": 1e-8} if allowed_for else {}
    )
    drift = [ClockStep("MIAMI", at(14), 0, 1e-9 / HOUR), ClockStep("MIAMI", at(20), 0, -1e-9 / HOUR)]
    truth = observe(
        configure(), 30, clock_steps=drift, outages=[Outage(tuple(usual_links(configure())), at(14), at(20))]
    )
    run = track(configure(biases=biases), truth.observations)
    assert run.maneuvers() == []
    assert [alarm.station for alarm in run.raised("station_fault")] == ([] if allowed_for else ["MIAMI"])
    run.assert_honest(truth, 2, sigma_m=30)
    assert_biases_are_right(run, truth, usual_links(configure()))


def test_a_silent_link_is_reported_and_its_return_too():
    config, link = configure(), Link("delay", ("DENVER", "MIAMI"))
    run = track(config, observe(config, 16, outages=[Outage((link,), at(8), at(12))]).observations)
    [raised], [cleared] = run.raised(), run.cleared("silent_link")
    assert (raised.name, raised.link) == ("silent_link", link.name)
    assert (hours_of(raised.time), hours_of(cleared.time)) == (9, 12)


def test_a_link_is_not_called_silent_while_the_satellite_is_below_its_horizon():
    config = configure(own={"initial": INCLINED})
    observations = observe(config, 30).observations
    assert len(observations) < 4 * 180 - 20
    assert track(config, observations).raised() == []


def test_sigmas_a_hundred_times_too_small_are_called_out_and_not_believed():
    config = configure()
    truth = observe(config, 12, 300)
    run = track(config, [each._replace(sigma=each.sigma / 100) for each in truth.observations])
    assert {alarm.link for alarm in run.raised("wrong_sigmas")} == {link.name for link in usual_links(config)}
    assert run.cleared("wrong_sigmas") == run.maneuvers() == run.raised("station_fault") == []
    assert all("wrong_sigmas" in state.flags for state in run.of(State) if hours_of(state.time) > 2)
    run.assert_honest(truth, 2, sigma_m=15)


def test_a_link_that_turns_to_noise_raises_the_rejection_alarm():
    config, link, random = configure(), Link("delay", ("DENVER", "MIAMI")), np.random.default_rng(1)
    truth = observe(config, 18)
    noisy = [
        each._replace(value=each.value + random.normal(0, 1e-7))
        if each.link == link and each.time_ns > at(14) * 1e9
        else each
        for each in truth.observations
    ]
    run = track(config, noisy)
    assert [alarm.link for alarm in run.raised("rejection_rate")] == [link.name]
    assert run.maneuvers() == []
    run.assert_honest(truth, 2, sigma_m=np.inf)


def test_a_fine_baseline_beside_a_coarse_one_both_fit_to_their_own_sigmas():
    config = configure()
    fine, coarse = (observe(config, 24, 120, noise_factor=factor).observations for factor in (1 / 3, 100 / 3))
    run = track(config, [b if b.link.stations[-1] == "LIMA" else a for a, b in zip(fine, coarse, strict=True)])
    residuals = run.of(Solution)[-1].residuals
    assert [link.normalised_rms for link in residuals] == pytest.approx([1] * 4, abs=0.12)
    assert sorted(link.rms for link in residuals[:3]) == pytest.approx([1e-10, 1e-10, 1e-8], rel=0.15)
    assert run.raised() == []


def test_a_poor_network_raises_the_uncertainty_alarm():
    config = configure(stations=["DENVER"])
    run = track(config, observe(config, 14).observations)
    assert run.alarm_names() == {"uncertainty", "observability"}
    assert "observability" in run.of(State)[-1].flags


@pytest.mark.parametrize(("name", "offset"), [("delay:DENVER:MIAMI", 1e-6), ("range:DENVER", 1000.0)])
def test_a_bias_far_outside_its_prior_is_named_and_is_no_burn(name, offset):
    config = configure()
    truth = observe(config, 12)
    run = track(
        config, [each._replace(value=each.value + offset * (each.link.name == name)) for each in truth.observations]
    )
    assert "far outside its prior" in run.raised("station_fault")[0].message
    assert run.maneuvers() == []
    assert all(state.flags for state in run.of(State) if hours_of(state.time) < 1)
    run.assert_honest(truth, 2, sigma_m=30)


def test_two_clocks_that_step_in_one_gap_are_both_named():
    config = configure()
    steps = [ClockStep("LIMA", at(16), 2e-8), ClockStep("MIAMI", at(17), -5e-8)]
    truth = observe(config, 26, clock_steps=steps, outages=[Outage(tuple(usual_links(config)), at(14), at(20))])
    run = track(config, truth.observations)
    assert {alarm.station for alarm in run.raised("station_fault")} == {"LIMA", "MIAMI"}
    assert run.maneuvers() == []
    run.assert_honest(truth, sigma_m=15)
