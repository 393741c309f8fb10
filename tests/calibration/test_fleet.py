"""What satellites on the same stations have in common."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tests.calibration.network import (
    DELAYS,
    DENVER,
    LIMA,
    LINKS,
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
from tests.tracking.world import Run, at, burn, epochs, hours_of, observe, sky, stream, track
from tracker.messages import NETWORK
from tracker.monitoring.approach.pair import Pair
from tracker.studies.error_budget import budget
from tracker.studies.stated_model import stated_model
from tracker.tracking.fleet import Fleet
from tracker.views.current import Picture

FLEET = {"A": SLOT_DEG, "B": -95.0, "C": -110.0}
STEADY = Clocks.drawn(wander=lambda random, times_s, station: 0 * times_s)


def fleet_run(clocks, hours, names=tuple(FLEET), links=tuple(LINKS), burns=(), more=(), file=None):
    """As a daemon would be given them, an epoch at a time."""
    truths = {name: flown(name, FLEET[name], hours, seed, links=links, burns=burns) for seed, name in enumerate(names)}
    observations = clocks.on(in_order(*(truth.observations for truth in truths.values()), more))
    fleet = Fleet(settings(file, satellites={name: FLEET[name] for name in names}), sky())
    return Run([*stream(fleet, epochs(observations)), *fleet.close()]), truths


def test_a_step_that_all_see_is_named_once_and_sooner():
    clocks = STEADY.stepped(MIAMI, 10.0, 25e-9)
    run, _ = fleet_run(clocks, 11, "AB")
    (whole,), parts = of(run, NETWORK).raised("station_fault"), [of(run, name).raised()[-1] for name in "AB"]
    assert whole.station == MIAMI and "+25." in whole.message and "A, B" in whole.message
    assert [each.part_of for each in parts] == [f"alarm/{NETWORK}/station_fault/{MIAMI}/"] * 2
    assert troubles(run) == {"station_fault"} and run.maneuvers() == []
    picture = Picture()
    for product in run.products:
        picture.take(product)
    picture.heartbeat = type("Heartbeat", (), {"satellites": ["A", "B"]})
    assert [each for each in picture.alarms if each.name == "station_fault"] == [whole]


@pytest.mark.case
@pytest.mark.parametrize("step_ns", [25.0, 300.0])
def test_a_step_that_one_satellite_could_not_tell_from_a_burn_is_never_one(step_ns):
    clocks, links = Clocks.drawn(1).stepped(LIMA, 30.0, step_ns * 1e-9), (DELAYS[2], LINKS[-1])
    run, truths = fleet_run(clocks, 36, links=links)
    alone, _ = fleet_run(clocks, 36, "A", links)
    (whole,) = of(run, NETWORK).raised("station_fault")
    assert run.maneuvers() == [] and f"{DENVER}" in whole.message and LIMA in whole.message
    assert hours_of(whole.time) < min((hours_of(each.time) for each in alone.raised("station_fault")), default=math.inf)
    for name, truth in truths.items():
        errors, sigmas = of(run, name).errors(truth, 24)
        assert (errors < 3 * sigmas).all()


@pytest.mark.case
def test_a_step_on_one_satellites_links_is_not_the_networks():
    truths = [flown(name, longitude, 12, seed) for seed, (name, longitude) in enumerate(FLEET.items())]
    first, *others = (truth.observations for truth in truths)
    run = track(
        settings(satellites=FLEET), in_order(STEADY.stepped(MIAMI, 10.0, 25e-9).on(first), *map(STEADY.on, others))
    )
    assert [(each.satellite, each.part_of) for each in run.raised("station_fault")] == [("A", None)]


@pytest.mark.case
def test_burns_at_the_same_moment_are_not_a_step():
    run, _ = fleet_run(Clocks.drawn(), 34, burns=(burn(30.05, 60, (0, 0.1, 0)),))
    assert sorted(each.satellite for each in run.maneuvers() if each.status == "ended") == list(FLEET)
    assert troubles(run) == set()


@pytest.mark.case
@pytest.mark.parametrize("every", [1, 12])
def test_the_calibration_holds_across_a_step(every):
    reference, clocks = calibrator(40), Clocks.drawn().stepped(DENVER, 30.4, -120e-9)
    heard = [each for each in reference.observations if round(6 * hour(each)) % every == 0]
    run, truths = fleet_run(clocks, 40, "A", more=heard, file=orbit_file(reference))
    assert [each.station for each in of(run, NETWORK).raised("station_fault")] == [DENVER]
    assert troubles(run) == {"station_fault"} and run.maneuvers() == []
    of(run, "A").assert_honest(truths["A"], 24, sigma_m=12)


class Unrelated:
    """The same orbit, as if it shared no error with any other."""

    def __init__(self, orbit):
        self.spans_s, self.states = orbit.spans_s, orbit.states
        self.errors = lambda times_s: replace(orbit.errors(times_s), common_m={})


@pytest.mark.case
@pytest.mark.parametrize(("calibrated", "gain"), [(True, 2.0), (False, 1.2)])
def test_errors_that_collocated_satellites_share_cancel_in_their_separation(calibrated, gain):
    """The calibrator is 40 m off. Without one, each satellite's own noise is much of its error."""
    names, reference, ratios = {"A": SLOT_DEG, "B": SLOT_DEG + 0.03}, flown("REF", SLOT_DEG + 2, 30, 9), []
    for seed in range(3):
        truths = [flown(name, place, 32, 10 * seed + k) for k, (name, place) in enumerate(names.items())]
        own = [each for truth in truths for each in truth.observations if hour(each) <= 30]
        fleet = Fleet(settings(orbit_file(reference, 40.0) if calibrated else None, 40.0, names), sky())
        fleet.add(Clocks.drawn(seed).on(in_order(own, reference.observations * calibrated)))
        list(fleet.close())
        # Later on, each one's own forces outweigh the errors that they share.
        one, other = (timeline.track.orbit for timeline in fleet.timelines.values())
        closest, apart = (Pair.of(each, other, at(30), at(31)).closest for each in (one, Unrelated(one)))
        true_m = np.linalg.norm((truths[0].states - truths[1].states)[:, :3], axis=1)
        ratios.append((closest.distance_m - np.interp(closest.time_s, truths[0].times_s, true_m)) / closest.sigma_m)
        print(closest.sigma_m, apart.sigma_m, ratios)
        assert closest.sigma_m < apart.sigma_m / gain
    assert np.abs(ratios).max() < 3


def test_the_simulator_gives_every_satellite_the_same_clocks_and_a_plan_allows_for_them():
    config = settings(satellites=FLEET)
    one, other = (observe(config, 1, name=name, seed=seed).biases[0, :3] for seed, name in enumerate("AB"))
    assert np.abs(one - other).max() < np.abs(one).max() / 20
    # The three delays share the clock of their first station.
    root = stated_model(config, "A", sky(), DELAYS, [3e-10] * 3).errors.bias_prior_root / 299_792_458
    assert root @ root.T == pytest.approx(5e-8**2 * (1 + np.eye(3)) + 3e-10**2 * np.eye(3), rel=1e-9, abs=0)
    design = np.hstack([np.eye(9)[:, :6], np.vstack([np.eye(3), np.zeros((6, 3))])])
    errors = budget(design, root, estimated=False).biases
    assert (errors @ errors.T)[:3, :3] == pytest.approx(root @ root.T, rel=1e-9, abs=0)
