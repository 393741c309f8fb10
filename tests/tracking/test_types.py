"""Simulated satellites, tracked from a bare slot by each type that joins two stations, and by telescopes."""

import numpy as np
import pytest

from tests.tracking.world import DAY, NS, at, burn, configure, hours_of, observe, sky, track
from tracker.measurements.observation import Link
from tracker.messages import Biases
from tracker.studies.planning import Schedule, plan_network
from tracker.studies.simulation import ClockStep, Outage

BIASES = {"delay_sigma_s": 1e-9, "range_sigma_m": 1.0, "angle_sigma_deg": 1e-4}
CONFIG = configure(biases=BIASES)
SLOT = configure(biases=BIASES, own={"initial": {"longitude_deg": -101.0}})


def from_denver(kind):
    return [Link(kind, ("DENVER", other)) for other in ("SEATTLE", "MIAMI", "LIMA")]


def telescopes(*stations):
    return [Link(kind, (station,)) for station in stations for kind in ("right_ascension", "declination")]


def show(what, run, truth, after_hours):
    """For docs/observations.md, with `pytest -s`."""
    errors, sigmas = run.errors(truth)
    rms_m = [np.sqrt(np.mean(each**2)) for each in run.errors(truth, after_hours)]
    print(f"\n{what}: error {rms_m[0]:.1f} m, sigma {rms_m[1]:.1f} m, {np.mean(errors < 3 * sigmas):.1%} in 3 sigma")


@pytest.mark.case
@pytest.mark.parametrize(
    ("kind", "sigma_m"),
    [
        ("uplink_delay", 5.0),
        ("three_way_range", 30.0),
        ("turnaround_range", 30.0),
        # Rates hardly see the longitude.
        ("delay_rate", 20e3),
        ("three_way_range_rate", 20e3),
    ],
)
def test_each_radio_type_tracks_alone_and_finds_a_burn(kind, sigma_m):
    truth = observe(CONFIG, 72, links=from_denver(kind), draw_orbit=True, burns=[burn(50, 60, (0, 0.05, 0))])
    run = track(SLOT, truth.observations)
    show(kind, run, truth, 60)
    run.assert_honest(truth, sigma_m=sigma_m)
    [maneuver] = run.maneuvers()
    assert hours_of(maneuver.start) == pytest.approx(50, abs=0.2)
    assert abs(maneuver.delta_v_rtn_m_s[1] - 0.05) < 3 * maneuver.delta_v_sigma_rtn_m_s[1] < 0.005
    assert {Link(bias.type, bias.stations) for bias in run.of(Biases)[-1].biases} == set(from_denver(kind))
    assert run.alarm_names() <= {"uncertainty", "observability"}


@pytest.mark.case
def test_a_clock_that_is_ahead_makes_its_uplink_arrive_early():
    links, step = from_denver("uplink_delay"), ClockStep("LIMA", at(30), 3e-8)
    steady, stepped = (observe(CONFIG, 40, links=links, clock_steps=steps) for steps in ([], [step]))
    assert stepped.observations[-1].value - steady.observations[-1].value == pytest.approx(-3e-8, abs=1e-15)
    [alarm] = track(CONFIG, stepped.observations).raised()
    assert (alarm.name, alarm.station) == ("station_fault", "LIMA") and "stepped by +" in alarm.message


def test_a_telescope_observes_at_night_and_not_in_the_earths_shadow():
    """On 5 March, twilight at Denver ends at 01:55 UTC and begins at 12:27. The satellite's midnight is at 06:56."""
    truth = observe(CONFIG, 24, 300.0, links=telescopes("DENVER"))
    hours = np.unique([(each.time_ns / NS - at(0)) / 3600 for each in truth.observations])
    assert (hours[0], hours[-1]) == pytest.approx((1.92, 12.45), abs=0.15)
    [gap] = np.flatnonzero(np.diff(hours) > 0.1)
    assert hours[gap : gap + 2].mean() == pytest.approx(6.93, abs=0.1) and 0.6 < hours[gap + 1] - hours[gap] < 1.2
    plan = plan_network(CONFIG, sky(), "SAT", Schedule(at(0), DAY, 300.0, telescopes("DENVER")))
    assert [link.used for link in plan.links] == [len(hours)] * 2
    assert "Daylight and eclipses remove" in plan.warnings[0]


def test_one_telescope_tracks_through_days_and_two_cloudy_nights():
    links = telescopes("DENVER")
    truth = observe(CONFIG, 144, 1200.0, links=links, draw_orbit=True, outages=[Outage(tuple(links), at(40), at(88))])
    run = track(SLOT, truth.observations)
    show("one telescope", run, truth, 120)
    run.assert_honest(truth, sigma_m=150.0)
    assert not run.maneuvers() and run.alarm_names() <= {"uncertainty", "observability"}


@pytest.mark.case
def test_dawn_is_no_fault_of_a_telescope():
    truth = observe(CONFIG, 30, links=[*telescopes("DENVER", "LIMA"), Link("range", ("MIAMI",))])
    assert track(CONFIG, truth.observations).alarm_names() <= {"uncertainty"}


@pytest.mark.case
@pytest.mark.parametrize(("hour", "north_m_s"), [(86, -0.8), (90, 1.5), (94, 2.2)])
@pytest.mark.parametrize("stations", [("DENVER",), ("DENVER", "LIMA")])
def test_a_north_south_burn_by_day_is_found_at_dusk(stations, hour, north_m_s):
    """The declination is then tens of kilometres off, which must pass neither for a step nor for larger errors."""
    truth = observe(CONFIG, 110, links=telescopes(*stations), burns=[burn(hour, 600, (0, 0, north_m_s))])
    run = track(CONFIG, truth.observations)
    errors, sigmas = run.errors(truth)
    assert np.count_nonzero(errors > 3 * sigmas) <= 3
    assert len(run.maneuvers()) == 1 and "station_fault" not in run.alarm_names()
