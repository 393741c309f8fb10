"""What each link should roughly read, from the first guess alone.

A station-kept satellite repeats its ground track, so one sidereal day of the guess serves for any date. Propagating
over months would do worse.
"""

import math

import numpy as np

from tracker.arrays import Floats
from tracker.astro.constants import EARTH_RATE_RAD_S
from tracker.astro.kepler import kepler_step
from tracker.astro.sky import Sky
from tracker.astro.timescales import seconds
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.formats.configuration.tables import join
from tracker.formats.text import about
from tracker.measurements.model import VALUE
from tracker.measurements.network import Network
from tracker.measurements.observation import Link, Observation
from tracker.measurements.observation_types import RANGE
from tracker.tracking.start.first_guess import first_guess

_SIDEREAL_DAY_S = 2 * math.pi / EARTH_RATE_RAD_S
_SAMPLES = 97


class RoughGeometry:
    """Each method raises InputError if the first guess is not an orbit."""

    def __init__(self, config: Config, sky: Sky) -> None:
        self.config = config
        self._sky = sky
        self._orbits: dict[str, tuple[Floats, Floats]] = {}
        self._days: dict[tuple[str, Link], Floats] = {}

    def orbit(self, satellite: str) -> tuple[Floats, Floats]:
        """Times over one day from the guess, and the GCRF state at each."""
        if satellite not in self._orbits:
            with about(f"{join('satellites', satellite)}.initial"):
                # A bare longitude looks the same from the ground at any time.
                guess = first_guess(self.config.satellites[satellite], self._sky, 0.0)
                steps_s = np.linspace(0.0, _SIDEREAL_DAY_S, _SAMPLES)
                x, y, z, vx, vy, vz = guess.state_gcrf.tolist()
                try:
                    states = np.array([kepler_step((x, y, z), (vx, vy, vz), step_s) for step_s in steps_s.tolist()])
                except ArithmeticError as error:
                    raise InputError(str(error)) from None
            self._orbits[satellite] = guess.time_s + steps_s, states.reshape(-1, 6)
        return self._orbits[satellite]

    def day(self, satellite: str, link: Link) -> Floats:
        """The link's values at the times of `orbit`, in the observation's unit."""
        if (satellite, link) not in self._days:
            times_s, states = self.orbit(satellite)
            network = Network(self.config.stations, [link], self.config.corrections)
            values = network.predict(self._sky, times_s, np.zeros(_SAMPLES, np.int64), states)[:, VALUE]
            self._days[satellite, link] = network.unwrapped(0, values) / network.to_model_unit
        return self._days[satellite, link]

    def values(self, satellite: str, link: Link, times_s: Floats) -> Floats:
        """The link's values at any times."""
        day_s = self.orbit(satellite)[0]
        return np.asarray(
            np.interp((times_s - day_s[0]) % _SIDEREAL_DAY_S, day_s - day_s[0], self.day(satellite, link))
        )

    def range_m(self, observation: Observation) -> float:
        """The distance from the observation's first station."""
        link = Link(RANGE.name, observation.link.stations[:1])
        return float(self.values(observation.satellite, link, np.array([seconds(observation.time_ns)]))[0])
