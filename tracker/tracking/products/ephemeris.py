"""The ephemeris that is published at each refresh."""

import math
from functools import partial

import numpy as np

from tracker.arrays import Floats
from tracker.astro.timescales import DAY_S, HOUR_S
from tracker.estimation.outlook import Outlook, Spread
from tracker.messages import Ephemeris
from tracker.tracking.products.building import Products
from tracker.tracking.products.pending import pending_burns, unforeseen_m_s
from tracker.tracking.products.tabulation import labels, set_covariances, tabulated, within

_BEFORE_S, _COVARIANCE_STEP_S = HOUR_S, 3 * HOUR_S


def grid_s(outlook: Outlook, ahead_s: float, step_s: float) -> Floats:
    """Round times of UTC, from before the estimate's time to after `ahead_s`."""
    now_s = outlook.estimate.time_s
    shift_s = outlook.model.sky.leap_seconds.offset_s(int(now_s // DAY_S))
    first, last = (
        math.floor((now_s - shift_s - _BEFORE_S) / step_s),
        math.ceil((now_s - shift_s + ahead_s + 1) / step_s),
    )
    return np.arange(first, last + 1) * float(step_s) + shift_s


def published_times_s(outlook: Outlook) -> Floats:
    settings = outlook.model.config.ephemeris
    return grid_s(outlook, settings.hours * HOUR_S, settings.step_s)


def covariance_grid_s(now_s: float, times_s: Floats) -> Floats:
    every = max(round(_COVARIANCE_STEP_S / (times_s[1] - times_s[0])), 1)
    return np.append(now_s, times_s[times_s > now_s][::-every][::-1])


def states_gcrf(outlook: Outlook, past_thrusts: Floats, times_s: Floats) -> Floats:
    """One orbit through the estimate, so that there is no seam: back through the burns that were found, and on."""
    now_s = outlook.estimate.time_s
    past, future = outlook.flown(past_thrusts, times_s[0]), outlook.flown(outlook.expected.thrusts, times_s[-1])
    return np.vstack([past.states(times_s[times_s < now_s]), future.states(times_s[times_s >= now_s])])


def ephemeris(products: Products, spread: Spread, past_thrusts: Floats) -> Ephemeris:
    """The spread must reach the last of `published_times_s`."""
    outlook, sky = spread.outlook, products.sky
    now_s, times_s, expected = outlook.estimate.time_s, published_times_s(outlook), outlook.expected
    thrusts = np.vstack([within(past_thrusts, -np.inf, now_s), within(expected.thrusts, now_s, np.inf)])
    table = tabulated(products, partial(states_gcrf, outlook, past_thrusts), times_s, thrusts)
    covariance_times_s = covariance_grid_s(now_s, times_s)
    set_covariances(table, labels(sky, covariance_times_s), np.add(*spread.covariances(covariance_times_s)))
    table.burns = pending_burns(sky.leap_seconds, expected, times_s[-1])
    table.unforeseen_delta_v_rtn_m_s = unforeseen_m_s(expected)
    return table
