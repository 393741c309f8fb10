"""Simulated satellites on clocks that are tens of nanoseconds off, with each source and each way to lose it."""

import numpy as np
import pytest

from tests.calibration.network import (
    DENVER,
    LINKS,
    SEATTLE,
    SLOT_DEG,
    Clocks,
    calibrator,
    clock_errors,
    flown,
    hour,
    in_order,
    of,
    orbit_file,
    rms,
    settings,
    troubles,
)
from tests.tracking.world import burn, hours_of, track
from tracker.measurements.observation import Link
from tracker.messages import NETWORK, Biases, Calibration, Solution

HOURS = 30
CLOCKS = Clocks.drawn()


def tracked(config, *calibration, hours=HOURS, clocks=CLOCKS, seed=1):
    truth = flown("SAT", SLOT_DEG, hours, seed)
    run = track(config, in_order(clocks.on(truth.observations), *calibration))
    return run, *of(run, "SAT").errors(truth, 0.6 * hours)


def test_a_calibrator_takes_the_clocks_out_of_the_orbit_and_the_network_publishes_them():
    reference = calibrator(HOURS)
    run, errors, sigmas = tracked(settings(orbit_file(reference)), CLOCKS.on(reference.observations))
    _, alone, _ = tracked(settings())
    assert rms(errors) < 6 < 10 * rms(errors) < rms(alone)
    assert (errors < 3 * sigmas).all() and np.median(sigmas) < 8
    assert troubles(run) == set() and run.maneuvers() == []
    off_ns, sigma_ns = clock_errors(run, CLOCKS, 6)
    assert rms(off_ns) < 1.5 and (np.abs(off_ns) < 3 * sigma_ns).all() and np.median(sigma_ns) < 4
    (source,) = run.of(Calibration)[-1].sources
    assert (source.name, source.status, [each.rejected for each in source.residuals]) == ("REF", "in_use", [0] * 3)
    # The satellite's own products name its own links, and a bias is all that a link is off by.
    solution, biases = run.of(Solution)[-1], run.of(Biases)[-1].biases
    for listed in (solution.residuals, solution.errors.links, biases):
        assert {Link(each.type, each.stations) for each in listed} == set(LINKS) and len(listed) == len(LINKS)
    assert next(each.value for each in biases if each.stations == (DENVER, SEATTLE)) == pytest.approx(-89e-9, abs=4e-9)


@pytest.mark.case
@pytest.mark.parametrize("kind", ["clock_difference", "clock_offset"])
def test_direct_measurements_at_other_times_calibrate_too(kind):
    run, errors, sigmas = tracked(settings(), CLOCKS.measured(np.arange(0.25, HOURS), kind))
    assert rms(errors) < 10 and (errors < 3 * sigmas).all() and troubles(run) == set()
    assert run.of(Calibration)[-1].relative_to == (DENVER if kind == "clock_difference" else None)
    off_ns, sigma_ns = clock_errors(run, CLOCKS, 12)
    assert rms(off_ns) < 3 and np.mean(np.abs(off_ns) < 3 * sigma_ns) > 0.97


@pytest.mark.case
def test_one_measurement_from_before_the_track_began_is_not_lost():
    truth = flown("SAT", SLOT_DEG, 60)
    own = [each for each in CLOCKS.on(truth.observations) if hour(each) >= 24]
    errors, sigmas = track(settings(), in_order(own, CLOCKS.measured([1.0]))).errors(truth, 48)
    alone, _ = track(settings(), own).errors(truth, 48)
    assert rms(errors) < rms(alone) / 3 and (errors < 3 * sigmas).all()


@pytest.mark.case
@pytest.mark.parametrize("east_m", [0.0, 40.0])
def test_the_calibrators_own_error_is_in_the_covariance(east_m):
    reference = calibrator(HOURS)
    config = settings(orbit_file(reference, east_m), sigma_m=40.0)
    run, errors, sigmas = tracked(config, CLOCKS.on(reference.observations))
    assert (sigmas > 15).all() and (errors < 3 * sigmas).all() and troubles(run) == set()


@pytest.mark.case
def test_ranging_equipment_is_calibrated_by_the_calibrators_ranges():
    reference, truth = calibrator(HOURS, links=tuple(LINKS)), flown("SAT", SLOT_DEG, HOURS)
    both = CLOCKS.on(in_order(reference.observations, truth.observations))
    both = [each._replace(value=each.value + 25.0 * (each.link.type == "range")) for each in both]
    run = track(settings(orbit_file(reference), biases={"ranging_sigma_m": 30.0}), both)
    (ranging,) = run.of(Calibration)[-1].ranging
    assert ranging.station == DENVER and abs(ranging.offset_m - 25) < 3 * ranging.sigma_m < 9
    of(run, "SAT").assert_honest(truth, 12, sigma_m=10)
    assert troubles(run) == set()


@pytest.mark.case
@pytest.mark.parametrize("cause", ["calibrator_silent", "calibrator_orbit"])
def test_a_calibrator_that_stops_is_named_and_the_covariance_grows(cause):
    reference = calibrator(72)
    heard = [each for each in CLOCKS.on(reference.observations) if hour(each) <= 26 or cause == "calibrator_orbit"]
    file = orbit_file(reference, stop_hours=26 if cause == "calibrator_orbit" else 72)
    run, errors, sigmas = tracked(settings(file), heard, hours=72)
    (alarm,), (own,) = run.raised(cause), run.raised("calibration_lapsed")
    assert (alarm.satellite, alarm.subject, own.satellite) == (NETWORK, "REF", "SAT") and hours_of(alarm.time) <= 27
    assert own.part_of == f"alarm/{NETWORK}/{cause}/REF/" and troubles(run) == {cause, "calibration_lapsed"}
    assert (errors < 3 * sigmas).all()
    _, calibrated = of(run, "SAT").errors(flown("SAT", SLOT_DEG, 72), 25)
    assert sigmas[-1] > 1.3 * calibrated[0]
    _, sigma_ns = clock_errors(run, CLOCKS, 25)
    assert (sigma_ns[-3:] > 1.2 * sigma_ns[:3]).all()


