"""The ephemeris that is published at each refresh."""

import math

import numpy as np

from tracker.arrays import Floats
from tracker.astro.frames import to_itrf
from tracker.astro.timescales import DAY_S, HOUR_S, nanoseconds
from tracker.estimation.outlook import Outlook, Spread
from tracker.messages import Ephemeris
from tracker.tracking.products.building import Products
from tracker.tracking.products.pending import pending_burns, unforeseen_m_s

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
    times_s = published_times_s(outlook)
    states = states_gcrf(outlook, past_thrusts, times_s)
    covariance_times_s = covariance_grid_s(outlook.estimate.time_s, times_s)
    covariances = np.add(*spread.covariances(covariance_times_s))
    return Ephemeris(
        satellite=products.satellite,
        time=products.time,
        times=sky.leap_seconds.format_all(times_s),
        positions_m=states[:, :3].round(4).tolist(),
        velocities_m_s=states[:, 3:].round(8).tolist(),
        positions_itrf_m=to_itrf(sky, times_s, states)[:, :3].round(4).tolist(),
        covariance_times=[sky.leap_seconds.format(nanoseconds(time_s)) for time_s in covariance_times_s.tolist()],
        covariances=((covariances + covariances.transpose(0, 2, 1)) / 2).tolist(),
        burns=pending_burns(sky.leap_seconds, outlook.expected, times_s[-1]),
        unforeseen_delta_v_rtn_m_s=unforeseen_m_s(outlook.expected),
    )
