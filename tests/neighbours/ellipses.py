"""Two-body orbits from the textbook's formulas, with errors that a test chooses."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from tests.tracking.world import DAY
from tracker.monitoring.approach.orbits import Errors
from tracker.monitoring.approach.pair import Pair

GM, RADIUS = 3.986004415e14, 42_164_170.0
RATE = np.sqrt(GM / RADIUS**3)
FORTNIGHT = 14 * DAY


@dataclass(frozen=True)
class Ellipse:
    """Lengths stand for angles, as arcs of the orbit. It is `ahead_m` past the x axis at time 0."""

    ahead_m: float = 0.0
    above_m: float = 0.0
    eccentricity_m: float = 0.0
    perigee_deg: float = 0.0
    inclination_m: float = 0.0
    node_deg: float = 0.0
    sigmas_m: tuple = (1.0, 1.0, 1.0)
    daily_m: tuple = (0.0, 0.0, 0.0)
    spans_s: tuple = ((-DAY, 30 * DAY),)

    def states(self, times_s):
        a, e = RADIUS + self.above_m, self.eccentricity_m / RADIUS
        rate, (perigee, node) = np.sqrt(GM / a**3), np.radians([self.perigee_deg, self.node_deg])
        anomaly = mean = self.ahead_m / RADIUS + rate * times_s - perigee
        for _ in range(5):
            anomaly = anomaly - (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
        cos, sin, root = np.cos(anomaly), np.sin(anomaly), np.sqrt(1 - e * e)
        positions = a * np.column_stack([cos - e, root * sin, 0 * cos])
        velocities = (a * rate / (1 - e * cos))[:, None] * np.column_stack([-sin, root * cos, 0 * cos])
        turn = Rotation.from_euler("ZXZ", [node, self.inclination_m / RADIUS, perigee - node]).as_matrix()
        return np.hstack([positions @ turn.T, velocities @ turn.T])

    def errors(self, times_s):
        sigmas_m = self.sigmas_m + np.outer(np.maximum(times_s, 0) / DAY, self.daily_m)
        return Errors(times_s, sigmas_m[:, :, None] ** 2 * np.eye(3))


def with_centre(other, days=14):
    return Pair.of(Ellipse(), other, 0.0, days * DAY)


def crossing(days, inclination_deg, above_m, **more):
    """It passes its node straight above the centre at that time."""
    ahead_m = RADIUS * days * DAY * (RATE - np.sqrt(GM / (RADIUS + above_m) ** 3))
    node_deg, inclination_m = np.degrees(RATE * days * DAY), np.radians(inclination_deg) * RADIUS
    return Ellipse(ahead_m, above_m, inclination_m=inclination_m, node_deg=node_deg, **more)
