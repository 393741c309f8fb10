"""The calibration across restarts, new files, retractions and late observations, with a real store."""

import numpy as np
import pytest
from msgspec.structs import replace

from tests.calibration.network import (
    MIAMI,
    SLOT_DEG,
    Clocks,
    calibrator,
    flown,
    hour,
    in_order,
    of,
    orbit_file,
    settings,
    troubles,
)
from tests.tracking.stored import StoredFleet, assert_same_end
from tests.tracking.world import burn, text, track
from tracker.config.reference import ReferenceFile
from tracker.messages import Calibration, Retract, State

CLOCKS = Clocks.drawn()
SHORT = {"estimation": {"window_hours": 12}}


def hourly(observations, start=-1.0, stop=np.inf):
    chosen = [each for each in observations if start < hour(each) <= stop]
    hours = [int(np.ceil(hour(each) - 1e-9)) for each in chosen]
    return [[each for each, own in zip(chosen, hours, strict=True) if own == k] for k in sorted(set(hours))]


def observed(hours, reference=None, clocks=CLOCKS):
    return clocks.on(
        in_order(flown("SAT", SLOT_DEG, hours).observations, (reference or calibrator(hours)).observations)
    )


def active(fleet):
    return troubles(fleet.current())


def test_a_restart_changes_nothing_though_the_file_no_longer_reaches_back(tmp_path):
    reference, observations = calibrator(16), observed(16)
    config = settings(orbit_file(reference), **SHORT)
    fleet = StoredFleet(tmp_path, config)
    fleet.send(*hourly(observations, stop=14))
    fleet.restart(settings(orbit_file(reference, start_hours=13), **SHORT))
    fleet.send(*hourly(observations, 14))
    clean = track(config, observations)
    assert_same_end(fleet, clean)
    last = fleet.current().of(Calibration)[-1]
    (same,) = (each for each in clean.of(Calibration) if each.time == last.time)
    for found, expected in zip(last.clocks, same.clocks, strict=True):
        assert (found.offset_s, found.sigma_s) == pytest.approx((expected.offset_s, expected.sigma_s), abs=5e-11)


@pytest.mark.case
def test_a_step_and_a_departure_outlast_a_restart_and_are_not_announced_again(tmp_path):
    moved = calibrator(30, burns=(burn(22.05, 60, (0, 0.1, 0)),))
    observations, config = (
        observed(30, moved, CLOCKS.stepped(MIAMI, 18.0, 4e-8)),
        settings(orbit_file(calibrator(30)), **SHORT),
    )
    fleet = StoredFleet(tmp_path, config)
    fleet.send(*hourly(observations, stop=25))
    fleet.restart()
    assert [each for each in fleet.send(*hourly(observations, 25)).raised() if each.satellite != "SAT"] == []
    assert active(fleet) == {"station_fault", "calibrator_moved", "calibration_lapsed"}
    assert_same_end(fleet, track(config, observations))


@pytest.mark.case
@pytest.mark.parametrize("by", ["reload", "restart"])
def test_a_new_file_with_the_calibrators_burn_brings_it_back(tmp_path, by):
    moved = calibrator(30, burns=(burn(20.05, 60, (0, 0.1, 0)),))
    observations, right = observed(30, moved), settings(orbit_file(moved), **SHORT)
    fleet = StoredFleet(tmp_path, settings(orbit_file(calibrator(30)), **SHORT))
    fleet.send(*hourly(observations, stop=26))
    assert "calibrator_moved" in active(fleet)
    getattr(fleet, by)(right)
    fleet.send(*hourly(observations, 26))
    assert active(fleet) == set()
    of(fleet.current(), "SAT").assert_honest(flown("SAT", SLOT_DEG, 30), sigma_m=8)


@pytest.mark.case
@pytest.mark.parametrize("by", ["reload", "restart"])
def test_a_file_that_was_wrong_all_along_is_undone(tmp_path, by):
    reference, observations = calibrator(28), observed(28)
    right = settings(orbit_file(reference), **SHORT)
    fleet = StoredFleet(tmp_path, settings(orbit_file(reference, east_m=80), **SHORT))
    fleet.send(*hourly(observations, stop=26))
    getattr(fleet, by)(right)
    fleet.send(*hourly(observations, 26))
    assert_same_end(fleet, track(right, observations))


