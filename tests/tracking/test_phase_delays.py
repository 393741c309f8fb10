"""Delays with a modulus, against the same simulated delays without one."""

import math

import msgspec
import numpy as np
import pytest

from tests.tracking.interferometers import CYCLE_S, PHASES, RANGES, SLOT, array, miscounts, phase_truth, wrapped
from tests.tracking.stored import StoredFleet, assert_same_end
from tests.tracking.world import Run, at, burn, epochs, hours_of, satellite, sky, stream, text, track
from tracker.errors import InputError
from tracker.estimation.model import Model
from tracker.measurements.observation import Link
from tracker.messages import Retract, Solution, State
from tracker.studies.simulation import Outage
from tracker.studies.single_fit import fit_all
from tracker.tracking.fleet import Fleet

ROUGH = satellite(-101.02, sigma_m=20_000, north_m_s=2)
"""As good as a TLE."""
PRECISE = satellite(-101, sigma_m=50, north_m_s=3)


def follow(config, observations, messages=None):
    """The products, and each phase delay that was used with the sigma of its slip."""
    fleet = Fleet(config, sky())
    log = fleet.timelines["SAT"].track.phases.log = []
    run = Run([*stream(fleet, messages or [observations]), *fleet.close()])
    assert fleet.journal.take().bugs == []
    return run, log


def slips(log):
    """After the start, as hours."""
    return sorted(round((each.time_ns / 1e9 - at(0)) / 3600, 1) for each, sigma in log if sigma)[len(PHASES) :]


def disturbed(observations, cycles_at):
    """With so many cycles added to the first link, by the hour."""
    return [
        each._replace(value=each.value + CYCLE_S * cycles_at((each.time_ns / 1e9 - at(0)) / 3600))
        if each.link == PHASES[0]
        else each
        for each in observations
    ]


