"""Starting from little: one link, or one station's angles, and a first guess that is only a slot."""

import math

import numpy as np
import pytest

from tests.tracking.world import NETWORKS, NS, at, burn, configure, hours_of, observe, satellite, sky, text, track
from tracker.measurements.observation import Link
from tracker.messages import Ephemeris, Solution, State
from tracker.studies.single_fit import fit_all

SPEED_M_S = 3074.66
TROUBLE = {"batch_failed", "track_restarted", "model_misfit", "disagreement", "first_guess"}


def links_of(*names):
    return [Link(kind, tuple(stations)) for kind, *stations in (name.split(":") for name in names)]


def flown(network, links, inclination_deg, hours, *, start_hours=0, seed=1, estimation=None, **scenario):
    """The truth of a satellite that is 0.1 degrees from its slot, and a configuration that knows only the slot."""
    slot_deg, start, tilt_rad = NETWORKS[network][0], text(start_hours), math.radians(inclination_deg)
    own = satellite(slot_deg - 0.1, north_m_s=SPEED_M_S * math.sin(tilt_rad), outward_m=3000, start=start)
    x, y, _ = np.divide(own["initial"]["position_m"], np.linalg.norm(own["initial"]["position_m"])).tolist()
    # A tilt keeps the speed, and so does the orbit's period if the higher satellite is slower.
    east_m_s = SPEED_M_S * (math.cos(tilt_rad) - 1) - 0.44
    own["initial"]["velocity_m_s"][:2] = -y * east_m_s, x * east_m_s
    truth = observe(configure(network, own=own), hours, links=links_of(*links), start=start, seed=seed, **scenario)
    return configure(network, own={"initial": {"longitude_deg": slot_deg}}, estimation=estimation or {}), truth


def sigmas_off(product, truth):
    state = truth.state(getattr(product, "epoch", product.time))
    return math.dist(product.position_m, state[:3]) / math.sqrt(np.trace(np.array(product.covariance)[:3, :3]))


def assert_sound(run, truth):
    assert not run.alarm_names() & TROUBLE
    for kind in (State, Solution):
        assert np.mean([sigmas_off(each, truth) < 3 for each in run.of(kind)]) >= 0.97


@pytest.mark.parametrize("link", ["range_rate:DENVER", "range:DENVER"])
def test_no_product_of_a_poorly_known_orbit_is_without_a_flag(link):
    config, truth = flown("americas", [link], 0.08, 3, interval_s=120.0)
    run = track(config, truth.observations)
    orbits = [*run.of(State), *run.of(Solution), *run.of(Ephemeris)]
    assert {bool(each.flags) for each in orbits} == {True}
    assert {"settling" in each.flags for each in orbits} == {True, False}


def test_a_day_of_one_range_leaves_two_orbits_and_the_covariance_covers_both():
    config, truth = flown("americas", ["range:DENVER"], 0.08, 20)
    fitted = fit_all(config, sky(), truth.observations)
    assert fitted.solution.converged
    assert fitted.solution.flags == ("in_question",)
    assert "A second orbit" in fitted.cautions[0]
    assert sigmas_off(fitted.solution, truth) < 1.5
    # The satellite swings 59 km each way, and its mirror image does the opposite.
    assert math.sqrt(fitted.solution.covariance[2][2]) > 59_000


@pytest.mark.case
def test_a_north_burn_is_not_told_from_a_south_one_while_two_orbits_fit():
    config, truth = flown("india", ["range:HASSAN"], 0.02, 40, burns=[burn(24.08, 120, (0, 0, 1.8))])
    fitted = fit_all(config, sky(), truth.observations)
    [found] = fitted.maneuvers
    assert "in_question" in fitted.solution.flags
    assert abs(found.delta_v_rtn_m_s[2] - 1.8) < 3 * found.delta_v_sigma_rtn_m_s[2]
    assert found.delta_v_sigma_rtn_m_s[2] > 1


def test_a_second_station_leaves_one_orbit():
    config, truth = flown("americas", ["range:DENVER", "range:LIMA"], 0.08, 20)
    fitted = fit_all(config, sky(), truth.observations)
    assert fitted.solution.flags == ()
    assert math.dist(fitted.solution.position_m, truth.states[-1, :3]) < 100


