"""Keplerian elements to and from a state, in whichever inertial frame that is."""

import math
from typing import NamedTuple

import numpy as np

from tracker.arrays import Floats
from tracker.astro.constants import EARTH_GM_M3_S2
from tracker.astro.kepler import kepler_step

_NEGLIGIBLE = 1e-12


class Keplerian(NamedTuple):
    """Osculating elements.

    An equatorial orbit has its node put at 0, and a circular one its perigee at the node, so that the three angles
    always add up to the mean longitude.
    """

    semi_major_axis_m: float
    eccentricity: float
    inclination_rad: float
    ascending_node_rad: float
    argument_of_perigee_rad: float
    mean_anomaly_rad: float

    @classmethod
    def from_state(cls, state: Floats) -> "Keplerian":
        position, velocity = state[:3], state[3:]
        normal = np.cross(position, velocity)
        normal /= np.linalg.norm(normal)
        tilt = math.hypot(normal[0], normal[1])
        node_rad = math.atan2(normal[0], -normal[1]) if tilt > _NEGLIGIBLE else 0.0
        node = np.array([math.cos(node_rad), math.sin(node_rad), 0.0])
        ahead = np.cross(normal, node)
        perigee = eccentricity_vector(state)
        eccentricity = float(np.linalg.norm(perigee))
        perigee_rad = math.atan2(perigee @ ahead, perigee @ node) if eccentricity > _NEGLIGIBLE else 0.0
        true_rad = math.atan2(position @ ahead, position @ node) - perigee_rad
        eccentric_rad = math.atan2(
            math.sqrt(1 - eccentricity**2) * math.sin(true_rad), eccentricity + math.cos(true_rad)
        )
        return cls(
            float(1 / (2 / np.linalg.norm(position) - velocity @ velocity / EARTH_GM_M3_S2)),
            eccentricity,
            math.atan2(tilt, normal[2]),
            node_rad % math.tau,
            perigee_rad % math.tau,
            (eccentric_rad - eccentricity * math.sin(eccentric_rad)) % math.tau,
        )

    def to_state(self) -> Floats:
        axis_m, eccentricity, inclination_rad, node_rad, perigee_rad, mean_rad = self
        node = np.array([math.cos(node_rad), math.sin(node_rad), 0.0])
        ahead = np.array([-node[1], node[0], 0.0]) * math.cos(inclination_rad) + [0.0, 0.0, math.sin(inclination_rad)]
        radius_m = axis_m * (1 - eccentricity)
        speed_m_s = math.sqrt(EARTH_GM_M3_S2 * (1 + eccentricity) / radius_m)
        position = radius_m * (node * math.cos(perigee_rad) + ahead * math.sin(perigee_rad))
        velocity = speed_m_s * (ahead * math.cos(perigee_rad) - node * math.sin(perigee_rad))
        since_perigee_s = math.remainder(mean_rad, math.tau) * math.sqrt(axis_m**3 / EARTH_GM_M3_S2)
        return np.concatenate(kepler_step(tuple(position), tuple(velocity), since_perigee_s))


def eccentricity_vector(state: Floats) -> Floats:
    """Points at the perigee, and is as long as the eccentricity."""
    position, velocity = state[:3], state[3:]
    excess = velocity @ velocity - EARTH_GM_M3_S2 / np.linalg.norm(position)
    return np.asarray((excess * position - (position @ velocity) * velocity) / EARTH_GM_M3_S2)
