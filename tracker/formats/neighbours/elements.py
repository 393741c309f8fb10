"""A neighbour's orbit from a TLE or an OMM."""

from functools import partial

import numpy as np

from tracker.arrays import Floats
from tracker.astro.constants import EARTH_GM_M3_S2
from tracker.astro.mean_elements import ElementSet, MeanElements
from tracker.astro.teme import teme_rotation
from tracker.astro.timescales import DAY_S, LeapSeconds, seconds
from tracker.errors import InputError
from tracker.monitoring.approach.given import FileOrbit, element_set_sigmas
from tracker.monitoring.approach.orbits import between

_LIFE_S = 30 * DAY_S
"""By then SGP4's own error is as wide as a slot."""
_LOWEST_PERIGEE_M = 2e7
"""As for an OEM. Near the Earth, SGP4 could fail between the times at which the file is tried."""


def elements_orbit(found: ElementSet, leap_seconds: LeapSeconds) -> FileOrbit:
    """Raises InputError."""
    identity, elements = found
    perigee_m = (1 - elements.eccentricity) * np.cbrt(EARTH_GM_M3_S2 / max(elements.mean_motion_rad_s, 1e-9) ** 2)
    if perigee_m < _LOWEST_PERIGEE_M:
        raise InputError(
            f"{identity} comes to {perigee_m / 1000:,.0f} km from the Earth's centre, which is no high orbit"
        )
    epoch_s = seconds(elements.epoch_ns)
    days_s = np.arange(epoch_s - _LIFE_S, epoch_s + _LIFE_S + 1, DAY_S)
    states = partial(_states_gcrf, elements, leap_seconds, days_s, teme_rotation(days_s))
    spans_s, sigmas = [(epoch_s - _LIFE_S, epoch_s + _LIFE_S)], element_set_sigmas(elements.inclination_rad)
    return FileOrbit("elements", str(identity), epoch_s, spans_s, states, sigmas)


def _states_gcrf(
    elements: MeanElements, leap_seconds: LeapSeconds, days_s: Floats, rotations: Floats, times_s: Floats
) -> Floats:
    """Nutation would take most of the time, and interpolating it from day to day loses only a metre."""
    vectors = elements.states_teme(leap_seconds, times_s).reshape(-1, 2, 3)
    return np.asarray(vectors @ between(days_s, rotations, times_s)).reshape(-1, 6)
