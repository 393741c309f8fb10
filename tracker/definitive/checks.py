"""Evidence for an orbit whose truth is unknown: the filter against the smoother, and the overlaps of windows."""

import math
from collections.abc import Sequence

import numpy as np

from tracker.arrays import Floats
from tracker.astro.frames import rtn_axes
from tracker.astro.timescales import LeapSeconds
from tracker.definitive.orbit import Orbit
from tracker.estimation.batch import Fit
from tracker.estimation.events import as_vector
from tracker.estimation.smoother import Piece
from tracker.messages import FilterCheck, Overlap

_LEAST_FALL = 0.1
"""Of the filter's variance. The two do not pose quite the same problem, so they differ even where it cannot fall."""
_OVERLAP_POINTS = 97
FILTER_COLUMNS = 13
"""A real-time position as a row: its time, its GCRF vector, and its covariance."""


def filter_check(orbit: Orbit, filtered: Sequence[Floats]) -> FilterCheck | None:
    """McReynolds' test: the variance of the filter less the smoother is the filter's less the smoother's."""
    rows = np.reshape(filtered, (-1, FILTER_COLUMNS))
    rows = rows[np.isin(rows[:, 0], orbit.holds(rows[:, 0]))]
    if not len(rows):
        return None
    states = orbit.states(rows[:, 0])
    axes = rtn_axes(states)
    apart_m = np.einsum("kij,kj->ki", axes, rows[:, 1:4] - states[:, :3])
    before_m2, after_m2 = (
        np.einsum("kij,kjl,kil->ki", axes, covariances, axes)
        for covariances in (rows[:, 4:].reshape(-1, 3, 3), orbit.covariances(rows[:, 0])[:, :3, :3])
    )
    share = np.mean(apart_m**2 <= 9 * np.maximum(before_m2 - after_m2, _LEAST_FALL * before_m2))
    sigmas_m = (math.sqrt(np.median(variances.sum(axis=1))) for variances in (before_m2, after_m2))
    return FilterCheck(len(rows), _rms(apart_m), float(share), *sigmas_m)


def overlap(earlier: Fit, later: Fit, stop_s: float, leap_seconds: LeapSeconds) -> Overlap:
    """From the later window's start, which is within the earlier, up to a time."""
    times_s, first = np.linspace(later.arc.start_s, stop_s, _OVERLAP_POINTS), Piece.of(earlier)
    states = Piece.of(later).states(times_s)
    apart_m = np.einsum("kij,kj->ki", rtn_axes(states), (first.states(times_s) - states)[:, :3])
    sigma_m = math.sqrt(np.einsum("kii->k", first.covariances(times_s)[:, :3, :3]).mean())
    span = leap_seconds.format_s(times_s[0]), leap_seconds.format_s(times_s[-1])
    return Overlap(*span, _rms(apart_m), float(np.linalg.norm(apart_m, axis=1).max()), sigma_m)


def _rms(vectors: Floats) -> tuple[float, float, float]:
    return as_vector(np.sqrt(np.mean(vectors**2, axis=0)))
