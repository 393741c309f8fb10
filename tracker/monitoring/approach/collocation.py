"""The part of a collocated pair's separation that no error along the track can take away."""

from dataclasses import dataclass
from math import tau

import numpy as np

from tracker.arrays import Floats
from tracker.astro.constants import EARTH_GM_M3_S2, EARTH_RATE_RAD_S, GEOSTATIONARY_RADIUS_M
from tracker.astro.frames import rtn_axes
from tracker.astro.timescales import HOUR_S
from tracker.monitoring.approach.belt import NEAR_M
from tracker.monitoring.approach.ellipsoid import sigmas_m
from tracker.monitoring.approach.pair import TOLERANCE_M, Pair
from tracker.monitoring.approach.search import least_s

STEP_S = HOUR_S
_ORBIT_S, _SAMPLES = tau / EARTH_RATE_RAD_S, 24
_RADIAL_NORMAL = slice(0, 3, 2)


@dataclass(frozen=True, slots=True)
class Collocation:
    """As `messages.Separation`."""

    start_s: float
    separations_rtn_m: Floats
    distance_sigmas_m: Floats
    radial_normal_sigmas_m: Floats
    least_s: float
    least_m: float
    least_sigma_m: float
    eccentricity_m: Floats
    inclination_m: Floats


def collocation(pair: Pair) -> Collocation | None:
    """None unless the neighbour keeps near along the track for the first day. The table ends at a gap in its orbit."""
    start_s, stop_s = pair.spans_s[0]
    day_s = np.linspace(start_s, min(stop_s, start_s + _ORBIT_S), _SAMPLES, endpoint=False)
    if stop_s - start_s < STEP_S or np.abs(pair.separations_m(day_s)[:, 1]).max() > NEAR_M:
        return None
    separations_m, covariances_m2 = pair.with_errors(start_s + np.arange(0.0, stop_s - start_s + 1e-3, STEP_S))
    at_s = least_s(lambda times_s: _radial_normal_m(pair.separations_m(times_s)), pair.spans_s, TOLERANCE_M)
    least = pair.with_errors(np.array([at_s]))
    eccentricity_m, inclination_m = _vectors_m(pair.other.states(day_s)) - _vectors_m(pair.own.states(day_s))
    return Collocation(
        start_s,
        separations_m,
        sigmas_m(separations_m, covariances_m2),
        _radial_normal_sigmas_m(separations_m, covariances_m2),
        at_s,
        float(_radial_normal_m(least[0])[0]),
        float(_radial_normal_sigmas_m(*least)[0]),
        eccentricity_m,
        inclination_m,
    )


def _radial_normal_m(separations_m: Floats) -> Floats:
    return np.asarray(np.linalg.norm(separations_m[:, _RADIAL_NORMAL], axis=1))


def _radial_normal_sigmas_m(separations_m: Floats, covariances_m2: Floats) -> Floats:
    return sigmas_m(separations_m[:, _RADIAL_NORMAL], covariances_m2[:, _RADIAL_NORMAL, _RADIAL_NORMAL])


def _vectors_m(states: Floats) -> Floats:
    """The mean eccentricity and inclination vectors, in GCRF's x and y, times the orbit's radius."""
    radial, _, normal = rtn_axes(states).transpose(1, 0, 2)
    eccentricity = np.cross(states[:, 3:], np.cross(states[:, :3], states[:, 3:])) / EARTH_GM_M3_S2 - radial
    return np.asarray(GEOSTATIONARY_RADIUS_M * np.mean([eccentricity, np.cross([0, 0, 1], normal)], axis=1)[:, :2])
