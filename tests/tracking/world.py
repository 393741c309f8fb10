"""Simulated satellites, run through the tracking code, with the truth to judge the products by."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import count

import msgspec
import numpy as np

from tracker.astro.sky import Sky
from tracker.config.root import Config
from tracker.estimation.events import Plan
from tracker.measurements.observation import Link
from tracker.messages import Alarm, Maneuver, State
from tracker.studies.simulation import Scenario, simulate, usual_links
from tracker.tracking.fleet import Fleet

HOUR, DAY, NS = 3600.0, 86400.0, 10**9
START = "2025-03-05T00:00:00Z"

# A slot, and stations as latitude, longitude and height.
NETWORKS = {
    "americas": (
        -101.0,
        {
            "DENVER": (39.3, -104.8, 2095),
            "SEATTLE": (48.2, -119.7, 380),
            "MIAMI": (25.6, -80.4, 5),
            "LIMA": (-12.0, -76.9, 500),
        },
    ),
    "pacific": (
        179.99,
        {
            "PERTH": (-31.8, 125.9, 30),
            "AUCKLAND": (-36.4, 174.7, 130),
            "KAUAI": (22.1, -159.7, 1170),
            "TOKYO": (36.0, 140.7, 80),
        },
    ),
    "india": (
        75.0,
        {
            "HASSAN": (13.1, 76.1, 900),
            "DELHI": (28.6, 77.2, 220),
            "KOLKATA": (22.6, 88.4, 10),
            "MUMBAI": (19.1, 72.9, 15),
        },
    ),
}


@cache
def sky():
    return Sky.load()


def at(hours, start=START):
    """The time so many hours after the start, in the tracker's seconds."""
    return sky().leap_seconds.parse(start) / NS + hours * HOUR


def text(hours):
    return sky().leap_seconds.format_s(at(hours))


def hours_of(time):
    return (sky().leap_seconds.parse(time) / NS - at(0)) / HOUR


def burn(hours, duration_s, delta_v, name="burn"):
    return Plan(name, at(hours), at(hours) + max(duration_s, 1.0), tuple(delta_v))


def satellite(longitude_deg, *, north_m_s=1.0, outward_m=0.0, sigma_m=5000.0, start=START, **more):
    radius_m, angle = 42_164_700.0 + outward_m, math.radians(longitude_deg)
    initial = {
        "time": start,
        "frame": "ITRF",
        "position_m": [radius_m * math.cos(angle), radius_m * math.sin(angle), 0.0],
        "velocity_m_s": [0.0, 0.0, north_m_s],
        "position_sigma_m": sigma_m,
        "velocity_sigma_m_s": sigma_m * 1e-4,
    }
    return {"initial": initial, **more}


def configure(network="americas", stations=None, own=None, places=None, **tables):
    longitude_deg, known = NETWORKS[network]
    places = places or known
    keys = "latitude_deg", "longitude_deg", "height_m"
    settings = {
        "stations": {name: dict(zip(keys, places[name], strict=True)) for name in stations or places},
        "satellites": {"SAT": satellite(longitude_deg) | (own or {})},
        "biases": {"delay_sigma_s": 1e-9, "range_sigma_m": 1.0},
    }
    return msgspec.convert(settings | tables, Config)


def ranges(config):
    return [Link("range", (name,)) for name in config.stations]


@dataclass
class Truth:
    observations: list
    times_s: np.ndarray
    states: np.ndarray
    biases: np.ndarray

    def state(self, time):
        return self.states[np.searchsorted(self.times_s, sky().leap_seconds.parse(time) / NS - 1e-4)]


def observe(config, hours, interval_s=600.0, links=None, name="SAT", start=START, seed=1, **scenario):
    start_ns = sky().leap_seconds.parse(start)
    scenario = Scenario(name, start_ns, hours * HOUR, interval_s, links or usual_links(config), seed, **scenario)
    pieces = list(simulate(config, sky(), scenario))
    columns = (
        np.concatenate([getattr(piece, name) for piece in pieces]) for name in ("times_s", "states_gcrf", "biases")
    )
    return Truth([each for piece in pieces for each in piece.observations], *columns)


class Run:
    """The products of some observations."""

    def __init__(self, products):
        self.products = list(products)

    def of(self, kind):
        return [product for product in self.products if isinstance(product, kind)]

    def raised(self, name=None):
        return [alarm for alarm in self.of(Alarm) if alarm.active and name in (None, alarm.name)]

    def cleared(self, name):
        return [alarm for alarm in self.of(Alarm) if not alarm.active and alarm.name == name]

    def alarm_names(self):
        return {alarm.name for alarm in self.raised()}

    def maneuvers(self):
        """The last word on each."""
        return list({maneuver.id: maneuver for maneuver in self.of(Maneuver)}.values())

    def errors(self, truth, after_hours=-np.inf):
        """The error and the sigma of the last position published for each epoch, in metres."""
        states = [
            state
            for state in {state.time: state for state in self.of(State)}.values()
            if hours_of(state.time) >= after_hours
        ]
        errors = [math.dist(state.position_m, truth.state(state.time)[:3]) for state in states]
        return np.array(errors), np.array([math.sqrt(np.trace(np.array(state.covariance)[:3, :3])) for state in states])

    def assert_honest(self, truth, after_hours=0.0, *, sigma_m, share=0.97):
        """The errors are within three sigma, and in the end the sigma is small."""
        errors, sigmas = self.errors(truth, after_hours)
        assert np.mean(errors < 3 * sigmas) >= share
        assert errors[-1] < 3 * sigmas[-1] < 3 * sigma_m


def track(config, observations, commands=()):
    fleet = Fleet(config, sky())
    for command in commands:
        fleet.command(command)
    fleet.add(observations)
    return Run(fleet.close())


_deliveries = count(1)


def stream(fleet, messages):
    """Hand over each list of observations in turn, as a daemon would."""
    products = []
    for message in messages:
        delivery = next(_deliveries)
        fleet.add([each._replace(delivery=delivery) for each in message])
        products += fleet.drain()
    return products


def epochs(observations):
    by_time = {}
    for observation in observations:
        by_time.setdefault(observation.time_ns, []).append(observation)
    return list(by_time.values())
