"""The SGP4 elements that follow a given orbit best, by least squares.

The unknowns are equinoctial, so that they stay regular in a circular or equatorial orbit. SGP4 itself does not. Below
0.2 rad it adds the Sun's and Moon's periodic terms by Lyddane's method, which folds the plane of mean inclination
vectors over itself where they are as small as those terms, some 0.03 deg. It also jumps where the node passes zero. So
the sum of squares has several minima, and the fit starts again from the best places on a grid of that plane.
"""

import math

import numpy as np
from scipy.ndimage import minimum_filter
from scipy.optimize import least_squares

from tracker.arrays import Floats
from tracker.astro.constants import EARTH_GM_M3_S2, EARTH_RATE_RAD_S
from tracker.astro.elements import Keplerian
from tracker.astro.mean_elements import MeanElements
from tracker.astro.teme import teme_rotation
from tracker.astro.timescales import DAY_S, LeapSeconds
from tracker.errors import InputError

ANGLE_DECIMALS, ECCENTRICITY_DECIMALS, MOTION_DECIMALS = 4, 7, 8
"""What a TLE has room for, in degrees and revolutions a day."""

_MOST_POINTS = 250
_VELOCITY_WEIGHT_S = 30.0
"""Enough to fix the orbit from a span of minutes, and too little to matter in a longer one."""
_WEIGHTS = np.repeat([1.0, _VELOCITY_WEIGHT_S], 3)
_STEP = 1e-8
_NODES_RAD = np.radians(np.arange(2.5, 360, 5))
_INCLINATION_CHANGES_RAD = np.radians(np.linspace(-0.08, 0.08, 17))
_RESTARTS = 5
_TILT = slice(4, 6)


def fit_mean_elements(leap_seconds: LeapSeconds, epoch_ns: int, times_s: Floats, states_gcrf: Floats) -> MeanElements:
    """Rounded to a TLE's digits. The epoch is at the first time, or just before. Raises InputError."""
    fit = _Fit(leap_seconds, epoch_ns, times_s, states_gcrf)
    first = fit.solved(fit.osculating())
    solutions = [first, *map(fit.solved, fit.other_starts(first))]
    return min(map(fit.rounded, solutions), key=fit.cost)


