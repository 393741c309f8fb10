"""Stations as the measurement kernels need them: one row of numbers each."""

import math

import erfa
import numpy as np

from tracker.arrays import Floats
from tracker.astro.constants import SPEED_OF_LIGHT_M_S
from tracker.config.network import Station
from tracker.measurements.model import SITE_COLUMNS
from tracker.measurements.troposphere import standard_atmosphere


def site_row(station: Station) -> Floats:
    """A station in the layout that `model` describes."""
    latitude_rad, longitude_rad = math.radians(station.latitude_deg), math.radians(station.longitude_deg)
    position_itrf_m = erfa.gd2gc(erfa.WGS84, longitude_rad, latitude_rad, station.height_m)
    east = np.array([-math.sin(longitude_rad), math.cos(longitude_rad), 0.0])
    up = erfa.s2c(longitude_rad, latitude_rad)
    delays_m = SPEED_OF_LIGHT_M_S * np.array([station.receive_delay_s, station.transmit_delay_s])
    atmosphere = standard_atmosphere(latitude_rad, station.height_m)
    return np.concatenate([position_itrf_m, east, np.cross(up, east), up, delays_m, atmosphere]).reshape(SITE_COLUMNS)
