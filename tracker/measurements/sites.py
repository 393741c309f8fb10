"""Stations as the measurement kernels need them: one row of numbers each."""

import math
from functools import lru_cache

import erfa
import numpy as np

from tracker.arrays import Floats
from tracker.astro.constants import SPEED_OF_LIGHT_M_S
from tracker.config.network import Station
from tracker.measurements.signal_paths import SITE_COLUMNS
from tracker.measurements.troposphere import standard_atmosphere


def site_row(station: Station) -> Floats:
    """A station in the layout that `signal_paths` describes. It is not to be written to."""
    delays_s = station.receive_delay_s, station.transmit_delay_s
    place = math.radians(station.latitude_deg), math.radians(station.longitude_deg), station.height_m
    return _row(place, delays_s, aberration=not station.aberration_removed)


@lru_cache(maxsize=4096)
def _row(place: tuple[float, float, float], delays_s: tuple[float, float], *, aberration: bool) -> Floats:
    latitude_rad, longitude_rad, height_m = place
    position_itrf_m = erfa.gd2gc(erfa.WGS84, longitude_rad, latitude_rad, height_m)
    east = np.array([-math.sin(longitude_rad), math.cos(longitude_rad), 0.0])
    up = erfa.s2c(longitude_rad, latitude_rad)
    delays_m = SPEED_OF_LIGHT_M_S * np.array(delays_s)
    atmosphere = standard_atmosphere(latitude_rad, height_m)
    axes = east, np.cross(up, east), up
    return np.concatenate([position_itrf_m, *axes, delays_m, [float(aberration)], atmosphere]).reshape(SITE_COLUMNS)
