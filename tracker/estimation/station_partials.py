"""How a fit's observations change when a station is moved."""

import erfa
import numpy as np
from msgspec.structs import replace

from tracker.arrays import Floats
from tracker.config.network import Station
from tracker.estimation.linearisation import Linearisation
from tracker.measurements.model import VALUE
from tracker.measurements.network import Network
from tracker.measurements.signal_paths import EAST, PLACE
from tracker.measurements.sites import site_row


def moved(station: Station, shift_enu_m: Floats) -> Station:
    """By so many metres to the east, to the north and up."""
    site = site_row(station)
    position_itrf_m = site[PLACE : PLACE + 3] + shift_enu_m @ site[EAST : EAST + 9].reshape(3, 3)
    longitude_rad, latitude_rad, height_m = erfa.gc2gd(erfa.WGS84, position_itrf_m)
    latitude_deg, longitude_deg = np.degrees([latitude_rad, longitude_rad]).tolist()
    return replace(station, latitude_deg=latitude_deg, longitude_deg=longitude_deg, height_m=float(height_m))


def by_shift(linear: Linearisation, name: str, direction_enu: Floats) -> Floats:
    """Each group's change when the station moves a metre that way. Its atmosphere and its horizon move with it."""
    model, groups = linear.arc.model, linear.groups
    stations = model.config.stations | {name: moved(model.config.stations[name], direction_enu)}
    network = Network(stations, model.links, model.config.corrections, model.network.switches[2])
    modelled = network.predict(model.sky, groups.time_s, groups.link, linear.trajectory.states(groups.time_s))
    return network.wrapped(groups.link, modelled[:, VALUE] - linear.modelled_groups[:, VALUE])
