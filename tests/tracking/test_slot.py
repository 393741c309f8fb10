"""The box and the neighbours, against the simulated truth sampled finely."""

import numpy as np
import pytest

from tests.tracking.world import HOUR, NS, at, configure, hours_of, observe, satellite, sky, track
from tracker.astro.frames import to_itrf
from tracker.messages import Approaches, Ephemeris, StationKeeping


def until(truth, hours, every=10):
    return [
        each
        for each in truth.observations
        if each.time_ns < at(hours) * NS and round(each.time_ns / NS - at(0)) % (60 * every) == 0
    ]


def test_an_exit_across_the_date_line_is_foreseen_warned_of_and_alarmed():
    own = satellite(179.99, outward_m=-700, box={"longitude_deg": -180.0, "half_width_deg": 0.05})
    config = configure("pacific", own=own)
    truth = observe(config, 72, 60)
    x, y, _ = to_itrf(sky(), truth.times_s, truth.states)[:, :3].T
    east_deg = np.degrees(np.arctan2(-y, -x))
    exit_hours = np.argmax(np.abs(east_deg) > 0.05) / 60
    assert east_deg[0] < 0 and 26 < exit_hours < 70
    run = track(config, until(truth, 72))
    day = next(each for each in run.of(StationKeeping) if hours_of(each.time) == 24)
    assert (hours_of(day.exit_time), day.exit_side) == (pytest.approx(exit_hours, abs=0.25), "east")
    assert day.longitude_margin_deg == pytest.approx(0.05 - abs(east_deg[24 * 60]), abs=1e-4)
    assert day.drift_deg_day == pytest.approx(east_deg[24 * 60 + 1436] - east_deg[24 * 60], rel=0.01)
    assert hours_of(run.raised("box_warning")[0].time) < exit_hours - 24
    [out] = run.raised("box_exit")
    assert 0 <= hours_of(out.time) - exit_hours <= 1
    assert run.cleared("box_exit") == []


def test_the_inclination_and_eccentricity_vectors_match_a_hand_calculation():
    # Northward at 5.366 m/s over the equator is 0.1 degrees, with the node at the satellite. 4,216 m too high at the
    # Earth's own rate is a perigee with e = 3 x 4216 / 42164700.
    config = configure(
        own=satellite(-101, north_m_s=5.366, outward_m=4216, box={"longitude_deg": -101, "half_width_deg": 0.05})
    )
    truth = observe(config, 1.1, 60)
    first = track(config, truth.observations).of(StationKeeping)[0]
    direction = truth.states[0, :2] / np.linalg.norm(truth.states[0, :2])
    assert first.inclination_vector_deg == pytest.approx(0.1 * direction, abs=0.002)
    assert first.eccentricity_vector == pytest.approx(3e-4 * direction, abs=5e-5)
    assert first.exit_side == "north"


def test_the_closest_approach_of_a_neighbour_is_predicted_and_alarmed():
    satellites = {"SAT": satellite(-101), "TWIN": satellite(-100.945, outward_m=900), "FAR": satellite(-95)}
    config = configure(satellites=satellites, alarms={"approach_m": 20_000})
    truths = {name: observe(config, 20 + 14 * 24, 600, name=name) for name in satellites}
    run = track(config, [each for truth in truths.values() for each in until(truth, 20)])
    last = [each for each in run.of(Approaches) if each.satellite == "SAT"][-1]
    ahead = truths["SAT"].times_s >= at(hours_of(last.time))
    distances_m = np.linalg.norm((truths["TWIN"].states - truths["SAT"].states)[ahead, :3], axis=1)
    [approach] = last.approaches
    assert approach.neighbour == "TWIN"
    assert abs(approach.distance_m - distances_m.min()) < 3 * approach.distance_sigma_m < 1000
    assert at(hours_of(approach.time)) == pytest.approx(
        truths["SAT"].times_s[ahead][distances_m.argmin()], abs=HOUR / 4
    )
    assert np.linalg.norm(approach.separation_rtn_m) == pytest.approx(approach.distance_m)
    assert {(alarm.satellite, alarm.subject) for alarm in run.raised("close_approach")} == {
        ("SAT", "TWIN"),
        ("TWIN", "SAT"),
    }


def test_an_ephemeris_spans_what_the_interface_promises_across_a_leap_second():
    start = "2016-12-31T20:00:07Z"
    config = configure(own=satellite(-101, start=start))
    for ephemeris in track(config, observe(config, 7, start=start).observations).of(Ephemeris):
        times_s = np.array([sky().leap_seconds.parse(time) / NS for time in ephemeris.times])
        now_s = sky().leap_seconds.parse(ephemeris.time) / NS
        assert times_s[0] <= now_s - HOUR and times_s[-1] >= now_s + 48 * HOUR
        assert set(np.diff(times_s)) == {600}
