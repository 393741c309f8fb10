"""States between GCRF and the other frames. A state is position (m) and velocity (m/s) in one array of six."""

import erfa
import numpy as np

from tracker.arrays import Floats
from tracker.astro.sky import Sky
from tracker.astro.sky_table import SPIN, earth_rotation, look_up, stencil_at
from tracker.astro.teme import teme_rotation
from tracker.astro.timescales import DAY_S, EPOCH_JD, HOUR_S, TT_MINUS_TAI_S
from tracker.astro.vectors import apply, cross, load, orbit_axes, store, sub
from tracker.compiled import kernel
from tracker.errors import InputError

FRAMES = ("GCRF", "EME2000", "TOD", "TEME", "ITRF")


def from_gcrf(sky: Sky, frame: str, time_s: float) -> Floats:
    """The 6x6 matrix that takes a GCRF state, or a change of one, into the frame."""
    if frame == "ITRF":
        return to_itrf(sky, np.full(6, time_s), np.eye(6)).T
    before, now, after = (_inertial_rotation(sky, frame, time_s + shift_s) for shift_s in (-HOUR_S, 0.0, HOUR_S))
    matrix = _both(now)
    matrix[3:, :3] = (after - before) / (2 * HOUR_S)  # frames of date turn: 0.5 mm/s at the satellite
    return matrix


def to_gcrf(sky: Sky, frame: str, time_s: float) -> Floats:
    """The inverse of `from_gcrf`."""
    return np.asarray(np.linalg.inv(from_gcrf(sky, frame, time_s)), float)


def to_itrf(sky: Sky, times_s: Floats, states_gcrf: Floats) -> Floats:
    """Earth-fixed states, one a row, for ascending times."""
    return _to_itrf(sky.table(times_s[0], times_s[-1]), times_s, states_gcrf)


def rtn_axes(states_gcrf: Floats) -> Floats:
    """For each state, a matrix whose rows are the radial, along-track and orbit-normal directions."""
    return _rtn_axes(states_gcrf.reshape(-1, 6)).reshape(*states_gcrf.shape[:-1], 3, 3)


def to_rtn(state_gcrf: Floats) -> Floats:
    """The 6x6 matrix that resolves a change of the state along its radial, along-track and normal directions."""
    return _both(rtn_axes(state_gcrf))


def longitude_latitude_rad(positions_itrf_m: Floats) -> tuple[Floats, Floats]:
    """East longitude in (-pi, pi], and geocentric latitude."""
    x, y, z = positions_itrf_m[..., 0], positions_itrf_m[..., 1], positions_itrf_m[..., 2]
    return np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))


def wrap_to_pi(angle_rad: Floats) -> Floats:
    """The same direction, in [-pi, pi)."""
    return (angle_rad + np.pi) % (2 * np.pi) - np.pi


def _both(rotation: Floats) -> Floats:
    matrix = np.zeros((6, 6))
    matrix[:3, :3] = matrix[3:, 3:] = rotation
    return matrix


def _inertial_rotation(sky: Sky, frame: str, time_s: float) -> Floats:
    tt_days = (time_s + TT_MINUS_TAI_S) / DAY_S
    if frame == "GCRF":
        return np.eye(3)
    if frame == "EME2000":
        return np.asarray(erfa.bp06(EPOCH_JD, tt_days)[0])
    if frame == "TOD":
        # The observed offsets of the pole enter as corrections to the nutation.
        dx, dy = sky.orientation.at(np.array([time_s / DAY_S]))[0, 3:]
        in_longitude, in_obliquity = erfa.nut06a(EPOCH_JD, tt_days)
        in_longitude += dx / np.sin(erfa.obl06(EPOCH_JD, tt_days))
        return np.asarray(erfa.pn06(EPOCH_JD, tt_days, in_longitude, in_obliquity + dy)[-1])
    if frame == "TEME":
        return teme_rotation(time_s)
    raise InputError(f"unknown frame {frame!r}; use one of {', '.join(FRAMES)}")


@kernel
def _to_itrf(table: Floats, times_s: Floats, states_gcrf: Floats) -> Floats:
    states_itrf = np.empty((len(times_s), 6))
    for k in range(len(times_s)):
        stencil = stencil_at(table, times_s[k])
        rotation = earth_rotation(table, stencil, times_s[k])
        position, velocity = load(states_gcrf, k, 0), load(states_gcrf, k, 3)
        store(states_itrf, k, 0, apply(rotation, position))
        store(states_itrf, k, 3, apply(rotation, sub(velocity, cross(look_up(table, stencil, SPIN), position))))
    return states_itrf


@kernel
def _rtn_axes(states_gcrf: Floats) -> Floats:
    axes = np.empty((len(states_gcrf), 9))
    for k in range(len(states_gcrf)):
        for row, direction in enumerate(orbit_axes(load(states_gcrf, k, 0), load(states_gcrf, k, 3))):
            store(axes, k, 3 * row, direction)
    return axes