class _Fit:
    """The unknowns are the drift (rad/day), the mean longitude, and the eccentricity and inclination vectors."""

    def __init__(self, leap_seconds: LeapSeconds, epoch_ns: int, times_s: Floats, states_gcrf: Floats) -> None:
        # Evenly spaced points could all fall at one time of day; multiples of the golden ratio cannot.
        spread = np.append(np.arange(_MOST_POINTS) * (math.sqrt(5) - 1) / 2 % 1, 1.0)
        chosen = np.unique(np.searchsorted(times_s, times_s[0] + spread * (times_s[-1] - times_s[0])))
        chosen = np.minimum(chosen, len(times_s) - 1)
        self._leap_seconds, self._epoch_ns, self._times_s = leap_seconds, epoch_ns, times_s[chosen]
        vectors = states_gcrf[chosen].reshape(-1, 2, 3)
        self._states_teme = np.einsum("kij,kvj->kvi", teme_rotation(self._times_s), vectors).reshape(-1, 6)

    def osculating(self) -> Floats:
        axis_m, *others = Keplerian.from_state(self._states_teme[0])
        return _unknowns(MeanElements(self._epoch_ns, math.sqrt(EARTH_GM_M3_S2 / axis_m**3), *others))

    def solved(self, start: Floats, free: int = 6) -> Floats:
        """The nearest minimum, by the first `free` unknowns."""

        def residuals(change: Floats) -> Floats:
            return self._residuals(self._elements(start + np.append(change, np.zeros(6 - free))))

        def partials(change: Floats) -> Floats:
            here = residuals(change)
            return np.column_stack([residuals(change + step) - here for step in _STEP * np.eye(free)]) / _STEP

        result = least_squares(residuals, np.zeros(free), partials, method="lm", ftol=1e-6, max_nfev=40)
        return np.asarray(start + np.append(result.x, np.zeros(6 - free)))

    def other_starts(self, unknowns: Floats) -> list[Floats]:
        """The lowest local minima on a grid of inclinations and nodes, which always has both sides of node zero."""
        inclinations_rad = math.hypot(*unknowns[_TILT]) + _INCLINATION_CHANGES_RAD
        inclinations_rad = inclinations_rad[inclinations_rad > 0]
        directions = np.column_stack([np.cos(_NODES_RAD), np.sin(_NODES_RAD)])
        grid = np.tile(unknowns, (len(inclinations_rad), len(directions), 1))
        grid[..., _TILT] = np.multiply.outer(inclinations_rad, directions)
        costs = np.array([[self.cost(self._elements(each)) for each in row] for row in grid])
        lowest = costs == minimum_filter(costs, size=3, mode="nearest")
        return list(grid[lowest][np.argsort(costs[lowest])[:_RESTARTS]])

    def rounded(self, unknowns: Floats) -> MeanElements:
        """The mean motion and anomaly are fitted again, to make up for the rounding of the others."""
        coarse = _rounded(self._elements(unknowns))
        again = self._elements(self.solved(_unknowns(coarse), free=2))
        longitude_rad = again.ascending_node_rad + again.argument_of_perigee_rad + again.mean_anomaly_rad
        anomaly_rad = longitude_rad - coarse.ascending_node_rad - coarse.argument_of_perigee_rad
        return _rounded(coarse._replace(mean_motion_rad_s=again.mean_motion_rad_s, mean_anomaly_rad=anomaly_rad))

    def cost(self, elements: MeanElements) -> float:
        return float(np.sum(self._residuals(elements) ** 2))

    def _residuals(self, elements: MeanElements) -> Floats:
        try:
            states_teme = elements.states_teme(self._leap_seconds, self._times_s)
        except InputError:
            states_teme = -self._states_teme  # as far off as can be, so that the step is not taken
        return np.asarray(((states_teme - self._states_teme) * _WEIGHTS).ravel())

    def _elements(self, unknowns: Floats) -> MeanElements:
        drift_rad_day, longitude_rad, e_cos, e_sin, i_cos, i_sin = unknowns.tolist()
        node_rad, perigee_longitude_rad = math.atan2(i_sin, i_cos), math.atan2(e_sin, e_cos)
        angles_rad = node_rad, perigee_longitude_rad - node_rad, longitude_rad - perigee_longitude_rad
        return MeanElements(
            self._epoch_ns,
            EARTH_RATE_RAD_S + drift_rad_day / DAY_S,
            math.hypot(e_cos, e_sin),
            math.hypot(i_cos, i_sin),
            *(angle_rad % math.tau for angle_rad in angles_rad),
        )


def _unknowns(elements: MeanElements) -> Floats:
    _, motion_rad_s, eccentricity, inclination_rad, node_rad, perigee_rad, anomaly_rad, _ = elements
    perigee_longitude_rad = node_rad + perigee_rad
    return np.array(
        [
            (motion_rad_s - EARTH_RATE_RAD_S) * DAY_S,
            perigee_longitude_rad + anomaly_rad,
            eccentricity * math.cos(perigee_longitude_rad),
            eccentricity * math.sin(perigee_longitude_rad),
            inclination_rad * math.cos(node_rad),
            inclination_rad * math.sin(node_rad),
        ]
    )


def _rounded(elements: MeanElements) -> MeanElements:
    epoch_ns, motion_rad_s, eccentricity, *angles_rad, _ = elements
    return MeanElements(
        epoch_ns,
        round(motion_rad_s * DAY_S / math.tau, MOTION_DECIMALS) * math.tau / DAY_S,
        round(eccentricity, ECCENTRICITY_DECIMALS),
        *(math.radians(round(math.degrees(angle_rad) % 360, ANGLE_DECIMALS) % 360) for angle_rad in angles_rad),
    )
