"""Which burns to announce, and when to announce them again."""

import math
from collections.abc import Mapping

import numpy as np
from msgspec.structs import replace

from tracker.arrays import Floats
from tracker.astro.constants import EARTH_RATE_RAD_S
from tracker.astro.timescales import MINUTE_S
from tracker.estimation.batch import Fit
from tracker.estimation.events import SMALLEST_MANEUVER_M_S, Burn, Event
from tracker.messages import Maneuver
from tracker.tracking.products.building import Products, vector

_HALF_ORBIT_S = math.pi / EARTH_RATE_RAD_S
_PAUSE_S = 10 * MINUTE_S


def announcements(
    products: Products, fit: Fit, events: tuple[Event, ...], earlier: Mapping[int, Maneuver]
) -> tuple[list[Maneuver], dict[int, Maneuver]]:
    """The messages to send now, and the last message of each burn that can still change."""
    news, standing, first = [], {}, products.sky.leap_seconds.format_s(fit.arc.start_s)
    for run in _runs(events):
        burn = _joined([part for _, part in run])
        # Half the size that is announced, so that one near that size does not come and go.
        if not burn.plan and np.linalg.norm(burn.delta_v_rtn_m_s) < SMALLEST_MANEUVER_M_S / 2:
            continue
        if burn.id in earlier:
            standing[burn.id] = earlier[burn.id]
        if burn.confirmed and (burn.is_notable or burn.id in earlier) and burn.earliest_s >= fit.arc.start_s:
            sigma_m_s = (
                np.zeros(3)
                if burn.missed
                else np.hypot(fit.delta_v_sigma_m_s([k for k, _ in run]), _arc_loss_m_s(burn))
            )
            if _has_twin(fit, burn, sigma_m_s):
                burn, sigma_m_s[2] = replace(burn, start_sigma_s=_HALF_ORBIT_S), 2 * abs(burn.delta_v_rtn_m_s[2])
            message = products.maneuver(burn, sigma_m_s, fit.arc.end_s)
            if burn.id not in earlier or _differs(earlier[burn.id], message):
                news.append(message)
                standing[burn.id] = message
    gone = [old for key, old in earlier.items() if key not in standing and old.start > first]
    return [*(replace(old, time=products.time, status="withdrawn") for old in gone), *news], standing


def _runs(events: tuple[Event, ...]) -> list[list[tuple[int, Burn]]]:
    """Burns with their places. An uneven thrust is fitted as several in a row, and is still one maneuver."""
    runs: list[list[tuple[int, Burn]]] = []
    for index, burn in enumerate(events):
        if isinstance(burn, Burn):
            plans = [part.plan for _, part in runs[-1] if part.plan] if runs else []
            adjoins = (
                runs and not runs[-1][0][1].missed and burn.start_s < max(part.end_s for _, part in runs[-1]) + _PAUSE_S
            )
            if not adjoins or burn.missed or (burn.plan and plans):
                runs.append([])
            runs[-1].append((index, burn))
    return runs


def _joined(burns: list[Burn]) -> Burn:
    """Under the name of the one that was confirmed first."""
    return replace(
        min(burns, key=lambda burn: burn.id or math.inf),
        start_s=burns[0].start_s,
        start_sigma_s=burns[0].start_sigma_s,
        end_s=max(burn.end_s for burn in burns),
        earliest_s=min(burn.earliest_s for burn in burns),
        latest_s=max(burn.latest_s for burn in burns),
        parts_m_s=tuple(map(vector, np.sum([burn.parts_m_s for burn in burns], axis=0))),
        plan=next((burn.plan for burn in burns if burn.plan), None),
    )


def _has_twin(fit: Fit, burn: Burn, sigma_m_s: Floats) -> bool:
    """A north burn does what a south burn does half an orbit away. In a long gap nothing tells them apart."""
    if burn.plan or (np.abs(burn.delta_v_rtn_m_s[:2]) > 3 * sigma_m_s[:2] + 0.001).any():
        return False
    before, after = fit.arc.samples.split(burn.start_s)
    first_s, last_s = (
        before.time_s[-1] if len(before) else fit.arc.start_s,
        after.time_s[0] if len(after) else burn.end_s,
    )
    return bool(max(burn.start_s - first_s, last_s - burn.end_s) > _HALF_ORBIT_S)


def _arc_loss_m_s(burn: Burn) -> Floats:
    """A long burn does less than an impulse, by (omega T)^2 / 24. So doubt about its length is doubt about its size."""
    longest_s = burn.latest_s - burn.earliest_s
    shortest_s = max(2 * (burn.end_s - burn.start_s) - longest_s, 0.0)
    return np.abs(burn.delta_v_rtn_m_s) * EARTH_RATE_RAD_S**2 * (longest_s**2 - shortest_s**2) / 24 / 2


def _differs(old: Maneuver, new: Maneuver) -> bool:
    sigma_m_s = math.hypot(*new.delta_v_sigma_rtn_m_s)
    return (
        (old.status, old.start, old.duration_s, old.plan_id) != (new.status, new.start, new.duration_s, new.plan_id)
        or math.dist(old.delta_v_rtn_m_s, new.delta_v_rtn_m_s) > 0.3 * sigma_m_s
        or math.hypot(*old.delta_v_sigma_rtn_m_s) > 1.5 * sigma_m_s
    )
