"""Checkpoints, reloads, failures and stale tables: a track carries on, and tells."""

import dataclasses

import msgspec
import numpy as np
import pytest

from tests.tracking.stored import StoredFleet
from tests.tracking.world import Run, at, burn, configure, epochs, observe, satellite, sky, stream, track
from tracker.astro.sky import Sky
from tracker.errors import InputError
from tracker.estimation.estimate import Estimate
from tracker.estimation.kalman import Filter
from tracker.messages import Biases, Ephemeris, Solution, State
from tracker.studies.simulation import ClockStep
from tracker.tracking import fleet as fleet_module
from tracker.tracking.batch import refresh
from tracker.tracking.fleet import Fleet
from tracker.tracking.rewind import checkpoint

WINDOW = {"window_hours": 8}
CONFIG = configure(estimation=WINDOW)


@pytest.mark.case
@pytest.mark.parametrize("cut", [8, 62, 70, 100, 115])
def test_a_restored_track_ends_where_an_uninterrupted_one_does(tmp_path, cut):
    events = {"burns": [burn(10, 60, (0, 0.05, 0))], "clock_steps": [ClockStep("LIMA", at(15), 2e-8)]}
    observations = observe(CONFIG, 20, outlier_share=0.01, **events).observations
    fleet = StoredFleet(tmp_path, CONFIG)
    fleet.send(observations[: 4 * cut])
    fleet.restart()
    fleet.send(observations[4 * cut :])
    fleet.assert_in_order()
    run, whole = Run(fleet.heard), Run(stream(Fleet(CONFIG, sky()), [observations]))
    assert run.of(State)[-1].position_m == pytest.approx(whole.of(State)[-1].position_m, abs=0.01)
    assert [each.value for each in run.of(Biases)[-1].biases] == pytest.approx(
        [each.value for each in whole.of(Biases)[-1].biases], rel=0.02
    )
    assert [each.id for each in run.maneuvers()] == [each.id for each in whole.maneuvers()] == ["SAT-1"]
    assert run.alarm_names() == whole.alarm_names() == {"station_fault"}


def test_a_checkpoint_from_a_later_release_or_a_damaged_one_is_refused():
    with pytest.raises(InputError, match="later release"):
        checkpoint.decode(msgspec.msgpack.encode({"version": 2}))
    with pytest.raises(InputError, match="damaged"):
        checkpoint.decode(b"\x81\xa7version\x01")


def spoil(fleet, change):
    filtering = fleet.timelines["SAT"].track.estimators.filtering
    old = filtering.latest.estimate
    filtering.latest = dataclasses.replace(filtering.latest, estimate=Estimate(old.time_s, old.names, *change(old)))


def test_a_numerical_failure_restarts_that_track_alone():
    config = configure(satellites={"SAT": satellite(-101), "OTHER": satellite(-95)}, estimation=WINDOW)
    truth, other = observe(config, 16), observe(config, 16, name="OTHER")
    messages, fleet = epochs(truth.observations + other.observations), Fleet(config, sky())
    stream(fleet, messages[:63])
    spoil(fleet, lambda estimate: (estimate.mean * float("nan"), estimate.covariance))
    run = Run(stream(fleet, messages[63:]))
    assert [(alarm.satellite, alarm.name) for alarm in run.raised()] == [("SAT", "track_restarted")]
    Run(each for each in run.products if each.satellite == "SAT").assert_honest(truth, 12, sigma_m=15)
    alone = track(config, other.observations).of(State)[-1]
    assert [each for each in run.of(State) if each.satellite == "OTHER"][-1] == alone


def test_the_batch_restarts_a_filter_that_is_confidently_wrong():
    truth = observe(CONFIG, 16)
    messages, fleet = epochs(truth.observations), Fleet(CONFIG, sky())
    stream(fleet, messages[:66])
    spoil(fleet, lambda estimate: (estimate.mean + 500.0 * (np.arange(len(estimate.mean)) == 0), estimate.covariance))
    run = Run(stream(fleet, messages[66:]))
    assert run.alarm_names() == {"disagreement"}
    assert run.maneuvers() == []
    run.assert_honest(truth, sigma_m=15, share=1.0)


