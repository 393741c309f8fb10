"""What both estimators solve for, and how far each quantity may wander."""

from collections.abc import Mapping, Sequence

import numpy as np

from tracker.arrays import Floats
from tracker.astro.constants import SOLAR_PRESSURE_N_M2
from tracker.astro.sky import Sky
from tracker.astro.timescales import DAY_S
from tracker.config.network import Station
from tracker.config.root import Config
from tracker.dynamics.forces import EMPIRICAL_NAMES, EMPIRICALS
from tracker.measurements.network import Network
from tracker.measurements.observation import UNITS, Link

ORBIT_NAMES = ("x", "y", "z", "vx", "vy", "vz")
EMPIRICAL = slice(6, 6 + EMPIRICALS)
DYNAMIC = EMPIRICAL.stop
"""How many quantities move the satellite. The rest, the offsets, only shift observations."""

# What real satellites do beyond the force model. docs/validation.md has the evidence.
EMPIRICAL_SIGMA_M_S2 = (5e-9, 5e-9, 5e-9, 3e-9, 1e-9)
EMPIRICAL_DRIFT_M_S2_PER_SQRT_DAY = (7e-10, 5e-10, 3e-10, 2e-10, 5e-11)
SHARE_OF_RADIATION_PRESSURE = (0.3, 0.05, 0.05, 0.0, 0.0)
"""Adds to each sigma: the area-to-mass ratio is a guess, and panels reflect sideways."""
ACCELERATION_NOISE_M2_S3 = 5e-15

# The weather's share of the wet zenith delay, a first-order Gauss-Markov process.
WET_SIGMA_M = 0.05
WET_MEMORY_S = DAY_S / 2

GATE_SIGMAS = 4.5
"""A residual beyond this is an outlier. One good observation in 150,000 is lost to it."""


class Model:
    """One satellite's forces, links and priors.

    The estimated vector is the GCRF state, the empirical accelerations, each link's bias and that bias's rate, and each
    station's wet zenith delay. `names` labels it. A quantity with no variance is not estimated.
    """

    def __init__(
        self, config: Config, satellite: str, sky: Sky, links: Sequence[Link], noise: Mapping[str, float] | None = None
    ) -> None:
        self.config, self.satellite, self.sky = config, satellite, sky
        own = config.satellites[satellite]
        self.cr_area_to_mass_m2_kg = float(own.cr_area_to_mass_m2_kg)
        self.network = Network(config.stations, links, config.corrections, own.transponder_delay_s)
        self.links = self.network.links
        self.min_sin_elevation = float(np.sin(np.radians(config.estimation.min_elevation_deg)))
        self.noise = dict(noise or {})
        """By link name: the factor by which the stated sigmas are taken to be too small."""
        self.noise_scale: Floats = np.array([self.noise.get(link.name, 1.0) for link in links])

        self.bias = slice(DYNAMIC, DYNAMIC + len(links))
        self.rate = slice(self.bias.stop, self.bias.stop + len(links))
        self.wet = slice(self.rate.stop, self.rate.stop + len(self.network.stations))
        self.names = (
            *ORBIT_NAMES,
            *EMPIRICAL_NAMES,
            *(f"bias {link.name}" for link in links),
            *(f"bias_rate {link.name}" for link in links),
            *(f"wet_delay {station}" for station in self.network.stations),
        )

        self.prior_sigma, drift = np.zeros((2, len(self.names)))
        self.prior_sigma[EMPIRICAL], drift[EMPIRICAL] = EMPIRICAL_SIGMA_M_S2, EMPIRICAL_DRIFT_M_S2_PER_SQRT_DAY
        pressure_m_s2 = SOLAR_PRESSURE_N_M2 * own.cr_area_to_mass_m2_kg
        self.prior_sigma[EMPIRICAL] += pressure_m_s2 * np.array(SHARE_OF_RADIATION_PRESSURE)
        biases = np.array([_bias_prior(config, link) for link in links]).reshape(-1, 2)
        self.prior_sigma[self.bias], drift[self.bias] = biases.T * self.network.to_model_unit
        self.prior_sigma[self.wet] = WET_SIGMA_M if config.corrections.troposphere else 0.0
        self.variance_per_s: Floats = drift**2 / DAY_S
        """Of the quantities that walk at random."""

    def with_links(self, links: Sequence[Link]) -> "Model":
        return Model(self.config, self.satellite, self.sky, links, self.noise)

    def premises(self) -> dict[str, str]:
        """The settings on which what is learnt under this model rests, by the table that holds them."""
        config, own = self.config, self.config.satellites[self.satellite]
        sigmas = [_bias_prior(config, Link(kind, ()))[0] for kind in UNITS]
        return {
            "[biases]": repr(sigmas),
            "[corrections]": repr(self.network.switches[:2]),
            f"[satellites.{self.satellite}]": repr((float(own.cr_area_to_mass_m2_kg), self.network.switches[2])),
            **{f"[stations.{name}]": _place_and_delays(config.stations[name]) for name in self.network.stations},
        }

    def differs_from(self, premises: Mapping[str, str]) -> str | None:
        """The first of these premises that the configuration now contradicts. A station may be removed."""
        everywhere = [Link("range", (name,)) for name in self.config.stations if f"[stations.{name}]" in premises]
        now = self.with_links(everywhere).premises()
        return next((table for table, value in premises.items() if now.get(table, value) != value), None)

    def knows(self, link: Link) -> bool:
        return all(name in self.config.stations for name in link.stations)

    def with_noise(self, noise: Mapping[str, float]) -> "Model":
        return Model(self.config, self.satellite, self.sky, self.links, noise)


def _place_and_delays(station: Station) -> str:
    values = (
        station.latitude_deg,
        station.longitude_deg,
        station.height_m,
        station.receive_delay_s,
        station.transmit_delay_s,
    )
    return repr([float(value) for value in values])


def _bias_prior(config: Config, link: Link) -> tuple[float, float]:
    biases = config.biases
    sigma, drift = {
        "delay": (biases.delay_sigma_s, biases.delay_drift_s_per_sqrt_day),
        "range": (biases.range_sigma_m, biases.range_drift_m_per_sqrt_day),
        "range_rate": (biases.range_rate_sigma_m_s, biases.range_rate_drift_m_s_per_sqrt_day),
    }.get(link.type, (biases.angle_sigma_deg, biases.angle_drift_deg_per_sqrt_day))
    return sigma, drift if sigma else 0.0
