"""Turning a right ascension and declination onto GCRF's axes, and taking corrections for aberration off them."""

import erfa
import numpy as np

from tracker.astro.constants import SPEED_OF_LIGHT_M_S
from tracker.astro.frames import to_gcrf
from tracker.astro.sky import Sky
from tracker.config.network import Station
from tracker.formats.ccsds.tdm_angles import Reduction
from tracker.measurements.angles import earth_velocity_gcrf_m_s
from tracker.measurements.signal_paths import PLACE
from tracker.measurements.sites import site_row
from tracker.measurements.type_definition import FULL_TURN_DEG


def reduced_deg(
    angles_deg: tuple[float, float], reduction: Reduction, station: Station, sky: Sky, time_s: float
) -> tuple[float, float]:
    """A correction for aberration adds the velocity over c to the direction; the next order is 0.001 arcseconds."""
    direction = to_gcrf(sky, reduction.frame, time_s)[:3, :3] @ erfa.s2c(*np.radians(angles_deg))
    velocity_m_s = np.zeros(3)
    if reduction.yearly:
        velocity_m_s += reduction.yearly * np.array(earth_velocity_gcrf_m_s(sky.table(time_s, time_s), time_s))
    if reduction.daily:
        velocity_m_s += to_gcrf(sky, "ITRF", time_s)[3:, :3] @ site_row(station)[PLACE : PLACE + 3]
    right_ascension_deg, declination_deg = np.degrees(erfa.c2s(direction - velocity_m_s / SPEED_OF_LIGHT_M_S)).tolist()
    return right_ascension_deg % FULL_TURN_DEG, declination_deg
