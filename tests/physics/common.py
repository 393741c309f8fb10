"""What the physics tests share. `pytest tests/physics -s` prints every error that they measure."""

import json
import math
from functools import cache

import numpy as np

from tests.shared import DATA
from tracker.astro.elements import Keplerian
from tracker.astro.frames import to_gcrf
from tracker.astro.sky import Sky
from tracker.config.network import Station
from tracker.config.tracking import Corrections
from tracker.measurements.model import VALUE
from tracker.measurements.network import Network
from tracker.measurements.observation import Link
from tracker.measurements.observation_types import TYPES

C = 299_792_458.0
DAY_S = 86400.0
VACUUM = Corrections(troposphere=False, solid_tides=False)
OREKIT_MODELS = json.loads((DATA / "orekit_models.json").read_text())
OREKIT_TYPES = json.loads((DATA / "orekit_types.json").read_text())
sky = cache(Sky.load)

FIVE_TYPES = "delay", "range", "range_rate", "azimuth", "elevation"
ALL_TYPES = tuple(TYPES)
DELAY, RANGE, RANGE_RATE, AZIMUTH, ELEVATION = range(5)
"""Their places among the links of `network_of`."""


def at(utc):
    return sky().leap_seconds.parse(utc) / 1e9


def within(what, error, limit):
    worst = float(np.max(np.abs(error)))
    print(f"\n{what}: {worst:.2g} (limit {limit:g})", end=" ")
    assert worst <= limit, what


def distance(a, b):
    return np.linalg.norm(np.subtract(a, b), axis=-1)


def orbit(eccentricity, inclination_deg, node_deg=40.0, perigee_deg=270.0, mean_deg=30.0):
    angles_rad = map(math.radians, (inclination_deg, node_deg, perigee_deg, mean_deg))
    return Keplerian(42_164_700.0, eccentricity, *angles_rad).to_state()


def from_itrf(time_s, state_itrf):
    return to_gcrf(sky(), "ITRF", time_s) @ np.array(state_itrf, float)


def links_of(types, *stations):
    return [Link(kind, stations[: len(TYPES[kind].roles)]) for kind in types]


def network_of(places, corrections=VACUUM, transponder_delay_s=0.0, types=FIVE_TYPES):
    """A link of each type, from two stations' latitude, longitude, height and delays."""
    stations = {name: Station(*place) for name, place in places.items()}
    return Network(stations, links_of(types, *places), corrections, transponder_delay_s)


def predicted(network, time_s, state_gcrf):
    """A row for each link."""
    count = len(network.links)
    return network.predict(sky(), np.full(count, time_s), np.arange(count), np.tile(state_gcrf, (count, 1)))


def by_type(network, time_s, state_gcrf):
    """Each link's value, in the models' units."""
    values = predicted(network, time_s, state_gcrf)[:, VALUE]
    return {link.type: value for link, value in zip(network.links, values, strict=True)}
