"""Looking ahead from a batch solution: the ephemeris and the box."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from tracker.arrays import Floats
from tracker.astro.frames import to_itrf
from tracker.astro.timescales import DAY_S, HOUR_S
from tracker.estimation.outlook import Outlook
from tracker.messages import Product
from tracker.monitoring import box
from tracker.monitoring.alarms import Condition, Key
from tracker.monitoring.approach import PredictedOrbit
from tracker.tracking.products.building import Products
from tracker.tracking.products.pending import pending_burns, unforeseen_m_s

_STEP_S, _STEPS_PER_COVARIANCE = 600.0, 18
_BEFORE_S, _AFTER_S = HOUR_S, 48 * HOUR_S


@dataclass(frozen=True, slots=True)
class Ahead:
    orbit: PredictedOrbit
    messages: list[Product]
    conditions: list[Condition]


def look_ahead(products: Products, outlook: Outlook, past_thrusts: Floats, active: Collection[Key]) -> Ahead:
    """`past_thrusts` are those of the fit that the outlook's estimate is from."""
    model, estimate, expected = outlook.model, outlook.estimate, outlook.expected
    now_s, settings = estimate.time_s, model.config.satellites[model.satellite].box
    # The grid falls on round times of UTC.
    shift_s = model.sky.leap_seconds.offset_s(int(now_s // DAY_S))
    first, last = (
        math.floor((now_s - shift_s - _BEFORE_S) / _STEP_S),
        math.ceil((now_s - shift_s + _AFTER_S + 1) / _STEP_S),
    )
    times_s = np.arange(first, last + 1) * _STEP_S + shift_s
    covariance_times_s = np.append(now_s, times_s[times_s > now_s][::-_STEPS_PER_COVARIANCE][::-1])
    # One orbit through the estimate, so that there is no seam: back through the burns that were found, and on.
    past, future = outlook.flown(past_thrusts, times_s[0]), outlook.flown(expected.thrusts, times_s[-1])
    states = np.vstack([past.states(times_s[times_s < now_s]), future.states(times_s[times_s >= now_s])])
    spread = outlook.spread(now_s + box.HORIZON_S if settings else times_s[-1])
    covariances = np.add(*spread.covariances(covariance_times_s))
    x, y = to_itrf(model.sky, np.array([now_s]), estimate.state_gcrf[None])[0, :2]
    errors = covariance_times_s, covariances[:, :3, :3], spread.by_common_errors(covariance_times_s)
    orbit = PredictedOrbit(now_s, math.atan2(y, x), times_s, states, *errors)
    burns = pending_burns(model.sky.leap_seconds, expected, spread.trajectory.node_times_s[-1])
    in_ephemeris = sum(each.burn.start_s < times_s[-1] for each in expected.pending)
    ephemeris = products.ephemeris(orbit, covariances, burns[:in_ephemeris], unforeseen_m_s(expected))
    if not settings:
        return Ahead(orbit, [ephemeris], [])
    limits = box.Box(math.radians(settings.longitude_deg), math.radians(settings.half_width_deg))
    exits, warning_s = limits.exits(model.sky, spread), model.config.alarms.box_warning_hours * HOUR_S
    conditions = box.check_box(
        model.sky, exits, now_s, warning_s, ("box_warning", None) in active, ("box_exit", None) in active
    )
    coast = outlook.flown(np.zeros((0, 5)), now_s + DAY_S) if burns else future
    return Ahead(orbit, [ephemeris, products.stationkeeping(limits, estimate, coast, exits, burns)], conditions)
