"""Every geosynchronous satellite in the IGS analysis centres' files: real orbits, simulated observations."""

from collections import defaultdict

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline

from tests.shared import shared
from tests.tracking.world import DAY, NS, configure, observe, sky, track
from tracker.astro.frames import to_gcrf
from tracker.messages import Ephemeris

pytestmark = pytest.mark.soak
TAI_MINUS_GPS_S = 19
STATIONS = {"A": (12, 0), "B": (20, -22), "C": (15, 20), "D": (-18, 5)}
"""Latitude, and degrees east of the satellite."""


def read_sp3(path):
    """By satellite, rows of time and Earth-fixed position. A satellite with missing positions is left out."""
    rows = defaultdict(list)
    for line in path.read_text().splitlines():
        if line.startswith("*"):
            year, month, day, hour, minute = (int(field) for field in line.split()[1:6])
            label = np.datetime64(f"{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:00")
            time_s = (label - np.datetime64("2000-01-01")).astype(int) + TAI_MINUS_GPS_S
        elif line.startswith("P"):
            rows[line[1:4]].append([time_s, *(1000 * float(field) for field in line.split()[1:4])])
    longest = max(map(len, rows.values()))
    return {name: np.array(table) for name, table in rows.items() if len(table) == longest and np.all(table)}


def tracked(table):
    """Four stations around the satellite's mean longitude observe it at the file's own epochs."""
    times_s, positions_m = table[:, 0], table[:, 1:]
    velocities_m_s = make_interp_spline(times_s, positions_m, k=7)(times_s, 1)
    states = np.array(
        [to_gcrf(sky(), "ITRF", t) @ x for t, x in zip(times_s, np.hstack([positions_m, velocities_m_s]), strict=True)]
    )
    longitude_deg = float(np.degrees(np.arctan2(*positions_m.mean(axis=0)[1::-1])))
    places = {name: (lat, longitude_deg + east, 100) for name, (lat, east) in STATIONS.items()}
    start = sky().leap_seconds.format_s(times_s[0])
    initial = {
        "time": start,
        "frame": "GCRF",
        "position_m": (states[0, :3] + 2000).tolist(),
        "velocity_m_s": states[0, 3:].tolist(),
    }
    config = configure(own={"initial": initial, "cr_area_to_mass_m2_kg": 0.025}, places=places)
    interval_s = times_s[1] - times_s[0]
    truth = observe(
        config,
        len(times_s) * interval_s / 3600,
        interval_s,
        start=start,
        orbit=lambda at_s: states[np.searchsorted(times_s, at_s - 1)],
    )
    return track(config, truth.observations), truth, make_interp_spline(times_s, states[:, :3], k=7)


def prediction_errors(run, truth, orbit):
    """For each ephemeris after a day and a half: the error and the sigma about a day ahead."""
    for ephemeris in run.of(Ephemeris):
        time = ephemeris.covariance_times[9]
        time_s = sky().leap_seconds.parse(time) / NS
        if truth.times_s[0] + 2.5 * DAY < time_s < truth.times_s[-1]:
            error_m = np.linalg.norm(ephemeris.positions_m[ephemeris.times.index(time)] - orbit(time_s))
            yield error_m, np.sqrt(np.trace(np.array(ephemeris.covariances[9])[:3, :3]))


@pytest.mark.parametrize("name", ["2024-06_gfz_3d.sp3", "2019-04_wum_10d.sp3"])
def test_real_orbits_are_tracked_within_their_covariance(name):
    now, ahead, events = [], [], []
    for satellite, table in read_sp3(shared(f"data/{name}")).items():
        run, truth, orbit = tracked(table)
        now.append(np.column_stack(run.errors(truth)))
        ahead.append(np.array(list(prediction_errors(run, truth, orbit))))
        found = [
            (each.start, np.round(each.delta_v_rtn_m_s, 4).tolist())
            for each in run.maneuvers()
            if each.status != "withdrawn"
        ]
        events += found
        print(satellite, *(summary(rows[-1]) for rows in (now, ahead)), sorted(run.alarm_names()), found, sep=" | ")
    print(f"{name}: {len(now)} satellites; now {summary(np.vstack(now))}; a day ahead {summary(np.vstack(ahead))}")
    for rows in (np.vstack(now), np.vstack(ahead)):
        assert np.mean(rows[:, 0] < 3 * rows[:, 1]) >= 0.97
    assert events == []


def summary(rows):
    error, sigma = rows.T
    share = np.mean(error < 3 * sigma)
    return f"median {np.median(error):.1f} m, sigma {np.median(sigma):.1f} m, {share:.1%} within 3 sigma"
