"""Frames, measurements and propagation against Orekit 13.1.9."""

import json

import numpy as np
import pytest

from tests.physics.common import DAY_S, C, at, distance, from_itrf, network_of, predicted, sky, within
from tests.shared import DATA
from tracker.astro.frames import from_gcrf, to_gcrf
from tracker.config.network import Initial, Satellite
from tracker.dynamics.propagation import Forces, propagate
from tracker.formats.configuration.loading import load_config
from tracker.measurements.model import VALUE
from tracker.tracking.start.first_guess import first_guess

CASES = json.loads((DATA / "orekit_reference.json").read_text())["cases"]
each_case = pytest.mark.parametrize("name", CASES)


@each_case
@pytest.mark.parametrize("frame", ["EME2000", "TOD", "TEME", "ITRF"])
def test_frames(name, frame):
    time_s, states = at(CASES[name]["epoch_utc"]), CASES[name]["state"]
    ours, back = from_gcrf(sky(), frame, time_s) @ states["GCRF"], to_gcrf(sky(), frame, time_s) @ states[frame]
    # Both sides read the same IERS series, so 1977 needs more room in TEME alone.
    limit_m = 0.5 if (name, frame) == ("ats1_1977", "TEME") else 0.15
    within(
        f"{name} {frame} (m)", [distance(ours[:3], states[frame][:3]), distance(back[:3], states["GCRF"][:3])], limit_m
    )
    within(f"{name} {frame} (m/s)", distance(ours[3:], states[frame][3:]), 1e-3)


@each_case
def test_measurements_from_the_earth_fixed_state(name):
    time_s, theirs = at(CASES[name]["epoch_utc"]), CASES[name]["measurements_at_epoch"]
    state = from_itrf(time_s, CASES[name]["state"]["ITRF"])
    delay_m, range_m, rate_m_s, *angles_rad = predicted(network_of(theirs["stations"]), time_s, state)[:, VALUE]
    within(f"{name} delay (m)", delay_m - C * theirs["delay_s"], 1e-3)
    within(f"{name} range (m)", range_m - theirs["range_m"], 1e-3)
    within(f"{name} rate (m/s)", rate_m_s - theirs["range_rate_m_s"], 1e-5)
    within(f"{name} angles (deg)", np.degrees(angles_rad) - [theirs["azimuth_deg"], theirs["elevation_deg"]], 1e-7)


@each_case
@pytest.mark.parametrize(("days", "limit_m", "matrix_limit"), [(1, 0.02, 1e-4), (3, 0.02, 1e-4), (14, 0.2, 1e-3)])
def test_propagation(name, days, limit_m, matrix_limit):
    case = CASES[name]
    (theirs,) = (each for each in case["propagated"] if each["elapsed_s"] == days * DAY_S)
    start_s, end_s = at(case["epoch_utc"]), at(theirs["utc"])
    assert end_s - start_s == days * DAY_S
    forces, state = Forces(case["cr_area_to_mass_m2_kg"]), np.array(case["state"]["GCRF"])
    trajectory = propagate(sky(), forces, start_s, state, (start_s, end_s), partials=True)
    within(f"{name} {days} d (m)", distance(trajectory.state(end_s)[:3], theirs["state_gcrf"][:3]), limit_m)

    matrix = np.array(theirs["transition_matrix"])
    error = trajectory.partials(np.array([end_s]))[0, :, :6] - matrix
    block_errors, block_sizes = (np.linalg.norm(each.reshape(2, 3, 2, 3), axis=(1, 3)) for each in (error, matrix))
    within(f"{name} {days} d, matrix by block", block_errors / block_sizes, matrix_limit)


@pytest.mark.parametrize("frame", ["GCRF", "EME2000", "TOD", "TEME", "ITRF"])
def test_first_guess_from_a_state(frame):
    case = CASES["across_a_leap_second"]
    state = case["state"][frame]
    guess = first_guess(Satellite(Initial(case["epoch_utc"], frame, tuple(state[:3]), tuple(state[3:]))), sky(), 0.0)
    assert guess.time_s == at(case["epoch_utc"])
    assert distance(guess.state_gcrf[:3], case["state"]["GCRF"][:3]) < 0.15
    assert distance(guess.state_gcrf[3:], case["state"]["GCRF"][3:]) < 1e-3


@pytest.mark.parametrize("suffix", ["opm", "oem"])
def test_first_guess_from_a_file(suffix, tmp_path):
    case = CASES["geostationary"]
    epoch, state_km = case["epoch_utc"], np.divide(case["state"]["EME2000"], 1000).tolist()
    header = f"CCSDS_{suffix.upper()}_VERS = 2.0\nCREATION_DATE = {epoch}\nORIGINATOR = TEST\n"
    meta = "OBJECT_NAME = S\nOBJECT_ID = S\nCENTER_NAME = EARTH\nREF_FRAME = EME2000\nTIME_SYSTEM = UTC\n"
    if suffix == "opm":
        pairs = zip(("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), (epoch, *state_km), strict=True)
        body = meta + "".join(f"{key} = {value}\n" for key, value in pairs)
    else:
        span = f"START_TIME = {epoch}\nSTOP_TIME = {epoch}\n"
        body = f"META_START\n{meta}{span}META_STOP\n{epoch} {' '.join(map(str, state_km))}\n"
    (tmp_path / f"s.{suffix}").write_text(header + body)
    station = "[stations.A]\nlatitude_deg = 50\nlongitude_deg = 6\nheight_m = 0\n"
    (tmp_path / "kods.toml").write_text(f'{station}[satellites.S.initial]\nfile = "s.{suffix}"\n')
    guess = first_guess(load_config(tmp_path / "kods.toml").satellites["S"], sky(), 0.0)
    assert guess.time_s == at(epoch)
    assert distance(guess.state_gcrf, case["state"]["GCRF"]) < 1e-3


def test_first_guess_from_a_slot():
    """The reference satellite is 4 km north of its slot at 19.2 deg east, and moves at 1 m/s."""
    case = CASES["geostationary"]
    guess = first_guess(Satellite(Initial(longitude_deg=19.2)), sky(), at(case["epoch_utc"]))
    error = guess.state_gcrf - case["state"]["GCRF"]
    assert distance(error[:3], 0) == pytest.approx(4000, abs=100)
    assert distance(error[3:], 0) < 1.1
    assert error @ np.linalg.solve(guess.covariance, error) < 1
