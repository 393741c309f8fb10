"""Ranges that are known only modulo some length."""

import numpy as np

from tracker.estimation.estimate import Estimate
from tracker.estimation.model import Model
from tracker.measurements.model import VALUE
from tracker.measurements.observation import Observation

_SIGMAS = 4.0


def resolved(model: Model, estimate: Estimate, observation: Observation) -> Observation | None:
    """The whole range, given an estimate at its time; None if that leaves the number of whole lengths in doubt."""
    if not observation.modulus:
        return observation
    link = model.network.index[observation.link]
    row = model.network.predict(model.sky, np.array([estimate.time_s]), np.array([link]), estimate.state_gcrf[None])[0]
    partials = model.partials(np.array([estimate.time_s]), np.array([link]), row[None])[0]
    sigma_m = np.sqrt(partials @ estimate.covariance @ partials + observation.sigma**2)
    if _SIGMAS * sigma_m > observation.modulus / 2:
        return None
    return nearest(observation, row[VALUE] + estimate.biases(model)[link])


def nearest(observation: Observation, expected: float) -> Observation:
    """`expected` is in the observation's unit."""
    lengths = round((expected - observation.value) / observation.modulus)
    return observation._replace(value=observation.value + lengths * observation.modulus, modulus=0.0)


def doubt(observation: Observation) -> str:
    """Why an observation was not `resolved`."""
    return (
        f"{observation.link.name} is known modulo {observation.modulus:g} m, and the orbit is not known well enough to"
        " fix the whole number of those. Give a better first guess, or observations that are not ambiguous."
    )
