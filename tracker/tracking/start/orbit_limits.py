"""The orbits that can be tracked, and what to say of a first guess that is none of them."""

import math

import numpy as np

from tracker.arrays import Floats
from tracker.astro.constants import EARTH_GM_M3_S2, EARTH_RADIUS_M
from tracker.errors import InputError

_AXIS_LIMITS_M, _MOST_ECCENTRICITY = (3.5e7, 5.0e7), 0.5


def check_geosynchronous(state_inertial: Floats, units: str = "m and m/s") -> None:
    """Raises InputError. The frame and the units are blamed only for an orbit that no satellite could be on."""
    position_m, velocity_m_s = state_inertial[:3], state_inertial[3:]
    with np.errstate(all="ignore"):
        radius_m, speed_m_s = np.linalg.norm(position_m), np.linalg.norm(velocity_m_s)
        momentum_m2_s = np.cross(position_m, velocity_m_s)
        axis_m = 1 / (2 / radius_m - speed_m_s**2 / EARTH_GM_M3_S2)
        eccentricity = np.linalg.norm(np.cross(velocity_m_s, momentum_m2_s) / EARTH_GM_M3_S2 - position_m / radius_m)
        perigee_m, apogee_m = (axis_m * (1 + sign * eccentricity) - EARTH_RADIUS_M for sign in (-1, 1))
    if _AXIS_LIMITS_M[0] < axis_m < _AXIS_LIMITS_M[1] and eccentricity < _MOST_ECCENTRICITY:
        return
    if axis_m > 0 and perigee_m > 0:
        inclination_deg = math.degrees(math.atan2(math.hypot(*momentum_m2_s[:2]), momentum_m2_s[2]))
        found = (
            f"its perigee and apogee are {perigee_m / 1000:,.0f} and {apogee_m / 1000:,.0f} km high, with a semi-major "
            f"axis of {axis_m / 1000:,.0f} km, an eccentricity of {eccentricity:.3f} and an inclination of "
            f"{inclination_deg:.1f} deg"
        )
    else:
        found = (
            f"at {radius_m / 1000:.6g} km from the Earth's centre and {speed_m_s / 1000:.4g} km/s in inertial space, "
            f"it would {'escape' if axis_m < 0 else 'hit the Earth'}; check its frame. It must be in {units}"
        )
    raise InputError(
        f"the first guess is not a geosynchronous orbit: {found}. The tracker takes a semi-major axis of "
        f"{_AXIS_LIMITS_M[0] / 1000:,.0f} to {_AXIS_LIMITS_M[1] / 1000:,.0f} km, and an eccentricity below "
        f"{_MOST_ECCENTRICITY:g}"
    )
