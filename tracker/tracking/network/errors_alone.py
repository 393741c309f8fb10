"""Estimates of the stations' errors at times when no orbit goes with them."""

import numpy as np

from tracker.estimation.estimate import Estimate
from tracker.estimation.expected import Expected
from tracker.estimation.kalman import Filter
from tracker.estimation.model import Model
from tracker.tracking.start.first_guess import in_slot


def unseen_orbit(model: Model, time_s: float) -> Estimate:
    """Any orbit will do where no link sees it."""
    return Estimate.of_orbit(time_s, in_slot(model.sky, 0.0, time_s).state_gcrf, np.diag(np.repeat([1.0, 1e-8], 3)))


def errors_at(model: Model, estimate: Estimate, time_s: float) -> Estimate:
    """At the same or a later time, in the model's layout."""
    start = estimate.conformed(model).with_orbit(unseen_orbit(model, estimate.time_s))
    return (
        Filter(model)
        .predicted(start, Expected(), time_s)
        .errors.conformed(model)
        .with_orbit(unseen_orbit(model, time_s))
    )
