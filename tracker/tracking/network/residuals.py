"""Calibrators' observations, less what their known orbits foretell."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from tracker.astro.constants import SPEED_OF_LIGHT_M_S
from tracker.astro.frames import rtn_axes
from tracker.astro.sky import Sky
from tracker.astro.timescales import seconds
from tracker.config.root import Config
from tracker.error_model.settings import bias_prior
from tracker.estimation.model import GATE_SIGMAS
from tracker.measurements.model import BY_STATE, BY_WET, SIN_ELEVATION, VALUE
from tracker.measurements.network import Network
from tracker.measurements.observation import Link, Observation
from tracker.tracking.network.known_orbit import KnownOrbit, states_gcrf

Slopes = tuple[float, ...]
"""As `Learnt.slopes` holds them."""


def residuals(
    config: Config, sky: Sky, orbit: KnownOrbit, observations: Sequence[Observation]
) -> Iterator[tuple[Observation, Slopes]]:
    """For one calibrator's observations in order of time, as far as its orbit is known and above the mask.

    One with a modulus is left out unless the priors alone fix its whole number.
    """
    states_itrf = orbit.states_itrf(np.array([seconds(each.time_ns) for each in observations]))
    covered = ~np.isnan(states_itrf[:, 0])
    if not (usable := [each for each, keep in zip(observations, covered, strict=True) if keep]):
        return
    name, times_s = usable[0].satellite, np.array([seconds(each.time_ns) for each in usable])
    links = sorted({each.link for each in usable})
    network = Network(config.stations, links, config.corrections, config.calibrators[name].transponder_delay_s)
    link_of, states = (
        np.array([network.index[each.link] for each in usable]),
        states_gcrf(sky, times_s, states_itrf[covered]),
    )
    rows, units = network.predict(sky, times_s, link_of, states), network.to_model_unit[link_of]
    values = network.wrapped(link_of, np.array([each.value for each in usable]) * units - rows[:, VALUE]) / units
    by_position = np.einsum("nij,nj->ni", rtn_axes(states), rows[:, BY_STATE:][:, :3])
    slopes = np.hstack([by_position, rows[:, BY_WET:BY_STATE]]).tolist()
    own = [link._replace(calibrator=name) for link in links]
    priors = [_prior(config, link) for link in own]
    for k in np.flatnonzero(rows[:, SIN_ELEVATION] >= np.sin(np.radians(config.estimation.min_elevation_deg))).tolist():
        observation, value = usable[k], float(values[k])
        if modulus := observation.modulus:
            bias, sigma = priors[link_of[k]]
            if GATE_SIGMAS * math.hypot(sigma, observation.sigma) > modulus / 2:
                continue  # it would "calibrate" any clock to within half a cycle
            value -= modulus * round((value - bias) / modulus)
        yield observation._replace(link=own[link_of[k]], value=value, modulus=0.0), tuple(slopes[k])


def _prior(config: Config, link: Link) -> tuple[float, float]:
    """Of a calibrator's residual, in the link's unit: its mean, and a bound on its sigma."""
    own, priors = bias_prior(config, link.calibrator, link), config.biases
    orbit_m = config.calibrators[link.calibrator].reference.position_sigma_m
    shared_m = 2 * (SPEED_OF_LIGHT_M_S * priors.clock_sigma_s + priors.ranging_sigma_m + orbit_m)
    return own.mean / link.unit.to_model, (own.sigma + shared_m) / link.unit.to_model