@pytest.mark.case
def test_daily_files_that_come_late_and_differ_a_little_raise_nothing_but_that(tmp_path):
    reference, observations, truth = calibrator(48), observed(48), flown("SAT", SLOT_DEG, 48)
    fleet, heard = StoredFleet(tmp_path, settings(orbit_file(reference, stop_hours=6))), []
    for k, stop in enumerate(range(12, 49, 12)):
        heard += fleet.send(*hourly(observations, stop - 12 - (k == 0), stop)).products
        fleet.reload(settings(orbit_file(reference, 3.0 * (-1) ** k, stop - 14, stop)))
        heard += fleet.send().products
    run = type(fleet.current())(heard)
    assert troubles(run) == {"calibrator_orbit", "calibration_lapsed"} and active(fleet) == set()
    assert not any("reprocessing" in each.flags for each in run.of(State))
    of(run, "SAT").assert_honest(truth, 12, sigma_m=8)


def test_a_broken_file_leaves_the_last_good_one_in_force(tmp_path):
    observations, config = observed(4), settings(orbit_file(calibrator(4)))
    fleet = StoredFleet(tmp_path, config)
    fleet.send(*hourly(observations, stop=2))
    fleet.reload(replace(config, references={"REF": ReferenceFile(fault="ref.oem: line 9: cut short")}))
    (alarm,) = fleet.send(*hourly(observations, 2)).raised()
    assert alarm.name == "calibrator_orbit" and "line 9: cut short" in alarm.message and "last good" in alarm.message
    assert fleet.current().of(Calibration)[-1].sources[0].status == "in_use"


def test_each_new_file_that_does_not_end_a_lapse_is_told_of_once(tmp_path):
    observations, config = observed(7), settings(orbit_file(calibrator(7), stop_hours=2))
    fleet = StoredFleet(tmp_path, config)

    def told(*sent):
        return [each.message for each in fleet.send(*sent).raised() if each.name == "calibrator_orbit"]

    assert len(told(*hourly(observations, stop=5))) == 1
    fleet.reload(replace(config, references={"REF": ReferenceFile(fault="ref.oem: line 9: cut short")}))
    (broken,) = told()
    assert "line 9: cut short" in broken
    fleet.reload(settings(orbit_file(calibrator(7), stop_hours=4)))
    (short,) = told(*hourly(observations, 5))
    assert f"ended at {text(4)[:16]}" in short and "cut short" not in short


@pytest.mark.case
@pytest.mark.parametrize(("start", "killed"), [(2, False), (2, True), (22, False)])
def test_retracted_calibration_leaves_no_trace(tmp_path, start, killed):
    own, right = CLOCKS.on(flown("SAT", SLOT_DEG, 28).observations), CLOCKS.measured(np.arange(0, 28, 0.5))
    is_wrong = [start <= hour(each) <= start + 3 for each in right]
    sent = [each._replace(value=each.value + 3e-9 * wrong) for each, wrong in zip(right, is_wrong, strict=True)]
    fleet = StoredFleet(tmp_path, settings(**SHORT))
    fleet.send(*hourly(in_order(own, sent), stop=26))
    assert fleet.deliver([Retract("_network", text(start), text(start + 3))]).retracted == sum(is_wrong)
    if killed:
        fleet.restart()
    fleet.send(*hourly(in_order(own, sent), 26))
    kept = [each for each, wrong in zip(right, is_wrong, strict=True) if not wrong]
    assert_same_end(fleet, track(fleet.config, in_order(own, kept)))


@pytest.mark.case
def test_measurements_that_come_after_the_window_has_passed_still_count(tmp_path):
    own, measured = CLOCKS.on(flown("SAT", SLOT_DEG, 28).observations), CLOCKS.measured(np.arange(0, 8, 0.5))
    fleet = StoredFleet(tmp_path, settings(**SHORT))
    fleet.send(*hourly(own, stop=26), measured, *hourly(own, 26))
    assert_same_end(fleet, track(fleet.config, in_order(own, measured)))


def test_a_calibrators_file_that_is_sent_last_counts_at_once(tmp_path):
    fleet = StoredFleet(tmp_path, settings(orbit_file(calibrator(8))))
    fleet.send(CLOCKS.on(flown("SAT", SLOT_DEG, 8).observations))
    before = fleet.current().of(State)[-1]
    assert active(fleet) == {"calibrator_silent"}
    fleet.send(CLOCKS.on(calibrator(8).observations))
    after = fleet.current().of(State)[-1]
    assert active(fleet) == set() and after.time == before.time
    assert np.trace(after.covariance) < np.trace(before.covariance) / 10


@pytest.mark.case
def test_retention_takes_the_calibrators_observations_too(tmp_path):
    config = settings(orbit_file(calibrator(66)), service={"retention_days": 1}, **SHORT)
    fleet = StoredFleet(tmp_path, config)
    fleet.send(*hourly(observed(66)))
    with fleet.archive() as archive:
        assert 30 < hour(next(archive.observations("REF"))[0]) < 44
    fleet.restart()
    assert_same_end(fleet, track(config, observed(66)))
