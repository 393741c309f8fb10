"""The configured first guess, as a state with a covariance."""

import math
from typing import NamedTuple

import numpy as np

from tracker.arrays import Floats
from tracker.astro.constants import EARTH_RATE_RAD_S, GEOSTATIONARY_RADIUS_M
from tracker.astro.elements import Keplerian
from tracker.astro.frames import to_gcrf, to_rtn
from tracker.astro.sky import Sky
from tracker.astro.timescales import seconds
from tracker.astro.tle import tle_elements
from tracker.config.network import Elements, Initial, Satellite
from tracker.errors import InputError
from tracker.tracking.start.orbit_limits import check_geosynchronous

_STATE_SIGMAS = 20_000.0, 2.0
"""Metres and metres per second: what a TLE is good for."""
# What a slot says of an orbit.
_LONGITUDE_RAD, _INCLINATION_RAD, _ECCENTRICITY, _AXIS_M = math.radians(0.3), math.radians(3), 0.002, 30_000.0


class Guess(NamedTuple):
    time_s: float
    state_gcrf: Floats
    covariance: Floats


def first_guess(satellite: Satellite, sky: Sky, time_s: float) -> Guess:
    """At the guess's own time; a slot longitude that has none is placed at `time_s`. Raises InputError."""
    initial = satellite.initial
    if initial.time:
        time_s = seconds(sky.leap_seconds.parse(initial.time))
    if initial.longitude_deg is not None:
        guess = in_slot(sky, math.radians(initial.longitude_deg), time_s)
        if not (initial.position_sigma_m or initial.velocity_sigma_m_s):
            return guess
        state_gcrf = guess.state_gcrf
    elif lines := initial.tle_lines:
        time_s, state_gcrf = _from_tle(lines[-2], lines[-1], sky)
    else:
        state_gcrf = to_gcrf(sky, initial.frame or "GCRF", time_s) @ _given_state(initial)
    check_geosynchronous(state_gcrf)
    sigmas = initial.position_sigma_m or _STATE_SIGMAS[0], initial.velocity_sigma_m_s or _STATE_SIGMAS[1]
    # On Earth-fixed axes an error of position is one of inertial velocity too.
    matrix = to_gcrf(sky, _sigma_frame(initial), time_s)
    return Guess(time_s, state_gcrf, matrix @ np.diag(np.repeat(sigmas, 3) ** 2) @ matrix.T)


def _sigma_frame(initial: Initial) -> str:
    """Sigmas that are the same in every direction are the same in every inertial frame."""
    given = initial.position_sigma_m or initial.velocity_sigma_m_s
    earth_fixed = initial.frame == "ITRF" or initial.longitude_deg is not None
    return initial.sigma_frame or ("ITRF" if given and earth_fixed else "GCRF")


def in_slot(sky: Sky, longitude_rad: float, time_s: float) -> Guess:
    """At rest over the equator."""
    state_itrf = GEOSTATIONARY_RADIUS_M * np.array([math.cos(longitude_rad), math.sin(longitude_rad), 0, 0, 0, 0])
    state_gcrf = to_gcrf(sky, "ITRF", time_s) @ state_itrf
    return Guess(time_s, state_gcrf, slot_covariance(state_gcrf))


def slot_covariance(state_gcrf: Floats) -> Floats:
    """The spread of orbits that stay about where this one is, by Hill's equations."""
    n = EARTH_RATE_RAD_S
    along_m, swing_m, tilt_m = GEOSTATIONARY_RADIUS_M * np.array([_LONGITUDE_RAD, _ECCENTRICITY, _INCLINATION_RAD])
    modes_rtn = np.array(
        [
            _AXIS_M * np.array([1, 0, 0, 0, -n / 2, 0]),
            along_m * np.array([0, 1, 0, -n, 0, 0]),
            swing_m * np.array([-1, 0, 0, 0, n, 0]),
            swing_m * np.array([0, 2, 0, -n, 0, 0]),
            tilt_m * np.array([0, 0, 1, 0, 0, 0]),
            tilt_m * np.array([0, 0, 0, 0, 0, n]),
        ]
    )
    modes = modes_rtn @ to_rtn(state_gcrf)
    return np.asarray(modes.T @ modes)


def _given_state(initial: Initial) -> Floats:
    if initial.elements:
        return _keplerian(initial.elements).to_state()
    if not (initial.position_m and initial.velocity_m_s):
        raise InputError(f"the first guess in {initial.file} has not been loaded")
    return np.array([*initial.position_m, *initial.velocity_m_s], float)


def _keplerian(elements: Elements) -> Keplerian:
    angles_deg = (
        elements.inclination_deg,
        elements.ascending_node_deg,
        elements.argument_of_perigee_deg,
        elements.mean_anomaly_deg,
    )
    return Keplerian(elements.semi_major_axis_m, elements.eccentricity, *map(math.radians, angles_deg))


def _from_tle(first: str, second: str, sky: Sky) -> tuple[float, Floats]:
    elements = tle_elements(first, second, sky.leap_seconds)
    time_s = seconds(elements.epoch_ns)
    return time_s, to_gcrf(sky, "TEME", time_s) @ elements.states_teme(sky.leap_seconds, np.array([time_s]))[0]