def slipping(observations):
    """As from a sender that unwraps its phases, and slips every 2 h."""
    slipped = disturbed(observations, lambda hours: 3 * (hours // 2))
    return [each._replace(modulus=CYCLE_S) if each.link in PHASES else each for each in slipped]


def gap(start_hours, end_hours):
    return [Outage(tuple(PHASES), at(start_hours), at(end_hours))]


def sigma_m(product):
    return math.sqrt(np.trace(np.array(product.covariance)[:3, :3]))


def test_wrapped_delays_give_the_orbit_of_whole_ones_whatever_the_sender_counts():
    config, truth = array(50, ROUGH), phase_truth(50, 8, 300, PHASES + RANGES[:1], north_m_s=8)
    assert np.ptp([each.value for each in truth.observations if each.link == PHASES[1]]) > 3 * CYCLE_S
    sent = slipping(truth.observations)
    (run, log), whole = follow(config, sent), track(config, truth.observations).of(Solution)[-1]
    found = run.of(Solution)[-1]
    assert (len(log), miscounts(log, truth), slips(log), run.maneuvers()) == (2 * 96, 0, [], [])
    assert math.dist(found.position_m, whole.position_m) < 0.05 * sigma_m(whole)
    assert sigma_m(found) == pytest.approx(sigma_m(whole), rel=0.02)


def test_a_long_modulus_is_resolved_outright_and_keeps_the_biases_priors():
    config, truth = array(5e5, ROUGH), phase_truth(5e5, 1, 600, PHASES + RANGES[:1], noise_cycles=4)
    coded = [
        each._replace(value=each.value % 1e-4, modulus=1e-4) if each.link in PHASES else each
        for each in truth.observations
    ]
    found, whole = (track(config, each).of(Solution)[-1] for each in (coded, truth.observations))
    assert found.position_m == pytest.approx(whole.position_m, abs=1e-3)


def test_neighbours_share_their_weather():
    links = [*PHASES, Link("delay", ("EAST", "MIAMI")), Link("three_way_range", ("NORTH", "EAST"))]
    errors = Model(array(50), "SAT", sky(), links).errors
    by_station = dict(zip(errors.names[errors.weather], errors.signs[:, errors.weather].T.tolist(), strict=True))
    assert by_station["wet_delay HUB"] == [0, 0, 1, 2]
    assert by_station["wet_delay EAST"] == by_station["wet_delay NORTH"] == [0, 0, 0, 0]


def test_cycles_that_cannot_be_counted_give_no_orbit():
    config, observations = array(5e5, SLOT), wrapped(phase_truth(5e5, 4, 600).observations)
    run, _ = follow(config, observations)
    assert (run.alarm_names(), run.of(State)) == ({"phase_lock"}, [])
    with pytest.raises(InputError, match="cycles of 24 of the 24 observations on delay:HUB:EAST cannot be counted"):
        fit_all(config, sky(), observations)


def test_a_restart_keeps_the_count_and_what_was_held(tmp_path):
    config = array(50, ROUGH)
    observations = slipping(phase_truth(50, 9, 300, PHASES + RANGES[:1], outages=gap(3, 6.7)).observations)
    fleet = StoredFleet(tmp_path, config)
    for hours in ((0, 2.1), (2.1, 7.1), (7.1, 8.1), (8.1, 9)):  # the second stop is while a run is held
        fleet.send([each for each in observations if at(hours[0]) <= each.time_ns / 1e9 < at(hours[1])])
        fleet.restart()
    clean = track(config, observations)
    assert "cycle_slip" in clean.alarm_names()
    assert_same_end(fleet, clean)
    assert [each.used for each in fleet.current().of(Solution)[-1].residuals] == [
        each.used for each in clean.of(Solution)[-1].residuals
    ]


@pytest.mark.case
@pytest.mark.parametrize(("interval_s", "hours", "north_m_s"), [(60, 4, 3), (300, 20, 150)])
def test_an_interferometer_alone_starts_from_a_slot(interval_s, hours, north_m_s):
    truth = phase_truth(50, hours, interval_s, north_m_s=north_m_s)
    run, log = follow(array(50, SLOT), wrapped(truth.observations))
    assert (len(log), miscounts(log, truth), run.maneuvers()) == (len(truth.observations), 0, [])
    run.assert_honest(truth, sigma_m=250_000)
    assert abs(run.of(State)[-1].velocity_m_s[2] - truth.states[-1, 5]) < 0.5


@pytest.mark.parametrize(
    "burns",
    [pytest.param([], marks=pytest.mark.soak), pytest.param([burn(27, 30, (0, 0.2, 0))], marks=pytest.mark.case)],
)
def test_a_gap_costs_a_slip_and_a_burn_in_it_is_found(burns):
    config, truth = array(50, ROUGH), phase_truth(50, 54, 300, burns=burns, outages=gap(26, 40))
    run, log = follow(config, observations := wrapped(truth.observations))
    assert (len(log), miscounts(log, truth), slips(log)) == (len(observations), 0, [40.0, 40.0])
    assert "station_fault" not in run.alarm_names()
    assert len(run.cleared("cycle_slip")) == 2
    run.assert_honest(truth, sigma_m=25_000)
    fitted = fit_all(config, sky(), observations)
    assert "was lost 1 time(s)" in fitted.cautions[-1]
    for maneuvers in (run.maneuvers(), fitted.maneuvers):
        assert [each.delta_v_rtn_m_s[1] for each in maneuvers] == pytest.approx([0.2] * len(burns), abs=0.03)


@pytest.mark.soak
def test_a_short_baseline_counts_through_a_burn():
    truth = phase_truth(50, 20, 300, PHASES + RANGES[:1], burns=[burn(14, 300, (0, 0, 2))])
    run, log = follow(array(50, ROUGH), wrapped(truth.observations))
    assert (miscounts(log, truth), slips(log)) == (0, [])
    assert [each.delta_v_rtn_m_s[2] for each in run.maneuvers()] == pytest.approx([2], abs=0.15)
    run.assert_honest(truth, sigma_m=1.02 * sigma_m(track(array(50, ROUGH), truth.observations).of(State)[-1]))


@pytest.mark.case
def test_a_link_that_gives_noise_for_hours_comes_back():
    truth, random = phase_truth(50, 30, 300), np.random.default_rng(5)
    noisy = disturbed(truth.observations, lambda hours: random.random() * (12 < hours < 24) + 0.4 * (hours >= 24))
    run, log = follow(array(50, ROUGH), wrapped(noisy))
    assert (slips(log), run.maneuvers()) == ([pytest.approx(24, abs=0.3)], [])
    assert [round(hours_of(each.time)) for each in run.cleared("phase_lock")] == [25]
    run.assert_honest(truth, sigma_m=25_000)


@pytest.mark.case
def test_late_phases_are_counted_from_their_neighbours_and_a_retraction_counts_again(tmp_path):
    config, truth = array(50, ROUGH), phase_truth(50, 10, 300, north_m_s=8)
    messages = epochs(wrapped(truth.observations))
    _, log = follow(config, [], [*messages[:40], *messages[42:80], *messages[40:42], *messages[80:]])
    assert (len(log), miscounts(log, truth), slips(log)) == (len(truth.observations), 0, [])
    fleet = StoredFleet(tmp_path, config)
    fleet.send(*messages, [msgspec.to_builtins(Retract("SAT", text(6.99), text(7.51)))])
    assert_same_end(fleet, track(config, [each for epoch in (*messages[:84], *messages[91:]) for each in epoch]))


@pytest.mark.case
def test_a_long_baseline_is_followed_through_the_weather_and_a_restart(tmp_path):
    """The weather moves the phase by an eighth of a cycle in each step, and by several cycles in all."""
    config, truth = array(5e5, PRECISE), phase_truth(5e5, 4, 15)
    observations, fleet = wrapped(truth.observations), StoredFleet(tmp_path, config)
    fleet.send(observations[:1500])
    fleet.restart()
    fleet.send(observations[1500:])
    run, log = follow(config, observations)
    assert (len(log), miscounts(log, truth), slips(log), run.maneuvers()) == (len(observations), 0, [], [])
    run.assert_honest(truth, sigma_m=100)
    assert_same_end(fleet, run)


@pytest.mark.soak
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_long_baseline_loses_count_in_a_burn_and_ranges_bring_it_back(seed):
    delta_v = 0, 0.03 * seed, 0.2 * seed
    truth = phase_truth(5e5, 10, 15, PHASES + RANGES, seed=seed, burns=[burn(4, 20, delta_v)])
    run, log = follow(array(5e5, ROUGH), wrapped(truth.observations))
    assert len(slips(log)) == 2
    assert log[-1][0].time_ns == truth.observations[-1].time_ns
    assert [each.delta_v_rtn_m_s for each in run.maneuvers()] == [pytest.approx(delta_v, abs=0.003)]
    run.assert_honest(truth, sigma_m=25)


@pytest.mark.soak
def test_a_long_baseline_alone_gives_the_orbit_up_after_a_burn():
    truth = phase_truth(5e5, 9, 15, seed=2, burns=[burn(4, 1, (0, 0.06, 0.4))])
    run, _ = follow(array(5e5, PRECISE), wrapped(truth.observations))
    assert (run.alarm_names(), run.maneuvers()) == ({"phase_lock", "track_restarted"}, [])
    assert hours_of(run.of(State)[-1].time) < 4.1
    run.assert_honest(truth, sigma_m=500)


@pytest.mark.case
def test_a_link_whose_phases_are_held_is_not_called_silent_until_it_is():
    config, truth = array(50, ROUGH), phase_truth(50, 8, 300, PHASES + RANGES[:1], outages=gap(6, 8))
    random = np.random.default_rng(1)
    noisy = disturbed(slipping(truth.observations), lambda hours: random.random() * (hours > 3.5))
    run, _ = follow(config, noisy)
    silent = [each for each in run.raised() if each.name == "silent_link"]
    assert "phase_lock" in run.alarm_names()
    assert silent and all(
        hours_of(each.time) > 6 and f"since {text(6 - 1 / 12)[:16]}" in each.message for each in silent
    )
