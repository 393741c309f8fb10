"""Looking ahead from a batch solution: the ephemeris and the box."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from tracker.arrays import Floats
from tracker.astro.frames import to_itrf
from tracker.astro.timescales import DAY_S, HOUR_S
from tracker.dynamics.propagation import Trajectory, propagate
from tracker.estimation.batch import Fit
from tracker.estimation.estimate import Estimate
from tracker.estimation.model import Model
from tracker.estimation.prediction import Expected, covariances_along, rough_coast
from tracker.messages import Product
from tracker.monitoring import box
from tracker.monitoring.alarms import Condition, Key
from tracker.monitoring.approach import PredictedOrbit
from tracker.tracking.products.building import Products

_STEP_S, _STEPS_PER_COVARIANCE = 600.0, 18
_BEFORE_S, _AFTER_S = HOUR_S, 48 * HOUR_S


@dataclass(frozen=True, slots=True)
class Ahead:
    orbit: PredictedOrbit
    messages: list[Product]
    conditions: list[Condition]


def look_ahead(products: Products, fit: Fit, estimate: Estimate, expected: Expected, active: Collection[Key]) -> Ahead:
    """`estimate` is the fit at its end."""
    model, now_s = fit.arc.model, estimate.time_s
    settings = model.config.satellites[model.satellite].box
    # The grid falls on round times of UTC.
    shift_s = model.sky.leap_seconds.offset_s(int(now_s // DAY_S))
    first, last = (
        math.floor((now_s - shift_s - _BEFORE_S) / _STEP_S),
        math.ceil((now_s - shift_s + _AFTER_S + 1) / _STEP_S),
    )
    times_s = np.arange(first, last + 1) * _STEP_S + shift_s
    covariance_times_s = np.append(now_s, times_s[times_s > now_s][::-_STEPS_PER_COVARIANCE][::-1])
    # One orbit through the estimate, so that there is no seam: back through the burns that were found, and on.
    past = _through(model, estimate, fit.arc.thrusts(fit.parameters), times_s[0])
    future = _through(model, estimate, expected.thrusts, times_s[-1])
    states = np.vstack([past.states(times_s[times_s < now_s]), future.states(times_s[times_s >= now_s])])
    rough = rough_coast(
        model, estimate, expected, now_s + box.HORIZON_S if settings else times_s[-1], covariance_times_s
    )
    covariances = covariances_along(model, estimate, expected, rough, covariance_times_s)
    x, y = to_itrf(model.sky, np.array([now_s]), estimate.state_gcrf[None])[0, :2]
    orbit = PredictedOrbit(now_s, math.atan2(y, x), times_s, states, covariance_times_s, covariances[:, :3, :3])
    ephemeris = products.ephemeris(orbit, covariances)
    if not settings:
        return Ahead(orbit, [ephemeris], [])
    limits = box.Box(math.radians(settings.longitude_deg), math.radians(settings.half_width_deg))
    leaving = limits.first_exit(model.sky, rough, now_s)
    warning_s = model.config.alarms.box_warning_hours * HOUR_S
    near = leaving is not None and leaving.time_s <= now_s + warning_s
    supported = _supported_exit(model, estimate, expected, limits, warning_s) if near else None
    conditions = box.check_box(
        model.sky, leaving, supported, now_s, warning_s, ("box_warning", None) in active, ("box_exit", None) in active
    )
    return Ahead(orbit, [ephemeris, products.stationkeeping(limits, estimate, future, leaving)], conditions)


def _supported_exit(
    model: Model, estimate: Estimate, expected: Expected, limits: box.Box, warning_s: float
) -> box.Exit | None:
    """The warning looks further ahead than the ephemeris, so it needs covariances of its own."""
    stops_s = estimate.time_s + HOUR_S * np.arange(warning_s // HOUR_S + 2)
    rough = rough_coast(model, estimate, expected, stops_s[-1], stops_s)
    return limits.supported_exit(
        model.sky, rough, stops_s, covariances_along(model, estimate, expected, rough, stops_s)
    )


def _through(model: Model, estimate: Estimate, thrusts: Floats, to_s: float) -> Trajectory:
    return propagate(
        model.sky, estimate.forces(model, thrusts), estimate.time_s, estimate.state_gcrf, (estimate.time_s, to_s)
    )