@pytest.mark.case
@pytest.mark.parametrize(("delta_v", "within_hours"), [((0, 0, 1.5), 1), ((0, 0.08, 0), 1), ((0, 0.003, 0), 10)])
def test_a_calibrators_burn_is_not_taken_for_ours_or_for_the_clocks(delta_v, within_hours):
    moved = calibrator(60, burns=(burn(36.05, 60, delta_v),))
    run, errors, sigmas = tracked(settings(orbit_file(calibrator(60))), CLOCKS.on(moved.observations), hours=60)
    (alarm,) = run.raised("calibrator_moved")
    assert 36 < hours_of(alarm.time) <= 36.05 + within_hours and "REF" in alarm.message
    assert troubles(run) - {"calibrator_misfit"} == {"calibrator_moved", "calibration_lapsed"} and run.maneuvers() == []
    assert np.mean(errors < 3 * sigmas) > 0.97 and rms(errors) < 15


@pytest.mark.case
def test_our_own_burn_is_still_found_and_the_calibrator_is_not_blamed():
    reference, plan = calibrator(44), burn(36.05, 60, (0, 0.05, 0))
    truth = flown("SAT", SLOT_DEG, 44, burns=(plan,))
    run = track(settings(orbit_file(reference)), CLOCKS.on(in_order(truth.observations, reference.observations)))
    (found,) = run.maneuvers()
    assert found.delta_v_rtn_m_s == pytest.approx(plan.delta_v_rtn_m_s, abs=0.002) and troubles(run) == set()


@pytest.mark.case
def test_a_calibrator_that_was_only_mispointed_is_taken_back():
    reference = calibrator(44)
    other = {each[1:3]: each.value for each in flown("REF", -84.02, 44).observations}
    heard = [
        each._replace(value=other[each[1:3]]) if 30 <= hour(each) < 33 else each for each in reference.observations
    ]
    run, errors, sigmas = tracked(settings(orbit_file(reference)), CLOCKS.on(heard), hours=44)
    assert [
        round(hours_of(each.time)) for each in (*run.raised("calibrator_moved"), *run.cleared("calibrator_moved"))
    ] == [31, 36]
    assert (errors < 3 * sigmas).all() and troubles(run) == {"calibrator_moved", "calibration_lapsed"}


def test_the_wrong_file_is_refused_from_the_start():
    reference = calibrator(6)
    run, errors, sigmas = tracked(
        settings(orbit_file(reference, east_m=8000)), CLOCKS.on(reference.observations), hours=6
    )
    assert troubles(run) == {"calibrator_moved"} and (errors < 3 * sigmas).all()
    assert run.of(Calibration)[-1].sources[0].status == "calibrator_moved"


def test_without_a_prior_for_the_clocks_the_user_is_told_and_the_orbit_stays_honest():
    reference = calibrator(6)
    config = settings(orbit_file(reference), biases={"clock_sigma_s": 0.0, "delay_sigma_s": 1e-7})
    run, errors, sigmas = tracked(config, CLOCKS.on(reference.observations), hours=6)
    assert troubles(run) == {"no_clock_prior"} and (errors < 3 * sigmas).all()


@pytest.mark.case
def test_a_file_that_puts_the_clocks_just_outside_their_prior_is_not_taken_once_the_window_slides():
    reference = calibrator(56)
    run, errors, sigmas = tracked(settings(orbit_file(reference, 800.0)), CLOCKS.on(reference.observations), hours=56)
    assert troubles(run) == {"calibrator_moved"} and (errors < 3 * sigmas).all()


def test_the_clocks_are_published_each_hour_while_only_the_calibrator_is_observed():
    own = [each for each in flown("SAT", SLOT_DEG, 10).observations if not 2 < hour(each) < 9]
    run = track(settings(orbit_file(calibrator(10))), CLOCKS.on(in_order(own, calibrator(10).observations)))
    assert np.diff([hours_of(each.time) for each in run.of(Calibration)]).max() < 1.3


def test_the_clocks_are_published_before_any_satellite_is_observed():
    run = track(settings(), CLOCKS.measured(np.arange(0, 4, 0.5)))
    off_ns, sigma_ns = clock_errors(run, CLOCKS)
    assert len(off_ns) and (np.abs(off_ns) < 3 * sigma_ns).all() and sigma_ns.max() < 2


@pytest.mark.parametrize(("modulus_s", "status"), [(1e-10, "waiting"), (1e-5, "in_use")])
def test_a_calibrators_modulus_is_resolved_only_if_the_clocks_prior_can(modulus_s, status):
    reference = calibrator(4)
    heard = [
        each._replace(value=each.value % modulus_s, modulus=modulus_s) for each in CLOCKS.on(reference.observations)
    ]
    run = track(settings(orbit_file(reference)), heard)
    assert run.of(Calibration)[-1].sources[0].status == status
    assert all(abs(off_ns) < 3 * sigma_ns for off_ns, sigma_ns in clock_errors(run, CLOCKS).T)
