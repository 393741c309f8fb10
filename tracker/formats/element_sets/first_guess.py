"""A first guess from a file of TLEs or OMMs."""

import numpy as np
from msgspec.structs import replace

from tracker.astro.mean_elements import Identity
from tracker.astro.timescales import LeapSeconds, seconds
from tracker.config.network import Initial, Satellite
from tracker.formats.element_sets.reader import read_element_set
from tracker.tracking.start.orbit_limits import check_geosynchronous


def element_set_initial(text: str, name: str, satellite: Satellite, leap_seconds: LeapSeconds) -> Initial:
    """SGP4's state from the satellite's newest set: at `initial.time`, or else at its epoch. Raises InputError."""
    wanted = Identity(satellite.object_name or name, satellite.object_id, satellite.catalogue_number)
    initial, elements = satellite.initial, read_element_set(text, wanted, leap_seconds, name).elements
    time_ns = leap_seconds.parse(initial.time) if initial.time else elements.epoch_ns
    [state_teme] = elements.states_teme(leap_seconds, np.array([seconds(time_ns)]))
    check_geosynchronous(state_teme)
    x, y, z, vx, vy, vz = state_teme.tolist()
    time = leap_seconds.format(time_ns)
    return replace(initial, file=None, time=time, frame="TEME", position_m=(x, y, z), velocity_m_s=(vx, vy, vz))
