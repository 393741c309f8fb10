"""Simulated tracking for the timed rows: three delays and a range an epoch, with biases and white noise.

The true orbit has the modelled forces and no others, so that a peer can fit it without estimating any.
"""

import gzip
import math
import tomllib
from functools import cache

import msgspec
import numpy as np

from tracker.astro.frames import to_gcrf
from tracker.astro.sky import Sky
from tracker.astro.timescales import NS
from tracker.config.root import Config
from tracker.dynamics.propagation import Forces, propagate
from tracker.estimation.model import Model
from tracker.measurements.model import VALUE
from tracker.measurements.observation import Link, Observation
from tracker.messages import ObservationMessage

START = "2025-06-01T00:00:00Z"
LINKS = 4
_CR_AREA_TO_MASS_M2_KG = 0.025
_RADIUS_M = 42_166_000.0
_GUESS_ERROR = np.array([60.0, -60.0, 50.0, 0.003, 0.003, -0.003])
_REGION_DEG = 60
_SITES_DEG = (50, -8), (40, -20), (59, 4), (38, 10)
"""Latitude, and longitude from the middle of a region. Each region of the belt has four such stations."""

sky = cache(Sky.load)


class Satellite:
    """`offset_s` shifts its epochs."""

    def __init__(self, name="GEO", longitude_deg=25.0, interval_s=60, offset_s=0, troposphere=True, biases=True):
        self.name, self.interval_s, self.troposphere = name, interval_s, troposphere
        self._longitude_deg, self._region = longitude_deg, int(longitude_deg // _REGION_DEG)
        first, *others = self.stations()
        self.links = [*(Link("delay", (first, other)) for other in others), Link("range", (first,))]
        self.start_ns = sky().leap_seconds.parse(START) + round(offset_s * NS)
        angle_rad = math.radians(longitude_deg)
        fixed = [_RADIUS_M * math.cos(angle_rad), _RADIUS_M * math.sin(angle_rad), 0, 0, 0, 1.0]
        self._state_gcrf = to_gcrf(sky(), "ITRF", self.start_ns / NS) @ fixed
        self._random = np.random.default_rng(list(name.encode()))
        self._biases = self._random.standard_normal(LINKS) * [1e-9, 1e-9, 1e-9, 1.0] * biases
        self.sigmas = [link.definition.usual_sigma for link in self.links]
        self._network = Model(config_of([self]), name, sky(), self.links).network

    def stations(self):
        middle_deg = (self._region + 0.5) * _REGION_DEG
        return {f"R{self._region}S{k}": (north, middle_deg + east) for k, (north, east) in enumerate(_SITES_DEG)}

    def table(self):
        guess = (self._state_gcrf + _GUESS_ERROR).tolist()
        return (
            f"[satellites.{self.name}]\ncr_area_to_mass_m2_kg = {_CR_AREA_TO_MASS_M2_KG}\n"
            f"box = {{ longitude_deg = {self._longitude_deg}, half_width_deg = 0.1 }}\n"
            f'[satellites.{self.name}.initial]\ntime = "{sky().leap_seconds.format(self.start_ns)}"\nframe = "GCRF"\n'
            f"position_m = {guess[:3]}\nvelocity_m_s = {guess[3:]}\nposition_sigma_m = 1000.0\nvelocity_sigma_m_s = 0.1"
        )

    def times_ns(self, epochs):
        return self.start_ns + np.array(epochs, np.int64) * (self.interval_s * NS)

    def true_states(self, epochs):
        times_s, start_s = self.times_ns(epochs) / NS, self.start_ns / NS
        forces = Forces(_CR_AREA_TO_MASS_M2_KG)
        return propagate(sky(), forces, start_s, self._state_gcrf, (start_s, times_s[-1])).states(times_s)

    def values(self, epochs):
        """A row for each epoch, by its number, and a column for each link. The noise is new at every call."""
        row, link = np.divmod(np.arange(len(epochs) * LINKS), LINKS)
        modelled = self._network.predict(sky(), self.times_ns(epochs)[row] / NS, link, self.true_states(epochs)[row])
        values = modelled[:, VALUE].reshape(-1, LINKS) / self._network.to_model_unit
        return values + self._biases + self._random.standard_normal(values.shape) * self.sigmas

    def observations(self, epochs, values):
        return [
            Observation(self.name, link, time_ns, value, sigma)
            for time_ns, row in zip(self.times_ns(epochs).tolist(), values.tolist(), strict=True)
            for link, value, sigma in zip(self.links, row, self.sigmas, strict=True)
        ]

    def messages(self, epochs):
        """A list for each epoch."""
        text = sky().leap_seconds.format
        flat = [
            ObservationMessage(self.name, each.link.type, list(each.link.stations), text(each.time_ns), *each[3:5])
            for each in self.observations(epochs, self.values(epochs))
        ]
        return [flat[first : first + LINKS] for first in range(0, len(flat), LINKS)]


def config_text(satellites, refresh_minutes=60.0, window_hours=48):
    stations = {name: place for satellite in satellites for name, place in satellite.stations().items()}
    return "\n".join(
        [
            f"[estimation]\nwindow_hours = {window_hours}\nrefresh_minutes = {refresh_minutes}",
            "[biases]\ndelay_sigma_s = 1e-9\nrange_sigma_m = 1.0",
            f"[corrections]\ntroposphere = {str(satellites[0].troposphere).lower()}\nsolid_tides = false",
            *(
                f"[stations.{name}]\nlatitude_deg = {north}\nlongitude_deg = {east}\nheight_m = 100.0"
                for name, (north, east) in stations.items()
            ),
            *(satellite.table() for satellite in satellites),
        ]
    )


def config_of(satellites, **settings):
    return msgspec.convert(tomllib.loads(config_text(satellites, **settings)), Config)


def write_case(folder, satellite, epochs):
    """Returns the inputs of a task."""
    folder.mkdir()
    (folder / "config.toml").write_text(config_text([satellite]))
    messages = [message for epoch in satellite.messages(range(epochs)) for message in epoch]
    (folder / "observations.jsonl.gz").write_bytes(gzip.compress(msgspec.json.Encoder().encode_lines(messages)))
    return {"folder": str(folder), "last_position_m": satellite.true_states([epochs - 1])[0, :3].tolist()}
