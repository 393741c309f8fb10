"""Looking ahead from a batch solution: the ephemeris, the box, and the orbit that neighbours are screened against."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from tracker.arrays import Floats
from tracker.astro.timescales import DAY_S, HOUR_S
from tracker.estimation.outlook import Outlook
from tracker.messages import Product
from tracker.monitoring import box
from tracker.monitoring.alarms import Condition, Key
from tracker.monitoring.approach import PredictedOrbit
from tracker.tracking.products.building import Products
from tracker.tracking.products.ephemeris import ephemeris, published_times_s
from tracker.tracking.products.pending import pending_burns


@dataclass(frozen=True, slots=True)
class Ahead:
    orbit: PredictedOrbit
    messages: list[Product]
    conditions: list[Condition]


def look_ahead(products: Products, outlook: Outlook, past_thrusts: Floats, active: Collection[Key]) -> Ahead:
    """`past_thrusts` are those of the fit that the outlook's estimate is from."""
    model, estimate, expected = outlook.model, outlook.estimate, outlook.expected
    now_s, settings = estimate.time_s, model.config.satellites[model.satellite].box
    spread = outlook.spread(max(now_s + box.HORIZON_S if settings else now_s, published_times_s(outlook)[-1]))
    orbit, table = PredictedOrbit.of(outlook, spread.trajectory), ephemeris(products, spread, past_thrusts)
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