def test_the_filter_does_not_forget_the_second_orbit_between_refreshes():
    config, truth = flown("americas", ["range:DENVER"], 0.08, 14, interval_s=60, estimation={"refresh_minutes": 240})
    run = track(config, truth.observations)
    late = [state for state in run.of(State) if hours_of(state.time) > 12.5]
    assert all("in_question" in state.flags for state in late)
    assert min(state.covariance[2][2] for state in late) > 40_000**2
    assert_sound(run, truth)


@pytest.mark.case
@pytest.mark.parametrize(
    ("network", "links", "inclination_deg", "start_hours", "hours", "sigma_m"),
    [
        ("americas", ["range_rate:SEATTLE"], 0.08, 0, 60, 300_000),
        ("india", ["three_way_range_rate:DELHI:HASSAN"], 0.5, 2007, 60, 300_000),
        ("pacific", ["range:PERTH"], 0.08, 1013, 84, 5000),
        ("india", ["range:DELHI"], 7.0, 4019, 30, 50_000),
        ("pacific", ["delay:TOKYO:AUCKLAND"], 0.08, 3005, 84, 5000),
        ("americas", ["azimuth:MIAMI", "elevation:MIAMI"], 2.0, 511, 30, 30_000),
    ],
)
def test_a_track_from_little_is_honest_throughout(network, links, inclination_deg, start_hours, hours, sigma_m):
    config, truth = flown(network, links, inclination_deg, hours, start_hours=start_hours)
    run = track(config, truth.observations)
    assert_sound(run, truth)
    assert run.maneuvers() == []
    run.assert_honest(truth, sigma_m=sigma_m)


@pytest.mark.case
def test_the_window_waits_for_a_poorly_known_orbit_but_not_for_ever():
    config, truth = flown("americas", ["range_rate:DENVER"], 0.08, 110, estimation={"window_hours": 24})
    run = track(config, truth.observations)
    spans = [hours_of(each.time) - hours_of(each.window_start) for each in run.of(Solution)]
    assert 3 * 24 < max(spans) <= 4 * 24
    assert_sound(run, truth)


@pytest.mark.case
@pytest.mark.parametrize("link", ["range:SEATTLE", "three_way_range_rate:SEATTLE:DENVER"])
def test_one_link_finds_a_north_burn(link):
    config, truth = flown("americas", [link], 0.05, 54, burns=[burn(36.08, 120, (0, 0, -1.8))])
    run = track(config, truth.observations)
    assert_sound(run, truth)
    [found] = run.maneuvers()
    assert hours_of(found.start) == pytest.approx(36.08, abs=0.17)
    errors_m_s = np.abs(np.subtract(found.delta_v_rtn_m_s, [0, 0, -1.8]))
    assert (errors_m_s < 3 * np.array(found.delta_v_sigma_rtn_m_s)).all()
    assert run.raised("station_fault") == []


@pytest.mark.case
def test_a_step_in_a_lone_doppler_link_is_not_a_burn():
    config, truth = flown("americas", ["range_rate:SEATTLE"], 0.05, 42)
    stepped = [each._replace(value=each.value + 0.2 * (each.time_ns > at(30) * NS)) for each in truth.observations]
    run = track(config, stepped)
    assert run.maneuvers() == []
    assert [alarm.station for alarm in run.raised("station_fault")] == ["SEATTLE"]
    assert_sound(run, truth)


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    "kinds", [["range_rate"], ["three_way_range_rate"], ["range"], ["delay"], ["azimuth", "elevation"]]
)
def test_any_one_link_is_honest_for_four_days(kinds, seed):
    random, network = np.random.default_rng(seed), list(NETWORKS)[seed % 3]
    stations = random.permutation(list(NETWORKS[network][1])).tolist()
    links = [":".join([kind, *stations[: 1 + kind.startswith(("delay", "three"))]]) for kind in kinds]
    inclination_deg, start_hours = (0.02, 0.08, 0.5, 4.0)[seed % 4], int(random.integers(5000))
    config, truth = flown(network, links, inclination_deg, 96, start_hours=start_hours, seed=seed)
    run = track(config, truth.observations)
    assert_sound(run, truth)
    assert run.maneuvers() == []
