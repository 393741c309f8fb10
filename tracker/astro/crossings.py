"""The spans of time in which a smooth function is negative, however brief they are."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from tracker.arrays import Floats

_TOLERANCE_S = 0.01


class Dip(NamedTuple):
    """An end is None if it lies beyond the times that were searched."""

    start_s: float | None
    end_s: float | None
    lowest_s: float


def dips(function: Callable[[Floats], Floats], grid_s: Floats) -> list[Dip]:
    """`function` takes ascending times. The grid must be fine enough to tell its minima apart, but may miss a dip."""
    origin_s = float(grid_s[0])  # the solvers' tolerances are in part relative

    def at(after_s: float) -> float:
        return float(function(np.array([origin_s + after_s]))[0])

    times_s, values = grid_s - origin_s, function(grid_s)
    known = dict(zip(times_s.tolist(), values.tolist(), strict=True))
    for k in _near_zero_minima(values):
        bounds_s = times_s[max(k - 1, 0)], times_s[min(k + 1, len(times_s) - 1)]
        found = minimize_scalar(at, bounds=bounds_s, method="bounded", options={"xatol": _TOLERANCE_S})
        known[float(found.x)] = float(found.fun)
    times_s, values = np.transpose(sorted(known.items()))

    def crossing_s(row: int) -> float | None:
        """Between this row and the one before it."""
        if not 0 < row < len(times_s):
            return None
        return origin_s + float(brentq(at, times_s[row - 1], times_s[row], xtol=_TOLERANCE_S))

    runs = np.flatnonzero(np.diff(values < 0, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [
        Dip(crossing_s(first), crossing_s(stop), origin_s + float(times_s[first + values[first:stop].argmin()]))
        for first, stop in runs
    ]


def _near_zero_minima(values: Floats) -> list[int]:
    """A convex function falls no further below its lowest sample than that lies below the higher of its neighbours.

    A minimum at either end lacks a neighbour, so it is always taken.
    """
    padded = np.pad(values, 1, constant_values=np.inf)
    lower, higher = np.sort([padded[:-2], padded[2:]], axis=0)
    return np.flatnonzero((values <= lower) & (values < higher - values)).tolist()
