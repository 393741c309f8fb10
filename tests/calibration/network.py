"""A network whose clocks are far off and wander, with a calibrator. The clocks are made here, not by the model."""

from dataclasses import dataclass
from functools import cache

import msgspec
import numpy as np
from msgspec.structs import replace

from tests.tracking import world
from tests.tracking.real_errors import NANOSECOND_M, C, markov, together, wave
from tests.tracking.world import HOUR, NS, at, configure, observe, satellite
from tracker.config.network import Calibrator
from tracker.config.reference import ReferenceFile, Span
from tracker.measurements.observation import Link, Observation
from tracker.messages import NETWORK, Calibration

SLOT_DEG, CALIBRATOR_DEG, EVERY_S = -101.0, -84.0, 600.0
STATIONS = DENVER, SEATTLE, MIAMI, LIMA = tuple(world.NETWORKS["americas"][1])
DELAYS = [Link("delay", (DENVER, other)) for other in STATIONS[1:]]
LINKS = [*DELAYS, Link("range", (DENVER,))]
OFFSETS_NS = {DENVER: 31.0, SEATTLE: -58.0, MIAMI: 74.0, LIMA: 12.0}
OWN_SHARES = {"delay_sigma_s": 3e-10, "range_sigma_m": 1.0}
WANDER = together(markov(2 * NANOSECOND_M, 2 * HOUR), wave(3 * NANOSECOND_M))
_GRID_S = 60.0


def hour(observation):
    return (observation.time_ns / NS - at(0)) / HOUR


def in_order(*parts):
    return sorted((each for part in parts for each in part), key=lambda each: each.time_ns)


@dataclass
class Clocks:
    """Each station's, in seconds, on a grid of minutes."""

    offsets_s: dict

    @classmethod
    def drawn(cls, seed=0, hours=120, wander=WANDER):
        random, times_s = np.random.default_rng([seed, 5]), at(0) + _GRID_S * np.arange(hours * 60 + 1)
        return cls({name: 1e-9 * ns + wander(random, times_s, None) / C for name, ns in OFFSETS_NS.items()})

    def stepped(self, station, hours, step_s):
        after = np.arange(len(self.offsets_s[station])) * _GRID_S >= hours * HOUR
        return Clocks(self.offsets_s | {station: self.offsets_s[station] + step_s * after})

    def of(self, station, hours):
        return self.offsets_s[station][round(hours * HOUR / _GRID_S)]

    def on(self, observations):
        """A delay is arrival at the second station, by its clock, less arrival at the first by its own."""
        return [
            each._replace(
                value=each.value
                + self.of(each.link.stations[1], hour(each))
                - self.of(each.link.stations[0], hour(each))
            )
            if each.link.type == "delay"
            else each
            for each in observations
        ]

    def measured(self, hours, kind="clock_difference", sigma_s=2e-10, seed=0):
        """Directly, at each of those hours."""
        random, rows = np.random.default_rng([seed, 6]), []
        for time in hours:
            for name in STATIONS[kind == "clock_difference" :]:
                stations, datum_s = (
                    ((DENVER, name), self.of(DENVER, time)) if kind == "clock_difference" else ((name,), 0)
                )
                value_s = self.of(name, time) - datum_s + random.normal(0, sigma_s)
                rows.append(Observation(NETWORK, Link(kind, stations), round(at(time)) * NS, float(value_s), sigma_s))
        return rows


@cache
def flown(name, longitude_deg, hours, seed=1, every_s=EVERY_S, links=tuple(LINKS), burns=()):
    """With noise, weather and each link's own small bias, but no clocks."""
    config = configure(biases=OWN_SHARES, satellites={name: satellite(longitude_deg)})
    return observe(config, hours, every_s, list(links), name, seed=seed, burns=list(burns))


def calibrator(hours, **more):
    return flown("REF", CALIBRATOR_DEG, hours, **{"seed": 9, "links": tuple(DELAYS)} | more)


def orbit_file(truth, east_m=0.0, start_hours=-np.inf, stop_hours=np.inf):
    rows = (truth.times_s >= at(start_hours) - 1) & (truth.times_s <= at(stop_hours) + 1)
    times_s, states = truth.times_s[rows], truth.states[rows]
    angle = east_m / 42_164_000
    turn = np.array([[np.cos(angle), -np.sin(angle), 0], [np.sin(angle), np.cos(angle), 0], [0, 0, 1]])
    states = np.hstack([states[:, :3] @ turn.T, states[:, 3:] @ turn.T])
    return ReferenceFile((Span("GCRF", *times_s[[0, -1]].tolist(), times_s.tolist(), states.tolist()),))


def settings(file=None, sigma_m=2.0, satellites=None, biases=None, **tables):
    satellites = {name: satellite(longitude) for name, longitude in (satellites or {"SAT": SLOT_DEG}).items()}
    config = configure(biases=OWN_SHARES | {"clock_sigma_s": 5e-8} | (biases or {}), satellites=satellites, **tables)
    if file is None:
        return config
    own = msgspec.convert({"reference": {"file": "ref.oem", "position_sigma_m": sigma_m}}, Calibrator)
    return replace(config, calibrators={"REF": own}, references={"REF": file})


def of(run, name):
    return world.Run(each for each in run.products if each.satellite == name)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def clock_errors(run, clocks, after_hours=0.0):
    """Of each published clock but the datum: the errors and the sigmas, in nanoseconds."""
    rows = []
    for product in run.of(Calibration):
        if (hours := world.hours_of(product.time)) >= after_hours:
            datum_s = clocks.of(product.relative_to, hours) if product.relative_to else 0.0
            others = (each for each in product.clocks if each.station != product.relative_to)
            rows += [(each.offset_s - clocks.of(each.station, hours) + datum_s, each.sigma_s) for each in others]
    return 1e9 * np.array(rows).T


def troubles(run):
    """The names of the alarms raised, but for the notice that the clocks' wander has been learnt."""
    return run.alarm_names() - {"wrong_sigmas"}
