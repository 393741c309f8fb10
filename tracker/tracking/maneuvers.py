"""Which burns to announce, and when to announce them again."""

import math
from collections.abc import Mapping

import numpy as np
from msgspec.structs import replace

from tracker.estimation.batch import Fit
from tracker.estimation.events import Burn, Event
from tracker.messages import Maneuver
from tracker.tracking.products import Products

SMALLEST_MANEUVER_M_S = 0.003
"""A smaller kick, as from unloading a wheel, is carried by the batch and not announced."""


def announcements(
    products: Products, fit: Fit, events: tuple[Event, ...], earlier: Mapping[int, Maneuver]
) -> tuple[list[Maneuver], dict[int, Maneuver]]:
    """The messages to send now, and the last message of each burn that can still change."""
    news, standing = [], {}
    for index, burn in enumerate(events):
        if not isinstance(burn, Burn) or burn.earliest_s < fit.arc.start_s:
            continue
        if burn.id in earlier:
            standing[burn.id] = earlier[burn.id]
        if burn.confirmed and (
            burn.plan or burn.id in earlier or np.linalg.norm(burn.delta_v_rtn_m_s) >= SMALLEST_MANEUVER_M_S
        ):
            message = products.maneuver(
                burn, np.zeros(3) if burn.missed else fit.delta_v_sigma_m_s(index), fit.arc.end_s
            )
            if burn.id not in earlier or _differs(earlier[burn.id], message):
                news.append(message)
                standing[burn.id] = message
    first = products.sky.leap_seconds.format_s(fit.arc.start_s)
    ids = {event.id for event in events}
    gone = [old for key, old in earlier.items() if key not in ids and old.start > first]
    return [*(replace(old, time=products.time, status="withdrawn") for old in gone), *news], standing


def _differs(old: Maneuver, new: Maneuver) -> bool:
    sigma_m_s = math.hypot(*new.delta_v_sigma_rtn_m_s)
    return (
        (old.status, old.start, old.duration_s, old.plan_id) != (new.status, new.start, new.duration_s, new.plan_id)
        or math.dist(old.delta_v_rtn_m_s, new.delta_v_rtn_m_s) > 0.3 * sigma_m_s
        or math.hypot(*old.delta_v_sigma_rtn_m_s) > 1.5 * sigma_m_s
    )
