"""Bringing a known orbit to the time at which a track starts."""

import math

import numpy as np

from tracker.astro.constants import EARTH_RATE_RAD_S
from tracker.astro.timescales import DAY_S
from tracker.dynamics.propagation import Forces, propagate
from tracker.estimation.estimate import Estimate
from tracker.estimation.model import Model
from tracker.tracking.start.first_guess import first_guess, slot_covariance

REFUTED = (
    "The observations put the satellite far outside the first guess's sigmas, so those were set aside. Check the first"
    " guess, and that the observations are of this satellite."
)
FRESH_S = 3 * DAY_S
"""An older orbit has probably been corrected by burns since."""


def configured(model: Model, time_s: float) -> Estimate:
    """The configured first guess and priors, at a time."""
    guess = Estimate.of_orbit(*first_guess(model.config.satellites[model.satellite], model.sky, time_s))
    orbit = moved(model, guess, time_s) if abs(time_s - guess.time_s) <= FRESH_S else loosened(model, guess, time_s)
    return orbit.conformed(model)


def moved(model: Model, estimate: Estimate, time_s: float) -> Estimate:
    """The orbit alone, at an earlier or later time."""
    span_s = estimate.time_s, time_s
    forces = Forces(model.cr_area_to_mass_m2_kg)
    trajectory = propagate(model.sky, forces, estimate.time_s, estimate.state_gcrf, span_s, partials=True)
    transition = trajectory.partials(np.array([time_s]))[0, :, :6]
    return Estimate.of_orbit(time_s, trajectory.state(time_s), transition @ estimate.covariance[:6, :6] @ transition.T)


def loosened(model: Model, estimate: Estimate, time_s: float) -> Estimate:
    """An orbit that has kept its station, at any time, known no better than a slot is."""
    # Whole turns of the Earth bring such a satellite back to the same inertial state.
    part_s = math.remainder(time_s - estimate.time_s, math.tau / EARTH_RATE_RAD_S)
    state_gcrf = moved(model, estimate, estimate.time_s + part_s).state_gcrf
    return Estimate.of_orbit(time_s, state_gcrf, slot_covariance(state_gcrf))