def test_the_filter_goes_on_while_a_refresh_runs():
    observations = observe(CONFIG, 12, burns=[burn(9.9, 60, (0, 0.05, 0))]).observations
    fleet, products, jobs = Fleet(CONFIG, sky()), [], []
    for message in epochs(observations):
        fleet.add(message)
        products += fleet.advance()
        for job in jobs:
            job.run()
            products += fleet.finish(job) + fleet.advance()
        jobs = fleet.start_refreshes()
    for job in jobs:
        job.run()
        products += fleet.finish(job)
    run, whole = Run([*products, *fleet.close()]), track(CONFIG, observations)
    assert run.of(State)[-1].position_m == pytest.approx(whole.of(State)[-1].position_m, abs=0.5)
    assert len(run.maneuvers()) == 1


def test_when_the_earth_orientation_table_runs_out_products_are_flagged_until_a_fresh_one_comes():
    full = sky().orientation
    last_day = int(at(0) // 86400) + 1
    short = dataclasses.replace(
        full, last_measured_day=last_day - 5, values=full.values[: last_day - full.first_day + 1]
    )
    messages = epochs(observe(CONFIG, 30, 1200).observations)
    fleet = Fleet(CONFIG, Sky(sky().leap_seconds, short))
    run = Run(stream(fleet, messages[:80]))
    assert run.alarm_names() == {"stale_tables"}
    assert [run.of(kind)[-1].flags for kind in (State, Solution, Ephemeris)] == [("stale_tables",)] * 3
    assert run.of(State)[50].flags == ()
    run = Run([*fleet.reconfigure(CONFIG, sky()), *stream(fleet, messages[80:])])
    assert len(run.cleared("stale_tables")) == 1
    assert run.raised() == run.maneuvers() == []
    assert run.of(State)[-1].flags == ()


@pytest.mark.parametrize("by_restart", [False, True])
def test_a_slot_on_the_wrong_side_of_the_earth_gives_no_ephemeris_until_it_is_corrected(tmp_path, by_restart):
    truth = observe(CONFIG, 6)
    wrong, right = (configure(own={"initial": {"longitude_deg": slot}}, estimation=WINDOW) for slot in (101, -101))
    fleet = StoredFleet(tmp_path, wrong)
    run = fleet.send(truth.observations[:32])
    assert "elevation mask" in run.raised("batch_failed")[0].message
    assert (run.of(Ephemeris), run.of(Solution)[-1].converged) == ([], False)
    (fleet.restart if by_restart else fleet.reload)(right)
    fleet.send(truth.observations[32:]).assert_honest(truth, 3, sigma_m=15)
    assert fleet.current().raised() == []


@pytest.mark.parametrize(("owner", "name"), [(Filter, "step"), (refresh, "solve"), (fleet_module, "approaches")])
def test_a_bug_is_named_as_the_trackers_own_and_spares_the_other_satellites(monkeypatch, owner, name):
    config = configure(satellites={"SAT": satellite(-101), "OTHER": satellite(-95)}, estimation=WINDOW)
    other = observe(config, 6, name="OTHER").observations
    messages, fleet = epochs(observe(config, 6).observations + other), Fleet(config, sky())
    stream(fleet, messages[:12])
    original, faults = getattr(owner, name), [KeyError("oops")]

    def faulty(*arguments, **options):
        models = [getattr(each, "model", getattr(each, "base_model", each)) for each in arguments]
        if faults and any(getattr(each, "satellite", None) == "SAT" for each in models):
            raise faults.pop()
        return original(*arguments, **options)

    monkeypatch.setattr(owner, name, faulty)
    run = Run(stream(fleet, messages[12:]))
    [alarm], [bug] = run.raised(), fleet.journal.bugs
    assert (alarm.satellite, alarm.name, bug.satellite) == ("SAT", "internal_error", "SAT")
    assert "in faulty" in bug.traceback and "KeyError: 'oops'" in alarm.message
    last = {each.satellite: each for each in run.of(State)}
    assert last["SAT"].time == last["OTHER"].time and "internal_error" in last["SAT"].flags
    assert last["OTHER"] == Run(stream(Fleet(config, sky()), [other])).of(State)[-1]
