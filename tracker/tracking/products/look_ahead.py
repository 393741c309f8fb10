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
from tracker.tracking.products.ephemeris import covariance_grid_s, ephemeris, grid_s, published_times_s, states_gcrf
from tracker.tracking.products.pending import pending_burns

_STEP_S, _AFTER_S = 600.0, 48 * HOUR_S


@dataclass(frozen=True, slots=True)
class Ahead:
    orbit: PredictedOrbit
    messages: list[Product]
    conditions: list[Condition]


def look_ahead(products: Products, outlook: Outlook, past_thrusts: Floats, active: Collection[Key]) -> Ahead:
    """`past_thrusts` are those of the fit that the outlook's estimate is from."""
    model, estimate, expected = outlook.model, outlook.estimate, outlook.expected
    now_s, settings = estimate.time_s, model.config.satellites[model.satellite].box
    times_s = grid_s(outlook, _AFTER_S, _STEP_S)
    covariance_times_s, states = covariance_grid_s(now_s, times_s), states_gcrf(outlook, past_thrusts, times_s)
    spread = outlook.spread(max(now_s + box.HORIZON_S if settings else times_s[-1], published_times_s(outlook)[-1]))
    covariances = np.add(*spread.covariances(covariance_times_s))
    x, y = to_itrf(model.sky, np.array([now_s]), estimate.state_gcrf[None])[0, :2]
    errors = covariance_times_s, covariances[:, :3, :3], spread.by_common_errors(covariance_times_s)
    orbit = PredictedOrbit(now_s, math.atan2(y, x), times_s, states, *errors)
    table = ephemeris(products, spread, past_thrusts)
    if not settings:
        return Ahead(orbit, [table], [])
    burns = pending_burns(model.sky.leap_seconds, expected, now_s + box.HORIZON_S)
    limits = box.Box(math.radians(settings.longitude_deg), math.radians(settings.half_width_deg))
    exits, warning_s = limits.exits(model.sky, spread), model.config.alarms.box_warning_hours * HOUR_S
    conditions = box.check_box(
        model.sky, exits, now_s, warning_s, ("box_warning", None) in active, ("box_exit", None) in active
    )
    coast = outlook.flown(np.zeros((0, 5)), now_s + DAY_S)
    return Ahead(orbit, [table, products.stationkeeping(limits, estimate, coast, exits, burns)], conditions)
