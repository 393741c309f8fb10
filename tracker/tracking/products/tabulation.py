"""An orbit as rows that can be interpolated: an even grid, and segments that end wherever the thrust changes."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from tracker.arrays import Floats
from tracker.astro.frames import to_itrf
from tracker.astro.sky import Sky
from tracker.astro.timescales import nanoseconds
from tracker.messages import Ephemeris, Segment
from tracker.tracking.products.building import Products

Span = tuple[float, float]

SEGMENT_ROWS = 8
"""A segment has at least this many, which is enough for any usual interpolation."""
_KINK_M, _KINK_SHARE = 0.005, 0.05
"""A jump of the acceleration spoils interpolation by about that share of itself times the step squared."""
_SHORTEST_S = 1e-3


def tabulated(
    products: Products,
    states_gcrf: Callable[[Floats], Floats],
    times_s: Floats,
    thrusts: Floats,
    spans_s: Sequence[Span] = (),
) -> Ephemeris:
    """Without covariances. The times are evenly spaced. If the orbit has breaks, `spans_s` are the parts between."""
    sky, step_s = products.sky, float(times_s[1] - times_s[0])
    edges_s, spans_s = _edges_s(thrusts, step_s), spans_s or [(times_s[0], times_s[-1])]
    parts = [part for span_s in spans_s for part in _split(span_s, edges_s)]
    own_s = [_own_times_s(part, step_s) for part in parts if parts != [(times_s[0], times_s[-1])]]
    times_s = np.concatenate([times_s[(first_s <= times_s) & (times_s <= last_s)] for first_s, last_s in spans_s])
    table, *segments = _tables(sky, states_gcrf, [times_s, *own_s])
    return Ephemeris(
        satellite=products.satellite,
        time=products.time,
        times=table.times,
        positions_m=table.positions_m,
        velocities_m_s=table.velocities_m_s,
        positions_itrf_m=table.positions_itrf_m,
        covariance_times=[],
        covariances=[],
        segments=segments,
    )


def set_covariances(ephemeris: Ephemeris, times: list[str], covariances: Floats) -> None:
    ephemeris.covariance_times = times
    ephemeris.covariances = ((covariances + covariances.transpose(0, 2, 1)) / 2).tolist()


def labels(sky: Sky, times_s: Floats) -> list[str]:
    """To the microsecond."""
    if len(times_s) > SEGMENT_ROWS and (times_s == np.rint(times_s)).all():
        return sky.leap_seconds.format_all(times_s)
    return [sky.leap_seconds.format(nanoseconds(time_s)) for time_s in times_s.tolist()]


def within(thrusts: Floats, start_s: float, stop_s: float) -> Floats:
    """The part of each row of `Forces.thrusts` that lies in a span."""
    clipped = np.hstack([np.clip(thrusts[:, :2], start_s, stop_s), thrusts[:, 2:]])
    return clipped[clipped[:, 0] < clipped[:, 1]]


def _edges_s(thrusts: Floats, step_s: float) -> Floats:
    """The times at which the total thrust jumps by enough to matter."""
    times_s, place = np.unique(thrusts[:, :2].T.ravel().round(6), return_inverse=True)
    jumps_m_s2 = np.zeros((len(times_s), 3))
    np.add.at(jumps_m_s2, place, np.vstack([thrusts[:, 2:], -thrusts[:, 2:]]))
    return np.asarray(times_s[_KINK_SHARE * np.linalg.norm(jumps_m_s2, axis=1) * step_s**2 > _KINK_M])


def _split(span_s: Span, edges_s: Floats) -> list[Span]:
    first_s, last_s = span_s
    inner_s = edges_s[(first_s < edges_s) & (edges_s < last_s - _SHORTEST_S)]
    inner_s = inner_s[np.diff(inner_s, prepend=first_s) > _SHORTEST_S]
    return list(pairwise([first_s, *inner_s.tolist(), last_s]))


def _own_times_s(span_s: Span, step_s: float) -> Floats:
    is_long = span_s[1] - span_s[0] > (SEGMENT_ROWS - 1) * step_s
    return np.linspace(*span_s, 2 if is_long else SEGMENT_ROWS).round(6)


def _tables(sky: Sky, states_gcrf: Callable[[Floats], Floats], grids_s: Sequence[Floats]) -> list[Segment]:
    """One for each grid, from a single pass along the orbit."""
    times_s, place = np.unique(np.concatenate(grids_s), return_inverse=True)
    states = states_gcrf(times_s)
    columns = states[:, :3].round(4), states[:, 3:].round(8), to_itrf(sky, times_s, states)[:, :3].round(4)
    places = np.split(place, np.cumsum([len(grid_s) for grid_s in grids_s[:-1]], dtype=int))
    return [Segment(labels(sky, times_s[rows]), *(column[rows].tolist() for column in columns)) for rows in places]
